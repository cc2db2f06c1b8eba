//! Beliefs and samples in `f64`, one frame at a time.

use super::{Beliefs, Conditions, Llrs, Observation};
use crate::Link;
use num_complex::{Complex32, Complex64};
use std::f64::consts::TAU;

/// LLRs in nats, taken at face value.
pub(crate) struct ExactBeliefs {
    pub intrinsic: Vec<f64>,
    pub posterior: Vec<f64>,
    collected: Vec<f64>,
}

impl ExactBeliefs {
    pub fn new(bits: usize) -> Self {
        Self { intrinsic: vec![0.; bits], posterior: vec![0.; bits], collected: vec![0.; bits] }
    }
}

impl Beliefs for ExactBeliefs {
    fn width(&self) -> usize {
        1
    }

    fn stage(&mut self, _slot: usize, llrs: Llrs) -> f32 {
        // Messages are subtracted from posteriors, so infinity becomes the largest finite input.
        let finite = |llr: f32| if llr.is_nan() { 0. } else { llr.clamp(f32::MIN, f32::MAX) };
        let stored = self.intrinsic.iter_mut();
        match llrs {
            Llrs::Floats(llrs) => {
                stored.zip(llrs).for_each(|(out, &llr)| *out = finite(llr).into())
            }
            Llrs::Bytes(llrs) => stored.zip(llrs).for_each(|(out, &llr)| *out = llr.into()),
        }
        1.
    }

    fn commit(&mut self, fresh: u64) {
        if fresh != 0 {
            self.posterior.copy_from_slice(&self.intrinsic);
        }
    }

    fn collect(&mut self, _lanes: u64, positions: &[u32]) {
        for (out, &position) in self.collected.iter_mut().zip(positions) {
            *out = self.posterior[position as usize];
        }
    }

    fn write_bits(&self, _slot: usize, bits: &mut [u8]) {
        for (bit, &llr) in bits.iter_mut().zip(&self.collected) {
            *bit = u8::from(llr < 0.);
        }
    }

    fn write_llrs(&self, _slot: usize, _unit: f32, llrs: &mut [f32]) {
        for (out, &llr) in llrs.iter_mut().zip(&self.collected) {
            *out = (llr as f32).clamp(f32::MIN, f32::MAX);
        }
    }
}

/// A frame with its gain and frequency offset taken out.
pub(crate) struct Normalised {
    pub samples: Vec<Complex64>,
    /// The fading's gain at each sample if it is known, and otherwise 1.
    pub state: Vec<Complex64>,
    pub conditions: Conditions,
}

impl Normalised {
    pub fn new(link: &Link) -> Self {
        let ones = vec![Complex64::ONE; link.symbols_per_frame()];
        Self { samples: ones.clone(), state: ones, conditions: Conditions::CLEAN }
    }

    /// A sample that is not finite is erased.
    pub fn load(&mut self, Observation { samples, state, conditions }: Observation) {
        let widen = |value: &Complex32| Complex64::new(value.re.into(), value.im.into());
        self.conditions = Conditions { gain: 1., frequency: 0., ..*conditions };
        let step = Complex64::cis(-TAU * conditions.frequency);
        let mut correction = Complex64::from(conditions.gain.recip());
        for (out, sample) in self.samples.iter_mut().zip(samples) {
            *out = if sample.is_finite() { widen(sample) * correction } else { Complex64::ZERO };
            correction *= step;
        }
        self.state.iter_mut().zip(state).for_each(|(out, gain)| *out = widen(gain));
    }
}
