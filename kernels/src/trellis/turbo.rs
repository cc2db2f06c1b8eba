//! Sliding-window max-log-MAP for a turbo code's constituent: a shift register of 4, 8 or 16 states
//! with two outputs, each of which taps the newest and the oldest bit.
//!
//! States `j` and `j + states / 2` both lead to `2j` and `2j + 1`. Two of those four branches have
//! the butterfly's *label* as their outputs, and the other two its complement. The states stay in
//! registers.
//!
//! Branches and states have [costs](crate::costs) of at most 127 LSB, so that two add up without
//! saturation, which leaves the sums a second port on AVX-512. To that end the first output's LLR
//! is limited to 79 LSB and the second's to 48. Every second step, the best state is made zero.

use super::llr_io::{BitRef, ConstituentLlrs, Exchange};
use super::standard_labels::LTE;
use crate::costs::to_llr;
use crate::lanes::{Bytes, Lanes};

/// The length of the sliding window: the steps whose beta is kept at a time.
const WINDOW: usize = 256;
/// The steps by which beta's recursion starts past a window.
const WARM_UP: usize = 48;
/// The largest LLR of each output.
const LIMITS: [i8; 2] = [79, 48];
/// How many steps ahead the interleaved rows are fetched.
const LOOK_AHEAD: usize = 12;

/// The rows of scratch space.
pub const TURBO_ROWS: usize = (16 + 2) * WINDOW;

/// Decodes a terminated constituent. Returns the lanes in which its decisions agree with those of
/// the constituent before it.
///
/// `labels` has the label of each butterfly. Of a step's three bit references, the first (the
/// input's) is not used, and the last is written only if posteriors are.
///
/// # Preconditions
///
/// - There are 2, 4 or 8 labels, and three bit references for each step.
/// - The scratch space has [`TURBO_ROWS`] rows.
#[apply(kernel!)]
pub fn turbo<L: Lanes>(
    lanes: L,
    labels: &[u8],
    bit_refs: &[BitRef],
    beliefs: ConstituentLlrs<'_>,
    scratch: &mut [i8],
) -> u64 {
    debug_assert!(matches!(labels.len(), 2 | 4 | 8));
    debug_assert!(bit_refs.len().is_multiple_of(3));
    debug_assert!(scratch.len() >= TURBO_ROWS * L::WIDTH);
    let mut constituent = Constituent {
        lanes,
        bit_refs: bit_refs.as_chunks().0,
        exchange: Exchange::new(lanes, beliefs),
    };
    let scratch = L::rows_mut(scratch);
    match labels.len() {
        4 if labels == LTE => constituent.run::<8>(&LTE, scratch),
        2 => constituent.run::<4>(labels, scratch),
        4 => constituent.run::<8>(labels, scratch),
        _ => constituent.run::<16>(labels, scratch),
    }
    constituent.exchange.agreeing
}

struct Constituent<'a, L: Lanes> {
    lanes: L,
    bit_refs: &'a [[BitRef; 3]],
    exchange: Exchange<'a, L>,
}

