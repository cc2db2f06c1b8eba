//! BCJR, max-log-MAP and Viterbi detection on the sectionalised trellis of an ISI channel.
//!
//! A section is one code symbol and a state is the last `L` bits, the newest lowest. So a branch's
//! number is made of all the bits that its samples depend on.

use super::semiring::{MinSum, Semiring, SumProduct};
use super::trellis::Trellis;
use crate::channel::Taps;
use crate::exchange::{
    Detect, DistanceQuantiser, ExactBeliefs, LaneSlot, Normalised, Observation, UNKNOWN_START_COST,
};
use crate::modem::Link;
use lanefec_kernels::LSB_PER_NAT;

const LSB: f64 = LSB_PER_NAT as f64;

#[derive(Clone, Copy)]
pub(crate) enum Search {
    Bcjr,
    MaxLogMap(DistanceQuantiser),
    /// Hard decisions, with the cost in nats of each value that was not decided on.
    Viterbi(DistanceQuantiser, f64),
}

pub(crate) struct Isi {
    search: Search,
    iterates: bool,
    frame: Normalised,
    /// The channel's output for each pattern of `L + 1` bits.
    outputs: Vec<f64>,
    order: usize,
    trellis: Trellis,
    /// The metric of each branch of each section: a probability for BCJR, and otherwise a cost.
    branch_metrics: Vec<f64>,
    priors: Vec<f64>,
    extrinsics: Vec<f64>,
}

impl Isi {
    pub fn new(link: &Link, taps: &Taps, search: Search, iterates: bool) -> Self {
        let (bits, sections) = link.code().sections();
        let order = 1 << bits;
        let states = 1 << taps.memory();
        let next = (0..states * order).map(|branch| branch % states).collect();
        let mut trellis = Trellis::new(order, next, sections);
        trellis.start_costs[1..].fill(UNKNOWN_START_COST);
        Self {
            search,
            iterates,
            frame: Normalised::new(link),
            outputs: (0..2 * states).map(|pattern| taps.output(pattern)).collect(),
            order,
            trellis,
            branch_metrics: vec![0.; sections * states * order],
            priors: vec![0.; sections * order],
            extrinsics: vec![0.; sections * order],
        }
    }

    fn compute_branch_metrics(&mut self) {
        let bits = self.order.ilog2() as usize;
        let patterns = self.outputs.len();
        let sections = self.branch_metrics.chunks_mut(patterns / 2 * self.order);
        for (weights, samples) in sections.zip(self.frame.samples.chunks(bits)) {
            for (branch, distance) in weights.iter_mut().enumerate() {
                let outputs =
                    (0..bits).rev().map(|later| self.outputs[branch >> later & (patterns - 1)]);
                *distance = samples.iter().zip(outputs).map(|(y, z)| (y.re - z).powi(2)).sum();
            }
            if let Search::MaxLogMap(quantiser) | Search::Viterbi(quantiser, _) = self.search {
                weights.iter_mut().for_each(|weight| *weight = quantiser.cost(*weight) / LSB);
                continue;
            }
            MinSum::normalise(weights);
            let variance = 2. * self.frame.conditions.noise;
            weights
                .iter_mut()
                .for_each(|weight| *weight = SumProduct::from_cost(*weight / variance));
        }
    }

    /// Turns `priors` into `extrinsics`, both as costs. Returns the operations that it took.
    fn soft_output<S: Semiring>(&mut self) -> u64 {
        let order = self.order;
        let width = self.outputs.len() / 2 * self.order;
        let Self { trellis, branch_metrics, priors, extrinsics, .. } = self;
        priors.iter_mut().for_each(|prior| *prior = S::from_cost(*prior));
        extrinsics.fill(S::ZERO);
        trellis.forward_backward::<S>(
            |section, branch, input| {
                S::multiply(
                    branch_metrics[section * width + branch],
                    priors[section * order + input],
                )
            },
            |section, branch, input, outside| {
                let sum = &mut extrinsics[section * order + input];
                *sum = S::add(*sum, S::multiply(outside, branch_metrics[section * width + branch]));
            },
        );
        extrinsics.chunks_mut(order).for_each(S::normalise);
        extrinsics.iter_mut().for_each(|weight| *weight = S::to_cost(*weight));
        2 * trellis.operations() + (3 * branch_metrics.len() + 2 * extrinsics.len()) as u64
    }

    fn hard_output(&mut self, hard_decision_llr: f64) -> u64 {
        let order = self.order;
        let width = self.outputs.len() / 2 * self.order;
        let Self { trellis, branch_metrics, priors, extrinsics, .. } = self;
        extrinsics.fill(hard_decision_llr);
        trellis.viterbi(
            |section, branch, input| {
                branch_metrics[section * width + branch] + priors[section * order + input]
            },
            |section, _, input| extrinsics[section * order + input] = 0.,
        );
        trellis.operations() + 3 * extrinsics.len() as u64
    }
}

impl Detect<ExactBeliefs> for Isi {
    fn admit(&mut self, _: LaneSlot, frame: Observation, beliefs: &mut ExactBeliefs) -> f32 {
        self.frame.load(frame);
        self.compute_branch_metrics();
        beliefs.clear_for_trellis();
        let (Search::MaxLogMap(quantiser) | Search::Viterbi(quantiser, _)) = self.search else {
            return 1.;
        };
        (LSB / (2. * frame.conditions.noise * quantiser.lsb_per_unit())) as f32
    }

    fn detect(&mut self, fresh: u64, beliefs: &mut ExactBeliefs) {
        if fresh == 0 && !self.iterates {
            return;
        }
        beliefs.read_priors(&mut self.priors);
        beliefs.operations += match self.search {
            Search::Bcjr => self.soft_output::<SumProduct>(),
            Search::MaxLogMap(_) => self.soft_output::<MinSum>(),
            Search::Viterbi(_, hard_decision_llr) => self.hard_output(hard_decision_llr),
        };
        beliefs.replace_intrinsic(&self.extrinsics);
    }
}
