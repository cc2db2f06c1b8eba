//! `lanefec decode --sync`: frames that are found in a stream.

use crate::Usage;
use crate::files::{BitWriter, Reader, Values};
use crate::log::Log;
use anyhow::{Result, bail};
use lanefec::{Input, StreamReceiver};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// The values read at a time, and the reads that may wait. A decoder that falls behind stops the reading.
const PIECE: usize = 1 << 15;
const WAITING: usize = 4;

/// The receiver is asked for frames at least once a `tick`. Gives the reader back at the input's end.
pub fn decode(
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
        let mut taken = push(receiver, piece.input(0..piece.len()))?;
        while taken < piece.len() {
            write(receiver, out, log)?;
            taken += push(receiver, piece.input(taken..piece.len()))?;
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
pub fn push(receiver: &mut StreamReceiver, input: Input) -> Result<usize> {
    match input {
        Input::Samples(samples) => Ok(receiver.push(samples)),
        _ => bail!(Usage("--sync searches samples, not soft bits".into())),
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
