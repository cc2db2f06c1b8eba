//! The planner: checks that the settings go together, and picks what is left open.

use super::engine::{Engine, Stages, Stopping, Worker};
use super::estimate::{Estimator, Told};
use super::{Isa, ReceiverBuilder};
use crate::channel::{Model, noise_variance};
use crate::decode::{Correction, MinSum};
use crate::detect::{self, Kind, OneShot};
use crate::exchange::{Beliefs, Decode, Demodulate, Detect, ExactBeliefs, LaneBeliefs};
use crate::reference::{self, BeliefPropagation, CheckRule, Iterated};
use crate::{Detector, Error, Result, Schedule};
use lanefec_kernels::Backend;

const MAX_ITERATIONS: u32 = 100_000;

pub(super) struct Plan<'a> {
    settings: &'a ReceiverBuilder,
    pub detector: Kind,
    /// Absent for sum-product.
    correction: Option<Correction>,
    backend: Backend,
    stopping: Stopping,
    told: Told,
}

impl<'a> Plan<'a> {
    pub fn new(settings: &'a ReceiverBuilder) -> Result<Self> {
        if let Some(gain) = settings.gain.filter(|gain| !(1e-30..=1e30).contains(gain)) {
            return Err(Error::setting(format!("the gain must be from 1e-30 to 1e30, not {gain}")));
        }
        Ok(Self {
            settings,
            detector: choose_detector(settings)?,
            correction: settings.decoder.0.correction(settings.link.code()),
            backend: settings.isa.map_or(Ok(Backend::best()), Isa::backend)?,
            stopping: choose_stopping(settings)?,
            told: Told {
                gain: settings.gain,
                noise: settings.esn0_db.map(noise_variance).transpose()?,
            },
        })
    }

    pub fn isa(&self) -> Option<Isa> {
        self.fixed_point().and(Isa::of(self.backend))
    }

    pub fn worker(&self) -> Box<dyn Worker> {
        match self.fixed_point() {
            Some(correction) => self.fixed_point_worker(correction),
            None => self.reference_worker(),
        }
    }

    /// The decoder kernel's correction, if the receiver works in fixed point.
    fn fixed_point(&self) -> Option<Correction> {
        self.correction.filter(|_| !self.settings.reference)
    }

    fn iterates(&self) -> bool {
        self.detector == Kind::Tikhonov
    }

    fn fixed_point_worker(&self, correction: Correction) -> Box<dyn Worker> {
        let (link, schedule) = (&self.settings.link, self.settings.schedule);
        let beliefs =
            LaneBeliefs::new(self.backend, link, self.iterates() || schedule == Schedule::Flooding);
        let detector: Box<dyn Detect<LaneBeliefs>> = match self.detector {
            Kind::Coherent => Box::new(detect::Coherent::new(link)),
            Kind::Tikhonov => Box::new(detect::Tikhonov::new(self.backend, link)),
            Kind::Pilots | Kind::Pll => Box::new(OneShot::new(link, self.reference_detector())),
        };
        self.join(
            detector,
            Box::new(MinSum::new(link.code(), correction, schedule, &beliefs)),
            beliefs,
        )
    }

    fn reference_worker(&self) -> Box<dyn Worker> {
        let link = &self.settings.link;
        let detector: Box<dyn Detect<ExactBeliefs>> = if self.iterates() {
            Box::new(Iterated::new(link, self.reference_detector()))
        } else {
            Box::new(OneShot::new(link, self.reference_detector()))
        };
        let rule = match self.correction {
            Some(Correction { scale, offset }) => CheckRule::MinSum { scale, offset },
            None => CheckRule::SumProduct,
        };
        let decoder =
            BeliefPropagation::new(link.code(), rule, self.settings.schedule == Schedule::Flooding);
        self.join(detector, Box::new(decoder), ExactBeliefs::new(link.padded_bits()))
    }

    fn reference_detector(&self) -> Box<dyn Demodulate> {
        let link = &self.settings.link;
        let echo = if self.correction.is_some() { 0.5 } else { 0. };
        match self.detector {
            Kind::Coherent => Box::new(reference::Coherent::new(link)),
            Kind::Pll => Box::new(reference::Pll::new(link)),
            // With no word from the decoder, the Tikhonov recursions smooth the pilots alone.
            Kind::Pilots | Kind::Tikhonov => Box::new(reference::Tikhonov::new(link, echo)),
        }
    }

    fn join<B: Beliefs + 'static>(
        &self,
        detector: Box<dyn Detect<B>>,
        decoder: Box<dyn Decode<B>>,
        beliefs: B,
    ) -> Box<dyn Worker> {
        let ReceiverBuilder { link, channel, .. } = self.settings;
        let estimator = Estimator::new(self.backend, link, channel, self.told);
        Box::new(Engine::new(
            link.code(),
            Stages { estimator, detector, decoder, beliefs },
            self.stopping,
        ))
    }
}

fn choose_detector(settings: &ReceiverBuilder) -> Result<Kind> {
    let channel = &settings.channel;
    let best = if channel.0 == Model::Awgn { Kind::Coherent } else { Kind::Tikhonov };
    let kind = settings.detector.as_ref().map_or(best, |detector| detector.0);
    if kind == Kind::Coherent && channel.0 != Model::Awgn {
        return Err(Error::setting(format!(
            "the coherent detector must be told the phase of channel '{channel}', which only a \
             simulation can do; for samples whose phase is corrected, use channel 'awgn'"
        )));
    }
    if kind != Kind::Coherent && !settings.link.layout().has_pilots() {
        return Err(Error::setting(format!(
            "the {} detector needs pilots to find the phase, such as 1:19",
            Detector(kind)
        )));
    }
    Ok(kind)
}

fn choose_stopping(settings: &ReceiverBuilder) -> Result<Stopping> {
    let usual = if settings.schedule == Schedule::Flooding { 100 } else { 50 };
    match settings.iterations.unwrap_or(usual) {
        iterations @ 1..=MAX_ITERATIONS => Ok(Stopping { iterations, early: settings.early_stop }),
        other => Err(Error::setting(format!(
            "iterations must be from 1 to {MAX_ITERATIONS}, not {other}"
        ))),
    }
}
