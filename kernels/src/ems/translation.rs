//! The delta domain of trellis EMS: a message is translated so that its best value is 0, and back.

use crate::lanes::{Bytes, Lanes};

/// The lowest value whose cost is zero.
#[inline(always)]
pub(super) fn best_value<L: Lanes>(lanes: L, costs: &[L::Row]) -> L::I8 {
    let (zero, one) = (lanes.splat(0), lanes.splat(1));
    let mut best = zero;
    let mut value = lanes.splat(costs.len() as i8);
    for cost in costs.iter().rev() {
        value = value - one;
        best = value.select(lanes.load(cost).equals(zero), best);
    }
    best
}

/// `costs(x) = costs(x ^ by)`. Each lane has its own `by`, so the rows are swapped bit by bit, two
/// at a time.
#[inline(always)]
pub(super) fn translate<L: Lanes>(lanes: L, costs: &mut [L::Row], by: L::I8) {
    let mut span = 1;
    while 4 * span <= costs.len() {
        let (near, far) = (has_bit(lanes, by, span), has_bit(lanes, by, 2 * span));
        for block in costs.chunks_exact_mut(4 * span) {
            let (lower, upper) = block.split_at_mut(2 * span);
            let (a, b) = lower.split_at_mut(span);
            let (c, d) = upper.split_at_mut(span);
            for ((a, b), (c, d)) in a.iter_mut().zip(b).zip(c.iter_mut().zip(d)) {
                let lower = swap::<L>(near, [lanes.load(a), lanes.load(b)]);
                let upper = swap::<L>(near, [lanes.load(c), lanes.load(d)]);
                store_pair::<L>(swap::<L>(far, [lower[0], upper[0]]), [a, c]);
                store_pair::<L>(swap::<L>(far, [lower[1], upper[1]]), [b, d]);
            }
        }
        span *= 4;
    }
    if span < costs.len() {
        let last = has_bit(lanes, by, span);
        let (lower, upper) = costs.split_at_mut(span);
        for (a, b) in lower.iter_mut().zip(upper) {
            store_pair::<L>(swap::<L>(last, [lanes.load(a), lanes.load(b)]), [a, b]);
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
