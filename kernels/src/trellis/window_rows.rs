//! What happens between the passes of [`turbo_windows`](super::turbo_windows()): the interleaver, the priors,
//! and the test that the constituents agree.

use super::window_edges::{WINDOWS, WindowRow};
use crate::formats::Q15;
use crate::lanes::{Bytes, I16s, NarrowLanes};

/// An interleaver whose every row comes from one row. That is so of a contention-free one, such as LTE's.
#[derive(Clone, Copy, Debug)]
pub struct RowShuffle<'a> {
    /// For each row, the row that it comes from.
    pub rows: &'a [u32],
    /// And for each of its windows, the window.
    pub windows: &'a [WindowRow],
}

/// What turns one constituent's extrinsic LLRs into the other's priors.
#[derive(Clone, Copy, Debug)]
pub struct Priors<'a> {
    /// The scale of the extrinsic LLRs; positive.
    pub scale: Q15,
    /// The channel's LLRs, which are added.
    pub systematic: &'a [WindowRow],
}

#[inline(always)]
fn prior<L: NarrowLanes>(lanes: L, extrinsic: L::I8, scale: Q15, systematic: &L::Row) -> L::I8 {
    let scale = lanes.splat_i16(((i32::from(scale.to_bits()) + 128) >> 8) as i16);
    let scaled = lanes.widen(extrinsic).mul_q15(scale).narrow();
    scaled.saturating_add(lanes.load(systematic))
}

/// Turns extrinsic LLRs into priors.
#[apply(kernel!)]
pub fn make_priors<L: NarrowLanes>(lanes: L, priors: Priors<'_>, rows: &mut [WindowRow]) {
    let systematic = L::rows(priors.systematic.as_flattened());
    for (row, systematic) in L::rows_mut(rows.as_flattened_mut()).iter_mut().zip(systematic) {
        prior(lanes, lanes.load(row), priors.scale, systematic).store(row);
    }
}

/// Interleaves `from` into `to`, and on the way may [make priors](make_priors()).
///
/// # Preconditions
///
/// - The windows are below [`WINDOWS`].
#[apply(kernel!)]
pub fn shuffle_rows<L: NarrowLanes>(
    lanes: L,
    shuffle: RowShuffle<'_>,
    from: &[WindowRow],
    priors: Option<Priors<'_>>,
    to: &mut [WindowRow],
) {
    for (index, ((&row, windows), to)) in
        shuffle.rows.iter().zip(shuffle.windows).zip(to).enumerate()
    {
        let from = &from[row as usize];
        for (part, (windows, to)) in L::rows(windows).iter().zip(L::rows_mut(to)).enumerate() {
            let mut llrs = shuffled(lanes, from, windows);
            if let Some(Priors { scale, systematic }) = priors {
                llrs = prior(lanes, llrs, scale, &L::rows(&systematic[index])[part]);
            }
            llrs.store(to);
        }
    }
}

#[inline(always)]
fn shuffled<L: NarrowLanes>(lanes: L, from: &WindowRow, windows: &L::Row) -> L::I8 {
    if !L::LOOKS_UP_FAST {
        let mut row = *windows;
        for byte in bytemuck::bytes_of_mut(&mut row) {
            *byte = from[usize::from(*byte) % WINDOWS] as u8;
        }
        return lanes.load(&row);
    }
    let (halves, windows) = (from.as_chunks::<16>().0, lanes.load(windows));
    let is_late = windows.greater(lanes.splat(15));
    windows.look_up(&halves[1]).select(is_late, windows.look_up(&halves[0]))
}

/// Clamps LLRs to `-limit..=limit`.
#[apply(kernel!)]
pub fn limit_rows<L: NarrowLanes>(lanes: L, limit: i8, rows: &mut [WindowRow]) {
    for row in L::rows_mut(rows.as_flattened_mut()) {
        lanes.load(row).min(lanes.splat(limit)).max(lanes.splat(-limit)).store(row);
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
