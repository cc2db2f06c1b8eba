//! Wires state machines into a code.

use super::{Concatenation, Convolutional, Register, Stage, StateMachine};
use crate::code::MAX_NODES;
use crate::error::{Error, Result};
use lanefec_kernels::trellis::Wire;

/// Rows left free after the code bits, for the zeros that fill a frame's last symbol.
const FILLING: usize = 3;

/// A [`Concatenation`] under construction. Variables are numbered as they come, from the information.
pub(crate) struct Assembly {
    info: usize,
    count: usize,
    /// Each stage, and the variable on each of its wires.
    stages: Vec<(Stage, Vec<Option<usize>>)>,
    sent: Vec<usize>,
}

impl Assembly {
    pub fn new(info: usize) -> Self {
        Self { info, count: info, stages: Vec::new(), sent: Vec::new() }
    }

    /// One convolutional code, terminated or as a window of a stream.
    pub fn convolutional(
        code: &Convolutional,
        steps: usize,
        closed: bool,
    ) -> Result<Concatenation> {
        let mut assembly = Self::new(steps);
        let steps = assembly.add_register(&code.register, (0..steps).collect(), closed)?;
        (0..steps).for_each(|step| {
            assembly.send(0, step, code.pattern[step % code.pattern.len()].iter().copied())
        });
        assembly.finish()
    }

    pub fn add_register(
        &mut self,
        register: &Register,
        inputs: Vec<usize>,
        closed: bool,
    ) -> Result<usize> {
        self.add(register.machine(), Some(register.clone()), inputs, closed)
    }

    /// Runs a machine on some variables, and returns its number of steps.
    pub fn add(
        &mut self,
        machine: StateMachine,
        register: Option<Register>,
        inputs: Vec<usize>,
        closed: bool,
    ) -> Result<usize> {
        let ((homeward, tail), bits) = (machine.way_home()?, machine.input_bits());
        let steps = inputs.len() / bits + if closed { tail } else { 0 };
        let (systematic, mut wired) =
            (register.as_ref().and_then(Register::systematic), Vec::new());
        for step in 0..steps {
            let input = |bit: usize| inputs.get(step * bits + bit).copied();
            wired.extend((0..bits).map(|bit| input(bit).filter(|_| systematic.is_none())));
            for output in 0..machine.output_bits() {
                let repeated = input(0).filter(|_| systematic == Some(output));
                wired.push(repeated.or(Some(self.count)));
                self.count += usize::from(repeated.is_none());
            }
        }
        let stage = Stage {
            machine,
            register,
            closed,
            wires: Vec::new(),
            sends: Vec::new(),
            inputs,
            homeward,
        };
        self.stages.push((stage, wired));
        Ok(steps)
    }

    /// The variables of all of a stage's outputs.
    pub fn outputs(&self, stage: usize) -> Vec<usize> {
        let (stage, wired) = &self.stages[stage];
        wired
            .chunks(stage.width())
            .flat_map(|step| &step[stage.machine.input_bits()..])
            .flatten()
            .copied()
            .collect()
    }

    /// Makes some outputs of one step the next code bits.
    pub fn send(&mut self, stage: usize, step: usize, which: impl IntoIterator<Item = bool>) {
        let (stage, wired) = &mut self.stages[stage];
        let wires = step * stage.width() + stage.machine.input_bits()..(step + 1) * stage.width();
        for (wire, _) in wires.zip(which).filter(|pair| pair.1) {
            stage.sends.push((self.sent.len(), wire));
            self.sent.extend(wired[wire]);
        }
    }

    pub fn finish(self) -> Result<Concatenation> {
        let (sent, info) = (self.sent.len(), self.info);
        if !(info..=MAX_NODES).contains(&sent) {
            return Err(Error::setting(format!(
                "{info} information bits need {info} to {MAX_NODES} code bits, not {sent}"
            )));
        }
        let (mut uses, mut rows) = (vec![0; self.count], vec![None; self.count]);
        self.stages
            .iter()
            .flat_map(|stage| &stage.1)
            .flatten()
            .for_each(|&variable| uses[variable] += 1);
        self.sent.iter().zip(0..).for_each(|(&variable, row)| rows[variable] = Some(row));
        let mut variables = sent + FILLING;
        for variable in (0..self.count).filter(|&variable| variable < info || uses[variable] > 1) {
            if rows[variable].is_none() {
                (rows[variable], variables) = (Some(variables), variables + 1);
            }
        }
        let wire = |variable: usize| Some(Wire::new(rows[variable]?, uses[variable] > 1));
        let renumber = |(stage, wired): (Stage, Vec<Option<usize>>)| Stage {
            wires: wired
                .iter()
                .map(|variable| variable.and_then(wire).unwrap_or(Wire::NONE))
                .collect(),
            inputs: stage.inputs.iter().filter_map(|&variable| rows[variable]).collect(),
            ..stage
        };
        let stages = self.stages.into_iter().map(renumber).collect();
        Ok(Concatenation {
            stages,
            sent,
            variables,
            info: rows[..info].iter().flatten().map(|&row| row as u32).collect(),
        })
    }
}
