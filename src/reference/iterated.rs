//! An `f64` detector that takes part in every iteration.

use crate::exchange::{Demodulate, Detect, ExactBeliefs, LaneSlot, Normalised, Observation};
use crate::modem::Link;

pub(crate) struct Iterated {
    detector: Box<dyn Demodulate>,
    frame: Normalised,
    prior: Vec<f64>,
    link: Link,
    /// The data symbols whose samples are erased. A sample of zero would speak for the inner points of QAM.
    erased: Vec<usize>,
}

impl Iterated {
    pub fn new(link: &Link, detector: Box<dyn Demodulate>) -> Self {
        Self {
            detector,
            frame: Normalised::new(link),
            prior: vec![0.; link.padded_bits()],
            link: link.clone(),
            erased: Vec::with_capacity(link.symbols_per_frame()),
        }
    }
}

impl Detect<ExactBeliefs> for Iterated {
    fn admit(&mut self, _: LaneSlot, frame: Observation, beliefs: &mut ExactBeliefs) -> f32 {
        self.frame.load(frame);
        self.detector.start(&self.frame);
        self.erased.clear();
        if frame.conditions.erased > 0. {
            let symbols = frame.samples.iter().zip(&self.link.symbol_map().data_indices);
            let erased = symbols.filter(|(sample, _)| !sample.is_finite());
            self.erased.extend(erased.filter_map(|(_, data)| Some((*data)? as usize)));
        }
        beliefs.intrinsic.fill(0.);
        beliefs.posterior.fill(0.);
        1.
    }

    fn detect(&mut self, _fresh: u64, beliefs: &mut ExactBeliefs) {
        for (bit, prior) in self.prior.iter_mut().enumerate() {
            *prior = beliefs.posterior[bit] - beliefs.intrinsic[bit];
        }
        self.detector.demodulate(&self.frame, &self.prior, &mut beliefs.intrinsic);
        if self.detector.restarted() {
            self.prior.fill(0.);
            beliefs.posterior.fill(0.);
        }
        let bits = self.link.constellation().bits_per_symbol();
        self.erased.iter().for_each(|&symbol| beliefs.intrinsic[symbol * bits..][..bits].fill(0.));
        for (bit, prior) in self.prior.iter().enumerate() {
            beliefs.posterior[bit] = prior + beliefs.intrinsic[bit];
        }
    }

    fn period(&self) -> u32 {
        self.detector.period()
    }

    fn restarted(&self) -> u64 {
        self.detector.restarted().into()
    }

    fn on_trial(&self) -> u64 {
        self.detector.on_trial().into()
    }
}
