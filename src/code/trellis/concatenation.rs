//! State machines wired to each other and to the channel.
//!
//! Every bit that matters is a *variable*. The first `n` are the code bits, in the order sent; those
//! that are not sent follow. A variable is wired to at most two stages.

use super::Constituent;
use crate::code::{BitMap, Sliced};

#[derive(Clone)]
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

    /// Whether every stage has a path that agrees with what is known, and with what the others deduce.
    pub fn deduce(&self, known: &mut [Option<u8>]) -> bool {
        loop {
            let before = known.to_vec();
            let consistent = self.constituents.iter().all(|constituent| constituent.deduce(known));
            if !consistent || known == before {
                return consistent;
            }
        }
    }

    /// Replaces one frame's information bits, at the start of `bits`, by its code bits. It allocates
    /// nothing; `scratch` has a word for each variable.
    pub fn encode_in_place(
        &self,
        bit_map: Option<&BitMap>,
        bits: &mut [u8],
        scratch: &mut [Sliced],
    ) {
        let (info, known) =
            bit_map.map_or((&self.info, &[][..]), |bit_map| (&bit_map.info, &bit_map.known));
        for (row, bit) in
            info.iter().copied().zip(bits.iter().copied()).chain(known.iter().copied())
        {
            scratch[row as usize] = bit.into();
        }
        self.constituents.iter().for_each(|constituent| constituent.encode_by_table(1, scratch));
        for (place, bit) in bits.iter_mut().enumerate() {
            *bit = scratch[bit_map.map_or(place, |bit_map| bit_map.sent[place] as usize)] as u8 & 1;
        }
        bits.iter_mut()
            .zip(bit_map.iter().flat_map(|bit_map| &bit_map.inverted))
            .for_each(|(bit, flip)| *bit ^= flip);
    }
}
