//! The extended min-sum (EMS) decoders over GF(q) for one frame, with the lanes along the field. They
//! give the results of the inter-frame ones, bit for bit.

use super::Schedule;
use crate::code::Code;
use crate::exchange::{Decode, Plane, QcLlrs};
use lanefec_kernels::Backend;
use lanefec_kernels::along_field::{self, FieldIteration};
use lanefec_kernels::ems::{CEILING, EmsRule};

pub(crate) struct AlongField {
    backend: Backend,
    code: Code,
    rule: EmsRule,
    /// For each symbol, the largest cost in a message to it, so that their sum fits a byte.
    limits: Vec<u8>,
    inverses: Vec<u8>,
    multiples: Plane,
    intrinsic: Plane,
    feedback: Plane,
    /// The feedback that a flooding iteration is building.
    next: Option<Plane>,
    messages: Plane,
    scratch: Plane,
    bests: Vec<[u8; 2]>,
}

impl AlongField {
    /// For a code with no bit map.
    pub fn new(backend: Backend, code: &Code, rule: EmsRule, schedule: Schedule) -> Self {
        let (graph, field, q) = (code.graph(), code.field(), code.q());
        let len = along_field::message_len(backend, q);
        let messages = |count: usize| Plane::new(backend, count * len / backend.width());
        let mut multiples = messages(q);
        for (index, product) in multiples.iter_mut().enumerate() {
            *product = field.multiply((index / len) as u8, (index % q) as u8) as i8;
        }
        let limit = |checks: &[u32]| (255 / checks.len().max(1)).min(CEILING.into()) as u8;
        let degree = graph.largest_degrees().check;
        Self {
            backend,
            code: code.clone(),
            rule,
            limits: graph.bits().map(limit).collect(),
            inverses: graph.coefficients().iter().map(|&h| field.inverse(h)).collect(),
            multiples,
            intrinsic: messages(code.n()),
            feedback: messages(code.n()),
            next: (schedule == Schedule::Flooding).then(|| messages(code.n())),
            messages: messages(code.edges()),
            scratch: messages(along_field::scratch_messages(degree)),
            bests: vec![[0; 2]; degree],
        }
    }

    /// Takes the detector's LLRs of the code bits.
    pub fn load(&mut self, llrs: &[i8]) {
        along_field::from_bits(self.backend, self.code.q(), llrs, &mut self.intrinsic);
    }

    /// Runs one iteration, and writes the bits' posteriors. A `fresh` frame starts with no messages.
    pub fn sweep(&mut self, fresh: bool, posterior: &mut [i8]) {
        if fresh {
            self.feedback.fill(0);
            self.messages.fill(0);
        }
        if let Some(next) = &mut self.next {
            next.copy_from_slice(&self.feedback);
        }
        let iteration = FieldIteration {
            code: self.code.graph().for_field_kernels(),
            inverses: &self.inverses,
            multiples: &self.multiples,
            rule: self.rule,
            limits: &self.limits,
            intrinsic: &self.intrinsic,
            feedback: &mut self.feedback,
            messages: &mut self.messages,
        };
        let next = self.next.as_deref_mut();
        along_field::iterate(self.backend, iteration, next, &mut self.scratch, &mut self.bests);
        if let Some(next) = &mut self.next {
            std::mem::swap(next, &mut self.feedback);
        }
        let terms = [&self.intrinsic[..], &self.feedback];
        along_field::to_bits(self.backend, self.code.q(), terms, posterior);
    }

    /// Whether the hard decisions are a codeword, with no bit left undecided.
    pub fn is_codeword(&self, posterior: &[i8]) -> bool {
        let (graph, field) = (self.code.graph(), self.code.field());
        let term = |(symbol, coefficient): (usize, u8)| {
            let llrs = posterior[symbol * field.bits()..][..field.bits()].iter();
            field.multiply(coefficient, llrs.fold(0, |value, &llr| value << 1 | u8::from(llr < 0)))
        };
        let is_met = |check| graph.row(check).fold(0, |sum, entry| sum ^ term(entry)) == 0;
        (0..graph.check_count()).all(is_met) && !posterior.contains(&0)
    }
}

impl Decode<QcLlrs> for AlongField {
    fn iterate(&mut self, fresh: u64, beliefs: &mut QcLlrs) {
        let bits = self.code.code_bits();
        if std::mem::take(&mut beliefs.is_intrinsic) {
            self.load(beliefs.store.in_order(bits));
        }
        self.sweep(fresh != 0, beliefs.store.in_order(bits));
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut QcLlrs) -> u64 {
        let is_codeword = self.is_codeword(beliefs.store.in_order(self.code.code_bits()));
        beliefs.consistent(candidates & u64::from(is_codeword))
    }
}
