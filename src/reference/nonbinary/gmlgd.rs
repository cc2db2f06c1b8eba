//! Generalised majority-logic decoding: (13) to (15).

use crate::code::Code;
use crate::exchange::{Decode, ExactBeliefs};
use crate::reference::semiring::{MinSum, Semiring};

pub(crate) struct Gmlgd {
    code: Code,
    /// What a vote takes off a value's cost.
    vote: f64,
}

impl Gmlgd {
    pub fn new(code: &Code, vote: f64) -> Self {
        Self { code: code.clone(), vote }
    }
}

impl Decode<ExactBeliefs> for Gmlgd {
    fn iterate(&mut self, fresh: u64, beliefs: &mut ExactBeliefs) {
        let graph = self.code.graph();
        let field = self.code.field();
        let q = self.code.q();
        debug_assert!(beliefs.symbols.is_some(), "GMLGD needs a store with symbol costs");
        beliefs.open_symbols(fresh);
        beliefs.symbols_to_bits();
        let decided = |symbol: usize| {
            let llrs = &beliefs.posterior[symbol * field.bits()..][..field.bits()];
            llrs.iter().fold(0, |value, &llr| value << 1 | u8::from(llr < 0.))
        };
        let Some(symbols) = &mut beliefs.symbols else { return };
        for row in (0..self.code.m()).map(|check| graph.row(check)) {
            let sum =
                row.clone().fold(0, |sum, (symbol, h)| sum ^ field.multiply(h, decided(symbol)));
            for (symbol, h) in row {
                let vote = decided(symbol) ^ field.multiply(field.inverse(h), sum);
                symbols.feedback[symbol * q + usize::from(vote)] -= self.vote;
            }
        }
        symbols.feedback.chunks_mut(q).for_each(MinSum::normalise);
        // For each edge: two field operations for the sum, two for the vote, and its counting.
        beliefs.operations += 5 * self.code.edges() as u64;
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut ExactBeliefs) -> u64 {
        beliefs.codewords(&self.code, candidates)
    }
}
