//! Trellis equalisers for intersymbol interference: BCJR in `f64`, and max-log-MAP and Viterbi in 8 bits.

use super::spec::{Entry, Fit, Options};
use super::{Constructor, Context, Coupling, Design, Detector, Phase};
use crate::channel::{Model, Taps};
use crate::decode::Rule;
use crate::error::Result;
use crate::exchange::{
    Detect, DistanceQuantiser, LaneBeliefs, LaneSlot, Observation, OperatingPoint, Plane, Staging,
    UNKNOWN_START_COST,
};
use crate::modem::Link;
use crate::reference::isi as exact;
use crate::spec::{self, Spec};
use lanefec_kernels::formats::Q15;
use lanefec_kernels::isi::{self, DecoderMessages, IsiPass, Response};
use lanefec_kernels::quantise::{self, Quantiser};
use lanefec_kernels::{Backend, LSB_PER_NAT, MAX_WIDTH};
use std::fmt;

pub(super) const MAX_LOG_MAP: Entry =
    Entry { usage: "max-log-map[:p=8][,dmax=20][,schedule=iterative|one-shot]", parse };

pub(super) const VITERBI: Entry =
    Entry { usage: "viterbi[:p=8][,dmax=20][,schedule=iterative|one-shot]", parse };

pub(super) const BCJR: Entry = Entry { usage: "bcjr[:schedule=iterative|one-shot]", parse };

/// The rms of the signal in LSB. Eleven taps peak at 106 at most.
const AMPLITUDE: f64 = 32.;
const SCHEDULES: [&str; 2] = ["one-shot", "iterative"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum IsiSearch {
    Bcjr,
    MaxLogMap,
    Viterbi,
}

spec::named!(IsiSearch, "detector", Bcjr = "bcjr", MaxLogMap = "max-log-map", Viterbi = "viterbi");

impl Detector {
    /// Absent unless it is an equaliser. The choice of the decoder depends on it.
    pub(crate) fn isi_search(&self) -> Option<IsiSearch> {
        self.name().parse().ok()
    }
}

impl IsiSearch {
    /// With every option left open.
    pub(crate) fn detector(self) -> Detector {
        Detector::new(IsiOptions::open(self))
    }
}

#[derive(Clone, Copy)]
struct IsiOptions {
    search: IsiSearch,
    /// Those of a [`DistanceQuantiser`].
    bits: Option<usize>,
    max_distance: Option<f64>,
    iterates: Option<bool>,
}

fn parse(spec: &mut Spec) -> Result<Detector> {
    let mut options = IsiOptions::open(spec.name().parse()?);
    if options.search != IsiSearch::Bcjr {
        options.bits = spec.number("p", 2..=16)?;
        options.max_distance = spec.number("dmax", 0.01..=1e6)?;
    }
    options.iterates = spec.word("schedule", &SCHEDULES)?.map(|schedule| schedule == 1);
    Ok(Detector::new(options))
}

impl IsiOptions {
    fn open(search: IsiSearch) -> Self {
        Self { search, bits: None, max_distance: None, iterates: None }
    }

    /// Absent for BCJR.
    fn quantiser(self, context: &Context) -> Option<DistanceQuantiser> {
        // A vote of majority logic is one LSB, and is best worth a third of a nat.
        let coarseness = if context.decoder == Rule::Gmlgd { 2. } else { 1. };
        let bits = self.bits.unwrap_or(8);
        let usual = DistanceQuantiser::suiting(OperatingPoint::of(&context.link), bits, coarseness);
        let max_distance = self.max_distance.unwrap_or(usual.max_distance);
        (self.search != IsiSearch::Bcjr).then_some(DistanceQuantiser { bits, max_distance })
    }
}

impl Options for IsiOptions {
    fn design(&self, context: &Context) -> Result<Design> {
        let hard = self.search == IsiSearch::Viterbi;
        // Hard decisions include their priors, so only votes can be fed back to them.
        let iterates = self.iterates.unwrap_or(!hard || context.decoder == Rule::Gmlgd);
        let quantiser = self.quantiser(context);
        let detector = Detector::new(Self {
            search: self.search,
            bits: quantiser.map(|quantiser| quantiser.bits),
            max_distance: quantiser.map(|quantiser| quantiser.max_distance),
            iterates: Some(iterates),
        });
        detector.require(check_link(context))?;
        detector.require(quantiser.map_or(Ok(()), check_resolution))?;
        let hard_llr = hard.then(|| hard_decision_llr(context));
        let search = match (quantiser, hard_llr) {
            (None, _) => exact::Search::Bcjr,
            (Some(quantiser), None) => exact::Search::MaxLogMap(quantiser),
            (Some(quantiser), Some(llr)) => exact::Search::Viterbi(quantiser, llr),
        };
        let kernel = |quantiser| {
            let llr = hard_llr.map(|nats| (nats * f64::from(LSB_PER_NAT)) as u8);
            Constructor::detector(move |context| {
                Isi::new(context.backend, &context.link, context.taps(), quantiser, llr, iterates)
            })
        };
        Ok(Design {
            detector,
            coupling: Coupling::Iterated { damps: iterates },
            phase: Phase::Known,
            least_noise: 0.,
            rows: rows(context),
            reference: Constructor::detector(move |context| {
                exact::Isi::new(&context.link, context.taps(), search, iterates)
            }),
            inter_frame: quantiser.map(kernel),
            intra_frame: None,
        })
    }
}

impl fmt::Display for IsiOptions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let keys = [
            ("p", self.bits.map(|bits| bits.to_string())),
            ("dmax", self.max_distance.map(|distance| distance.to_string())),
            ("schedule", self.iterates.map(|iterates| SCHEDULES[usize::from(iterates)].into())),
        ];
        spec::write(f, &self.search.to_string(), &keys)
    }
}

