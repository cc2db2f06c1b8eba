//! Log-domain arithmetic on 16-bit metrics in [`Nats`]: max*, the exponential and `ln I0`.

use crate::complex::Complex;
use crate::formats::{LSB_PER_NAT, NAT, Nats, Q15};
use crate::lanes::{I16s, Lanes};

/// The logarithm of zero: below any metric, yet far enough from the end of the range to add to.
pub(crate) const IMPOSSIBLE: Nats = Nats::lit("-1000");

/// What [`ln_i0`] adds to the square of its argument, in square nats.
pub(crate) const BESSEL_FLOOR: f32 = 0.664;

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

/// `ln I0 |z|`, within 0.065 nat.
///
/// With `w^2 = |z|^2 + 0.66` it is close to `w - ln(2 pi w) / 2`, from zero up. The logarithm is read
/// from the bits of `w^2` as an `f32`, so there is no table.
#[inline(always)]
pub(crate) fn ln_i0<L: Lanes>(lanes: L, z: Complex<L::I16>) -> L::I16 {
    /// A quarter of `ln 2`, from the 128 steps of an octave to [`Nats`].
    const SLOPE: Q15 = Q15::from_bits(1420);
    /// The exponent's bias and the unit of `w^2`, less `ln(2 pi) / 2`.
    const OFFSET: Nats = Nats::from_bits(730);
    let floor = BESSEL_FLOOR * f32::from(NAT * NAT);
    let (root, log) = z.re.max(lanes.splat_i16(-i16::MAX)).hypot_and_log(z.im, floor);
    root - log.mul_q15(lanes.splat_fixed(SLOPE)) + lanes.splat_fixed(OFFSET)
}
