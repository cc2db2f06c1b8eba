//! The steps that take a constituent back to state 0. They follow from the state that they start in, and have
//! no priors, so they need no trellis and no window.

use crate::code::trellis::{Constituent, Register};
use lanefec_kernels::trellis::MAX_WINDOW_STATES;

pub(super) struct Tail {
    states: usize,
    /// Each code bit that it sends, and the set of starting states from which that is a one.
    bits: Vec<(usize, u16)>,
}

impl Tail {
    pub fn new(constituent: &Constituent, register: &Register) -> Self {
        let (states, width) = (1 << register.memory, constituent.width());
        let first = constituent.steps() - register.memory;
        let sent = constituent.sends.iter().filter(|(_, bit_ref)| bit_ref / width >= first);
        let ones = |bit_ref: usize| {
            let label = |state: usize| register.label(state << (1 + bit_ref / width - first));
            let is_one = |state: usize| label(state) >> (width - 1 - bit_ref % width) & 1;
            (0..states).fold(0, |set, state| set | (is_one(state) as u16) << state)
        };
        Self { states, bits: sent.map(|&(bit, bit_ref)| (bit, ones(bit_ref))).collect() }
    }

    /// The cost of the tail from each state, above that of the best.
    fn costs(&self, llrs: &[i8]) -> [i16; MAX_WINDOW_STATES] {
        let mut costs = [0; MAX_WINDOW_STATES];
        for &(bit, ones) in &self.bits {
            for (state, cost) in costs.iter_mut().enumerate() {
                *cost += if ones & 1 << state == 0 { 0 } else { i16::from(llrs[bit]) };
            }
        }
        let least = costs[..self.states].iter().copied().fold(i16::MAX, i16::min);
        costs.map(|cost| cost - least)
    }

    /// Beta where the tail starts, given the frame's LLRs.
    pub fn beta(&self, llrs: &[i8]) -> [u8; MAX_WINDOW_STATES] {
        self.costs(llrs).map(|cost| cost.clamp(0, 255) as u8)
    }

    /// Writes the posteriors of its bits, given alpha where it starts.
    pub fn write_posteriors(&self, llrs: &[i8], alpha: &[u8], posteriors: &mut [i8]) {
        let costs = self.costs(llrs);
        for &(bit, ones) in &self.bits {
            let best = |value: u16| {
                let states = (0..self.states).filter(|state| ones >> state & 1 == value);
                states.map(|state| costs[state] + i16::from(alpha[state])).fold(i16::MAX, i16::min)
            };
            posteriors[bit] = (best(1) - best(0)).clamp(-127, 127) as i8;
        }
    }
}
