//! The soft-in soft-out decoder of one constituent: (12) for the branches, and (9) or (13) to (15)
//! for the paths.

use crate::decode::TrellisSearch;
use crate::exchange::{ConstituentTrellis, Reach};
use crate::modem::Link;
use crate::reference::BranchMetric;
use crate::reference::labels::Labels;
use crate::reference::semiring::{MinSum, Semiring, SumProduct};
use crate::reference::trellis::Trellis;
use lanefec_kernels::trellis::{BitRef, Origin};
use num_complex::Complex64;

/// The largest prior LLR, in nats. Probabilities hold a few such LLRs together, and no more are
/// needed for certainty.
const MAX_PRIOR: f64 = 30.;
/// The LLR magnitude given to a hard decision.
const DECIDED: f64 = 16.;
/// The LLR magnitude of a bit that has only one possible value.
const FORCED: f64 = 1e60;

/// What the branch metrics are computed from.
#[derive(Clone, Copy)]
pub(super) struct ChannelInput<'a> {
    pub metric: &'a BranchMetric,
    pub samples: &'a [Complex64],
    /// The posterior LLRs, for the soft symbols of another constituent.
    pub posterior: &'a [f64],
}

/// The form in which a semiring takes the channel's metrics.
enum Domain {
    Costs,
    Probabilities,
}

pub(super) struct ConstituentDecoder {
    tables: ConstituentTrellis,
    labels: Labels,
    trellis: Trellis,
    /// The channel's cost of each branch of each step; empty unless the pass detects.
    costs: Vec<f64>,
    /// Those costs as probabilities.
    weights: Vec<f64>,
    /// The prior LLR of each input and output bit of each step.
    priors: Vec<f64>,
    /// Their extrinsic LLRs, or their hard decisions.
    extrinsics: Vec<f64>,
    /// The prior weight of each pattern of bits of each step.
    by_pattern: Vec<f64>,
    /// The weight of the paths through each of those patterns, without its prior.
    totals: Vec<f64>,
}

impl ConstituentDecoder {
    pub fn new(link: &Link, tables: ConstituentTrellis) -> Self {
        let steps = tables.constituent.steps();
        let inputs = 1 << tables.constituent.machine.input_bits();
        let mut trellis =
            Trellis::new(inputs, tables.next.iter().map(|&state| state as usize).collect(), steps);
        let ends: Vec<f64> =
            tables.ends.iter().map(|&allowed| if allowed { 0. } else { f64::INFINITY }).collect();
        trellis.start_costs = ends.clone();
        trellis.end_costs = ends;
        let branches = if tables.reach.is_some() { steps * tables.next.len() } else { 0 };
        let [costs, weights] = [(); 2].map(|()| vec![0.; branches]);
        let [priors, extrinsics] = [(); 2].map(|()| vec![0.; tables.constituent.bit_refs.len()]);
        let [by_pattern, totals] = [(); 2].map(|()| vec![0.; steps * tables.patterns.len()]);
        Self {
            tables,
            labels: Labels::new(link),
            trellis,
            costs,
            weights,
            priors,
            extrinsics,
            by_pattern,
            totals,
        }
    }

    /// Whether the metrics change as decoding goes on.
    pub fn uses_means(&self) -> bool {
        self.tables
            .reach
            .iter()
            .flat_map(|reach| &reach.origins)
            .any(|origin| matches!(origin, Origin::Other(_)))
    }

    /// Works out every branch's metric.
    pub fn compute_channel_metrics(&mut self, input: ChannelInput) {
        let Some(reach) = &self.tables.reach else { return };
        let mut weights = self.weights.chunks_mut(self.tables.next.len());
        for (step, costs) in self.costs.chunks_mut(self.tables.next.len()).enumerate() {
            costs.fill(0.);
            for newest in reach.starts[step] as usize..reach.starts[step + 1] as usize {
                if !matches!(reach.origins[newest], Origin::Other(_)) {
                    score(reach, &self.labels, input, step, newest, costs);
                }
            }
            MinSum::normalise(costs);
            weights
                .next()
                .into_iter()
                .flatten()
                .zip(costs)
                .for_each(|(weight, cost)| *weight = SumProduct::from_cost(*cost));
        }
    }

    pub fn run(&mut self, search: TrellisSearch, prior: impl Fn(BitRef) -> f64) {
        let limit = if matches!(search, TrellisSearch::LogMap | TrellisSearch::Bcjr) {
            MAX_PRIOR
        } else {
            FORCED
        };
        let bit_refs = &self.tables.constituent.bit_refs;
        self.priors
            .iter_mut()
            .zip(bit_refs)
            .for_each(|(llr, &bit_ref)| *llr = prior(bit_ref).clamp(-limit, limit));
        match search {
            TrellisSearch::Viterbi => self.decide(),
            TrellisSearch::MaxLog => self.marginalise::<MinSum>(Domain::Costs),
            TrellisSearch::LogMap | TrellisSearch::Bcjr => {
                self.marginalise::<SumProduct>(Domain::Probabilities)
            }
        }
    }

    /// Each row that the constituent refers to, whether it is shared, and its extrinsic LLR or its
    /// decision.
    pub fn results(&self) -> impl Iterator<Item = (usize, bool, f64)> {
        let bit_refs = self.tables.constituent.bit_refs.iter().zip(&self.extrinsics);
        bit_refs.filter_map(|(bit_ref, &llr)| Some((bit_ref.row()?, bit_ref.is_shared(), llr)))
    }

