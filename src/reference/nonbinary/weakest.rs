//! The check rule of W-EMS: the weakest edges are searched in full, and the others as if they were
//! one.

use super::search::{CheckSearch, LARGEST_COST};
use super::truncated::Truncated;
use lanefec_kernels::ems::{ConfigurationSet, Cuts};

#[derive(Clone, Copy)]
struct Edge {
    /// Its position in the check.
    position: usize,
    /// Its cheapest value.
    best: usize,
    /// The cost of its next cheapest.
    margin: f64,
}

pub(super) struct Weakest {
    q: usize,
    weak: usize,
    whole: Truncated,
    /// The edges, the least reliable first.
    ranked: Vec<Edge>,
    /// A shorter check, with every best value at 0: the weak edges, the rest, and an edge that is
    /// surely 0. The output to that one is what all the others make together.
    inputs: Vec<f64>,
    outputs: Vec<f64>,
}

impl Weakest {
    pub fn new(q: usize, degree: usize, weak: usize) -> Self {
        let inputs = vec![0.; (weak + 2) * q];
        let whole = Truncated::new(q, weak + 2, Cuts::NONE);
        Self { q, weak, whole, ranked: Vec::with_capacity(degree), outputs: inputs.clone(), inputs }
    }

    fn rank(&mut self, costs: &[f64]) {
        self.ranked.clear();
        self.ranked.extend(costs.chunks(self.q).enumerate().map(|(position, input)| {
            let best = (0..self.q)
                .fold(0, |best, value| if input[value] < input[best] { value } else { best });
            let margin = (1..self.q).map(|change| input[best ^ change]).fold(f64::MAX, f64::min);
            Edge { position, best, margin }
        }));
        self.ranked.sort_unstable_by(|a, b| {
            a.margin.total_cmp(&b.margin).then(a.position.cmp(&b.position))
        });
    }
}

impl CheckSearch for Weakest {
    fn search(&mut self, costs: &[f64], outputs: &mut [f64]) -> u64 {
        let q = self.q;
        let weak = self.weak;
        if let ConfigurationSet::Truncated(_) =
            ConfigurationSet::Weakest(weak).on_degree(costs.len() / q)
        {
            return self.whole.search(costs, outputs);
        }
        self.rank(costs);
        self.inputs.fill(LARGEST_COST);
        self.inputs[(weak + 1) * q] = 0.;
        for (rank, &Edge { position, best, .. }) in self.ranked.iter().enumerate() {
            for (change, cost) in self.inputs[rank.min(weak) * q..][..q].iter_mut().enumerate() {
                *cost = cost.min(costs[position * q + (best ^ change)]);
            }
        }
        let operations = self.whole.search(&self.inputs, &mut self.outputs);
        let syndrome = self.ranked.iter().fold(0, |sum, edge| sum ^ edge.best);
        for (rank, &Edge { position, best, .. }) in self.ranked.iter().enumerate() {
            let output = &self.outputs[if rank < weak { rank } else { weak + 1 } * q..][..q];
            (0..q).for_each(|change| {
                outputs[position * q + (syndrome ^ best ^ change)] = output[change]
            });
        }
        // For each entry: three comparisons and three field sums.
        operations + 6 * costs.len() as u64
    }
}
