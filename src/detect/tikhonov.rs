//! The Tikhonov detector of Colavolpe, Barbieri and Caire: the phase's density as one complex parameter.
//! This file turns a frame's conditions into its kernels' constants.

use super::context::Follows;
use super::joint::{Kernel, PassStart, Scaling};
use super::metric::MetricTuning;
use super::spec::{Entry, Options};
use super::windowed::Windowed;
use super::{Constructor, Context, Coupling, Design, Detector, Phase};
use crate::error::Result;
use crate::exchange::{Conditions, OperatingPoint, Plane};
use crate::modem::Link;
use crate::reference;
use lanefec_kernels::formats::{Q13, Q15, Q16, nearest, truncated};
use lanefec_kernels::metric::Form;
use lanefec_kernels::tikhonov::{self, MAX_EVIDENCE, TikhonovPass, Tuning};
use lanefec_kernels::{Backend, FramePlanes, PerLane, tikhonov_general};
use std::f64::consts::FRAC_PI_4;
use std::fmt;

pub(super) const TIKHONOV: Entry =
    Entry { usage: "tikhonov", parse: |_| Ok(Detector::new(TikhonovOptions)) };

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

/// The feedback `3 prior + intrinsic`, in LSB, at which a bit counts as known.
const SOFT_SYMBOL_LIMIT: i8 = 66;
/// The size of the phase's parameter at which LLRs are half of what a known phase gives.
const REGULARISER: f64 = 3.;
/// A pilot's weight against a known data symbol's. At full weight one noisy pilot outvotes the still
/// unsure data around it, and starts a slip.
const PILOT_WEIGHT: f64 = 0.7;
/// The share of the phase variance that the loop's bandwidth is set for.
const NARROWING: f64 = 0.85;

struct TikhonovOptions;

impl Options for TikhonovOptions {
    fn design(&self, context: &Context) -> Result<Design> {
        let detector = Detector::new(Self);
        detector.require(context.check_pilot_aided(Follows::PhaseNoise))?;
        Ok(Design {
            detector,
            coupling: Coupling::ITERATED,
            phase: Phase::Unknown,
            least_noise: 0.,
            rows: scratch_rows(&context.link),
            reference: Constructor::iterated(reference),
            inter_frame: Some(Constructor::joint(|context| {
                kernel(context, context.link.symbols_per_frame())
            })),
            intra_frame: Some(Constructor::detector(|context| {
                Windowed::new(context, |symbols| kernel(context, symbols))
            })),
        })
    }
}

impl fmt::Display for TikhonovOptions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(TIKHONOV.name())
    }
}

/// With an exact decoder it is the paper's. With another it feeds half of each intrinsic LLR back, as the
/// kernels do.
pub(super) fn reference(context: &Context) -> reference::Tikhonov {
    reference::Tikhonov::new(&context.link, if context.decoder.has_kernel() { 0.5 } else { 0. })
}

fn scratch_rows(link: &Link) -> usize {
    if link.constellation().is_antipodal() {
        tikhonov::scratch_rows(link.symbols_per_frame())
    } else {
        tikhonov_general::scratch_rows(link.symbols_per_frame())
    }
}

/// Either form, for so many symbols in each lane.
fn kernel(context: &Context, symbols: usize) -> Box<dyn Kernel> {
    if context.link.constellation().is_antipodal() {
        Box::new(SimplifiedTikhonov::new(context, symbols))
    } else {
        Box::new(GeneralTikhonov::new(context, symbols))
    }
}

/// The form for BPSK and QPSK.
struct SimplifiedTikhonov {
    /// Of a symbol: 1 or 2.
    bits: usize,
    /// An LLR over a component of the derotated sample. LLRs are scaled as at the code's threshold, whatever
    /// the frame's own noise.
    slope: f64,
    point: OperatingPoint,
    tuning: Tuning,
    scratch: Plane,
}

