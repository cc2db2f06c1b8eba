//! The loop that carries an input through a stream's receiver, in bounded memory and with bounded delay.

use crate::files::{Reader, Values};
use crate::tuning::Backlog;
use anyhow::Result;
use lanefec::{Frame, Input, StreamReceiver};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// The values read at a time, and the reads that may wait. A decoder that falls behind stops the reading.
const PIECE: usize = 1 << 15;
const WAITING: usize = 4;

/// What takes a stream's frames.
pub trait Consumer {
    /// `offset` counts from the input's start.
    fn frame(&mut self, frame: &Frame, offset: u64) -> Result<()>;
    /// Follows each piece of the input, and its frames. Whatever was written should now be passed on.
    fn advance(&mut self, piece: Input) -> Result<()>;
}

struct Pump<'a, C> {
    receiver: &'a mut StreamReceiver,
    consumer: &'a mut C,
    skipped: u64,
}

/// Gives the reader back at the input's end. The receiver is asked for frames at least once a `tick`.
pub fn pump(
    receiver: &mut StreamReceiver,
    tick: Duration,
    (Backlog { skipped, held }, mut reader): (Backlog, Reader),
    consumer: &mut impl Consumer,
) -> Result<Reader> {
    let mut pump = Pump { receiver, consumer, skipped };
    let (sender, pieces) = mpsc::sync_channel(WAITING);
    let nothing = reader.floats(0);
    // A read cannot time out, so it gets a thread of its own.
    let reading =
        std::thread::Builder::new().spawn(move || read(&mut reader, &sender).map(|()| reader))?;
    held.into_iter().try_for_each(|held| pump.take(&held))?;
    loop {
        match pieces.recv_timeout(tick.max(Duration::from_millis(1))) {
            Ok(piece) => pump.take(&piece)?,
            Err(RecvTimeoutError::Timeout) => pump.take(&nothing)?,
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    while !pump.receiver.finish() {
        pump.deliver()?;
    }
    pump.take(&nothing)?;
    reading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

impl<C: Consumer> Pump<'_, C> {
    fn take(&mut self, piece: &Values) -> Result<()> {
        let mut taken = 0;
        loop {
            taken += push(self.receiver, piece.input(taken..piece.len()));
            // The receiver may have stopped for those frames to be pulled, with symbols still to decode.
            if self.deliver()? == 0 && taken == piece.len() {
                return self.consumer.advance(piece.input(0..taken));
            }
        }
    }

    /// Returns the number of frames.
    fn deliver(&mut self) -> Result<usize> {
        let mut count = 0;
        while let Some(frame) = self.receiver.pull() {
            self.consumer.frame(&frame, self.skipped + frame.offset)?;
            count += 1;
        }
        Ok(count)
    }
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

/// The values of a piece.
pub fn len_of(input: Input) -> usize {
    match input {
        Input::Samples(samples) => samples.len(),
        Input::Llrs(llrs) => llrs.len(),
        Input::LlrsI8(bytes) => bytes.len(),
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
