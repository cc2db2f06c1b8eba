//! The references' store: LLRs and samples in `f64`, one frame at a time.

use super::{
    Beliefs, Conditions, Emit, FitTest, FrameStats, LaneSlot, Llrs, Observation, Symbols, Trial,
    WordFit,
};
use crate::code::Code;
use crate::math::widen;
use crate::modem::Link;
use lanefec_kernels::LSB_PER_NAT;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// The largest input, in nats, where extrinsic LLRs are wanted: they must not be lost in its rounding.
const EXTRINSIC_LIMIT: f64 = 1e6;

/// LLRs in nats, taken at face value.
pub(crate) struct ExactBeliefs {
    pub intrinsic: Vec<f64>,
    pub posterior: Vec<f64>,
    pub symbols: Option<Symbols<Vec<f64>>>,
    /// What the detectors and decoders that count their work have done.
    pub operations: u64,
    fit: WordFit,
    /// The hard decisions, as a set of one lane for each code bit.
    signs: Vec<u64>,
    collected: Vec<f64>,
    /// Whether the intrinsic LLRs are to be left out of what is written.
    extrinsic: bool,
}

impl ExactBeliefs {
    pub fn new(bits: usize) -> Self {
        let [intrinsic, posterior, collected] = [(); 3].map(|()| vec![0.; bits]);
        Self {
            intrinsic,
            posterior,
            symbols: None,
            operations: 0,
            fit: WordFit::default(),
            signs: vec![0; bits],
            collected,
            extrinsic: false,
        }
    }

    /// With a posterior for each of the code's variables.
    pub fn of(link: &Link) -> Self {
        let posterior = vec![0.; link.padded_bits().max(link.code().variables())];
        Self { posterior, ..Self::new(link.padded_bits()) }
    }

    /// As [`LaneBeliefs::fitting`](super::LaneBeliefs::fitting).
    pub fn fits(&mut self, FitTest { code_bits, info_bits, least_gap }: FitTest) -> bool {
        self.fit = WordFit::exact(
            &self.intrinsic[..code_bits],
            self.posterior.iter().map(|&llr| llr < 0.),
            info_bits,
        );
        let mut gaps = self.intrinsic[..code_bits].split(|&llr| llr != 0.);
        self.fit.is_within(1.) && gaps.all(|gap| gap.len() < least_gap)
    }

    pub fn with_symbols(link: &Link) -> Self {
        let symbols = Symbols::new(link.code(), |len| vec![0.; len]);
        Self { symbols: Some(symbols), ..Self::of(link) }
    }

    /// Starts a frame knowing nothing, for a detector that works on the symbols if there are any.
    pub fn clear_for_trellis(&mut self) {
        self.intrinsic.fill(0.);
        self.posterior.fill(0.);
        if let Some(symbols) = &mut self.symbols {
            symbols.from_trellis = true;
            symbols.feedback.fill(0.);
        }
    }

    /// The decoder's message as costs, of the symbols or else of the bits.
    pub fn read_priors(&self, costs: &mut [f64]) {
        if let Some(symbols) = &self.symbols {
            return costs.copy_from_slice(&symbols.feedback);
        }
        for (bit, costs) in costs.as_chunks_mut().0.iter_mut().enumerate() {
            *costs = bit_costs(self.posterior[bit] - self.intrinsic[bit]);
        }
    }

    /// The detector's message in the same form.
    pub fn replace_intrinsic(&mut self, costs: &[f64]) {
        if let Some(symbols) = &mut self.symbols {
            return symbols.intrinsic.copy_from_slice(costs);
        }
        for (bit, [zero, one]) in costs.as_chunks().0.iter().enumerate() {
            self.posterior[bit] += one - zero - self.intrinsic[bit];
            self.intrinsic[bit] = one - zero;
        }
    }

    /// The symbols as a decoder's iteration needs them.
    pub fn open_symbols(&mut self, fresh: u64) -> Option<&mut Symbols<Vec<f64>>> {
        let symbols = self.symbols.as_mut()?;
        if symbols.from_trellis {
            return Some(symbols);
        }
        if fresh != 0 {
            symbols.feedback.fill(0.);
        }
        let llrs = self.intrinsic.chunks(symbols.bits);
        for (costs, llrs) in symbols.intrinsic.chunks_mut(1 << symbols.bits).zip(llrs) {
            for (value, cost) in costs.iter_mut().enumerate() {
                let of_bit = |(bit, &llr): (usize, &f64)| bit_costs(llr)[value >> bit & 1];
                *cost = llrs.iter().rev().enumerate().map(of_bit).sum();
            }
        }
        Some(symbols)
    }

    /// Makes the bits' posteriors the max-log LLRs of the symbols, whose signs spell the best value.
    pub fn symbols_to_bits(&mut self) {
        let Some(Symbols { bits, intrinsic, feedback, .. }) = &self.symbols else { return };
        let symbols = intrinsic.chunks(1 << bits).zip(feedback.chunks(1 << bits));
        for ((intrinsic, feedback), llrs) in symbols.zip(self.posterior.chunks_mut(*bits)) {
            for (bit, llr) in llrs.iter_mut().rev().enumerate() {
                let mut least = [f64::MAX; 2];
                for (value, cost) in intrinsic.iter().zip(feedback).map(|(a, b)| a + b).enumerate()
                {
                    least[value >> bit & 1] = least[value >> bit & 1].min(cost);
                }
                *llr = least[1] - least[0];
            }
        }
    }

