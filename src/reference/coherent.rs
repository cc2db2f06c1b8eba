//! Detection with a known channel.

use super::labels::Labels;
use crate::exchange::{Demodulate, Normalised};
use crate::modem::Link;

pub(crate) struct Coherent(Labels);

impl Coherent {
    pub fn new(link: &Link) -> Self {
        Self(Labels::new(link))
    }
}

impl Demodulate for Coherent {
    fn demodulate(&mut self, frame: &Normalised, prior: &[f64], intrinsic: &mut [f64]) {
        for (symbol, &sample) in frame.samples.iter().enumerate() {
            self.0.demap(
                symbol,
                self.0.gaussian(sample, frame.state[symbol], 0., frame),
                prior,
                intrinsic,
            );
        }
    }
}
