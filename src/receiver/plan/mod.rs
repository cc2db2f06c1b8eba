//! The planner: checks that the settings go together, picks what is left open, and builds workers.

mod choice;
mod decoding;
mod parts;

pub(crate) use parts::Parts;

use super::engine::{Engine, Stages, Stopping, Worker};
use super::estimate::{Estimator, Told};
use super::{Isa, ReceiverBuilder};
use crate::channel::noise_variance;
use crate::decode::Rule;
use crate::detect::{IsiSearch, Kind};
use crate::exchange::{Beliefs, Process};
use crate::{Error, Result, Schedule};
use lanefec_kernels::Backend;

const MAX_ITERATIONS: u32 = 100_000;

pub(crate) struct Plan<'a> {
    settings: &'a ReceiverBuilder,
    /// With every option filled in.
    pub detector: Kind,
    pub decoder: Rule,
    backend: Backend,
    stopping: Stopping,
    told: Told,
}

impl<'a> Plan<'a> {
    pub fn new(settings: &'a ReceiverBuilder) -> Result<Self> {
        if let Some(gain) = settings.gain.filter(|gain| !(1e-30..=1e30).contains(gain)) {
            return Err(Error::setting(format!("the gain must be from 1e-30 to 1e30, not {gain}")));
        }
        let detector = choice::detector(settings)?;
        let decoder = decoding::decoder(settings, detector)?;
        choice::check_memory(settings, decoder)?;
        Ok(Self {
            settings,
            detector,
            decoder,
            backend: settings.isa.map_or(Ok(Backend::best()), Isa::backend)?,
            stopping: stopping(settings, detector, decoder)?,
            told: Told {
                gain: settings.gain,
                noise: settings.esn0_db.map(noise_variance).transpose()?,
                least_noise: choice::least_noise(detector, &settings.link),
                coherent: matches!(detector, Kind::Coherent | Kind::Isi(_)),
            },
        })
    }

    /// The instruction set, unless a part of the receiver is asked for in `f64` or exists only so.
    pub fn isa(&self) -> Option<Isa> {
        let has_kernel = match self.detector {
            Kind::Em { .. } | Kind::Glrt { .. } | Kind::Kalman => false,
            Kind::Ncdg(options) => options.list_len.is_some(),
            Kind::Isi(options) if options.search == IsiSearch::Bcjr => false,
            _ => self.decoder.has_kernel(),
        };
        Isa::of(self.backend).filter(|_| has_kernel && !self.settings.reference)
    }

    pub(super) fn worker(&self) -> Box<dyn Worker> {
        match self.isa() {
            Some(_) => self.engine(self.fixed_point_parts()),
            None => self.engine(self.reference_parts()),
        }
    }

    fn engine<B: Beliefs + 'static>(
        &self,
        (process, beliefs): (Box<dyn Process<B>>, B),
    ) -> Box<dyn Worker> {
        let ReceiverBuilder { link, channel, .. } = self.settings;
        let estimator = Estimator::new(self.backend, link, channel, self.told);
        Box::new(Engine::new(link.code(), Stages { estimator, process, beliefs }, self.stopping))
    }
}

fn stopping(settings: &ReceiverBuilder, detector: Kind, decoder: Rule) -> Result<Stopping> {
    let usual = match (detector, settings.schedule) {
        (Kind::Ncdg(_), _) => 30,
        (_, Schedule::Flooding) if !decoder.works_on_symbols() => 100,
        _ => 50,
    };
    match settings.iterations.unwrap_or(usual) {
        iterations @ 1..=MAX_ITERATIONS => Ok(Stopping { iterations, early: settings.early_stop }),
        other => Err(Error::setting(format!(
            "iterations must be from 1 to {MAX_ITERATIONS}, not {other}"
        ))),
    }
}
