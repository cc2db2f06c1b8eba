//! Trellises, as the finite-state machines of their encoders.

use crate::error::{Error, Result};

/// The most branches in one section of a trellis.
const MAX_BRANCHES: usize = 1 << 14;
/// The most bits of a branch's input and output together.
const MAX_BITS: usize = 8;

/// The trellis of a time-invariant encoder: each input moves it to a state and gives an output.
///
/// It starts in state 0. The first bit of an input or output is its top bit.
///
/// ```
/// use lanefec::{Code, Link, Receiver, StateMachine};
///
/// // The four-state code 7/5.
/// let machine = StateMachine::new(&[[0, 2], [0, 2], [1, 3], [1, 3]], &[[0, 3], [3, 0], [2, 1], [1, 2]], 2)?;
/// let link = Link::new(Code::from_machine(&machine, 4)?);
/// let samples = link.transmit(&[1, 0, 1, 1])?;
/// assert_eq!(Receiver::builder(&link).build()?.decode(&samples)?.bits(), [1, 0, 1, 1]);
/// assert_eq!(machine.augmented(3)?.states(), 32);
/// # Ok::<(), lanefec::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(alias = "trellis")]
pub struct StateMachine {
    input_bits: usize,
    output_bits: usize,
    /// The next state of each branch, numbered `state * inputs + input`.
    pub(crate) next: Vec<u32>,
    pub(crate) outputs: Vec<u8>,
}

impl StateMachine {
    /// From two tables with a row for each state and a column for each input.
    ///
    /// The inputs must number a power of two, and input 0 must keep state 0. An input and an output
    /// may have 8 bits together, and the tables 16384 entries.
    pub fn new<R: AsRef<[usize]>>(next: &[R], outputs: &[R], output_bits: usize) -> Result<Self> {
        let states = next.len();
        let inputs = next.first().map_or(0, |row| row.as_ref().len());
        let entries =
            |table: &[R]| -> Vec<usize> { table.iter().flat_map(R::as_ref).copied().collect() };
        let ragged = outputs.len() != states
            || next.iter().chain(outputs).any(|row| row.as_ref().len() != inputs);
        let next = entries(next);
        let outputs = entries(outputs);
        let input_bits = inputs.max(1).ilog2() as usize;
        let fault = if ragged {
            format!("both tables need {states} rows of {inputs} entries")
        } else if inputs < 2 || !inputs.is_power_of_two() {
            format!("a state has 2, 4, 8 or more inputs, not {inputs}")
        } else if !(1..=MAX_BITS.saturating_sub(input_bits)).contains(&output_bits) {
            format!("an output has at least 1 bit, and at most {MAX_BITS} together with the input")
        } else if next.len() > MAX_BRANCHES {
            format!("a machine has at most {MAX_BRANCHES} branches, not {}", next.len())
        } else if let Some(state) = next.iter().find(|&&state| state >= states) {
            format!("state {state} is not among the {states}")
        } else if let Some(output) = outputs.iter().find(|&&output| output >> output_bits != 0) {
            format!("output {output} does not fit {output_bits} bits")
        } else if next[0] != 0 {
            "input 0 must keep the machine in state 0".into()
        } else {
            let branch = |branch: usize| (next[branch], outputs[branch]);
            return Ok(Self::tabulate(states, input_bits, output_bits, branch));
        };
        Err(Error::data(fault))
    }

    /// From the next state and the output of each branch.
    pub(crate) fn tabulate(
        states: usize,
        input_bits: usize,
        output_bits: usize,
        branch: impl Fn(usize) -> (usize, usize),
    ) -> Self {
        let branches = (0..states << input_bits).map(branch);
        let (next, outputs) = branches.map(|(next, output)| (next as u32, output as u8)).unzip();
        Self { input_bits, output_bits, next, outputs }
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.next.len() >> self.input_bits
    }

    /// The bits of an input.
    pub fn input_bits(&self) -> usize {
        self.input_bits
    }

    /// The bits of an output.
    pub fn output_bits(&self) -> usize {
        self.output_bits
    }

    /// The next state and the output, if the trellis has this state and this input.
    pub fn step(&self, state: usize, input: usize) -> Option<(usize, usize)> {
        let branch = (state < self.states() && input >> self.input_bits == 0)
            .then(|| state << self.input_bits | input)?;
        Some((self.next[branch] as usize, self.outputs[branch].into()))
    }

    /// The augmented trellis, whose state also remembers the last `memory` inputs: (10) and (11) of
    /// Ferrari, Colavolpe and Raheli, "A Unified Framework for Finite-Memory Detection".
    ///
    /// It encodes as this one does. A state's number is this encoder's state `memory` steps ago,
    /// followed by the bits of the inputs since then.
    pub fn augmented(&self, memory: usize) -> Result<Self> {
        let remembered = memory.saturating_mul(self.input_bits);
        if remembered > MAX_BRANCHES.ilog2() as usize
            || self.next.len() << remembered > MAX_BRANCHES
        {
            let message =
                format!("a memory of {memory} would give more than {MAX_BRANCHES} branches");
            return Err(Error::setting(message));
        }
        let branch = |branch: usize| {
            let kept = (self.next[branch >> remembered] as usize) << remembered;
            (
                kept + branch % (1 << remembered),
                self.outputs[self.last_branch(branch, memory)].into(),
            )
        };
        Ok(Self::tabulate(self.states() << remembered, self.input_bits, self.output_bits, branch))
    }

    /// The last branch of a path. The path's number is that of its first branch, followed by the
    /// bits of `more` inputs.
    pub(crate) fn last_branch(&self, path: usize, more: usize) -> usize {
        let bits = self.input_bits;
        let onward = |branch: usize, left: usize| {
            ((self.next[branch] as usize) << bits) + (path >> (left * bits)) % (1 << bits)
        };
        (0..more).rev().fold(path >> (more * bits), onward)
    }

    /// The tail that terminates the trellis: for each state the first input of a shortest path to
    /// state 0, and the length of the longest such path.
    pub(crate) fn termination(&self) -> Result<(Vec<u8>, usize)> {
        let mut inputs = vec![None; self.states()];
        inputs[0] = Some(0);
        for steps in 0..self.states() {
            if let Some(inputs) = inputs.iter().copied().collect() {
                return Ok((inputs, steps));
            }
            let known = inputs.clone();
            for (input, next) in inputs.iter_mut().zip(self.next.chunks(1 << self.input_bits)) {
                let tail_input = || next.iter().position(|&state| known[state as usize].is_some());
                *input = input.or_else(|| tail_input().map(|input| input as u8));
            }
        }
        Err(Error::data("a frame cannot be terminated: not every state leads back to state 0"))
    }
}