impl SimplifiedTikhonov {
    fn new(Context { link, backend, .. }: &Context, symbols: usize) -> Self {
        let bits = link.constellation().bits_per_symbol();
        let point = OperatingPoint::of(link);
        let nominal_component = SAMPLE_RMS / (bits as f64 * (1. + 2. * point.noise)).sqrt();
        Self {
            bits,
            slope: point.lsb_per_nat * point.mean / nominal_component,
            point,
            tuning: Tuning::default(),
            scratch: Plane::new(*backend, tikhonov::scratch_rows(symbols)),
        }
    }

    fn slope(&self, conditions: &Conditions) -> f64 {
        self.slope * self.point.erasure_factor(conditions)
    }

    /// Sets one lane's recursion for samples of `amplitude` LSB. Returns the size of a settled
    /// estimate and the regulariser, in the kernel's unit.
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
        self.tuning.weight.set(lane, truncated(weight * 128. / f64::from(SOFT_SYMBOL_LIMIT)));
        self.tuning.pilot_weight.set(lane, nearest(weight * PILOT_WEIGHT));
        let forgotten = (evidence / FRAC_PI_4).sqrt();
        let settled = 2. * forgotten * (1. - forgotten) * FRAC_PI_4;
        (settled * SIZE_BIAS, REGULARISER * evidence * conditions.noise * SIZE_BIAS)
    }

    /// Sets one lane's output so that a settled estimate gives LLRs of the wanted slope.
    fn tune_output(&mut self, lane: usize, slope: f64, settled: f64, regulariser: f64) {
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

impl Kernel for SimplifiedTikhonov {
    fn scaling(&self, conditions: &Conditions, _point: OperatingPoint) -> Scaling {
        let amplitude = SAMPLE_RMS / (1. + 2. * conditions.noise).sqrt();
        let unit = 2.
            / ((self.bits as f64).sqrt() * conditions.noise * amplitude * self.slope(conditions));
        Scaling { amplitude, conditions: *conditions, unit: unit as f32 }
    }

    fn tune(&mut self, lane: usize, scaling: &Scaling) {
        let (settled, regulariser) =
            self.tune_recursion(lane, scaling.amplitude, &scaling.conditions);
        self.tune_output(lane, self.slope(&scaling.conditions), settled, regulariser);
    }

    fn run(&mut self, backend: Backend, frames: FramePlanes, start: PassStart) {
        let FramePlanes { data_indices, samples, intrinsic, posterior, .. } = frames;
        let pass = TikhonovPass {
            quadrature: self.bits == 2,
            data_indices,
            soft_symbol_limit: SOFT_SYMBOL_LIMIT,
            tuning: &self.tuning,
            samples,
            intrinsic,
            posterior,
            boundaries: start.boundaries,
            scratch: &mut self.scratch,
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
    metric: MetricTuning,
    noise: PerLane<Q13>,
    scratch: Plane,
}

impl GeneralTikhonov {
    fn new(Context { link, backend, .. }: &Context, symbols: usize) -> Self {
        Self {
            metric: MetricTuning::new(Form::Wiener, link.constellation(), 0),
            noise: PerLane::default(),
            scratch: Plane::new(*backend, tikhonov_general::scratch_rows(symbols)),
        }
    }
}

impl Kernel for GeneralTikhonov {
    fn tune(&mut self, lane: usize, scaling: &Scaling) {
        self.metric.tune(lane, scaling.amplitude, &scaling.conditions);
        let noise = nearest::<Q13>(2. * scaling.conditions.noise);
        self.noise.set(lane, noise.clamp(Q13::DELTA, tikhonov_general::MAX_NOISE));
    }

    fn run(&mut self, backend: Backend, frames: FramePlanes, start: PassStart) {
        let Self { metric, noise, scratch } = self;
        tikhonov_general::detect(
            backend,
            frames,
            &metric.constants,
            noise,
            start.boundaries,
            scratch,
        );
    }
}
