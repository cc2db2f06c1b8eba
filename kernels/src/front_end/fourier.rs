//! A windowed fast Fourier transform: radix 2, in place, by decimation in frequency.
//!
//! For each distance `d` from `n / 2` down to 1, and each `i` that has bit `d` clear:
//!
//! ```text
//! x[i], x[i + d] = x[i] + x[i + d], (x[i] - x[i + d]) exp(-j pi (i mod d) / d)
//! ```
//!
//! Down to 16 that pairs whole vectors, and from there lanes of one vector. The bins come out in bit-reversed order.

use crate::complex::{Complex, Sample};
use crate::lanes::{Floats, Lanes};
use crate::math::totals;

/// The real and the imaginary parts of 16 values.
pub type Planar = [[f32; 16]; 2];

/// The tables for one length `n`: a power of two, from 32 up.
#[derive(Clone, Copy, Debug)]
pub struct Transform<'a> {
    /// It has `n` or `n / 2` weights. Zeros follow the samples.
    pub window: &'a [[f32; 16]],
    /// The `d` twiddle factors of each distance from 16 up, starting at index `d / 16`.
    pub twiddles: &'a [Planar],
    /// For the distances 8, 4 and 2, the factor of each lane.
    pub lane_twiddles: &'a [Planar; 3],
}

/// Transforms as many samples as the window has weights.
///
/// Returns the energy under the window, and the position in `bins` of the first strongest one.
#[apply(kernel!)]
pub fn transform<L: Lanes>(
    lanes: L,
    tables: Transform<'_>,
    samples: &[[Sample; 16]],
    bins: &mut [Planar],
) -> (f32, usize) {
    debug_assert!(bins.len().is_power_of_two() && tables.twiddles.len() == bins.len());
    debug_assert_eq!(samples.len(), tables.window.len());
    let mut energy = lanes.splat_float(0.);
    for ((block, weights), out) in samples.iter().zip(tables.window).zip(bins.iter_mut()) {
        let weighted = Complex::load(lanes, block).scale(lanes.load_floats(weights));
        energy = energy + weighted.norm_sqr();
        *out = weighted.to_parts();
    }
    bins[samples.len()..].fill([[0.; 16]; 2]);
    for distance in (0..bins.len().ilog2()).rev().map(|bits| 1 << bits) {
        for group in bins.chunks_exact_mut(2 * distance) {
            across_vectors(lanes, &tables.twiddles[distance..2 * distance], group);
        }
    }
    let highest = within_vectors(lanes, tables.lane_twiddles, bins);
    (totals(lanes, [energy])[0], position_of(highest, bins))
}

#[inline(always)]
fn across_vectors<L: Lanes>(lanes: L, twiddles: &[Planar], group: &mut [Planar]) {
    let (low, high) = group.split_at_mut(twiddles.len());
    for ((low, high), twiddle) in low.iter_mut().zip(high).zip(twiddles) {
        let (a, b) = (Complex::load_parts(lanes, low), Complex::load_parts(lanes, high));
        let difference = Complex { re: a.re - b.re, im: a.im - b.im };
        *low = (a + b).to_parts();
        *high = (difference * Complex::load_parts(lanes, twiddle)).to_parts();
    }
}

/// The last four stages. Returns the highest power in each lane.
#[inline(always)]
fn within_vectors<L: Lanes>(lanes: L, twiddles: &[Planar; 3], bins: &mut [Planar]) -> [f32; 16] {
    let mut highest = lanes.splat_float(0.);
    for block in bins {
        let mut x = Complex::load_parts(lanes, block);
        x = butterflies::<L, 8>(lanes, x) * Complex::load_parts(lanes, &twiddles[0]);
        x = butterflies::<L, 4>(lanes, x) * Complex::load_parts(lanes, &twiddles[1]);
        x = butterflies::<L, 2>(lanes, x) * Complex::load_parts(lanes, &twiddles[2]);
        x = butterflies::<L, 1>(lanes, x);
        *block = x.to_parts();
        let power = x.norm_sqr();
        highest = highest.max(power.where_at_most(power, lanes.splat_float(f32::MAX)));
    }
    highest.to_array()
}

#[inline(always)]
fn butterflies<L: Lanes, const DISTANCE: usize>(lanes: L, x: Complex<L::F32>) -> Complex<L::F32> {
    let signs = core::array::from_fn(|lane| if lane & DISTANCE == 0 { 1. } else { -1. });
    let partners = Complex { re: x.re.swap::<DISTANCE>(), im: x.im.swap::<DISTANCE>() };
    partners + x.scale(lanes.load_floats(&signs))
}

#[inline(always)]
fn position_of(highest: [f32; 16], bins: &[Planar]) -> usize {
    let lane = (1..16).fold(0, |best, k| if highest[k] > highest[best] { k } else { best });
    let holds_it = |[re, im]: &Planar| re[lane] * re[lane] + im[lane] * im[lane] == highest[lane];
    16 * bins.iter().position(holds_it).unwrap_or(0) + lane
}
