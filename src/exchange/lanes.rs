//! Beliefs in bytes, with one frame in each lane.

use super::{Beliefs, Llrs, Notes, OperatingPoint, Plane, Staging, Symbols, typical_magnitude};
use crate::{Code, Link};
use lanefec_kernels::quantise::{self, Quantiser};
use lanefec_kernels::{Backend, MAX_WIDTH, costs, plane, syndrome};

/// LLRs looked at to find a frame's scale, which is then good to about 10%.
const PROBES: usize = 127;

pub(crate) struct LaneBeliefs {
    pub backend: Backend,
    pub point: OperatingPoint,
    /// Empty where layered min-sum alone would be left to read it.
    pub intrinsic: Plane,
    /// The code bits, and then the code's other variables.
    pub posterior: Plane,
    /// Whether the decoder builds the posteriors anew, and so need not be given them. It then keeps
    /// only the signs, unless more is asked for.
    rebuilt: bool,
    /// Whether posteriors will be collected, and not only the information's signs.
    pub whole: bool,
    pub symbols: Option<Symbols<Plane>>,
    pub staging: Staging,
    /// The hard decisions of every lane, one word for each variable.
    pub signs: Vec<u64>,
    misfits: [f32; MAX_WIDTH],
}

impl LaneBeliefs {
    pub fn new(backend: Backend, link: &Link, keep_intrinsic: bool) -> Self {
        let (rows, variables) = (link.padded_bits(), link.code().variables());
        Self {
            backend,
            point: OperatingPoint::of(link.code()),
            intrinsic: Plane::new(backend, if keep_intrinsic { rows } else { 0 }),
            posterior: Plane::new(backend, rows.max(variables)),
            rebuilt: !link.code().is_ldpc(),
            whole: true,
            misfits: [0.; MAX_WIDTH],
            symbols: None,
            signs: vec![0; variables],
            // A slot also holds a frame's LLRs while its pilots are still among them.
            staging: Staging::new(
                backend,
                link.symbols_per_frame().next_multiple_of(16) * link.modulation().bits_per_symbol(),
            ),
        }
    }

    pub fn with_symbols(backend: Backend, link: &Link) -> Self {
        let symbols = Symbols::new(link.code(), |rows| Plane::new(backend, rows));
        Self { symbols: Some(symbols), ..Self::new(backend, link, true) }
    }

    /// Starts the lanes of `fresh` knowing nothing.
    pub fn clear(&mut self, fresh: u64) {
        plane::clear(self.backend, fresh, &mut self.intrinsic);
        plane::clear(self.backend, fresh, &mut self.posterior);
    }

    /// The same, for a detector that works on the symbols if there are any.
    pub fn clear_for_trellis(&mut self, fresh: u64) {
        let Some(symbols) = &mut self.symbols else { return self.clear(fresh) };
        symbols.from_trellis = true;
        plane::clear(self.backend, fresh, &mut symbols.feedback);
    }

    /// The symbols as a decoder's iteration needs them.
    pub fn open_symbols(&mut self, fresh: u64) -> Option<&mut Symbols<Plane>> {
        let symbols = self.symbols.as_mut()?;
        if !symbols.from_trellis {
            if fresh != 0 {
                plane::clear(self.backend, fresh, &mut symbols.feedback);
            }
            costs::from_bits(self.backend, symbols.bits, &self.intrinsic, &mut symbols.intrinsic);
        }
        Some(symbols)
    }

    /// Brings the bits' posteriors up to date with the symbols.
    pub fn symbols_to_bits(&mut self) {
        if let Some(Symbols { bits, intrinsic, feedback, .. }) = &self.symbols {
            costs::to_bits(self.backend, *bits, [intrinsic, feedback], &mut self.posterior);
        }
    }

    /// Those of the `candidates` whose hard decisions are a codeword, with no bit left undecided.
    pub fn codewords(&mut self, code: &Code, candidates: u64) -> u64 {
        let decided = syndrome::decide(self.backend, &self.posterior, &mut self.signs, candidates);
        code.graph().codewords(&self.signs, decided)
    }

    /// The lanes whose decisions on the first `bits` contradict less than a share of the intrinsic LLRs.
    pub fn fitting(&mut self, bits: usize, share: f32) -> u64 {
        let mut sums = [[0; MAX_WIDTH]; 2];
        syndrome::misfit(self.backend, &self.intrinsic, &self.signs[..bits], &mut sums);
        self.misfits = std::array::from_fn(|lane| {
            if sums[1][lane] == 0 { 1. } else { sums[0][lane] as f32 / sums[1][lane] as f32 }
        });
        (0..MAX_WIDTH).fold(0, |set, lane| set | u64::from(self.misfits[lane] < share) << lane)
    }

    fn quantiser(&self, median: Option<f32>) -> Quantiser {
        let scale = self.point.median_steps() as f32 / median.unwrap_or(1.);
        Quantiser { scale: scale.min(f32::MAX), limit: i8::MAX }
    }
}

impl Beliefs for LaneBeliefs {
    fn width(&self) -> usize {
        self.backend.width()
    }

    fn stage(&mut self, slot: usize, llrs: Llrs) -> f32 {
        let quantiser = match llrs {
            Llrs::Floats(llrs) => {
                self.quantiser(typical_magnitude::<_, PROBES>(llrs, |llr| llr.abs()))
            }
            Llrs::Bytes(llrs) => {
                self.quantiser(typical_magnitude::<_, PROBES>(llrs, |&llr| f32::from(llr).abs()))
            }
            Llrs::Steps(_) => Quantiser { scale: 1., limit: i8::MAX },
        };
        let out = self.staging.slot_mut(slot);
        match llrs {
            Llrs::Floats(llrs) => quantise::floats(self.backend, quantiser, llrs, out),
            Llrs::Bytes(llrs) => quantise::bytes(self.backend, quantiser, llrs, out),
            Llrs::Steps(llrs) => out[..llrs.len()].copy_from_slice(llrs),
        }
        quantiser.scale.recip()
    }

    fn commit(&mut self, fresh: u64) {
        if fresh != 0 {
            self.symbols.iter_mut().for_each(|symbols| symbols.from_trellis = false);
            self.staging.insert(fresh, &mut self.intrinsic);
            if !self.rebuilt {
                self.staging.insert(fresh, &mut self.posterior);
            }
        }
    }

    fn collect(&mut self, lanes: u64, positions: &[u32]) {
        if self.rebuilt && !self.whole {
            return self.staging.extract_ones(lanes, positions, &self.signs);
        }
        self.staging.extract(lanes, positions, &self.posterior);
    }

    fn write_bits(&self, slot: usize, bits: &mut [u8]) {
        for (bit, &llr) in bits.iter_mut().zip(self.staging.slot(slot)) {
            *bit = u8::from(llr < 0);
        }
    }

    fn write_llrs(&self, slot: usize, unit: f32, llrs: &mut [f32]) {
        let unit = unit.min(f32::MAX / 128.);
        for (out, &llr) in llrs.iter_mut().zip(self.staging.slot(slot)) {
            *out = f32::from(llr) * unit;
        }
    }

    fn expect(&mut self, whole: bool) {
        self.whole = whole;
    }

    fn take_notes(&mut self, lane: usize) -> Notes {
        Notes { operations: 0, misfit: self.misfits[lane] }
    }
}
