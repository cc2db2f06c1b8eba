//! Detection with a known channel.

use crate::exchange::{ByteBeliefs, Detect, LaneSlot, LlrInput, Observation};
use crate::modem::Link;
use lanefec_kernels::quantise::{self, Quantiser};
use lanefec_kernels::{Constellation, MAX_LLR, coherent};

pub(crate) struct Coherent {
    link: Link,
    constellation: Constellation,
}

impl Coherent {
    pub fn new(link: &Link) -> Self {
        Self { link: link.clone(), constellation: link.constellation().for_kernels() }
    }

    /// BPSK and QPSK without fading: each LLR is one component of a sample, scaled.
    fn stage_components(&self, slot: usize, frame: Observation, llr_input: &mut LlrInput) -> f64 {
        let (conditions, energy) = (frame.conditions, (self.constellation.bits() as f64).recip());
        let scale =
            llr_input.point.rms_steps() / (conditions.gain * (energy + conditions.noise).sqrt());
        let (quantiser, llrs) =
            (Quantiser { scale: scale as f32, limit: MAX_LLR }, llr_input.staging.slot_mut(slot));
        match self.constellation.bits() {
            1 => quantise::real_parts(
                llr_input.backend,
                quantiser,
                bytemuck::cast_slice(frame.samples),
                llrs,
            ),
            _ => quantise::floats(
                llr_input.backend,
                quantiser,
                bytemuck::cast_slice(frame.samples),
                llrs,
            ),
        }
        2. * energy.sqrt() / (conditions.noise * conditions.gain * scale)
    }

    fn stage_demapped(&self, slot: usize, frame: Observation, llr_input: &mut LlrInput) -> f64 {
        let scale = llr_input.point.lsb_per_nat
            / llr_input.point.working_noise(self.constellation.bits(), frame.conditions);
        let input = coherent::Frame {
            constellation: &self.constellation,
            samples: bytemuck::cast_slice(frame.samples),
            gains: bytemuck::cast_slice(frame.state),
            scale: frame.conditions.gain.recip() as f32,
        };
        coherent::demap(
            llr_input.backend,
            input,
            Quantiser { scale: scale as f32, limit: MAX_LLR },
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