fn check_link(context: &Context) -> Fit {
    if !matches!(context.channel.0, Model::Awgn | Model::Isi(_)) {
        return Err(format!("is for intersymbol interference, not channel '{}'", context.channel));
    }
    if context.link.symbol_map().has_pilots() {
        return Err("takes no pilots".into());
    }
    context.check_bpsk()
}

fn check_resolution(quantiser: DistanceQuantiser) -> Fit {
    let finest = AMPLITUDE * AMPLITUDE / 2.;
    if quantiser.lsb_per_unit() <= finest {
        return Ok(());
    }
    let least = quantiser.largest() / finest;
    Err(format!("would be finer than its samples; dmax must be at least {least:.2}"))
}

/// The kernels keep a row for each state, and the references an `f64` for each branch.
fn rows(context: &Context) -> usize {
    let (bits, sections) = context.link.code().sections();
    let states = sections << context.taps().memory();
    states.max((states << bits) / (MAX_WIDTH / 8))
}

/// The size in nats of the LLRs that stand for the Viterbi detector's hard decisions: that of a bit error
/// rate of 5%. Majority logic's votes are in those decisions already and must not overrule them, so for it
/// they are unbounded.
fn hard_decision_llr(context: &Context) -> f64 {
    if context.decoder == Rule::Gmlgd {
        return 1e9;
    }
    3. + (context.link.code().field().bits() as f64).ln()
}

enum Algorithm {
    MaxLogMap { history: Plane },
    Viterbi { history: Vec<u64>, hard_decision_llr: u8 },
}

pub(crate) struct Isi {
    quantiser: DistanceQuantiser,
    levels: Vec<i8>,
    level_of: Vec<u8>,
    bits: usize,
    iterates: bool,
    algorithm: Algorithm,
    samples: Plane,
    staging: Staging,
    scratch: Plane,
}

impl Isi {
    /// With `hard_decision_llr` this is the Viterbi detector, and a value that it decided against costs so many LSB.
    pub fn new(
        backend: Backend,
        link: &Link,
        taps: &Taps,
        quantiser: DistanceQuantiser,
        hard_decision_llr: Option<u8>,
        iterates: bool,
    ) -> Self {
        let states = 1 << taps.memory();
        let (bits, sections) = link.code().sections();
        let outputs: Vec<i8> =
            (0..2 * states).map(|branch| (AMPLITUDE * taps.output(branch)).round() as i8).collect();
        let mut levels = outputs.clone();
        levels.sort_unstable();
        levels.dedup();
        let algorithm = match hard_decision_llr {
            Some(hard_decision_llr) => Algorithm::Viterbi {
                history: vec![0; isi::viterbi_history_len(states, bits, sections)],
                hard_decision_llr,
            },
            None => Algorithm::MaxLogMap { history: Plane::new(backend, states * sections) },
        };
        Self {
            quantiser,
            level_of: outputs
                .iter()
                .map(|output| levels.partition_point(|level| level < output) as u8)
                .collect(),
            levels,
            bits,
            iterates,
            algorithm,
            samples: Plane::new(backend, bits * sections),
            staging: Staging::new(backend, bits * sections),
            scratch: Plane::new(backend, isi::scratch_rows(states, bits)),
        }
    }
}

impl Detect<LaneBeliefs> for Isi {
    fn admit(&mut self, lane_slot: LaneSlot, frame: Observation, beliefs: &mut LaneBeliefs) -> f32 {
        let quantiser =
            Quantiser { scale: (AMPLITUDE / frame.conditions.gain) as f32, limit: i8::MAX };
        let samples = bytemuck::cast_slice(frame.samples);
        quantise::real_parts(
            beliefs.backend,
            quantiser,
            samples,
            self.staging.slot_mut(lane_slot.slot),
        );
        (2. * frame.conditions.noise * self.quantiser.lsb_per_unit()).recip() as f32
    }

    fn detect(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        if fresh != 0 {
            self.staging.insert(fresh, &mut self.samples);
            beliefs.clear_for_trellis(fresh);
        } else if !self.iterates {
            return;
        }
        let response = Response {
            levels: &self.levels,
            level_of: &self.level_of,
            gain: Q15::saturating_from_num((2. * self.quantiser.lsb_per_unit()).sqrt() / AMPLITUDE),
            clip: self.quantiser.largest() as u8,
            unknown_start_cost: (UNKNOWN_START_COST * f64::from(LSB_PER_NAT)) as u8,
        };
        let (intrinsic, decoder) = match &mut beliefs.symbols {
            Some(symbols) => (&mut symbols.intrinsic, DecoderMessages::Feedback(&symbols.feedback)),
            None => (&mut beliefs.intrinsic, DecoderMessages::Posterior(&mut beliefs.posterior)),
        };
        let active = if self.iterates { u64::MAX } else { fresh };
        let pass = IsiPass {
            response,
            bits: self.bits,
            samples: &self.samples,
            active,
            intrinsic,
            decoder,
        };
        match &mut self.algorithm {
            Algorithm::MaxLogMap { history } => {
                isi::max_log_map(beliefs.backend, pass, history, &mut self.scratch)
            }
            Algorithm::Viterbi { history, hard_decision_llr } => {
                isi::viterbi(beliefs.backend, pass, *hard_decision_llr, history, &mut self.scratch)
            }
        }
    }
}
