//! The channel's branch metric on an augmented trellis: (12) of Ferrari, Colavolpe and Raheli, "A
//! Unified Framework for Finite-Memory Detection".
//!
//! A branch is the encoder's state `depth` steps ago and every input since, so the branches are the
//! leaves of a tree. The metric's state is built down that tree, and shared as far as it can be.

use crate::complex::Complex;
use crate::formats::Q15;
use crate::lanes::{I16s, Lanes, StoredI16s};
use crate::log_domain::{NATS_TO_LLR, from_llr};
use crate::metric::{Branch, Constants, MAX_MEMORY, Metric};
use crate::symbols::{MAX_POINTS, assert_valid_samples, average, half_tanh};

/// Where the label of a frame's symbol comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// From the constituent's output, shifted right by so many bits.
    Own(u8),
    /// A pilot, whose label is zero.
    Pilot,
    /// From another constituent. The posteriors of its bits start at this row, and give a soft
    /// symbol. Each part of every factor must then be below 2 in size.
    Other(u32),
}

/// The samples, and how a constituent's steps lie among them.
#[derive(Clone, Copy, Debug)]
pub struct BranchMetricInput<'a> {
    /// The branch metric.
    pub metric: &'a Constants,
    /// The earlier symbols that the metric looks at, as far as the tree reaches; at most
    /// [`MAX_MEMORY`].
    pub memory: usize,
    /// The bits of a symbol.
    pub bits: usize,
    /// The real and the imaginary plane of the samples, with no value of -128.
    pub samples: [&'a [i8]; 2],
    /// The origin of each symbol.
    pub origins: &'a [Origin],
    /// The first symbol of each step, and the end of the last.
    pub starts: &'a [u32],
    /// For each level of the tree, from the oldest step, each node's output.
    pub levels: &'a [&'a [u8]],
}

pub(super) struct Tree<'a, L: Lanes> {
    lanes: L,
    input: BranchMetricInput<'a>,
    metric: Metric<'a, L>,
    nodes: &'a mut [[StoredI16s<L>; 2]],
    count: usize,
    terms: [Complex<L::I16>; MAX_POINTS],
    branches: [Branch<L::I16>; MAX_POINTS],
}

impl<'a, L: Lanes> Tree<'a, L> {
    #[inline(always)]
    pub fn new(
        lanes: L,
        input: BranchMetricInput<'a>,
        nodes: &'a mut [[StoredI16s<L>; 2]],
    ) -> Self {
        assert_valid_samples(lanes, input.samples, input.origins.len());
        debug_assert!(input.memory <= MAX_MEMORY);
        debug_assert!(
            input.metric.can_average_factors()
                || !input.origins.iter().any(|origin| matches!(origin, Origin::Other(_)))
        );
        let metric = Metric::new(lanes, input.metric);
        let terms = [metric.start(); MAX_POINTS];
        let branches = [Branch::zero(lanes); MAX_POINTS];
        Self { lanes, input, metric, nodes, count: 1, terms, branches }
    }

    /// Adds the channel's metric of a step's symbols to the metric of each branch.
    #[inline(always)]
    pub fn add_branch_metrics(
        &mut self,
        step: usize,
        posterior: &[L::Row],
        branch_metrics: &mut [StoredI16s<L>],
    ) {
        let BranchMetricInput { starts, origins, .. } = self.input;
        let first = starts[step] as usize;
        for (newest, &origin) in (first..starts[step + 1] as usize).zip(&origins[first..]) {
            let (shift, labels) = match origin {
                Origin::Own(shift) => (shift, 1 << self.input.bits),
                Origin::Pilot => (0, 1),
                Origin::Other(_) => continue,
            };
            self.grow(step, newest, posterior);
            self.score(newest, shift, labels, branch_metrics);
        }
    }

    #[inline(always)]
    fn sample(&self, symbol: usize) -> Complex<L::I16> {
        let lanes = self.lanes;
        let [re, im] = self.input.samples.map(L::rows);
        Complex {
            re: lanes.widen(lanes.load(&re[symbol])),
            im: lanes.widen(lanes.load(&im[symbol])),
        }
    }

