//! The delta domain of trellis EMS: a message is translated so that its best value is 0, and back.

use crate::lanes::{Bytes, Lanes};

/// The lowest value whose cost is `least`.
#[inline(always)]
pub(super) fn best_value<L: Lanes>(lanes: L, costs: &[L::Row], least: L::I8) -> L::I8 {
    let one = lanes.splat(1);
    let mut value = lanes.splat((costs.len() - 1) as i8);
    let mut best = value;
    for cost in costs.iter().rev().skip(1) {
        value = value - one;
        best = value.select(lanes.load(cost).equals(least), best);
    }
    best
}

/// `costs(x) = costs(x ^ by)` on a block in registers, by the bits of `by` that stay within it.
#[inline(always)]
pub(super) fn translate_block<L: Lanes, const BLOCK: usize>(
    lanes: L,
    costs: &mut [L::I8; BLOCK],
    by: L::I8,
) {
    for level in 0..BLOCK.ilog2() {
        let span = 1 << level;
        let mask = has_bit(lanes, by, span);
        for pair in 0..BLOCK / 2 {
            let low = pair / span * 2 * span + pair % span;
            [costs[low], costs[low + span]] = swap::<L>(mask, [costs[low], costs[low + span]]);
        }
    }
}

/// `costs(x) = costs(x ^ by) - less`, by the bits of `by` from `span` up. Each lane has its own `by`,
/// so the rows are swapped bit by bit, two at a time.
#[inline(always)]
pub(super) fn translate<L: Lanes>(
    lanes: L,
    costs: &mut [L::Row],
    (by, mut span): (L::I8, usize),
    mut less: L::I8,
) {
    while 4 * span <= costs.len() {
        let (near, far) = (has_bit(lanes, by, span), has_bit(lanes, by, 2 * span));
        for block in costs.chunks_exact_mut(4 * span) {
            let (lower, upper) = block.split_at_mut(2 * span);
            let (a, b) = lower.split_at_mut(span);
            let (c, d) = upper.split_at_mut(span);
            for ((a, b), (c, d)) in a.iter_mut().zip(b).zip(c.iter_mut().zip(d)) {
                let lower = swap::<L>(near, [lanes.load(a) - less, lanes.load(b) - less]);
                let upper = swap::<L>(near, [lanes.load(c) - less, lanes.load(d) - less]);
                store_pair::<L>(swap::<L>(far, [lower[0], upper[0]]), [a, c]);
                store_pair::<L>(swap::<L>(far, [lower[1], upper[1]]), [b, d]);
            }
        }
        less = lanes.splat(0);
        span *= 4;
    }
    if span < costs.len() {
        let last = has_bit(lanes, by, span);
        let (lower, upper) = costs.split_at_mut(span);
        for (a, b) in lower.iter_mut().zip(upper) {
            store_pair::<L>(swap::<L>(last, [lanes.load(a) - less, lanes.load(b) - less]), [a, b]);
        }
    }
}

#[inline(always)]
fn has_bit<L: Lanes>(lanes: L, values: L::I8, bit: usize) -> L::Mask {
    (values & lanes.splat(bit as i8)).equals(lanes.splat(bit as i8))
}

#[inline(always)]
fn swap<L: Lanes>(mask: L::Mask, [a, b]: [L::I8; 2]) -> [L::I8; 2] {
    let change = (a ^ b).keep(mask);
    if L::SELECTS_FAST { [b.select(mask, a), a.select(mask, b)] } else { [a ^ change, b ^ change] }
}

#[inline(always)]
fn store_pair<L: Lanes>([a, b]: [L::I8; 2], [first, second]: [&mut L::Row; 2]) {
    a.store(first);
    b.store(second);
}
