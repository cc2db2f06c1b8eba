//! The three receivers of `lanefec decode` behind one interface.

use crate::aligned::Batch;
use crate::endless;
use crate::files::{BitWriter, Meaning, Reader, Values};
use crate::log::Log;
use crate::stream::Search;
use anyhow::Result;
use lanefec::{Decoded, Emit, EndlessReceiver, Link, ReceiverBuilder, StreamReceiver};
use std::time::Duration;

/// The frames of a trial, and the values of one with an endless code.
const TRIAL_FRAMES: usize = 4;
const TRIAL_VALUES: usize = 1 << 14;

pub enum Job {
    Aligned(Box<Batch>),
    Endless(Box<EndlessReceiver>),
    Stream(Box<Search>),
}

impl Job {
    pub fn new(
        builder: &ReceiverBuilder,
        link: &Link,
        emit: Emit,
        differential: bool,
        latency: Duration,
    ) -> Result<Self> {
        Ok(match link.sync() {
            Some(_) => Self::Stream(Search::new(builder, link, emit, latency)?.into()),
            None if link.code().is_endless() => {
                Self::Endless(builder.build_endless()?.differential(differential).into())
            }
            None => Self::Aligned(Batch::new(builder.build()?, emit).into()),
        })
    }

    /// What the input must hold whole, and its values.
    pub fn unit(&self, meaning: Meaning) -> (&'static str, usize) {
        match self {
            Self::Aligned(batch) => ("frame", batch.frame_len(meaning)),
            _ => ("value", 1),
        }
    }

    /// Decodes the whole input. Gives the reader back, with the values of a partial frame at the end.
    pub fn run(
        &mut self,
        mut reader: Reader,
        out: &mut BitWriter,
        log: &mut Log,
    ) -> Result<(Reader, usize)> {
        let mut unused = 0;
        match self {
            Self::Aligned(batch) => unused = batch.run(&mut reader, out, log)?,
            Self::Endless(receiver) => endless::decode(receiver, &mut reader, out, log)?,
            Self::Stream(search) => reader = search.decode(reader, out, log)?,
        }
        Ok((reader, unused))
    }

    /// Whether most of the first few frames among these values decode.
    pub fn decodes(&mut self, meaning: Meaning, values: &Values) -> bool {
        let mut trial = Trial::default();
        let outcome = match self {
            Self::Aligned(batch) => {
                let frame_len = batch.frame_len(meaning);
                let len = (values.len() / frame_len).min(TRIAL_FRAMES) * frame_len;
                let decoded = batch.receiver.decode(values.input(0..len));
                decoded.map(|decoded| trial.add_all(&decoded)).map_err(Into::into)
            }
            Self::Endless(receiver) => {
                trial.add_all(receiver.push(values.input(0..values.len().min(TRIAL_VALUES))));
                trial.add_all(receiver.finish());
                Ok(())
            }
            Self::Stream(search) => {
                let step = search.frame_len;
                search
                    .receiver(meaning.is_soft_bits())
                    .and_then(|receiver| trial.search(receiver, values, step))
            }
        };
        outcome.is_ok() && 2 * trial.ok > trial.frames && trial.has_bit == [true; 2]
    }
}

#[derive(Default)]
struct Trial {
    frames: usize,
    ok: usize,
    /// Whether a 0 came out, and a 1. Input of one sign gives a constant word, which proves nothing.
    has_bit: [bool; 2],
}

impl Trial {
    fn add(&mut self, verdicts: impl Iterator<Item = bool>, bits: impl Iterator<Item = bool>) {
        for ok in verdicts {
            self.frames += 1;
            self.ok += usize::from(ok);
        }
        bits.for_each(|bit| self.has_bit[usize::from(bit)] = true);
    }

    fn add_all(&mut self, decoded: &Decoded) {
        let verdicts = decoded.reports().iter().map(|report| report.ok);
        self.add(verdicts, decoded.bits().iter().map(|&bit| bit == 1));
    }

    /// Pushes a frame's length at a time, so as to stop after a few frames.
    fn search(
        &mut self,
        receiver: &mut StreamReceiver,
        values: &Values,
        step: usize,
    ) -> Result<()> {
        let mut taken = 0;
        while taken < values.len() && self.frames < TRIAL_FRAMES {
            taken += receiver.push_input(values.input(taken..values.len().min(taken + step)));
            receiver.flush();
            self.pull(receiver);
        }
        while !receiver.finish() {
            self.pull(receiver);
        }
        self.pull(receiver);
        Ok(())
    }

    fn pull(&mut self, receiver: &mut StreamReceiver) {
        while let Some(frame) = receiver.pull() {
            let signs = frame.llrs.iter().map(|&llr| llr < 0.);
            self.add(
                [frame.report.ok].into_iter(),
                frame.bits.iter().map(|&bit| bit == 1).chain(signs),
            );
        }
    }
}
