//! The Reed-Solomon codes of CCSDS 131.0-B, with a decoder of errors and erasures.
//!
//! ```text
//! remainder -> syndromes -> Forney syndromes -> Berlekamp-Massey -> Chien search -> Forney's formula
//! ```
//!
//! The field is GF(256) from `x^8 + x^7 + x^2 + x + 1`. With `b = x^11`, the code that corrects `E` bytes
//! has the roots `b^j` for `j` from `128 - E` to `127 + E`. A word's first byte is its highest power. A
//! shortened word lacks zeros in front, the *fill*.
//!
//! The remainder, the syndromes and the Chien search are linear over GF(2), so each is a sum of rows
//! from a table. The change of basis is linear too, and is part of those tables.

use bytemuck::{bytes_of, bytes_of_mut};
use std::array::from_fn;
use std::sync::Arc;

/// The bytes of a word that is not shortened, and the order of `b`.
const LEN: usize = 255;
const MAX_CORRECTABLE: usize = 16;
const MAX_PARITY: usize = 2 * MAX_CORRECTABLE;

/// How a byte stands for an element of the field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Basis {
    /// Berlekamp's, which the standard prescribes.
    Dual,
    /// The coefficients of the element's polynomial.
    Conventional,
}

impl Basis {
    fn byte(self, element: u8) -> u8 {
        self.changed(element, [0x7B, 0xAF, 0x99, 0xFA, 0x86, 0xEC, 0xEF, 0x8D])
    }

    fn element(self, byte: u8) -> u8 {
        self.changed(byte, [0xCC, 0xAC, 0x79, 0xF0, 0xFD, 0x2E, 0x42, 0xC5])
    }

    /// `images` has what each bit becomes, from the lowest.
    fn changed(self, value: u8, images: [u8; 8]) -> u8 {
        match self {
            Self::Dual => (0..8).fold(0, |sum, bit| sum ^ (images[bit] * (value >> bit & 1))),
            Self::Conventional => value,
        }
    }
}

/// A code and its tables, which clones share.
#[derive(Clone)]
pub(crate) struct ReedSolomon {
    parity_len: usize,
    basis: Basis,
    /// For each of the 8 bytes that leave the dividing register, and each value, what it adds to the register.
    /// Every byte of every word goes through it, so it has whole bytes where the others have nibbles.
    division: Arc<[[[u64; 4]; 256]; 8]>,
    /// From a remainder, as sent, to its syndromes.
    syndromes: LinearMap<4>,
    /// From an error locator to its value at `b^-p` for each power `p` of a word.
    chien: LinearMap<32>,
}

impl ReedSolomon {
    /// The code that corrects 16 bytes, (255,223), or 8, (255,239).
    pub fn ccsds(correctable: usize, basis: Basis) -> Self {
        assert!(matches!(correctable, 8 | 16), "CCSDS has no code that corrects {correctable}");
        let parity_len = 2 * correctable;
        let first = first_root(parity_len);
        let generator = with_factors((first..first + parity_len).map(power));
        let added = |index: usize, byte: usize| {
            let mut register = [0; 4];
            let bytes = &mut bytes_of_mut(&mut register)[..parity_len];
            shifted_remainder(&generator, basis.element(byte as u8), 7 - index, bytes);
            bytes.iter_mut().for_each(|value| *value = basis.byte(*value));
            register
        };
        let division = Arc::new(from_fn(|index| from_fn(|byte| added(index, byte))));
        let syndromes = LinearMap::new(parity_len, |index, byte, row| {
            for (value, root) in row[..parity_len].iter_mut().zip(first..) {
                *value = multiply(basis.element(byte), power(root * (parity_len - 1 - index)));
            }
        });
        let chien = LinearMap::new(correctable + 1, |degree, coefficient, row| {
            for (place, value) in row[..LEN].iter_mut().enumerate() {
                *value = multiply(coefficient, power((LEN - place) * degree));
            }
        });
        Self { parity_len, basis, division, syndromes, chien }
    }

