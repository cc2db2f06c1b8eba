//! Shift registers with one input: the encoders of convolutional codes.

use super::StateMachine;
use lanefec_kernels::members;
use std::ops::BitXor;

/// A convolutional encoder. Taps are masks over the register's bits and the one that enters it,
/// with the newest lowest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Register {
    /// One less than the constraint length.
    pub memory: usize,
    /// The taps whose sum is the input; 1 without feedback.
    pub feedback: u64,
    /// The taps of each output, and whether it is inverted.
    pub outputs: Vec<(u64, bool)>,
}

impl Register {
    /// From polynomials with their top tap on the newest bit.
    pub fn new(feedback: Option<u64>, outputs: &[(u64, bool)]) -> Self {
        let memory =
            outputs.iter().map(|output| output.0).chain(feedback).max().unwrap_or(1).ilog2();
        let taps = |polynomial: u64| polynomial.reverse_bits() >> (63 - memory);
        Self {
            memory: memory as usize,
            feedback: feedback.map_or(1, taps),
            outputs: outputs
                .iter()
                .map(|&(polynomial, inverted)| (taps(polynomial), inverted))
                .collect(),
        }
    }

    /// The branch label: the outputs for the register's bits and the entering one.
    pub fn label(&self, bits: usize) -> usize {
        let bit =
            |&(taps, inverted): &(u64, bool)| parity(bits as u64 & taps) ^ usize::from(inverted);
        self.outputs.iter().map(bit).fold(0, |label, bit| label << 1 | bit)
    }

    /// The input that makes that bit enter.
    pub fn input(&self, bits: usize) -> bool {
        parity(bits as u64 & self.feedback) == 1
    }

    pub fn machine(&self) -> StateMachine {
        StateMachine::tabulate(1 << self.memory, 1, self.outputs.len(), |branch| {
            let bits = branch & !1 | parity(branch as u64 & self.feedback);
            (bits % (1 << self.memory), self.label(bits))
        })
    }

    /// The output that repeats the input, if any.
    pub fn systematic(&self) -> Option<usize> {
        self.outputs.iter().position(|&output| output == (self.feedback, false))
    }

    /// Whether the code is transparent: inverting every code bit gives another codeword.
    pub fn is_transparent(&self) -> bool {
        self.outputs.iter().all(|output| parity(output.0) == 1)
    }

    /// The sum of some taps at one step. `history` has the bits that entered, after the `memory`
    /// that were there; each entry holds many frames.
    pub fn sum<W: Copy + Default + BitXor<Output = W>>(
        &self,
        taps: u64,
        history: &[W],
        step: usize,
    ) -> W {
        members(taps).fold(W::default(), |sum, age| sum ^ history[step + self.memory - age])
    }
}

fn parity(bits: u64) -> usize {
    bits.count_ones() as usize % 2
}

/// A convolutional code, of no particular length.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Convolutional {
    pub register: Register,
    /// The puncturing pattern: for each step of a period, which outputs are sent.
    pub pattern: Vec<Vec<bool>>,
}

impl Convolutional {
    /// The bits sent in the first `steps` steps.
    pub fn sent_in(&self, steps: usize) -> usize {
        let count = |steps: &[Vec<bool>]| steps.iter().flatten().filter(|&&sent| sent).count();
        steps / self.pattern.len() * count(&self.pattern)
            + count(&self.pattern[..steps % self.pattern.len()])
    }
}
