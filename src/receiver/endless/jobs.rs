//! Feeds the workers with windows of the stream, each read in one way.

use crate::exchange::{Emit, Prefetch};
use crate::receiver::{Feed, Input, Output, Report};
use lanefec_kernels::MAX_WIDTH;
use std::mem::take;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

/// One way to read the stream.
#[derive(Clone, Copy)]
pub(super) struct SyncHypothesis {
    /// The soft bits before the first of a period.
    pub offset: usize,
    /// The quarter turns to take out; two invert every bit.
    pub turn: usize,
}

impl SyncHypothesis {
    /// `len` LLRs, from soft bits that start with a symbol. They are copied only if they must be turned.
    fn read<'a>(self, soft: &'a [i8], len: usize, turned: &'a mut Vec<i8>) -> &'a [i8] {
        let (places, sign) = (self.offset..self.offset + len, if self.turn < 2 { 1 } else { -1 });
        turned.clear();
        match self.turn {
            0 => return &soft[places],
            2 => turned.extend(soft[places].iter().map(|value| -value)),
            _ => turned.extend(
                places.map(|place| if place % 2 == 0 { sign } else { -sign } * soft[place ^ 1]),
            ),
        }
        turned
    }
}

/// What one reading of one window gave.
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
    /// For each window and each reading.
    pub outcomes: &'a [Mutex<Outcome>],
    /// The places among those that are to be filled, and how many of them are taken.
    pub places: &'a [usize],
    pub taken: AtomicUsize,
}

impl Jobs<'_> {
    /// For one worker, which may draw the addresses `unread` into its cache.
    pub fn feed<'a>(&'a self, turned: &'a mut Vec<i8>, unread: Range<usize>) -> impl Feed + 'a {
        JobFeed { jobs: self, turned, unread, seats: [0; MAX_WIDTH] }
    }
}

struct JobFeed<'a> {
    jobs: &'a Jobs<'a>,
    turned: &'a mut Vec<i8>,
    unread: Range<usize>,
    seats: [usize; MAX_WIDTH],
}

impl Feed for JobFeed<'_> {
    fn wanted(&self) -> Emit {
        Emit::Info
    }

    fn in_steps(&self) -> bool {
        true
    }

    fn next(&mut self, lane: usize) -> Option<Input<'_>> {
        let Jobs { soft, stride, len, hypotheses, places, taken, .. } = self.jobs;
        let place = *places.get(taken.fetch_add(1, Ordering::Relaxed))?;
        self.seats[lane] = place;
        let (window, hypothesis) = (place / hypotheses.len(), hypotheses[place % hypotheses.len()]);
        Some(Input::LlrsI8(hypothesis.read(&soft[window * stride..], *len, self.turned)))
    }

    fn prefetch(&mut self, _frames: usize) -> Prefetch {
        Prefetch::new(0..0, take(&mut self.unread))
    }

    fn deliver(&mut self, lane: usize, report: Report, write: &mut dyn FnMut(Output)) {
        let mut outcome =
            self.jobs.outcomes[self.seats[lane]].lock().unwrap_or_else(PoisonError::into_inner);
        write(Output::Info(&mut outcome.bits));
        outcome.report = Some(report);
    }
}
