//! The 8-bit detectors for intersymbol interference.

use crate::channel::Taps;
use crate::exchange::{
    Detect, DistanceQuantiser, LaneBeliefs, LaneSlot, Observation, Plane, Staging,
    UNKNOWN_START_COST,
};
use crate::modem::Link;
use lanefec_kernels::formats::Q15;
use lanefec_kernels::isi::{self, DecoderMessages, IsiPass, Response};
use lanefec_kernels::quantise::{self, Quantiser};
use lanefec_kernels::{Backend, LSB_PER_NAT};

/// The rms of the signal in steps. Eleven taps peak at 106 at most.
pub(crate) const AMPLITUDE: f64 = 32.;

enum Search {
    MaxLogMap { history: Plane },
    Viterbi { history: Vec<u64>, hard_decision_llr: u8 },
}

pub(crate) struct Isi {
    quantiser: DistanceQuantiser,
    levels: Vec<i8>,
    level_of: Vec<u8>,
    bits: usize,
    iterates: bool,
    search: Search,
    samples: Plane,
    staging: Staging,
    scratch: Plane,
}

impl Isi {
    /// With `hard_decision_llr` this is the Viterbi detector, and what it did not decide costs so many steps.
    pub fn new(
        backend: Backend,
        link: &Link,
        taps: &Taps,
        quantiser: DistanceQuantiser,
        hard_decision_llr: Option<u8>,
        iterates: bool,
    ) -> Self {
        let (states, (bits, sections)) = (1 << taps.memory(), link.code().sections());
        let outputs: Vec<i8> =
            (0..2 * states).map(|word| (AMPLITUDE * taps.output(word)).round() as i8).collect();
        let mut levels = outputs.clone();
        levels.sort_unstable();
        levels.dedup();
        let search = match hard_decision_llr {
            Some(hard_decision_llr) => Search::Viterbi {
                history: vec![0; isi::viterbi_history_len(states, bits, sections)],
                hard_decision_llr,
            },
            None => Search::MaxLogMap { history: Plane::new(backend, states * sections) },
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
            search,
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
        match &mut self.search {
            Search::MaxLogMap { history } => {
                isi::max_log_map(beliefs.backend, pass, history, &mut self.scratch)
            }
            Search::Viterbi { history, hard_decision_llr } => {
                isi::viterbi(beliefs.backend, pass, *hard_decision_llr, history, &mut self.scratch)
            }
        }
    }
}
