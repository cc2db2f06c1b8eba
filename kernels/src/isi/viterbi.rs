//! The Viterbi equaliser (maximum-likelihood sequence estimation), on costs.
//!
//! Each minimum settles one bit, given the bits after it, and its survivor decision is kept as a
//! lane set. The traceback then runs on all lanes at once, bit-sliced. Ties go to a zero.

use super::{Choices, IsiPass, Workspace};
use crate::lanes::{Bytes, Lanes};
use crate::survivors::trace;

/// The lane sets of history that a frame takes.
pub fn viterbi_history_len(states: usize, bits: usize, sections: usize) -> usize {
    let memory = states.ilog2() as usize;
    let choices = memory.min(bits) * states + (1usize << bits).saturating_sub(states);
    (choices + bits) * sections + states + memory
}

/// For each minimum, the lanes that took a one.
struct History<'a> {
    ones: &'a mut [u64],
    len: usize,
}

impl<L: Lanes> Choices<L> for History<'_> {
    #[inline(always)]
    fn note(&mut self, lanes: L, first: L::I8, least: L::I8) {
        self.ones[self.len] = !lanes.set(first.equals(least));
        self.len += 1;
    }
}

impl History<'_> {
    /// Traces back through the last minima, which settled the first of these bits given the others.
    #[inline(always)]
    fn trace(&mut self, bits: &mut [u64]) {
        let count = 1 << (bits.len() - 1);
        self.len -= count;
        bits[0] = trace(&mut self.ones[self.len..][..count], bits[1..].iter());
    }

    /// Fills in the bits of the first state and of every section.
    #[inline(always)]
    fn trace_all(&mut self, memory: usize, bits: usize, path: &mut [u64]) {
        let mut end = path.len();
        (0..memory).for_each(|given| self.trace(&mut path[end - 1 - given..]));
        while end > memory {
            (memory..bits).for_each(|given| self.trace(&mut path[end - 1 - given..end]));
            end -= bits;
            (0..memory.min(bits))
                .rev()
                .for_each(|bit| self.trace(&mut path[end + bit - memory..=end + bit]));
        }
    }
}

/// Finds the cheapest path, priors included. Its symbols cost zero, and all others
/// `hard_decision_llr`.
///
/// # Preconditions
///
/// - The response is as its type states, and with LLRs a symbol is one bit.
#[apply(kernel!)]
pub fn viterbi<L: Lanes>(
    lanes: L,
    pass: IsiPass<'_>,
    hard_decision_llr: u8,
    history: &mut [u64],
    scratch: &mut [i8],
) {
    pass.assert_valid();
    let Workspace { mut trellis, mut exchange, prior, own, states } =
        Workspace::new(lanes, pass, scratch);
    let memory = states.len().ilog2() as usize;
    let bits = trellis.bits;
    let (path, ones) = history.split_at_mut(memory + trellis.samples.len());
    let mut history = History { ones, len: 0 };
    for section in 0..trellis.sections() {
        let len = trellis.forward(section, states, &mut history);
        trellis.project(len, exchange.prior(section, prior), states, &mut history);
    }
    // The end is free: the minimum over the last states.
    trellis.nodes[..states.len()].copy_from_slice(states);
    trellis.project(states.len(), &[bytemuck::Zeroable::zeroed()], &mut states[..1], &mut history);
    history.trace_all(memory, bits, path);
    for (section, symbol) in path[memory..].chunks_exact(bits).enumerate() {
        let mut decided = lanes.splat(0);
        for &ones in symbol {
            decided = decided + decided + lanes.splat(1).keep(lanes.mask(ones));
        }
        for (value, cost) in own.iter_mut().enumerate() {
            let chosen = decided.equals(lanes.splat(value as i8));
            lanes.splat(0).select(chosen, lanes.splat(hard_decision_llr as i8)).store(cost);
        }
        exchange.emit(section, own);
    }
}
