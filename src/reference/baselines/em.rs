//! Expectation-maximisation with a sliding window, as in Colavolpe, "On LDPC Codes over Channels
//! with Memory". Each symbol is detected coherently with the phase that the posterior means around
//! it give.

use crate::exchange::{Demodulate, Normalised};
use crate::modem::Link;
use crate::reference::labels::Labels;
use num_complex::Complex64;

pub(crate) struct Em {
    labels: Labels,
    window: usize,
    /// The sum of `r conj(mean)` before each symbol, and last over all.
    running: Vec<Complex64>,
}

impl Em {
    pub fn new(link: &Link, window: usize) -> Self {
        Self {
            labels: Labels::new(link),
            window,
            running: vec![Complex64::ZERO; link.symbols_per_frame() + 1],
        }
    }
}

impl Demodulate for Em {
    fn demodulate(&mut self, frame: &Normalised, prior: &[f64], intrinsic: &mut [f64]) {
        for (k, sample) in frame.samples.iter().enumerate() {
            let (mean, _) = self.labels.moments(k, |bit| prior[bit] + intrinsic[bit]);
            self.running[k + 1] = self.running[k] + sample * mean.conj();
        }
        for (k, sample) in frame.samples.iter().enumerate() {
            let end = (k + self.window / 2 + 1).min(frame.samples.len());
            let sum = self.running[end] - self.running[k.saturating_sub(self.window / 2)];
            let gain = if sum == Complex64::ZERO { sum } else { Complex64::cis(sum.arg()) };
            self.labels.demap(k, self.labels.gaussian(*sample, gain, 0., frame), prior, intrinsic);
        }
    }
}
