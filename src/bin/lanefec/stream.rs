//! `lanefec decode --sync`: frames that are found in a stream.

use crate::files::{BitWriter, Reader, Values};
use crate::log::Log;
use anyhow::Result;
use lanefec::{Emit, Input, Link, ReceiverBuilder, StreamReceiver};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// The values read at a time, and the reads that may wait. A decoder that falls behind stops the reading.
const PIECE: usize = 1 << 15;
const WAITING: usize = 4;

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
    pub fn decode(&mut self, reader: Reader, out: &mut BitWriter, log: &mut Log) -> Result<Reader> {
        let tick = self.tick;
        decode(self.receiver(reader.meaning().is_soft_bits())?, tick, reader, out, log)
    }
}

/// The receiver is asked for frames at least once a `tick`.
fn decode(
    receiver: &mut StreamReceiver,
    tick: Duration,
    mut reader: Reader,
    out: &mut BitWriter,
    log: &mut Log,
) -> Result<Reader> {
    let (sender, pieces) = mpsc::sync_channel(WAITING);
    let nothing = reader.floats(0);
    // A read cannot time out, so it gets a thread of its own.
    let reading =
        std::thread::Builder::new().spawn(move || read(&mut reader, &sender).map(|()| reader))?;
    loop {
        let piece = match pieces.recv_timeout(tick.max(Duration::from_millis(1))) {
            Ok(piece) => piece,
            Err(RecvTimeoutError::Timeout) => nothing.clone(),
            Err(RecvTimeoutError::Disconnected) => break,
        };
        let mut taken = push(receiver, piece.input(0..piece.len()));
        while taken < piece.len() {
            write(receiver, out, log)?;
            taken += push(receiver, piece.input(taken..piece.len()));
        }
        write(receiver, out, log)?;
        log.advance(piece.len())?;
    }
    while !receiver.finish() {
        write(receiver, out, log)?;
    }
    write(receiver, out, log)?;
    reading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Returns how many of the values the receiver took.
pub fn push(receiver: &mut StreamReceiver, input: Input) -> usize {
    match input {
        Input::Samples(samples) => receiver.push(samples),
        Input::Llrs(llrs) => receiver.push_llrs(llrs),
        Input::LlrsI8(bytes) => {
            receiver.push_llrs(&bytes.iter().map(|&llr| llr.into()).collect::<Vec<f32>>())
        }
        _ => unreachable!("a reader gives no other input"),
    }
}

/// Sends on each whole value as soon as it is read.
fn read(reader: &mut Reader, sender: &mpsc::SyncSender<Values>) -> Result<()> {
    let mut values = reader.floats(PIECE);
    reader.source.patience = Some(Duration::ZERO);
    while let count @ 1.. = reader.read(&mut values)? {
        if sender.send(values.first(count)).is_err() {
            break;
        }
    }
    Ok(())
}

fn write(receiver: &mut StreamReceiver, out: &mut BitWriter, log: &mut Log) -> Result<()> {
    while let Some(frame) = receiver.pull() {
        out.write(frame.bits)?;
        out.write_llrs(frame.llrs)?;
        log.frame(&frame.report, Some(frame.offset), frame.bits)?;
    }
    out.sink.flush()
}
