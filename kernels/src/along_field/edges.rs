//! The variable-node side: messages into and out of a check, permuted by the edges' coefficients.

use super::FieldIteration;
use super::field::Field;
use crate::ems::CEILING;
use crate::formats::Q15;
use crate::lanes::{Bytes, I16s, Lanes};

pub(super) struct Edges<'a, L: Lanes, const GROUPS: usize> {
    field: Field<L, GROUPS>,
    symbols: &'a [u32],
    coefficients: &'a [u8],
    inverses: &'a [u8],
    multiples: &'a [L::Row],
    scale: Q15,
    limits: &'a [u8],
    intrinsic: &'a [L::Row],
    feedback: &'a mut [L::Row],
    next: Option<&'a mut [L::Row]>,
    messages: &'a mut [L::Row],
}

impl<'a, L: Lanes, const GROUPS: usize> Edges<'a, L, GROUPS> {
    #[inline(always)]
    pub fn new<'s: 'a>(
        field: Field<L, GROUPS>,
        iteration: FieldIteration<'s>,
        next: Option<&'a mut [i8]>,
    ) -> Self {
        Self {
            field,
            symbols: iteration.code.checks.bits,
            coefficients: iteration.code.coefficients,
            inverses: iteration.inverses,
            multiples: L::rows(iteration.multiples),
            scale: iteration.rule.scale,
            limits: iteration.limits,
            intrinsic: L::rows(iteration.intrinsic),
            feedback: L::rows_mut(iteration.feedback),
            next: next.map(L::rows_mut),
            messages: L::rows_mut(iteration.messages),
        }
    }

    /// Computes the symbol-to-check messages of the edges from `first` that fill `inputs`. `spare`
    /// has room for as many. They are shuffled in a loop of their own, since loads spread a group
    /// over a vector for nothing.
    #[inline(always)]
    pub fn receive(&self, first: usize, inputs: &mut [L::Row], spare: &mut [L::Row]) {
        let (field, lanes, rows) = (self.field, self.field.lanes, Field::<L, GROUPS>::ROWS);
        let spare = &mut spare[..inputs.len()];
        let messages = self.messages[first * rows..].chunks_exact(rows);
        let edges = self.symbols[first..].iter().zip(messages);
        for (costs, (&symbol, message)) in spare.chunks_exact_mut(rows).zip(edges) {
            let intrinsic = field.at(self.intrinsic, symbol as usize);
            let feedback = field.at(self.feedback, symbol as usize);
            for row in 0..rows {
                let others = lanes.load(&feedback[row]) - lanes.load(&message[row]);
                others.saturating_add_unsigned(lanes.load(&intrinsic[row])).store(&mut costs[row]);
            }
        }
        let edges = spare.chunks_exact(rows).zip(&self.inverses[first..]);
        for (input, (costs, &inverse)) in inputs.chunks_exact_mut(rows).zip(edges) {
            let least = field.least(costs);
            for (input, quotients) in input.iter_mut().zip(field.at(self.multiples, inverse.into()))
            {
                let cost = field.pick(costs, lanes.load(quotients)) - least;
                cost.min_unsigned(lanes.splat(CEILING as i8)).store(input);
            }
        }
    }

    /// Replaces an edge's message by the check's `output`, scaled, with `by` added to its values.
    #[inline(always)]
    pub fn send(&mut self, edge: usize, output: &[L::Row], by: u8) {
        let (field, lanes) = (self.field, self.field.lanes);
        let symbol = self.symbols[edge] as usize;
        let (scale, limit) = (lanes.splat_fixed(self.scale), self.limits[symbol]);
        let sums = field.at_mut(self.next.as_deref_mut().unwrap_or(self.feedback), symbol);
        let products = field.at(self.multiples, self.coefficients[edge].into());
        let messages = field.at_mut(self.messages, edge);
        for ((sum, message), products) in sums.iter_mut().zip(messages).zip(products) {
            let cost = field.pick(output, lanes.load(products) ^ lanes.splat(by as i8));
            let scaled = lanes.splat(0).join(cost).mul_q15(scale).narrow();
            let new = scaled.min_unsigned(lanes.splat(limit as i8));
            (lanes.load(sum) - lanes.load(message) + new).store(sum);
            new.store(message);
        }
    }
}
