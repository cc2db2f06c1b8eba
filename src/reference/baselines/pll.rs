//! The conventional receiver: a first-order phase-locked loop in front of the decoder.

use crate::exchange::{Demodulate, Normalised};
use crate::modem::Link;
use crate::reference::labels::Labels;
use num_complex::Complex64;

/// The loop's gains on data and on pilots, as multiples of the Kalman gain for known symbols.
/// Pilots weigh more because only they can pull the loop back from a slip.
const DATA_GAIN: f64 = 0.6;
const PILOT_GAIN: f64 = 2.1;
/// Denser constellations slip more easily, and want heavier pilots.
const DENSE_PILOT_GAIN: f64 = 3.;
/// The least Kalman gain, so that the loop still settles when the phase stands still.
const LEAST_GAIN: f64 = 0.02;

pub(crate) struct Pll(Labels);

impl Pll {
    pub fn new(link: &Link) -> Self {
        Self(Labels::new(link))
    }

    /// The phase at the frame's start, from the pilots that it is still correlated with.
    fn acquire(&self, frame: &Normalised) -> f64 {
        let pilots = self.0.pilots().iter().map(|&k| (k, frame.samples[k]));
        let decay = 2. * frame.conditions.phase_variance;
        let sum: Complex64 =
            pilots.take(64).map(|(k, sample)| sample * (-decay * k as f64).exp()).sum();
        (sum * self.0.points[0].conj()).arg()
    }
}

impl Demodulate for Pll {
    fn demodulate(&mut self, frame: &Normalised, prior: &[f64], intrinsic: &mut [f64]) {
        let noise = frame.conditions.noise;
        let kalman = (frame.conditions.phase_variance / noise).sqrt().max(LEAST_GAIN);
        let pilot_gain = if self.0.points.len() > 2 { DENSE_PILOT_GAIN } else { PILOT_GAIN };
        let mut phase = self.acquire(frame);
        for (k, sample) in frame.samples.iter().enumerate() {
            let derotated = sample * Complex64::cis(-phase);
            self.0.demap(
                k,
                self.0.gaussian(derotated, Complex64::ONE, 0., frame),
                prior,
                intrinsic,
            );
            let (decision, _) = self.0.moments(k, |bit| intrinsic[bit]);
            let gain = kalman * if self.0.choices(k) > 1 { DATA_GAIN } else { pilot_gain };
            phase += gain.min(1.) * (derotated * decision.conj()).im;
        }
    }
}
