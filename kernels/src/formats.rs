//! The fixed-point number formats of the kernels, and the conversions into them.
//!
//! `Qn` has `n` fractional bits. Parameters, tables and constants have these types; a vector holds
//! their raw bits. Samples and LLRs are plain bytes, counted in LSB: a sample's unit is the
//! detector's choice, and an LLR has [`LSB_PER_NAT`] to the nat.
//!
//! `fixed` itself converts from floats by rounding half to even. Constants that are tuned to a
//! channel go through [`nearest`], [`truncated`] or [`multiplier`] instead. Changing a constant's
//! rounding changes decoded output.

use fixed::traits::Fixed;
use fixed::types::{I0F16, I0F32, I1F15, I3F13, I11F5, I16F0, U8F8};

/// A multiplier from -1 to just below 1, as the rounding 16-bit multiplication takes it.
pub type Q15 = I1F15;
/// A multiplier from -1/2 to just below 1/2, for a multiplication that keeps the high 16 bits.
pub type Q16 = I0F16;
/// A constellation's coordinates and energies, and the noise variance beside them: below 4 in size.
pub type Q13 = I3F13;
/// An unsigned scale that can be exactly 1, as min-sum's normalisation needs.
pub type Q8 = U8F8;
/// A log-probability or branch metric, in nats (natural logarithms): below 1024 in size.
pub type Nats = I11F5;
/// A whole number of LSB, in the unit of the values that it is used with.
pub type Lsb = I16F0;
/// A phase in cycles, or a frequency in cycles a symbol. It wraps at half a cycle, as a phase does.
pub type Cycles = I0F32;

/// One nat in an 8-bit LLR.
pub const LSB_PER_NAT: i16 = 6;
/// One nat in the raw bits of [`Nats`].
pub const NAT: i16 = Nats::ONE.to_bits();

/// Rounds to the nearest value of a format, half away from zero. It saturates, and NaN gives zero.
#[inline]
pub fn nearest<F: Fixed<Bits = i16>>(value: f64) -> F {
    // `f64::round` is not in `core`.
    let bits = in_lsb::<F>(value);
    let whole = bits as i16;
    let carry = (2. * (bits - f64::from(whole))) as i16;
    F::from_bits(whole.saturating_add(carry))
}

/// Rounds towards zero, for a constant that must stay within a bound. It saturates, and NaN gives
/// zero.
#[inline]
pub fn truncated<F: Fixed<Bits = i16>>(value: f64) -> F {
    F::from_bits(in_lsb::<F>(value) as i16)
}

/// The [`nearest`] Q15 value other than -1, whose product with another -1 would overflow.
#[inline]
pub fn multiplier(value: f64) -> Q15 {
    nearest::<Q15>(value).max(-Q15::MAX)
}

#[inline]
fn in_lsb<F: Fixed>(value: f64) -> f64 {
    value * f64::from(1u32 << F::FRAC_NBITS)
}
