//! Both algorithms on any trellis.
//!
//! With `+` the maximum or max*, `w` a branch's weight and `s'` the state after it:
//!
//! ```text
//! backward(s) = the + over the branches from s of    w + backward'(s')
//! forward'(s') = the + over the branches into s' of  forward(s) + w
//! LLR = the + of forward(s) + w + backward'(s') over the branches with a zero, less that with a one
//! ```
//!
//! The backward weights are kept for [`SPAN`] steps at a time. Each span's recursion starts some way
//! past its end, from equal weights.

use super::window::{Tree, Window};
use super::wires::{Beliefs, Exchange, Wire};
use crate::lanes::{Bytes, Lanes, Stored, Words};
use crate::log_domain::IMPOSSIBLE;
use bytemuck::cast_slice_mut;

const SPAN: usize = 256;
/// The most wires of a step.
const MAX_WIRES: usize = 8;

/// `ln(1 + exp(-d))` for each step of distance `d`, in quarters of a step.
const CORRECTIONS: [i8; 16] = {
    let (mut table, mut steps) = ([0; 16], 0);
    // `exp(-1 / 24)`, the chance of one quarter step.
    let quarter = 1. - 1. / 24. + 1. / 1152. - 1. / 82944.;
    let mut odds: f64 = quarter * (1. + quarter) / 2.;
    while steps < 15 {
        // Two terms of the series of atanh.
        let ratio = odds / (2. + odds);
        table[steps] = (48. * (ratio + ratio * ratio * ratio / 3.) + 0.5) as i8;
        (odds, steps) = (odds * quarter * quarter * quarter * quarter, steps + 1);
    }
    table
};

/// One section of a trellis. The branch from state `s` with input `x` has the number `s * inputs + x`.
#[derive(Clone, Copy, Debug)]
pub struct Trellis<'a> {
    /// For each state, whether a frame may start and end in it.
    pub ends: &'a [bool],
    /// For each branch, the state after it.
    pub next: &'a [u32],
    /// For each branch, its place in `patterns`.
    pub classes: &'a [u8],
    /// The bits that a branch may put on a step's wires, the first on top.
    pub patterns: &'a [u8],
    /// The wires of a step.
    pub width: usize,
}

/// One stage's pass.
#[derive(Debug)]
pub struct Pass<'a> {
    /// The stage's machine.
    pub trellis: Trellis<'a>,
    /// Step by step.
    pub wires: &'a [Wire],
    /// The LLRs.
    pub beliefs: Beliefs<'a>,
    /// The samples, if the stage detects.
    pub window: Option<Window<'a>>,
}

/// The rows of scratch space for either algorithm.
pub fn scratch_rows(trellis: Trellis<'_>) -> usize {
    2 * (3 * trellis.next.len() + 2 * trellis.patterns.len() + (SPAN + 2) * trellis.ends.len())
}

/// The words of history for the Viterbi algorithm.
pub fn viterbi_words(trellis: Trellis<'_>, steps: usize) -> usize {
    trellis.next.len() * steps + 2 * trellis.ends.len()
}

kernel! {
    /// Replaces the stage's LLRs, by max* if `exact` and otherwise by max-log. Returns the lanes in
    /// which it agrees with the stage before it.
    pub fn forward_backward<L>(lanes, pass: Pass<'_>, exact: bool, scratch: &mut [i8]) -> u64 {
        let (mut walk, rest) = Walk::new(lanes, pass, exact, scratch);
        let (states, steps) = (walk.trellis.ends.len(), walk.steps());
        let (mut past, rest) = rest.split_at_mut(states);
        let (mut spare, futures) = rest.split_at_mut(states);
        walk.begin(true, past);
        for first in (0..steps).step_by(SPAN) {
            let end = steps.min(first + SPAN);
            walk.look_ahead(first, end, futures, spare);
            for (step, future) in (first..end).zip(futures.chunks(states)) {
                walk.forward(step, past, future, spare);
                core::mem::swap(&mut past, &mut spare);
            }
        }
        walk.exchange.agreeing
    }
}

