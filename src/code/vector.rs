//! Dense vectors over GF(2^m), for the encoder's set-up.

use super::Field;
use lanefec_kernels::members;

/// One plane of bits for each power of `x`, so that a word holds part of 64 entries.
#[derive(Clone)]
pub(super) struct Vector {
    words: Box<[u64]>,
    /// The words of one plane; positive.
    stride: usize,
}

impl Vector {
    pub fn zero(field: &Field, len: usize) -> Self {
        let stride = len.div_ceil(64).max(1);
        Self { words: vec![0; stride * field.bits()].into(), stride }
    }

    pub fn emptied(&self) -> Self {
        Self { words: vec![0; self.words.len()].into(), stride: self.stride }
    }

    pub fn get(&self, index: usize) -> u8 {
        let planes = self.words[index / 64..].iter().step_by(self.stride);
        planes
            .zip(0..)
            .fold(0, |entry, (word, degree)| entry | ((word >> (index % 64) & 1) as u8) << degree)
    }

    pub fn add_one(&mut self, index: usize) {
        self.words[index / 64] ^= 1 << (index % 64);
    }

    pub fn add_scaled(&mut self, field: &Field, factor: u8, other: &Self) {
        for (degree, plane) in other.words.chunks(self.stride).enumerate() {
            for target in members(field.multiply(factor, 1 << degree).into()) {
                let sums = &mut self.words[target * self.stride..];
                sums.iter_mut().zip(plane).for_each(|(sum, word)| *sum ^= word);
            }
        }
    }

    pub fn divided(&self, field: &Field, divisor: u8) -> Self {
        let mut quotient = self.emptied();
        quotient.add_scaled(field, field.inverse(divisor), self);
        quotient
    }

    /// The first entry that is not zero.
    pub fn first(&self) -> Option<usize> {
        let first = |plane: &[u64]| {
            let word = plane.iter().position(|&word| word != 0)?;
            Some(64 * word + plane[word].trailing_zeros() as usize)
        };
        self.words.chunks(self.stride).filter_map(first).min()
    }

    /// Visits the entries that have a term of this degree.
    pub fn for_each(&self, degree: usize, mut visit: impl FnMut(usize)) {
        for (index, &word) in self.words[degree * self.stride..][..self.stride].iter().enumerate() {
            members(word).for_each(|bit| visit(64 * index + bit));
        }
    }
}
