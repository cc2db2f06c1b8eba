//! Whole frames of bytes, on their way into and out of a store.

use super::{Beliefs, Llrs, OperatingPoint, Staging, typical_magnitude};
use crate::modem::Link;
use lanefec_kernels::Backend;
use lanefec_kernels::quantise::{self, Quantiser};

/// LLRs looked at to find a frame's scale, which is then good to about 10%.
const PROBES: usize = 127;

/// A store in fixed point.
pub(crate) trait ByteBeliefs: Beliefs {
    fn llr_input(&mut self) -> &mut LlrInput;
}

pub(crate) struct LlrInput {
    pub backend: Backend,
    pub point: OperatingPoint,
    pub staging: Staging,
}

impl LlrInput {
    /// With so many slots, each of at least `rows` bytes.
    pub fn new(backend: Backend, link: &Link, slots: usize, rows: usize) -> Self {
        // A slot also holds a frame's LLRs while its pilots are still among them.
        let len =
            link.symbols_per_frame().next_multiple_of(16) * link.constellation().bits_per_symbol();
        let staging = Staging::with_slots(backend, len.max(rows), slots);
        Self { backend, point: OperatingPoint::of(link), staging }
    }

    fn quantiser(&self, median: Option<f32>) -> Quantiser {
        let scale = self.point.median_lsb() as f32 / median.unwrap_or(1.);
        Quantiser { scale: scale.min(f32::MAX), limit: i8::MAX }
    }

    pub fn stage(&mut self, slot: usize, llrs: Llrs) -> f32 {
        let quantiser = match llrs {
            Llrs::Floats(llrs) => {
                self.quantiser(typical_magnitude::<_, PROBES>(llrs, |llr| llr.abs()))
            }
            Llrs::Bytes(llrs) => {
                self.quantiser(typical_magnitude::<_, PROBES>(llrs, |&llr| f32::from(llr).abs()))
            }
            Llrs::Quantised(_) => Quantiser { scale: 1., limit: i8::MAX },
        };
        let out = self.staging.slot_mut(slot);
        match llrs {
            Llrs::Floats(llrs) => quantise::floats(self.backend, quantiser, llrs, out),
            Llrs::Bytes(llrs) => quantise::bytes(self.backend, quantiser, llrs, out),
            Llrs::Quantised(llrs) => out[..llrs.len()].copy_from_slice(llrs),
        }
        quantiser.scale.recip()
    }

    pub fn write_llrs(&self, slot: usize, unit: f32, llrs: &mut [f32]) {
        let unit = unit.min(f32::MAX / 128.);
        for (out, &llr) in llrs.iter_mut().zip(self.staging.slot(slot)) {
            *out = f32::from(llr) * unit;
        }
    }
}
