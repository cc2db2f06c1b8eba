//! The receiver of a stream in which frames must first be found.
//!
//! Frames stay in the decoder's lanes from one batch to the next, so the samples that wait can be few
//! enough to stay in the cache.

mod correlator;
mod queue;
mod synchroniser;

use super::{Receiver, ReceiverBuilder, Report};
use crate::error::{Error, Result};
use crate::exchange::Emit;
use correlator::{Correlator, SampleBuffer};
use num_complex::Complex32;
use queue::{Queue, Seats};
use std::time::{Duration, Instant};
use synchroniser::Synchroniser;

/// The queue holds so many frames for each lane: enough for others to pass a frame that takes all its iterations.
const DEPTH: usize = 8;
/// Very long frames get fewer places, so that the samples and the outputs that wait are each at most so many.
const MOST_VALUES: usize = 1 << 24;

/// One frame of a stream.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// The samples of the stream before its marker.
    pub offset: u64,
    /// How it went.
    pub report: Report,
    /// One bit a byte; empty with [`Emit::Llr`].
    pub bits: &'a [u8],
    /// Empty without [`Emit::Llr`].
    pub llrs: &'a [f32],
}

/// Finds and decodes the frames in a stream of samples, by the link's marker.
///
/// Push pieces of any size, and pull frames. What is pulled depends only on the stream: not on the
/// pieces, the timing or the threads. A frame is given if it decodes, or if markers show that it is
/// there. Markers are found at amplitudes from 1e-15 to 1e15. On one thread nothing is allocated.
///
/// ```
/// use lanefec::{ChannelSimulator, Complex32, Emit, Link, Receiver};
///
/// let link = Link::new("wifi:n=1944,rate=1/2".parse()?).with_pilots("1:19".parse()?)?;
/// let link = link.with_sync("034776C7272895B0".parse()?)?;
/// let message: Vec<u8> = (0..3 * 972).map(|i| (i * i % 7 % 2) as u8).collect();
/// let mut samples = [vec![Complex32::ZERO; 777], link.transmit(&message)?].concat();
/// ChannelSimulator::new(&"wiener:deg=3,freq=0.004".parse()?, 1.0, 1)?.apply(&mut samples);
///
/// let mut stream = Receiver::builder(&link).channel("wiener".parse()?).build_stream(Emit::Info)?;
/// let (mut rest, mut bits) = (&samples[..], Vec::<u8>::new());
/// loop {
///     rest = &rest[stream.push(rest)..];
///     let done = rest.is_empty() && stream.finish();
///     while let Some(frame) = stream.pull() {
///         bits.extend(frame.bits);
///     }
///     if done {
///         break;
///     }
/// }
/// assert_eq!(bits, message);
/// # Ok::<(), lanefec::Error>(())
/// ```
pub struct StreamReceiver {
    receiver: Receiver,
    buffer: SampleBuffer,
    synchroniser: Synchroniser,
    queue: Queue,
    seats: Vec<Seats>,
    /// The frames that are handed over together, and the most samples that wait.
    batch: usize,
    room: usize,
    latency: Duration,
    /// Since when a frame has waited undecoded.
    waiting_since: Option<Instant>,
    /// The stream and the offset of the last frame given. A new search may find that one again.
    pulled: Option<(u64, u64)>,
}

impl ReceiverBuilder {
    /// Plans the receiver of a stream. The link must have a [marker](crate::Link::with_sync).
    pub fn build_stream(&self, emit: Emit) -> Result<StreamReceiver> {
        let marker = self
            .link
            .sync()
            .ok_or_else(|| Error::setting("a stream needs a link with a sync marker"))?;
        let (receiver, frame) = (self.build()?, self.link.symbols_per_frame());
        let backend = self.backend()?;
        let synchroniser = Synchroniser::new(
            Correlator::new(backend, marker.signs(), self.channel.frequency().unwrap_or(0.)),
            frame,
        );
        let batch =
            receiver.state.workers.iter().map(|worker| worker.width().max(2)).sum::<usize>();
        let len = emit.frame_len(&self.link);
        // One thread takes each frame while it is in the cache. Several need enough to work side by side.
        let capacity = (DEPTH * batch).min(MOST_VALUES / len).max(2 * DEPTH);
        let batch = if receiver.threads() == 1 { 1 } else { batch.min(MOST_VALUES / frame) };
        let room = (batch + 4) * frame + synchroniser.reach();
        Ok(StreamReceiver {
            buffer: SampleBuffer { start: 0, samples: Vec::with_capacity(room) },
            synchroniser,
            queue: Queue::new(capacity, emit, len),
            seats: vec![[0; _]; receiver.threads()],
            receiver,
            batch,
            room,
            latency: Duration::from_millis(100),
            waiting_since: None,
            pulled: None,
        })
    }
}

