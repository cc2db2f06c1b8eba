//! Viterbi traceback through a shift register's trellis, bit-sliced so that all lanes go at once.

/// Looks up each lane's survivor decision at the state that the lane is in, by a tree of
/// multiplexers.
///
/// `ones` has for each state the lanes that decided on a one there, and is overwritten. `state` has
/// for each bit of the state's number, from the top, the lanes in which that bit is one.
#[inline(always)]
pub(crate) fn trace<'a>(ones: &mut [u64], state: impl Iterator<Item = &'a u64>) -> u64 {
    let mut count = ones.len();
    for &given in state {
        count /= 2;
        let (lower, upper) = ones.split_at_mut(count);
        lower.iter_mut().zip(upper).for_each(|(lower, upper)| *lower ^= (*lower ^ *upper) & given);
    }
    ones[0]
}
