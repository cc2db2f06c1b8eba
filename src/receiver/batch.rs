//! Feeds the frames of one call to the workers.

use super::{Feed, Input, Output, Report};
use crate::exchange::{Ahead, Wanted};
use lanefec_kernels::MAX_WIDTH;
use std::slice::IterMut;
use std::sync::{Mutex, PoisonError};

/// The frames that no worker has taken yet. Workers take one at a time, so all end together.
pub(super) struct Batch<'i, 'o> {
    input: Input<'i>,
    input_len: usize,
    output_len: usize,
    frames: usize,
    wanted: Wanted,
    pub in_steps: bool,
    waiting: Mutex<(Output<'o>, IterMut<'o, Report>)>,
}

impl<'i, 'o> Batch<'i, 'o> {
    /// There is one report for each frame.
    pub fn new(input: Input<'i>, output: Output<'o>, reports: &'o mut [Report]) -> Self {
        let frames = reports.len();
        Self {
            input,
            input_len: input.len() / frames.max(1),
            output_len: output.len() / frames.max(1),
            frames,
            wanted: output.wanted(),
            in_steps: false,
            waiting: Mutex::new((output, reports.iter_mut())),
        }
    }

    /// For one of so many workers.
    pub fn feed(&self, workers: usize) -> impl Feed {
        BatchFeed { batch: self, workers, claimed: None, in_flight: [const { None }; MAX_WIDTH] }
    }

    /// Takes the next frame, if more than `spared` are waiting.
    fn claim(&self, spared: usize) -> Option<(Input<'i>, Destination<'o>)> {
        let (output, reports) = &mut *self.waiting.lock().unwrap_or_else(PoisonError::into_inner);
        let (start, waiting) = ((self.frames - reports.len()) * self.input_len, reports.len());
        let report = reports.take(waiting.saturating_sub(spared)).next()?;
        Some((
            self.input.part(start..start + self.input_len),
            (output.split_off(self.output_len), report),
        ))
    }
}

type Destination<'o> = (Output<'o>, &'o mut Report);

struct BatchFeed<'b, 'i, 'o> {
    batch: &'b Batch<'i, 'o>,
    workers: usize,
    /// The next frame, if it was taken early.
    claimed: Option<(Input<'i>, Destination<'o>)>,
    in_flight: [Option<Destination<'o>>; MAX_WIDTH],
}

impl Feed for BatchFeed<'_, '_, '_> {
    fn wanted(&self) -> Wanted {
        self.batch.wanted
    }

    fn in_steps(&self) -> bool {
        self.batch.in_steps
    }

    fn next(&mut self, lane: usize) -> Option<Input<'_>> {
        let (input, destination) = self.claimed.take().or_else(|| self.batch.claim(0))?;
        self.in_flight[lane] = Some(destination);
        Some(input)
    }

    /// The last frames are left for whichever worker is free.
    fn ahead(&mut self, lane: usize) -> Ahead {
        self.claimed = self.claimed.take().or_else(|| self.batch.claim(2 * (self.workers - 1)));
        let output = self.in_flight[lane].as_ref().map(|destination| destination.0.addresses());
        [output, self.claimed.as_ref().map(|frame| frame.0.addresses())]
            .map(Option::unwrap_or_default)
    }

    fn deliver(&mut self, lane: usize, report: Report, write: &mut dyn FnMut(Output)) {
        if let Some((output, place)) = self.in_flight[lane].take() {
            write(output);
            *place = report;
        }
    }
}
