//! Tracing back through the decisions of a shift register's trellis, in all lanes at once.

/// The lanes that decided on a one in the state that they are in. `ones` has such a set for each state,
/// and is used up; `state` has for each bit of a state's number, from the top, the lanes with a one.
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
