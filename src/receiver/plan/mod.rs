//! The planner. It checks that the settings go together and fills in what they leave open. The result is a
//! value, a [`Plan`], from which any number of workers are then built with no further choice.

mod any_matrix;
mod arrangement;
mod build;
mod choice;
mod decoding;
mod memory;
mod one_trellis;
mod revision;
mod stopping;
#[cfg(test)]
mod tests;

pub use arrangement::Lanes;
pub(crate) use build::Parts;

use super::engine::Stopping;
use super::estimate::{Estimator, KnownChannel};
use super::{Isa, ReceiverBuilder};
use crate::channel::noise_variance;
use crate::decode::{Decoder, Rule, Schedule};
use crate::detect::{Context, Coupling, Design, Detector, Phase};
use crate::error::{Error, Result};
use crate::modem::Link;
use arrangement::Arrangement;
use decoding::Decoding;
use lanefec_kernels::Backend;

/// `box-plus` rounds small messages up, and does best with LLRs taken for this share of what they are.
const BOX_PLUS_TRUST: f64 = 0.96;

pub(crate) struct Plan {
    /// With the decoder's options filled in.
    pub(super) context: Context,
    /// The link as the decoder sees it.
    mother: Link,
    design: Design,
    decoding: Decoding,
    schedule: Schedule,
    arrangement: Arrangement,
    /// What stands in for it while at most so many frames wait.
    twin: Option<(Arrangement, usize)>,
    stopping: Stopping,
    known: KnownChannel,
    llr_unit: Option<f32>,
    in_stream: bool,
}

impl Plan {
    pub fn new(settings: &ReceiverBuilder) -> Result<Self> {
        check_link(settings)?;
        let link = &settings.link;
        let decoder = decoding::given_or_best(settings);
        let mut context = Context {
            link: link.clone(),
            channel: settings.channel.clone(),
            backend: settings.backend()?,
            decoder,
            names_decoder: settings
                .decoder
                .as_ref()
                .is_some_and(|given| *given != Decoder::default()),
            told_state: settings.told_state,
            reference: settings.reference,
            is_steered: settings.is_steered,
            minds_latency: arrangement::minds_latency(settings, decoder),
        };
        let design = choice::detector(settings, context.decoder)?.design(&context)?;
        memory::check_detector(&design)?;
        context.decoder = decoding::filled_in(context.decoder, settings, design.coupling)?;
        memory::check_decoder(context.decoder, link.code())?;
        let mother = link.mother();
        let arrangement = Arrangement::choose(&context, &design, settings)?;
        let is_rounded = matches!(context.decoder, Rule::BoxPlus | Rule::MinStar)
            && arrangement.lanes().is_some();
        let trust = if is_rounded { BOX_PLUS_TRUST } else { 1. };
        Ok(Self {
            decoding: Decoding::new(&context, &mother, design.coupling)?,
            schedule: settings.schedule,
            twin: arrangement.twin(&context, &design, settings),
            arrangement,
            stopping: stopping::rule(settings, &design, context.decoder)?,
            known: KnownChannel {
                gain: settings.gain,
                noise: settings.esn0_db.map(noise_variance).transpose()?,
                least_noise: design.least_noise,
                coherent: design.phase == Phase::Known,
            },
            in_stream: settings.in_stream,
            llr_unit: settings.llr_unit.map(|nats| (nats * trust) as f32),
            context,
            mother,
            design,
        })
    }

    /// With every option filled in.
    pub fn detector(&self) -> &Detector {
        &self.design.detector
    }

    pub fn decoder(&self) -> Decoder {
        Decoder(self.context.decoder)
    }

    pub fn coupling(&self) -> Coupling {
        self.design.coupling
    }

    /// How the vectors are filled, unless a part of the receiver is asked for in `f64` or exists only so.
    pub fn lanes(&self) -> Option<Lanes> {
        self.arrangement.lanes()
    }

    pub fn isa(&self) -> Option<Isa> {
        self.lanes().and(Isa::of(self.context.backend))
    }

    pub fn iterations(&self) -> u32 {
        self.stopping.iterations
    }

    pub(super) fn estimator(&self) -> Estimator {
        Estimator::new(&self.context, self.known)
    }

    pub(super) fn backend(&self) -> Backend {
        self.context.backend
    }

    pub(super) fn stops_early(&self) -> bool {
        self.stopping.early
    }
}

/// Refuses what no detector could work with.
fn check_link(
    ReceiverBuilder { link, channel, gain, llr_unit, .. }: &ReceiverBuilder,
) -> Result<()> {
    if let Some(gain) = gain.filter(|gain| !(1e-30..=1e30).contains(gain)) {
        return Err(Error::setting(format!("the gain must be from 1e-30 to 1e30, not {gain}")));
    }
    if let Some(unit) = llr_unit.filter(|unit| !(1e-30..=1e30).contains(unit)) {
        return Err(Error::setting(format!(
            "the LLR unit must be from 1e-30 to 1e30 nats, not {unit}"
        )));
    }
    link.code().require_frames()?;
    if channel.taps().is_some() && (link.has_known_symbols() || !link.rotations().is_empty()) {
        return Err(Error::setting(
            "intersymbol interference mixes neighbouring symbols, so the link takes no rotations \
             or known symbols",
        ));
    }
    Ok(())
}