kernel! {
    /// Finds the best path, and writes its decisions. The planes are left as they are.
    pub fn viterbi<L>(lanes, pass: Pass<'_>, history: &mut [u64], scratch: &mut [i8]) {
        let (mut walk, rest) = Walk::new(lanes, pass, false, scratch);
        let (trellis, states) = (walk.trellis, walk.trellis.ends.len());
        let (mut past, rest) = rest.split_at_mut(states);
        let mut spare = &mut rest[..states];
        let (here, history) = history.split_at_mut(2 * states);
        walk.begin(true, past);
        for (step, improved) in history.chunks_mut(trellis.next.len()).enumerate() {
            walk.select(step, past, spare, improved);
            core::mem::swap(&mut past, &mut spare);
        }
        best_end(lanes, trellis.ends, past, &mut here[..states]);
        trace_back(trellis, walk.wires, history, here, walk.exchange.ones);
    }
}

struct Walk<'a, L: Lanes> {
    lanes: L,
    exact: bool,
    trellis: Trellis<'a>,
    wires: &'a [Wire],
    exchange: Exchange<'a, L>,
    tree: Option<Tree<'a, L>>,
    /// Of the present step: for each wire in steps, for each pattern, and for each branch.
    priors: [L::I16; MAX_WIRES],
    by_pattern: &'a mut [Stored<L>],
    weights: &'a mut [Stored<L>],
    /// For each pattern, the weight of all the paths that have it.
    totals: &'a mut [Stored<L>],
}

impl<'a, L: Lanes> Walk<'a, L> {
    /// Also returns the rest of the scratch space.
    #[inline(always)]
    fn new(
        lanes: L,
        pass: Pass<'a>,
        exact: bool,
        scratch: &'a mut [i8],
    ) -> (Self, &'a mut [Stored<L>]) {
        let Pass { trellis, wires, beliefs, window } = pass;
        let (nodes, rest) = cast_slice_mut(scratch).split_at_mut(2 * trellis.next.len());
        let (weights, rest) = rest.split_at_mut(trellis.next.len());
        let (by_pattern, rest) = rest.split_at_mut(trellis.patterns.len());
        let (totals, rest) = rest.split_at_mut(trellis.patterns.len());
        let mut tree = None;
        if let Some(window) = window {
            tree = Some(Tree::new(lanes, window, nodes.as_chunks_mut().0));
        }
        let (exchange, priors) = (Exchange::new(lanes, beliefs), [lanes.splat_word(0); MAX_WIRES]);
        (
            Self {
                lanes,
                exact,
                trellis,
                wires,
                exchange,
                tree,
                priors,
                by_pattern,
                weights,
                totals,
            },
            rest,
        )
    }

    #[inline(always)]
    fn steps(&self) -> usize {
        self.wires.len() / self.trellis.width
    }

    #[inline(always)]
    fn inputs(&self) -> usize {
        self.trellis.next.len() / self.trellis.ends.len()
    }

    /// The maximum, or max* within 0.08 nat.
    #[inline(always)]
    fn plus(&self, a: L::I16, b: L::I16) -> L::I16 {
        let (lanes, high) = (self.lanes, a.max(b));
        if !self.exact {
            return high;
        }
        let distance = (high - a.min(b)).min_unsigned(lanes.splat_word(60)).shift_right(2);
        high.saturating_add(lanes.splat(0).join(distance.narrow().look_up(&CORRECTIONS)))
    }

    /// The weights at a frame's end, or else equal ones.
    #[inline(always)]
    fn begin(&self, at_end: bool, weights: &mut [Stored<L>]) {
        for (weight, &allowed) in weights.iter_mut().zip(self.trellis.ends) {
            self.lanes
                .splat_word(if allowed || !at_end { 0 } else { IMPOSSIBLE / 2 })
                .store(weight);
        }
    }

