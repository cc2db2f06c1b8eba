//! Beliefs in bytes, with one frame in each lane.

use super::{Beliefs, Llrs, OperatingPoint, Plane, Staging, typical_magnitude};
use crate::{Code, Link};
use lanefec_kernels::quantise::{self, Quantiser};
use lanefec_kernels::{Backend, plane, syndrome};

/// LLRs looked at to find a frame's scale, which is then good to about 10%.
const PROBES: usize = 127;

pub(crate) struct LaneBeliefs {
    pub backend: Backend,
    pub point: OperatingPoint,
    /// Empty unless the detector iterates or the schedule floods.
    pub intrinsic: Plane,
    pub posterior: Plane,
    pub staging: Staging,
    /// The hard decisions of every lane, one word for each code bit.
    signs: Vec<u64>,
}

impl LaneBeliefs {
    pub fn new(backend: Backend, link: &Link, keep_intrinsic: bool) -> Self {
        let rows = link.padded_bits();
        Self {
            backend,
            point: OperatingPoint::for_rate(link.code().rate()),
            intrinsic: Plane::new(backend, if keep_intrinsic { rows } else { 0 }),
            posterior: Plane::new(backend, rows),
            signs: vec![0; link.code().n()],
            // A slot also holds a frame's LLRs while its pilots are still among them.
            staging: Staging::new(
                backend,
                link.symbols_per_frame().next_multiple_of(16) * link.modulation().bits_per_symbol(),
            ),
        }
    }

    /// Starts the lanes of `fresh` knowing nothing.
    pub fn clear(&mut self, fresh: u64) {
        plane::clear(self.backend, fresh, &mut self.intrinsic);
        plane::clear(self.backend, fresh, &mut self.posterior);
    }

    /// Those of the `candidates` whose hard decisions are a codeword, with no bit left undecided.
    pub fn codewords(&mut self, code: &Code, candidates: u64) -> u64 {
        syndrome::satisfied(
            self.backend,
            code.graph().for_kernels(),
            &self.posterior,
            &mut self.signs,
            candidates,
        )
    }

    fn quantiser(&self, median: Option<f32>) -> Quantiser {
        let scale = self.point.median_steps() as f32 / median.unwrap_or(1.);
        Quantiser { scale: scale.min(f32::MAX), limit: i8::MAX }
    }
}

impl Beliefs for LaneBeliefs {
    fn width(&self) -> usize {
        self.backend.width()
    }

    fn stage(&mut self, slot: usize, llrs: Llrs) -> f32 {
        let quantiser = self.quantiser(match llrs {
            Llrs::Floats(llrs) => typical_magnitude::<_, PROBES>(llrs, |llr| llr.abs()),
            Llrs::Bytes(llrs) => typical_magnitude::<_, PROBES>(llrs, |&llr| f32::from(llr).abs()),
        });
        let out = self.staging.slot_mut(slot);
        match llrs {
            Llrs::Floats(llrs) => quantise::floats(self.backend, quantiser, llrs, out),
            Llrs::Bytes(llrs) => quantise::bytes(self.backend, quantiser, llrs, out),
        }
        quantiser.scale.recip()
    }

    fn commit(&mut self, fresh: u64) {
        if fresh != 0 {
            self.staging.insert(fresh, &mut self.intrinsic);
            self.staging.insert(fresh, &mut self.posterior);
        }
    }

    fn collect(&mut self, lanes: u64, positions: &[u32]) {
        self.staging.extract(lanes, positions, &self.posterior);
    }

    fn write_bits(&self, slot: usize, bits: &mut [u8]) {
        for (bit, &llr) in bits.iter_mut().zip(self.staging.slot(slot)) {
            *bit = u8::from(llr < 0);
        }
    }

    fn write_llrs(&self, slot: usize, unit: f32, llrs: &mut [f32]) {
        let unit = unit.min(f32::MAX / 128.);
        for (out, &llr) in llrs.iter_mut().zip(self.staging.slot(slot)) {
            *out = f32::from(llr) * unit;
        }
    }
}
