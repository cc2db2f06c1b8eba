//! A windowed fast Fourier transform in Pease's constant geometry.
//!
//! Every stage pairs the two halves of its input and interleaves the results, so each is the same loop over whole
//! vectors:
//!
//! ```text
//! y[2i] = x[i] + x[i + n/2]        y[2i + 1] = (x[i] - x[i + n/2]) w[i]
//! ```
//!
//! In stage `s`, `w[i] = exp(-j 2 pi (i >> s << s) / n)`. The bins come out in bit-reversed order.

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
    /// For each of the first four stages, its `n / 2` twiddle factors. Later ones are the same across a vector.
    pub twiddles: &'a [Planar],
}

/// Transforms as many samples as the window has weights. `scratch` is as long as `bins`.
///
/// Returns the energy under the window, and the position in `bins` of the first strongest one.
#[apply(kernel!)]
pub fn transform<L: Lanes>(
    lanes: L,
    tables: Transform<'_>,
    samples: &[[Sample; 16]],
    scratch: &mut [Planar],
    bins: &mut [Planar],
) -> (f32, usize) {
    debug_assert!(bins.len().is_power_of_two() && tables.twiddles.len() == 2 * bins.len());
    debug_assert!(samples.len() == tables.window.len() && scratch.len() == bins.len());
    let stages = bins.len().ilog2() as usize + 4;
    let (mut from, mut to) = if stages % 2 == 0 { (bins, scratch) } else { (scratch, bins) };
    let mut energy = lanes.splat_float(0.);
    for ((block, weights), out) in samples.iter().zip(tables.window).zip(from.iter_mut()) {
        let weighted = Complex::load(lanes, block).scale(lanes.load_floats(weights));
        energy = energy + weighted.norm_sqr();
        *out = weighted.to_parts();
    }
    from[samples.len()..].fill([[0.; 16]; 2]);
    for stage in 0..stages {
        butterflies(lanes, tables.twiddles, stage, from, to);
        (from, to) = (to, from);
    }
    (totals(lanes, [energy])[0], strongest(lanes, from))
}

#[inline(always)]
fn butterflies<L: Lanes>(
    lanes: L,
    twiddles: &[Planar],
    stage: usize,
    from: &[Planar],
    to: &mut [Planar],
) {
    let (low, high) = from.split_at(from.len() / 2);
    let own = &twiddles[if stage < 4 { stage * low.len() } else { 0 }..][..low.len()];
    for (i, ((low, high), out)) in low.iter().zip(high).zip(to.as_chunks_mut::<2>().0).enumerate() {
        let twiddle = if stage < 4 {
            Complex::load_parts(lanes, &own[i])
        } else {
            let [re, im] = &own[i >> (stage - 4) << (stage - 4)];
            Complex::splat(lanes, [re[0], im[0]])
        };
        let (a, b) = (Complex::load_parts(lanes, low), Complex::load_parts(lanes, high));
        let (sum, difference) = (a + b, Complex { re: a.re - b.re, im: a.im - b.im } * twiddle);
        let (re, im) = (sum.re.zip(difference.re), sum.im.zip(difference.im));
        *out = [[re.0.to_array(), im.0.to_array()], [re.1.to_array(), im.1.to_array()]];
    }
}

/// Finds the lane that holds the highest power, and then its place in that lane.
#[inline(always)]
fn strongest<L: Lanes>(lanes: L, bins: &[Planar]) -> usize {
    let mut highest = lanes.splat_float(0.);
    for block in bins {
        let power = Complex::load_parts(lanes, block).norm_sqr();
        highest = highest.max(power.where_at_most(power, lanes.splat_float(f32::MAX)));
    }
    let highest = highest.to_array();
    let lane = (1..16).fold(0, |best, k| if highest[k] > highest[best] { k } else { best });
    let holds_it = |[re, im]: &Planar| re[lane] * re[lane] + im[lane] * im[lane] == highest[lane];
    16 * bins.iter().position(holds_it).unwrap_or(0) + lane
}
