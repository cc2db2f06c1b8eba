//! Full marginalisation of a window's factor.
//!
//! The hypotheses form a matrix, with a row for each of the older half of the symbols and a column
//! for each of the newer half. The sums of its rows and of its columns leave two problems of about
//! the square root of the size, so all the messages together take little over two max* a hypothesis.
//!
//! A hypothesis' metric is the sum of at most 13 inputs, each no lower than `-MAX_SPREAD`, and of a
//! score within 15000 LSB. That fits 16 bits, so an input can be taken out again exactly.

use super::scores::Scorer;
use crate::lanes::{I16s, Lanes, StoredI16s};
use crate::log_domain::max_star;
use crate::metric::Metric;
use crate::symbol_graph::SymbolGraph;
use crate::symbols::MAX_POINTS;
use core::ops::Range;

/// The most hypotheses of half a window.
fn half_len(order: usize, memory: usize) -> usize {
    order.pow(memory as u32 / 2 + 1)
}

/// The vectors of scratch space: the states, the scores, and three tables for each half.
pub(super) fn scratch_len(order: usize, memory: usize) -> usize {
    (2 + order) * order.pow(memory as u32) + 6 * half_len(order, memory)
}

#[inline(always)]
pub(super) fn run<L: Lanes>(
    graph: &mut SymbolGraph<'_, L>,
    metric: &Metric<'_, L>,
    memory: usize,
    scratch: &mut [StoredI16s<L>],
) {
    let lanes = graph.symbols.lanes;
    let order = graph.symbols.order();
    let (newer, rest) = scratch.split_at_mut(3 * half_len(order, memory));
    let (older, rest) = rest.split_at_mut(newer.len());
    let (states, scores) = rest.split_at_mut(2 * order.pow(memory as u32));
    let mut scorer = Scorer::new(&graph.symbols, metric, memory, states.as_chunks_mut().0);
    let mut halves = [newer, older].map(Half::new);
    let mut buffer = [lanes.splat_i16(0); MAX_POINTS];
    for newest in 0..graph.symbols.data_indices.len() {
        graph.prefetch(newest + 2);
        scorer.score(&graph.symbols, newest, scores);
        let span = memory.min(newest) + 1;
        let labels = &scorer.labels[..order];
        for (half, lags) in halves.iter_mut().zip([0..span / 2, span / 2..span]) {
            half.receive(graph, labels, newest, lags, &mut buffer);
        }
        let [newer, older] = &mut halves;
        sum_matrix(lanes, scores, older, newer);
        for half in &mut halves {
            half.send(graph, labels, newest, &mut buffer[..order]);
        }
    }
}

/// Some consecutive symbols of a window. In its tables the newest one's digit runs fastest.
struct Half<'a, L: Lanes> {
    lags: Range<usize>,
    /// The number of its hypotheses.
    count: usize,
    /// The inputs of its data symbols, the oldest first, and how many metrics that is.
    inputs: &'a mut [StoredI16s<L>],
    inputs_len: usize,
    /// For each hypothesis: the sum of its inputs, and its metric summed over the other half.
    priors: &'a mut [StoredI16s<L>],
    sums: &'a mut [StoredI16s<L>],
}

impl<'a, L: Lanes> Half<'a, L> {
    fn new(tables: &'a mut [StoredI16s<L>]) -> Self {
        let (inputs, rest) = tables.split_at_mut(tables.len() / 3);
        let (priors, sums) = rest.split_at_mut(inputs.len());
        Self { lags: 0..0, count: 0, inputs, inputs_len: 0, priors, sums }
    }

    /// Takes the symbols' inputs, and adds them up for each hypothesis.
    #[inline(always)]
    fn receive(
        &mut self,
        graph: &SymbolGraph<'_, L>,
        labels: &[usize],
        newest: usize,
        lags: Range<usize>,
        buffer: &mut [L::I16; MAX_POINTS],
    ) {
        let lanes = graph.symbols.lanes;
        let (mut count, mut inputs_len) = (1, 0);
        lanes.splat_i16(0).store(&mut self.priors[0]);
        for lag in lags.clone().rev() {
            if graph.symbols.data_indices[newest - lag].is_none() {
                continue;
            }
            let by_label = graph.input(newest - lag, lag, buffer);
            let input = &mut self.inputs[inputs_len..][..labels.len()];
            for (own, &label) in input.iter_mut().zip(labels) {
                by_label[label].store(own);
            }
            for parent in (0..count).rev() {
                let prior = lanes.load_i16s(&self.priors[parent]);
                for (child, own) in self.priors[parent * labels.len()..].iter_mut().zip(&*input) {
                    (prior + lanes.load_i16s(own)).store(child);
                }
            }
            count *= labels.len();
            inputs_len += labels.len();
        }
        (self.lags, self.count, self.inputs_len) = (lags, count, inputs_len);
    }

    /// Sends each symbol the sums over the others, less its own input.
    #[inline(always)]
    fn send(
        &mut self,
        graph: &mut SymbolGraph<'_, L>,
        labels: &[usize],
        newest: usize,
        message: &mut [L::I16],
    ) {
        let lanes = graph.symbols.lanes;
        let order = labels.len();
        let (mut count, mut inputs_len) = (self.count, self.inputs_len);
        for lag in self.lags.clone() {
            if graph.symbols.data_indices[newest - lag].is_none() {
                continue;
            }
            inputs_len -= order;
            for (place, (&label, own)) in labels.iter().zip(&self.inputs[inputs_len..]).enumerate()
            {
                let total = sum_every(lanes, &self.sums[place..count], order);
                message[label] = total.saturating_sub(lanes.load_i16s(own));
            }
            graph.send(newest - lag, lag, message);
            count >>= order.ilog2();
            for parent in 0..if count > 1 { count } else { 0 } {
                let sum = sum_every(lanes, &self.sums[parent * order..][..order], 1);
                sum.store(&mut self.sums[parent]);
            }
        }
    }
}

/// The max* of the first metric, and of those at multiples of `step` from it.
#[inline(always)]
fn sum_every<L: Lanes>(lanes: L, metrics: &[StoredI16s<L>], step: usize) -> L::I16 {
    let mut sum = lanes.load_i16s(&metrics[0]);
    let mut index = step;
    while let Some(metric) = metrics.get(index) {
        sum = max_star(lanes, sum, lanes.load_i16s(metric));
        index += step;
    }
    sum
}

/// Adds each hypothesis' inputs to its score, and sums the rows and the columns by max*.
#[inline(always)]
fn sum_matrix<L: Lanes>(
    lanes: L,
    scores: &[StoredI16s<L>],
    rows: &mut Half<'_, L>,
    columns: &mut Half<'_, L>,
) {
    let width = columns.count;
    let (priors, totals) = (&columns.priors[..width], &mut columns.sums[..width]);
    for (row, (prior, out)) in rows.priors[..rows.count].iter().zip(&mut *rows.sums).enumerate() {
        let prior = lanes.load_i16s(prior);
        let scores = &scores[row * width..][..width];
        let mut sum = prior;
        for column in 0..width {
            let leaf = lanes.load_i16s(&scores[column]) + lanes.load_i16s(&priors[column]) + prior;
            sum = if column == 0 { leaf } else { max_star(lanes, sum, leaf) };
            let total = &mut totals[column];
            if row == 0 { leaf } else { max_star(lanes, lanes.load_i16s(total), leaf) }
                .store(total);
        }
        sum.store(out);
    }
}
