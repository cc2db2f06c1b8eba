//! Generalised-likelihood detection over overlapped windows: the "ultra fast" algorithm that
//! Colavolpe's paper compares with, rebuilt from its outline.
//!
//! In each window the phase is taken as constant, and the likeliest pair of phase and symbols is
//! found. A symbol's likelihoods are those of changing it alone, with the phase maximised again.
//! Windows overlap by half, and each serves the symbols in its middle.

use crate::exchange::{Demodulate, Normalised};
use crate::modem::Link;
use crate::reference::labels::{Labels, MAX_POINTS};
use num_complex::Complex64;
use std::f64::consts::TAU;
use std::ops::Range;

pub(crate) struct Glrt {
    labels: Labels,
    window: usize,
    /// For each symbol and label, its log-prior less its energy over the noise.
    biases: Vec<[f64; MAX_POINTS]>,
}

impl Glrt {
    pub fn new(link: &Link, window: usize) -> Self {
        Self {
            labels: Labels::new(link),
            window,
            biases: vec![[0.; MAX_POINTS]; link.symbols_per_frame()],
        }
    }

    /// `x conj(c)` and the bias of a symbol's best label, for a phase.
    fn decide(&self, frame: &Normalised, k: usize, phasor: Complex64) -> (Complex64, f64) {
        let x = frame.samples[k] / frame.conditions.noise;
        let options = self.labels.points[..self.labels.choices(k)]
            .iter()
            .zip(self.biases[k])
            .map(|(c, bias)| (x * c.conj(), bias));
        let metric = |&(term, bias): &(Complex64, f64)| (term * phasor.conj()).re + bias;
        options.max_by(|a, b| metric(a).total_cmp(&metric(b))).unwrap_or_default()
    }

    /// The phase whose decisions are the likeliest, and the sum of their terms.
    fn best_phase(&self, frame: &Normalised, window: Range<usize>) -> (Complex64, Complex64) {
        let trials = 8 * self.labels.points.len();
        let trial = |index: usize| {
            let phasor = Complex64::cis(TAU * index as f64 / trials as f64);
            let decisions = window.clone().map(|k| self.decide(frame, k, phasor));
            let (sum, bias) = decisions
                .fold((Complex64::ZERO, 0.), |(sum, biases), (term, bias)| {
                    (sum + term, biases + bias)
                });
            (sum.norm() + bias, (phasor, sum))
        };
        (0..trials).map(trial).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1
    }
}

impl Demodulate for Glrt {
    fn demodulate(&mut self, frame: &Normalised, prior: &[f64], intrinsic: &mut [f64]) {
        let count = frame.samples.len();
        let noise = frame.conditions.noise;
        let hop = self.window / 2;
        for (k, biases) in self.biases.iter_mut().enumerate() {
            *biases = self.labels.log_priors(k, prior);
            biases
                .iter_mut()
                .zip(&self.labels.points)
                .for_each(|(bias, c)| *bias -= c.norm_sqr() / (2. * noise));
        }
        for first in (0..count).step_by(hop) {
            let start = first.saturating_sub(hop / 2).min(count.saturating_sub(self.window));
            let (phasor, sum) = self.best_phase(frame, start..count.min(start + self.window));
            for k in first..count.min(first + hop) {
                let others = sum - self.decide(frame, k, phasor).0;
                let likelihood = |label: usize| {
                    let point = self.labels.points[label];
                    (others + frame.samples[k] * point.conj() / noise).norm()
                        - point.norm_sqr() / (2. * noise)
                };
                self.labels.demap(k, likelihood, prior, intrinsic);
            }
        }
    }
}
