//! Branch metrics on a trellis: the channel's own, or that of the code augmented.

use super::joint::{DetectorInput, Kernel};
use super::metric::MetricTuning;
use crate::decode::{Samples, TrellisDecoder, with_pass};
use crate::exchange::{
    Conditions, ConstituentTrellis, Decode, Detect, LaneBeliefs, LaneSlot, Observation, Plane,
};
use crate::modem::Link;
use lanefec_kernels::trellis::{self, Bcjr, ConstituentLlrs, Role};
use lanefec_kernels::{Backend, FramePlanes};

/// The forward-backward algorithm on the channel's trellis, in front of any decoder.
pub(crate) struct ChannelTrellis {
    metric: MetricTuning,
    tables: ConstituentTrellis,
    scratch: Plane,
}

impl ChannelTrellis {
    pub fn new(backend: Backend, metric: MetricTuning, tables: ConstituentTrellis) -> Self {
        Self {
            metric,
            scratch: Plane::new(backend, trellis::scratch_rows(tables.for_kernels())),
            tables,
        }
    }
}

impl Kernel for ChannelTrellis {
    fn least_noise(&self) -> f64 {
        self.metric.least_noise()
    }

    fn tune(&mut self, lane: usize, amplitude: f64, conditions: &Conditions) {
        self.metric.tune(lane, amplitude, conditions);
    }

    fn run(&mut self, backend: Backend, frames: FramePlanes, _fresh: u64) {
        let samples = Samples {
            metric: &self.metric.constants,
            bits: frames.constellation.bits(),
            planes: frames.samples,
        };
        let beliefs = ConstituentLlrs {
            intrinsic: frames.intrinsic,
            posterior: frames.posterior,
            role: Role::Detector,
        };
        with_pass(&self.tables, beliefs, Some(samples), |pass| {
            trellis::forward_backward(backend, pass, Bcjr::LogMap, &mut self.scratch)
        });
    }
}

/// Detection and decoding in one, on the augmented trellis of each stage that sends.
pub(crate) struct Combined {
    front: DetectorInput,
    metric: MetricTuning,
    decoder: TrellisDecoder,
}

impl Combined {
    pub fn new(
        backend: Backend,
        link: &Link,
        metric: MetricTuning,
        decoder: TrellisDecoder,
    ) -> Self {
        Self { front: DetectorInput::new(backend, link), metric, decoder }
    }
}

impl Detect<LaneBeliefs> for Combined {
    fn admit(&mut self, lane_slot: LaneSlot, frame: Observation, beliefs: &mut LaneBeliefs) -> f32 {
        let least_noise = self.metric.least_noise();
        let tune = |amplitude, conditions: &Conditions| {
            self.metric.tune(lane_slot.lane, amplitude, conditions)
        };
        self.front.admit(lane_slot.slot, frame, beliefs.llr_input.point, least_noise, tune)
    }

    fn detect(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        self.front.commit(fresh, beliefs);
    }
}

impl Decode<LaneBeliefs> for Combined {
    fn iterate(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        let samples = Samples {
            metric: &self.metric.constants,
            bits: self.front.bits,
            planes: self.front.samples.planes(),
        };
        self.decoder.run(fresh, beliefs, Some(samples));
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut LaneBeliefs) -> u64 {
        self.decoder.satisfied(candidates, beliefs)
    }
}
