//! Non-coherent decoding on the code's graph (NCDG), with lists clipped to `j` entries: detector and
//! decoder in one, in 16 bits.

use super::context::Follows;
use super::samples::SamplePlanes;
use super::spec::{Entry, Fit, Options};
use super::{Constructor, Context, Coupling, Design, Detector, Phase};
use crate::error::Result;
use crate::exchange::{
    Decode, Detect, LaneBeliefs, LaneSlot, NcdgNormalisation, Observation, Plane,
};
use crate::modem::Link;
use crate::reference;
use crate::spec::{self, Spec};
use lanefec_kernels::formats::{multiplier, truncated};
use lanefec_kernels::ncdg::{self, BitEdges, Iteration, Settings, Tuning};
use lanefec_kernels::{Backend, DataIndex, NAT};
use num_complex::Complex32;
use std::fmt;
use std::sync::Arc;

pub(super) const NCDG: Entry = Entry { usage: "ncdg[:j=4|all][,output=max|sum]", parse };

/// The most information bits of a code whose lists are not clipped.
const MAX_UNCLIPPED_BITS: usize = 16;
/// The signal's amplitude in LSB.
const AMPLITUDE: f64 = 32.;
/// The largest sum of the pilots, in LSB. By then the phase is as good as known.
const LARGEST_PILOT_SUM: f32 = 3000.;
/// The least noise variance that the kernel's gain can express.
const LEAST_NOISE: f64 = 0.126;

#[derive(Clone, Copy)]
struct NcdgOptions {
    /// Absent if lists are not clipped.
    list_len: Option<usize>,
    /// Whether the output sums Bessel terms, and does not take the largest.
    sum: bool,
}

fn parse(spec: &mut Spec) -> Result<Detector> {
    let unclipped = spec.take_if("j", "all");
    let list_len = if unclipped { None } else { spec.number("j", 1..=ncdg::MAX_LIST)?.or(Some(4)) };
    Ok(Detector::new(NcdgOptions { list_len, sum: spec.choice("output", ["max", "sum"])? }))
}

impl Options for NcdgOptions {
    fn design(&self, context: &Context) -> Result<Design> {
        let Self { list_len, sum } = *self;
        let detector = Detector::new(*self);
        detector.require(context.check_channel(Follows::ConstantPhase))?;
        detector.require(context.check_bpsk())?;
        detector.require(self.check_code(context))?;
        let kernel = |list_len: usize| {
            let tables = Arc::new(Tables::new(&context.link, list_len, sum));
            Constructor::combined(move |context| {
                Ncdg::new(context.backend, &context.link, tables.clone())
            })
        };
        Ok(Design {
            detector,
            coupling: Coupling::Combined { iterations: Some(30) },
            phase: Phase::Unknown,
            least_noise: 0.,
            rows: 8 * list_len.unwrap_or(0) * context.link.code().edges(),
            reference: Constructor::combined(move |context| {
                reference::Ncdg::new(&context.link, list_len, sum)
            }),
            inter_frame: list_len.map(kernel),
            intra_frame: None,
        })
    }
}

impl NcdgOptions {
    fn check_code(self, context: &Context) -> Fit {
        let code = context.link.code();
        let blind = !context.link.symbol_map().has_pilots();
        let reason = if code.q() > 2 || !code.is_ldpc() {
            "is for binary codes with a parity-check matrix"
        } else if code.bit_map().is_some() {
            "takes no punctured, shortened, interleaved or scrambled code; add pilots and use tikhonov"
        } else if context.names_decoder {
            "is its own decoder, and takes no other"
        } else if blind && !code.is_asymmetric() {
            "needs pilots on this code: it contains the all-ones word, so a codeword and its \
             complement look alike under an unknown phase; use pilots, or a code with a check of odd degree"
        } else if blind && self.list_len == Some(1) {
            "needs j of 2 or more without pilots, since sums come in pairs of opposite sign"
        } else {
            return self.check_range(&context.link);
        };
        Err(reason.into())
    }

    fn check_range(self, link: &Link) -> Fit {
        let code = link.code();
        let limit = NcdgNormalisation::for_graph(code.graph()).limit;
        match self.list_len {
            Some(_) if limit < NcdgNormalisation::LEAST_LIMIT => {
                Err("cannot hold the sums of a code with such high degrees in 16 bits".into())
            }
            None if code.k() > MAX_UNCLIPPED_BITS || code.girth().is_some() => Err(format!(
                "would let its lists explode: j=all needs a code without cycles, of at most \
                 {MAX_UNCLIPPED_BITS} information bits"
            )),
            Some(_) | None => Ok(()),
        }
    }
}

impl fmt::Display for NcdgOptions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let list_len = self.list_len.map_or("all".into(), |len| len.to_string());
        spec::write(
            f,
            NCDG.name(),
            &[("j", Some(list_len)), ("output", self.sum.then(|| "sum".into()))],
        )
    }
}

struct Tables {
    settings: Settings,
    /// The parts of [`BitEdges`].
    starts: Vec<u32>,
    edges: Vec<u32>,
    symbols: Vec<DataIndex>,
}

impl Tables {
    fn new(link: &Link, list_len: usize, sum: bool) -> Self {
        let graph = link.code().graph();
        let normalisation = NcdgNormalisation::for_graph(graph);
        let settings = Settings {
            list_len,
            limit: truncated(normalisation.limit * AMPLITUDE),
            slope: multiplier(normalisation.slope),
            sum,
        };
        let (starts, edges) = graph.edges_by_bit();
        Self {
            settings,
            starts,
            edges,
            symbols: link.symbol_map().symbols_of_data(graph.bit_count()),
        }
    }
}

struct Ncdg {
    link: Link,
    tables: Arc<Tables>,
    tuning: Tuning,
    samples: SamplePlanes,
    messages: Plane,
    scratch: Plane,
}

impl Ncdg {
    fn new(backend: Backend, link: &Link, tables: Arc<Tables>) -> Self {
        let graph = link.code().graph();
        let degrees = graph.largest_degrees();
        Self {
            link: link.clone(),
            tuning: Tuning::default(),
            samples: SamplePlanes::new(backend, link.symbols_per_frame()),
            messages: Plane::new(backend, tables.settings.rows(graph.edge_count())),
            scratch: Plane::new(
                backend,
                tables.settings.scratch_rows(degrees.bit.max(degrees.check)),
            ),
            tables,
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
        let Tables { settings, starts, edges, symbols } = &*self.tables;
        let iteration = Iteration {
            checks: self.link.code().graph().for_kernels(),
            bits: BitEdges { starts, edges, symbols },
            settings: *settings,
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
