//! The check rule of the X-EMS algorithms, as a search of the check's trellis over the entries that
//! survive truncation.
//!
//! What a cut entry is worth is not in the paper. Here it costs as much as the best one that was
//! cut, or under the T rule as much as the worst; dropping it loses 0.1 dB.

use super::search::{CheckSearch, LARGEST_COST};
use lanefec_kernels::ems::{Cut, Cuts};

/// A message after truncation.
#[derive(Clone)]
struct Survivors {
    entries: Vec<(usize, f64)>,
    /// The cost of every other entry.
    fill: f64,
}

impl Survivors {
    /// Truncates a message, and returns the operations that it took.
    fn select(&mut self, cut: Cut, costs: &[f64]) -> u64 {
        let q = costs.len();
        let worst = || costs.iter().copied().fold(0., f64::max);
        self.entries.clear();
        self.entries.extend(costs.iter().copied().enumerate());
        let (threshold, passes) = match cut {
            Cut::Nothing => (f64::INFINITY, 0),
            Cut::AfterBest(kept) => return self.keep_best(kept.into()),
            Cut::NearWorst(margin) => (worst() - f64::from(margin), 2),
            Cut::FarFromBest(reach) => (reach.into(), 1),
            Cut::NearMean(margin) => {
                ((costs.iter().sum::<f64>() / q as f64).floor() - f64::from(margin), 2)
            }
        };
        let survives = |cost: f64| cost <= threshold.max(0.);
        self.entries.retain(|entry| survives(entry.1));
        let cut_costs = costs.iter().copied().filter(|&cost| !survives(cost));
        self.fill = if matches!(cut, Cut::NearWorst(_)) {
            worst()
        } else {
            cut_costs.fold(f64::INFINITY, f64::min)
        };
        (passes * q + q - self.entries.len()) as u64
    }

    fn keep_best(&mut self, kept: usize) -> u64 {
        let mut comparisons = 0;
        self.fill = f64::INFINITY;
        if kept < self.entries.len() {
            let order = |a: &(usize, f64), b: &(usize, f64)| {
                comparisons += 1;
                a.1.total_cmp(&b.1)
            };
            self.fill = self.entries.select_nth_unstable_by(kept, order).1.1;
            self.entries.truncate(kept);
        }
        comparisons
    }

    fn expand(&self, costs: &mut [f64]) {
        costs.fill(self.fill);
        self.entries.iter().for_each(|&(value, cost)| costs[value] = cost);
    }

    /// The min-plus convolution: the cost of each sum of the two. A cut entry can always be paired
    /// with the other's best one, which costs nothing. Each pair takes a field addition, an
    /// addition and a comparison.
    fn convolve(&self, other: &Self, sums: &mut [f64]) -> u64 {
        sums.fill(self.fill.min(other.fill));
        for &(x, u) in &self.entries {
            other.entries.iter().for_each(|&(y, v)| sums[x ^ y] = sums[x ^ y].min(u + v));
        }
        3 * (self.entries.len() * other.entries.len()) as u64
    }
}

pub(super) struct Truncated {
    cuts: Cuts,
    inputs: Vec<Survivors>,
    prefixes: Vec<Survivors>,
    suffixes: Vec<Survivors>,
    sums: Vec<f64>,
}

impl Truncated {
    pub fn new(q: usize, degree: usize, cuts: Cuts) -> Self {
        let lists = || {
            (0..degree).map(|_| Survivors { entries: Vec::with_capacity(q), fill: 0. }).collect()
        };
        Self { cuts, inputs: lists(), prefixes: lists(), suffixes: lists(), sums: vec![0.; q] }
    }

    /// Entry `i` of `partial` becomes the sum of the first `i + 1` of `inputs`.
    fn accumulate<'a>(
        cut: Cut,
        inputs: impl Iterator<Item = &'a Survivors>,
        partial: &mut [Survivors],
        sums: &mut [f64],
    ) -> u64 {
        let mut operations = 0;
        for (position, input) in inputs.take(partial.len()).enumerate() {
            if position == 0 {
                partial[0].entries.clone_from(&input.entries);
                partial[0].fill = input.fill;
            } else {
                operations += partial[position - 1].convolve(input, sums)
                    + partial[position].select(cut, sums);
            }
        }
        operations
    }
}

impl CheckSearch for Truncated {
    fn search(&mut self, costs: &[f64], outputs: &mut [f64]) -> u64 {
        let Self { cuts, inputs, prefixes, suffixes, sums } = self;
        let q = sums.len();
        let last = costs.len() / sums.len() - 1;
        let mut operations = 0;
        for (input, costs) in inputs.iter_mut().zip(costs.chunks(q)) {
            operations += input.select(cuts.branch, costs);
        }
        operations += Self::accumulate(cuts.state, inputs.iter(), &mut prefixes[..last], sums);
        operations +=
            Self::accumulate(cuts.state, inputs[..=last].iter().rev(), &mut suffixes[..last], sums);
        for (position, output) in outputs.chunks_mut(q).enumerate() {
            match (position.checked_sub(1), (last - position).checked_sub(1)) {
                (Some(before), Some(after)) => {
                    operations += prefixes[before].convolve(&suffixes[after], output)
                }
                (Some(before), None) => prefixes[before].expand(output),
                (None, Some(after)) => suffixes[after].expand(output),
                (None, None) => {
                    output.fill(LARGEST_COST);
                    output[0] = 0.;
                }
            }
        }
        operations
    }
}
