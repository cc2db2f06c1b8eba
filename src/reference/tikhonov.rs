//! The Tikhonov detector of Colavolpe, Barbieri and Caire, "Algorithms for Iterative Decoding in
//! the Presence of Strong Phase Noise".
//!
//! The phase's density is `exp(Re(z exp(-j phase)))` for one complex `z`. Evidence adds to `z`, and
//! each symbol's phase noise shrinks it.

use super::labels::Labels;
use crate::exchange::{Demodulate, Normalised};
use crate::math::ln_i0;
use crate::modem::Link;
use num_complex::Complex64;

pub(crate) struct Tikhonov {
    labels: Labels,
    /// The share of a bit's last intrinsic LLR that joins its prior in the symbol's mean. Theory
    /// wants none, but min-sum's early messages mislead the detector in strong phase noise.
    intrinsic_feedback: f64,
    evidence: Vec<Complex64>,
    backward: Vec<Complex64>,
}

impl Tikhonov {
    pub fn new(link: &Link, intrinsic_feedback: f64) -> Self {
        let zeros = vec![Complex64::ZERO; link.symbols_per_frame()];
        Self {
            labels: Labels::new(link),
            intrinsic_feedback,
            evidence: zeros.clone(),
            backward: zeros,
        }
    }
}

/// A density after one symbol's phase noise.
fn diffuse(z: Complex64, phase_variance: f64) -> Complex64 {
    z / (1. + phase_variance * z.norm_sqr().sqrt())
}

impl Demodulate for Tikhonov {
    fn demodulate(&mut self, frame: &Normalised, prior: &[f64], intrinsic: &mut [f64]) {
        let noise = frame.conditions.noise;
        let phase_variance = frame.conditions.phase_variance;
        let mut backward = Complex64::ZERO;
        for (k, sample) in frame.samples.iter().enumerate().rev() {
            let (mean, variance) =
                self.labels.moments(k, |bit| prior[bit] + self.intrinsic_feedback * intrinsic[bit]);
            self.evidence[k] = 2. * sample * mean.conj() / (2. * noise + variance);
            self.backward[k] = backward;
            backward = diffuse(backward + self.evidence[k], phase_variance);
        }
        let mut forward = Complex64::ZERO;
        for (k, sample) in frame.samples.iter().enumerate() {
            let likelihood = |label: usize| {
                let point = self.labels.points[label];
                let phase = forward + self.backward[k] + sample * point.conj() / noise;
                ln_i0(phase.norm_sqr().sqrt()) - point.norm_sqr() / (2. * noise)
            };
            self.labels.demap(k, likelihood, prior, intrinsic);
            forward = diffuse(forward + self.evidence[k], phase_variance);
        }
    }
}
