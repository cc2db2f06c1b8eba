//! Feeds the frames of one call to the workers.

use super::{Feed, Input, Output, Report};
use crate::exchange::{Emit, Prefetch};
use lanefec_kernels::MAX_WIDTH;
use std::mem::take;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// Consecutive frames, and the buffers for their results.
pub(super) struct Span<'i, 'o> {
    input: Input<'i>,
    output: Output<'o>,
    reports: &'o mut [Report],
}

impl Span<'_, '_> {
    pub fn len(&self) -> usize {
        self.reports.len()
    }

    /// Takes the first `count` away, given the lengths of a frame's input and output.
    pub fn split_off(&mut self, count: usize, [input_len, output_len]: [usize; 2]) -> Self {
        let input = self.input.part(0..count * input_len);
        let reports = take(&mut self.reports).split_at_mut(count);
        (self.input, self.reports) = (self.input.part(input.len()..self.input.len()), reports.1);
        Self { input, output: self.output.split_off(count * output_len), reports: reports.0 }
    }

    /// Takes the result of its one frame.
    pub fn deliver(self, report: Report, write: &mut dyn FnMut(Output)) {
        write(self.output);
        self.reports[0] = report;
    }
}

/// The frames that no worker has taken yet.
pub(super) struct Batch<'i, 'o> {
    waiting: Mutex<Span<'i, 'o>>,
    /// Of a frame's input and output.
    pub lengths: [usize; 2],
    pub wanted: Emit,
}

impl<'i, 'o> Batch<'i, 'o> {
    /// There is one report for each frame.
    pub fn new(input: Input<'i>, output: Output<'o>, reports: &'o mut [Report]) -> Self {
        Self {
            lengths: [input.len(), output.len()].map(|len| len / reports.len().max(1)),
            wanted: output.wanted(),
            waiting: Mutex::new(Span { input, output, reports }),
        }
    }

    /// For one of so many workers.
    pub fn feed(&self, workers: usize) -> impl Feed {
        let in_flight = [const { None }; MAX_WIDTH];
        BatchFeed { batch: self, workers, claimed: self.claim(|_| 0), last_output: 0..0, in_flight }
    }

    /// Takes as many frames as `share` makes of those that are waiting.
    pub fn claim(&self, share: impl FnOnce(usize) -> usize) -> Span<'i, 'o> {
        let mut waiting = self.waiting.lock().unwrap_or_else(PoisonError::into_inner);
        let count = share(waiting.len()).min(waiting.len());
        waiting.split_off(count, self.lengths)
    }
}

struct BatchFeed<'b, 'i, 'o> {
    batch: &'b Batch<'i, 'o>,
    workers: usize,
    /// The frames that it will start next.
    claimed: Span<'i, 'o>,
    last_output: Range<usize>,
    in_flight: [Option<Span<'i, 'o>>; MAX_WIDTH],
}

impl BatchFeed<'_, '_, '_> {
    /// A worker alone takes every frame. Several leave the last ones to whichever is free, so that all
    /// end together.
    fn top_up(&mut self, least: usize, most: usize) {
        if self.claimed.len() == 0 {
            self.claimed = self.batch.claim(|waiting| match self.workers {
                1 => waiting,
                workers => (waiting / (2 * workers)).clamp(least, most),
            });
        }
    }
}

impl Feed for BatchFeed<'_, '_, '_> {
    fn wanted(&self) -> Emit {
        self.batch.wanted
    }

    fn waiting(&self) -> usize {
        let unclaimed = self.batch.waiting.lock().unwrap_or_else(PoisonError::into_inner).len();
        self.claimed.len() + unclaimed.div_ceil(self.workers)
    }

    fn next(&mut self, lane: usize) -> Option<Input<'_>> {
        self.top_up(1, 1);
        let frame =
            (self.claimed.len() > 0).then(|| self.claimed.split_off(1, self.batch.lengths))?;
        self.last_output = frame.output.addresses();
        Some(self.in_flight[lane].insert(frame).input)
    }

    fn prefetch(&mut self, frames: usize) -> Prefetch {
        self.top_up(0, frames);
        let len = self.claimed.len().min(frames) * self.batch.lengths[0];
        Prefetch::new(self.last_output.clone(), self.claimed.input.part(0..len).addresses())
    }

    fn deliver(&mut self, lane: usize, report: Report, write: &mut dyn FnMut(Output)) {
        if let Some(frame) = self.in_flight[lane].take() {
            frame.deliver(report, write);
        }
    }
}
