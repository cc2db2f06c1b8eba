//! The Viterbi algorithm for convolutional codes of rate 1/n, in 8 bits.
//!
//! A branch costs the magnitudes of the LLRs that its outputs contradict, up to 127. Path metrics
//! are signed bytes with the best near -128, and sums saturate: a path more than 255 LSB behind is
//! only known to be that far. Every few steps the best metric's rise is subtracted from the branch
//! metrics. That renormalises with no pass of its own over the states, so no metric ever overflows.

use super::llr_io::BitRef;
use crate::lanes::{Bytes, Lanes};
use crate::survivors::trace;
use core::ops::Range;

/// The steps from one renormalisation to the next.
pub(super) const NORMALISE_EVERY: usize = 4;
const MAX_STATES: usize = 256;

/// The branch labels of the K = 7 code 171/133, which nearly everyone uses.
const K7_LABELS: [u8; 128] = {
    let mut labels = [0; 128];
    let mut bits = 0;
    while bits < 128 {
        labels[bits] =
            ((bits & 0o171).count_ones() % 2 * 2 + (bits & 0o133).count_ones() % 2) as u8;
        bits += 1;
    }
    labels
};

/// One run through the trellis.
#[derive(Clone, Copy, Debug)]
pub struct RegisterPass<'a> {
    /// The output bits for each content of the register: a state's bits and the entering one, the
    /// newest on top.
    pub labels: &'a [u8],
    /// The output bits of a step.
    pub outputs: usize,
    /// The bit references of each step: one for the input, which is not used, and then one for each
    /// output.
    pub bit_refs: &'a [BitRef],
    /// Whether the run starts and ends in state 0, and not anywhere.
    pub terminated: bool,
    /// The channel's LLRs. A bit reference beyond these rows is punctured.
    pub llrs: &'a [i8],
}

/// Finds the maximum-likelihood path. `path` gets a lane set for each bit of the first state, and
/// for each bit that entered the register.
///
/// `history` has a lane set for each state of each step, and of one more. The addresses in `ahead`
/// are prefetched meanwhile, as many as complex samples would take.
///
/// # Preconditions
///
/// - There are 4 to 256 states, a power of two, and 1 to 4 outputs.
#[apply(kernel!)]
pub fn register_viterbi<L: Lanes>(
    lanes: L,
    pass: RegisterPass<'_>,
    history: &mut [u64],
    path: &mut [u64],
    ahead: Range<usize>,
) {
    debug_assert!(pass.labels.len().is_power_of_two());
    debug_assert!((4..=MAX_STATES).contains(&(pass.labels.len() / 2)));
    debug_assert!((1..=4).contains(&pass.outputs));
    let states = pass.labels.len() / 2;
    let memory = pass.labels.len().ilog2() as usize - 1;
    let mut metrics =
        [[lanes.splat(if pass.terminated { i8::MAX } else { i8::MIN }); MAX_STATES]; 2];
    let [before, after] = metrics.each_mut().map(|metrics| &mut metrics[..states]);
    before[0] = lanes.splat(i8::MIN);
    let mut paths = PathMetrics { lanes, pass, before, after, rise: lanes.splat(0), ahead };
    let (history, last) = history.split_at_mut(history.len() - states);
    let mut done = 0;
    if let Some(renamed) = as_k7(pass.labels).filter(|_| pass.outputs == 2) {
        for ones in history.as_chunks_mut::<128>().0 {
            paths.k7_pair(done, renamed, ones);
            done += 2;
        }
    }
    for (step, ones) in history.chunks_exact_mut(states).enumerate().skip(done) {
        paths.step(step, ones);
    }
    let (_, ending) = path.split_at_mut(path.len() - memory);
    if pass.terminated {
        ending.fill(0)
    } else {
        best_state(lanes, paths.before, last, ending)
    }
    if memory == 6 { trace_back(6, history, path) } else { trace_back(memory, history, path) }
}

/// Maps the labels of 171/133 to this code's, if the two differ only in their outputs' order and
/// signs.
fn as_k7(labels: &[u8]) -> Option<[u8; 4]> {
    let mut renamed = [0; 4];
    K7_LABELS.iter().zip(labels).for_each(|(&k7, &own)| renamed[usize::from(k7)] = own);
    labels.iter().copied().eq(K7_LABELS.map(|k7| renamed[usize::from(k7)])).then_some(renamed)
}

/// The traceback. The bit found last is a state's lowest, and so is needed last: steps overlap in
/// the processor.
#[inline(always)]
fn trace_back(memory: usize, history: &[u64], path: &mut [u64]) {
    let mut half = [0; MAX_STATES / 2];
    for (step, ones) in history.chunks_exact(1 << memory).enumerate().rev() {
        let (lower, upper) = ones.split_at(ones.len() / 2);
        let state = &path[step + 1..][..memory];
        for ((half, lower), upper) in half.iter_mut().zip(lower).zip(upper) {
            *half = lower ^ ((lower ^ upper) & state[memory - 1]);
        }
        path[step] = trace(&mut half[..lower.len()], state[..memory - 1].iter().rev());
    }
}

/// The path metrics, and their recursion. States `2j` and `2j + 1` both lead to `j` and
/// `j + states / 2`. Ties go to the first.
struct PathMetrics<'a, L: Lanes> {
    lanes: L,
    pass: RegisterPass<'a>,
    before: &'a mut [L::I8],
    after: &'a mut [L::I8],
    /// The renormalisation that the next step subtracts from its branch metrics.
    rise: L::I8,
    ahead: Range<usize>,
}