    fn compute_pattern_metrics<S: Semiring>(&mut self) {
        let patterns = &self.tables.patterns;
        let width = self.tables.constituent.width();
        for (weights, priors) in
            self.by_pattern.chunks_mut(patterns.len()).zip(self.priors.chunks(width))
        {
            weights
                .iter_mut()
                .zip(patterns)
                .for_each(|(weight, &pattern)| *weight = S::from_cost(cost(pattern, priors, None)));
        }
    }

    fn decide(&mut self) {
        self.compute_pattern_metrics::<MinSum>();
        let Self {
            tables: ConstituentTrellis { classes, patterns, constituent, .. },
            trellis,
            costs,
            by_pattern,
            extrinsics,
            ..
        } = self;
        trellis.viterbi(
            |step, branch, _| {
                by_pattern[step * patterns.len() + usize::from(classes[branch])]
                    + costs.get(step * classes.len() + branch).unwrap_or(&0.)
            },
            |step, branch, _| {
                for (bit, llr) in extrinsics[step * constituent.width()..][..constituent.width()]
                    .iter_mut()
                    .rev()
                    .enumerate()
                {
                    *llr = if patterns[usize::from(classes[branch])] >> bit & 1 == 0 {
                        DECIDED
                    } else {
                        -DECIDED
                    };
                }
            },
        );
    }

    fn marginalise<S: Semiring>(&mut self, domain: Domain) {
        self.compute_pattern_metrics::<S>();
        let Self {
            tables: ConstituentTrellis { classes, patterns, constituent, .. },
            trellis,
            by_pattern,
            totals,
            ..
        } = self;
        let metrics = match domain {
            Domain::Costs => &self.costs,
            Domain::Probabilities => &self.weights,
        };
        let metric = |step: usize, branch: usize| {
            *metrics.get(step * classes.len() + branch).unwrap_or(&S::ONE)
        };
        let index =
            |step: usize, branch: usize| step * patterns.len() + usize::from(classes[branch]);
        totals.fill(S::ZERO);
        trellis.forward_backward::<S>(
            |step, branch, _| S::multiply(by_pattern[index(step, branch)], metric(step, branch)),
            |step, branch, _, outside| {
                let total = &mut totals[index(step, branch)];
                *total = S::add(*total, S::multiply(outside, metric(step, branch)));
            },
        );
        let steps = self
            .extrinsics
            .chunks_mut(constituent.width())
            .zip(self.priors.chunks(constituent.width()));
        for ((extrinsics, priors), totals) in steps.zip(totals.chunks(patterns.len())) {
            for (bit, llr) in extrinsics.iter_mut().rev().enumerate() {
                let mut sums = [S::ZERO; 2];
                for (&total, &pattern) in totals.iter().zip(&*patterns) {
                    let sum = &mut sums[usize::from(pattern >> bit & 1)];
                    *sum = S::add(
                        *sum,
                        S::multiply(total, S::from_cost(cost(pattern, priors, Some(bit)))),
                    );
                }
                let [zero, one] = sums.map(|sum| S::to_cost(sum).min(FORCED));
                *llr = one - zero;
            }
        }
    }
}

/// The size of the LLRs that a pattern contradicts, but for that of one bit.
fn cost(pattern: u8, llrs: &[f64], except: Option<usize>) -> f64 {
    let others = llrs.iter().rev().enumerate().filter(|&(bit, _)| Some(bit) != except);
    others.map(|(bit, &llr)| (if pattern >> bit & 1 == 0 { -llr } else { llr }).max(0.)).sum()
}

/// Takes the metric of one symbol off the cost of each branch.
fn score(
    reach: &Reach,
    labels: &Labels,
    input: ChannelInput,
    step: usize,
    newest: usize,
    costs: &mut [f64],
) {
    let ChannelInput { metric, samples, posterior } = input;
    let depth = reach.levels.len() - 1;
    let branches = costs.len();
    let first = (reach.starts[step.saturating_sub(depth)] as usize)
        .max(newest.saturating_sub(reach.memory));
    // For each symbol of the window: the outputs of its step, and its point unless that depends on
    // them.
    let mut window = [(&[][..], 0, None); lanefec_kernels::metric::MAX_MEMORY + 1];
    for (entry, symbol) in window.iter_mut().zip(first..=newest) {
        let own_step = reach.starts.partition_point(|&start| start as usize <= symbol) - 1;
        *entry = match reach.origins[symbol] {
            Origin::Own(shift) => (&reach.levels[depth - (step - own_step)][..], shift, None),
            Origin::Pilot => (&[], 0, Some(labels.points[0])),
            Origin::Other(_) => (&[], 0, Some(labels.moments(symbol, |bit| posterior[bit]).0)),
        };
    }
    let start = metric.before(newest, labels.points[0]);
    for (branch, cost) in costs.iter_mut().enumerate() {
        let point = |symbol: usize| {
            let (outputs, shift, known) = window[symbol - first];
            known.unwrap_or_else(|| {
                labels.points[usize::from(outputs[branch * outputs.len() / branches] >> shift)
                    % labels.points.len()]
            })
        };
        let advance = |state, symbol: usize| {
            metric.advance(state, metric.term(newest - symbol, samples[symbol], point(symbol)))
        };
        *cost -= metric.scores((first..newest).fold(start, advance))(
            &metric.branch(samples[newest], point(newest)),
        );
    }
}
