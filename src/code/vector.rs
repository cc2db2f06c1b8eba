//! Dense vectors over GF(2^m), for the encoder's set-up.

use super::Field;
use lanefec_kernels::members;

/// A bit-sliced vector: one slice of bits for each power of `x`, so that a `u64` holds one bit of
/// 64 entries.
#[derive(Clone)]
pub(super) struct Vector {
    chunks: Box<[u64]>,
    /// The chunks of one slice; positive.
    stride: usize,
}

impl Vector {
    pub fn zero(field: &Field, len: usize) -> Self {
        let stride = len.div_ceil(64).max(1);
        Self { chunks: vec![0; stride * field.bits()].into(), stride }
    }

    pub fn emptied(&self) -> Self {
        Self { chunks: vec![0; self.chunks.len()].into(), stride: self.stride }
    }

    pub fn get(&self, index: usize) -> u8 {
        let slices = self.chunks[index / 64..].iter().step_by(self.stride);
        slices
            .zip(0..)
            .fold(0, |entry, (chunk, degree)| entry | ((chunk >> (index % 64) & 1) as u8) << degree)
    }

    pub fn add_one(&mut self, index: usize) {
        self.chunks[index / 64] ^= 1 << (index % 64);
    }

    pub fn add_scaled(&mut self, field: &Field, factor: u8, other: &Self) {
        for (degree, slice) in other.chunks.chunks(self.stride).enumerate() {
            for target in members(field.multiply(factor, 1 << degree).into()) {
                let sums = &mut self.chunks[target * self.stride..];
                sums.iter_mut().zip(slice).for_each(|(sum, chunk)| *sum ^= chunk);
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
        let first = |slice: &[u64]| {
            let chunk = slice.iter().position(|&chunk| chunk != 0)?;
            Some(64 * chunk + slice[chunk].trailing_zeros() as usize)
        };
        self.chunks.chunks(self.stride).filter_map(first).min()
    }

    /// Visits the entries that have a term of this degree.
    pub fn for_each(&self, degree: usize, mut visit: impl FnMut(usize)) {
        for (index, &chunk) in self.chunks[degree * self.stride..][..self.stride].iter().enumerate()
        {
            members(chunk).for_each(|bit| visit(64 * index + bit));
        }
    }
}
