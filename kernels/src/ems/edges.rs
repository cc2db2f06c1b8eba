//! The variable-node side of EMS: messages into and out of a check, permuted by the edges'
//! coefficients.

use super::{EmsIteration, FieldChecks};
use crate::formats::Q15;
use crate::lanes::{Bytes, I16s, Lanes};
use core::ops::Range;

/// `ORDER` is the field's size, or zero where the compiler is not to know it.
pub(super) struct Edges<'a, L: Lanes, const ORDER: usize> {
    pub lanes: L,
    code: FieldChecks<'a>,
    scale: Q15,
    limits: &'a [u8],
    has_messages: L::Mask,
    intrinsic: &'a [L::Row],
    feedback: &'a mut [L::Row],
    next: Option<&'a mut [L::Row]>,
    messages: &'a mut [L::Row],
    /// The rows of the messages that are needed next, and not yet fetched.
    ahead: Range<usize>,
    /// The rows of `ahead`, as far as their intrinsic costs are not yet fetched.
    intrinsic_ahead: Range<usize>,
}

impl<'a, L: Lanes, const ORDER: usize> Edges<'a, L, ORDER> {
    /// The rows in a cache line.
    const LINE: usize = 64 / L::WIDTH;

    #[inline(always)]
    pub fn new<'s: 'a>(lanes: L, iteration: EmsIteration<'s>, next: Option<&'a mut [i8]>) -> Self {
        Self {
            lanes,
            code: iteration.code,
            scale: iteration.rule.scale,
            limits: iteration.limits,
            has_messages: lanes.mask(!iteration.fresh),
            intrinsic: L::rows(iteration.intrinsic),
            feedback: L::rows_mut(iteration.feedback),
            next: next.map(L::rows_mut),
            messages: L::rows_mut(iteration.messages),
            ahead: 0..0,
            intrinsic_ahead: 0..0,
        }
    }

    #[inline(always)]
    pub fn order(&self) -> usize {
        if ORDER == 0 { self.code.order } else { ORDER }
    }

    /// The first row of an edge's symbol, and what its coefficient makes of each value.
    #[inline(always)]
    fn edge(&self, edge: usize) -> (usize, &'a [u8]) {
        let FieldChecks { checks, coefficients, products, .. } = self.code;
        let order = self.order();
        let multiples = &products[usize::from(coefficients[edge]) * order..][..order];
        (checks.bits[edge] as usize * order, multiples)
    }

    /// Computes an edge's symbol-to-check message, not yet normalised, and returns its least cost.
    #[inline(always)]
    pub fn receive(&self, edge: usize, input: &mut [L::Row]) -> L::I8 {
        let lanes = self.lanes;
        let (start, multiples) = self.edge(edge);
        let order = self.order();
        let input = &mut input[..order];
        let beliefs = self.intrinsic[start..][..order].iter().zip(&self.feedback[start..][..order]);
        let messages = multiples.iter().zip(&self.messages[edge * order..][..order]);
        let mut least = lanes.splat(-1);
        for ((&multiple, message), (intrinsic, feedback)) in messages.zip(beliefs) {
            let others = lanes.load(feedback) - lanes.load(message).keep(self.has_messages);
            let cost = others.saturating_add_unsigned(lanes.load(intrinsic));
            cost.store(&mut input[usize::from(multiple) & (order - 1)]);
            least = least.min_unsigned(cost);
        }
        least
    }

    /// Multiplies a check's outputs by the normalisation factor.
    #[inline(always)]
    pub fn scale(&self, outputs: &mut [L::Row]) {
        let lanes = self.lanes;
        let scale = self.lanes.splat_fixed(self.scale);
        for cost in outputs {
            lanes.splat(0).join(lanes.load(cost)).mul_q15(scale).narrow().store(cost);
        }
    }

    /// Replaces an edge's message. Meanwhile the feedback of edge `upcoming`, if there is one, is
    /// fetched: the planes outgrow the second-level cache.
    #[inline(always)]
    pub fn send(&mut self, edge: usize, scaled: &[L::Row], upcoming: usize) {
        let lanes = self.lanes;
        let (start, multiples) = self.edge(edge);
        let symbols = self.code.checks.bits;
        let limit = lanes.splat(self.limits[symbols[edge] as usize] as i8);
        let order = self.order();
        let ahead = symbols.get(upcoming).map_or(start, |&symbol| symbol as usize * order);
        let sums = self.next.as_deref_mut().unwrap_or(self.feedback);
        for line in 0..order.div_ceil(Self::LINE) {
            lanes.prefetch_far(sums, ahead + line * Self::LINE);
        }
        let scaled = &scaled[..order];
        let messages = multiples.iter().zip(&mut self.messages[edge * order..][..order]);
        for ((&multiple, message), sum) in messages.zip(&mut sums[start..][..order]) {
            let new = lanes.load(&scaled[usize::from(multiple) & (order - 1)]).min_unsigned(limit);
            (lanes.load(sum) - lanes.load(message).keep(self.has_messages) + new).store(sum);
            new.store(message);
        }
    }

    /// Makes the messages of these edges the next to fetch.
    #[inline(always)]
    pub fn prefetch(&mut self, edges: Range<usize>) {
        self.ahead =
            edges.start * self.order()..edges.end.min(self.code.checks.bits.len()) * self.order();
        self.intrinsic_ahead = self.ahead.clone();
    }

    /// Prefetches the next `ROWS` intrinsic costs of the upcoming edges. `ROWS` divides the field's
    /// size.
    #[inline(always)]
    pub fn fetch_intrinsic<const ROWS: usize>(&mut self) {
        let Range { start, end } = self.intrinsic_ahead.clone();
        let order = self.order();
        if start < end {
            let symbol = self.code.checks.bits[start >> order.trailing_zeros()] as usize;
            let first = symbol * order + (start & (order - 1));
            for line in 0..ROWS.div_ceil(Self::LINE) {
                self.lanes.prefetch_far(self.intrinsic, first + line * Self::LINE);
            }
            self.intrinsic_ahead.start += ROWS;
        }
    }

    /// Prefetches some more rows of the upcoming messages. Many at once would stall the arithmetic.
    #[inline(always)]
    pub fn fetch(&mut self, rows: usize) {
        if !self.ahead.is_empty() {
            for _ in 0..rows.div_ceil(Self::LINE) {
                self.lanes.prefetch_far(self.messages, self.ahead.start);
                self.ahead.start += Self::LINE;
            }
        }
    }
}