impl<L: Lanes> PathMetrics<'_, L> {
    #[inline(always)]
    fn branch_metrics(&mut self, step: usize, outputs: usize, costs: &mut [L::I8; 16]) {
        let bit_refs = &self.pass.bit_refs[step * (1 + outputs) + 1..][..outputs];
        let rise = self.rise;
        branch_metrics(self.lanes, L::rows(self.pass.llrs), bit_refs, rise, costs);
        self.rise = self.lanes.splat(0);
    }

    /// Ends a step, and measures the best metric's rise if a renormalisation is due.
    #[inline(always)]
    fn conclude(&mut self, step: usize) {
        if step % NORMALISE_EVERY == NORMALISE_EVERY - 1 {
            let least = least(self.lanes, self.after);
            self.rise = (least ^ self.lanes.splat(i8::MIN)).min_unsigned(self.lanes.splat(i8::MAX));
        }
        core::mem::swap(&mut self.before, &mut self.after);
    }

    #[inline(always)]
    fn step(&mut self, step: usize, ones: &mut [u64]) {
        let mut costs = [self.rise; 16];
        let half = ones.len() / 2;
        self.branch_metrics(step, self.pass.outputs, &mut costs);
        (0..4 * self.pass.outputs).for_each(|_| self.lanes.fetch_ahead(&mut self.ahead));
        let halves = self.after.chunks_mut(half).zip(ones.chunks_mut(half));
        for ((after, ones), labels) in halves.zip(self.pass.labels.as_chunks::<2>().0.chunks(half))
        {
            for ((&states, labels), (after, ones)) in
                self.before.as_chunks().0.iter().zip(labels).zip(after.iter_mut().zip(ones))
            {
                *after = acs(
                    self.lanes,
                    states,
                    [costs[usize::from(labels[0] & 15)], costs[usize::from(labels[1] & 15)]],
                    ones,
                );
            }
        }
        self.conclude(step);
    }

    /// Two steps of the K = 7 code, as radix-4 butterflies. Four states in a row go through both
    /// without leaving the registers.
    #[inline(always)]
    fn k7_pair(&mut self, step: usize, renamed: [u8; 4], ones: &mut [u64; 128]) {
        let lanes = self.lanes;
        let mut own = [self.rise; 16];
        let mut costs = [[self.rise; 4]; 2];
        for (later, costs) in costs.iter_mut().enumerate() {
            self.branch_metrics(step + later, 2, &mut own);
            costs
                .iter_mut()
                .zip(renamed)
                .for_each(|(cost, label)| *cost = own[usize::from(label & 15)]);
        }
        let before = &self.before.as_chunks::<2>().0[..32];
        let after = &mut self.after[..64];
        let into = |later: usize, state: usize| {
            [
                costs[later][usize::from(K7_LABELS[2 * state])],
                costs[later][usize::from(K7_LABELS[2 * state + 1])],
            ]
        };
        let mut ahead = self.ahead.clone();
        tile!(|group| for first in [0, 32] {
            if first == 0 {
                lanes.fetch_ahead(&mut ahead);
            }
            let middle = [first + 2 * group, first + 2 * group + 1];
            let states = [
                acs(lanes, before[2 * group], into(0, middle[0]), &mut ones[middle[0]]),
                acs(lanes, before[2 * group + 1], into(0, middle[1]), &mut ones[middle[1]]),
            ];
            for last in [middle[0] / 2, middle[0] / 2 + 32] {
                after[last] = acs(lanes, states, into(1, last), &mut ones[64 + last]);
            }
        });
        self.ahead = ahead;
        self.conclude(step + 1);
    }
}

/// Add-compare-select: returns the survivor's metric, and sets `ones` to the lanes in which it is
/// the second path.
///
/// The name matters to speed. It sets the order of inlining, and with a longer one LLVM 22 has
/// spilled the metrics of the K = 7 loop to the stack.
#[inline(always)]
fn acs<L: Lanes>(lanes: L, states: [L::I8; 2], costs: [L::I8; 2], ones: &mut u64) -> L::I8 {
    let zero = states[0].saturating_add(costs[0]);
    let one = states[1].saturating_add(costs[1]);
    *ones = lanes.set(zero.greater(one));
    zero.min(one)
}

/// The branch metric of each label, less `rise`.
#[inline(always)]
fn branch_metrics<L: Lanes>(
    lanes: L,
    llrs: &[L::Row],
    bit_refs: &[BitRef],
    rise: L::I8,
    costs: &mut [L::I8; 16],
) {
    let zero = lanes.splat(0);
    costs[0] = zero - rise;
    for (bit, bit_ref) in bit_refs.iter().rev().enumerate() {
        let mut llr = zero;
        if let Some(row) = llrs.get(bit_ref.index()) {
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

#[inline(always)]
fn least<L: Lanes>(lanes: L, metrics: &[L::I8]) -> L::I8 {
    let mut least = [lanes.splat(i8::MAX); 2];
    for pair in metrics.as_chunks::<2>().0 {
        least = [least[0].min(pair[0]), least[1].min(pair[1])];
    }
    least[0].min(least[1])
}

/// The bits of the best state, found by dropping its newest bit again and again.
#[inline(always)]
fn best_state<L: Lanes>(lanes: L, metrics: &mut [L::I8], ones: &mut [u64], bits: &mut [u64]) {
    for half in (0..bits.len()).rev().map(|kept| 1 << kept) {
        for state in 0..half {
            ones[half + state] = lanes.set(metrics[state].greater(metrics[half + state]));
            metrics[state] = metrics[state].min(metrics[half + state]);
        }
    }
    for kept in 0..bits.len() {
        bits[kept] = trace(&mut ones[1 << kept..2 << kept], bits[..kept].iter().rev());
    }
}
