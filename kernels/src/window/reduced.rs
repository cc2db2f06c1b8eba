//! Reduced-complexity marginalisation of a window's factor.
//!
//! The message to a target sums over the few least reliable other symbols, and replaces the rest by
//! their means. For a reliable symbol that is its hard decision, as in the paper. It is also the
//! start-up rule: at first every mean but a pilot's is zero, where a decision would be arbitrary.
//! Means and reliabilities come from a symbol's whole belief, this factor's message included.
//!
//! The state is taken as linear in each symbol. For the Wiener metric that means keeping the losses
//! found along the means.

use super::{StoredHypothesis, load};
use crate::complex::Complex;
use crate::formats::Q15;
use crate::lanes::{I16s, Lanes};
use crate::log_domain::{IMPOSSIBLE, exp_q11, max_star};
use crate::metric::{Branch, MAX_MEMORY, Metric};
use crate::symbol_graph::SymbolGraph;
use crate::symbols::MAX_POINTS;

/// The most symbols that a message sums over.
pub const MAX_SUMMED: usize = 4;

/// For one label of one symbol: what it changes in the state, and its input.
type Choice<L> = StoredHypothesis<L>;

/// The tables of [`Choice`]s, each with one for every label, that a window needs.
pub(super) fn tables(memory: usize) -> usize {
    memory + 1 + 2 * MAX_SUMMED + 1
}

struct ReducedFactor<'a, L: Lanes> {
    lanes: L,
    metric: &'a Metric<'a, L>,
    order: usize,
    /// The table of each symbol of the window, by lag.
    by_lag: &'a mut [Choice<L>],
    /// The tables of the least reliable symbols, by rank.
    weakest: &'a mut [Choice<L>],
    /// The tables of the symbols that the present message sums over.
    others: &'a mut [Choice<L>],
    /// By lag: a symbol's mean term, and the share of it that reaches the newest, in Q15.
    means: [(Complex<L::I16>, L::I16); MAX_MEMORY + 1],
    /// The sort keys of the least reliable symbols: `64 * margin + lag`. One more are kept than are
    /// summed, since one may be the target.
    keys: [L::I16; MAX_SUMMED + 1],
    /// For each of `others`, the lanes in which it is the newest symbol.
    is_newest: [L::I16; MAX_SUMMED],
    /// The newest symbol with each label, and at its mean.
    branches: [Branch<L::I16>; MAX_POINTS],
    mean_branch: Branch<L::I16>,
    /// The state along the means.
    state: Complex<L::I16>,
}

#[inline(always)]
pub(super) fn run<L: Lanes>(
    graph: &mut SymbolGraph<'_, L>,
    metric: &Metric<'_, L>,
    memory: usize,
    summed: usize,
    scratch: &mut [Choice<L>],
) {
    let lanes = graph.symbols.lanes;
    let data_indices = graph.symbols.data_indices;
    let order = graph.symbols.order();
    let mut window = ReducedFactor::new(lanes, metric, order, scratch);
    let mut buffer = [lanes.splat_i16(0); MAX_POINTS];
    for newest in 0..data_indices.len() {
        let earlier = memory.min(newest);
        let targets = (0..=earlier).filter(|lag| data_indices[newest - lag].is_some());
        let summed = summed.min(targets.clone().count().saturating_sub(1));
        window.keys.fill(lanes.splat_i16(i16::MAX));
        for lag in 0..=earlier {
            window.rank_symbol(
                lag,
                graph.symbols.sample(newest - lag),
                graph.belief(newest - lag, &mut buffer),
                summed,
            );
        }
        window.accumulate(earlier);
        for lag in targets.clone() {
            window.tabulate(
                lag,
                graph.symbols.sample(newest - lag),
                graph.input(newest - lag, lag, &mut buffer),
                summed,
            );
        }
        for lag in targets {
            window.message(lag, summed, &mut buffer[..order]);
            graph.send(newest - lag, lag, &mut buffer[..order]);
        }
    }
}

impl<'a, L: Lanes> ReducedFactor<'a, L> {
    #[inline(always)]
    fn new(
        lanes: L,
        metric: &'a Metric<'a, L>,
        order: usize,
        scratch: &'a mut [Choice<L>],
    ) -> Self {
        let (others, rest) = scratch.split_at_mut(MAX_SUMMED * order);
        let (weakest, by_lag) = rest.split_at_mut((MAX_SUMMED + 1) * order);
        let zero = lanes.splat_i16(0);
        let branch = Branch::zero(lanes);
        Self {
            lanes,
            metric,
            order,
            by_lag,
            weakest,
            others,
            means: [(metric.start(), zero); MAX_MEMORY + 1],
            keys: [zero; MAX_SUMMED + 1],
            is_newest: [zero; MAX_SUMMED],
            branches: [branch; MAX_POINTS],
            mean_branch: branch,
            state: metric.start(),
        }
    }

    /// `exp(metric)`, in a unit in which those of all labels add up within 16 bits.
    #[inline(always)]
    fn weight(&self, metric: L::I16) -> L::I16 {
        let weight = exp_q11(self.lanes, metric);
        if self.order > 16 { weight.shift_right(1) } else { weight }
    }

