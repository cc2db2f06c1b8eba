//! The Viterbi algorithm on any trellis.

use super::llr_io::BitRef;
use super::recursions::{Bcjr, ConstituentPass, MAX_BITS, Recursions, Start, Trellis};
use crate::lanes::{Bytes, I16s, Lanes, StoredI16s};

/// The lane sets of history that the Viterbi algorithm takes.
pub fn viterbi_history_len(trellis: Trellis<'_>, steps: usize) -> usize {
    trellis.next.len() * steps + 2 * trellis.ends.len()
}

/// Finds the best path, and writes its decisions. The planes are left as they are.
///
/// # Preconditions
///
/// - The pass is as its types state, and the scratch space has
///   [`scratch_rows`](super::scratch_rows) rows.
#[apply(kernel!)]
pub fn viterbi<L: Lanes>(
    lanes: L,
    pass: ConstituentPass<'_>,
    history: &mut [u64],
    scratch: &mut [i8],
) {
    let (mut recursions, rest) = Recursions::new(lanes, pass, Bcjr::MaxLogMap, scratch);
    let trellis = recursions.trellis;
    let states = recursions.trellis.ends.len();
    let (mut alpha, rest) = rest.split_at_mut(states);
    let mut spare = &mut rest[..states];
    let (occupied, history) = history.split_at_mut(2 * states);
    recursions.begin(Start::FrameEnd, alpha);
    for (step, improved) in history.chunks_mut(trellis.next.len()).enumerate() {
        recursions.add_compare_select(step, alpha, spare, improved);
        core::mem::swap(&mut alpha, &mut spare);
    }
    best_end(lanes, trellis.ends, alpha, &mut occupied[..states]);
    trace_back(trellis, recursions.bit_refs, history, occupied, recursions.exchange.ones);
}

impl<L: Lanes> Recursions<'_, L> {
    /// One step of add-compare-select. `improved` gets for each branch the lanes in which it beat
    /// the earlier branches into its state.
    #[inline(always)]
    fn add_compare_select(
        &mut self,
        step: usize,
        before: &[StoredI16s<L>],
        after: &mut [StoredI16s<L>],
        improved: &mut [u64],
    ) {
        let lanes = self.lanes;
        let inputs = self.inputs();
        self.compute_branch_metrics(step);
        self.rule_out(after);
        for (state, alpha) in before.iter().enumerate() {
            for branch in state * inputs..(state + 1) * inputs {
                let best = &mut after[self.trellis.next[branch] as usize];
                let sum = lanes.load_i16s(alpha).saturating_add(self.branch_metric(branch));
                improved[branch] = sum.greater(lanes.load_i16s(best)).narrow().negatives();
                sum.max(lanes.load_i16s(best)).store(best);
            }
        }
        self.normalise(after);
    }
}

/// For each state, the lanes whose best path ends there.
#[inline(always)]
fn best_end<L: Lanes>(lanes: L, ends: &[bool], metrics: &[StoredI16s<L>], occupied: &mut [u64]) {
    let mut best = lanes.splat_i16(i16::MIN);
    let mut taken = 0;
    for ((metric, &allowed), improved) in metrics.iter().zip(ends).zip(&mut *occupied) {
        let metric = if allowed { lanes.load_i16s(metric) } else { best };
        *improved = metric.greater(best).narrow().negatives();
        best = best.max(metric);
    }
    for set in occupied.iter_mut().rev() {
        *set &= !taken;
        taken |= *set;
    }
}

/// The traceback. A state's survivor is the last branch that improved on it. `sets` starts with the
/// lanes in each last state, and has as much room again.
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
        let mut bits = [0; MAX_BITS];
        before.fill(0);
        for (branch, (&improved, &next)) in improved.iter().zip(trellis.next).enumerate().rev() {
            if let taken @ 1.. = after[next as usize] & improved {
                after[next as usize] ^= taken;
                before[branch >> shift] |= taken;
                crate::members(trellis.patterns[usize::from(trellis.classes[branch])].into())
                    .for_each(|bit| bits[bit] |= taken);
            }
        }
        for (bit_ref, ones_of_bit) in bit_refs.iter().rev().zip(bits) {
            if let Some(row) = bit_ref.row() {
                ones[row] = ones_of_bit;
            }
        }
        core::mem::swap(&mut after, &mut before);
    }
}
