//! The loop that carries an input through a stream's receiver, in bounded memory and with bounded delay.

use crate::files::{Forms, Piece, Reader};
use crate::tuning::Backlog;
use anyhow::{Context, Result};
use lanefec::internal::{Room, part};
use lanefec::{Frame, Input, StreamReceiver};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender, TryRecvError};
use std::time::Duration;

/// The values read at a time. So few stay in the second-level cache until they are used.
const PIECE: usize = 1 << 14;
/// The buffers that go round between a pipe's reader and the receiver. A decoder that falls behind stops the reading.
const BUFFERS: usize = 8;
/// Several threads decode in batches, and the next is read meanwhile, into at most so many.
const MOST_BUFFERS: usize = 256;
/// A reader that has run out of buffers is woken for so many at once, since each wake costs as much as a read.
const REFILL: usize = BUFFERS / 2;

/// What takes a stream's frames.
pub trait Consumer {
    /// Those in which it can look at a piece.
    const FORMS: Forms = Forms::Floats;

    /// `offset` counts from the input's start.
    fn frame(&mut self, frame: &Frame, offset: u64) -> Result<()>;
    /// Follows each piece of the input, and its frames. Whatever was written should now be passed on.
    fn advance(&mut self, piece: Input) -> Result<()>;
}

pub struct Pump<'a, C> {
    pub receiver: &'a mut StreamReceiver,
    pub consumer: &'a mut C,
    skipped: u64,
}

/// Gives the reader back at the input's end. The receiver is asked for frames at least once a `tick`.
pub fn pump(
    receiver: &mut StreamReceiver,
    tick: Duration,
    input: (Backlog, Reader),
    consumer: &mut impl Consumer,
) -> Result<Reader> {
    pump_until(&AtomicBool::new(false), receiver, tick, input, consumer)?
        .context("the input was cut off")
}

/// [`pump`], but a pipe counts as ended once `stop` is set. The reader is then absent, since it may be in a read.
pub fn pump_until<C: Consumer>(
    stop: &AtomicBool,
    receiver: &mut StreamReceiver,
    tick: Duration,
    (Backlog { skipped, held }, mut reader): (Backlog, Reader),
    consumer: &mut C,
) -> Result<Option<Reader>> {
    let mut pump = Pump::new(receiver, consumer, skipped);
    held.into_iter().try_for_each(|held| pump.take(held.input(0..held.len())))?;
    let nothing = stream_piece::<C>(&reader);
    reader.source.patience = Some(Duration::ZERO);
    let read = match reader.source.is_stored {
        true => Some(pump.read_file(reader)?),
        false => pump.read_pipe(reader, tick.max(Duration::from_millis(1)), stop)?,
    };
    pump.finish()?;
    consumer.advance(nothing.input())?;
    read.transpose()
}

/// An empty buffer for a stream's input. A byte of -128 could not be negated, where its float can.
pub fn stream_piece<C: Consumer>(reader: &Reader) -> Piece {
    reader.piece(if reader.adjustment.negate { Forms::Floats } else { C::FORMS })
}

/// The reader, or why it failed. That is told only after the frames that came before.
type Read = Result<Reader>;

impl<'a, C: Consumer> Pump<'a, C> {
    /// `skipped` counts the input's values before the first that it will be given.
    pub fn new(receiver: &'a mut StreamReceiver, consumer: &'a mut C, skipped: u64) -> Self {
        Self { receiver, consumer, skipped }
    }

    fn read_file(&mut self, mut reader: Reader) -> Result<Read> {
        let mut piece = stream_piece::<C>(&reader);
        loop {
            match reader.read_piece(&mut piece, PIECE) {
                Ok(0) => return Ok(Ok(reader)),
                Ok(_) => self.take(piece.input())?,
                Err(error) => return Ok(Err(error)),
            }
        }
    }

    /// The reading gets a thread of its own, so that it goes on while frames are decoded, and may wait for ever.
    fn read_pipe(
        &mut self,
        reader: Reader,
        tick: Duration,
        stop: &AtomicBool,
    ) -> Result<Option<Read>> {
        let batch =
            Room::of(self.receiver).filter(|room| room.threads() > 1).map(|room| room.capacity());
        let count = (batch.unwrap_or(0) / PIECE).clamp(BUFFERS, MOST_BUFFERS);
        let ((filled, pieces), (spent, buffers)) =
            (mpsc::sync_channel(count), mpsc::sync_channel(count));
        (0..count).try_for_each(|_| spent.send(stream_piece::<C>(&reader)))?;
        let nothing = stream_piece::<C>(&reader);
        let reading = std::thread::Builder::new().spawn(move || fill(reader, &buffers, &filled))?;
        let mut returned = 0;
        // What was read before the stop is still taken.
        let mut grace = count;
        loop {
            let is_stopped = stop.load(Ordering::Relaxed);
            grace -= usize::from(is_stopped);
            match pieces.recv_timeout(tick) {
                Ok(piece) => {
                    self.take(piece.input())?;
                    // The reader may have ended.
                    spent.send(piece).ok();
                    returned = (returned + 1) % REFILL;
                    if returned == 0 {
                        reading.thread().unpark();
                    }
                }
                Err(RecvTimeoutError::Timeout) if is_stopped => return Ok(None),
                Err(RecvTimeoutError::Timeout) => self.take(nothing.input())?,
                Err(RecvTimeoutError::Disconnected) => break,
            }
            if grace == 0 {
                return Ok(None);
            }
        }
        Ok(Some(reading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))))
    }

    fn take(&mut self, piece: Input) -> Result<()> {
        self.push(piece).and_then(|()| self.consumer.advance(piece))
    }

    /// Pushes all of a piece, and delivers the frames that are then ready.
    pub fn push(&mut self, piece: Input) -> Result<()> {
        let mut taken = 0;
        loop {
            taken += self.receiver.push_input(part(piece, taken..piece.len()));
            // The receiver may have stopped for those frames to be pulled, with symbols still to decode.
            if self.deliver()? == 0 && taken == piece.len() {
                return Ok(());
            }
        }
    }

    /// Ends the stream, and delivers the frames that are left.
    pub fn finish(mut self) -> Result<()> {
        while !self.receiver.finish() {
            self.deliver()?;
        }
        self.deliver().map(drop)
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

/// Sends on each whole value as soon as it is read.
fn fill(mut reader: Reader, buffers: &Receiver<Piece>, filled: &SyncSender<Piece>) -> Read {
    loop {
        match buffers.try_recv() {
            Ok(mut piece) => {
                let count = reader.read_piece(&mut piece, PIECE)?;
                if count == 0 || filled.send(piece).is_err() {
                    break;
                }
            }
            Err(TryRecvError::Empty) => std::thread::park(),
            Err(TryRecvError::Disconnected) => break,
        }
    }
    Ok(reader)
}