impl<L: Lanes> Constituent<'_, L> {
    #[inline(always)]
    fn run<const STATES: usize>(&mut self, labels: &[u8], scratch: &mut [L::Row]) {
        let lanes = self.lanes;
        let (kept, betas) = scratch.split_at_mut(2 * WINDOW);
        let kept = kept.as_chunks_mut::<2>().0;
        let betas = betas.as_chunks_mut::<STATES>().0;
        let labels = &labels[..STATES / 2];
        let mut alpha = self.states::<STATES>(i8::MAX);
        for first in (0..self.bit_refs.len()).step_by(WINDOW) {
            let bit_refs = &self.bit_refs[first..self.bit_refs.len().min(first + WINDOW)];
            self.backward(labels, first, &mut kept[..bit_refs.len()], betas);
            for (step, (bit_refs, (priors, beta))) in
                bit_refs.iter().zip(kept.iter().zip(&*betas)).enumerate()
            {
                let priors = [lanes.load(&priors[0]), lanes.load(&priors[1])];
                let costs = self.costs(priors);
                let [both_zero, second_one, first_one, both_one] =
                    self.path_costs_by_label(labels, &alpha, beta);
                self.emit(
                    bit_refs[1],
                    priors[0],
                    [[both_zero, second_one], [first_one, both_one]],
                    costs[1],
                );
                if self.exchange.soft {
                    self.emit(
                        bit_refs[2],
                        priors[1],
                        [[both_zero, first_one], [second_one, both_one]],
                        costs[0],
                    );
                }
                let branch_metrics = by_label(costs);
                let old = alpha;
                for j in 0..STATES / 2 {
                    [alpha[2 * j], alpha[2 * j + 1]] =
                        butterfly(&branch_metrics, labels[j], old[j], old[j + STATES / 2]);
                }
                self.normalise(step, &mut alpha);
            }
        }
    }

    /// State costs to start a recursion from: zero for state 0, and `others` for the rest.
    #[inline(always)]
    fn states<const STATES: usize>(&self, others: i8) -> [L::I8; STATES] {
        let mut costs = [self.lanes.splat(others); STATES];
        costs[0] = self.lanes.splat(0);
        costs
    }

    #[inline(always)]
    fn prior(&self, step: usize, output: usize) -> L::I8 {
        let llr = self.exchange.prior(self.bit_refs[step][1 + output]);
        llr.min(self.lanes.splat(LIMITS[output])).max(self.lanes.splat(-LIMITS[output]))
    }

    /// For each output, the costs of a zero and of a one.
    #[inline(always)]
    fn costs(&self, [first, second]: [L::I8; 2]) -> [[L::I8; 2]; 2] {
        let ones = [first.max(self.lanes.splat(0)), second.max(self.lanes.splat(0))];
        [[ones[0] - first, ones[0]], [ones[1] - second, ones[1]]]
    }

    /// Clamps the states' costs to 127, and on every second step first makes the least zero.
    #[inline(always)]
    fn normalise<const STATES: usize>(&self, step: usize, costs: &mut [L::I8; STATES]) {
        if step.is_multiple_of(2) {
            let mut pairs = *costs;
            for half in (0..STATES.ilog2()).rev().map(|level| 1 << level) {
                for state in 0..half {
                    pairs[state] = pairs[state].min_unsigned(pairs[state + half]);
                }
            }
            for cost in &mut *costs {
                *cost = *cost - pairs[0];
            }
        }
        for cost in costs {
            *cost = cost.min_unsigned(self.lanes.splat(i8::MAX));
        }
    }

    /// The backward recursion of one window: keeps the priors of the steps from `first` on, and
    /// beta after each.
    #[inline(always)]
    fn backward<const STATES: usize>(
        &self,
        labels: &[u8],
        first: usize,
        kept: &mut [[L::Row; 2]],
        betas: &mut [[L::Row; STATES]],
    ) {
        let start = self.bit_refs.len().min(first + kept.len() + WARM_UP);
        let mut after =
            self.states::<STATES>(if start == self.bit_refs.len() { i8::MAX } else { 0 });
        for step in (first..start).rev() {
            if let Some(upcoming) = self.bit_refs.get(step.wrapping_sub(LOOK_AHEAD)) {
                self.exchange.prefetch(upcoming[1]);
                self.exchange.prefetch(upcoming[2]);
            }
            let priors = [self.prior(step, 0), self.prior(step, 1)];
            if let Some(kept) = kept.get_mut(step - first) {
                priors[0].store(&mut kept[0]);
                priors[1].store(&mut kept[1]);
                for (cost, stored) in after.iter().zip(&mut betas[step - first]) {
                    cost.store(stored);
                }
            }
            let branch_metrics = by_label(self.costs(priors));
            let old = after;
            for j in 0..STATES / 2 {
                [after[j], after[j + STATES / 2]] =
                    butterfly(&branch_metrics, labels[j], old[2 * j], old[2 * j + 1]);
            }
            self.normalise(step, &mut after);
        }
    }

    /// For each label, the best path through a branch that has it, without that branch's own cost.
    #[inline(always)]
    fn path_costs_by_label<const STATES: usize>(
        &self,
        labels: &[u8],
        alpha: &[L::I8; STATES],
        beta: &[L::Row; STATES],
    ) -> [L::I8; 4] {
        let mut totals = [self.lanes.splat(-1); 4];
        for j in 0..STATES / 2 {
            let label = usize::from(labels[j] & 3);
            let lower = alpha[j];
            let upper = alpha[j + STATES / 2];
            let (even, odd) = (self.lanes.load(&beta[2 * j]), self.lanes.load(&beta[2 * j + 1]));
            totals[label] = totals[label].min_unsigned((lower + even).min_unsigned(upper + odd));
            totals[label ^ 3] =
                totals[label ^ 3].min_unsigned((upper + even).min_unsigned(lower + odd));
        }
        totals
    }

    /// Stores one output's LLRs. `totals` are indexed by the value of this output and then by that
    /// of the other, whose costs are `other`.
    #[inline(always)]
    fn emit(&mut self, bit_ref: BitRef, prior: L::I8, totals: [[L::I8; 2]; 2], other: [L::I8; 2]) {
        let mut best = other;
        for (best, totals) in best.iter_mut().zip(totals) {
            *best = totals[0]
                .saturating_add_unsigned(other[0])
                .min_unsigned(totals[1].saturating_add_unsigned(other[1]));
        }
        let extrinsic = to_llr(self.lanes, best, i8::MAX);
        self.exchange.emit(bit_ref, prior.saturating_add(extrinsic), extrinsic);
    }
}

/// The branch metric of each label, from the costs of its two bits.
#[inline(always)]
fn by_label<B: Bytes>([first, second]: [[B; 2]; 2]) -> [B; 4] {
    [first[0] + second[0], first[0] + second[1], first[1] + second[0], first[1] + second[1]]
}

/// Add-compare-select: the two states on one side of a butterfly, from those on the other.
#[inline(always)]
fn butterfly<B: Bytes>(costs: &[B; 4], label: u8, first: B, second: B) -> [B; 2] {
    let straight = costs[usize::from(label & 3)];
    let crossed = costs[usize::from(!label & 3)];
    [
        (first + straight).min_unsigned(second + crossed),
        (first + crossed).min_unsigned(second + straight),
    ]
}
