//! The soft demapper of a known channel.

use super::context::Follows;
use super::spec::{Entry, Fit, Options};
use super::{Constructor, Context, Coupling, Design, Detector, Phase};
use crate::channel::Model;
use crate::error::Result;
use crate::exchange::{ByteBeliefs, Detect, LaneSlot, LlrInput, Observation};
use crate::modem::Link;
use crate::reference;
use lanefec_kernels::quantise::{self, Quantiser};
use lanefec_kernels::{Constellation, coherent};
use std::fmt;

pub(super) const COHERENT: Entry =
    Entry { usage: "coherent", parse: |_| Ok(Detector::new(CoherentOptions)) };

struct CoherentOptions;

impl Options for CoherentOptions {
    fn design(&self, context: &Context) -> Result<Design> {
        let detector = Detector::new(Self);
        detector.require(check_channel(context))?;
        let make = |context: &Context| Coherent::new(&context.link);
        Ok(Design {
            detector,
            coupling: Coupling::Once,
            phase: Phase::Known,
            least_noise: 0.,
            rows: 0,
            reference: Constructor::one_shot(|context| {
                Box::new(reference::Coherent::new(&context.link))
            }),
            inter_frame: Some(Constructor::detector(make)),
            intra_frame: Some(Constructor::detector(make)),
        })
    }
}

impl fmt::Display for CoherentOptions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(COHERENT.name())
    }
}

impl Detector {
    pub(crate) fn is_coherent(&self) -> bool {
        self.name() == COHERENT.name()
    }
}

fn check_channel(context: &Context) -> Fit {
    context.check_channel(Follows::Fading)?;
    if context.channel.0 == Model::Awgn || context.told_state {
        return Ok(());
    }
    Err(format!(
        "must be told the phase of channel '{}', which only a simulation can do; for samples whose \
         phase is corrected, use channel 'awgn'",
        context.channel
    ))
}

struct Coherent {
    link: Link,
    constellation: Constellation,
}

impl Coherent {
    fn new(link: &Link) -> Self {
        Self { link: link.clone(), constellation: link.constellation().for_kernels() }
    }

    /// BPSK and QPSK without fading: each LLR is one component of a sample, scaled.
    fn stage_components(&self, slot: usize, frame: Observation, llr_input: &mut LlrInput) -> f64 {
        let conditions = frame.conditions;
        let energy = (self.constellation.bits() as f64).recip();
        let rms = llr_input.point.rms_lsb() * llr_input.point.erasure_factor(conditions);
        let scale = rms / (conditions.gain * (energy + conditions.noise).sqrt());
        let quantiser = Quantiser { scale: scale as f32, limit: frame.conditions.llr_limit() };
        let backend = llr_input.backend;
        let llrs = llr_input.staging.slot_mut(slot);
        if self.constellation.bits() == 1 {
            quantise::real_parts(backend, quantiser, bytemuck::cast_slice(frame.samples), llrs);
        } else {
            quantise::floats(backend, quantiser, bytemuck::cast_slice(frame.samples), llrs);
        }
        2. * energy.sqrt() / (conditions.noise * conditions.gain * scale)
    }

    fn stage_demapped(&self, slot: usize, frame: Observation, llr_input: &mut LlrInput) -> f64 {
        let scale = llr_input.point.lsb_per_nat / llr_input.point.working_noise(frame.conditions);
        let input = coherent::Frame {
            constellation: &self.constellation,
            samples: bytemuck::cast_slice(frame.samples),
            gains: bytemuck::cast_slice(frame.state),
            scale: frame.conditions.gain.recip() as f32,
        };
        coherent::demap(
            llr_input.backend,
            input,
            Quantiser { scale: scale as f32, limit: frame.conditions.llr_limit() },
            llr_input.staging.slot_mut(slot),
        );
        (scale * frame.conditions.noise).recip()
    }
}

impl<B: ByteBeliefs> Detect<B> for Coherent {
    fn admit(&mut self, lane_slot: LaneSlot, frame: Observation, beliefs: &mut B) -> f32 {
        let unit = if self.link.constellation().is_antipodal() && frame.state.is_empty() {
            self.stage_components(lane_slot.slot, frame, beliefs.llr_input())
        } else {
            self.stage_demapped(lane_slot.slot, frame, beliefs.llr_input())
        };
        if self.link.symbol_map().has_pilots() {
            let llrs = beliefs.llr_input().staging.slot_mut(lane_slot.slot);
            self.link.symbol_map().drop_pilots(
                self.constellation.bits(),
                self.link.padded_bits(),
                llrs,
            );
        }
        unit as f32
    }

    fn detect(&mut self, fresh: u64, beliefs: &mut B) {
        beliefs.commit(fresh);
    }
}
