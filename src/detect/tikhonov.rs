//! The fixed-point Tikhonov detector: turns a frame's conditions into the kernel's constants.

use super::samples::SamplePlanes;
use crate::Link;
use crate::exchange::{Conditions, Detect, LaneBeliefs, Observation, Plane, Seat};
use lanefec_kernels::Backend;
use lanefec_kernels::tikhonov::{self, MAX_EVIDENCE, Pass, Tuning};
use std::f64::consts::FRAC_PI_4;

/// The rms of the quantised samples. Clipping then starts three deviations out, even in pure noise.
const SAMPLE_RMS: f64 = 56.;
/// The least share of the phase estimate forgotten each symbol. Below it, evidence rounds to zero.
const LEAST_BANDWIDTH: f64 = 1. / 64.;
/// The mean of the kernel's `size` over the true modulus.
const SIZE_BIAS: f64 = 1.055;
/// Where a settled estimate falls in the kernel's table of reciprocals, which runs from 4 to 64.
const SETTLED_INDEX: f64 = 32.;
const Q15: f64 = 32768.;

// These four were tuned together, on codes of rate 0.2 to 0.9 and at 3 to 16 degrees. A change must
// be tried at 12 and 16 degrees: 6 degrees hides its faults.

/// The feedback `3 prior + intrinsic`, in steps, at which a bit counts as known.
const CERTAIN: i8 = 66;
/// The size of the phase's parameter at which LLRs are half of what a known phase gives.
const CAUTION: f64 = 3.;
/// A pilot's weight against a known data symbol's. At full weight one noisy pilot outvotes the still
/// unsure data around it, and starts a slip.
const PILOT_WEIGHT: f64 = 0.7;
/// The share of the phase variance that the loop's bandwidth is set for.
const NARROWING: f64 = 0.85;

pub(crate) struct Tikhonov {
    link: Link,
    samples: SamplePlanes,
    tuning: Tuning,
    scratch: Plane,
}

impl Tikhonov {
    pub fn new(backend: Backend, link: &Link) -> Self {
        let symbols = link.symbols_per_frame();
        Self {
            link: link.clone(),
            samples: SamplePlanes::new(backend, symbols),
            tuning: Tuning::default(),
            scratch: Plane::new(backend, tikhonov::scratch_rows(symbols)),
        }
    }

    /// Sets one lane's recursion for samples of `amplitude` steps. Returns the size of a settled
    /// estimate and the caution, in the kernel's unit.
    fn tune_recursion(
        &mut self,
        lane: usize,
        amplitude: f64,
        conditions: &Conditions,
    ) -> (f64, f64) {
        let bits = self.link.modulation().bits_per_symbol() as f64;
        // Once settled, a known symbol's evidence replaces what is forgotten. The kernel forgets by
        // |re| + |im|, whose mean is 4/pi of the modulus.
        let weight_per_evidence = Q15 * 128. / (amplitude * bits.sqrt());
        let most = f64::from(MAX_EVIDENCE) / bits / weight_per_evidence;
        let evidence = (bandwidth(conditions).powi(2) * FRAC_PI_4).min(most);
        let weight = evidence * weight_per_evidence;
        self.tuning.weight.set(lane, (weight * 128. / f64::from(CERTAIN)) as i16);
        self.tuning.pilot_weight.set(lane, (weight * PILOT_WEIGHT).round() as i16);
        let forgotten = (evidence / FRAC_PI_4).sqrt();
        let settled = 2. * forgotten * (1. - forgotten) * FRAC_PI_4;
        (settled * Q15 * SIZE_BIAS, CAUTION * evidence * conditions.noise * Q15 * SIZE_BIAS)
    }

    /// Sets one lane's output so that an LLR is `slope` times a component of the turned sample.
    fn tune_output(&mut self, lane: usize, (settled, caution): (f64, f64), slope: f64) {
        let gain_ratio = 16. * slope * SIZE_BIAS;
        let normaliser =
            (SETTLED_INDEX * 65536. / (settled + caution)).min((Q15 - 1.) / gain_ratio).floor();
        self.tuning.caution.set(lane, caution.round() as i16);
        self.tuning.normaliser.set(lane, normaliser as i16);
        self.tuning.gain.set(lane, (normaliser * gain_ratio).round() as i16);
    }
}

/// The share of its estimate that the exact recursion forgets each symbol, when all are known.
fn bandwidth(conditions: &Conditions) -> f64 {
    let ratio = NARROWING * conditions.phase_variance / conditions.noise;
    let spread = (ratio + (ratio * (ratio + 4.)).sqrt()) / 2.;
    (spread / (1. + spread)).max(LEAST_BANDWIDTH)
}

impl Detect<LaneBeliefs> for Tikhonov {
    fn admit(&mut self, seat: Seat, frame: Observation, beliefs: &mut LaneBeliefs) -> f32 {
        let conditions = frame.conditions;
        let amplitude = SAMPLE_RMS / (1. + 2. * conditions.noise).sqrt();
        self.samples.stage(seat.slot, frame, amplitude);
        let sizes = self.tune_recursion(seat.lane, amplitude, conditions);
        // LLRs are scaled as at the code's threshold, whatever the frame's own noise.
        let (point, bits) = (beliefs.point, self.link.modulation().bits_per_symbol());
        let nominal_component = SAMPLE_RMS / (bits as f64 * (1. + 2. * point.noise(bits))).sqrt();
        let slope = point.steps_per_nat * point.mean / nominal_component;
        self.tune_output(seat.lane, sizes, slope);
        (2. / ((bits as f64).sqrt() * conditions.noise * amplitude * slope)) as f32
    }

    fn detect(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        if fresh != 0 {
            self.samples.commit(fresh);
            beliefs.clear(fresh);
        }
        let pass = Pass {
            quadrature: self.link.modulation().bits_per_symbol() == 2,
            places: &self.link.layout().places,
            certain: CERTAIN,
            tuning: &self.tuning,
            samples: self.samples.planes(),
            intrinsic: &mut beliefs.intrinsic,
            posterior: &mut beliefs.posterior,
            scratch: &mut self.scratch,
        };
        tikhonov::detect(beliefs.backend, pass);
    }

    /// A pass costs as much as three iterations. One for every iteration gains 0.1 dB at 16 degrees
    /// and nothing at 6.
    fn period(&self) -> u32 {
        2
    }
}
