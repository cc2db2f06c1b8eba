//! Beliefs in bytes, with the lanes along the circulants of a quasi-cyclic code.

use super::index_map::IndexMap;
use super::{
    Beliefs, ByteBeliefs, Emit, FrameStats, LaneSlot, LlrInput, Llrs, Prefetch, QcPosteriors,
};
use crate::code::Code;
use crate::modem::Link;
use lanefec_kernels::{MAX_WIDTH, members};

pub(crate) struct QcLlrs {
    llr_input: LlrInput,
    code: Code,
    /// The mother code's posteriors.
    pub store: QcPosteriors,
    /// One frame of the mother code, in its own order.
    word: Vec<i8>,
    /// The code bits' posteriors before a revision.
    before: Vec<i8>,
    sent: IndexMap,
    info: IndexMap,
    wanted: Emit,
    /// What is left to draw into the cache.
    pub prefetch: Prefetch,
}

impl QcLlrs {
    pub fn new(link: &Link, store: QcPosteriors) -> Self {
        let code = link.code();
        let (sent, info) = match code.bit_map() {
            Some(bit_map) => (IndexMap::new(&bit_map.sent), IndexMap::new(&bit_map.info)),
            None => (IndexMap::straight(code.n()), IndexMap::new(code.info_table())),
        };
        Self {
            llr_input: LlrInput::new(
                store.shape.backend,
                link,
                store.shape.frames,
                code.code_bits().max(code.n()) + MAX_WIDTH,
            ),
            code: code.clone(),
            store,
            word: vec![0; code.n() + MAX_WIDTH],
            before: vec![0; code.bit_map().map_or(0, |bit_map| bit_map.sent.len())],
            sent,
            info,
            wanted: Emit::Llr,
            prefetch: Prefetch::default(),
        }
    }

    /// Those of the `frames` that decide every known bit as it is known.
    pub fn consistent(&self, frames: u64) -> u64 {
        let known = self.code.bit_map().map_or(&[][..], |bit_map| &bit_map.known);
        let holds = |frame: &usize| {
            known.iter().all(|&(bit, value)| {
                u8::from(self.store.posterior(*frame, bit as usize) < 0) == value
            })
        };
        members(frames).filter(holds).fold(0, |set, frame| set | 1 << frame)
    }

    /// Lets `change` work on the posteriors of the first frame's code bits.
    pub fn revise(&mut self, change: impl FnOnce(&mut [i8])) {
        let llrs = self.llr_input.staging.slot_mut(0);
        if self.code.bit_map().is_none() {
            self.store.unload(0, self.code.n(), llrs);
            change(llrs);
            return self.commit(1);
        }
        // A bit may be sent several times, and each copy's change counts.
        self.store.unload(0, self.code.n(), &mut self.word);
        self.sent.gather(&self.word, &mut self.before);
        invert(&self.code, &mut self.before);
        llrs[..self.before.len()].copy_from_slice(&self.before);
        change(llrs);
        llrs.iter_mut().zip(&self.before).for_each(|(llr, &old)| *llr = llr.saturating_sub(old));
        self.add_staged(0, 0);
        self.store.close();
    }

    /// Adds a staged frame to the word, and makes that the posteriors of a lane.
    fn add_staged(&mut self, slot: usize, lane: usize) {
        invert(&self.code, self.llr_input.staging.slot_mut(slot));
        self.sent.add(self.llr_input.staging.slot(slot), &mut self.word);
        for &(bit, value) in self.code.bit_map().iter().flat_map(|bit_map| &bit_map.known) {
            self.word[bit as usize] = if value == 0 { i8::MAX } else { -i8::MAX };
        }
        self.store.load(lane, &self.word);
    }
}

/// Negates the LLRs of the code bits that are sent inverted.
fn invert(code: &Code, llrs: &mut [i8]) {
    for (llr, &inverted) in
        llrs.iter_mut().zip(code.bit_map().map_or(&[][..], |bit_map| &bit_map.inverted))
    {
        *llr = (*llr ^ -(inverted as i8)).saturating_add(inverted as i8);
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

    fn stage(&mut self, slot: usize, llrs: Llrs) -> f32 {
        self.llr_input.stage(slot, llrs)
    }

    fn commit(&mut self, fresh: u64) {
        for (slot, lane) in members(fresh).enumerate() {
            if self.code.bit_map().is_some() {
                self.word.fill(0);
                self.add_staged(slot, lane);
            } else {
                self.store.load(lane, self.llr_input.staging.slot(slot));
            }
        }
        if fresh != 0 {
            self.store.close();
        }
    }

    /// The positions are those of the information, if only that is wanted, and otherwise all.
    fn collect(&mut self, lanes: u64, _positions: &[u32]) {
        let index_map = if self.wanted == Emit::Info { &self.info } else { &self.sent };
        for (slot, lane) in members(lanes).enumerate() {
            let llrs = self.llr_input.staging.slot_mut(slot);
            if index_map.is_straight() {
                self.store.unload(lane, index_map.end, llrs);
            } else {
                self.store.unload(lane, index_map.end, &mut self.word);
                index_map.gather(&self.word, llrs);
            }
            if self.wanted != Emit::Info {
                invert(&self.code, llrs);
            }
        }
    }

    fn write_bits(&self, lane_slot: LaneSlot, bits: &mut [u8]) {
        self.llr_input.staging.write_signs(lane_slot.slot, bits);
    }

    fn write_llrs(&self, slot: usize, unit: f32, llrs: &mut [f32]) {
        self.llr_input.write_llrs(slot, unit, llrs);
    }

    fn set_output(&mut self, wanted: Emit) {
        self.wanted = wanted;
    }

    fn prefetch(&mut self) -> Option<&mut Prefetch> {
        Some(&mut self.prefetch).filter(|_| self.store.shape.frames == 1)
    }

    fn take_stats(&mut self, _lane: usize) -> FrameStats {
        FrameStats::default()
    }
}
