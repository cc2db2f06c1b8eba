//! The sliding-window BCJR algorithm on any trellis, as log-MAP or max-log-MAP.
//!
//! With `+` the maximum or max*, `gamma` a branch's metric and `s'` the state after it:
//!
//! ```text
//! beta(s)    = the + over the branches from s of    gamma + beta'(s')
//! alpha'(s') = the + over the branches into s' of   alpha(s) + gamma
//! LLR        = the + of alpha(s) + gamma + beta'(s') over the branches with a zero,
//!              less that over those with a one
//! ```
//!
//! Beta is kept for [`WINDOW`] steps at a time. Each window's recursion warms up from equal
//! metrics, some way past its end.

use super::llr_io::BitRef;
use super::recursions::{Bcjr, ConstituentPass, Recursions, Start, WINDOW};
use crate::formats::Q15;
use crate::lanes::{Bytes, I16s, Lanes, StoredI16s};
use crate::log_domain::IMPOSSIBLE;

/// The Jacobian correction `ln(1 + exp(-d))` for each whole LSB of distance `d`, with 2 fractional
/// bits.
const CORRECTIONS: [i8; 16] = {
    let mut table = [0; 16];
    let mut distance = 0;
    // `exp(-1 / 24)`, the odds that a quarter of an LSB stands for.
    let quarter = 1. - 1. / 24. + 1. / 1152. - 1. / 82944.;
    let mut odds: f64 = quarter * (1. + quarter) / 2.;
    while distance < 15 {
        // Two terms of the series of atanh.
        let ratio = odds / (2. + odds);
        table[distance] = (48. * (ratio + ratio * ratio * ratio / 3.) + 0.5) as i8;
        odds = odds * quarter * quarter * quarter * quarter;
        distance += 1;
    }
    table
};

/// Replaces the constituent's LLRs. Returns the lanes in which its decisions agree with those of
/// the constituent before it.
///
/// # Preconditions
///
/// - The pass is as its types state, and the scratch space has
///   [`scratch_rows`](super::scratch_rows) rows.
#[apply(kernel!)]
pub fn forward_backward<L: Lanes>(
    lanes: L,
    pass: ConstituentPass<'_>,
    algorithm: Bcjr,
    scratch: &mut [i8],
) -> u64 {
    let (mut recursions, rest) = Recursions::new(lanes, pass, algorithm, scratch);
    let states = recursions.trellis.ends.len();
    let steps = recursions.steps();
    let (mut alpha, rest) = rest.split_at_mut(states);
    let (mut spare, betas) = rest.split_at_mut(states);
    recursions.begin(Start::FrameEnd, alpha);
    for first in (0..steps).step_by(WINDOW) {
        let end = steps.min(first + WINDOW);
        recursions.backward(first, end, betas, spare);
        for (step, beta) in (first..end).zip(betas.chunks(states)) {
            recursions.forward(step, alpha, beta, spare);
            core::mem::swap(&mut alpha, &mut spare);
        }
    }
    recursions.exchange.agreeing
}

/// The steps by which beta's recursion starts past a window.
#[inline(always)]
fn warm_up(states: usize) -> usize {
    48 + 12 * states.ilog2() as usize
}

/// `ln(exp(a) + exp(b))` within 0.08 nat, for weights in quarters of an LLR's LSB.
#[inline(always)]
pub(crate) fn table_max_star<L: Lanes>(lanes: L, a: L::I16, b: L::I16) -> L::I16 {
    let high = a.max(b);
    let distance = (high - a.min(b)).min_unsigned(lanes.splat_i16(60)).shift_right(2);
    high.saturating_add(lanes.splat(0).join(distance.narrow().look_up(&CORRECTIONS)))
}

impl<L: Lanes> Recursions<'_, L> {
    /// The maximum, or max*.
    #[inline(always)]
    fn plus(&self, a: L::I16, b: L::I16) -> L::I16 {
        match self.algorithm {
            Bcjr::MaxLogMap => a.max(b),
            Bcjr::LogMap => table_max_star(self.lanes, a, b),
        }
    }

    /// The backward recursion of one window: leaves in `betas` the state metrics after each step
    /// from `first` up to `end`.
    #[inline(always)]
    fn backward(
        &mut self,
        first: usize,
        end: usize,
        betas: &mut [StoredI16s<L>],
        spare: &mut [StoredI16s<L>],
    ) {
        let states = spare.len();
        let start = self.steps().min(end + warm_up(states));
        let from = if start == self.steps() { Start::FrameEnd } else { Start::WarmUp };
        self.begin(from, &mut betas[(end - first - 1) * states..][..states]);
        for step in (first + 1..start).rev() {
            self.compute_branch_metrics(step);
            let after = &betas[(step.min(end - 1) - first) * states..][..states];
            for (state, before) in spare.iter_mut().enumerate() {
                let mut sum = self.lanes.splat_fixed(IMPOSSIBLE);
                for branch in state * self.inputs()..(state + 1) * self.inputs() {
                    let onward = self.lanes.load_i16s(&after[self.trellis.next[branch] as usize]);
                    sum = self.plus(sum, onward.saturating_add(self.branch_metric(branch)));
                }
                sum.store(before);
            }
            self.normalise(spare);
            betas[(step.min(end) - first - 1) * states..][..states].copy_from_slice(spare);
        }
    }

    /// One step of the forward recursion, and that step's LLRs.
    #[inline(always)]
    fn forward(
        &mut self,
        step: usize,
        before: &[StoredI16s<L>],
        beta: &[StoredI16s<L>],
        after: &mut [StoredI16s<L>],
    ) {
        let lanes = self.lanes;
        let inputs = self.inputs();
        let totals = core::mem::take(&mut self.totals);
        self.compute_branch_metrics(step);
        self.rule_out(after);
        self.rule_out(totals);
        for (state, alpha) in before.iter().enumerate() {
            for branch in state * inputs..(state + 1) * inputs {
                let next = self.trellis.next[branch] as usize;
                let sum = lanes.load_i16s(alpha).saturating_add(self.branch_metric(branch));
                self.plus(lanes.load_i16s(&after[next]), sum).store(&mut after[next]);
                let total = &mut totals[usize::from(self.trellis.classes[branch])];
                self.plus(lanes.load_i16s(total), sum.saturating_add(lanes.load_i16s(&beta[next])))
                    .store(total);
            }
        }
        self.normalise(after);
        self.totals = totals;
        self.emit(step);
    }

    #[inline(always)]
    fn emit(&mut self, step: usize) {
        let lanes = self.lanes;
        let width = self.trellis.width;
        for (bit, &bit_ref) in self.bit_refs[step * width..][..width]
            .iter()
            .rev()
            .enumerate()
            .filter(|pair| *pair.1 != BitRef::NONE)
        {
            let mut sums = [lanes.splat_fixed(IMPOSSIBLE); 2];
            for (total, pattern) in self.totals.iter().zip(self.trellis.patterns) {
                let sum = &mut sums[usize::from(pattern >> bit & 1)];
                *sum = self.plus(*sum, lanes.load_i16s(total));
            }
            let posterior = sums[0]
                .saturating_sub(sums[1])
                .mul_q15(lanes.splat_fixed(const { Q15::lit("0.25") }));
            self.exchange.emit(
                bit_ref,
                posterior.narrow(),
                (posterior - self.priors[bit]).narrow(),
            );
        }
    }
}
