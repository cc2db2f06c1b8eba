//! The reduced form of a window factor: each message sums over the few least reliable other
//! symbols, and replaces the rest by their means.
//!
//! For a reliable symbol the mean is its hard decision, as in the paper. It is also the start-up
//! rule: at first every mean but a pilot's is zero, where a decision would be arbitrary.
//!
//! Means and reliabilities come from a symbol's whole belief. Overlapping factors send it messages
//! that largely cancel, so with this factor's own left out, the fading and Wiener metrics never
//! converge.

use super::labels::{MAX_POINTS, log_sum};
use super::metric::{Branch, BranchMetric};
use super::symbol_graph::{Metrics, SymbolGraph};
use num_complex::Complex64;

pub(super) struct Reduced {
    summed: usize,
    /// By lag.
    members: Vec<Member>,
    /// The lags of the data symbols, the least reliable first.
    weakest: Vec<usize>,
    /// The newest symbol with each label, and at its mean.
    branches: [Branch; MAX_POINTS],
    mean_branch: Branch,
}

/// One symbol of the window.
struct Member {
    input: Metrics,
    /// By how much the best label leads; infinite for a pilot.
    margin: f64,
    /// What each label adds to the state, and their mean.
    terms: [Complex64; MAX_POINTS],
    mean: Complex64,
    /// The share of its term that reaches the newest symbol. The state is taken as linear in each
    /// symbol, which for the Wiener metric means keeping the shares found along the means.
    retained: f64,
}

impl Reduced {
    pub fn new(span: usize, summed: usize) -> Self {
        let members = Vec::with_capacity(span);
        let weakest = Vec::with_capacity(span);
        Self {
            summed,
            members,
            weakest,
            branches: Default::default(),
            mean_branch: Branch::default(),
        }
    }

    pub fn marginalise(
        &mut self,
        graph: &mut SymbolGraph,
        metric: &BranchMetric,
        samples: &[Complex64],
        newest: usize,
    ) {
        self.members.clear();
        for lag in 0..=metric.memory.min(newest) {
            self.add_member(graph, metric, samples[newest - lag], newest - lag);
        }
        let state = self.accumulate(metric);
        let order = graph.labels.points.len();
        self.weakest.clear();
        self.weakest
            .extend((0..self.members.len()).filter(|&lag| self.members[lag].margin.is_finite()));
        self.weakest.sort_unstable_by(|&a, &b| {
            self.members[a].margin.total_cmp(&self.members[b].margin).then(a.cmp(&b))
        });
        for &target in &self.weakest {
            let message = &mut [0.; MAX_POINTS][..order];
            for (label, total) in message.iter_mut().enumerate() {
                let others =
                    self.weakest.iter().copied().filter(|&lag| lag != target).take(self.summed);
                *total = self.sum_over(
                    others,
                    order,
                    metric,
                    self.assume((state, &self.mean_branch), target, label),
                );
            }
            graph.send(newest - target, target, message);
        }
    }

    /// Adds the next older symbol to the members.
    fn add_member(
        &mut self,
        graph: &SymbolGraph,
        metric: &BranchMetric,
        sample: Complex64,
        symbol: usize,
    ) {
        let lag = self.members.len();
        let mut input = [0.; MAX_POINTS];
        let count = graph.input(symbol, lag, &mut input).len();
        let mut sorted = graph.belief(symbol);
        let weights = &mut [0.; MAX_POINTS][..count];
        weights.iter_mut().zip(sorted).for_each(|(weight, metric)| *weight = metric.exp());
        sorted[..count].sort_unstable_by(|a, b| b.total_cmp(a));
        let margin = if count > 1 { sorted[0] - sorted[1] } else { f64::INFINITY };
        let mut member = Member {
            input,
            margin,
            terms: Default::default(),
            mean: Complex64::ZERO,
            retained: 1.,
        };
        let total = weights.iter().sum::<f64>();
        let mut mean = Branch::default();
        for (label, (weight, &point)) in weights.iter().zip(&graph.labels.points).enumerate() {
            let share = weight / total;
            if lag == 0 {
                let branch = metric.branch(sample, point);
                mean = Branch {
                    term: mean.term + share * branch.term,
                    gain: mean.gain + share * branch.gain,
                    bias: mean.bias + share * branch.bias,
                };
                self.branches[label] = branch;
                self.mean_branch = mean;
            } else {
                member.terms[label] = metric.term(lag, sample, point);
                member.mean += share * member.terms[label];
            }
        }
        self.members.push(member);
    }

    /// The state along the means.
    fn accumulate(&mut self, metric: &BranchMetric) -> Complex64 {
        let mut state = Complex64::ZERO;
        for member in self.members[1..].iter_mut().rev() {
            member.retained = metric.retention(state + member.mean);
            state = metric.advance(state, member.mean);
        }
        for lag in 1..self.members.len() {
            self.members[lag].retained *= self.members[lag - 1].retained;
        }
        state
    }

    /// Replaces one symbol's mean by a label.
    fn assume<'a>(
        &'a self,
        (state, branch): (Complex64, &'a Branch),
        lag: usize,
        label: usize,
    ) -> (Complex64, &'a Branch) {
        let member = &self.members[lag];
        (
            state + (member.terms[label] - member.mean) * member.retained,
            if lag == 0 { &self.branches[label] } else { branch },
        )
    }

    fn sum_over(
        &self,
        mut lags: impl Iterator<Item = usize> + Clone,
        order: usize,
        metric: &BranchMetric,
        so_far: (Complex64, &Branch),
    ) -> f64 {
        let Some(lag) = lags.next() else { return metric.scores(so_far.0)(so_far.1) };
        let with = |label: usize| {
            self.members[lag].input[label]
                + self.sum_over(lags.clone(), order, metric, self.assume(so_far, lag, label))
        };
        (0..order).map(with).fold(f64::NEG_INFINITY, log_sum)
    }
}
