//! The fixed-point Tikhonov detector: turns a frame's conditions into its kernels' constants.

use super::MetricTuning;
use super::joint::{DetectorInput, in_true_nats};
use crate::exchange::{
    Conditions, Detect, LaneBeliefs, LaneSlot, Observation, OperatingPoint, Plane,
};
use crate::modem::Link;
use lanefec_kernels::formats::{Q13, Q15, Q16, nearest, truncated};
use lanefec_kernels::metric::Form;
use lanefec_kernels::tikhonov::{self, Boundaries, MAX_EVIDENCE, TikhonovPass, Tuning};
use lanefec_kernels::{Backend, Constellation, FramePlanes, PerLane, tikhonov_general};
use std::f64::consts::FRAC_PI_4;
use std::ops::Range;

/// The rms of the quantised samples. Clipping then starts three deviations out, even in pure noise.
const SAMPLE_RMS: f64 = 56.;
/// The least share of the phase estimate forgotten each symbol. Below it, evidence rounds to zero.
const LEAST_BANDWIDTH: f64 = 1. / 64.;
/// The mean of the kernel's `size` over the true modulus.
const SIZE_BIAS: f64 = 1.055;
/// Where a settled estimate falls in the kernel's table of reciprocals, which runs from 4 to 64.
const SETTLED_INDEX: f64 = 32.;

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

/// Recursions that can start from any state, with their constants.
pub(super) trait Recursions: Send {
    /// Sets some lanes' constants. Returns the signal's amplitude in steps, and the value in nats of
    /// one step of an LLR.
    fn tune(
        &mut self,
        lanes: Range<usize>,
        conditions: &Conditions,
        point: OperatingPoint,
    ) -> (f64, f32);
    fn run_from(&mut self, backend: Backend, frames: FramePlanes, boundaries: &mut Boundaries);
    /// Decoder iterations from one pass to the next.
    fn period(&self) -> u32;
}

/// The form for BPSK and QPSK.
struct SimplifiedTikhonov {
    /// Of a symbol: 1 or 2.
    bits: usize,
    tuning: Tuning,
    scratch: Plane,
}

impl SimplifiedTikhonov {
    /// For so many symbols in each lane.
    pub fn new(backend: Backend, link: &Link, symbols: usize) -> Self {
        let scratch = Plane::new(backend, tikhonov::scratch_rows(symbols));
        Self { bits: link.constellation().bits_per_symbol(), tuning: Tuning::default(), scratch }
    }

    /// Sets one lane's recursion for samples of `amplitude` steps. Returns the size of a settled
    /// estimate and the caution, in the kernel's unit.
    fn tune_recursion(
        &mut self,
        lane: usize,
        amplitude: f64,
        conditions: &Conditions,
    ) -> (f64, f64) {
        let bits = self.bits as f64;
        // Once settled, a known symbol's evidence replaces what is forgotten. The kernel forgets by
        // |re| + |im|, whose mean is 4/pi of the modulus.
        let weight_per_evidence = 128. / (amplitude * bits.sqrt());
        let most = f64::from(MAX_EVIDENCE) / bits / weight_per_evidence;
        let evidence = (bandwidth(conditions).powi(2) * FRAC_PI_4).min(most);
        let weight = evidence * weight_per_evidence;
        self.tuning.weight.set(lane, truncated(weight * 128. / f64::from(CERTAIN)));
        self.tuning.pilot_weight.set(lane, nearest(weight * PILOT_WEIGHT));
        let forgotten = (evidence / FRAC_PI_4).sqrt();
        let settled = 2. * forgotten * (1. - forgotten) * FRAC_PI_4;
        (settled * SIZE_BIAS, CAUTION * evidence * conditions.noise * SIZE_BIAS)
    }

    /// Sets one lane's output so that an LLR is `slope` times a component of the turned sample.
    fn tune_output(&mut self, lane: usize, (settled, regulariser): (f64, f64), slope: f64) {
        let gain_ratio = 16. * slope * SIZE_BIAS;
        // The table's index counts LSB of the state. The second bound keeps the gain below 1.
        let wanted = SETTLED_INDEX * f64::from(Q15::DELTA) / (settled + regulariser);
        let normaliser: Q16 = truncated(wanted.min(f64::from(Q16::MAX) / gain_ratio));
        self.tuning.regulariser.set(lane, nearest(regulariser));
        self.tuning.normaliser.set(lane, normaliser);
        self.tuning.gain.set(lane, nearest(2. * f64::from(normaliser) * gain_ratio));
    }
}

/// The share of its estimate that the exact recursion forgets each symbol, when all are known.
fn bandwidth(conditions: &Conditions) -> f64 {
    let ratio = NARROWING * conditions.phase_variance / conditions.noise;
    let spread = (ratio + (ratio * (ratio + 4.)).sqrt()) / 2.;
    (spread / (1. + spread)).max(LEAST_BANDWIDTH)
}

