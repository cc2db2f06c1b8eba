//! Conversion between the LLRs of bits and the costs of symbols of several bits.
//!
//! A message about a symbol is one row for each of its values. It holds an unsigned *cost*: minus
//! the logarithm of the value's probability, in the LSB of an LLR. A symbol's first bit is the top
//! bit of its value.

use crate::lanes::{Bytes, Lanes};

/// The most values of a symbol.
pub const MAX_ORDER: usize = 256;

/// The costs of symbols of `bits` independent bits.
///
/// # Preconditions
///
/// - `bits` is from 1 to 8.
#[apply(kernel!)]
pub fn from_bits<L: Lanes>(lanes: L, bits: usize, llrs: &[i8], costs: &mut [i8]) {
    debug_assert!(bits > 0 && 1 << bits <= MAX_ORDER);
    let symbols = L::rows_mut(costs).chunks_exact_mut(1 << bits);
    for (costs, llrs) in symbols.zip(L::rows(llrs).chunks_exact(bits)) {
        lanes.splat(0).store(&mut costs[0]);
        for (bit, llr) in llrs.iter().rev().enumerate() {
            let [zero, one] = of_bit(lanes, lanes.load(llr));
            let (lower, upper) = costs.split_at_mut(1 << bit);
            for (lower, upper) in lower.iter_mut().zip(upper) {
                let cost = lanes.load(lower);
                cost.saturating_add_unsigned(zero).store(lower);
                cost.saturating_add_unsigned(one).store(upper);
            }
        }
    }
}

/// The max-log LLRs of the bits, given the sum of two planes of costs. Where the two best values
/// of a symbol tie, an LLR is zero.
///
/// # Preconditions
///
/// - `bits` is from 1 to 8.
#[apply(kernel!)]
pub fn to_bits<L: Lanes>(lanes: L, bits: usize, terms: [&[i8]; 2], llrs: &mut [i8]) {
    debug_assert!(bits > 0 && 1 << bits <= MAX_ORDER);
    // In small fields the loops are so short that they must unroll.
    match bits {
        4 => marginalise(lanes, 4, terms, llrs),
        5 => marginalise(lanes, 5, terms, llrs),
        _ => marginalise(lanes, bits, terms, llrs),
    }
}

#[inline(always)]
fn marginalise<L: Lanes>(lanes: L, bits: usize, terms: [&[i8]; 2], llrs: &mut [i8]) {
    let mut sums = [lanes.splat(0); MAX_ORDER];
    let first = L::rows(terms[0]).chunks_exact(1 << bits);
    let second = L::rows(terms[1]).chunks_exact(1 << bits);
    for ((first, second), llrs) in first.zip(second).zip(L::rows_mut(llrs).chunks_exact_mut(bits)) {
        for ((sum, first), second) in sums.iter_mut().zip(first).zip(second) {
            *sum = lanes.load(first).saturating_add_unsigned(lanes.load(second));
        }
        // Each bit's two minima also leave the minima over that bit, for the bits after it.
        for (bit, llr) in llrs.iter_mut().enumerate() {
            let (lower, upper) = sums.split_at_mut(1 << (bits - 1 - bit));
            let mut least = [lanes.splat(-1); 2];
            for (lower, &upper) in lower.iter_mut().zip(&*upper) {
                least = [least[0].min_unsigned(*lower), least[1].min_unsigned(upper)];
                *lower = lower.min_unsigned(upper);
            }
            to_llr(lanes, least, i8::MAX).store(llr);
        }
    }
}

/// The costs of a zero and of a one, given a bit's LLR.
#[inline(always)]
pub(crate) fn of_bit<L: Lanes>(lanes: L, llr: L::I8) -> [L::I8; 2] {
    let zero = lanes.splat(0);
    [llr.max(zero) - llr, llr.max(zero)]
}

/// The LLR of a bit, clamped to `limit`, given the costs of a zero and of a one.
#[inline(always)]
pub(crate) fn to_llr<L: Lanes>(lanes: L, [zero, one]: [L::I8; 2], limit: i8) -> L::I8 {
    let limit = lanes.splat(limit);
    one.saturating_sub_unsigned(zero).min_unsigned(limit)
        - zero.saturating_sub_unsigned(one).min_unsigned(limit)
}

#[inline(always)]
pub(crate) fn least<L: Lanes>(lanes: L, costs: &[L::Row]) -> L::I8 {
    let mut least = lanes.splat(-1);
    for cost in costs {
        least = least.min_unsigned(lanes.load(cost));
    }
    least
}

/// Makes the least cost zero, and lowers the others to at most `ceiling`.
#[inline(always)]
pub(crate) fn normalise<L: Lanes>(lanes: L, costs: &mut [L::Row], ceiling: u8) {
    let least = least(lanes, costs);
    for cost in costs {
        (lanes.load(cost) - least).min_unsigned(lanes.splat(ceiling as i8)).store(cost);
    }
}
