//! Batcher's sorting networks, on 2, 4, 8 or 16 unsigned keys in each lane. The largest comes first.

use crate::lanes::Ints;

/// Sorts pairs of keys, where a list of `N` has both. It is written out so that they stay in registers.
macro_rules! order {
    ($keys:ident, $first:expr; $($low:literal $high:literal),*) => {$(
        if $first + $high < N {
            let (low, high) = ($keys[$first + $low], $keys[$first + $high]);
            $keys[$first + $low] = low.max_unsigned(high);
            $keys[$first + $high] = low.min_unsigned(high);
        }
    )*};
}

/// Leaves the largest of the sorted `best` and of `offers` in `best`.
#[inline(always)]
pub(super) fn keep_best<V: Ints, const N: usize>(best: &mut [V; N], mut offers: [V; N]) {
    sort_eight(&mut offers, 0);
    if N > 8 {
        sort_eight(&mut offers, 8);
        order!(offers, 0; 0 15, 1 14, 2 13, 3 12, 4 11, 5 10, 6 9, 7 8);
        sort_bitonic_eight(&mut offers, 0);
        sort_bitonic_eight(&mut offers, 8);
    }
    for (held, &offer) in best.iter_mut().zip(offers.iter().rev()) {
        *held = held.max_unsigned(offer);
    }
    order!(best, 0; 0 8, 1 9, 2 10, 3 11, 4 12, 5 13, 6 14, 7 15);
    sort_bitonic_eight(best, 0);
    sort_bitonic_eight(best, 8);
}

/// Sorts the keys from `first`, up to eight.
#[inline(always)]
fn sort_eight<V: Ints, const N: usize>(keys: &mut [V; N], first: usize) {
    order!(keys, first; 0 1, 2 3, 0 2, 1 3, 1 2);
    if N > 4 {
        order!(keys, first; 4 5, 6 7, 4 6, 5 7, 5 6, 0 4, 2 6, 2 4, 1 5, 3 7, 3 5, 1 2, 3 4, 5 6);
    }
}

/// The same for keys that only fall and then rise, or the reverse.
#[inline(always)]
fn sort_bitonic_eight<V: Ints, const N: usize>(keys: &mut [V; N], first: usize) {
    order!(keys, first; 0 4, 2 6, 0 2, 4 6, 1 5, 3 7, 1 3, 5 7, 0 1, 2 3, 4 5, 6 7);
}