impl StreamReceiver {
    /// How long a whole frame may wait for others to fill the lanes; 100 ms by default. The first
    /// [`pull`](Self::pull) after that decodes it.
    #[must_use]
    pub fn latency(self, latency: Duration) -> Self {
        Self { latency, ..self }
    }

    /// Takes the next samples, and returns how many it took. That is fewer than all only if frames
    /// must be pulled first.
    #[must_use = "the samples that were not taken must be pushed again"]
    pub fn push(&mut self, samples: &[Complex32]) -> usize {
        let mut taken = 0;
        while self.find(false) && taken < samples.len() {
            if self.buffer.samples.len() == self.room {
                self.decode(false);
                self.buffer.forget(self.synchroniser.earliest());
            }
            let piece =
                &samples[taken..samples.len().min(taken + self.room - self.buffer.samples.len())];
            self.buffer.samples.extend_from_slice(bytemuck::cast_slice(piece));
            taken += piece.len();
        }
        taken
    }

    /// The next frame, if one is ready.
    pub fn pull(&mut self) -> Option<Frame<'_>> {
        let frame = self.next_ready().or_else(|| {
            self.find(false);
            let overdue = self.waiting_since.is_some_and(|since| since.elapsed() >= self.latency);
            let stuck = self.queue.is_full();
            (overdue || stuck).then(|| self.flush()).and_then(|()| self.next_ready())
        })?;
        let slot = self.queue.slot(frame);
        Some(Frame {
            offset: slot.found.offset,
            report: slot.report?,
            bits: &slot.bits,
            llrs: &slot.llrs,
        })
    }

    /// Decodes the frames that wait, however few they are.
    pub fn flush(&mut self) {
        self.decode(true);
        self.waiting_since = None;
    }

    /// Ends the stream, and decodes all that is left. If it returns `false`, pull and call it again.
    /// After that, what is pushed is a new stream, with offsets from 0.
    pub fn finish(&mut self) -> bool {
        let done = self.find(true);
        self.flush();
        if done {
            self.synchroniser.restart();
            self.buffer.samples.clear();
            self.buffer.start = 0;
        }
        done
    }

    /// Queues the frames that lie in the window. Tells whether there was room for all.
    fn find(&mut self, ended: bool) -> bool {
        while !self.queue.is_full() {
            let Some(found) = self.synchroniser.next(&self.buffer, ended) else { return true };
            self.queue.add(found);
            self.waiting_since.get_or_insert_with(Instant::now);
            if self.queue.waiting() >= self.batch {
                self.decode(false);
            }
        }
        false
    }

    /// Hands the waiting frames to the workers.
    fn decode(&mut self, drains: bool) {
        let (queue, buffer, len) =
            (&self.queue, &self.buffer, self.receiver.link().symbols_per_frame());
        self.receiver.run_each(&mut self.seats, |worker, seats| {
            worker.run(&mut queue.feed(buffer, len, drains, seats))
        });
    }

    /// Takes the first frame that is to be given out of the queue. One that failed and may be none
    /// waits for the rest of its chain to tell.
    fn next_ready(&mut self) -> Option<u64> {
        for later in self.queue.head..self.queue.tail {
            let head = self.queue.head;
            let chain = self.queue.slot(head).found.chain;
            let slot = self.queue.slot(later);
            let (found, ok) = (slot.found, slot.report?.ok);
            if found.chain != chain {
                self.queue.head = later;
            }
            if !(ok || found.sure) {
                continue;
            }
            let first = self.queue.head;
            self.queue.head += 1;
            let found = self.queue.slot(first).found;
            if self
                .pulled
                .is_some_and(|(stream, offset)| stream == found.stream && offset >= found.offset)
            {
                return self.next_ready();
            }
            self.pulled = Some((found.stream, found.offset));
            return Some(first);
        }
        None
    }
}

impl std::fmt::Debug for StreamReceiver {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("StreamReceiver").field("receiver", &self.receiver).finish_non_exhaustive()
    }
}