    #[inline(always)]
    fn rule_out(&self, weights: &mut [Stored<L>]) {
        for weight in weights {
            self.lanes.splat_word(IMPOSSIBLE).store(weight);
        }
    }

    #[inline(always)]
    fn normalise(&self, weights: &mut [Stored<L>]) {
        let (lanes, mut best) = (self.lanes, self.lanes.splat_word(i16::MIN));
        for weight in &*weights {
            best = best.max(lanes.load_words(weight));
        }
        for weight in weights {
            lanes.load_words(weight).saturating_sub(best).store(weight);
        }
    }

    #[inline(always)]
    fn weigh(&mut self, step: usize) {
        let (lanes, width) = (self.lanes, self.trellis.width);
        for (prior, &wire) in
            self.priors.iter_mut().zip(self.wires[step * width..][..width].iter().rev())
        {
            *prior = lanes.widen(self.exchange.prior(wire)).shift_right(8);
        }
        for (weight, &pattern) in self.by_pattern.iter_mut().zip(self.trellis.patterns) {
            let mut sum = lanes.splat_word(0);
            for bit in crate::members(pattern.into()) {
                sum = sum - self.priors[bit];
            }
            sum.shift_left(2).store(weight);
        }
        if let Some(tree) = &mut self.tree {
            for (weight, &class) in self.weights.iter_mut().zip(self.trellis.classes) {
                *weight = self.by_pattern[usize::from(class)];
            }
            tree.weigh(step, self.exchange.posterior, self.weights);
        }
    }

    #[inline(always)]
    fn weight(&self, branch: usize) -> L::I16 {
        self.lanes.load_words(match self.tree {
            Some(_) => &self.weights[branch],
            None => &self.by_pattern[usize::from(self.trellis.classes[branch])],
        })
    }

    /// Leaves in `futures` the backward weights after each step from `first` up to `end`.
    #[inline(always)]
    fn look_ahead(
        &mut self,
        first: usize,
        end: usize,
        futures: &mut [Stored<L>],
        spare: &mut [Stored<L>],
    ) {
        let states = spare.len();
        let start = self.steps().min(end + 48 + 12 * states.ilog2() as usize);
        self.begin(start == self.steps(), &mut futures[(end - first - 1) * states..][..states]);
        for step in (first + 1..start).rev() {
            self.weigh(step);
            let after = &futures[(step.min(end - 1) - first) * states..][..states];
            for (state, before) in spare.iter_mut().enumerate() {
                let mut sum = self.lanes.splat_word(IMPOSSIBLE);
                for branch in state * self.inputs()..(state + 1) * self.inputs() {
                    let onward = self.lanes.load_words(&after[self.trellis.next[branch] as usize]);
                    sum = self.plus(sum, onward.saturating_add(self.weight(branch)));
                }
                sum.store(before);
            }
            self.normalise(spare);
            futures[(step.min(end) - first - 1) * states..][..states].copy_from_slice(spare);
        }
    }

    /// One step of the forward recursion, and that step's LLRs.
    #[inline(always)]
    fn forward(
        &mut self,
        step: usize,
        before: &[Stored<L>],
        future: &[Stored<L>],
        after: &mut [Stored<L>],
    ) {
        let (lanes, inputs, totals) =
            (self.lanes, self.inputs(), core::mem::take(&mut self.totals));
        self.weigh(step);
        self.rule_out(after);
        self.rule_out(totals);
        for (state, past) in before.iter().enumerate() {
            for branch in state * inputs..(state + 1) * inputs {
                let (next, sum) = (
                    self.trellis.next[branch] as usize,
                    lanes.load_words(past).saturating_add(self.weight(branch)),
                );
                self.plus(lanes.load_words(&after[next]), sum).store(&mut after[next]);
                let total = &mut totals[usize::from(self.trellis.classes[branch])];
                self.plus(
                    lanes.load_words(total),
                    sum.saturating_add(lanes.load_words(&future[next])),
                )
                .store(total);
            }
        }
        self.normalise(after);
        self.totals = totals;
        self.emit(step);
    }

