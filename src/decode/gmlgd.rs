//! The generalised majority-logic decoder (GMLGD) over GF(q), in 8 bits and inter-frame.

use crate::code::Code;
use crate::exchange::{Decode, LaneBeliefs, Plane};
use lanefec_kernels::Backend;
use lanefec_kernels::gmlgd::{self, GmlgdIteration, Multiplier};
use std::array::from_fn;
use std::sync::Arc;

/// What the threads' decoders share.
pub(crate) struct GmlgdTables {
    /// For each element of the field: by it, and by its inverse.
    multipliers: Vec<[Multiplier; 2]>,
    starts: Vec<u32>,
    edges: Vec<u32>,
}

impl GmlgdTables {
    pub fn new(code: &Code) -> Self {
        let field = code.field();
        let (starts, edges) = code.graph().edges_by_bit();
        let times = |factor: u8| -> Multiplier {
            [0, 4].map(|shift| {
                from_fn(|half| field.multiply(factor, ((half << shift) % code.q()) as u8) as i8)
            })
        };
        let both = |element: usize| [times(element as u8), times(field.inverse(element as u8))];
        Self { multipliers: (0..code.q()).map(both).collect(), starts, edges }
    }
}

pub(crate) struct Gmlgd {
    code: Code,
    tables: Arc<GmlgdTables>,
    scratch: Plane,
}

impl Gmlgd {
    pub fn new(backend: Backend, code: &Code, tables: Arc<GmlgdTables>) -> Self {
        Self { code: code.clone(), tables, scratch: Plane::new(backend, code.n() + code.edges()) }
    }
}

impl Decode<LaneBeliefs> for Gmlgd {
    /// The decisions come first, so a frame is judged on those that the votes were cast on.
    fn iterate(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        debug_assert!(beliefs.symbols.is_some(), "GMLGD needs a store with symbol costs");
        beliefs.open_symbols(fresh);
        beliefs.symbols_to_bits();
        let Some(symbols) = &mut beliefs.symbols else { return };
        let iteration = GmlgdIteration {
            code: self.code.graph().for_field_kernels(),
            multipliers: &self.tables.multipliers,
            starts: &self.tables.starts,
            edges: &self.tables.edges,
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
