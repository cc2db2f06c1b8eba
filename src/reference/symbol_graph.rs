//! The variable nodes of a channel's factor graph, on the flooding schedule.

use super::labels::{Labels, MAX_POINTS};
use crate::modem::Link;

/// The most nats by which two labels may differ in an input or a message.
const MAX_SPREAD: f64 = 40.;

/// A log-probability for each label, up to a constant.
pub(super) type Metrics = [f64; MAX_POINTS];

pub(super) struct SymbolGraph {
    pub labels: Labels,
    factors: usize,
    /// For each symbol, its prior plus the messages of the last pass.
    beliefs: Vec<Metrics>,
    /// For each symbol, the sum of this pass's messages.
    sums: Vec<Metrics>,
    /// For each symbol, factor and label, the last message.
    messages: Vec<f64>,
}

impl SymbolGraph {
    /// Each symbol joins `factors` factors.
    pub fn new(link: &Link, factors: usize) -> Self {
        let zeros = vec![[0.; MAX_POINTS]; link.symbols_per_frame()];
        let messages = vec![0.; zeros.len() * factors * link.constellation().order()];
        Self { labels: Labels::new(link), factors, beliefs: zeros.clone(), sums: zeros, messages }
    }

    pub fn forget(&mut self) {
        self.sums.fill([0.; MAX_POINTS]);
        self.messages.fill(0.);
    }

    pub fn begin(&mut self, prior: &[f64]) {
        for (symbol, (belief, sum)) in self.beliefs.iter_mut().zip(&mut self.sums).enumerate() {
            *belief = self.labels.log_priors(symbol, prior);
            belief.iter_mut().zip(sum).for_each(|(belief, sum)| *belief += std::mem::take(sum));
        }
    }

    fn offset(&self, symbol: usize, factor: usize) -> usize {
        (symbol * self.factors + factor) * self.labels.points.len()
    }

    /// A symbol's input to one of its factors: one metric for each label that it may have.
    pub fn input<'a>(&self, symbol: usize, factor: usize, out: &'a mut Metrics) -> &'a [f64] {
        let out = &mut out[..self.labels.choices(symbol)];
        for ((out, belief), own) in out
            .iter_mut()
            .zip(self.beliefs[symbol])
            .zip(&self.messages[self.offset(symbol, factor)..])
        {
            *out = belief - own;
        }
        normalise(out);
        out
    }

    /// A symbol's whole belief: its prior and every factor's message, normalised like an input.
    pub fn belief(&self, symbol: usize) -> Metrics {
        let mut belief = self.beliefs[symbol];
        normalise(&mut belief[..self.labels.choices(symbol)]);
        belief
    }

    pub fn send(&mut self, symbol: usize, factor: usize, message: &mut [f64]) {
        normalise(message);
        let offset = self.offset(symbol, factor);
        self.messages[offset..][..message.len()].copy_from_slice(message);
        self.sums[symbol].iter_mut().zip(message).for_each(|(sum, metric)| *sum += *metric);
    }

    pub fn finish(&self, prior: &[f64], intrinsic: &mut [f64]) {
        for (symbol, sum) in self.sums.iter().enumerate() {
            self.labels.demap(symbol, |label| sum[label], prior, intrinsic);
        }
    }
}

fn normalise(metrics: &mut [f64]) {
    let top = metrics.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    metrics.iter_mut().for_each(|metric| *metric = (*metric - top).max(-MAX_SPREAD));
}
