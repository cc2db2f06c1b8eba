//! Connects constituent encoders into a code, and gives each of its bits a row of the planes.

use super::{Concatenation, Constituent, Convolutional, Register, StateMachine};
use crate::code::MAX_NODES;
use crate::error::{Error, Result};
use lanefec_kernels::trellis::BitRef;

/// Rows left free after the code bits, for the zeros that fill a frame's last symbol.
const FILLING: usize = 3;

/// The most code bits of one encoder alone: those of the longest `conv`, with four outputs and a
/// tail of eight steps.
const MAX_SENT_ALONE: usize = 4 * (MAX_NODES / 2 + 8);

/// How a constituent's trellis ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Termination {
    /// It starts in state 0, and a tail takes it back there.
    Tail,
    /// It is a window of a stream, and starts and ends in any state.
    Open,
}

/// A [`Concatenation`] under construction. Variables are numbered as they come, from the
/// information.
pub(crate) struct Assembly {
    info: usize,
    count: usize,
    /// Each constituent, and the variable of each input and output bit of each of its steps.
    constituents: Vec<(Constituent, Vec<Option<usize>>)>,
    sent: Vec<usize>,
}

impl Assembly {
    pub fn new(info: usize) -> Self {
        Self { info, count: info, constituents: Vec::new(), sent: Vec::new() }
    }

    /// One convolutional code, terminated or as a window of a stream.
    pub fn convolutional(
        code: &Convolutional,
        steps: usize,
        termination: Termination,
    ) -> Result<Concatenation> {
        let mut assembly = Self::new(steps);
        let steps = assembly.add_register(&code.register, (0..steps).collect(), termination)?;
        (0..steps).for_each(|step| {
            assembly.send(0, step, code.pattern[step % code.pattern.len()].iter().copied())
        });
        assembly.finish()
    }

    pub fn add_register(
        &mut self,
        register: &Register,
        inputs: Vec<usize>,
        termination: Termination,
    ) -> Result<usize> {
        self.add(register.machine(), Some(register.clone()), inputs, termination)
    }

    /// Adds a constituent encoder with some variables as its input, and returns its number of
    /// steps.
    pub fn add(
        &mut self,
        machine: StateMachine,
        register: Option<Register>,
        inputs: Vec<usize>,
        termination: Termination,
    ) -> Result<usize> {
        let (tail_input, tail) = machine.termination()?;
        let bits = machine.input_bits();
        let terminated = termination == Termination::Tail;
        let steps = inputs.len() / bits + if terminated { tail } else { 0 };
        let systematic = register.as_ref().and_then(Register::systematic);
        let mut variables_of = Vec::new();
        for step in 0..steps {
            let input = |bit: usize| inputs.get(step * bits + bit).copied();
            variables_of.extend((0..bits).map(|bit| input(bit).filter(|_| systematic.is_none())));
            for output in 0..machine.output_bits() {
                let repeated = input(0).filter(|_| systematic == Some(output));
                variables_of.push(repeated.or(Some(self.count)));
                self.count += usize::from(repeated.is_none());
            }
        }
        let constituent = Constituent {
            machine,
            register,
            terminated,
            bit_refs: Vec::new(),
            sends: Vec::new(),
            inputs,
            tail_input,
        };
        self.constituents.push((constituent, variables_of));
        Ok(steps)
    }

    /// The variables of all of a constituent's outputs.
    pub fn outputs(&self, constituent: usize) -> Vec<usize> {
        let (constituent, variables_of) = &self.constituents[constituent];
        variables_of
            .chunks(constituent.width())
            .flat_map(|step| &step[constituent.machine.input_bits()..])
            .flatten()
            .copied()
            .collect()
    }

    /// Makes some outputs of one step the next code bits.
    pub fn send(&mut self, constituent: usize, step: usize, which: impl IntoIterator<Item = bool>) {
        let (constituent, variables_of) = &mut self.constituents[constituent];
        let bit_refs = step * constituent.width() + constituent.machine.input_bits()
            ..(step + 1) * constituent.width();
        for (bit_ref, _) in bit_refs.zip(which).filter(|pair| pair.1) {
            constituent.sends.push((self.sent.len(), bit_ref));
            self.sent.extend(variables_of[bit_ref]);
        }
    }

    pub fn finish(self) -> Result<Concatenation> {
        let sent = self.sent.len();
        let info = self.info;
        let most = if self.constituents.len() == 1 { MAX_SENT_ALONE } else { MAX_NODES };
        if !(info..=most).contains(&sent) {
            return Err(Error::setting(format!(
                "{info} information bits need {info} to {most} code bits, not {sent}"
            )));
        }
        let mut uses = vec![0; self.count];
        let mut rows = vec![None; self.count];
        self.constituents
            .iter()
            .flat_map(|constituent| &constituent.1)
            .flatten()
            .for_each(|&variable| uses[variable] += 1);
        self.sent.iter().zip(0..).for_each(|(&variable, row)| rows[variable] = Some(row));
        let mut variables = sent + FILLING;
        for variable in (0..self.count).filter(|&variable| variable < info || uses[variable] > 1) {
            if rows[variable].is_none() {
                rows[variable] = Some(variables);
                variables += 1;
            }
        }
        let bit_ref = |variable: usize| {
            rows[variable].map(if uses[variable] > 1 { BitRef::shared } else { BitRef::own })
        };
        let renumber =
            |(constituent, variables_of): (Constituent, Vec<Option<usize>>)| Constituent {
                bit_refs: variables_of
                    .iter()
                    .map(|variable| variable.and_then(bit_ref).unwrap_or(BitRef::NONE))
                    .collect(),
                inputs: constituent.inputs.iter().filter_map(|&variable| rows[variable]).collect(),
                ..constituent
            };
        let constituents = self.constituents.into_iter().map(renumber).collect();
        Ok(Concatenation {
            constituents,
            sent,
            variables,
            info: rows[..info].iter().flatten().map(|&row| row as u32).collect(),
        })
    }
}
