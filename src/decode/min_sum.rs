//! The 8-bit min-sum decoder, across frames.

use super::{Correction, Schedule};
use crate::Code;
use crate::exchange::{Decode, LaneBeliefs, Plane};
use fixed::types::U8F8;
use lanefec_kernels::min_sum::{self, Rule, Sweep};

/// The largest message, in steps. Well below the posterior's limit, so that a saturated posterior
/// less a message is still large.
const MESSAGE_LIMIT: f64 = 63.;

pub(crate) struct MinSum {
    code: Code,
    rule: Rule,
    check_to_bit: Plane,
    /// The posteriors that a flooding iteration is building.
    next: Option<Plane>,
}

impl MinSum {
    pub fn new(
        code: &Code,
        correction: Correction,
        schedule: Schedule,
        beliefs: &LaneBeliefs,
    ) -> Self {
        let backend = beliefs.backend;
        let offset = (correction.offset * beliefs.point.steps_per_nat).round();
        let rule = Rule {
            scale: U8F8::from_num(correction.scale),
            offset: offset as i8,
            ceiling: ((MESSAGE_LIMIT + offset) / correction.scale) as i8,
        };
        let rows = beliefs.posterior.len() / backend.width();
        Self {
            code: code.clone(),
            rule,
            check_to_bit: Plane::new(backend, code.edges()),
            next: (schedule == Schedule::Flooding).then(|| Plane::new(backend, rows)),
        }
    }
}

impl Decode<LaneBeliefs> for MinSum {
    fn iterate(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        let sweep = Sweep {
            checks: self.code.graph().for_kernels(),
            rule: self.rule,
            fresh,
            check_to_bit: &mut self.check_to_bit,
            posterior: &mut beliefs.posterior,
        };
        let Some(next) = &mut self.next else { return min_sum::layered(beliefs.backend, sweep) };
        next.copy_from_slice(&beliefs.intrinsic);
        min_sum::flooding(beliefs.backend, sweep, next);
        std::mem::swap(next, &mut beliefs.posterior);
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut LaneBeliefs) -> u64 {
        beliefs.codewords(&self.code, candidates)
    }
}
