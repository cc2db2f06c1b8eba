//! The loop that reads an input straight into a stream's buffer: a file on all of the receiver's threads, or a pipe on
//! its only one. [`pump`](crate::pump) takes any other input, with one more copy.

use crate::files::{Piece, Reader};
use crate::pump::{Pump, stream_piece};
use crate::stream::Writer;
use anyhow::{Context, Result};
use lanefec::internal::Room;
use lanefec::{Input, StreamReceiver};
use std::time::{Duration, Instant};

/// The symbols that one thread reads at a time: few enough to stay in the cache until they are used, and enough
/// that a pipe's writer is seldom woken.
const PIECE: usize = 1 << 16;
/// Output is held for so long at most, since to write it after every piece would cost as much as reading them.
const LINGER: Duration = Duration::from_millis(2);

/// Whether this loop can take the input. Several threads would stand idle while a pipe is read.
pub fn suits(receiver: &mut StreamReceiver, reader: &Reader) -> bool {
    let Some(room) = Room::of(receiver) else { return false };
    reader.source.is_stored || reader.source.can_time_out() && room.threads() == 1
}

/// The receiver is asked for frames at least once a `tick`.
pub fn pump_in_place(
    receiver: &mut StreamReceiver,
    tick: Duration,
    reader: &mut Reader,
    writer: &mut Writer,
) -> Result<()> {
    let threads = Room::of(receiver).map_or(1, |room| room.threads());
    let mut shares: Vec<_> =
        (0..threads).map(|_| (stream_piece::<Writer>(reader), Ok(()))).collect();
    let mut pump = Pump::new(receiver, writer, 0);
    let (mut unlogged, mut logged_at) = (0, Instant::now());
    let read = loop {
        let timeout =
            if unlogged > 0 { LINGER.min(tick) } else { tick }.max(Duration::from_millis(1));
        let is_ready = reader.source.is_ready_within(timeout);
        if let Some(room) = Room::of(pump.receiver).filter(|room| is_ready && room.free() > 0) {
            match fill(room, reader, &mut shares) {
                Ok(Some(count)) => unlogged += count,
                end => break end,
            }
        }
        pump.push(Input::Samples(&[]))?;
        if !is_ready || logged_at.elapsed() >= LINGER.min(tick) {
            pump.consumer.pass_on(std::mem::take(&mut unlogged))?;
            logged_at = Instant::now();
        }
    };
    // An error is told only after the frames that came before.
    pump.finish()?;
    writer.pass_on(unlogged)?;
    read.map(drop)
}

/// A thread's scratch space, and how its last read went.
type Share = (Piece, Result<()>);

/// Returns the number of values, or nothing at the input's end.
fn fill(mut room: Room, reader: &mut Reader, shares: &mut [Share]) -> Result<Option<usize>> {
    let most = if shares.len() == 1 { room.free().min(PIECE) } else { room.free() };
    let count = match reader.reserve(1..=most) {
        Some(extent) => {
            room.share(extent.len, shares, |(scratch, read), first, symbols| {
                *read = extent.read_symbols(first, scratch, symbols);
            });
            let mut reads = shares.iter_mut().map(|(_, read)| std::mem::replace(read, Ok(())));
            reads.try_for_each(|read| read).with_context(|| reader.source.failure())?;
            Some(extent.len)
        }
        None => reader.read_symbols(&mut shares[0].0, room.symbols(most.min(PIECE)))?,
    };
    room.commit(count.unwrap_or(0));
    Ok(count)
}
