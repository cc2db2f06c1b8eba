//! Branch metrics on a trellis: the channel's own, or that of the code augmented.

use super::Context;
use super::joint::{Kernel, PassStart, Scaling};
use super::metric::MetricTuning;
use super::samples::SamplePlanes;
use crate::decode::{Samples, TrellisDecoder, with_pass};
use crate::exchange::{
    Conditions, ConstituentTrellis, Decode, Detect, LaneBeliefs, LaneSlot, Observation,
    OperatingPoint, Plane,
};
use lanefec_kernels::trellis::{self, Bcjr, ConstituentLlrs, Role};
use lanefec_kernels::{Backend, FramePlanes};
use std::sync::Arc;

/// The forward-backward algorithm on the channel's trellis, in front of any decoder.
pub(crate) struct ChannelTrellis {
    metric: MetricTuning,
    tables: Arc<ConstituentTrellis>,
    scratch: Plane,
}

impl ChannelTrellis {
    pub fn new(backend: Backend, metric: MetricTuning, tables: Arc<ConstituentTrellis>) -> Self {
        Self {
            metric,
            scratch: Plane::new(backend, trellis::scratch_rows(tables.for_kernels())),
            tables,
        }
    }
}

impl Kernel for ChannelTrellis {
    fn scaling(&self, conditions: &Conditions, point: OperatingPoint) -> Scaling {
        Scaling::in_true_nats(conditions, point, self.metric.least_noise())
    }

    fn tune(&mut self, lane: usize, scaling: &Scaling) {
        self.metric.tune(lane, scaling.amplitude, &scaling.conditions);
    }

    fn run(&mut self, backend: Backend, frames: FramePlanes, _start: PassStart) {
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

/// Detection and decoding in one, on the augmented trellis of each constituent that sends.
pub(crate) struct Combined {
    samples: SamplePlanes,
    /// Of a symbol.
    bits: usize,
    metric: MetricTuning,
    decoder: TrellisDecoder,
}

impl Combined {
    pub fn new(context: &Context, metric: MetricTuning, tables: Arc<[ConstituentTrellis]>) -> Self {
        let Context { link, backend, decoder, .. } = context;
        let (search, scale) = decoder.for_trellis();
        let feeds_back = false;
        Self {
            samples: SamplePlanes::new(*backend, link.symbols_per_frame()),
            bits: link.constellation().bits_per_symbol(),
            metric,
            decoder: TrellisDecoder::new(*backend, link, tables, search, scale, feeds_back),
        }
    }
}

impl Detect<LaneBeliefs> for Combined {
    fn admit(&mut self, lane_slot: LaneSlot, frame: Observation, beliefs: &mut LaneBeliefs) -> f32 {
        let point = beliefs.llr_input.point;
        let Scaling { amplitude, conditions, unit } =
            Scaling::in_true_nats(frame.conditions, point, self.metric.least_noise());
        self.samples.stage(lane_slot.slot, frame, amplitude);
        self.metric.tune(lane_slot.lane, amplitude, &conditions);
        unit
    }

    fn detect(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        if fresh != 0 {
            self.samples.commit(fresh);
            beliefs.clear(fresh);
        }
    }
}

impl Decode<LaneBeliefs> for Combined {
    fn iterate(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        let samples = Samples {
            metric: &self.metric.constants,
            bits: self.bits,
            planes: self.samples.planes(),
        };
        self.decoder.run(fresh, beliefs, Some(samples));
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut LaneBeliefs) -> u64 {
        self.decoder.satisfied(candidates, beliefs)
    }
}
