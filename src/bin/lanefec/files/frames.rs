//! Shares the aligned frames of an input among the threads that decode them, one call after another.

use super::{Forms, Piece, Reader};
use anyhow::{Context, Error, Result};
use lanefec::Input;
use lanefec::internal::Supply;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// A call ends once it has waited so long for a pipe in all, so that the frames that have come are written.
const PATIENCE: Duration = Duration::from_millis(100);

pub struct FrameReader<'a> {
    /// The values of a frame.
    frame_len: usize,
    /// What an error in reading starts with.
    failure: String,
    state: Mutex<State<'a>>,
}

struct State<'a> {
    reader: &'a mut Reader,
    /// The whole values of a frame that is not whole, as they are stored.
    partial: Vec<u8>,
    call: Call,
}

/// How a call went.
#[derive(Default)]
pub struct Call {
    /// The frames that were read whole, before any error.
    pub frames: usize,
    /// Whether the input has ended.
    pub is_last: bool,
    pub error: Option<Error>,
    waited: Duration,
    /// Whether it takes no more frames, since those would not follow the last.
    is_closed: bool,
}

impl Call {
    /// Threads may meet errors in any order. The first in the input counts.
    fn fail(&mut self, frame: usize, error: Error) {
        if self.error.is_none() || frame < self.frames {
            (self.frames, self.error, self.is_closed) = (frame, Some(error), true);
        }
    }
}

impl<'a> FrameReader<'a> {
    pub fn new(reader: &'a mut Reader, frame_len: usize) -> Self {
        let failure = reader.source.failure();
        let state = Mutex::new(State { reader, partial: Vec::new(), call: Call::default() });
        Self { frame_len, failure, state }
    }

    /// For one thread, which reads so many frames at a time.
    pub fn supply(&self, frames: usize) -> impl Supply {
        Share { shared: self, frames, piece: self.lock().reader.piece(Forms::Any) }
    }

    /// Ends a call, and starts the next.
    pub fn end_call(&self) -> Call {
        std::mem::take(&mut self.lock().call)
    }

    /// The values of a partial frame at the input's end.
    pub fn leftover(&self) -> usize {
        let state = self.lock();
        state.partial.len() / state.reader.value_size()
    }

    fn lock(&self) -> MutexGuard<'_, State<'a>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State<'_> {
    /// Reads the next frames into the piece's room, and returns the number of values.
    fn read_in_turn(&mut self, frames: usize, frame_len: usize, piece: &mut Piece) -> usize {
        let (size, mut filled) = (self.reader.value_size(), self.partial.len());
        let frame_bytes = frame_len * size;
        let room = piece.room(self.reader.position() - filled as u64, frames * frame_bytes);
        room[..filled].copy_from_slice(&self.partial);
        let mut error = None;
        while filled < room.len() && !self.call.is_closed {
            let has_frames = self.call.frames > 0 || filled >= frame_bytes;
            match self.read_some(&mut room[filled..], has_frames) {
                Ok(count) => filled += count * size,
                Err(found) => (error, self.call.is_closed) = (Some(found), true),
            }
        }
        room[filled / frame_bytes * frame_bytes..filled].clone_into(&mut self.partial);
        self.call.error = error;
        filled / size
    }

    /// Waits for as long as it takes, unless the call `has_frames` that would wait too.
    fn read_some(&mut self, bytes: &mut [u8], has_frames: bool) -> Result<usize> {
        if has_frames && !self.reader.source.is_stored {
            let (start, left) = (Instant::now(), PATIENCE.saturating_sub(self.call.waited));
            self.call.is_closed = left.is_zero() || !self.reader.source.is_ready_within(left);
            self.call.waited += start.elapsed();
        }
        if self.call.is_closed {
            return Ok(0);
        }
        let count = self.reader.read_once(bytes)?;
        (self.call.is_last, self.call.is_closed) = (count.is_none(), count.is_none());
        Ok(count.unwrap_or(0))
    }
}

struct Share<'s, 'a> {
    shared: &'s FrameReader<'a>,
    frames: usize,
    piece: Piece,
}

impl Supply for Share<'_, '_> {
    /// Only a pipe is read under the lock, and the two ends of a file.
    fn fetch(&mut self, claim: &mut dyn FnMut(usize) -> Range<usize>) -> usize {
        let (mut state, frame_len) = (self.shared.lock(), self.shared.frame_len);
        let claimed = claim(if state.call.is_closed { 0 } else { self.frames });
        if claimed.is_empty() {
            return 0;
        }
        let len = claimed.len() * frame_len;
        let extent = state.partial.is_empty().then(|| state.reader.reserve(len..=len)).flatten();
        let count = match extent {
            Some(_) => len,
            None => state.read_in_turn(claimed.len(), frame_len, &mut self.piece),
        };
        let frames = count / frame_len;
        state.call.frames = claimed.start + frames;
        drop(state);
        let read = match extent {
            Some(extent) => extent.read(0..len, &mut self.piece),
            None => self.piece.commit(count),
        };
        self.piece.truncate(frames * frame_len);
        let Err(error) = read.with_context(|| self.shared.failure.clone()) else { return frames };
        self.shared.lock().call.fail(claimed.start, error);
        0
    }

    fn frames(&self) -> Input<'_> {
        self.piece.input()
    }
}