    /// The check bytes at the end of each word: twice the errors that it corrects.
    pub fn parity_len(&self) -> usize {
        self.parity_len
    }

    /// Fills in the check bytes of a word, whose length must be from [`parity_len`](Self::parity_len) to 255.
    pub fn encode(&self, word: &mut [u8]) {
        assert!((self.parity_len..=LEN).contains(&word.len()));
        let (message, parity) = word.split_at_mut(word.len() - self.parity_len);
        parity.copy_from_slice(&bytes_of(&self.parity(message))[..self.parity_len]);
    }

    /// Corrects a word, and returns the number of bytes changed. `erasures` are the indices of bytes that are
    /// not to be trusted; each costs one check byte, and each other error two.
    ///
    /// On failure the word is left as it is. A length or an index that no word has is a failure.
    pub fn decode(&self, word: &mut [u8], erasures: &[u8]) -> Option<usize> {
        if !(self.parity_len..=LEN).contains(&word.len()) {
            return None;
        }
        let mut errata = Places::of_erasures(erasures, word.len(), self.parity_len)?;
        let remainder = self.remainder(word);
        if remainder == [0; 4] {
            return Some(0);
        }
        let syndromes = self.syndromes.apply(&bytes_of(&remainder)[..self.parity_len]);
        let erased = errata.len;
        let erasure_locator = with_factors(errata.iter().map(power));
        let erasure_locator = &erasure_locator[..=erased];
        let modified = product(erasure_locator, bytes_of(&syndromes), self.parity_len);

        let (error_locator, errors) = berlekamp_massey(&modified[erased..self.parity_len])?;
        let error_locator = &error_locator[..=errors];
        self.chien_search(error_locator, word.len(), &mut errata)?;

        let locator = product(error_locator, erasure_locator, errata.len + 1);
        let evaluator = product(error_locator, &modified, errata.len);
        let values = self.error_values(&errata, &locator, &evaluator)?;
        for (place, value) in errata.iter().zip(values) {
            word[word.len() - 1 - place] ^= value;
        }
        Some(values.iter().filter(|&&value| value != 0).count())
    }

    /// The check bytes of a message, by long division 8 bytes at a time.
    fn parity(&self, message: &[u8]) -> [u64; 4] {
        let (head, chunks) = message.as_rchunks::<8>();
        let mut filled = [0; 8];
        filled[8 - head.len()..].copy_from_slice(head);
        let step = |[leaving, a, b, c]: [u64; 4], chunk: &[u8; 8]| {
            let leaving = (leaving ^ u64::from_ne_bytes(*chunk)).to_ne_bytes();
            self.division.iter().zip(leaving).fold([a, b, c, 0], |sum, (rows, byte)| {
                from_fn(|word| sum[word] ^ rows[usize::from(byte)][word])
            })
        };
        chunks.iter().fold(step([0; 4], &filled), step)
    }

    /// A word modulo the generator, as sent. It has the word's syndromes.
    fn remainder(&self, word: &[u8]) -> [u64; 4] {
        let (message, parity) = word.split_at(word.len() - self.parity_len);
        let mut remainder = self.parity(message);
        bytes_of_mut(&mut remainder).iter_mut().zip(parity).for_each(|(sum, byte)| *sum ^= byte);
        remainder
    }

    /// Adds the places of the errors, unless the locator has too few roots in a word of `len` bytes.
    fn chien_search(&self, locator: &[u8], len: usize, errata: &mut Places) -> Option<()> {
        let values = self.chien.apply(locator);
        let values = &bytes_of(&values)[..len];
        let roots = values.iter().fold(0, |roots, &value| roots + u8::from(value == 0));
        (usize::from(roots) == locator.len() - 1)
            .then(|| (0..len).filter(|&place| values[place] == 0).for_each(|at| errata.push(at)))
    }

