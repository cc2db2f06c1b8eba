//! The planner: checks that the settings go together, picks what is left open, and builds workers.

mod choice;
mod compatibility;
mod decoding;
mod exact;
mod fixed;
mod intra_frame;
mod memory;
mod stopping;
mod trellises;

pub(super) use trellises::combines;

use super::engine::{Engine, Stages, Stopping, Worker};
use super::estimate::{Estimator, KnownChannel};
use super::{Isa, ReceiverBuilder};
use crate::channel::{Model, Taps, noise_variance};
use crate::decode::Rule;
use crate::detect::{IsiSearch, Kind, WindowMetric, WindowOptions};
use crate::error::{Error, Result};
use crate::exchange::{Beliefs, ConstituentTrellis, Decode, MotherStore, Process, RateMatched};
use crate::modem::Link;
use lanefec_kernels::Backend;
use lanefec_kernels::metric::Form;

/// What a worker's loop runs, and the store that it runs on.
pub(crate) type Parts<B> = (Box<dyn Process<B>>, B);

pub(crate) struct Plan<'a> {
    settings: &'a ReceiverBuilder,
    /// The link as the decoder sees it: with no bit punctured or known.
    mother: Link,
    /// With every option filled in.
    pub detector: Kind,
    pub decoder: Rule,
    /// The stages of a trellis code, and the channel's trellis if the detector has one.
    constituents: Vec<ConstituentTrellis>,
    channel_trellis: Option<ConstituentTrellis>,
    backend: Backend,
    stopping: Stopping,
    told: KnownChannel,
}

impl<'a> Plan<'a> {
    pub fn new(settings: &'a ReceiverBuilder) -> Result<Self> {
        if let Some(gain) = settings.gain.filter(|gain| !(1e-30..=1e30).contains(gain)) {
            return Err(Error::setting(format!("the gain must be from 1e-30 to 1e30, not {gain}")));
        }
        settings.link.code().require_frames()?;
        let link = &settings.link;
        if settings.channel.taps().is_some()
            && (link.has_known_symbols() || !link.rotations().is_empty())
        {
            return Err(Error::setting(
                "intersymbol interference mixes neighbouring symbols, so the link takes no rotations or known symbols",
            ));
        }
        let detector = choice::detector(settings)?;
        let decoder = decoding::decoder(settings, detector)?;
        memory::check_decoder(decoder, settings.link.code())?;
        let mother = settings.link.mother();
        let (constituents, channel_trellis) = trellises::plan(settings, &mother, detector)?;
        Ok(Self {
            mother,
            constituents,
            channel_trellis,
            settings,
            detector,
            decoder,
            backend: settings.backend()?,
            stopping: stopping::rule(settings, detector, decoder)?,
            told: KnownChannel {
                gain: settings.gain,
                noise: settings.esn0_db.map(noise_variance).transpose()?,
                least_noise: choice::least_noise(detector, &settings.link),
                coherent: matches!(
                    detector,
                    Kind::Coherent
                        | Kind::Isi(_)
                        | Kind::Window(WindowOptions { metric: WindowMetric::Euclidean, .. })
                ),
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
        if self.isa().is_none() {
            return self.engine(self.reference_parts());
        }
        match self.within_frame_parts() {
            Some(parts) => self.engine(parts),
            None => self.engine(self.fixed_point_parts()),
        }
    }

    pub(super) fn check_room(&self, workers: usize) -> Result<()> {
        let lanes = self.frames_in_a_ring().unwrap_or(self.backend.width());
        let sizes =
            [if self.isa().is_some() { lanes } else { 8 }, if self.iterates() { 5 } else { 1 }];
        memory::check_room(&self.settings.link, self.decoder, sizes, workers)
    }

    fn behind_bit_map<B: MotherStore + 'static>(
        &self,
        decoder: Box<dyn Decode<B>>,
        mother: impl FnOnce() -> B,
    ) -> Box<dyn Decode<B>> {
        let Some(bit_map) = self.settings.link.code().bit_map() else { return decoder };
        Box::new(RateMatched::new(bit_map.clone(), decoder, mother(), self.iterates()))
    }

    fn is_mapped(&self) -> bool {
        self.settings.link.code().bit_map().is_some()
    }

    pub fn iterations(&self) -> u32 {
        self.stopping.iterations
    }

    pub(super) fn stops_early(&self) -> bool {
        self.stopping.early
    }

    fn combines(&self) -> bool {
        combines(self.detector, self.settings.link.code())
    }

    /// Whether a detector apart from the decoder reads its posteriors.
    fn iterates(&self) -> bool {
        self.detector.iterates() && !self.combines()
    }

    /// The form of the detector's branch metric, and the earlier symbols that it looks at.
    fn metric(&self) -> Option<(Form, usize)> {
        let Kind::Window(WindowOptions { metric, memory, .. }) = self.detector else { return None };
        let form = match (metric, self.settings.channel.0) {
            (WindowMetric::Euclidean, _) => Form::Linear,
            (WindowMetric::Predictive, Model::Rayleigh { .. }) => Form::Fading,
            (WindowMetric::Predictive, _) => Form::Phase,
            (WindowMetric::Wiener, Model::Wiener { .. }) => Form::Wiener,
            (WindowMetric::Wiener | WindowMetric::Bessel, _) => Form::Bessel,
        };
        let reaches = self
            .constituents
            .iter()
            .filter_map(|constituent| Some(constituent.reach.as_ref()?.memory));
        Some((form, reaches.max().or(memory)?))
    }

    fn taps(&self) -> &Taps {
        self.settings.channel.taps().unwrap_or(&Taps::NONE)
    }

    /// What a value costs, in nats, if the Viterbi detector decided on another. Votes are in its
    /// decisions already and must not overrule them; otherwise a bit is taken as wrong once in 20.
    fn hard_decision_llr(&self) -> f64 {
        match self.decoder {
            Rule::Gmlgd => 1e9,
            _ => 3. + (self.settings.link.code().field().bits() as f64).ln(),
        }
    }

    fn engine<B: Beliefs + 'static>(
        &self,
        (process, beliefs): (Box<dyn Process<B>>, B),
    ) -> Box<dyn Worker> {
        let ReceiverBuilder { link, channel, .. } = self.settings;
        let estimator = Estimator::new(self.backend, link, channel, self.told);
        Box::new(Engine::new(
            Stages { estimator, process, beliefs, delivery: super::delivery::Delivery::new(link) },
            self.stopping,
        ))
    }
}
