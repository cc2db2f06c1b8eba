//! BPSK and QPSK with a known phase: each LLR is one component of a sample, scaled.

use crate::Link;
use crate::exchange::{Beliefs, Conditions, Detect, LaneBeliefs, Seat};
use crate::modem::Layout;
use lanefec_kernels::quantise::{self, Quantiser};
use num_complex::Complex32;

/// The largest LLR in steps: low enough for the checks to overrule an impulse.
const LIMIT: i8 = 95;

pub(crate) struct Coherent {
    layout: Layout,
    bits_per_symbol: usize,
}

impl Coherent {
    pub fn new(link: &Link) -> Self {
        Self { layout: link.layout(), bits_per_symbol: link.modulation().bits_per_symbol() }
    }

    fn drop_pilots(&self, llrs: &mut [i8]) {
        let width = self.bits_per_symbol;
        for block in self.layout.blocks() {
            llrs.copy_within(
                block.data.start * width..block.data.end * width,
                block.data_before * width,
            );
        }
    }
}

impl Detect<LaneBeliefs> for Coherent {
    fn admit(
        &mut self,
        seat: Seat,
        samples: &[Complex32],
        conditions: &Conditions,
        beliefs: &mut LaneBeliefs,
    ) -> f32 {
        let energy = (self.bits_per_symbol as f64).recip();
        let rms = conditions.gain * (energy + conditions.noise).sqrt();
        let scale = beliefs.point.rms_steps() / rms;
        let quantiser = Quantiser { scale: scale as f32, limit: LIMIT };
        let llrs = beliefs.staging.slot_mut(seat.slot);
        match self.bits_per_symbol {
            1 => quantise::real_parts(
                beliefs.backend,
                quantiser,
                bytemuck::cast_slice(samples),
                llrs,
            ),
            _ => quantise::floats(beliefs.backend, quantiser, bytemuck::cast_slice(samples), llrs),
        }
        if self.layout.has_pilots() {
            self.drop_pilots(llrs);
        }
        (2. * energy.sqrt() / (conditions.noise * conditions.gain * scale)) as f32
    }

    fn detect(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        beliefs.commit(fresh);
    }
}
