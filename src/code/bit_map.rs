//! A code that sends only some of a *mother* code's bits, or some twice or inverted, or fixes some.

use super::{Code, MAX_NODES, Sliced, unslice};
use crate::error::{Error, Result};
use std::iter::repeat;
use std::sync::Arc;

/// The rows that a store keeps free after the code bits, for the zeros that fill a symbol.
const PADDING: usize = 8;

/// The pseudo-randomiser of CCSDS 131.0-B: `x^8 + x^7 + x^5 + x^3 + 1`, from all ones.
const SCRAMBLER: [u8; 255] = {
    let (mut bits, mut n) = ([1; 255], 8);
    while n < 255 {
        bits[n] = bits[n - 1] ^ bits[n - 3] ^ bits[n - 5] ^ bits[n - 8];
        n += 1;
    }
    bits
};

pub(crate) struct BitMap {
    /// A 1 for each code bit that is sent inverted; empty if none is.
    pub inverted: Vec<u8>,
    /// The mother's variable behind each code bit.
    pub sent: Vec<u32>,
    /// The mother's variables that are fixed, with their values.
    pub known: Vec<(u32, u8)>,
    /// The mother's variable behind each information bit.
    pub info: Vec<u32>,
    /// The mother's variable behind each row of a store, or `u32::MAX`.
    pub source_of: Vec<u32>,
    /// For each of the mother's information bits, its value if it is fixed.
    fixed: Vec<Option<u8>>,
    /// Where each information bit stands: among the code bits, or else after them.
    pub(super) rows: Vec<u32>,
}

/// Changes to a code. Each list counts the bits of the code as it was before any of them.
#[derive(Default)]
pub(crate) struct RateMatchSpec {
    pub punctured: Vec<usize>,
    pub shortened: Vec<usize>,
    pub known: Vec<(usize, u8)>,
    pub scrambled: bool,
}

impl BitMap {
    fn new(mother: &Code, sent: Vec<u32>, fixed: Vec<Option<u8>>, scrambled: bool) -> Self {
        let inverted = SCRAMBLER
            .iter()
            .copied()
            .cycle()
            .take(if scrambled { sent.len() } else { 0 })
            .collect();
        let table = || mother.info_table().iter().copied().zip(&fixed);
        let known = table().filter_map(|(row, value)| Some((row, (*value)?))).collect();
        let info: Vec<u32> =
            table().filter(|entry| entry.1.is_none()).map(|entry| entry.0).collect();
        let mut first = vec![None; mother.variables()];
        (0..sent.len() as u32)
            .zip(&sent)
            .rev()
            .for_each(|(bit, &row)| first[row as usize] = Some(bit));
        let mut source_of = sent.clone();
        let row_of = |&variable: &u32| {
            first[variable as usize].filter(|_| !scrambled).unwrap_or_else(|| {
                source_of.resize(source_of.len().max(sent.len() + PADDING), u32::MAX);
                source_of.push(variable);
                source_of.len() as u32 - 1
            })
        };
        let rows = info.iter().map(row_of).collect();
        Self { inverted, sent, known, info, source_of, fixed, rows }
    }

    pub(super) fn encode(&self, mother: &Code, info: &[Sliced], codeword: &mut [Sliced]) {
        let (mut free, mut word) = (info.iter().copied(), vec![0; mother.code_bits()]);
        let all = |value: u8| Sliced::MAX * Sliced::from(value);
        let info: Vec<_> =
            self.fixed.iter().filter_map(|fixed| fixed.map(all).or_else(|| free.next())).collect();
        mother.encode_sliced(&info, &mut word);
        codeword.iter_mut().zip(&self.sent).for_each(|(out, &bit)| *out = word[bit as usize]);
        codeword.iter_mut().zip(&self.inverted).for_each(|(out, &flip)| *out ^= all(flip));
    }

    /// Whether the code bits are what their information gives. Where that cannot be worked out check
    /// by check, whether they contradict nothing that can.
    pub(super) fn explains(&self, mother: &Code, bits: &[u8]) -> bool {
        let mut values = vec![None; mother.variables()];
        let mut given = self
            .sent
            .iter()
            .copied()
            .zip(
                bits.iter()
                    .zip(self.inverted.iter().chain(repeat(&0)))
                    .map(|(bit, flip)| bit ^ flip),
            )
            .chain(self.known.iter().copied());
        if !given.all(|(row, bit)| *values[row as usize].get_or_insert(bit) == bit)
            || !mother.deduce(&mut values)
        {
            return false;
        }
        let info = self.info.iter().map(|&row| values[row as usize].map(Sliced::from));
        let Some(info) = info.collect::<Option<Vec<_>>>() else { return true };
        // A code whose checks allow more words than its encoder makes must accept them all.
        if values.iter().all(Option::is_some) {
            return true;
        }
        let (mut sliced, mut again) = (vec![0; bits.len()], vec![0; bits.len()]);
        self.encode(mother, &info, &mut sliced);
        unslice(&sliced, 0, &mut again);
        again == bits
    }
}

