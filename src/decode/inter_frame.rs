//! The inter-frame LDPC decoder, in 8 bits: any binary code, with one frame in each lane.

use super::Schedule;
use crate::code::Code;
use crate::exchange::{Decode, LaneBeliefs, Plane};
use lanefec_kernels::Backend;
use lanefec_kernels::ldpc::CheckNodeRule;
use lanefec_kernels::ldpc::inter_frame::{self, LdpcIteration};

pub(crate) struct InterFrameLdpc {
    code: Code,
    rule: CheckNodeRule,
    overlaps: Vec<u32>,
    check_to_bit: Plane,
    scratch: Plane,
    /// The posteriors that a flooding iteration is building.
    next: Option<Plane>,
}

impl InterFrameLdpc {
    /// `rows` are those of the store's posteriors.
    pub fn new(
        backend: Backend,
        code: &Code,
        rule: CheckNodeRule,
        schedule: Schedule,
        rows: usize,
    ) -> Self {
        Self {
            code: code.clone(),
            rule,
            overlaps: inter_frame::overlaps(code.graph().for_kernels()).collect(),
            check_to_bit: Plane::new(backend, code.edges()),
            scratch: Plane::new(backend, code.graph().largest_degrees().check),
            next: (schedule == Schedule::Flooding).then(|| Plane::new(backend, rows)),
        }
    }
}

impl Decode<LaneBeliefs> for InterFrameLdpc {
    fn iterate(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        let iteration = LdpcIteration {
            checks: self.code.graph().for_kernels(),
            overlaps: &self.overlaps,
            rule: self.rule,
            fresh,
            check_to_bit: &mut self.check_to_bit,
            posterior: &mut beliefs.posterior,
            scratch: &mut self.scratch,
        };
        let Some(next) = &mut self.next else {
            return inter_frame::layered(beliefs.backend, iteration);
        };
        next.copy_from_slice(&beliefs.intrinsic);
        inter_frame::flooding(beliefs.backend, iteration, next);
        std::mem::swap(next, &mut beliefs.posterior);
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut LaneBeliefs) -> u64 {
        beliefs.codewords(&self.code, candidates)
    }
}