    /// Forney's formula: what to add at each place, as sent. It fails if an error was located at an erasure.
    fn error_values(
        &self,
        errata: &Places,
        locator: &Polynomial,
        evaluator: &Polynomial,
    ) -> Option<[u8; MAX_PARITY]> {
        let odd_terms: [u8; MAX_CORRECTABLE] = from_fn(|index| locator[2 * index + 1]);
        let mut values = [0; MAX_PARITY];
        for (value, place) in values.iter_mut().zip(errata.iter()) {
            let inverse = LEN - place;
            let slope = evaluate(&odd_terms[..errata.len.div_ceil(2)], 2 * inverse);
            if slope == 0 {
                return None;
            }
            let factor = power(inverse * (first_root(self.parity_len) - 1) + LEN - log(slope));
            *value = self.basis.byte(multiply(evaluate(&evaluator[..errata.len], inverse), factor));
        }
        Some(values)
    }
}

/// The exponent of the generator's first root.
fn first_root(parity_len: usize) -> usize {
    128 - parity_len / 2
}

/// Sets the zeros of `register` to `element x^(2E + shift)` modulo the generator. Both start with their
/// highest power.
fn shifted_remainder(generator: &Polynomial, element: u8, shift: usize, register: &mut [u8]) {
    register[0] = element;
    for _ in 0..=shift {
        let leaving = std::mem::take(&mut register[0]);
        register.rotate_left(1);
        for (value, &tap) in register.iter_mut().zip(&generator[1..]) {
            *value ^= multiply(leaving, tap);
        }
    }
}

/// The shortest shift register that gives the syndromes, and its length. It fails if that is over half
/// their number, since the register is then one of many.
fn berlekamp_massey(syndromes: &[u8]) -> Option<(Polynomial, usize)> {
    let (mut locator, mut len) = (ONE, 0);
    // As they were before the length last changed.
    let (mut earlier, mut earlier_len, mut earlier_discrepancy) = (ONE, 0, 1);
    let mut shift = 0;
    for step in 0..syndromes.len() {
        shift += 1;
        let terms = locator[..=len].iter().zip(syndromes[..=step].iter().rev());
        let discrepancy = terms.fold(0, |sum, (&tap, &syndrome)| sum ^ multiply(tap, syndrome));
        if discrepancy == 0 {
            continue;
        }
        let before = locator;
        let factor = power(log(discrepancy) + LEN - log(earlier_discrepancy));
        add_multiple(&mut locator[shift..], &earlier[..=earlier_len], factor);
        if 2 * len <= step {
            (earlier, earlier_len, earlier_discrepancy) = (before, len, discrepancy);
            (len, shift) = (step + 1 - len, 0);
        }
    }
    (2 * len <= syndromes.len()).then_some((locator, len))
}

/// The places of erasures and errors, as powers: 0 is a word's last byte.
struct Places {
    places: [u8; MAX_PARITY],
    len: usize,
}

impl Places {
    /// `None` if an index is outside the word, or more than `most` differ.
    fn of_erasures(indices: &[u8], word_len: usize, most: usize) -> Option<Self> {
        let mut erased = Self { places: [0; MAX_PARITY], len: 0 };
        for &index in indices {
            let place = word_len.checked_sub(usize::from(index) + 1)?;
            if !erased.places[..erased.len].contains(&(place as u8)) {
                (erased.len < most).then(|| erased.push(place))?;
            }
        }
        Some(erased)
    }

    fn push(&mut self, place: usize) {
        self.places[self.len] = place as u8;
        self.len += 1;
    }

    fn iter(&self) -> impl Iterator<Item = usize> {
        self.places[..self.len].iter().map(|&place| place.into())
    }
}

/// A map from bytes to `8 WORDS` bytes that is linear over GF(2). For each input byte it holds the images
/// of the 16 values of each nibble, which keeps it small enough for the cache.
#[derive(Clone)]
struct LinearMap<const WORDS: usize>(Arc<[[[[u64; WORDS]; 16]; 2]]>);

