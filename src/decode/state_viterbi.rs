//! The Viterbi decoder for one frame, with the lanes along the states. It gives what the inter-frame one does.

use crate::code::Code;
use crate::code::trellis::Constituent;
use crate::exchange::{Decode, FitTest, Plane, QcLlrs};
use lanefec_kernels::trellis::{self, PathEncoder, STATE_SLACK, StatePass, StateTables};
use lanefec_kernels::{Backend, MAX_LLR, syndrome};
use std::sync::Arc;

/// What the threads share.
pub(crate) struct StateLayout {
    tables: StateTables,
    encoder: PathEncoder,
    memory: usize,
    steps: usize,
    outputs: usize,
    terminated: bool,
    test: FitTest,
    /// The place of each code bit among all the outputs of all steps. Empty if none is punctured.
    places: Vec<u32>,
}

impl StateLayout {
    /// Absent unless the mother `code` is one shift register.
    pub fn new(backend: Backend, code: &Code) -> Option<Self> {
        let constituents = code.concatenation()?.constituents();
        let [constituent @ Constituent { register: Some(register), sends, .. }] = constituents[..]
        else {
            return None;
        };
        let (steps, outputs) = (constituent.steps(), register.outputs.len());
        let place = |&(_, bit_ref): &(usize, usize)| (bit_ref - 1 - bit_ref / (1 + outputs)) as u32;
        let branch = |bits: usize| (register.label(bits), register.input(bits));
        Some(Self {
            tables: StateTables::new(backend, register.memory, outputs, |bits| {
                register.label(bits)
            }),
            encoder: PathEncoder::new(register.memory, outputs, branch),
            memory: register.memory,
            steps,
            outputs,
            terminated: constituent.terminated,
            test: FitTest::of(code),
            places: sends.iter().filter(|_| sends.len() < steps * outputs).map(place).collect(),
        })
    }

    pub fn states(&self) -> usize {
        1 << self.memory
    }
}

pub(crate) struct StateViterbi {
    backend: Backend,
    layout: Arc<StateLayout>,
    /// These two have every output of every step.
    llrs: Plane,
    word: Plane,
    costs: Plane,
    history: Vec<u32>,
    path: Vec<i8>,
    /// Each step's input is the sign.
    labels: Plane,
    /// Whether the LLRs had too long a run of erasures.
    has_gap: bool,
}

impl StateViterbi {
    pub fn new(backend: Backend, layout: Arc<StateLayout>) -> Self {
        let StateLayout { steps, outputs, .. } = *layout;
        let plane =
            |bytes: usize| Plane::new(backend, (bytes + STATE_SLACK).div_ceil(backend.width()));
        Self {
            backend,
            llrs: plane(steps * outputs),
            word: plane(plane(steps).len() * outputs),
            costs: plane(steps << outputs),
            history: vec![0; layout.tables.history_len(steps)],
            path: vec![0; steps + 2 * STATE_SLACK],
            labels: plane(steps),
            has_gap: false,
            layout,
        }
    }
}

impl Decode<QcLlrs> for StateViterbi {
    /// It runs once for a frame: with no detector, another run would find the same path.
    fn iterate(&mut self, fresh: u64, beliefs: &mut QcLlrs) {
        if fresh == 0 {
            return;
        }
        let StateLayout { tables, encoder, memory, steps, terminated, test, places, .. } =
            &*self.layout;
        let sent = beliefs.store.in_order(test.code_bits);
        if places.is_empty() {
            self.llrs[..sent.len()].copy_from_slice(sent);
        }
        let llrs = &mut *self.llrs;
        places.iter().zip(&*sent).for_each(|(&place, &llr)| llrs[place as usize] = llr);
        self.has_gap = has_gap(sent, test.least_gap);
        let pass = StatePass {
            terminated: *terminated,
            llrs,
            costs: &mut self.costs,
            history: &mut self.history,
            path: &mut self.path[..memory + steps],
        };
        trellis::state_viterbi(self.backend, tables, pass);
        trellis::reencode(self.backend, encoder, &self.path, &mut self.labels, &mut self.word);
    }

    /// The path must have a smaller re-encoding distance than noise could give.
    fn satisfied(&mut self, candidates: u64, beliefs: &mut QcLlrs) -> u64 {
        let word = &self.word[..self.llrs.len()];
        let fit = self.layout.test.fit(syndrome::frame_distance(self.backend, &self.llrs, word));
        beliefs.fit = fit;
        candidates & u64::from(fit.is_within(1.) && !self.has_gap)
    }

    fn write_back(&mut self, beliefs: &mut QcLlrs) {
        for (llr, &label) in beliefs.information.iter_mut().zip(&*self.labels) {
            *llr = if label < 0 { -MAX_LLR } else { MAX_LLR };
        }
        if !beliefs.wants_llrs_of_code_bits() {
            return;
        }
        let StateLayout { test, places, .. } = &*self.layout;
        let (word, sent) = (&*self.word, beliefs.store.in_order(test.code_bits));
        sent.copy_from_slice(&word[..test.code_bits]);
        sent.iter_mut().zip(places).for_each(|(llr, &place)| *llr = word[place as usize]);
    }
}

/// Whether so many LLRs in a row are zero.
fn has_gap(llrs: &[i8], least: usize) -> bool {
    // Any run of seven covers an aligned four, which are looked for by whole vectors.
    let fours = llrs.as_chunks::<4>().0.iter();
    let may_have = least < 7 || fours.fold(false, |found, &four| found | (four == [0; 4]));
    may_have && llrs.split(|&llr| llr != 0).any(|run| run.len() >= least)
}
