//! Exact soft mapping and demapping, between the LLRs of bits and the probabilities of symbols.

use crate::exchange::Normalised;
use crate::modem::Link;
use num_complex::Complex64;

pub(crate) use lanefec_kernels::MAX_POINTS;

/// `ln(exp(a) + exp(b))`.
pub(crate) fn log_sum(a: f64, b: f64) -> f64 {
    let (high, low) = if a > b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY { high } else { high + (low - high).exp().ln_1p() }
}

/// A frame's symbols: which are pilots, and which points the others may be.
pub(crate) struct Labels {
    pub points: Vec<Complex64>,
    link: Link,
    bits: usize,
}

impl Labels {
    pub fn new(link: &Link) -> Self {
        Self {
            points: link.constellation().exact_points().into(),
            link: link.clone(),
            bits: link.constellation().bits_per_symbol(),
        }
    }

    /// The positions of the pilots.
    pub fn pilots(&self) -> &[usize] {
        &self.link.symbol_map().pilots
    }

    /// The position of a symbol's first code bit; none for a pilot.
    fn first_bit(&self, symbol: usize) -> Option<usize> {
        self.link.symbol_map().data_indices[symbol].map(|data| data as usize * self.bits)
    }

    /// The labels that a symbol may have.
    pub fn choices(&self, symbol: usize) -> usize {
        self.first_bit(symbol).map_or(1, |_| self.points.len())
    }

    fn bit(&self, label: usize, index: usize) -> usize {
        label >> (self.bits - 1 - index) & 1
    }

    /// The log-probability, up to a constant, of one bit of a label.
    fn against(&self, label: usize, index: usize, llr: f64) -> f64 {
        (llr * (1. - 2. * self.bit(label, index) as f64)).min(0.)
    }

    /// The log-probability of each label at `symbol`, up to a constant.
    pub fn log_priors(&self, symbol: usize, prior: &[f64]) -> [f64; MAX_POINTS] {
        let mut priors = [0.; MAX_POINTS];
        if let Some(first) = self.first_bit(symbol) {
            for (label, total) in priors[..self.points.len()].iter_mut().enumerate() {
                *total = (0..self.bits)
                    .map(|index| self.against(label, index, prior[first + index]))
                    .sum();
            }
        }
        priors
    }

    /// The probability of each label at `symbol`, given the LLR of each code bit.
    pub fn probabilities(&self, symbol: usize, llr: impl Fn(usize) -> f64) -> [f64; MAX_POINTS] {
        let mut probabilities = [0.; MAX_POINTS];
        probabilities[..self.choices(symbol)].fill(1.);
        let Some(first) = self.first_bit(symbol) else { return probabilities };
        for index in 0..self.bits {
            let odds = llr(first + index).clamp(-100., 100.).exp();
            let chances = [odds / (1. + odds), 1. / (1. + odds)];
            for (label, probability) in probabilities[..self.points.len()].iter_mut().enumerate() {
                *probability *= chances[self.bit(label, index)];
            }
        }
        probabilities
    }

    /// The mean and the variance of a symbol, given the LLR of each code bit.
    pub fn moments(&self, symbol: usize, llr: impl Fn(usize) -> f64) -> (Complex64, f64) {
        let weighted = self.points.iter().zip(self.probabilities(symbol, llr));
        let mean: Complex64 = weighted.clone().map(|(c, p)| c * p).sum();
        (mean, weighted.map(|(c, p)| (c - mean).norm_sqr() * p).sum())
    }

    /// Writes the extrinsic LLRs of a data symbol's bits from the log-likelihood of each label.
    /// Each bit is helped by the priors of the symbol's other bits only.
    pub fn demap(
        &self,
        symbol: usize,
        likelihood: impl Fn(usize) -> f64,
        prior: &[f64],
        out: &mut [f64],
    ) {
        let Some(first) = self.first_bit(symbol) else { return };
        let mut likelihoods = [0.; MAX_POINTS];
        for (label, entry) in likelihoods[..self.points.len()].iter_mut().enumerate() {
            *entry = likelihood(label);
        }
        for index in 0..self.bits {
            let mut totals = [f64::NEG_INFINITY; 2];
            for (label, likelihood) in likelihoods[..self.points.len()].iter().enumerate() {
                let others = (0..self.bits).filter(|&other| other != index);
                let help: f64 =
                    others.map(|other| self.against(label, other, prior[first + other])).sum();
                let total = &mut totals[self.bit(label, index)];
                *total = log_sum(*total, likelihood + help);
            }
            out[first + index] = totals[0] - totals[1];
        }
    }

    /// The log-likelihood of each label, for a channel gain of this mean and variance.
    pub fn gaussian(
        &self,
        sample: Complex64,
        gain: Complex64,
        variance: f64,
        frame: &Normalised,
    ) -> impl Fn(usize) -> f64 {
        let noise = 2. * frame.conditions.noise;
        move |label| {
            let point = self.points[label];
            let spread = noise + variance * point.norm_sqr();
            -(sample - gain * point).norm_sqr() / spread
                - if variance > 0. { spread.ln() } else { 0. }
        }
    }
}
