//! Log-domain arithmetic on 16-bit metrics in [`Nats`]: max*, the exponential and `ln I0`.

use crate::formats::{LSB_PER_NAT, NAT, Nats, Q15};
use crate::lanes::{Bytes, I16s, Lanes};

/// The logarithm of zero: below any metric, yet far enough from the end of the range to add to.
pub(crate) const IMPOSSIBLE: Nats = Nats::lit("-1000");

/// From a widened LLR, which has 256 to the LSB, to [`Nats`].
const LLR_TO_NATS: Q15 = Q15::from_bits((128 * NAT + LSB_PER_NAT / 2) / LSB_PER_NAT);
/// From [`Nats`] to the LSB of an LLR.
pub(crate) const NATS_TO_LLR: Q15 = Q15::from_bits(1024 / NAT * 32 * LSB_PER_NAT);

/// An 8-bit LLR as a metric.
#[inline(always)]
pub(crate) fn from_llr<L: Lanes>(lanes: L, llr: L::I8) -> L::I16 {
    lanes.widen(llr).mul_q15(lanes.splat_fixed(LLR_TO_NATS))
}

/// A metric as an 8-bit LLR, up to `limit`.
#[inline(always)]
pub(crate) fn to_llr<L: Lanes>(lanes: L, metric: L::I16, limit: i8) -> L::I8 {
    let steps = metric.mul_q15(lanes.splat_fixed(NATS_TO_LLR));
    lanes.clamp(steps, limit.into()).narrow()
}

/// max*, the Jacobian logarithm `ln(exp(a) + exp(b))`, within 0.07 nat. The correction is a
/// parabola, which costs no more than a table would with its narrowing and widening, and keeps the
/// slope that small messages depend on.
#[inline(always)]
pub(crate) fn max_star<L: Lanes>(lanes: L, a: L::I16, b: L::I16) -> L::I16 {
    const REACH: Nats = Nats::lit("3.3125");
    let high = a.max(b);
    let reach = lanes.splat_fixed(REACH);
    let closeness = (reach - (high - a.min(b)).min_unsigned(reach)).shift_left(3);
    high.saturating_add(closeness.mul_q15(closeness))
}

/// `exp(metric)` in Q11 for a metric up to 0, as `(1 + metric / 9)^8`: within 0.04.
#[inline(always)]
pub(crate) fn exp_q11<L: Lanes>(lanes: L, metric: L::I16) -> L::I16 {
    const EIGHT_NINTHS: Q15 = Q15::lit("0.888889");
    let below =
        metric.max(lanes.splat_i16(-511)).shift_left(6).mul_q15(lanes.splat_fixed(EIGHT_NINTHS));
    let mut power = lanes
        .splat_fixed(Q15::MAX)
        .saturating_add(below)
        .saturating_add(below)
        .max(lanes.splat_i16(0));
    for _ in 0..3 {
        power = power.mul_q15(power);
    }
    power.shift_right(4)
}

/// The 17 knots of the piecewise-linear table of `z - ln I0(z)`. They reach 150 nats.
const RUNS: [KnotRun; 4] = [
    KnotRun { first: 0, start: Nats::lit("0"), spacing: 4 },
    KnotRun { first: 4, start: Nats::lit("2"), spacing: 5 },
    KnotRun { first: 8, start: Nats::lit("6"), spacing: 7 },
    KnotRun { first: 12, start: Nats::lit("22"), spacing: 10 },
];

/// Equally spaced knots.
#[derive(Clone, Copy)]
struct KnotRun {
    /// The index of the first knot.
    first: i16,
    /// Its `z`.
    start: Nats,
    /// The knots are `2^spacing` LSB apart.
    spacing: i32,
}

/// `z - ln I0(z)` at the first 16 knots, and its rise to the next.
const Z_MINUS_LN_I0: [[i8; 16]; 2] = {
    let mut tables = [[0; 16]; 2];
    let mut knot = 0;
    while knot < 16 {
        tables[0][knot] = at_knot(knot);
        tables[1][knot] = at_knot(knot + 1) - at_knot(knot);
        knot += 1;
    }
    tables
};

/// `-ln(exp(-z) I0(z))` at a knot, from the power series of both factors.
const fn at_knot(knot: usize) -> i8 {
    let KnotRun { first, start, spacing } = RUNS[if knot < 16 { knot / 4 } else { 3 }];
    let z =
        (start.to_bits() as i32 + ((knot as i32 - first as i32) << spacing)) as f64 / NAT as f64;
    let ratio = series(z, 1) / series(z * z / 4., 2);
    let mut units = 0;
    while series((units as f64 + 0.5) / NAT as f64, 1) < ratio {
        units += 1;
    }
    units
}

/// The sum of `x^k / (k!)^power`, for a power of 1 or 2.
const fn series(x: f64, power: u32) -> f64 {
    let mut sum = 1.;
    let mut term = 1.;
    let mut k = 1.;
    while term > 1e-12 * sum {
        term *= x / if power == 1 { k } else { k * k };
        sum += term;
        k += 1.;
    }
    sum
}

/// `z - ln I0(z)` for `z >= 0`, interpolated from the table: within 0.065 nat up to 150 nats, and
/// constant beyond.
#[inline(always)]
pub(crate) fn z_minus_ln_i0<L: Lanes>(lanes: L, z: L::I16) -> L::I16 {
    // The knot's index, with 8 fractional bits. The spacing only grows, so the least of the runs'
    // lines is the right one.
    let mut position = lanes.splat_i16(4095);
    for KnotRun { first, start, spacing } in RUNS {
        let knots = if spacing < 8 {
            (z.min(lanes.splat_i16(1400)) - lanes.splat_fixed(start)).shift_left(8 - spacing)
        } else {
            (z - lanes.splat_fixed(start)).shift_right(spacing - 8)
        };
        position = position.min(knots + lanes.splat_i16(first << 8));
    }
    let knot = position.shift_right(8).narrow();
    let rise = lanes
        .widen(knot.look_up(&Z_MINUS_LN_I0[1]))
        .mul_q15((position & lanes.splat_i16(255)).shift_right(1));
    lanes.splat(0).join(knot.look_up(&Z_MINUS_LN_I0[0])) + rise
}

/// `ln I0(z)` for `z >= 0`.
#[inline(always)]
pub(crate) fn ln_i0<L: Lanes>(lanes: L, z: L::I16) -> L::I16 {
    z - z_minus_ln_i0(lanes, z)
}
