//! What happens between the passes of [`turbo_windows`](super::turbo_windows()): the interleaver, and the test
//! that the constituents agree.

use super::turbo_windows::{WINDOWS, WindowRow, limited};
use crate::lanes::{Bytes, NarrowLanes};

/// An interleaver whose every row comes from one row. That is so of a contention-free one, such as LTE's.
#[derive(Clone, Copy, Debug)]
pub struct RowShuffle<'a> {
    /// For each row, the row that it comes from.
    pub rows: &'a [u32],
    /// And for each of its windows, the window.
    pub windows: &'a [WindowRow],
}

/// Interleaves `from` into `to`.
///
/// # Preconditions
///
/// - The windows are below [`WINDOWS`].
#[apply(kernel!)]
pub fn shuffle_rows<L: NarrowLanes>(
    lanes: L,
    shuffle: RowShuffle<'_>,
    from: &[WindowRow],
    to: &mut [WindowRow],
) {
    for ((&row, windows), to) in shuffle.rows.iter().zip(shuffle.windows).zip(to) {
        let from = &from[row as usize];
        if !L::LOOKS_UP_FAST {
            *to = windows.map(|window| from[window as usize % WINDOWS]);
            continue;
        }
        let halves = from.as_chunks::<16>().0;
        for (windows, to) in L::rows(windows).iter().zip(L::rows_mut(to)) {
            let windows = lanes.load(windows);
            let is_late = windows.greater(lanes.splat(15));
            windows.look_up(&halves[1]).select(is_late, windows.look_up(&halves[0])).store(to);
        }
    }
}

/// Clamps LLRs to `-limit..=limit`.
#[apply(kernel!)]
pub fn limit_rows<L: NarrowLanes>(lanes: L, limit: i8, rows: &mut [WindowRow]) {
    for row in L::rows_mut(rows.as_flattened_mut()) {
        limited(lanes, lanes.load(row), limit).store(row);
    }
}

/// Whether every bit of `later` is decided, and as it is in `earlier`.
#[apply(kernel!)]
pub fn rows_agree<L: NarrowLanes>(lanes: L, earlier: &[WindowRow], later: &[WindowRow]) -> bool {
    let (mut differing, mut weakest) = (lanes.splat(0), lanes.splat(-1));
    for (earlier, later) in
        L::rows(earlier.as_flattened()).iter().zip(L::rows(later.as_flattened()))
    {
        let later = lanes.load(later);
        differing = differing | (lanes.load(earlier) ^ later);
        weakest = weakest.min_unsigned(later);
    }
    differing.negatives() | lanes.set(weakest.equals(lanes.splat(0))) == 0
}
