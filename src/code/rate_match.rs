//! The ways to derive a code from a mother code: puncturing, shortening, known bits, interleaving and
//! scrambling. Each gives it a [`BitMap`].

use super::bit_map::{BitMap, Selection};
use super::{Code, MAX_NODES, Randomiser};
use crate::error::{Error, Result};
use std::sync::Arc;

/// Changes to a code. Each list of bits counts those of the code as it was before any of them.
#[derive(Default)]
pub(crate) struct RateMatchSpec {
    pub punctured: Vec<usize>,
    pub shortened: Vec<usize>,
    pub known: Vec<(usize, u8)>,
    /// The columns of a block interleaver for the bits that are left, in the order that they are read.
    /// Empty for none.
    pub columns: Vec<usize>,
    pub randomiser: Option<Randomiser>,
}

impl Code {
    /// The same code with the code bits at these positions, from 0, not sent.
    pub fn punctured(&self, code_bits: &[usize]) -> Result<Self> {
        let spec = RateMatchSpec { punctured: code_bits.into(), ..RateMatchSpec::default() };
        self.rate_matched(format!("{self}, punctured"), &spec)
    }

    /// The same code with these information bits, counted from 0, fixed at zero and not sent. They
    /// are then no part of a frame's information.
    pub fn shortened(&self, info_bits: &[usize]) -> Result<Self> {
        let spec = RateMatchSpec { shortened: info_bits.into(), ..RateMatchSpec::default() };
        self.rate_matched(format!("{self}, shortened"), &spec)
    }

    /// The same code with these information bits fixed at these values, and still sent. They are then
    /// no part of a frame's information.
    pub fn with_known_bits(&self, info_bits: &[(usize, u8)]) -> Result<Self> {
        let spec = RateMatchSpec { known: info_bits.into(), ..RateMatchSpec::default() };
        self.rate_matched(format!("{self}, with known bits"), &spec)
    }

    /// The same code behind a bit interleaver, which sends code bit `order[i]` at position `i`.
    /// `order` lists each of the [`code_bits`](Self::code_bits) once, from 0.
    ///
    /// Codewords and LLRs are then passed in the order sent. For a block interleaver, a code's spec
    /// takes the key `interleave`: `interleave=2/1/0` writes three columns, and reads each row backwards.
    ///
    /// ```
    /// let code = lanefec::Code::from_checks(3, &[[0, 1]])?;
    /// let plain = code.encode(&[1, 0])?;
    /// assert_eq!(code.interleaved(&[2, 0, 1])?.encode(&[1, 0])?, [plain[2], plain[0], plain[1]]);
    /// # Ok::<(), lanefec::Error>(())
    /// ```
    pub fn interleaved(&self, order: &[usize]) -> Result<Self> {
        self.require_frames()?;
        let mut selection = self.selection();
        check_permutation("code bit", order, selection.sent.len())?;
        selection.sent = order.iter().map(|&bit| selection.sent[bit]).collect();
        self.mother().selecting(format!("{self}, interleaved"), selection)
    }

    /// The same code with a pseudo-random sequence added to each frame's code bits. That is done last,
    /// after any puncturing and interleaving. A code that has another randomiser is refused.
    pub fn randomised(&self, randomiser: Randomiser) -> Result<Self> {
        let spec = RateMatchSpec { randomiser: Some(randomiser), ..RateMatchSpec::default() };
        self.rate_matched(self.name_with(&randomiser.key()), &spec)
    }

    /// The same code [`randomised`](Self::randomised) with [`Randomiser::Short`].
    pub fn scrambled(&self) -> Result<Self> {
        self.randomised(Randomiser::Short)
    }

    /// Its spec with more keys.
    pub(crate) fn name_with(&self, keys: &str) -> String {
        format!("{self}{}{keys}", if self.name.contains('=') { ',' } else { ':' })
    }

    pub(crate) fn rate_matched(&self, name: String, spec: &RateMatchSpec) -> Result<Self> {
        self.require_frames()?;
        let mother = self.mother();
        let Selection { sent, mut fixed, mut randomiser } = self.selection();
        spec.randomiser.map_or(Ok(()), |added| added.enter(&mut randomiser))?;
        let mut punctured = vec![false; sent.len()];
        for &bit in &spec.punctured {
            *punctured.get_mut(bit).ok_or_else(|| outside("code", bit, sent.len()))? = true;
        }
        let shortened = fix_information(&mother, spec, &mut fixed)?;
        let kept = (0..sent.len()).filter(|&bit| !punctured[bit] && !shortened[sent[bit] as usize]);
        let sent = block_interleave(kept.map(|bit| sent[bit]).collect(), &spec.columns)?;
        mother.selecting(name, Selection { sent, fixed, randomiser })
    }