    /// Those of the `candidates` whose hard decisions are a codeword, with no bit left undecided.
    pub fn codewords(&mut self, code: &Code, candidates: u64) -> u64 {
        let llrs = &self.posterior[..code.code_bits()];
        self.signs.iter_mut().zip(llrs).for_each(|(sign, &llr)| *sign = (llr < 0.).into());
        let meets =
            |check: usize| code.graph().sum(check, &self.signs).iter().all(|&word| word == 0);
        candidates & u64::from(llrs.iter().all(|llr| llr.abs() > 0.) && (0..code.m()).all(meets))
    }
}

/// The costs of a zero and of a one.
fn bit_costs(llr: f64) -> [f64; 2] {
    [(-llr).max(0.), llr.max(0.)]
}

impl Beliefs for ExactBeliefs {
    fn width(&self) -> usize {
        1
    }

    fn stage(&mut self, _lane_slot: LaneSlot, llrs: Llrs, unit: Option<f32>) -> f32 {
        let (len, unit) = match llrs {
            Llrs::Floats(llrs) => (llrs.len(), unit.map_or(1., f64::from)),
            Llrs::Bytes(llrs) => (llrs.len(), unit.map_or(1., f64::from)),
            Llrs::Quantised(llrs) => (llrs.len(), f64::from(LSB_PER_NAT).recip()),
        };
        // Messages are subtracted from posteriors, so infinity becomes the largest finite input.
        let limit = if self.extrinsic { EXTRINSIC_LIMIT } else { f32::MAX.into() };
        for (row, stored) in self.intrinsic.iter_mut().enumerate().take(len) {
            *stored = (f64::from(llrs.at(row)) * unit).clamp(-limit, limit);
        }
        unit.recip() as f32
    }

    fn commit(&mut self, fresh: u64) {
        if fresh != 0 {
            self.symbols.iter_mut().for_each(|symbols| symbols.from_trellis = false);
            self.posterior[..self.intrinsic.len()].copy_from_slice(&self.intrinsic);
        }
    }

    fn collect(&mut self, _lanes: u64, positions: &[u32]) {
        for (out, &position) in self.collected.iter_mut().zip(positions) {
            *out = self.posterior[position as usize];
        }
    }

    fn write_bits(&self, _lane_slot: LaneSlot, bits: &mut [u8]) {
        for (bit, &llr) in bits.iter_mut().zip(&self.collected) {
            *bit = u8::from(llr < 0.);
        }
    }

    fn write_llrs(&self, _lane_slot: LaneSlot, unit: f32, llrs: &mut [f32]) {
        for ((out, &posterior), &own) in llrs.iter_mut().zip(&self.collected).zip(&self.intrinsic) {
            let llr = if self.extrinsic { posterior - own } else { posterior };
            *out = ((llr * f64::from(unit)) as f32).clamp(f32::MIN, f32::MAX);
        }
    }

    fn bears_out(&mut self, _lane: usize, codeword: &[u8], trial: Trial) -> bool {
        let ones = codeword.iter().map(|&bit| bit == 1);
        let llrs = &self.intrinsic[..codeword.len()];
        trial.info_bits.is_none_or(|info_bits| WordFit::exact(llrs, ones, info_bits).is_within(1.))
            && (!trial.unbroken || super::fit::is_unbroken(llrs, codeword))
    }

    fn set_output(&mut self, wanted: Emit) {
        self.extrinsic = wanted == Emit::Extrinsic;
    }

    fn take_stats(&mut self, _lane: usize) -> FrameStats {
        FrameStats { operations: std::mem::take(&mut self.operations), fit: self.fit }
    }
}

/// A frame with its gain and frequency offset taken out.
pub(crate) struct Normalised {
    pub samples: Vec<Complex64>,
    /// The fading's gain at each sample if it is known, and otherwise 1.
    pub state: Vec<Complex64>,
    pub conditions: Conditions,
}

impl Normalised {
    pub fn new(link: &Link) -> Self {
        let ones = vec![Complex64::ONE; link.symbols_per_frame()];
        Self { samples: ones.clone(), state: ones, conditions: Conditions::CLEAN }
    }

    /// A sample that is not finite is erased.
    pub fn load(&mut self, Observation { samples, state, conditions }: Observation) {
        self.conditions = Conditions { gain: 1., frequency: 0., ..*conditions };
        let step = Complex64::cis(-TAU * conditions.frequency);
        let mut correction = Complex64::from(conditions.gain.recip());
        for (out, sample) in self.samples.iter_mut().zip(samples) {
            *out = if sample.is_finite() { widen(*sample) * correction } else { Complex64::ZERO };
            correction *= step;
        }
        self.state.iter_mut().zip(state).for_each(|(out, gain)| *out = widen(*gain));
    }
}
