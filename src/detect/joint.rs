//! What the iterating fixed-point detectors share: the interface to a kernel, the samples, and their scale.

use super::erasures::Erasures;
use super::samples::SamplePlanes;
use crate::exchange::{
    Conditions, Detect, LaneBeliefs, LaneSlot, Observation, OperatingPoint, Plane,
};
use crate::modem::Link;
use lanefec_kernels::tikhonov::Boundaries;
use lanefec_kernels::{Backend, Constellation, FloatTuning, FramePlanes};
use num_complex::Complex64;

/// The rms of the quantised samples in LSB, which leaves room for the peaks of a fading signal.
const SAMPLE_RMS: f64 = 44.;

/// A detector's kernel with its own constants and scratch space.
pub(crate) trait Kernel: Send {
    /// How a frame of symbols of so many `bits` is to be quantised.
    fn scaling(&self, conditions: &Conditions, point: OperatingPoint) -> Scaling {
        Scaling::in_true_nats(conditions, point, 0.)
    }
    /// Decoder iterations from one pass to the next.
    fn period(&self) -> u32 {
        1
    }
    /// Sets one lane's constants.
    fn tune(&mut self, lane: usize, scaling: &Scaling);
    /// Runs one pass.
    fn run(&mut self, backend: Backend, frames: FramePlanes, start: PassStart);
}

/// What a pass starts from.
pub(crate) struct PassStart<'a> {
    /// The lanes that hold new frames.
    pub fresh: u64,
    /// The states at which forward and backward recursions start, and then end. A kernel that reads them can
    /// run on a frame that is [cut into windows](super::windowed).
    pub boundaries: &'a mut Boundaries,
}

/// How one frame is fitted into bytes.
pub(crate) struct Scaling {
    /// The signal's rms amplitude in LSB.
    pub amplitude: f64,
    /// The conditions to work with.
    pub conditions: Conditions,
    /// The value in nats of one LSB of the LLRs.
    pub unit: f32,
}

impl Scaling {
    /// For a kernel whose metrics are log-likelihoods, and whose range holds them down to `least_noise`.
    pub fn in_true_nats(conditions: &Conditions, point: OperatingPoint, least_noise: f64) -> Self {
        let noise = point.working_noise(conditions).max(least_noise);
        Self {
            amplitude: SAMPLE_RMS / (1. + 2. * conditions.noise).sqrt(),
            conditions: Conditions { noise, ..*conditions },
            unit: (noise / (conditions.noise * point.lsb_per_nat)) as f32,
        }
    }

    /// Sets one lane's constants for a kernel that works in `f32`.
    pub(super) fn tune_floats(&self, lane: usize, tuning: &mut FloatTuning) {
        tuning.scale[lane] = (self.amplitude * self.conditions.noise).recip() as f32;
        tuning.precision[lane] = (0.5 / self.conditions.noise) as f32;
        tuning.phase_variance[lane] = self.conditions.phase_variance as f32;
    }
}

/// How close two points must be to count as one: a little over the rounding of an `f32`.
pub(super) const SAME_POINT: f64 = 1e-6;

/// So many vectors of 16 floats, each on a cache line of its own.
pub(super) fn float_scratch(vectors: usize) -> Plane {
    Plane::new(Backend::PORTABLE, 4 * vectors)
}

pub(super) fn narrow(point: Complex64) -> [f32; 2] {
    [point.re as f32, point.im as f32]
}

/// A kernel on whole frames, with one in each lane.
pub(crate) struct Joint {
    link: Link,
    constellation: Constellation,
    samples: SamplePlanes,
    erasures: Erasures,
    kernel: Box<dyn Kernel>,
}

impl Joint {
    pub fn new(backend: Backend, link: &Link, kernel: Box<dyn Kernel>) -> Self {
        Self {
            link: link.clone(),
            constellation: link.constellation().for_kernels(),
            samples: SamplePlanes::new(backend, link.symbols_per_frame()),
            erasures: Erasures::new(link, link.symbols_per_frame(), backend.width()),
            kernel,
        }
    }
}

impl Detect<LaneBeliefs> for Joint {
    fn admit(&mut self, lane_slot: LaneSlot, frame: Observation, beliefs: &mut LaneBeliefs) -> f32 {
        let point = beliefs.llr_input.point;
        let scaling = self.kernel.scaling(frame.conditions, point);
        self.samples.stage(lane_slot.slot, frame, scaling.amplitude);
        self.kernel.tune(lane_slot.lane, &scaling);
        self.erasures.start(1 << lane_slot.lane, frame.conditions);
        self.erasures.note(&self.link, frame, |_, data| Some((lane_slot.lane, data)));
        scaling.unit
    }

    fn detect(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        if fresh != 0 {
            self.samples.commit(fresh);
            beliefs.clear(fresh);
        }
        self.erasures.before_pass(&beliefs.posterior);
        let frames = FramePlanes {
            constellation: &self.constellation,
            data_indices: &self.link.symbol_map().data_indices,
            samples: self.samples.planes(),
            intrinsic: &mut beliefs.intrinsic,
            posterior: &mut beliefs.posterior,
        };
        let start = PassStart { fresh, boundaries: &mut Boundaries::default() };
        self.kernel.run(beliefs.backend, frames, start);
        self.erasures.after_pass(&mut beliefs.intrinsic, &mut beliefs.posterior);
    }

    fn period(&self) -> u32 {
        self.kernel.period()
    }
}
