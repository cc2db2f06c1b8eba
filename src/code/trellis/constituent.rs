//! One constituent encoder's run through a frame.

use super::{Register, StateMachine};
use crate::code::Sliced;
use lanefec_kernels::trellis::BitRef;

#[derive(Clone, PartialEq)]
pub(crate) struct Constituent {
    pub machine: StateMachine,
    /// The encoder as a shift register, if it is one.
    pub register: Option<Register>,
    /// Whether it starts in state 0 and ends there, and is not a window of a stream.
    pub terminated: bool,
    /// For each step, the references of its input bits and then of its output bits. A systematic
    /// bit has a reference only as an output.
    pub bit_refs: Vec<BitRef>,
    /// For each code bit that this constituent sends: the code bit, and its index in `bit_refs`.
    pub sends: Vec<(usize, usize)>,
    /// The variables of the inputs before the tail.
    pub(super) inputs: Vec<usize>,
    /// For each state, the tail's input.
    pub(super) tail_input: Vec<u8>,
}

impl Constituent {
    /// The input and output bits of a step.
    pub fn width(&self) -> usize {
        self.machine.input_bits() + self.machine.output_bits()
    }

    pub fn steps(&self) -> usize {
        self.bit_refs.len() / self.width()
    }

    /// An encoder with one state that sends its inputs, `bits` at a time.
    pub fn uncoded(bits: usize, symbols: usize) -> Self {
        let bit_ref =
            |at: usize| (at % (2 * bits)).checked_sub(bits).map(|bit| at / (2 * bits) * bits + bit);
        let rows: Vec<Option<usize>> = (0..2 * bits * symbols).map(bit_ref).collect();
        Self {
            machine: StateMachine::tabulate(1, bits, bits, |input| (0, input)),
            register: None,
            terminated: false,
            bit_refs: rows.iter().map(|row| row.map_or(BitRef::NONE, BitRef::own)).collect(),
            sends: rows
                .iter()
                .zip(0..)
                .filter_map(|(&row, bit_ref)| Some((row?, bit_ref)))
                .collect(),
            inputs: Vec::new(),
            tail_input: Vec::new(),
        }
    }

    /// Erasure decoding: follows the paths that agree with the known bits, and fills in the bits
    /// that all of them agree on. Returns whether there is such a path.
    pub(super) fn deduce(&self, known: &mut [Option<u8>]) -> bool {
        let machine = &self.machine;
        let width = self.width();
        let bits = self.machine.input_bits();
        let pattern = |branch: usize| {
            ((branch % (1 << bits)) << machine.output_bits()) as u8 | machine.outputs[branch]
        };
        let at_rest: Vec<bool> =
            (0..machine.states()).map(|state| state == 0 || !self.terminated).collect();
        let mut reached = at_rest.clone();
        let mut open = Vec::new();
        for bit_refs in self.bit_refs.chunks(width) {
            let agrees = |branch: usize| {
                let mut known = bit_refs
                    .iter()
                    .rev()
                    .enumerate()
                    .filter_map(|(bit, bit_ref)| Some((bit, known[bit_ref.row()?]?)));
                reached[branch >> bits]
                    && known.all(|(bit, value)| pattern(branch) >> bit & 1 == value)
            };
            let branches: Vec<usize> =
                (0..machine.next.len()).filter(|&branch| agrees(branch)).collect();
            reached.fill(false);
            branches.iter().for_each(|&branch| reached[machine.next[branch] as usize] = true);
            open.push(branches);
        }
        reached = at_rest;
        for (bit_refs, mut branches) in self.bit_refs.chunks(width).zip(open).rev() {
            branches.retain(|&branch| reached[machine.next[branch] as usize]);
            let Some(&first) = branches.first() else { return false };
            let differing =
                branches.iter().fold(0, |bits, &branch| bits | pattern(branch) ^ pattern(first));
            for (bit, bit_ref) in
                bit_refs.iter().rev().enumerate().filter(|pair| differing >> pair.0 & 1 == 0)
            {
                if let Some(row) = bit_ref.row() {
                    known[row] = Some(pattern(first) >> bit & 1);
                }
            }
            reached.fill(false);
            branches.iter().for_each(|&branch| reached[branch >> bits] = true);
        }
        true
    }

    /// Encodes the first `frames` frames one by one, through the trellis's tables.
    pub(super) fn encode_by_table(&self, frames: usize, variables: &mut [Sliced]) {
        let machine = &self.machine;
        let bits = self.machine.input_bits();
        let mut states = [0; Sliced::BITS as usize];
        for (step, bit_refs) in self.bit_refs.chunks(self.width()).enumerate() {
            let inputs = self.inputs.get(step * bits..(step + 1) * bits);
            for (frame, state) in states[..frames].iter_mut().enumerate() {
                let gather = |input: usize, &row: &usize| {
                    input << 1 | (variables[row] >> frame & 1) as usize
                };
                let input = inputs
                    .map_or(self.tail_input[*state].into(), |rows| rows.iter().fold(0, gather));
                let branch = *state << bits | input;
                *state = machine.next[branch] as usize;
                for (bit, bit_ref) in bit_refs[bits..].iter().rev().enumerate() {
                    if let Some(sliced) = bit_ref.row().map(|row| &mut variables[row]) {
                        *sliced = *sliced & !(1 << frame)
                            | Sliced::from(machine.outputs[branch] >> bit & 1) << frame;
                    }
                }
            }
        }
    }

    /// Encodes all frames at once, through a bit-sliced shift register.
    pub(super) fn encode_sliced(&self, register: &Register, variables: &mut [Sliced]) {
        // The tail shifts zeros in.
        let mut history = vec![0; register.memory + self.steps()];
        for (step, &row) in self.inputs.iter().enumerate() {
            history[step + register.memory] =
                variables[row] ^ register.sum(register.feedback, &history, step);
        }
        for (step, bit_refs) in self.bit_refs.chunks(self.width()).enumerate() {
            for (bit_ref, &(taps, inverted)) in bit_refs[1..].iter().zip(&register.outputs) {
                if let Some(row) = bit_ref.row() {
                    variables[row] =
                        register.sum(taps, &history, step) ^ (Sliced::MAX * Sliced::from(inverted));
                }
            }
        }
    }
}
