//! The Viterbi algorithm for shift registers, in 8 bits.
//!
//! A branch costs the size of the LLRs that its outputs contradict, up to 127. States are signed
//! bytes with the best near -128, and sums saturate: a path more than 255 steps behind is only known
//! to be that far. Every few steps the best state's rise is taken out of the branches' costs, so no
//! metric ever overflows, and keeping it so takes no pass over the states.

use super::wires::Wire;
use crate::lanes::{Bytes, Lanes};
use crate::survivors::trace;

/// The steps from one search for the best state to the next.
const BLOCK: usize = 4;
const MAX_STATES: usize = 256;

/// One run through the trellis.
#[derive(Clone, Copy, Debug)]
pub struct RegisterPass<'a> {
    /// The outputs for each word of a state's bits and the entering one, the newest lowest. There are
    /// 4 to 256 states.
    pub labels: &'a [u8],
    /// From 1 to 4.
    pub outputs: usize,
    /// For each step, one that is not used and then one for each output.
    pub wires: &'a [Wire],
    /// Whether the run starts and ends in state 0, and not anywhere.
    pub closed: bool,
    /// Wires beyond its rows are punctured.
    pub llrs: &'a [i8],
}

kernel! {
    /// Writes the best path: the lanes that have a one in each bit of the first state, and in each
    /// bit that entered. `history` has a word for each state of each step, and of one more.
    pub fn register_viterbi<L>(lanes, pass: RegisterPass<'_>, history: &mut [u64], path: &mut [u64]) {
        let (states, memory) = (pass.labels.len() / 2, pass.labels.len().ilog2() as usize - 1);
        let mut metrics = [[lanes.splat(if pass.closed { i8::MAX } else { i8::MIN }); MAX_STATES]; 2];
        let [mut before, mut after] = metrics.each_mut().map(|metrics| &mut metrics[..states]);
        let (mut costs, mut rise) = ([lanes.splat(0); 16], lanes.splat(0));
        before[0] = lanes.splat(i8::MIN);
        let steps = pass.wires.chunks_exact(1 + pass.outputs);
        for (step, (wires, ones)) in steps.zip(history.chunks_exact_mut(states)).enumerate() {
            weigh(lanes, L::rows(pass.llrs), &wires[1..], rise, &mut costs);
            butterflies(lanes, pass.labels, &costs, before, after, ones);
            rise = lanes.splat(0);
            if step % BLOCK == BLOCK - 1 {
                rise = (least(lanes, after) ^ lanes.splat(i8::MIN)).min_unsigned(lanes.splat(i8::MAX));
            }
            core::mem::swap(&mut before, &mut after);
        }
        let (history, last) = history.split_at_mut(history.len() - states);
        let (_, ending) = path.split_at_mut(path.len() - memory);
        if pass.closed { ending.fill(0) } else { best_state(lanes, before, last, ending) }
        for (step, ones) in history.chunks_exact_mut(states).enumerate().rev() {
            trace(ones, &mut path[step..=step + memory]);
        }
    }
}

/// The cost of each label, less `rise`.
#[inline(always)]
fn weigh<L: Lanes>(
    lanes: L,
    llrs: &[L::Row],
    wires: &[Wire],
    rise: L::I8,
    costs: &mut [L::I8; 16],
) {
    let zero = lanes.splat(0);
    costs[0] = zero - rise;
    for (bit, wire) in wires.iter().rev().enumerate() {
        let mut llr = zero;
        if let Some(row) = llrs.get(wire.index()) {
            llr = lanes.load(row);
        }
        let against = [zero.saturating_sub(llr).max(zero), llr.max(zero)];
        for label in 0..1 << bit {
            let cost = costs[label & 15];
            costs[label & 15] = cost.saturating_add(against[0]);
            costs[(label + (1 << bit)) & 15] = cost.saturating_add(against[1]);
        }
    }
}

/// States `j` and `j + states / 2` both lead to `2j` and `2j + 1`. Ties go to the first.
#[inline(always)]
fn butterflies<L: Lanes>(
    lanes: L,
    labels: &[u8],
    costs: &[L::I8; 16],
    before: &[L::I8],
    after: &mut [L::I8],
    ones: &mut [u64],
) {
    let (lower, upper) = before.as_chunks::<2>().0.split_at(before.len() / 4);
    let (lower_labels, upper_labels) = labels.as_chunks::<4>().0.split_at(before.len() / 4);
    let sources = lower.iter().zip(upper).zip(lower_labels.iter().zip(upper_labels));
    let targets = after.as_chunks_mut::<4>().0.iter_mut().zip(ones.as_chunks_mut::<4>().0);
    for (((&lower, &upper), (&lower_labels, &upper_labels)), (after, ones)) in sources.zip(targets)
    {
        for i in 0..4 {
            let zero = lower[i / 2].saturating_add(costs[usize::from(lower_labels[i] & 15)]);
            let one = upper[i / 2].saturating_add(costs[usize::from(upper_labels[i] & 15)]);
            (after[i], ones[i]) = (zero.min(one), lanes.set(zero.greater(one)));
        }
    }
}

#[inline(always)]
fn least<L: Lanes>(lanes: L, metrics: &[L::I8]) -> L::I8 {
    let mut least = [lanes.splat(i8::MAX); 2];
    for pair in metrics.as_chunks::<2>().0 {
        least = [least[0].min(pair[0]), least[1].min(pair[1])];
    }
    least[0].min(least[1])
}

/// The bits of the best state, found by dropping its oldest bit again and again.
#[inline(always)]
fn best_state<L: Lanes>(lanes: L, metrics: &mut [L::I8], ones: &mut [u64], bits: &mut [u64]) {
    for half in (0..bits.len()).rev().map(|kept| 1 << kept) {
        for state in 0..half {
            ones[half + state] = lanes.set(metrics[state].greater(metrics[half + state]));
            metrics[state] = metrics[state].min(metrics[half + state]);
        }
    }
    for kept in 0..bits.len() {
        let first = bits.len() - 1 - kept;
        trace(&mut ones[1 << kept..2 << kept], &mut bits[first..]);
    }
}
