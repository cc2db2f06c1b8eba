//! Beliefs in bytes, with the lanes along the circulants of a quasi-cyclic code.

use super::route::Route;
use super::{Ahead, Beliefs, ByteBeliefs, Emit, Intake, Llrs, Notes, QcPosteriors, Seat};
use crate::code::Code;
use crate::modem::Link;
use lanefec_kernels::{MAX_WIDTH, members};

pub(crate) struct QcLlrs {
    intake: Intake,
    code: Code,
    /// The mother code's posteriors.
    pub store: QcPosteriors,
    /// One frame of the mother code, in its own order.
    word: Vec<i8>,
    /// The code bits' posteriors before a revision.
    before: Vec<i8>,
    sent: Route,
    info: Route,
    wanted: Emit,
    /// What is left to draw into the cache.
    pub ahead: Ahead,
}

impl QcLlrs {
    pub fn new(link: &Link, store: QcPosteriors) -> Self {
        let code = link.code();
        let (sent, info) = match code.mapping() {
            Some(mapping) => (Route::new(&mapping.sent), Route::new(&mapping.info)),
            None => (Route::straight(code.n()), Route::new(code.info_table())),
        };
        Self {
            intake: Intake::new(
                store.shape.backend,
                link,
                store.shape.frames,
                code.code_bits().max(code.n()) + MAX_WIDTH,
            ),
            code: code.clone(),
            store,
            word: vec![0; code.n() + MAX_WIDTH],
            before: vec![0; code.mapping().map_or(0, |mapping| mapping.sent.len())],
            sent,
            info,
            wanted: Emit::Llr,
            ahead: Ahead::default(),
        }
    }

    /// Those of the `frames` that decide every known bit as it is known.
    pub fn consistent(&self, frames: u64) -> u64 {
        let known = self.code.mapping().map_or(&[][..], |mapping| &mapping.known);
        let holds = |frame: &usize| {
            known.iter().all(|&(bit, value)| {
                u8::from(self.store.posterior(*frame, bit as usize) < 0) == value
            })
        };
        members(frames).filter(holds).fold(0, |set, frame| set | 1 << frame)
    }

    /// Lets `change` work on the posteriors of the first frame's code bits.
    pub fn revise(&mut self, change: impl FnOnce(&mut [i8])) {
        let llrs = self.intake.staging.slot_mut(0);
        if self.code.mapping().is_none() {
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
        invert(&self.code, self.intake.staging.slot_mut(slot));
        self.sent.add(self.intake.staging.slot(slot), &mut self.word);
        for &(bit, value) in self.code.mapping().iter().flat_map(|mapping| &mapping.known) {
            self.word[bit as usize] = if value == 0 { i8::MAX } else { -i8::MAX };
        }
        self.store.load(lane, &self.word);
    }
}

/// Negates the LLRs of the code bits that are sent inverted.
fn invert(code: &Code, llrs: &mut [i8]) {
    for (llr, &inverted) in
        llrs.iter_mut().zip(code.mapping().map_or(&[][..], |mapping| &mapping.inverted))
    {
        *llr = (*llr ^ -(inverted as i8)).saturating_add(inverted as i8);
    }
}

impl ByteBeliefs for QcLlrs {
    fn intake(&mut self) -> &mut Intake {
        &mut self.intake
    }
}

impl Beliefs for QcLlrs {
    fn width(&self) -> usize {
        self.store.shape.frames
    }

    fn stage(&mut self, slot: usize, llrs: Llrs) -> f32 {
        self.intake.stage(slot, llrs)
    }

    fn commit(&mut self, fresh: u64) {
        for (slot, lane) in members(fresh).enumerate() {
            if self.code.mapping().is_some() {
                self.word.fill(0);
                self.add_staged(slot, lane);
            } else {
                self.store.load(lane, self.intake.staging.slot(slot));
            }
        }
        if fresh != 0 {
            self.store.close();
        }
    }

    /// The positions are those of the information, if only that is wanted, and otherwise all.
    fn collect(&mut self, lanes: u64, _positions: &[u32]) {
        let route = if self.wanted == Emit::Info { &self.info } else { &self.sent };
        for (slot, lane) in members(lanes).enumerate() {
            let llrs = self.intake.staging.slot_mut(slot);
            if route.is_straight() {
                self.store.unload(lane, route.end, llrs);
            } else {
                self.store.unload(lane, route.end, &mut self.word);
                route.gather(&self.word, llrs);
            }
            if self.wanted != Emit::Info {
                invert(&self.code, llrs);
            }
        }
    }

    fn write_bits(&self, seat: Seat, bits: &mut [u8]) {
        self.intake.staging.write_signs(seat.slot, bits);
    }

    fn write_llrs(&self, slot: usize, unit: f32, llrs: &mut [f32]) {
        self.intake.write_llrs(slot, unit, llrs);
    }

    fn expect(&mut self, wanted: Emit) {
        self.wanted = wanted;
    }

    fn ahead(&mut self) -> Option<&mut Ahead> {
        Some(&mut self.ahead).filter(|_| self.store.shape.frames == 1)
    }

    fn take_notes(&mut self, _lane: usize) -> Notes {
        Notes::default()
    }
}
