//! Max-log forward-backward for the usual stage of a turbo code: a shift register of 4, 8 or 16 states
//! with two outputs, each of which taps the newest and the oldest bit.
//!
//! States `j` and `j + states / 2` both lead to `2j` and `2j + 1`. Two of those four branches have the
//! butterfly's *label* as their outputs, and the other two its complement. The states stay in
//! registers.
//!
//! Weights are steps in 16 bits. A branch weighs at most 256 either way and state 0 is made zero every
//! [`BLOCK`] steps, so no sum overflows and none needs to saturate.

use super::wires::{Beliefs, Exchange, Wire};
use crate::lanes::{Lanes, Stored, Words};

/// The steps whose backward weights are kept at a time, and how far past them the recursion starts.
const SPAN: usize = 256;
const RUN_IN: usize = 48;
const BLOCK: usize = 16;
const RULED_OUT: i16 = -6000;
/// How many steps ahead the interleaved rows are fetched.
const LOOK_AHEAD: usize = 12;

/// The rows of scratch space.
pub const TURBO_ROWS: usize = 2 * (16 + 2) * SPAN;

/// The labels of 13/15, the code of UMTS and LTE.
const LTE: [u8; 4] = [0, 1, 3, 2];

kernel! {
    /// Replaces the LLRs of a terminated stage, those of its second output only if `whole`. Returns the
    /// lanes in which it agrees with the stage before it. A step's first wire, the input's, is not used.
    pub fn turbo<L>(lanes, labels: &[u8], wires: &[Wire], beliefs: Beliefs<'_>, whole: bool, scratch: &mut [i8]) -> u64 {
        let exchange = Exchange::new(lanes, beliefs);
        let mut stage = Stage { lanes, wires: wires.as_chunks().0, exchange, whole };
        let scratch = bytemuck::cast_slice_mut(scratch);
        match labels.len() {
            4 if labels == LTE => stage.run::<8>(&LTE, scratch),
            2 => stage.run::<4>(labels, scratch),
            4 => stage.run::<8>(labels, scratch),
            _ => stage.run::<16>(labels, scratch),
        }
        stage.exchange.agreeing()
    }
}

struct Stage<'a, L: Lanes> {
    lanes: L,
    wires: &'a [[Wire; 3]],
    exchange: Exchange<'a, L>,
    whole: bool,
}

impl<L: Lanes> Stage<'_, L> {
    #[inline(always)]
    fn run<const STATES: usize>(&mut self, labels: &[u8], scratch: &mut [Stored<L>]) {
        let (priors, futures) = scratch.split_at_mut(2 * SPAN);
        let (priors, futures) =
            (priors.as_chunks_mut::<2>().0, futures.as_chunks_mut::<STATES>().0);
        let (labels, mut past) = (&labels[..STATES / 2], self.states::<STATES>(RULED_OUT));
        for first in (0..self.wires.len()).step_by(SPAN) {
            let end = self.wires.len().min(first + SPAN);
            self.backward(labels, first, &mut priors[..end - first], futures);
            for (step, (priors, future)) in (first..end).zip(priors.iter().zip(&*futures)) {
                let priors = [self.lanes.load_words(&priors[0]), self.lanes.load_words(&priors[1])];
                let totals = self.forward(labels, priors, &mut past, future);
                let [_, systematic, parity] = self.wires[step];
                self.exchange.emit(
                    systematic,
                    totals[0].max(totals[1]) - totals[2].max(totals[3]),
                    priors[0],
                );
                if self.whole {
                    self.exchange.emit(
                        parity,
                        totals[0].max(totals[2]) - totals[1].max(totals[3]),
                        priors[1],
                    );
                }
                normalise(step, &mut past);
            }
        }
    }

    /// Zero for state 0, and `others` for the rest.
    #[inline(always)]
    fn states<const STATES: usize>(&self, others: i16) -> [L::I16; STATES] {
        let mut weights = [self.lanes.splat_word(others); STATES];
        weights[0] = self.lanes.splat_word(0);
        weights
    }

    /// The weight of each label.
    #[inline(always)]
    fn weights(&self, [first, second]: [L::I16; 2]) -> [L::I16; 4] {
        [first + second, first, second, self.lanes.splat_word(0)]
    }

    /// Keeps the priors of the steps from `first` on, and the backward weights after each.
    #[inline(always)]
    fn backward<const STATES: usize>(
        &self,
        labels: &[u8],
        first: usize,
        kept: &mut [[Stored<L>; 2]],
        futures: &mut [[Stored<L>; STATES]],
    ) {
        let start = self.wires.len().min(first + kept.len() + RUN_IN);
        let mut after =
            self.states::<STATES>(if start == self.wires.len() { RULED_OUT } else { 0 });
        for step in (first..start).rev() {
            if let Some(upcoming) = self.wires.get(step.wrapping_sub(LOOK_AHEAD)) {
                self.exchange.prefetch(upcoming[1]);
                self.exchange.prefetch(upcoming[2]);
            }
            let priors = [
                self.exchange.prior(self.wires[step][1]),
                self.exchange.prior(self.wires[step][2]),
            ];
            if let Some(kept) = kept.get_mut(step - first) {
                priors[0].store(&mut kept[0]);
                priors[1].store(&mut kept[1]);
                for (weight, stored) in after.iter().zip(&mut futures[step - first]) {
                    weight.store(stored);
                }
            }
            let (weights, old) = (self.weights(priors), after);
            for j in 0..STATES / 2 {
                let label = usize::from(labels[j] & 3);
                let (straight, crossed) = (weights[label], weights[label ^ 3]);
                after[j] = (old[2 * j] + straight).max(old[2 * j + 1] + crossed);
                after[j + STATES / 2] = (old[2 * j] + crossed).max(old[2 * j + 1] + straight);
            }
            normalise(step, &mut after);
        }
    }

    /// One step. Returns for each label the best path that has it.
    #[inline(always)]
    fn forward<const STATES: usize>(
        &self,
        labels: &[u8],
        priors: [L::I16; 2],
        past: &mut [L::I16; STATES],
        future: &[Stored<L>; STATES],
    ) -> [L::I16; 4] {
        let (weights, old, mut totals) =
            (self.weights(priors), *past, [self.lanes.splat_word(i16::MIN); 4]);
        for j in 0..STATES / 2 {
            let (label, lower, upper) = (usize::from(labels[j] & 3), old[j], old[j + STATES / 2]);
            let straight = [lower + weights[label], upper + weights[label]];
            let crossed = [upper + weights[label ^ 3], lower + weights[label ^ 3]];
            let onward =
                [self.lanes.load_words(&future[2 * j]), self.lanes.load_words(&future[2 * j + 1])];
            totals[label] =
                totals[label].max((straight[0] + onward[0]).max(straight[1] + onward[1]));
            totals[label ^ 3] =
                totals[label ^ 3].max((crossed[0] + onward[0]).max(crossed[1] + onward[1]));
            (past[2 * j], past[2 * j + 1]) =
                (straight[0].max(crossed[0]), straight[1].max(crossed[1]));
        }
        totals
    }
}

#[inline(always)]
fn normalise<W: Words, const STATES: usize>(step: usize, weights: &mut [W; STATES]) {
    if step.is_multiple_of(BLOCK) {
        let reference = weights[0];
        for weight in weights {
            *weight = *weight - reference;
        }
    }
}
