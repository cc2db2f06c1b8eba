//! The scalar Kalman smoother: the gain as a first-order autoregression with the channel's own
//! correlation at lag 1, observed through the symbols' prior means.

use crate::exchange::{Demodulate, Normalised};
use crate::modem::Link;
use crate::reference::labels::Labels;
use num_complex::Complex64;

/// A Gaussian belief about the gain.
#[derive(Clone, Copy)]
struct Belief {
    mean: Complex64,
    variance: f64,
}

impl Belief {
    const STATIONARY: Self = Self { mean: Complex64::ZERO, variance: 1. };

    /// The measurement update and the prediction to the next symbol. A sample is given as
    /// `r conj(mean) / noise` and `|mean|^2 / noise`.
    fn advance(self, (information, precision): (Complex64, f64), correlation: f64) -> Self {
        let variance = 1. / (1. / self.variance + precision);
        let mean = (self.mean / self.variance + information) * variance;
        Self {
            mean: mean * correlation,
            variance: correlation.powi(2) * variance + (1. - correlation.powi(2)),
        }
    }

    /// Joins the beliefs from the two sides, each of which holds the stationary one.
    fn join(self, other: Self) -> Self {
        let variance = 1. / (1. / self.variance + 1. / other.variance - 1.);
        Self {
            mean: (self.mean / self.variance + other.mean / other.variance) * variance,
            variance,
        }
    }
}

pub(crate) struct Kalman {
    labels: Labels,
    /// For each symbol, its observation and the belief from those after it.
    kept: Vec<((Complex64, f64), Belief)>,
}

impl Kalman {
    pub fn new(link: &Link) -> Self {
        Self {
            labels: Labels::new(link),
            kept: vec![(Default::default(), Belief::STATIONARY); link.symbols_per_frame()],
        }
    }
}

impl Demodulate for Kalman {
    fn demodulate(&mut self, frame: &Normalised, prior: &[f64], intrinsic: &mut [f64]) {
        let correlation = frame.conditions.correlation(1);
        let mut backward = Belief::STATIONARY;
        for (k, sample) in frame.samples.iter().enumerate().rev() {
            let (mean, variance) = self.labels.moments(k, |bit| prior[bit]);
            let noise = 2. * frame.conditions.noise + variance;
            self.kept[k] = ((sample * mean.conj() / noise, mean.norm_sqr() / noise), backward);
            backward = backward.advance(self.kept[k].0, correlation);
        }
        let mut forward = Belief::STATIONARY;
        for (k, &(observation, backward)) in self.kept.iter().enumerate() {
            let gain = forward.join(backward);
            self.labels.demap(
                k,
                self.labels.gaussian(frame.samples[k], gain.mean, gain.variance, frame),
                prior,
                intrinsic,
            );
            forward = forward.advance(observation, correlation);
        }
    }
}
