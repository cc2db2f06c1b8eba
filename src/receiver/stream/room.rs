//! Lets a reader put its samples straight into a stream's buffer, which saves a copy of each.

use super::StreamReceiver;
use num_complex::Complex32;

/// The free part of a stream's buffer. Symbol `n` of the stream lies `n` symbols past the start of a cache line.
pub struct Room<'a>(&'a mut StreamReceiver);

impl<'a> Room<'a> {
    /// Absent if the samples must pass a front end first. It has no symbols while frames must be pulled.
    pub fn of(stream: &'a mut StreamReceiver) -> Option<Self> {
        stream.buffer.takes_symbols().then_some(Self(stream))
    }

    /// The number of threads that decode.
    pub fn threads(&self) -> usize {
        self.0.stage.threads().map_or(1, |threads| threads.count())
    }

    /// The symbols that the whole buffer holds.
    pub fn capacity(&self) -> usize {
        self.0.stage.span()
    }

    /// The symbols that fit now.
    pub fn free(&self) -> usize {
        self.0.buffer.free()
    }

    /// The first `len` of those.
    pub fn symbols(&mut self, len: usize) -> &mut [Complex32] {
        self.0.buffer.room(len)
    }

    /// Cuts the first `len` into a part for each thread, and runs `fill` on each: with a state of its own, and the
    /// index of its first symbol.
    pub fn share<S: Send>(
        &mut self,
        len: usize,
        states: &mut [S],
        fill: impl Fn(&mut S, usize, &mut [Complex32]) + Sync,
    ) {
        let each = len.div_ceil(self.threads().min(states.len())).max(1);
        let parts = self.0.buffer.room(len).chunks_mut(each).enumerate().zip(states);
        let job = |((index, part), state)| fill(state, index * each, part);
        match self.0.stage.threads() {
            Some(threads) => threads.run(parts, job),
            None => parts.for_each(job),
        }
    }

    /// Adds the first `len` to the stream. The next push, even of nothing, works on them.
    pub fn commit(self, len: usize) {
        self.0.buffer.commit(len);
    }
}
