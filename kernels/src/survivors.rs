//! Tracing back through the decisions of a shift register's trellis, in all lanes at once.

/// Settles the first of `bits` given the others. `ones` has, for each value of those others, the lanes
/// that decided on a one; it is used up.
#[inline(always)]
pub(crate) fn trace(ones: &mut [u64], bits: &mut [u64]) {
    let mut count = ones.len();
    for &given in &bits[1..] {
        count /= 2;
        let (lower, upper) = ones.split_at_mut(count);
        lower.iter_mut().zip(upper).for_each(|(lower, upper)| *lower ^= (*lower ^ *upper) & given);
    }
    bits[0] = ones[0];
}
