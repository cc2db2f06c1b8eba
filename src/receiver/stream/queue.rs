//! The frames of a stream from when they are found until they are pulled, in order.

use super::correlator::SampleBuffer;
use super::synchroniser::Found;
use crate::exchange::Emit;
use crate::receiver::{Feed, Input, Output, Report};
use lanefec_kernels::MAX_WIDTH;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

#[derive(Default)]
pub(super) struct Slot {
    pub found: Found,
    /// Absent until the frame is decoded.
    pub report: Option<Report>,
    pub bits: Vec<u8>,
    pub llrs: Vec<f32>,
}

/// Frames are numbered as they are found, and take the slots in turn.
pub(super) struct Queue {
    slots: Vec<Mutex<Slot>>,
    wanted: Emit,
    /// The first frame that is not pulled, not taken by a worker, and not found.
    pub head: u64,
    started: AtomicU64,
    pub tail: u64,
}

/// The frame in each lane of a worker.
pub(super) type Seats = [u64; MAX_WIDTH];

impl Queue {
    /// For so many frames of `len` values.
    pub fn new(capacity: usize, wanted: Emit, len: usize) -> Self {
        let (bits, llrs) = if wanted == Emit::Llr { (0, len) } else { (len, 0) };
        let slot =
            |_| Mutex::new(Slot { bits: vec![0; bits], llrs: vec![0.; llrs], ..Slot::default() });
        Self {
            slots: (0..capacity).map(slot).collect(),
            wanted,
            head: 0,
            started: 0.into(),
            tail: 0,
        }
    }

    pub fn slot(&mut self, frame: u64) -> &mut Slot {
        let index = frame as usize % self.slots.len();
        self.slots[index].get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_full(&self) -> bool {
        self.tail - self.head == self.slots.len() as u64
    }

    pub fn add(&mut self, found: Found) {
        let slot = self.slot(self.tail);
        (slot.found, slot.report) = (found, None);
        self.tail += 1;
    }

    /// The frames that no worker has taken.
    pub fn waiting(&self) -> usize {
        (self.tail - self.started.load(Ordering::Relaxed)) as usize
    }

    /// For one worker. Frames have `len` samples; with `drains` none is left in its lanes.
    pub fn feed<'a>(
        &'a self,
        buffer: &'a SampleBuffer,
        len: usize,
        drains: bool,
        seats: &'a mut Seats,
    ) -> impl Feed {
        StreamFeed { queue: self, buffer, len, drains, seats }
    }

    fn with_slot<T>(&self, frame: u64, work: impl FnOnce(&mut Slot) -> T) -> T {
        work(
            &mut self.slots[frame as usize % self.slots.len()]
                .lock()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }
}

struct StreamFeed<'a> {
    queue: &'a Queue,
    buffer: &'a SampleBuffer,
    len: usize,
    drains: bool,
    seats: &'a mut Seats,
}

impl Feed for StreamFeed<'_> {
    fn wanted(&self) -> Emit {
        self.queue.wanted
    }

    fn drains(&self) -> bool {
        self.drains
    }

    fn next(&mut self, lane: usize) -> Option<Input<'_>> {
        let claim = |frame: u64| (frame < self.queue.tail).then_some(frame + 1);
        self.seats[lane] =
            self.queue.started.fetch_update(Ordering::Relaxed, Ordering::Relaxed, claim).ok()?;
        let offset = self.queue.with_slot(self.seats[lane], |slot| slot.found.offset);
        Some(Input::Samples(self.buffer.get(offset, self.len)))
    }

    fn deliver(&mut self, lane: usize, report: Report, write: &mut dyn FnMut(Output)) {
        self.queue.with_slot(self.seats[lane], |slot| {
            write(match self.queue.wanted {
                Emit::Info => Output::Info(&mut slot.bits),
                Emit::Codeword => Output::Codeword(&mut slot.bits),
                Emit::Llr => Output::Llrs(&mut slot.llrs),
            });
            slot.report = Some(report);
        });
    }
}
