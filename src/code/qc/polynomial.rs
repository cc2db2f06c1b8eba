//! Sums of circulants, which multiply as binary polynomials modulo `x^z - 1`.

use std::ops::BitXorAssign;

/// One coefficient for each shift.
#[derive(Clone, PartialEq)]
pub(super) struct Polynomial(Vec<u8>);

/// Adds a cyclic shift: `sum[i] ^= term[(i + shift) mod z]`.
pub(super) fn add_shifted<W: Copy + BitXorAssign>(sum: &mut [W], term: &[W], shift: usize) {
    let (head, tail) = term.split_at(shift);
    let (early, late) = sum.split_at_mut(term.len() - shift);
    early.iter_mut().zip(tail).for_each(|(sum, &bits)| *sum ^= bits);
    late.iter_mut().zip(head).for_each(|(sum, &bits)| *sum ^= bits);
}

impl Polynomial {
    pub fn zero(z: usize) -> Self {
        Self(vec![0; z])
    }

    pub fn add_term(&mut self, shift: usize) {
        self.0[shift] ^= 1;
    }

    pub fn shifts(&self) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(|&shift| self.0[shift] == 1)
    }

    pub fn add_product(&mut self, one: &Self, other: &Self) {
        let z = self.0.len();
        one.shifts().for_each(|shift| add_shifted(&mut self.0, &other.0, (z - shift) % z));
    }

    /// The inverse, if there is one, by the extended Euclidean algorithm. Each remainder is kept
    /// with the multiple of `self` that it is.
    pub fn inverse(&self) -> Option<Self> {
        let z = self.0.len();
        let degree = |terms: &[u8]| terms.iter().rposition(|&term| term == 1);
        let mut modulus = vec![0; z + 1];
        let mut one = Self::zero(z);
        modulus[0] = 1;
        modulus[z] = 1;
        one.add_term(0);
        let mut large = (modulus, Self::zero(z));
        let mut small = (self.0.clone(), one);
        loop {
            let least = degree(&small.0)?;
            if least == 0 {
                return Some(small.1);
            }
            small.0.truncate(least + 1);
            while let Some(lift) = degree(&large.0).and_then(|most| most.checked_sub(least)) {
                large.0[lift..].iter_mut().zip(&small.0).for_each(|(term, by)| *term ^= by);
                large.0.truncate(lift + least);
                add_shifted(&mut large.1.0, &small.1.0, (z - lift) % z);
            }
            std::mem::swap(&mut large, &mut small);
        }
    }
}
