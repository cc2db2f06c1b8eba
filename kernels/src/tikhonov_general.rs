//! The Tikhonov (von Mises) phase detector for any constellation, inter-frame.
//!
//! Unlike the [simplified form](crate::tikhonov) it keeps the Bessel terms. With `x` a sample over
//! the noise variance, and `mean` and `variance` those of its symbol:
//!
//! ```text
//! evidence = x conj(mean) noise / (noise + variance)
//! forward  = advance(forward, evidence)             and `backward` likewise, from the far end
//! ln U(c)  = ln I0 |forward + backward + x conj(c)| - |c|^2 / noise
//! ```
//!
//! The recursion and the output are those of the Wiener [`metric`](crate::metric), in saturating
//! 16-bit arithmetic. Means, variances and the noise are Q13. The soft symbol comes from each bit's
//! prior plus half its last intrinsic LLR.

use crate::PerLane;
use crate::complex::Complex;
use crate::formats::Q13;
use crate::lanes::{I16s, Lanes, StoredI16s};
use crate::metric::{Constants, Metric};
use crate::symbols::{FramePlanes, MAX_POINTS, Symbols};
use crate::tikhonov::{Boundaries, resume, suspend};

/// The largest noise variance, which leaves room to add a symbol's variance to it.
pub const MAX_NOISE: Q13 = Q13::from_bits(16000);

/// The rows of scratch space that a frame of so many symbols needs.
pub fn scratch_rows(symbols: usize) -> usize {
    8 * symbols
}

/// Runs one pass: replaces the intrinsic LLRs, and updates the posteriors to match. `noise` is the
/// total variance of the complex noise.
///
/// # Preconditions
///
/// - `noise` is from 0 to [`MAX_NOISE`].
/// - The scratch space has exactly [`scratch_rows`] rows.
/// - The samples and the metric are within the ranges that their types state.
#[apply(kernel!)]
pub fn detect<L: Lanes>(
    lanes: L,
    frames: FramePlanes<'_>,
    metric: &Constants,
    noise: &PerLane<Q13>,
    boundaries: &mut Boundaries,
    scratch: &mut [i8],
) {
    debug_assert!(noise.all_in(Q13::ZERO..=MAX_NOISE));
    debug_assert_eq!(scratch.len(), scratch_rows(frames.data_indices.len()) * L::WIDTH);
    let mut symbols = Symbols::new(lanes, frames);
    let metric = Metric::new(lanes, metric);
    let kept: &mut [[[StoredI16s<L>; 2]; 2]] = bytemuck::cast_slice_mut(scratch);
    let mut backward = resume(lanes, &boundaries.backward);
    let noise = noise.load(lanes).max(lanes.splat_fixed(Q13::DELTA));
    for (symbol, kept) in kept.iter_mut().enumerate().rev() {
        let evidence = evidence(&mut symbols, &metric, symbol, noise);
        backward.store(&mut kept[0]);
        evidence.store(&mut kept[1]);
        backward = metric.advance(backward, evidence);
    }
    suspend::<L>(backward, &mut boundaries.backward);
    let mut forward = resume(lanes, &boundaries.forward);
    let scores = &mut [noise; MAX_POINTS][..symbols.order()];
    for (symbol, [backward, evidence]) in kept.iter().enumerate() {
        if let Some(data) = symbols.data_indices[symbol] {
            let phase = metric.predict(forward.saturating_add(Complex::load_i16s(lanes, backward)));
            for (label, score) in scores.iter_mut().enumerate() {
                *score = metric.score(&phase, &metric.branch(symbols.sample(symbol), label));
            }
            symbols.emit(data, scores);
        }
        forward = metric.advance(forward, Complex::load_i16s(lanes, evidence));
    }
    suspend::<L>(forward, &mut boundaries.forward);
}

#[inline(always)]
fn evidence<L: Lanes>(
    symbols: &mut Symbols<'_, L>,
    metric: &Metric<'_, L>,
    symbol: usize,
    noise: L::I16,
) -> Complex<L::I16> {
    let [re, im, energy] = symbols.means(symbol, 1);
    let (wide_re, wide_im) = (re.shift_left(1), im.shift_left(1));
    let variance = (energy - wide_re.mul_q15(wide_re) - wide_im.mul_q15(wide_im))
        .max(symbols.lanes.splat_i16(0));
    metric
        .term(0, symbols.sample(symbol), Complex { re, im })
        .mul_q15(noise.fraction(noise + variance))
}
