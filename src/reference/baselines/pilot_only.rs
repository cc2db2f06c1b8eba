//! Coherent detection with a channel estimated from the pilots alone.

use crate::exchange::{Demodulate, Normalised};
use crate::math::Cholesky;
use crate::modem::Link;
use crate::reference::labels::Labels;
use num_complex::Complex64;

/// One phase for the frame: that of the pilots' sum.
pub(crate) struct LeastSquares(Labels);

impl LeastSquares {
    pub fn new(link: &Link) -> Self {
        Self(Labels::new(link))
    }
}

impl Demodulate for LeastSquares {
    fn demodulate(&mut self, frame: &Normalised, prior: &[f64], intrinsic: &mut [f64]) {
        let sum: Complex64 = self.0.pilots().iter().map(|&pilot| frame.samples[pilot]).sum();
        let gain = Complex64::cis((sum * self.0.points[0].conj()).arg());
        for (k, &sample) in frame.samples.iter().enumerate() {
            self.0.demap(k, self.0.gaussian(sample, gain, 0., frame), prior, intrinsic);
        }
    }
}

/// The pilots that each estimate draws on.
const NEAREST: usize = 20;

/// The linear estimate of least mean square error from the nearest pilots, for fading.
pub(crate) struct Interpolation {
    labels: Labels,
    /// The channel's autocorrelation, for every lag in a frame.
    correlation: Vec<f64>,
}

impl Interpolation {
    pub fn new(link: &Link) -> Self {
        Self { labels: Labels::new(link), correlation: vec![0.; link.symbols_per_frame()] }
    }

    /// The factor of the covariance of some pilots' gains, and the two parts of those gains
    /// whitened.
    fn whiten(
        &self,
        frame: &Normalised,
        pilots: &[usize],
    ) -> (Cholesky<NEAREST>, [[f64; NEAREST]; 2]) {
        let point = self.labels.points[0];
        // With less noise than this, a slow channel's covariance is too nearly singular.
        let noise = (2. * frame.conditions.noise / point.norm_sqr()).max(1e-9);
        let covariance = |i: usize, j: usize| {
            self.correlation[pilots[i] - pilots[j]] + if i == j { noise } else { 0. }
        };
        let factor = Cholesky::new(pilots.len(), covariance);
        let mut parts = [[0.; NEAREST]; 2];
        for (i, &pilot) in pilots.iter().enumerate() {
            Complex64 { re: parts[0][i], im: parts[1][i] } = frame.samples[pilot] / point;
        }
        parts.iter_mut().for_each(|part| factor.whiten(&mut part[..pilots.len()]));
        (factor, parts)
    }
}

impl Demodulate for Interpolation {
    fn start(&mut self, frame: &Normalised) {
        for (lag, correlation) in self.correlation.iter_mut().enumerate() {
            *correlation = frame.conditions.correlation(lag);
        }
    }

    fn demodulate(&mut self, frame: &Normalised, prior: &[f64], intrinsic: &mut [f64]) {
        let all = self.labels.pilots();
        let count = self.labels.pilots().len().min(NEAREST);
        let mut first = 0;
        let mut whitened = self.whiten(frame, &all[..count]);
        for (k, &sample) in frame.samples.iter().enumerate() {
            while all
                .get(first + count)
                .is_some_and(|&next| next.abs_diff(k) < all[first].abs_diff(k))
            {
                first += 1;
                whitened = self.whiten(frame, &all[first..first + count]);
            }
            let weights = &mut [0.; NEAREST][..count];
            weights
                .iter_mut()
                .zip(&all[first..])
                .for_each(|(weight, pilot)| *weight = self.correlation[pilot.abs_diff(k)]);
            whitened.0.whiten(weights);
            let dot = |other: &[f64]| weights.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
            let gain = Complex64::new(dot(&whitened.1[0]), dot(&whitened.1[1]));
            let variance = (1. - dot(weights)).max(0.);
            self.labels.demap(
                k,
                self.labels.gaussian(sample, gain, variance, frame),
                prior,
                intrinsic,
            );
        }
    }
}
