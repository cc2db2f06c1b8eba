//! The extended min-sum (EMS) decoders over GF(q), in 8 bits and inter-frame.

use super::Schedule;
use crate::code::Code;
use crate::exchange::{Decode, LaneBeliefs, Plane};
use lanefec_kernels::Backend;
use lanefec_kernels::ems::{self, CEILING, EmsIteration, EmsRule};

pub(crate) struct Ems {
    code: Code,
    rule: EmsRule,
    /// For each symbol, the largest cost in a message to it, so that their sum fits a byte.
    limits: Vec<u8>,
    messages: Plane,
    /// The feedback that a flooding iteration is building.
    next: Option<Plane>,
    scratch: Plane,
}

impl Ems {
    pub fn new(backend: Backend, code: &Code, rule: EmsRule, schedule: Schedule) -> Self {
        let limit = |checks: &[u32]| (255 / checks.len().max(1)).min(CEILING.into()) as u8;
        Self {
            code: code.clone(),
            rule,
            limits: code.graph().bits().map(limit).collect(),
            messages: Plane::new(backend, code.edges() * code.q()),
            next: (schedule == Schedule::Flooding)
                .then(|| Plane::new(backend, code.n() * code.q())),
            scratch: Plane::new(
                backend,
                ems::scratch_rows(rule.search, code.q(), code.graph().largest_degrees().check),
            ),
        }
    }
}

impl Decode<LaneBeliefs> for Ems {
    fn iterate(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        let backend = beliefs.backend;
        debug_assert!(beliefs.symbols.is_some(), "EMS needs a store with symbol costs");
        let Some(symbols) = beliefs.open_symbols(fresh) else { return };
        if let Some(next) = &mut self.next {
            next.copy_from_slice(&symbols.feedback);
        }
        let iteration = EmsIteration {
            code: self.code.graph().for_field_kernels(),
            rule: self.rule,
            limits: &self.limits,
            fresh,
            intrinsic: &symbols.intrinsic,
            feedback: &mut symbols.feedback,
            messages: &mut self.messages,
        };
        ems::iterate(backend, iteration, self.next.as_deref_mut(), &mut self.scratch);
        if let Some(next) = &mut self.next {
            std::mem::swap(next, &mut symbols.feedback);
        }
        beliefs.symbols_to_bits();
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut LaneBeliefs) -> u64 {
        beliefs.codewords(&self.code, candidates)
    }
}
