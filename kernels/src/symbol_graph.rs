//! The variable nodes of a channel's factor graph, on the flooding schedule.
//!
//! A symbol's input to a factor is its prior, plus all that the factors sent it in the last pass,
//! less what this factor sent. Its intrinsic LLRs come from the sum of this pass's messages. Inputs
//! and messages span at most [`MAX_SPREAD`], so the sums of hundreds fit 16 bits short of
//! certainty, and saturate beyond.

use crate::formats::Nats;
use crate::lanes::{I16s, Lanes, StoredI16s};
use crate::symbols::{MAX_POINTS, Symbols, normalise};

/// The most by which two labels' metrics may differ in an input or a message.
pub(crate) const MAX_SPREAD: Nats = Nats::lit("40");

/// The state that a factor graph keeps from pass to pass.
#[derive(Debug)]
pub struct Messages<'a> {
    /// Lanes that hold a new frame: their stored messages count as zero.
    pub fresh: u64,
    /// [`Messages::rows`] rows.
    pub store: &'a mut [i8],
}

impl Messages<'_> {
    /// The rows needed where each symbol has `order` labels and joins `factors` factors.
    pub fn rows(symbols: usize, order: usize, factors: usize) -> usize {
        2 * symbols * (factors + 2) * (order - 1)
    }
}

/// Each symbol has a record of metrics relative to label 0: its belief, the running sum of new
/// messages, and then the last message from each of its factors.
pub(crate) struct SymbolGraph<'a, L: Lanes> {
    pub symbols: Symbols<'a, L>,
    records: &'a mut [StoredI16s<L>],
    factors: usize,
    has_messages: L::I16,
}

const BELIEF: usize = 0;
const SUM: usize = 1;
const FIRST_FACTOR: usize = 2;

impl<'a, L: Lanes> SymbolGraph<'a, L> {
    /// Starts a pass: each symbol's belief becomes its prior plus the messages of the last pass.
    #[inline(always)]
    pub fn begin(symbols: Symbols<'a, L>, messages: Messages<'a>, factors: usize) -> Self {
        let lanes = symbols.lanes;
        let order = symbols.order();
        let records = bytemuck::cast_slice_mut(messages.store);
        let mut graph =
            Self { symbols, records, factors, has_messages: lanes.i16_mask(!messages.fresh) };
        let belief = &mut [lanes.splat_i16(0); MAX_POINTS][..order];
        for (symbol, &data_index) in graph.symbols.data_indices.iter().enumerate() {
            let Some(data) = data_index else { continue };
            belief[0] = lanes.splat_i16(0);
            for (label, metric) in belief.iter_mut().enumerate().skip(1) {
                *metric = graph.get(symbol, SUM, label) & graph.has_messages;
                graph.set(symbol, SUM, label, lanes.splat_i16(0));
            }
            graph.symbols.add_priors(data, belief);
            for (label, &metric) in belief.iter().enumerate().skip(1) {
                graph.set(symbol, BELIEF, label, metric);
            }
        }
        graph
    }

    #[inline(always)]
    fn index(&self, symbol: usize, field: usize, label: usize) -> usize {
        (symbol * (self.factors + FIRST_FACTOR) + field) * (self.symbols.order() - 1) + label - 1
    }

    #[inline(always)]
    fn get(&self, symbol: usize, field: usize, label: usize) -> L::I16 {
        self.symbols.lanes.load_i16s(&self.records[self.index(symbol, field, label)])
    }

    #[inline(always)]
    fn set(&mut self, symbol: usize, field: usize, label: usize, value: L::I16) {
        value.store(&mut self.records[self.index(symbol, field, label)]);
    }

    /// Prefetches a symbol's record, if there is such a symbol.
    #[inline(always)]
    pub fn prefetch(&self, symbol: usize) {
        let rows = self.records.as_flattened();
        for row in
            (2 * self.index(symbol, 0, 1)..2 * self.index(symbol + 1, 0, 1)).step_by(64 / L::WIDTH)
        {
            self.symbols.lanes.prefetch_far(rows, row);
        }
    }

    /// A symbol's input to one of its factors, from `-MAX_SPREAD` to 0: one metric for each label
    /// that it may have.
    #[inline(always)]
    pub fn input<'m>(
        &self,
        symbol: usize,
        factor: usize,
        out: &'m mut [L::I16; MAX_POINTS],
    ) -> &'m [L::I16] {
        let lanes = self.symbols.lanes;
        let out = &mut out[..self.symbols.choices(symbol)];
        let zero = lanes.splat_i16(0);
        if let [first, second] = out {
            let lead = lanes.clamp(self.without(symbol, factor, 1), MAX_SPREAD.to_bits());
            *second = lead.min(zero);
            *first = *second - lead;
            return out;
        }
        out[0] = zero;
        for (label, metric) in out.iter_mut().enumerate().skip(1) {
            *metric = self.without(symbol, factor, label);
        }
        normalise(lanes, out, -MAX_SPREAD);
        out
    }

    /// A label's belief without one factor's message.
    #[inline(always)]
    fn without(&self, symbol: usize, factor: usize, label: usize) -> L::I16 {
        let own = self.get(symbol, FIRST_FACTOR + factor, label) & self.has_messages;
        self.get(symbol, BELIEF, label).saturating_sub(own)
    }

    /// A symbol's whole belief: its prior and every factor's message, normalised like an input.
    #[inline(always)]
    pub fn belief<'m>(&self, symbol: usize, out: &'m mut [L::I16; MAX_POINTS]) -> &'m [L::I16] {
        let out = &mut out[..self.symbols.choices(symbol)];
        out[0] = self.symbols.lanes.splat_i16(0);
        for (label, metric) in out.iter_mut().enumerate().skip(1) {
            *metric = self.get(symbol, BELIEF, label);
        }
        normalise(self.symbols.lanes, out, -MAX_SPREAD);
        out
    }

    /// Takes a factor's message to a symbol: one metric for each label that it may have.
    #[inline(always)]
    pub fn send(&mut self, symbol: usize, factor: usize, message: &mut [L::I16]) {
        let lanes = self.symbols.lanes;
        if let [first, second] = *message {
            let lead = lanes.clamp(second.saturating_sub(first), MAX_SPREAD.to_bits());
            return self.record(symbol, factor, 1, lead);
        }
        normalise(lanes, message, -MAX_SPREAD);
        for label in 1..message.len() {
            self.record(symbol, factor, label, message[label] - message[0]);
        }
    }

    #[inline(always)]
    fn record(&mut self, symbol: usize, factor: usize, label: usize, relative: L::I16) {
        self.set(symbol, FIRST_FACTOR + factor, label, relative);
        self.set(symbol, SUM, label, self.get(symbol, SUM, label).saturating_add(relative));
    }

    /// Ends the pass, and replaces the intrinsic LLRs.
    #[inline(always)]
    pub fn finish(mut self) {
        let zero = self.symbols.lanes.splat_i16(0);
        let sum = &mut [zero; MAX_POINTS][..self.symbols.order()];
        for (symbol, &data_index) in self.symbols.data_indices.iter().enumerate() {
            let Some(data) = data_index else { continue };
            sum[0] = zero;
            for (label, metric) in sum.iter_mut().enumerate().skip(1) {
                *metric = self.get(symbol, SUM, label);
            }
            self.symbols.emit(data, sum);
        }
    }
}
