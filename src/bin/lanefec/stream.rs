//! `lanefec decode --sync`: frames that are found in a stream.

use crate::files::{BitWriter, Format, Source};
use crate::log::Log;
use anyhow::Result;
use lanefec::{Complex32, StreamReceiver};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// The bytes read at a time, and the reads that may wait. A decoder that falls behind stops the reading.
const PIECE: usize = 1 << 18;
const WAITING: usize = 4;

/// Returns the bytes of a partial sample at the end.
pub fn decode(
    receiver: StreamReceiver,
    latency: Duration,
    source: Source,
    format: Format,
    out: &mut BitWriter,
    log: &mut Log,
) -> Result<usize> {
    let mut receiver = receiver.latency(latency / 2);
    let (sender, pieces) = mpsc::sync_channel(WAITING);
    // A read cannot time out, so it gets a thread of its own.
    let reader = std::thread::Builder::new().spawn(move || read(source, format, &sender))?;
    loop {
        let piece: Vec<Complex32> =
            match pieces.recv_timeout((latency / 2).max(Duration::from_millis(1))) {
                Ok(piece) => piece,
                Err(RecvTimeoutError::Timeout) => Vec::new(),
                Err(RecvTimeoutError::Disconnected) => break,
            };
        let mut taken = receiver.push(&piece);
        while taken < piece.len() {
            write(&mut receiver, out, log)?;
            taken += receiver.push(&piece[taken..]);
        }
        write(&mut receiver, out, log)?;
        log.advance(piece.len() * format.size())?;
    }
    while !receiver.finish() {
        write(&mut receiver, out, log)?;
    }
    write(&mut receiver, out, log)?;
    reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Sends on each whole sample as soon as it is read.
fn read(
    mut source: Source,
    format: Format,
    sender: &mpsc::SyncSender<Vec<Complex32>>,
) -> Result<usize> {
    let mut bytes = vec![0; PIECE];
    let mut held = 0;
    while let read @ 1.. = source.read_some(&mut bytes[held..])? {
        let whole = (held + read) / format.size() * format.size();
        let end = held + read;
        let mut samples = vec![Complex32::ZERO; whole / format.size()];
        format.widen(&bytes[..whole], bytemuck::cast_slice_mut(&mut samples));
        if sender.send(samples).is_err() {
            break;
        }
        bytes.copy_within(whole..end, 0);
        held = end - whole;
    }
    Ok(held)
}

fn write(receiver: &mut StreamReceiver, out: &mut BitWriter, log: &mut Log) -> Result<()> {
    while let Some(frame) = receiver.pull() {
        out.write(frame.bits)?;
        out.write_llrs(frame.llrs)?;
        log.frame(&frame.report, Some(frame.offset), frame.bits)?;
    }
    out.sink.flush()
}