    /// The states after all the symbols before `newest`.
    #[inline(always)]
    fn grow(&mut self, step: usize, newest: usize, posterior: &[L::Row]) {
        let BranchMetricInput { starts, origins, levels, memory, bits, .. } = self.input;
        self.count = 1;
        self.metric.before(newest, memory).store(&mut self.nodes[0]);
        for (age, &outputs) in levels.iter().rev().enumerate().take(step + 1).rev() {
            let first = (starts[step - age] as usize).max(newest.saturating_sub(memory));
            for (symbol, &origin) in
                (first..newest.min(starts[step - age + 1] as usize)).zip(&origins[first..])
            {
                let lag = newest - symbol;
                let sample = self.sample(symbol);
                let factor = match origin {
                    Origin::Own(shift) => {
                        for label in 0..1 << bits {
                            self.terms[label] =
                                self.metric.term(lag, sample, self.metric.factor(label));
                        }
                        self.advance(outputs, shift, 1 << bits);
                        continue;
                    }
                    Origin::Pilot => self.metric.factor(0),
                    Origin::Other(row) => self.mean(&posterior[row as usize..][..bits]),
                };
                self.terms[0] = self.metric.term(lag, sample, factor);
                self.advance(&outputs[..self.count], 0, 1);
            }
        }
    }

    /// Moves on to one node for each of `outputs`, in place: a node's children stand side by side.
    #[inline(always)]
    fn advance(&mut self, outputs: &[u8], shift: u8, labels: usize) {
        let children = outputs.len() / self.count;
        for parent in (0..self.count).rev() {
            let state = Complex::load_i16s(self.lanes, &self.nodes[parent]);
            let own = parent * children..(parent + 1) * children;
            for (node, output) in self.nodes[own.clone()].iter_mut().zip(&outputs[own]) {
                let term = self.terms[usize::from(output >> shift) & (labels - 1)];
                self.metric.advance(state, term).store(node);
            }
        }
        self.count = outputs.len();
    }

    /// The mean factor of a symbol, over its last bit, then over the one before it, and so on.
    #[inline(always)]
    fn mean(&mut self, llrs: &[L::Row]) -> Complex<L::I16> {
        for label in 0..1 << llrs.len() {
            self.terms[label] = self.metric.factor(label);
        }
        for (bit, llr) in llrs.iter().enumerate().rev() {
            let bias = half_tanh(self.lanes, from_llr(self.lanes, self.lanes.load(llr)));
            for i in 0..1 << bit {
                let (zero, one) = (self.terms[2 * i], self.terms[2 * i + 1]);
                self.terms[i] = Complex {
                    re: average(zero.re, one.re, bias),
                    im: average(zero.im, one.im, bias),
                };
            }
        }
        self.terms[0]
    }

    #[inline(always)]
    fn score(
        &mut self,
        newest: usize,
        shift: u8,
        labels: usize,
        branch_metrics: &mut [StoredI16s<L>],
    ) {
        let lanes = self.lanes;
        let leaves = branch_metrics.len() / self.count;
        let outputs = self.input.levels[self.input.levels.len() - 1];
        for label in 0..labels {
            self.branches[label] = self.metric.branch(self.sample(newest), label);
        }
        for (node, (branch_metrics, outputs)) in
            self.nodes.iter().zip(branch_metrics.chunks_mut(leaves).zip(outputs.chunks(leaves)))
        {
            let prediction = self.metric.predict(Complex::load_i16s(lanes, node));
            for (metric, output) in branch_metrics.iter_mut().zip(outputs) {
                let score = self.metric.score(
                    &prediction,
                    &self.branches[usize::from(output >> shift) & (labels - 1)],
                );
                lanes
                    .load_i16s(metric)
                    .saturating_add(score.mul_q15(lanes.splat_fixed(NATS_TO_METRIC)))
                    .store(metric);
            }
        }
    }
}

/// From [`Nats`](crate::formats::Nats) to the trellis's metrics, which are LLRs with 2 fractional
/// bits.
const NATS_TO_METRIC: Q15 = Q15::from_bits(4 * NATS_TO_LLR.to_bits());
