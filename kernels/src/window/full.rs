//! Full marginalisation, on the tree of a window's hypotheses.
//!
//! A leaf's metric is the sum of at most 13 inputs, each no lower than `-MAX_SPREAD`, and of a
//! score limited to [`SCORE_LIMIT`]. That fits 16 bits, so an input can be taken out again exactly.

use super::{StoredHypothesis, load};
use crate::complex::Complex;
use crate::formats::Nats;
use crate::lanes::{I16s, Lanes};
use crate::log_domain::{IMPOSSIBLE, max_star};
use crate::metric::{Branch, Metric};
use crate::symbol_graph::SymbolGraph;
use crate::symbols::MAX_POINTS;

const SCORE_LIMIT: Nats = Nats::from_bits(15000);

/// A hypothesis so far: its state and its path metric.
type Node<L> = StoredHypothesis<L>;

#[inline(always)]
pub(super) fn run<L: Lanes>(
    graph: &mut SymbolGraph<'_, L>,
    metric: &Metric<'_, L>,
    memory: usize,
    nodes: &mut [Node<L>],
) {
    let lanes = graph.symbols.lanes;
    let mut tree = Tree { lanes, nodes, count: 1, terms: [metric.start(); MAX_POINTS] };
    let [mut inputs, mut marginal] = [[lanes.splat_i16(0); MAX_POINTS]; 2];
    let mut branches = [Branch::zero(lanes); MAX_POINTS];
    for newest in 0..graph.symbols.data_indices.len() {
        let earlier = memory.min(newest);
        tree.reset(metric.before(newest, memory));
        for lag in (1..=earlier).rev() {
            let input = graph.input(newest - lag, lag, &mut inputs);
            tree.grow(metric, lag, graph.symbols.sample(newest - lag), input);
        }
        for lag in 0..=earlier {
            let input = graph.input(newest - lag, lag, &mut inputs);
            let marginal = &mut marginal[..input.len()];
            marginal.fill(lanes.splat_fixed(IMPOSSIBLE));
            if lag == 0 {
                for (label, branch) in branches[..input.len()].iter_mut().enumerate() {
                    *branch = metric.branch(graph.symbols.sample(newest), label);
                }
                tree.score(metric, &branches, input, marginal);
            } else {
                tree.fold(marginal);
            }
            for (total, &own) in marginal.iter_mut().zip(input) {
                *total = total.saturating_sub(own);
            }
            graph.send(newest - lag, lag, marginal);
        }
    }
}

/// One level of the tree at a time, in place. A node's children stand side by side.
struct Tree<'a, L: Lanes> {
    lanes: L,
    nodes: &'a mut [Node<L>],
    count: usize,
    terms: [Complex<L::I16>; MAX_POINTS],
}

impl<L: Lanes> Tree<'_, L> {
    #[inline(always)]
    fn set(&mut self, index: usize, state: Complex<L::I16>, path_metric: L::I16) {
        let node = &mut self.nodes[index];
        state.re.store(&mut node[0]);
        state.im.store(&mut node[1]);
        path_metric.store(&mut node[2]);
    }

    #[inline(always)]
    fn reset(&mut self, state: Complex<L::I16>) {
        self.count = 1;
        self.set(0, state, self.lanes.splat_i16(0));
    }

    /// Extends every hypothesis by each label of one more symbol.
    #[inline(always)]
    fn grow(
        &mut self,
        metric: &Metric<'_, L>,
        lag: usize,
        sample: Complex<L::I16>,
        input: &[L::I16],
    ) {
        for (label, term) in self.terms[..input.len()].iter_mut().enumerate() {
            *term = metric.term(lag, sample, metric.factor(label));
        }
        for parent in (0..self.count).rev() {
            let (state, path_metric) = load(self.lanes, &self.nodes[parent]);
            for (label, &own) in input.iter().enumerate() {
                self.set(
                    parent * input.len() + label,
                    metric.advance(state, self.terms[label]),
                    path_metric + own,
                );
            }
        }
        self.count *= input.len();
    }

    /// Scores the leaves, and sums them by max*, both by newest label and into their parents' path
    /// metrics.
    #[inline(always)]
    fn score(
        &mut self,
        metric: &Metric<'_, L>,
        branches: &[Branch<L::I16>],
        input: &[L::I16],
        marginal: &mut [L::I16],
    ) {
        for parent in 0..self.count {
            let (state, path_metric) = load(self.lanes, &self.nodes[parent]);
            let prediction = metric.predict(state);
            let mut sum = self.lanes.splat_fixed(IMPOSSIBLE);
            for ((branch, &own), total) in branches.iter().zip(input).zip(&mut *marginal) {
                let leaf = path_metric
                    + own
                    + self.lanes.clamp(metric.score(&prediction, branch), SCORE_LIMIT.to_bits());
                *total = max_star(self.lanes, *total, leaf);
                sum = max_star(self.lanes, sum, leaf);
            }
            sum.store(&mut self.nodes[parent][2]);
        }
    }

    /// Sums the last level by label and into its parents, and drops it.
    #[inline(always)]
    fn fold(&mut self, marginal: &mut [L::I16]) {
        let choices = marginal.len();
        self.count /= choices;
        for parent in 0..self.count {
            let mut sum = self.lanes.splat_fixed(IMPOSSIBLE);
            for (label, total) in marginal.iter_mut().enumerate() {
                let child = load(self.lanes, &self.nodes[parent * choices + label]).1;
                *total = max_star(self.lanes, *total, child);
                sum = max_star(self.lanes, sum, child);
            }
            sum.store(&mut self.nodes[parent][2]);
        }
    }
}
