//! What the iterating detectors for any constellation share: the samples, and their scale.

use super::samples::SamplePlanes;
use crate::exchange::{Conditions, Detect, LaneBeliefs, LaneSlot, Observation, OperatingPoint};
use crate::modem::Link;
use lanefec_kernels::{Backend, Constellation, FramePlanes};

/// The rms of the quantised samples, which leaves room for the peaks of a fading signal.
const SAMPLE_RMS: f64 = 44.;

/// A kernel with its own constants and scratch space.
pub(crate) trait Kernel: Send {
    /// The least noise variance whose metrics the kernel's range can hold.
    fn least_noise(&self) -> f64 {
        0.
    }
    /// Decoder iterations from one pass to the next.
    fn period(&self) -> u32 {
        1
    }
    /// Sets one lane's constants, for a signal of `amplitude` steps.
    fn tune(&mut self, lane: usize, amplitude: f64, conditions: &Conditions);
    /// Runs one pass; the lanes of `fresh` hold new frames.
    fn run(&mut self, backend: Backend, frames: FramePlanes, fresh: u64);
}

/// The signal's amplitude in steps, the conditions to work with, and the value in nats of one step of an LLR.
pub(super) fn in_true_nats(
    conditions: &Conditions,
    point: OperatingPoint,
    bits: usize,
    least_noise: f64,
) -> (f64, Conditions, f32) {
    let noise = point.working_noise(bits, conditions).max(least_noise);
    let unit = noise / (conditions.noise * point.lsb_per_nat);
    (
        SAMPLE_RMS / (1. + 2. * conditions.noise).sqrt(),
        Conditions { noise, ..*conditions },
        unit as f32,
    )
}

/// The samples of the frames in flight.
pub(super) struct DetectorInput {
    /// The bits of a symbol.
    pub bits: usize,
    pub samples: SamplePlanes,
}

impl DetectorInput {
    pub fn new(backend: Backend, link: &Link) -> Self {
        let samples = SamplePlanes::new(backend, link.symbols_per_frame());
        Self { bits: link.constellation().bits_per_symbol(), samples }
    }

    /// Stages a frame, and shows `tune` its amplitude in steps and the conditions to work with. Returns
    /// the value in nats of one step of an LLR.
    pub fn admit(
        &mut self,
        slot: usize,
        frame: Observation,
        point: OperatingPoint,
        least_noise: f64,
        tune: impl FnOnce(f64, &Conditions),
    ) -> f32 {
        let (amplitude, working, unit) =
            in_true_nats(frame.conditions, point, self.bits, least_noise);
        self.samples.stage(slot, frame, amplitude);
        tune(amplitude, &working);
        unit
    }

    /// Commits the staged frames, and gives the planes of a pass.
    pub fn open<'a>(
        &'a mut self,
        fresh: u64,
        link: &'a Link,
        constellation: &'a Constellation,
        beliefs: &'a mut LaneBeliefs,
    ) -> FramePlanes<'a> {
        self.commit(fresh, beliefs);
        let LaneBeliefs { intrinsic, posterior, .. } = beliefs;
        FramePlanes {
            constellation,
            data_indices: &link.symbol_map().data_indices,
            samples: self.samples.planes(),
            intrinsic,
            posterior,
        }
    }

    /// Starts the lanes of `fresh` from the frames that were staged.
    pub fn commit(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        if fresh != 0 {
            self.samples.commit(fresh);
            beliefs.clear(fresh);
        }
    }
}

pub(crate) struct Joint {
    link: Link,
    constellation: Constellation,
    front: DetectorInput,
    kernel: Box<dyn Kernel>,
}

impl Joint {
    pub fn new(backend: Backend, link: &Link, kernel: Box<dyn Kernel>) -> Self {
        let front = DetectorInput::new(backend, link);
        Self {
            link: link.clone(),
            constellation: link.constellation().for_kernels(),
            front,
            kernel,
        }
    }
}

impl Detect<LaneBeliefs> for Joint {
    fn admit(&mut self, lane_slot: LaneSlot, frame: Observation, beliefs: &mut LaneBeliefs) -> f32 {
        let least_noise = self.kernel.least_noise();
        let tune = |amplitude, conditions: &Conditions| {
            self.kernel.tune(lane_slot.lane, amplitude, conditions)
        };
        self.front.admit(lane_slot.slot, frame, beliefs.llr_input.point, least_noise, tune)
    }

    fn detect(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        let backend = beliefs.backend;
        self.kernel.run(
            backend,
            self.front.open(fresh, &self.link, &self.constellation, beliefs),
            fresh,
        );
    }

    fn period(&self) -> u32 {
        self.kernel.period()
    }
}
