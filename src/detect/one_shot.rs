//! An `f64` detector that runs once, in front of a fixed-point decoder.

use crate::exchange::{Beliefs, Demodulate, Detect, LaneSlot, Llrs, Normalised, Observation};
use crate::modem::Link;

pub(crate) struct OneShot {
    detector: Box<dyn Demodulate>,
    frame: Normalised,
    no_prior: Vec<f64>,
    llrs: Vec<f64>,
    narrowed: Vec<f32>,
}

impl OneShot {
    pub fn new(link: &Link, detector: Box<dyn Demodulate>) -> Self {
        let bits = link.padded_bits();
        Self {
            detector,
            frame: Normalised::new(link),
            no_prior: vec![0.; bits],
            llrs: vec![0.; bits],
            narrowed: vec![0.; bits],
        }
    }
}

impl<B: Beliefs> Detect<B> for OneShot {
    fn admit(&mut self, lane_slot: LaneSlot, frame: Observation, beliefs: &mut B) -> f32 {
        self.frame.load(frame);
        self.llrs.fill(0.);
        self.detector.start(&self.frame);
        self.detector.demodulate(&self.frame, &self.no_prior, &mut self.llrs);
        for (narrow, &llr) in self.narrowed.iter_mut().zip(&self.llrs) {
            *narrow = llr as f32;
        }
        beliefs.stage(lane_slot, Llrs::Floats(&self.narrowed), None)
    }

    fn detect(&mut self, fresh: u64, beliefs: &mut B) {
        beliefs.commit(fresh);
    }
}