    /// Finds a symbol's mean from its belief, and ranks it by the lead of its best label.
    #[inline(always)]
    fn rank_symbol(
        &mut self,
        lag: usize,
        sample: Complex<L::I16>,
        belief: &[L::I16],
        summed: usize,
    ) {
        let lanes = self.lanes;
        let metric = self.metric;
        let zero = self.lanes.splat_i16(0);
        let mut total = zero;
        let mut best = lanes.splat_fixed(IMPOSSIBLE);
        let mut second = lanes.splat_fixed(IMPOSSIBLE);
        for &own in belief {
            total = total.saturating_add(self.weight(own));
            second = second.max(best.min(own));
            best = best.max(own);
        }
        let mut factor = metric.start();
        let mut branch = Branch::zero(lanes);
        for (label, &own) in belief.iter().enumerate() {
            let probability = self.weight(own).fraction(total);
            if lag == 0 {
                self.branches[label] = metric.branch(sample, label);
                branch = branch.plus_share(self.branches[label], probability);
            } else {
                factor = factor + metric.factor(label).mul_q15(probability);
            }
        }
        if lag == 0 {
            self.mean_branch = branch;
        }
        self.means[lag] = (metric.term(lag, sample, factor), lanes.splat_fixed(Q15::MAX));
        if belief.len() > 1 {
            let mut key = (best - second).min(lanes.splat_i16(511)).shift_left(6)
                + lanes.splat_i16(lag as i16);
            for held in &mut self.keys[..=summed] {
                (*held, key) = (held.min(key), held.max(key));
            }
        }
    }

    /// Finds the state along the means, and how much of each symbol it retains.
    #[inline(always)]
    fn accumulate(&mut self, earlier: usize) {
        let whole = self.lanes.splat_fixed(Q15::MAX);
        self.state = self.metric.start();
        for (term, retained) in self.means[1..=earlier].iter_mut().rev() {
            self.state = self.state.saturating_add(*term);
            if let Some(loss) = self.metric.loss(self.state) {
                *retained = whole - loss;
                self.state = self.state.mul_q15(*retained);
            }
        }
        let mut so_far = whole;
        for (_, retained) in &mut self.means[..=earlier] {
            so_far = so_far - so_far.mul_q15(whole - *retained);
            *retained = so_far;
        }
    }

    /// Completes a data symbol's table, and copies it into the lanes where it is among the weakest.
    #[inline(always)]
    fn tabulate(&mut self, lag: usize, sample: Complex<L::I16>, input: &[L::I16], summed: usize) {
        let lanes = self.lanes;
        let metric = self.metric;
        let (mean, retained) = self.means[lag];
        let table = &mut self.by_lag[lag * self.order..][..self.order];
        for (label, [re, im, own]) in table.iter_mut().enumerate() {
            let term = if lag == 0 { mean } else { metric.term(lag, sample, metric.factor(label)) };
            let change = term.saturating_sub(mean).mul_q15(retained);
            change.re.store(re);
            change.im.store(im);
            input[label].store(own);
        }
        let ranks = if summed == 0 { 0 } else { summed + 1 };
        for (&key, weak) in self.keys[..ranks].iter().zip(self.weakest.chunks_mut(self.order)) {
            blend(lanes, has_lag(lanes, key, lag), table, weak);
        }
    }

    #[inline(always)]
    fn message(&mut self, lag: usize, summed: usize, message: &mut [L::I16]) {
        let lanes = self.lanes;
        let order = self.order;
        let mut passed = self.lanes.splat_i16(0);
        self.others[..summed * order].copy_from_slice(&self.weakest[..summed * order]);
        for rank in 0..summed {
            passed = passed | has_lag(lanes, self.keys[rank], lag);
            blend(
                lanes,
                passed,
                &self.weakest[(rank + 1) * order..][..order],
                &mut self.others[rank * order..],
            );
            self.is_newest[rank] =
                has_lag(lanes, self.keys[rank + 1].select(passed, self.keys[rank]), 0);
        }
        for (label, total) in message.iter_mut().enumerate() {
            let state = self.state.saturating_add(load(lanes, &self.by_lag[lag * order + label]).0);
            *total = self.sum_over_others(
                summed,
                state,
                if lag == 0 { &self.branches[label] } else { &self.mean_branch },
            );
        }
    }

    #[inline(always)]
    fn sum_over_others(
        &self,
        summed: usize,
        state: Complex<L::I16>,
        branch: &Branch<L::I16>,
    ) -> L::I16 {
        let lanes = self.lanes;
        let bits = self.order.ilog2() as usize;
        let mut total = lanes.splat_fixed(IMPOSSIBLE);
        for labels in 0..1 << (bits * summed) {
            let mut state = state;
            let mut branch = *branch;
            let mut path_metric = lanes.splat_i16(0);
            for rank in 0..summed {
                let label = labels >> (bits * rank) & (self.order - 1);
                let (change, input) = load(lanes, &self.others[rank * self.order + label]);
                state = state.saturating_add(change);
                path_metric = path_metric + input;
                branch = self.branches[label].select(self.is_newest[rank], branch);
            }
            total = max_star(
                lanes,
                total,
                self.metric.score(&self.metric.predict(state), &branch).saturating_add(path_metric),
            );
        }
        total
    }
}

#[inline(always)]
fn has_lag<L: Lanes>(lanes: L, key: L::I16, lag: usize) -> L::I16 {
    (key & lanes.splat_i16(63)).equals(lanes.splat_i16(lag as i16))
}

/// Copies the lanes of `mask` from one table to another.
#[inline(always)]
fn blend<L: Lanes>(lanes: L, mask: L::I16, from: &[Choice<L>], to: &mut [Choice<L>]) {
    for (from, to) in from.as_flattened().iter().zip(to.as_flattened_mut()) {
        lanes.load_i16s(from).select(mask, lanes.load_i16s(to)).store(to);
    }
}
