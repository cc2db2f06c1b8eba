//! Hands frame numbers to the threads, and counts their results in order.

use super::rates::{ErrorRates, Outcome};
use super::source::Source;
use crate::exchange::Emit;
use crate::receiver::{Feed, Input, Output, Report};
use lanefec_kernels::MAX_WIDTH;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub frames: u64,
    pub errors: u64,
}

impl Limits {
    pub fn reached(self, rates: &ErrorRates) -> bool {
        rates.frames >= self.frames || rates.frame_errors >= self.errors
    }
}

/// The state that the threads of a run share.
pub(super) struct Ledger {
    pub rates: ErrorRates,
    limits: Limits,
    /// The frames that a thread takes at a time.
    share: u64,
    /// The frames that were handed out and are not yet counted, from number `rates.frames` on.
    pending: VecDeque<Option<Outcome>>,
}

impl Ledger {
    pub fn new(rates: ErrorRates, limits: Limits, share: u64) -> Self {
        Self { rates, limits, share, pending: VecDeque::new() }
    }

    fn record(&mut self, number: u64, outcome: Outcome) {
        self.pending[(number - self.rates.frames) as usize] = Some(outcome);
        while self.rates.frame_errors < self.limits.errors
            && let Some(&Some(next)) = self.pending.front()
        {
            self.pending.pop_front();
            self.rates.count(next);
        }
    }

    /// The next frames to decode; none once enough are under way.
    fn hand_out(&mut self) -> Range<u64> {
        let start = self.rates.frames + self.pending.len() as u64;
        let wanted = if self.rates.frame_errors < self.limits.errors { self.share } else { 0 };
        let count = wanted.min(self.limits.frames - start);
        self.pending.extend((0..count).map(|_| None));
        start..start + count
    }
}

/// One thread's feed. It settles with the ledger once a share, so that threads rarely wait.
pub(super) struct Trial<'a> {
    source: Source,
    ledger: &'a Mutex<Ledger>,
    progress: &'a dyn Fn(&ErrorRates) -> bool,
    to_do: Range<u64>,
    done: Vec<(u64, Outcome)>,
    /// The number and the information bits of the frame in each lane.
    in_flight: Vec<(u64, Vec<u8>)>,
    decoded: Vec<u8>,
}

impl<'a> Trial<'a> {
    pub fn new(
        source: Source,
        ledger: &'a Mutex<Ledger>,
        progress: &'a dyn Fn(&ErrorRates) -> bool,
    ) -> Self {
        let decoded = vec![0; source.info_len()];
        let in_flight = vec![(0, decoded.clone()); MAX_WIDTH];
        Self { source, ledger, progress, to_do: 0..0, done: Vec::new(), in_flight, decoded }
    }

    /// Reports the finished frames and asks for more. A worker stops only after asking in vain with
    /// all its lanes empty, so no result stays behind.
    fn settle(&mut self) {
        let mut ledger = self.ledger.lock().unwrap_or_else(PoisonError::into_inner);
        for (number, outcome) in self.done.drain(..) {
            ledger.record(number, outcome);
        }
        if !(self.progress)(&ledger.rates) {
            ledger.limits.errors = 0;
        }
        self.to_do = ledger.hand_out();
    }
}

impl Feed for Trial<'_> {
    fn wanted(&self) -> Emit {
        Emit::Info
    }

    fn next(&mut self, lane: usize) -> Option<Input<'_>> {
        if self.to_do.is_empty() {
            self.settle();
        }
        let (number, info) = &mut self.in_flight[lane];
        *number = self.to_do.next()?;
        Some(Input::Samples(self.source.frame(*number, info)))
    }

    fn deliver(&mut self, lane: usize, report: Report, write: &mut dyn FnMut(Output)) {
        write(Output::Info(&mut self.decoded));
        let (number, sent) = &self.in_flight[lane];
        self.done.push((*number, Outcome::new(sent, &self.decoded, report)));
    }
}
