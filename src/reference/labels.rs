//! Between the LLRs of bits and the probabilities of symbols.

use crate::Link;
use num_complex::Complex64;

/// The most points in a constellation.
pub(crate) const MAX_POINTS: usize = 16;

/// `ln(exp(a) + exp(b))`.
pub(crate) fn log_sum(a: f64, b: f64) -> f64 {
    let (high, low) = if a > b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY { high } else { high + (low - high).exp().ln_1p() }
}

/// A frame's symbols: which are pilots, and which points the others may be.
pub(crate) struct Labels {
    pub points: Vec<Complex64>,
    pub bits_per_symbol: usize,
    /// For each symbol, the place of its first code bit; none for a pilot.
    pub first_bit: Vec<Option<usize>>,
}

impl Labels {
    pub fn new(link: &Link) -> Self {
        let bits_per_symbol = link.modulation().bits_per_symbol();
        let mut places = (0..).step_by(bits_per_symbol);
        let flags = link.layout().pilot_flags();
        let first_bit =
            flags.into_iter().map(|pilot| if pilot { None } else { places.next() }).collect();
        Self { points: link.modulation().points(), bits_per_symbol, first_bit }
    }

    fn bit(&self, label: usize, index: usize) -> usize {
        label >> (self.bits_per_symbol - 1 - index) & 1
    }

    /// The probability of each point at `symbol`, given the LLR of each code bit.
    pub fn probabilities(&self, symbol: usize, llr: impl Fn(usize) -> f64) -> [f64; MAX_POINTS] {
        let mut probabilities = [0.; MAX_POINTS];
        let Some(first) = self.first_bit[symbol] else {
            probabilities[0] = 1.;
            return probabilities;
        };
        probabilities[..self.points.len()].fill(1.);
        for index in 0..self.bits_per_symbol {
            let odds = llr(first + index).clamp(-300., 300.).exp();
            let chances = [odds / (1. + odds), 1. / (1. + odds)];
            for (label, probability) in probabilities[..self.points.len()].iter_mut().enumerate() {
                *probability *= chances[self.bit(label, index)];
            }
        }
        probabilities
    }

    /// The mean and the mean energy of a symbol with these probabilities.
    pub fn moments(&self, probabilities: &[f64]) -> (Complex64, f64) {
        let weighted = || self.points.iter().zip(probabilities);
        (weighted().map(|(c, p)| c * p).sum(), weighted().map(|(c, p)| c.norm_sqr() * p).sum())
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
        let Some(first) = self.first_bit[symbol] else { return };
        let mut likelihoods = [0.; MAX_POINTS];
        for (label, entry) in likelihoods[..self.points.len()].iter_mut().enumerate() {
            *entry = likelihood(label);
        }
        for index in 0..self.bits_per_symbol {
            let mut totals = [f64::NEG_INFINITY; 2];
            for (label, likelihood) in likelihoods[..self.points.len()].iter().enumerate() {
                let against = |other: usize| {
                    let sign = 1. - 2. * self.bit(label, other) as f64;
                    (sign * prior[first + other]).min(0.)
                };
                let help: f64 =
                    (0..self.bits_per_symbol).filter(|&other| other != index).map(against).sum();
                let total = &mut totals[self.bit(label, index)];
                *total = log_sum(*total, likelihood + help);
            }
            out[first + index] = totals[0] - totals[1];
        }
    }

    /// The log-likelihood of a label for a sample whose phase is known.
    pub fn coherent(&self, sample: Complex64, noise: f64) -> impl Fn(usize) -> f64 {
        move |label| {
            let point = self.points[label];
            ((sample * point.conj()).re - point.norm_sqr() / 2.) / noise
        }
    }
}
