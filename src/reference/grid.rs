//! The discretised-phase BCJR detector: forward-backward on a grid of phases.

use super::labels::Labels;
use crate::exchange::{Demodulate, Normalised};
use crate::modem::Link;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// Keeps a density from dying out where the samples contradict it.
const FLOOR: f64 = 1e-30;
/// The widest blur, as the sum of its passes' outer taps.
const MAX_BLUR: f64 = 32.;

pub(crate) struct Grid {
    labels: Labels,
    phasors: Vec<Complex64>,
    /// For each label and phase, the likelihood of the sample at hand, scaled to at most 1.
    likelihoods: Vec<f64>,
    density: Vec<f64>,
    /// For each symbol, the density given those after it.
    backward: Vec<f64>,
}

impl Grid {
    pub fn new(link: &Link, levels: usize) -> Self {
        Self {
            labels: Labels::new(link),
            phasors: (0..levels)
                .map(|level| Complex64::cis(TAU * level as f64 / levels as f64))
                .collect(),
            likelihoods: vec![0.; levels * link.constellation().order()],
            density: vec![0.; levels],
            backward: vec![0.; levels * link.symbols_per_frame()],
        }
    }

    fn observe(&mut self, sample: Complex64, noise: f64) {
        for (row, point) in self.likelihoods.chunks_mut(self.phasors.len()).zip(&self.labels.points)
        {
            for (entry, phasor) in row.iter_mut().zip(&self.phasors) {
                *entry = -(sample - point * phasor).norm_sqr() / (2. * noise);
            }
        }
        let top = self.likelihoods.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        self.likelihoods.iter_mut().for_each(|entry| *entry = (*entry - top).max(-100.).exp());
    }

    /// Multiplies the density by the observed sample's likelihood, and spreads it by one symbol's
    /// phase noise.
    fn advance(&mut self, symbol: usize, prior: &[f64], phase_variance: f64) {
        let levels = self.density.len();
        let probabilities = self.labels.probabilities(symbol, |bit| prior[bit]);
        for (level, density) in self.density.iter_mut().enumerate() {
            *density *= self.likelihoods[level..]
                .iter()
                .step_by(levels)
                .zip(probabilities)
                .map(|(e, p)| e * p)
                .sum::<f64>();
        }
        let sum: f64 = self.density.iter().sum();
        self.density.iter_mut().for_each(|density| *density = (*density / sum).max(FLOOR));
        // The taps match the increment's variance. Sampling the Gaussian would make them far too
        // small.
        let mut blur = (phase_variance / (2. * (TAU / levels as f64).powi(2))).min(MAX_BLUR);
        while blur > 0. {
            let p = blur.min(0.25);
            let first = self.density[0];
            let mut before = self.density[levels - 1];
            for level in 0..levels {
                let own = self.density[level];
                let after = *self.density.get(level + 1).unwrap_or(&first);
                self.density[level] = (1. - 2. * p) * own + p * (before + after);
                before = own;
            }
            blur -= p;
        }
    }
}

impl Demodulate for Grid {
    fn demodulate(&mut self, frame: &Normalised, prior: &[f64], intrinsic: &mut [f64]) {
        let levels = self.density.len();
        let conditions = frame.conditions;
        self.density.fill(1.);
        for (k, &sample) in frame.samples.iter().enumerate().rev() {
            self.backward[k * levels..][..levels].copy_from_slice(&self.density);
            self.observe(sample, conditions.noise);
            self.advance(k, prior, conditions.phase_variance);
        }
        self.density.fill(1.);
        for (k, &sample) in frame.samples.iter().enumerate() {
            self.observe(sample, conditions.noise);
            let both = self
                .density
                .iter()
                .zip(&self.backward[k * levels..])
                .map(|(forward, backward)| forward * backward);
            let likelihood = |label: usize| {
                both.clone()
                    .zip(&self.likelihoods[label * levels..])
                    .map(|(w, e)| w * e)
                    .sum::<f64>()
                    .ln()
            };
            self.labels.demap(k, likelihood, prior, intrinsic);
            self.advance(k, prior, conditions.phase_variance);
        }
    }
}
