//! Feeds the workers with windows of the stream, each under one hypothesis of its synchronisation.

use crate::exchange::{Emit, Prefetch};
use crate::receiver::{Feed, Input, Output, Report};
use lanefec_kernels::MAX_WIDTH;
use std::mem::take;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

/// A node-synchronisation hypothesis: the offset in the puncturing pattern, and the phase ambiguity.
#[derive(Clone, Copy)]
pub(super) struct SyncHypothesis {
    /// The soft bits before the first of a period.
    pub offset: usize,
    /// The rotation to take out; two invert every bit.
    pub quarter_cycles: usize,
}

impl SyncHypothesis {
    /// `len` LLRs, from soft bits that start with a symbol. They are copied only if they must be rotated.
    fn read<'a>(self, soft: &'a [i8], len: usize, rotated: &'a mut Vec<i8>) -> &'a [i8] {
        let indices = self.offset..self.offset + len;
        let sign = if self.quarter_cycles < 2 { 1 } else { -1 };
        rotated.clear();
        match self.quarter_cycles {
            0 => return &soft[indices],
            2 => rotated.extend(soft[indices].iter().map(|value| -value)),
            _ => rotated.extend(
                indices.map(|index| if index % 2 == 0 { sign } else { -sign } * soft[index ^ 1]),
            ),
        }
        rotated
    }
}

/// What one window gave under one hypothesis.
pub(super) struct Outcome {
    /// Absent until it is decoded.
    pub report: Option<Report>,
    /// With those of the margins.
    pub bits: Vec<u8>,
}

pub(super) struct Jobs<'a> {
    pub soft: &'a [i8],
    /// The soft bits from one window to the next, and those of each.
    pub stride: usize,
    pub len: usize,
    pub hypotheses: &'a [SyncHypothesis],
    /// For each window and each hypothesis.
    pub outcomes: &'a [Mutex<Outcome>],
    /// The indices of those that are to be filled, and how many of them are taken.
    pub indices: &'a [usize],
    pub taken: AtomicUsize,
}

impl Jobs<'_> {
    /// For one worker, which may draw the addresses `unread` into its cache.
    pub fn feed<'a>(&'a self, rotated: &'a mut Vec<i8>, unread: Range<usize>) -> impl Feed + 'a {
        JobFeed { jobs: self, rotated, unread, lanes: [0; MAX_WIDTH] }
    }
}

struct JobFeed<'a> {
    jobs: &'a Jobs<'a>,
    rotated: &'a mut Vec<i8>,
    unread: Range<usize>,
    lanes: [usize; MAX_WIDTH],
}

impl Feed for JobFeed<'_> {
    fn wanted(&self) -> Emit {
        Emit::Info
    }

    fn is_quantised(&self) -> bool {
        true
    }

    fn waiting(&self) -> usize {
        self.jobs.indices.len().saturating_sub(self.jobs.taken.load(Ordering::Relaxed))
    }

    fn next(&mut self, lane: usize) -> Option<Input<'_>> {
        let Jobs { soft, stride, len, hypotheses, indices, taken, .. } = self.jobs;
        let index = *indices.get(taken.fetch_add(1, Ordering::Relaxed))?;
        self.lanes[lane] = index;
        let window = index / hypotheses.len();
        let hypothesis = hypotheses[index % hypotheses.len()];
        Some(Input::LlrsI8(hypothesis.read(&soft[window * stride..], *len, self.rotated)))
    }

    fn prefetch(&mut self, _frames: usize) -> Prefetch {
        Prefetch::new(0..0, take(&mut self.unread))
    }

    fn deliver(&mut self, lane: usize, report: Report, write: &mut dyn FnMut(Output)) {
        let mut outcome =
            self.jobs.outcomes[self.lanes[lane]].lock().unwrap_or_else(PoisonError::into_inner);
        write(Output::Info(&mut outcome.bits));
        outcome.report = Some(report);
    }
}