impl<const WORDS: usize> LinearMap<WORDS> {
    /// `image` is given an input's index and value, and zeros to write its image over.
    fn new(inputs: usize, image: impl Fn(usize, u8, &mut [u8])) -> Self {
        let row = |index: usize, value: usize| {
            let mut row = [0; WORDS];
            image(index, value as u8, bytemuck::cast_slice_mut(&mut row));
            row
        };
        let rows = |index| [0, 4].map(|shift| from_fn(|nibble| row(index, nibble << shift)));
        Self((0..inputs).map(rows).collect())
    }

    fn apply(&self, input: &[u8]) -> [u64; WORDS] {
        let mut sum = [0; WORDS];
        for (&byte, [low, high]) in input.iter().zip(&self.0[..input.len()]) {
            let (low, high) = (&low[usize::from(byte & 15)], &high[usize::from(byte >> 4)]);
            for word in 0..WORDS {
                sum[word] ^= low[word] ^ high[word];
            }
        }
        sum
    }
}

/// Coefficients from the constant term up.
type Polynomial = [u8; MAX_PARITY + 1];

const ONE: Polynomial = {
    let mut one = [0; MAX_PARITY + 1];
    one[0] = 1;
    one
};

/// The product of `1 + factor x` over the factors. Read from the highest power down, it has them as roots.
fn with_factors(factors: impl Iterator<Item = u8>) -> Polynomial {
    factors.enumerate().fold(ONE, |before, (degree, factor)| {
        let mut after = before;
        add_multiple(&mut after[1..], &before[..=degree], factor);
        after
    })
}

/// The lowest `terms` of a product.
fn product(first: &[u8], second: &[u8], terms: usize) -> Polynomial {
    let mut product = [0; MAX_PARITY + 1];
    for (degree, &factor) in first.iter().enumerate().take(terms) {
        add_multiple(&mut product[degree..terms], second, factor);
    }
    product
}

fn add_multiple(sums: &mut [u8], terms: &[u8], factor: u8) {
    sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum ^= multiply(term, factor));
}

/// A polynomial's value at `b^exponent`. Unlike Horner's rule, no term waits for the one before.
fn evaluate(coefficients: &[u8], exponent: usize) -> u8 {
    let stride = exponent % LEN;
    let (mut sum, mut exponent) = (0, 0);
    for &coefficient in coefficients {
        sum ^= POWERS[(log(coefficient) + exponent) % POWERS.len()];
        exponent += stride;
        exponent -= if exponent >= LEN { LEN } else { 0 };
    }
    sum
}

/// Stands for the logarithm of zero. Any sum with it points at a zero of [`POWERS`].
const LOG_OF_ZERO: usize = 2 * LEN;

/// Two periods of the powers of `b`, and then zeros.
static POWERS: [u8; 1024] = {
    let mut powers = [0; 1024];
    let (mut element, mut exponent) = (1u16, 0);
    while exponent < 11 * LOG_OF_ZERO {
        if exponent % 11 == 0 {
            powers[exponent / 11] = element as u8;
        }
        element = (element << 1) ^ ((element >> 7) * 0x187);
        exponent += 1;
    }
    powers
};

static LOGS: [u16; 256] = {
    let mut logs = [LOG_OF_ZERO as u16; 256];
    let mut exponent = 0;
    while exponent < LEN {
        logs[POWERS[exponent] as usize] = exponent as u16;
        exponent += 1;
    }
    logs
};

fn power(exponent: usize) -> u8 {
    POWERS[exponent % LEN]
}

fn log(element: u8) -> usize {
    LOGS[usize::from(element)].into()
}

fn multiply(first: u8, second: u8) -> u8 {
    POWERS[(log(first) + log(second)) % POWERS.len()]
}

#[cfg(test)]
mod tests;
