//! `lanefec decode` with `--sync` or a front end: frames that are found in a stream.

use crate::files::{BitWriter, Forms, Reader};
use crate::in_place::{self, pump_in_place};
use crate::log::Log;
use crate::pump::{Consumer, pump};
use crate::tuning::{Backlog, Tuning};
use anyhow::Result;
use lanefec::internal::settings::channel_of;
use lanefec::{Channel, Emit, Frame, Input, Link, ReceiverBuilder, StreamReceiver};
use std::time::Duration;

/// The receivers of a stream. Which is needed shows only once the input is open.
pub struct Search {
    builder: ReceiverBuilder,
    emit: Emit,
    /// A frame may wait this long for others, and as long again to be asked for.
    tick: Duration,
    pub frame_len: usize,
    /// For samples, and for soft bits.
    receivers: [Option<StreamReceiver>; 2],
}

impl Search {
    /// Plans the likelier receiver at once, so that bad settings are told before a pipe is waited for.
    pub fn new(
        builder: &ReceiverBuilder,
        link: &Link,
        emit: Emit,
        latency: Duration,
    ) -> Result<Self> {
        let (tick, frame_len) = (latency / 2, link.symbols_per_frame());
        let mut search =
            Self { builder: builder.clone(), emit, tick, frame_len, receivers: [None, None] };
        search.receiver(emit == Emit::Extrinsic)?;
        Ok(search)
    }

    pub fn receiver(&mut self, soft_bits: bool) -> Result<&mut StreamReceiver> {
        let build = if soft_bits {
            ReceiverBuilder::build_llr_stream
        } else {
            ReceiverBuilder::build_stream
        };
        match &mut self.receivers[usize::from(soft_bits)] {
            Some(receiver) => Ok(receiver),
            absent => Ok(absent.insert(build(&self.builder, self.emit)?.latency(self.tick))),
        }
    }

    /// Gives the reader back at the input's end.
    pub fn decode(
        &mut self,
        mut reader: Reader,
        out: &mut BitWriter,
        log: &mut Log,
    ) -> Result<Reader> {
        let (tick, soft_bits) = (self.tick, reader.meaning().is_soft_bits());
        self.receiver(soft_bits)?;
        // A file's frames need no haste, and to end their wait would leave lanes idle.
        if reader.source.is_stored {
            let receiver = &mut self.receivers[usize::from(soft_bits)];
            *receiver = receiver.take().map(|receiver| receiver.latency(Duration::MAX));
        }
        let (receiver, writer) = (self.receiver(soft_bits)?, &mut Writer { out, log });
        if in_place::suits(receiver, &reader) {
            return pump_in_place(receiver, tick, &mut reader, writer).map(|()| reader);
        }
        pump(receiver, tick, (Backlog::default(), reader), writer)
    }
}

/// A front end leaves the phase open, so the channel is `wiener` unless another is given. Real pulses have only a sign
/// that is open, as soft bits do.
pub fn behind_front_end(
    mut builder: ReceiverBuilder,
    link: &Link,
    tuning: &Tuning,
    emit: Emit,
    differential: bool,
) -> Result<StreamReceiver> {
    let front_end = builder.build_front_end(tuning.waveform())?;
    let is_endless = link.code().is_endless();
    let is_plain = *channel_of(&builder) == Channel::default();
    let is_soft_bits = is_plain && tuning.is_baseband() && link.pilots().is_none();
    if is_plain && !is_soft_bits {
        builder = builder.channel(if is_endless { "wiener:freq=0" } else { "wiener" }.parse()?);
    }
    let stream = match (is_endless, is_soft_bits) {
        (true, _) => builder.build_endless()?.differential(differential).into(),
        (false, true) => builder.build_llr_stream(emit)?,
        (false, false) => builder.build_stream(emit)?,
    };
    Ok(stream.with_front_end(front_end))
}

/// Writes each frame's bits or LLRs, and logs it.
pub struct Writer<'a, 'b> {
    pub out: &'a mut BitWriter<'b>,
    pub log: &'a mut Log,
}

impl Writer<'_, '_> {
    /// Passes on what was written, and shows that so many more values are read.
    pub fn pass_on(&mut self, values: usize) -> Result<()> {
        self.out.sink.flush()?;
        self.log.advance(values)
    }
}

impl Consumer for Writer<'_, '_> {
    const FORMS: Forms = Forms::Any;

    fn frame(&mut self, frame: &Frame, offset: u64) -> Result<()> {
        self.out.write(frame.bits)?;
        self.out.write_llrs(frame.llrs)?;
        self.log.frame(&frame.report, Some(offset), frame.bits)
    }

    fn advance(&mut self, piece: Input) -> Result<()> {
        self.pass_on(piece.len())
    }
}
