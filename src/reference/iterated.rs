//! An `f64` detector that takes part in every iteration.

use crate::exchange::{Demodulate, Detect, ExactBeliefs, LaneSlot, Normalised, Observation};
use crate::modem::Link;

pub(crate) struct Iterated {
    detector: Box<dyn Demodulate>,
    frame: Normalised,
    prior: Vec<f64>,
}

impl Iterated {
    pub fn new(link: &Link, detector: Box<dyn Demodulate>) -> Self {
        Self { detector, frame: Normalised::new(link), prior: vec![0.; link.padded_bits()] }
    }
}

impl Detect<ExactBeliefs> for Iterated {
    fn admit(&mut self, _: LaneSlot, frame: Observation, beliefs: &mut ExactBeliefs) -> f32 {
        self.frame.load(frame);
        self.detector.start(&self.frame);
        beliefs.intrinsic.fill(0.);
        beliefs.posterior.fill(0.);
        1.
    }

    fn detect(&mut self, _fresh: u64, beliefs: &mut ExactBeliefs) {
        for (bit, prior) in self.prior.iter_mut().enumerate() {
            *prior = beliefs.posterior[bit] - beliefs.intrinsic[bit];
        }
        self.detector.demodulate(&self.frame, &self.prior, &mut beliefs.intrinsic);
        for (bit, prior) in self.prior.iter().enumerate() {
            beliefs.posterior[bit] = prior + beliefs.intrinsic[bit];
        }
    }
}
