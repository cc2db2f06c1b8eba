//! The 8-bit generalised majority-logic decoder, across frames.

use crate::code::Code;
use crate::exchange::{Decode, LaneBeliefs, Plane};
use lanefec_kernels::Backend;
use lanefec_kernels::gmlgd::{self, GmlgdIteration, Multiplier};
use std::array::from_fn;

pub(crate) struct Gmlgd {
    code: Code,
    multipliers: Vec<[Multiplier; 2]>,
    starts: Vec<u32>,
    edges: Vec<u32>,
    scratch: Plane,
}

impl Gmlgd {
    pub fn new(backend: Backend, code: &Code) -> Self {
        let (field, (starts, edges)) = (code.field(), code.graph().edges_by_bit());
        let times = |factor: u8| -> Multiplier {
            [0, 4].map(|shift| {
                from_fn(|half| field.multiply(factor, ((half << shift) % code.q()) as u8) as i8)
            })
        };
        let both = |element: usize| [times(element as u8), times(field.inverse(element as u8))];
        Self {
            code: code.clone(),
            multipliers: (0..code.q()).map(both).collect(),
            starts,
            edges,
            scratch: Plane::new(backend, code.n() + code.edges()),
        }
    }
}

impl Decode<LaneBeliefs> for Gmlgd {
    /// The decisions come first, so a frame is judged on those that the votes were cast on.
    fn iterate(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        beliefs.open_symbols(fresh);
        beliefs.symbols_to_bits();
        let Some(symbols) = &mut beliefs.symbols else { return };
        let iteration = GmlgdIteration {
            code: self.code.graph().for_field_kernels(),
            multipliers: &self.multipliers,
            starts: &self.starts,
            edges: &self.edges,
            llrs: &beliefs.posterior,
            deficits: &mut symbols.feedback,
            scratch: &mut self.scratch,
        };
        gmlgd::vote(beliefs.backend, iteration);
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut LaneBeliefs) -> u64 {
        beliefs.codewords(&self.code, candidates)
    }
}
