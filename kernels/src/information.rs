//! The mutual information that LLRs claim, along one frame.
//!
//! A true LLR of size `L` leaves its bit an entropy of `h2(1 / (1 + exp(L)))`. That is taken, within
//! 0.006 bit, as
//!
//! ```text
//! 1 / (1 + 0.1835 L^2 + 0.0075 L^4 + 0.0005 L^6)
//! ```
//!
//! `L^2` is limited to 10^4, so nothing overflows. NaN is an erasure.

use crate::lanes::{Floats, Ints, Lanes};
use crate::math::{Blocks, totals};

/// The coefficients of `L^2`, `L^4` and `L^6`.
const SERIES: [f32; 3] = [0.1835, 0.0075, 0.0005];
const LARGEST_SQUARE: f32 = 1e4;

/// Sums over LLRs, in bits.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Information {
    /// What they claim at this scale.
    pub bits: f32,
    /// Its derivative by the logarithm of the scale.
    pub slope: f32,
    /// What they would claim at an infinite scale: the number that are not erasures.
    pub most: f32,
}

/// The information of `llrs`, if 1 in them is `nats` nats.
#[apply(kernel!)]
pub fn claimed<L: Lanes>(lanes: L, llrs: &[f32], nats: f32) -> Information {
    let [zero, one] = [lanes.splat_float(0.), lanes.splat_float(1.)];
    let [a, b, c] =
        [lanes.splat_float(SERIES[0]), lanes.splat_float(SERIES[1]), lanes.splat_float(SERIES[2])];
    let [mut bits, mut slope, mut most] = [zero; 3];
    for block in Blocks::new(llrs).iter() {
        let llr = lanes.load_floats(block);
        let size = magnitude(lanes, llr);
        most = most + one.where_at_most(lanes.splat_float(f32::MIN_POSITIVE), size);
        let scaled = size * lanes.splat_float(nats);
        let square = (scaled * scaled).min(lanes.splat_float(LARGEST_SQUARE));
        let inner = c * square + b;
        let middle = inner * square + a;
        let entropy = one / (middle * square + one);
        bits = bits + (one - entropy);
        slope = slope + (middle + (inner + c * square) * square) * square * entropy * entropy;
    }
    let [bits, slope, most] = totals(lanes, [bits, slope, most]);
    Information { bits, slope: 2. * slope, most }
}

/// The absolute value, and zero for NaN.
#[inline(always)]
fn magnitude<L: Lanes>(lanes: L, values: L::F32) -> L::F32 {
    let size = (values.to_bits() & lanes.splat_int(i32::MAX)).as_float_bits();
    size.where_at_most(size, size)
}
