//! A trellis code: one constituent encoder, or two that are concatenated in parallel or in series.
//!
//! Every bit that matters is a *variable*. The first `n` are the code bits, in the order sent; those
//! that are not sent follow. At most two constituents share a variable.

use super::Constituent;
use crate::code::Sliced;

#[derive(Clone, PartialEq)]
pub(crate) struct Concatenation {
    /// In the order of encoding.
    pub(super) constituents: Vec<Constituent>,
    /// The code bits.
    pub sent: usize,
    /// One more than the last variable.
    pub variables: usize,
    /// The variable of each information bit.
    pub info: Vec<u32>,
}

impl Concatenation {
    /// In the order of decoding: those that send bits first.
    pub fn constituents(&self) -> Vec<&Constituent> {
        let mut constituents: Vec<&Constituent> = self.constituents.iter().collect();
        constituents.sort_by_key(|constituent| constituent.sends.is_empty());
        constituents
    }

    pub fn iterates(&self) -> bool {
        self.constituents.len() > 1
    }

    /// The branches that one iteration walks.
    pub fn branches(&self) -> usize {
        self.constituents
            .iter()
            .map(|constituent| constituent.steps() * constituent.machine.next.len())
            .sum()
    }

    pub fn encode(&self, info: &[Sliced], codeword: &mut [Sliced]) {
        let mut variables = vec![0; self.variables];
        self.info.iter().zip(info).for_each(|(&row, &word)| variables[row as usize] = word);
        for constituent in &self.constituents {
            match &constituent.register {
                Some(register) => constituent.encode_sliced(register, &mut variables),
                None => constituent.encode_by_table(Sliced::BITS as usize, &mut variables),
            }
        }
        codeword.copy_from_slice(&variables[..self.sent]);
    }

    /// Whether every constituent has a path that agrees with what is known, and with what the others deduce.
    pub fn deduce(&self, known: &mut [Option<u8>]) -> bool {
        loop {
            let before = known.to_vec();
            let consistent = self.constituents.iter().all(|constituent| constituent.deduce(known));
            if !consistent || known == before {
                return consistent;
            }
        }
    }

    /// Works out one frame's variables from the values of its information variables. It allocates nothing.
    pub fn encode_one(&self, info: impl Iterator<Item = (u32, u8)>, variables: &mut [Sliced]) {
        for (variable, bit) in info {
            variables[variable as usize] = bit.into();
        }
        self.constituents.iter().for_each(|constituent| constituent.encode_by_table(1, variables));
    }
}
