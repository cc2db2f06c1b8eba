//! The fixed-point Tikhonov detector: turns a frame's conditions into the kernel's constants.

use super::samples::SamplePlanes;
use crate::Link;
use crate::exchange::{Conditions, Detect, LaneBeliefs, OperatingPoint, Plane, Seat};
use lanefec_kernels::Backend;
use lanefec_kernels::tikhonov::{self, MAX_EVIDENCE, Pass, Tuning};
use num_complex::Complex32;
use std::f64::consts::FRAC_PI_4;

/// The rms of the quantised samples. Clipping then starts three deviations out, even in pure noise.
const SAMPLE_RMS: f64 = 56.;
/// The least share of the phase estimate forgotten each symbol. Below it, evidence rounds to zero.
const LEAST_BANDWIDTH: f64 = 1. / 96.;
/// The mean of the kernel's `size` over the true modulus.
const SIZE_BIAS: f64 = 1.055;
/// Where a settled estimate falls in the kernel's table of reciprocals, which runs from 4 to 64.
const SETTLED_INDEX: f64 = 32.;
const Q15: f64 = 32768.;

pub(crate) struct Tikhonov {
    bits_per_symbol: usize,
    is_pilot: Vec<bool>,
    samples: SamplePlanes,
    tuning: Tuning,
    scratch: Plane,
}

impl Tikhonov {
    pub fn new(backend: Backend, link: &Link) -> Self {
        let symbols = link.symbols_per_frame();
        Self {
            bits_per_symbol: link.modulation().bits_per_symbol(),
            is_pilot: link.layout().pilot_flags(),
            samples: SamplePlanes::new(backend, symbols),
            tuning: Tuning::default(),
            scratch: Plane::new(backend, tikhonov::scratch_rows(symbols)),
        }
    }

    /// Sets one lane's constants, and returns the value in nats of one step of its LLRs.
    fn tune(
        &mut self,
        lane: usize,
        amplitude: f64,
        conditions: &Conditions,
        point: OperatingPoint,
    ) -> f64 {
        let bits = self.bits_per_symbol as f64;
        // In the steady state, the evidence of a known symbol replaces what is forgotten.
        let per_evidence = Q15 * 128. / (amplitude * bits.sqrt());
        let most = f64::from(MAX_EVIDENCE).min(127. * f64::from(certain(point)) * 2.)
            / bits
            / per_evidence;
        let evidence = (bandwidth(conditions).powi(2) * FRAC_PI_4).min(most);
        let forgotten = (evidence / FRAC_PI_4).sqrt();
        let settled = 2. * forgotten * (1. - forgotten) * FRAC_PI_4 * Q15;
        let caution = crate::tune("C", 2.) * evidence * conditions.noise * Q15;

        let nominal_noise = point.noise(self.bits_per_symbol);
        let nominal_amplitude = SAMPLE_RMS / (1. + 2. * nominal_noise).sqrt();
        let slope = crate::tune("K", 1.) * point.steps_per_nat * point.mean / nominal_amplitude;
        // The kernel's outputs lie on the axes: a QPSK bit has 1/sqrt(2) of the amplitude.
        let slope = slope * bits.sqrt();
        let gain_ratio = 16. * slope * SIZE_BIAS;
        let normaliser = (crate::tune("SI", SETTLED_INDEX) * 65536.
            / ((settled + caution) * SIZE_BIAS))
            .min((Q15 - 1.) / gain_ratio)
            .round();

        let weight = evidence * per_evidence * 128. / f64::from(certain(point));
        self.tuning.weight.set(lane, weight.round() as i16);
        self.tuning.caution.set(lane, (caution * SIZE_BIAS).round() as i16);
        self.tuning.normaliser.set(lane, normaliser as i16);
        self.tuning.gain.set(lane, (normaliser * gain_ratio).round() as i16);
        2. / (bits.sqrt() * conditions.noise * amplitude * slope)
    }
}

/// The share of its estimate that the exact recursion forgets each symbol, when all are known.
fn bandwidth(conditions: &Conditions) -> f64 {
    let ratio = crate::tune("D", 1.) * conditions.phase_variance / conditions.noise;
    let spread = (ratio + (ratio * (ratio + 4.)).sqrt()) / 2.;
    (spread / (1. + spread)).max(crate::tune("LB", LEAST_BANDWIDTH))
}

/// The feedback `3 prior + intrinsic`, in steps, at which a bit counts as known.
fn certain(point: OperatingPoint) -> i8 {
    (crate::tune("CE", 16.) * point.steps_per_nat) as i8
}

impl Detect<LaneBeliefs> for Tikhonov {
    fn admit(
        &mut self,
        seat: Seat,
        samples: &[Complex32],
        conditions: &Conditions,
        beliefs: &mut LaneBeliefs,
    ) -> f32 {
        let amplitude = self.samples.stage(seat.slot, samples, conditions, SAMPLE_RMS);
        self.tune(seat.lane, amplitude, conditions, beliefs.point) as f32
    }

    fn detect(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        if fresh != 0 {
            self.samples.commit(fresh);
            beliefs.clear(fresh);
        }
        let pass = Pass {
            quadrature: self.bits_per_symbol == 2,
            is_pilot: &self.is_pilot,
            certain: certain(beliefs.point),
            tuning: &self.tuning,
            samples: self.samples.planes(),
            intrinsic: &mut beliefs.intrinsic,
            posterior: &mut beliefs.posterior,
            scratch: &mut self.scratch,
        };
        tikhonov::detect(beliefs.backend, pass);
    }

    fn period(&self) -> u32 {
        crate::tune("P", 2.) as u32
    }
}