impl Recursions for SimplifiedTikhonov {
    fn tune(
        &mut self,
        lanes: Range<usize>,
        conditions: &Conditions,
        point: OperatingPoint,
    ) -> (f64, f32) {
        let (amplitude, bits) = (SAMPLE_RMS / (1. + 2. * conditions.noise).sqrt(), self.bits);
        // LLRs are scaled as at the code's threshold, whatever the frame's own noise.
        let nominal_component = SAMPLE_RMS / (bits as f64 * (1. + 2. * point.noise(bits))).sqrt();
        let slope = point.lsb_per_nat * point.mean / nominal_component;
        for lane in lanes {
            let sizes = self.tune_recursion(lane, amplitude, conditions);
            self.tune_output(lane, sizes, slope);
        }
        (amplitude, (2. / ((bits as f64).sqrt() * conditions.noise * amplitude * slope)) as f32)
    }

    fn run_from(&mut self, backend: Backend, frames: FramePlanes, boundaries: &mut Boundaries) {
        let FramePlanes { data_indices, samples, intrinsic, posterior, .. } = frames;
        let (tuning, scratch, quadrature) = (&self.tuning, &mut *self.scratch, self.bits == 2);
        let pass = TikhonovPass {
            quadrature,
            data_indices,
            soft_symbol_limit: CERTAIN,
            tuning,
            samples,
            intrinsic,
            posterior,
            boundaries,
            scratch,
        };
        tikhonov::detect(backend, pass);
    }

    /// A pass costs as much as three iterations. One for every iteration gains 0.1 dB at 16 degrees
    /// and nothing at 6.
    fn period(&self) -> u32 {
        2
    }
}

/// The form for any constellation, with its Bessel terms.
struct GeneralTikhonov {
    bits: usize,
    metric: MetricTuning,
    noise: PerLane<Q13>,
    scratch: Plane,
}

impl GeneralTikhonov {
    /// For so many symbols in each lane.
    pub fn new(backend: Backend, link: &Link, symbols: usize) -> Self {
        Self {
            bits: link.constellation().bits_per_symbol(),
            metric: MetricTuning::new(Form::Wiener, link.constellation(), 0),
            noise: PerLane::default(),
            scratch: Plane::new(backend, tikhonov_general::scratch_rows(symbols)),
        }
    }
}

impl Recursions for GeneralTikhonov {
    fn tune(
        &mut self,
        lanes: Range<usize>,
        conditions: &Conditions,
        point: OperatingPoint,
    ) -> (f64, f32) {
        let (amplitude, working, unit) = in_true_nats(conditions, point, self.bits, 0.);
        for lane in lanes {
            self.metric.tune(lane, amplitude, &working);
            let noise = nearest::<Q13>(2. * working.noise);
            self.noise.set(lane, noise.clamp(Q13::DELTA, tikhonov_general::MAX_NOISE));
        }
        (amplitude, unit)
    }

    fn run_from(&mut self, backend: Backend, frames: FramePlanes, boundaries: &mut Boundaries) {
        tikhonov_general::detect(
            backend,
            frames,
            &self.metric.constants,
            &self.noise,
            boundaries,
            &mut self.scratch,
        );
    }

    fn period(&self) -> u32 {
        1
    }
}

/// Either form, for so many symbols in each lane.
pub(super) fn recursions(backend: Backend, link: &Link, symbols: usize) -> Box<dyn Recursions> {
    if link.constellation().is_antipodal() {
        Box::new(SimplifiedTikhonov::new(backend, link, symbols))
    } else {
        Box::new(GeneralTikhonov::new(backend, link, symbols))
    }
}

/// The detector across frames.
pub(crate) struct Tikhonov {
    link: Link,
    constellation: Constellation,
    front: DetectorInput,
    recursions: Box<dyn Recursions>,
}

impl Tikhonov {
    pub fn new(backend: Backend, link: &Link) -> Self {
        Self {
            link: link.clone(),
            constellation: link.constellation().for_kernels(),
            front: DetectorInput::new(backend, link),
            recursions: recursions(backend, link, link.symbols_per_frame()),
        }
    }
}

impl Detect<LaneBeliefs> for Tikhonov {
    fn admit(&mut self, lane_slot: LaneSlot, frame: Observation, beliefs: &mut LaneBeliefs) -> f32 {
        let (amplitude, unit) = self.recursions.tune(
            lane_slot.lane..lane_slot.lane + 1,
            frame.conditions,
            beliefs.llr_input.point,
        );
        self.front.samples.stage(lane_slot.slot, frame, amplitude);
        unit
    }

    fn detect(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        let backend = beliefs.backend;
        let frames = self.front.open(fresh, &self.link, &self.constellation, beliefs);
        self.recursions.run_from(backend, frames, &mut Boundaries::default());
    }

    fn period(&self) -> u32 {
        self.recursions.period()
    }
}
