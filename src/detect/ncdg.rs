//! J-NCDG in 16 bits: detector and decoder in one.

use super::samples::SamplePlanes;
use crate::exchange::{
    Decode, Detect, LaneBeliefs, LaneSlot, NcdgNormalisation, Observation, Plane,
};
use crate::modem::Link;
use lanefec_kernels::formats::{multiplier, truncated};
use lanefec_kernels::ncdg::{self, BitEdges, Iteration, Settings, Tuning};
use lanefec_kernels::{Backend, DataIndex, NAT};
use num_complex::Complex32;

/// The signal's amplitude in steps.
const AMPLITUDE: f64 = 32.;
/// The largest sum of the pilots, in steps. By then the phase is as good as known.
const LARGEST_PILOT_SUM: f32 = 3000.;
/// The least noise variance that the kernel's gain can express.
const LEAST_NOISE: f64 = 0.126;

pub(crate) struct Ncdg {
    link: Link,
    settings: Settings,
    tuning: Tuning,
    samples: SamplePlanes,
    /// The parts of [`BitEdges`].
    starts: Vec<u32>,
    edges: Vec<u32>,
    symbols: Vec<DataIndex>,
    messages: Plane,
    scratch: Plane,
}

impl Ncdg {
    pub fn new(backend: Backend, link: &Link, list_len: usize, sum: bool) -> Self {
        let (graph, normalisation) =
            (link.code().graph(), NcdgNormalisation::for_graph(link.code().graph()));
        let settings = Settings {
            list_len,
            limit: truncated(normalisation.limit * AMPLITUDE),
            slope: multiplier(normalisation.slope),
            sum,
        };
        let degrees = graph.largest_degrees();
        let (starts, edges) = graph.edges_by_bit();
        Self {
            link: link.clone(),
            settings,
            tuning: Tuning::default(),
            samples: SamplePlanes::new(backend, link.symbols_per_frame()),
            starts,
            edges,
            symbols: link.symbol_map().symbols_of_data(graph.bit_count()),
            messages: Plane::new(backend, settings.rows(graph.edge_count())),
            scratch: Plane::new(backend, settings.rows(degrees.bit.max(degrees.check))),
        }
    }
}

impl Detect<LaneBeliefs> for Ncdg {
    fn admit(&mut self, lane_slot: LaneSlot, frame: Observation, beliefs: &mut LaneBeliefs) -> f32 {
        self.samples.stage(lane_slot.slot, frame, AMPLITUDE);
        let sum: Complex32 = self
            .link
            .symbol_map()
            .pilots
            .iter()
            .map(|&pilot| self.samples.staged(lane_slot.slot, pilot))
            .sum();
        let sum = sum * (LARGEST_PILOT_SUM / sum.norm_sqr().sqrt()).min(1.);
        self.tuning.pilots[0].set(lane_slot.lane, truncated(sum.re.into()));
        self.tuning.pilots[1].set(lane_slot.lane, truncated(sum.im.into()));
        let noise = frame.conditions.noise.max(LEAST_NOISE);
        self.tuning.gain.set(lane_slot.lane, multiplier(f64::from(NAT) / (8. * AMPLITUDE * noise)));
        (noise / (frame.conditions.noise * beliefs.llr_input.point.lsb_per_nat)) as f32
    }

    fn detect(&mut self, fresh: u64, _beliefs: &mut LaneBeliefs) {
        if fresh != 0 {
            self.samples.commit(fresh);
        }
    }
}

impl Decode<LaneBeliefs> for Ncdg {
    fn iterate(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        let iteration = Iteration {
            checks: self.link.code().graph().for_kernels(),
            bits: BitEdges { starts: &self.starts, edges: &self.edges, symbols: &self.symbols },
            settings: self.settings,
            tuning: &self.tuning,
            fresh,
            samples: self.samples.planes(),
            messages: &mut self.messages,
            scratch: &mut self.scratch,
            posterior: &mut beliefs.posterior,
        };
        ncdg::iterate(beliefs.backend, iteration);
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut LaneBeliefs) -> u64 {
        beliefs.codewords(self.link.code(), candidates)
    }
}
