//! The store of the intra-frame decoder: 8-bit LLRs with the lanes along the circulants of a quasi-cyclic
//! code. Frames enter and leave it in the order sent.

use super::{
    Beliefs, ByteBeliefs, Emit, FrameStats, LaneSlot, LlrInput, LlrSettings, Llrs, Prefetch,
    QcPosteriors, Trial, WordFit,
};
use crate::code::{Code, IndexMap};
use crate::modem::Link;
use lanefec_kernels::{MAX_WIDTH, members};
use std::sync::Arc;

pub(crate) struct QcLlrs {
    llr_input: LlrInput,
    code: Code,
    /// The bits of the mother code.
    bits: usize,
    /// Whether the store was given a detector's own LLRs, which a decoder over GF(q) or on a trellis has yet to take.
    pub is_intrinsic: bool,
    /// The mother code's posteriors.
    pub store: QcPosteriors,
    /// One frame of the mother code, in its own order.
    codeword: Vec<i8>,
    /// The posteriors as sent, before a detector revises them.
    before: Vec<i8>,
    /// Where the information stands in the mother's codeword.
    info: Arc<IndexMap>,
    /// What is left to draw into the cache.
    pub prefetch: Prefetch,
    /// The information's posteriors, if the decoder writes them here and not in the store. Otherwise empty.
    pub information: Vec<i8>,
    /// How a convolutional code's decisions fit the LLRs.
    pub fit: WordFit,
}

impl QcLlrs {
    pub fn new(link: &Link, store: QcPosteriors, info: Arc<IndexMap>) -> Self {
        let code = link.code();
        let bits = code.n() * code.field().bits();
        let rows = code.code_bits().max(bits) + MAX_WIDTH;
        Self {
            llr_input: LlrInput::new(store.shape.backend, link, store.shape.frames, rows),
            code: code.clone(),
            bits,
            is_intrinsic: false,
            store,
            codeword: vec![0; bits + MAX_WIDTH],
            before: vec![0; code.bit_map().map_or(0, |_| code.code_bits())],
            info,
            prefetch: Prefetch::default(),
            information: Vec::new(),
            fit: WordFit::default(),
        }
    }

    /// Whether the output is made of the code bits' posteriors, and not of the information's.
    pub fn wants_llrs_of_code_bits(&self) -> bool {
        matches!(self.llr_input.wanted, Emit::Llr | Emit::Extrinsic)
    }

    /// Those of the `frames` that decide every known bit as it is known.
    pub fn consistent(&self, frames: u64) -> u64 {
        let ones = |bit: usize| {
            let is_one = |frame: usize| u64::from(self.store.posterior(frame, bit) < 0);
            members(frames).fold(0, |set, frame| set | is_one(frame) << frame)
        };
        self.code.bit_map().map_or(frames, |bit_map| bit_map.agreeing(frames, ones))
    }

    /// Lets `change` work on the posteriors of the first frame's code bits.
    pub fn revise(&mut self, change: impl FnOnce(&mut [i8])) {
        let llrs = self.llr_input.staging.slot_mut(0);
        let Some(bit_map) = self.code.bit_map() else {
            self.store.unload(0, self.bits, llrs);
            change(llrs);
            return self.commit(1);
        };
        self.store.unload(0, self.bits, &mut self.codeword);
        bit_map.distribute(&self.codeword, &mut self.before);
        llrs[..self.before.len()].copy_from_slice(&self.before);
        change(llrs);
        // A bit may be sent several times, and each copy's change counts.
        llrs.iter_mut().zip(&self.before).for_each(|(llr, &old)| *llr = llr.saturating_sub(old));
        bit_map.combine(llrs, &mut self.codeword);
        self.store.load(0, &self.codeword);
        self.store.close();
    }
}

impl ByteBeliefs for QcLlrs {
    fn llr_input(&mut self) -> &mut LlrInput {
        &mut self.llr_input
    }
}

impl Beliefs for QcLlrs {
    fn width(&self) -> usize {
        self.store.shape.frames
    }

    fn configure(&mut self, settings: LlrSettings) {
        self.llr_input.configure(settings);
    }

    fn stage(&mut self, lane_slot: LaneSlot, llrs: Llrs, unit: Option<f32>) -> f32 {
        self.llr_input.stage(lane_slot, llrs, unit)
    }

    fn commit(&mut self, fresh: u64) {
        self.llr_input.keep(fresh);
        for (slot, lane) in members(fresh).enumerate() {
            let llrs = self.llr_input.staging.slot(slot);
            if let Some(bit_map) = self.code.bit_map() {
                self.codeword.fill(0);
                bit_map.combine(llrs, &mut self.codeword);
                self.store.load(lane, &self.codeword);
            } else {
                self.store.load(lane, llrs);
            }
        }
        if fresh != 0 {
            self.is_intrinsic = true;
            self.store.close();
        }
    }

    /// The positions are those of the information, if only that is wanted, and otherwise all.
    fn collect(&mut self, lanes: u64, _positions: &[u32]) {
        let information = self.llr_input.wanted.is_information();
        // A trellis code's codeword is encoded anew from its information.
        let from_decoder = !self.information.is_empty() && !self.wants_llrs_of_code_bits();
        for (slot, lane) in members(lanes).enumerate() {
            let llrs = self.llr_input.staging.slot_mut(slot);
            match (information, self.code.bit_map()) {
                _ if from_decoder => {
                    llrs[..self.information.len()].copy_from_slice(&self.information)
                }
                (true, _) if self.info.is_prefix() => {
                    self.store.unload(lane, self.info.end(), llrs);
                }
                (true, _) => {
                    self.store.unload(lane, self.info.end(), &mut self.codeword);
                    self.info.gather(&self.codeword, llrs);
                }
                (false, None) => self.store.unload(lane, self.bits, llrs),
                (false, Some(bit_map)) => {
                    self.store.unload(lane, self.bits, &mut self.codeword);
                    bit_map.distribute(&self.codeword, llrs);
                }
            }
        }
    }

    fn reads_positions(&self) -> bool {
        false
    }

    fn write_bits(&self, lane_slot: LaneSlot, bits: &mut [u8]) {
        self.llr_input.staging.write_signs(lane_slot.slot, bits);
    }

    fn write_llrs(&self, lane_slot: LaneSlot, unit: f32, llrs: &mut [f32]) {
        self.llr_input.write_llrs(lane_slot, unit, llrs);
    }

    fn bears_out(&mut self, lane: usize, codeword: &[u8], trial: Trial) -> bool {
        self.llr_input.bears_out(lane, codeword, trial, |_| {})
    }

    fn set_output(&mut self, wanted: Emit) {
        self.llr_input.wanted = wanted;
    }

    fn prefetch(&mut self) -> Option<&mut Prefetch> {
        Some(&mut self.prefetch).filter(|_| self.store.shape.frames == 1)
    }

    fn take_stats(&mut self, _lane: usize) -> FrameStats {
        // As in the inter-frame store, the fit of a mother code stays with it.
        let fit = if self.code.bit_map().is_some() { WordFit::default() } else { self.fit };
        FrameStats { operations: 0, fit }
    }
}