    /// The code that sends these of a mother code's bits, given the values of its fixed information.
    pub(crate) fn mapped(
        &self,
        name: String,
        sent: Vec<u32>,
        fixed: Vec<Option<u8>>,
    ) -> Result<Self> {
        self.selecting(name, Selection { sent, fixed, randomiser: None })
    }

    fn selection(&self) -> Selection {
        self.bit_map().map(|bit_map| bit_map.selection()).unwrap_or_else(|| Selection {
            sent: (0..self.code_bits() as u32).collect(),
            fixed: vec![None; self.info_bits()],
            randomiser: None,
        })
    }

    /// For a mother code.
    fn selecting(&self, name: String, selection: Selection) -> Result<Self> {
        let bit_map = BitMap::new(self, selection);
        let (k, n) = (bit_map.info().len(), bit_map.sent().len());
        let most = MAX_NODES.max(self.code_bits());
        if k == 0 || !(k..=most).contains(&n) {
            return Err(Error::setting(format!(
                "{k} information bits would be sent as {n} code bits; a code has at least 1 of the \
                 first, and from as many up to {most} of the second"
            )));
        }
        Ok(Self {
            name: name.into(),
            shared: self.shared.clone(),
            bit_map: Some(Arc::new(bit_map)),
            rate: k as f64 / n as f64,
        })
    }

    pub(crate) fn bit_map(&self) -> Option<&Arc<BitMap>> {
        self.bit_map.as_ref()
    }

    /// The code that a decoder works on. It keeps the rate of what is sent, which sets the noise to expect.
    pub(crate) fn mother(&self) -> Self {
        Self { bit_map: None, ..self.clone() }
    }
}

/// Enters the shortened and the known bits in `fixed`. Returns whether each of the mother's variables
/// is shortened.
fn fix_information(
    mother: &Code,
    spec: &RateMatchSpec,
    fixed: &mut [Option<u8>],
) -> Result<Vec<bool>> {
    let free: Vec<usize> = (0..fixed.len()).filter(|&bit| fixed[bit].is_none()).collect();
    let mut fix = |bit: usize, value: u8| {
        let index = *free.get(bit).ok_or_else(|| outside("information", bit, free.len()))?;
        let variable = mother.info_table()[index] as usize;
        let fault = match *fixed[index].get_or_insert(value) {
            2.. => "must be 0 or 1",
            earlier if earlier != value => "is given both values",
            _ if variable >= mother.code_bits() => "is not among the code bits, so cannot be fixed",
            _ => return Ok(variable),
        };
        Err(Error::setting(format!("information bit {bit} {fault}")))
    };
    let mut shortened = vec![false; mother.variables()];
    for &bit in &spec.shortened {
        shortened[fix(bit, 0)?] = true;
    }
    for &(bit, value) in &spec.known {
        fix(bit, value)?;
    }
    Ok(shortened)
}

/// Writes the bits down the columns of a block, and reads each row in the order of `columns`.
fn block_interleave(bits: Vec<u32>, columns: &[usize]) -> Result<Vec<u32>> {
    let width = columns.len();
    if width == 0 {
        return Ok(bits);
    }
    check_permutation("column", columns, width)?;
    if !bits.len().is_multiple_of(width) {
        return Err(Error::setting(format!(
            "the interleaver's {width} columns do not divide the {} code bits",
            bits.len()
        )));
    }
    let rows = bits.len() / width;
    Ok((0..bits.len()).map(|index| bits[columns[index % width] * rows + index / width]).collect())
}

fn check_permutation(item: &str, order: &[usize], len: usize) -> Result<()> {
    let refusal = |fault: String| {
        Error::setting(format!(
            "an interleaver lists each of its {len} {item}s once, from 0; {fault}"
        ))
    };
    if order.len() != len {
        return Err(refusal(format!("this one lists {}", order.len())));
    }
    let mut listed = vec![false; len];
    for &index in order {
        match listed.get_mut(index) {
            None => return Err(refusal(format!("there is no {item} {index}"))),
            Some(true) => return Err(refusal(format!("{item} {index} is listed twice"))),
            Some(seen) => *seen = true,
        }
    }
    Ok(())
}

fn outside(kind: &str, bit: usize, count: usize) -> Error {
    Error::setting(format!("{kind} bit {bit} is outside the code's {count}, which count from 0"))
}