    #[inline(always)]
    fn emit(&mut self, step: usize) {
        let (lanes, width) = (self.lanes, self.trellis.width);
        for (bit, &wire) in self.wires[step * width..][..width]
            .iter()
            .rev()
            .enumerate()
            .filter(|pair| *pair.1 != Wire::NONE)
        {
            let mut sums = [lanes.splat_word(IMPOSSIBLE); 2];
            for (total, pattern) in self.totals.iter().zip(self.trellis.patterns) {
                let sum = &mut sums[usize::from(pattern >> bit & 1)];
                *sum = self.plus(*sum, lanes.load_words(total));
            }
            let posterior = sums[0].saturating_sub(sums[1]).mul_q15(lanes.splat_word(8192));
            self.exchange.emit(wire, posterior.narrow(), (posterior - self.priors[bit]).narrow());
        }
    }

    /// One step of the Viterbi algorithm. It notes where each branch beat those before it.
    #[inline(always)]
    fn select(
        &mut self,
        step: usize,
        before: &[Stored<L>],
        after: &mut [Stored<L>],
        improved: &mut [u64],
    ) {
        let (lanes, inputs) = (self.lanes, self.inputs());
        self.weigh(step);
        self.rule_out(after);
        for (state, past) in before.iter().enumerate() {
            for branch in state * inputs..(state + 1) * inputs {
                let best = &mut after[self.trellis.next[branch] as usize];
                let sum = lanes.load_words(past).saturating_add(self.weight(branch));
                improved[branch] = sum.greater(lanes.load_words(best)).narrow().negatives();
                sum.max(lanes.load_words(best)).store(best);
            }
        }
        self.normalise(after);
    }
}

/// For each state, the lanes whose best path ends there.
#[inline(always)]
fn best_end<L: Lanes>(lanes: L, ends: &[bool], weights: &[Stored<L>], here: &mut [u64]) {
    let (mut best, mut taken) = (lanes.splat_word(i16::MIN), 0);
    for ((weight, &allowed), improved) in weights.iter().zip(ends).zip(&mut *here) {
        let weight = if allowed { lanes.load_words(weight) } else { best };
        (*improved, best) = (weight.greater(best).narrow().negatives(), best.max(weight));
    }
    for set in here.iter_mut().rev() {
        (*set, taken) = (*set & !taken, taken | *set);
    }
}

/// A state's survivor is the last branch that improved on it. `sets` starts with the lanes in each
/// last state, and has as much room again.
fn trace_back(
    trellis: Trellis<'_>,
    wires: &[Wire],
    history: &[u64],
    sets: &mut [u64],
    ones: &mut [u64],
) {
    let (mut after, mut before) = sets.split_at_mut(trellis.ends.len());
    let shift = (trellis.next.len() / after.len()).ilog2();
    for (improved, wires) in
        history.chunks(trellis.next.len()).zip(wires.chunks(trellis.width)).rev()
    {
        let mut bits = [0; MAX_WIRES];
        before.fill(0);
        for (branch, (&improved, &next)) in improved.iter().zip(trellis.next).enumerate().rev() {
            if let taken @ 1.. = after[next as usize] & improved {
                after[next as usize] ^= taken;
                before[branch >> shift] |= taken;
                crate::members(trellis.patterns[usize::from(trellis.classes[branch])].into())
                    .for_each(|bit| bits[bit] |= taken);
            }
        }
        for (wire, word) in wires.iter().rev().zip(bits) {
            wire.row().into_iter().for_each(|row| ones[row] = word);
        }
        core::mem::swap(&mut after, &mut before);
    }
}
