//! One machine's run through a frame.

use super::{Register, StateMachine};
use crate::code::Sliced;
use lanefec_kernels::trellis::Wire;

#[derive(Clone)]
pub(crate) struct Stage {
    pub machine: StateMachine,
    /// The same machine, if it is a shift register.
    pub register: Option<Register>,
    /// Whether it starts in state 0 and ends there, and is not a window of a stream.
    pub closed: bool,
    /// For each step, the bits of its input and then of its output. An input that an output repeats
    /// is wired only there.
    pub wires: Vec<Wire>,
    /// For each code bit that this stage sends: the code bit, and its wire.
    pub sends: Vec<(usize, usize)>,
    /// The variables of the inputs before the tail.
    pub(super) inputs: Vec<usize>,
    /// For each state, the tail's input.
    pub(super) homeward: Vec<u8>,
}

impl Stage {
    /// The wires of a step.
    pub fn width(&self) -> usize {
        self.machine.input_bits() + self.machine.output_bits()
    }

    pub fn steps(&self) -> usize {
        self.wires.len() / self.width()
    }

    /// A machine with one state that sends its inputs, `bits` at a time.
    pub fn uncoded(bits: usize, symbols: usize) -> Self {
        let wire =
            |at: usize| (at % (2 * bits)).checked_sub(bits).map(|bit| at / (2 * bits) * bits + bit);
        let rows: Vec<Option<usize>> = (0..2 * bits * symbols).map(wire).collect();
        Self {
            machine: StateMachine::tabulate(1, bits, bits, |input| (0, input)),
            register: None,
            closed: false,
            wires: rows
                .iter()
                .map(|row| row.map_or(Wire::NONE, |row| Wire::new(row, false)))
                .collect(),
            sends: rows.iter().zip(0..).filter_map(|(&row, wire)| Some((row?, wire))).collect(),
            inputs: Vec::new(),
            homeward: Vec::new(),
        }
    }

    /// Follows the paths that agree with what is known, and adds what all of them agree on. Returns
    /// whether there is one.
    pub(super) fn deduce(&self, known: &mut [Option<u8>]) -> bool {
        let (machine, width, bits) = (&self.machine, self.width(), self.machine.input_bits());
        let pattern = |branch: usize| {
            ((branch % (1 << bits)) << machine.output_bits()) as u8 | machine.outputs[branch]
        };
        let at_rest: Vec<bool> =
            (0..machine.states()).map(|state| state == 0 || !self.closed).collect();
        let (mut reached, mut open) = (at_rest.clone(), Vec::new());
        for wires in self.wires.chunks(width) {
            let agrees = |branch: usize| {
                let mut known = wires
                    .iter()
                    .rev()
                    .enumerate()
                    .filter_map(|(bit, wire)| Some((bit, known[wire.row()?]?)));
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
        for (wires, mut branches) in self.wires.chunks(width).zip(open).rev() {
            branches.retain(|&branch| reached[machine.next[branch] as usize]);
            let Some(&first) = branches.first() else { return false };
            let differing =
                branches.iter().fold(0, |bits, &branch| bits | pattern(branch) ^ pattern(first));
            for (bit, wire) in
                wires.iter().rev().enumerate().filter(|pair| differing >> pair.0 & 1 == 0)
            {
                wire.row().into_iter().for_each(|row| known[row] = Some(pattern(first) >> bit & 1));
            }
            reached.fill(false);
            branches.iter().for_each(|&branch| reached[branch >> bits] = true);
        }
        true
    }

    /// Sets the outputs of the first `frames` frames, one by one.
    pub(super) fn encode_by_table(&self, frames: usize, variables: &mut [Sliced]) {
        let (machine, bits) = (&self.machine, self.machine.input_bits());
        let mut states = [0; Sliced::BITS as usize];
        for (step, wires) in self.wires.chunks(self.width()).enumerate() {
            let inputs = self.inputs.get(step * bits..(step + 1) * bits);
            for (frame, state) in states[..frames].iter_mut().enumerate() {
                let gather = |input: usize, &row: &usize| {
                    input << 1 | (variables[row] >> frame & 1) as usize
                };
                let input =
                    inputs.map_or(self.homeward[*state].into(), |rows| rows.iter().fold(0, gather));
                let branch = *state << bits | input;
                *state = machine.next[branch] as usize;
                for (bit, wire) in wires[bits..].iter().rev().enumerate() {
                    if let Some(word) = wire.row().map(|row| &mut variables[row]) {
                        *word = *word & !(1 << frame)
                            | Sliced::from(machine.outputs[branch] >> bit & 1) << frame;
                    }
                }
            }
        }
    }

    /// The same for all frames at once.
    pub(super) fn encode_sliced(&self, register: &Register, variables: &mut [Sliced]) {
        // The tail shifts zeros in.
        let mut history = vec![0; register.memory + self.steps()];
        for (step, &row) in self.inputs.iter().enumerate() {
            history[step + register.memory] =
                variables[row] ^ register.sum(register.feedback, &history, step);
        }
        for (step, wires) in self.wires.chunks(self.width()).enumerate() {
            for (wire, &(taps, inverted)) in wires[1..].iter().zip(&register.outputs) {
                if let Some(row) = wire.row() {
                    variables[row] =
                        register.sum(taps, &history, step) ^ (Sliced::MAX * Sliced::from(inverted));
                }
            }
        }
    }
}
