//! The inter-frame store: 8-bit LLRs, with one frame in each lane.

use super::{
    Beliefs, ByteBeliefs, Emit, FitTest, FrameStats, LaneSlot, LlrInput, LlrSettings, Llrs, Plane,
    Prefetch, Symbols, Trial, WordFit,
};
use crate::code::Code;
use crate::modem::Link;
use lanefec_kernels::{Backend, MAX_WIDTH, costs, plane, syndrome};

pub(crate) struct LaneBeliefs {
    pub backend: Backend,
    pub llr_input: LlrInput,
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
    /// The hard decisions of every lane, as a set of lanes for each variable.
    pub signs: Vec<u64>,
    /// Whether the decoder sets those, which one behind a bit map does not.
    signed: bool,
    fits: [WordFit; MAX_WIDTH],
    /// What a trellis decoder may draw into the cache.
    pub prefetch: Prefetch,
}

impl LaneBeliefs {
    pub fn new(backend: Backend, link: &Link, keep_intrinsic: bool) -> Self {
        let rows = link.padded_bits();
        let variables = link.code().variables();
        let rebuilt = link.code().concatenation().is_some();
        Self {
            backend,
            llr_input: LlrInput::new(
                backend,
                link,
                backend.width(),
                if rebuilt { 0 } else { variables },
            ),
            intrinsic: Plane::new(backend, if keep_intrinsic { rows } else { 0 }),
            posterior: Plane::new(backend, rows.max(variables)),
            rebuilt,
            whole: true,
            signed: link.code().bit_map().is_none(),
            fits: [WordFit::default(); MAX_WIDTH],
            prefetch: Prefetch::default(),
            symbols: None,
            signs: vec![0; variables],
        }
    }

    pub fn with_symbols(backend: Backend, link: &Link) -> Self {
        let symbols = Symbols::new(link.code(), |rows| Plane::new(backend, rows));
        Self { symbols: Some(symbols), ..Self::new(backend, link, true) }
    }

    fn collects_signs(&self) -> bool {
        self.signed && !self.whole
    }

    /// Starts the lanes of `fresh` knowing nothing.
    pub fn clear(&mut self, fresh: u64) {
        plane::clear(self.backend, fresh, &mut self.intrinsic);
        plane::clear(self.backend, fresh, &mut self.posterior);
    }

    /// Starts the lanes of `fresh` knowing nothing, for a detector that works on symbols if there are any.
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

    /// The lanes whose decisions on a convolutional code fit the intrinsic LLRs better than noise could, and
    /// were not guessed across a gap.
    pub fn fitting(&mut self, test: FitTest) -> u64 {
        let FitTest { code_bits, least_gap, .. } = test;
        let sums =
            syndrome::reencoding_distance(self.backend, &self.intrinsic, &self.signs[..code_bits]);
        self.fits =
            std::array::from_fn(|lane| test.fit([sums.contradicted[lane], sums.support[lane]]));
        let passes =
            |lane: usize| self.fits[lane].is_within(1.) && usize::from(sums.gap[lane]) < least_gap;
        (0..MAX_WIDTH).fold(0, |set, lane| set | u64::from(passes(lane)) << lane)
    }
}

impl ByteBeliefs for LaneBeliefs {
    fn llr_input(&mut self) -> &mut LlrInput {
        &mut self.llr_input
    }
}

impl Beliefs for LaneBeliefs {
    fn width(&self) -> usize {
        self.backend.width()
    }

    fn configure(&mut self, settings: LlrSettings) {
        self.llr_input.configure(settings);
    }

    fn stage(&mut self, lane_slot: LaneSlot, llrs: Llrs, unit: Option<f32>) -> f32 {
        self.llr_input.stage(lane_slot, llrs, unit)
    }

    fn commit(&mut self, fresh: u64) {
        if fresh != 0 {
            self.symbols.iter_mut().for_each(|symbols| symbols.from_trellis = false);
            if self.intrinsic.is_empty() {
                self.llr_input.keep(fresh);
            }
            self.llr_input.staging.insert(fresh, &mut self.intrinsic);
            if !self.rebuilt {
                self.llr_input.staging.insert(fresh, &mut self.posterior);
            }
        }
    }

    fn collect(&mut self, lanes: u64, positions: &[u32]) {
        if self.collects_signs() {
            self.llr_input.staging.extract_ones(positions, &self.signs)
        } else {
            self.llr_input.staging.extract(lanes, positions, &self.posterior)
        }
    }

    fn write_bits(&self, lane_slot: LaneSlot, bits: &mut [u8]) {
        if self.collects_signs() {
            self.llr_input.staging.write_ones(lane_slot.lane, bits)
        } else {
            self.llr_input.staging.write_signs(lane_slot.slot, bits)
        }
    }

    fn write_llrs(&self, lane_slot: LaneSlot, unit: f32, llrs: &mut [f32]) {
        self.llr_input.write_llrs(lane_slot, unit, llrs);
    }

    fn bears_out(&mut self, lane: usize, codeword: &[u8], trial: Trial) -> bool {
        let rows = self.intrinsic.chunks(self.backend.width());
        self.llr_input.bears_out(lane, codeword, trial, |llrs| {
            llrs.iter_mut().zip(rows).for_each(|(llr, row)| *llr = row[lane]);
        })
    }

    fn set_output(&mut self, wanted: Emit) {
        self.whole = wanted.is_soft();
        self.llr_input.wanted = wanted;
    }

    fn prefetch(&mut self) -> Option<&mut Prefetch> {
        Some(&mut self.prefetch).filter(|_| self.rebuilt)
    }

    fn take_stats(&mut self, lane: usize) -> FrameStats {
        FrameStats { operations: 0, fit: self.fits[lane] }
    }
}
