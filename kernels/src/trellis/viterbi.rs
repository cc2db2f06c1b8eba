//! The Viterbi algorithm on any trellis.

use super::llr_io::BitRef;
use super::walk::{MAX_WIRES, Pass, Trellis, Walk};
use crate::lanes::{Bytes, I16s, Lanes, Stored};

/// The words of history for the Viterbi algorithm.
pub fn viterbi_words(trellis: Trellis<'_>, steps: usize) -> usize {
    trellis.next.len() * steps + 2 * trellis.ends.len()
}

/// Finds the best path, and writes its decisions. The planes are left as they are.
#[apply(kernel!)]
pub fn viterbi<L: Lanes>(lanes: L, pass: Pass<'_>, history: &mut [u64], scratch: &mut [i8]) {
    let (mut walk, rest) = Walk::new(lanes, pass, false, scratch);
    let (trellis, states) = (walk.trellis, walk.trellis.ends.len());
    let (mut past, rest) = rest.split_at_mut(states);
    let mut spare = &mut rest[..states];
    let (here, history) = history.split_at_mut(2 * states);
    walk.begin(true, past);
    for (step, improved) in history.chunks_mut(trellis.next.len()).enumerate() {
        walk.select(step, past, spare, improved);
        core::mem::swap(&mut past, &mut spare);
    }
    best_end(lanes, trellis.ends, past, &mut here[..states]);
    trace_back(trellis, walk.bit_refs, history, here, walk.exchange.ones);
}

impl<L: Lanes> Walk<'_, L> {
    /// One step of the Viterbi algorithm. It notes where each branch beat those before it.
    #[inline(always)]
    fn select(
        &mut self,
        step: usize,
        before: &[Stored<L>],
        after: &mut [Stored<L>],
        improved: &mut [u64],
    ) {
        let (lanes, inputs) = (self.lanes, self.inputs());
        self.weigh(step);
        self.rule_out(after);
        for (state, past) in before.iter().enumerate() {
            for branch in state * inputs..(state + 1) * inputs {
                let best = &mut after[self.trellis.next[branch] as usize];
                let sum = lanes.load_words(past).saturating_add(self.weight(branch));
                improved[branch] = sum.greater(lanes.load_words(best)).narrow().negatives();
                sum.max(lanes.load_words(best)).store(best);
            }
        }
        self.normalise(after);
    }
}

/// For each state, the lanes whose best path ends there.
#[inline(always)]
fn best_end<L: Lanes>(lanes: L, ends: &[bool], weights: &[Stored<L>], here: &mut [u64]) {
    let (mut best, mut taken) = (lanes.splat_word(i16::MIN), 0);
    for ((weight, &allowed), improved) in weights.iter().zip(ends).zip(&mut *here) {
        let weight = if allowed { lanes.load_words(weight) } else { best };
        (*improved, best) = (weight.greater(best).narrow().negatives(), best.max(weight));
    }
    for set in here.iter_mut().rev() {
        (*set, taken) = (*set & !taken, taken | *set);
    }
}

/// A state's survivor is the last branch that improved on it. `sets` starts with the lanes in each
/// last state, and has as much room again.
fn trace_back(
    trellis: Trellis<'_>,
    bit_refs: &[BitRef],
    history: &[u64],
    sets: &mut [u64],
    ones: &mut [u64],
) {
    let (mut after, mut before) = sets.split_at_mut(trellis.ends.len());
    let shift = (trellis.next.len() / after.len()).ilog2();
    for (improved, bit_refs) in
        history.chunks(trellis.next.len()).zip(bit_refs.chunks(trellis.width)).rev()
    {
        let mut bits = [0; MAX_WIRES];
        before.fill(0);
        for (branch, (&improved, &next)) in improved.iter().zip(trellis.next).enumerate().rev() {
            if let taken @ 1.. = after[next as usize] & improved {
                after[next as usize] ^= taken;
                before[branch >> shift] |= taken;
                crate::members(trellis.patterns[usize::from(trellis.classes[branch])].into())
                    .for_each(|bit| bits[bit] |= taken);
            }
        }
        for (wire, word) in bit_refs.iter().rev().zip(bits) {
            wire.row().into_iter().for_each(|row| ones[row] = word);
        }
        core::mem::swap(&mut after, &mut before);
    }
}
