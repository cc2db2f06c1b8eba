//! The frames of a stream from when they are found until they are pulled. They are decoded in any order,
//! each in the lanes of its own link, and leave in the order of the stream.

use super::framer::Candidate;
use super::reading::SampleFrame;
use super::soft_bits::SoftBitFrame;
use super::symbols::SymbolBuffer;
use crate::exchange::Emit;
use crate::modem::Link;
use crate::receiver::estimate::Hint;
use crate::receiver::{Feed, Input, Output, Report};
use lanefec_kernels::MAX_WIDTH;
use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

#[derive(Default)]
pub(super) struct Slot {
    pub candidate: Candidate,
    hint: Hint,
    /// The streams that ended before its own.
    pub stream: u64,
    /// Its offset in the input's samples.
    pub sample: u64,
    /// Absent until the frame is decoded.
    pub report: Option<Report>,
    /// One of these two has room for the longest link's output, and the other is empty.
    bits: Vec<u8>,
    llrs: Vec<f32>,
    len: usize,
}

impl Slot {
    pub fn bits(&self) -> &[u8] {
        self.bits.get(..self.len).unwrap_or_default()
    }

    pub fn llrs(&self) -> &[f32] {
        self.llrs.get(..self.len).unwrap_or_default()
    }

    /// Whether the output is a few long runs of equal bits.
    pub fn is_constant(&self) -> bool {
        let of_bits = self.bits().windows(2).filter(|pair| pair[0] != pair[1]);
        let of_llrs = self.llrs().windows(2).filter(|pair| (pair[0] < 0.) != (pair[1] < 0.));
        10 * (of_bits.count() + of_llrs.count()) < self.len
    }
}

/// The frames of one link that no worker has taken.
struct Backlog {
    frames: Mutex<VecDeque<u64>>,
    symbols: usize,
    output_len: usize,
}

/// Frames are numbered as they are found, and take the slots in turn.
pub(super) struct Queue {
    slots: Vec<Mutex<Slot>>,
    backlogs: Vec<Backlog>,
    wanted: Emit,
    /// The first frame that is not pulled.
    pub head: u64,
    /// The first frame that is not found.
    pub tail: u64,
}

/// The number of the frame in each lane of a worker.
pub(super) type LaneFrames = [u64; MAX_WIDTH];

/// Room for the frame that a worker is taking in.
pub(super) enum Intake {
    Samples(SampleFrame),
    SoftBits(SoftBitFrame),
}

impl Intake {
    pub fn new(link: &Link, soft_bits: bool) -> Self {
        if soft_bits {
            Self::SoftBits(SoftBitFrame::new(link))
        } else {
            Self::Samples(SampleFrame::new(link.symbols_per_frame()))
        }
    }
}

impl Queue {
    pub fn new(capacity: usize, wanted: Emit, links: &[Link]) -> Self {
        let longest = links.iter().map(|link| wanted.frame_len(link)).max().unwrap_or(0);
        let slot = |_| {
            let [bits, llrs] = if wanted.is_soft() { [0, longest] } else { [longest, 0] };
            Slot { bits: vec![0; bits], llrs: vec![0.; llrs], ..Slot::default() }
        };
        let backlog = |link: &Link| Backlog {
            frames: Mutex::new(VecDeque::with_capacity(capacity)),
            symbols: link.symbols_per_frame(),
            output_len: wanted.frame_len(link),
        };
        Self {
            slots: (0..capacity).map(slot).map(Mutex::new).collect(),
            backlogs: links.iter().map(backlog).collect(),
            wanted,
            head: 0,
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

    pub fn add(&mut self, candidate: Candidate, hint: Hint, stream: u64, sample: u64) {
        let backlog = &self.backlogs[candidate.link];
        lock(&backlog.frames).push_back(self.tail);
        let len = backlog.output_len;
        let slot = self.slot(self.tail);
        *slot = Slot { candidate, hint, stream, sample, report: None, len, ..std::mem::take(slot) };
        self.tail += 1;
    }

    /// For one worker of one link. With `drains`, no frame is left in its lanes.
    pub fn feed<'a>(
        &'a self,
        link: usize,
        buffer: &'a SymbolBuffer,
        drains: bool,
        lanes: &'a mut LaneFrames,
        intake: &'a mut Intake,
    ) -> impl Feed {
        StreamFeed { queue: self, backlog: &self.backlogs[link], buffer, drains, lanes, intake }
    }

    fn shared_slot(&self, frame: u64) -> MutexGuard<'_, Slot> {
        lock(&self.slots[frame as usize % self.slots.len()])
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct StreamFeed<'a> {
    queue: &'a Queue,
    backlog: &'a Backlog,
    buffer: &'a SymbolBuffer,
    drains: bool,
    lanes: &'a mut LaneFrames,
    intake: &'a mut Intake,
}

impl Feed for StreamFeed<'_> {
    fn wanted(&self) -> Emit {
        self.queue.wanted
    }

    fn drains(&self) -> bool {
        self.drains
    }

    fn waiting(&self) -> usize {
        lock(&self.backlog.frames).len()
    }

    fn next(&mut self, lane: usize) -> Option<Input<'_>> {
        Some(self.next_with_hint(lane)?.0)
    }

    fn next_with_hint(&mut self, lane: usize) -> Option<(Input<'_>, Hint)> {
        let frame = lock(&self.backlog.frames).pop_front()?;
        self.lanes[lane] = frame;
        let Slot { candidate, hint, .. } = *self.queue.shared_slot(frame);
        let symbols = self.buffer.get(candidate.offset, self.backlog.symbols);
        let input = match self.intake {
            Intake::Samples(frame) => Input::Samples(frame.samples(symbols, candidate.reading)),
            Intake::SoftBits(frame) => Input::Llrs(frame.llrs(symbols, candidate.reading)),
        };
        Some((input, hint))
    }

    fn deliver(&mut self, lane: usize, report: Report, write: &mut dyn FnMut(Output)) {
        let slot = &mut *self.queue.shared_slot(self.lanes[lane]);
        let bits = slot.bits.get_mut(..slot.len).unwrap_or_default();
        let llrs = slot.llrs.get_mut(..slot.len).unwrap_or_default();
        write(Output::of(self.queue.wanted, bits, llrs));
        let is_carrier = slot.candidate.may_be_carrier && slot.is_constant();
        // The frequency is that of the stream as it came.
        let sign = if slot.candidate.reading.mirrored { -1. } else { 1. };
        let frequency = report.frequency.map(|frequency| sign * frequency);
        slot.report = Some(Report { ok: report.ok && !is_carrier, frequency, ..report });
    }
}
