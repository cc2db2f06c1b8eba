//! Feeds the frames of one call to the workers.

use super::{Feed, Input, Output, Report};
use crate::exchange::Wanted;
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

    pub fn feed(&self) -> impl Feed {
        BatchFeed { batch: self, in_flight: [const { None }; MAX_WIDTH] }
    }
}

struct BatchFeed<'b, 'i, 'o> {
    batch: &'b Batch<'i, 'o>,
    in_flight: [Option<(Output<'o>, &'o mut Report)>; MAX_WIDTH],
}

impl Feed for BatchFeed<'_, '_, '_> {
    fn wanted(&self) -> Wanted {
        self.batch.wanted
    }

    fn in_steps(&self) -> bool {
        self.batch.in_steps
    }

    fn next(&mut self, lane: usize) -> Option<Input<'_>> {
        let batch = self.batch;
        let (output, reports) = &mut *batch.waiting.lock().unwrap_or_else(PoisonError::into_inner);
        let start = (batch.frames - reports.len()) * batch.input_len;
        let report = reports.next()?;
        self.in_flight[lane] = Some((output.split_off(batch.output_len), report));
        Some(batch.input.part(start..start + batch.input_len))
    }

    fn deliver(&mut self, lane: usize, report: Report, write: &mut dyn FnMut(Output)) {
        if let Some((output, place)) = self.in_flight[lane].take() {
            write(output);
            *place = report;
        }
    }
}
