//! The fields GF(2^m), up to 256 elements.
//!
//! An element is the integer of its polynomial's coefficients, so addition is XOR and `x` is 2.

use crate::error::{Error, Result};
use lanefec_kernels::members;
use std::ops::BitXorAssign;
use std::sync::Arc;

/// The most bits of an element.
pub(crate) const MAX_BITS: usize = 8;

/// The usual primitive polynomial of each degree from 1.
const DEFAULT_POLYNOMIALS: [usize; MAX_BITS] = [3, 7, 11, 19, 37, 67, 137, 285];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Field {
    bits: usize,
    polynomial: usize,
    products: Arc<[u8]>,
    inverses: Arc<[u8]>,
}

impl Field {
    pub fn binary() -> Self {
        Self { bits: 1, polynomial: 3, products: [0, 0, 0, 1].into(), inverses: [0, 1].into() }
    }

    pub fn new(q: usize, polynomial: Option<usize>) -> Result<Self> {
        if !q.is_power_of_two() || !(2..=1 << MAX_BITS).contains(&q) {
            return Err(Error::setting(format!("q must be a power of two from 2 to 256, not {q}")));
        }
        let bits = q.ilog2() as usize;
        let usual = DEFAULT_POLYNOMIALS[bits - 1];
        let polynomial = polynomial.unwrap_or(DEFAULT_POLYNOMIALS[bits - 1]);
        let refusal = |fault: &str| {
            Error::setting(format!(
                "poly={polynomial} {fault}; the usual one for GF({q}) is {usual}"
            ))
        };
        if polynomial >> bits != 1 {
            return Err(refusal(&format!("does not have degree {bits}")));
        }
        let products: Arc<[u8]> =
            (0..q * q).map(|pair| multiply(pair / q, pair % q, polynomial)).collect();
        let inverse = |row: &[u8]| row.iter().position(|&product| product == 1).map(|at| at as u8);
        let inverses = [Some(0)].into_iter().chain(products.chunks(q).skip(1).map(inverse));
        let inverses = inverses.collect::<Option<_>>().ok_or_else(|| refusal("is reducible"))?;
        Ok(Self { bits, polynomial, products, inverses })
    }

    /// The bits of an element.
    pub fn bits(&self) -> usize {
        self.bits
    }

    /// The number of elements.
    pub fn order(&self) -> usize {
        1 << self.bits
    }

    pub fn polynomial(&self) -> usize {
        self.polynomial
    }

    /// The polynomial, unless it is the one taken when none is named.
    pub fn unusual_polynomial(&self) -> Option<usize> {
        (self.polynomial != DEFAULT_POLYNOMIALS[self.bits - 1]).then_some(self.polynomial)
    }

    /// The multiplication table, row by row.
    pub fn products(&self) -> &[u8] {
        &self.products
    }

    pub fn multiply(&self, a: u8, b: u8) -> u8 {
        self.products[usize::from(a) << self.bits | usize::from(b)]
    }

    /// The multiplicative inverse; zero gives zero.
    pub fn inverse(&self, a: u8) -> u8 {
        self.inverses[usize::from(a)]
    }

    /// `x^i` for `i` from 0 to `q - 2`, if those are all the nonzero elements.
    pub fn powers(&self) -> Result<Vec<u8>> {
        let next = |&power: &u8| Some(multiply(power.into(), 2, self.polynomial));
        let powers: Vec<u8> = std::iter::successors(Some(1), next).take(self.order() - 1).collect();
        if powers[1..].contains(&1) {
            let message =
                format!("exponents need a primitive poly, and {} is not", self.polynomial);
            return Err(Error::setting(message));
        }
        Ok(powers)
    }

    /// The sum of `factor * symbol`, for symbols that are *bit-sliced*: one integer for each bit,
    /// from the top one, with another frame in each bit of the integer.
    pub fn dot<'a, W: Copy + Default + BitXorAssign + 'a>(
        &self,
        terms: impl IntoIterator<Item = (u8, &'a [W])>,
    ) -> [W; MAX_BITS] {
        let bits = self.bits;
        let mut product = [W::default(); 2 * MAX_BITS];
        for (factor, symbol) in terms {
            for degree in members(factor.into()) {
                let shifted = &mut product[bits - 1 - degree..];
                shifted.iter_mut().zip(&symbol[..bits]).for_each(|(sum, &term)| *sum ^= term);
            }
        }
        for top in 0..bits - 1 {
            let overflow = product[top];
            for degree in members((self.polynomial ^ self.order()) as u64) {
                product[top + bits - degree] ^= overflow;
            }
        }
        std::array::from_fn(|bit| product[bits - 1 + bit])
    }
}

/// Horner's rule over the bits of `b`.
fn multiply(a: usize, b: usize, polynomial: usize) -> u8 {
    let horner =
        |sum: usize, degree: usize| (2 * sum).min((2 * sum) ^ polynomial) ^ (a * (b >> degree & 1));
    (0..MAX_BITS).rev().fold(0, horner) as u8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_match_published_ones() {
        // The worked example of FIPS 197, whose polynomial is irreducible and not primitive.
        let aes = Field::new(256, Some(0x11b)).unwrap();
        assert_eq!((aes.multiply(0x57, 0x83), aes.inverse(0x53)), (0xc1, 0xca));
        assert!(aes.powers().is_err());
        let powers = Field::new(16, None).unwrap().powers().unwrap();
        assert_eq!(powers, [1, 2, 4, 8, 3, 6, 12, 11, 5, 10, 7, 14, 15, 13, 9]);
    }

    #[test]
    fn as_many_polynomials_are_accepted_as_are_irreducible() {
        for (bits, irreducible, primitive) in
            [(2, 1, 1), (3, 2, 2), (4, 3, 2), (5, 6, 6), (6, 9, 6)]
        {
            let fields: Vec<_> =
                (0..4 << bits).flat_map(|p| Field::new(1 << bits, Some(p))).collect();
            assert_eq!(fields.len(), irreducible);
            assert_eq!(fields.iter().flat_map(Field::powers).count(), primitive);
        }
    }

    #[test]
    fn sliced_products_equal_the_table() {
        for bits in 1..=MAX_BITS {
            let field = Field::new(1 << bits, None).unwrap();
            let slice = |a: u8| (0..bits).rev().map(|bit| a >> bit & 1).collect::<Vec<u8>>();
            assert!(field.powers().is_ok());
            for (pair, &product) in field.products().iter().enumerate() {
                let (a, b) = ((pair >> bits) as u8, (pair % field.order()) as u8);
                assert_eq!(field.dot([(a, &slice(b)[..])])[..bits], slice(product));
            }
        }
    }
}