impl Code {
    /// The same code with the code bits at these places, from 0, not sent.
    pub fn punctured(&self, code_bits: &[usize]) -> Result<Self> {
        let rate_match = RateMatchSpec { punctured: code_bits.into(), ..RateMatchSpec::default() };
        self.changed(format!("{self}, punctured"), &rate_match)
    }

    /// The same code with these information bits, counted from 0, fixed at zero and not sent. They
    /// are then no part of a frame's information.
    pub fn shortened(&self, info_bits: &[usize]) -> Result<Self> {
        let rate_match = RateMatchSpec { shortened: info_bits.into(), ..RateMatchSpec::default() };
        self.changed(format!("{self}, shortened"), &rate_match)
    }

    /// The same code with these information bits fixed at these values, and still sent. They are then
    /// no part of a frame's information.
    pub fn with_known_bits(&self, info_bits: &[(usize, u8)]) -> Result<Self> {
        let rate_match = RateMatchSpec { known: info_bits.into(), ..RateMatchSpec::default() };
        self.changed(format!("{self}, with known bits"), &rate_match)
    }

    /// The same code with the pseudo-random sequence of CCSDS added to each frame's code bits.
    pub fn scrambled(&self) -> Result<Self> {
        self.changed(
            self.name_with("scrambler=ccsds"),
            &RateMatchSpec { scrambled: true, ..RateMatchSpec::default() },
        )
    }

    /// Its spec with more keys.
    pub(crate) fn name_with(&self, keys: &str) -> String {
        format!("{self}{}{keys}", if self.name.contains('=') { ',' } else { ':' })
    }

    pub(crate) fn changed(&self, name: String, rate_match: &RateMatchSpec) -> Result<Self> {
        self.require_frames()?;
        let mother = self.mother();
        let (sent, mut fixed) = match self.bit_map() {
            Some(bit_map) => (bit_map.sent.clone(), bit_map.fixed.clone()),
            None => ((0..self.code_bits() as u32).collect(), vec![None; self.info_bits()]),
        };
        let free: Vec<usize> = (0..fixed.len()).filter(|&bit| fixed[bit].is_none()).collect();
        let (mut dropped, mut unsent) = (vec![false; sent.len()], vec![false; mother.variables()]);
        for &bit in &rate_match.punctured {
            *dropped.get_mut(bit).ok_or_else(|| outside("code", bit, sent.len()))? = true;
        }
        let shortened = rate_match.shortened.iter().map(|&bit| (bit, 0, true));
        for (bit, value, drop) in
            shortened.chain(rate_match.known.iter().map(|&(bit, value)| (bit, value, false)))
        {
            let index = *free.get(bit).ok_or_else(|| outside("information", bit, free.len()))?;
            let row = mother.info_table()[index] as usize;
            let fault = match *fixed[index].get_or_insert(value) {
                2.. => "must be 0 or 1",
                earlier if earlier != value => "is given both values",
                _ if row >= mother.code_bits() => "is not among the code bits, so cannot be fixed",
                _ => "",
            };
            if !fault.is_empty() {
                return Err(Error::setting(format!("information bit {bit} {fault}")));
            }
            unsent[row] |= drop;
        }
        let kept =
            sent.iter().zip(dropped).filter(|&(&row, dropped)| !dropped && !unsent[row as usize]);
        let scrambled = rate_match.scrambled
            || self.bit_map().is_some_and(|bit_map| !bit_map.inverted.is_empty());
        mother.with_bit_map(
            name,
            BitMap::new(&mother, kept.map(|entry| *entry.0).collect(), fixed, scrambled),
        )
    }

    /// The code that sends these of a mother code's bits, given the values of its fixed information.
    pub(crate) fn mapped(
        &self,
        name: String,
        sent: Vec<u32>,
        fixed: Vec<Option<u8>>,
    ) -> Result<Self> {
        self.with_bit_map(name, BitMap::new(self, sent, fixed, false))
    }

    fn with_bit_map(&self, name: String, bit_map: BitMap) -> Result<Self> {
        let (k, n) = (bit_map.info.len(), bit_map.sent.len());
        if k == 0 || !(k..=MAX_NODES).contains(&n) {
            return Err(Error::setting(format!(
                "{k} information bits would be sent as {n} code bits; a code has at least 1 of the first, and from as many up to {MAX_NODES} of the second"
            )));
        }
        let (rate, bit_map) = (k as f64 / n as f64, Some(Arc::new(bit_map)));
        Ok(Self { name: name.into(), shared: self.shared.clone(), bit_map, rate })
    }

    pub(crate) fn bit_map(&self) -> Option<&BitMap> {
        self.bit_map.as_deref()
    }

    /// The code that a decoder works on. It keeps the rate of what is sent, which sets the noise to expect.
    pub(crate) fn mother(&self) -> Self {
        Self { bit_map: None, ..self.clone() }
    }
}

fn outside(kind: &str, bit: usize, count: usize) -> Error {
    Error::setting(format!("{kind} bit {bit} is outside the code's {count}, which count from 0"))
}
