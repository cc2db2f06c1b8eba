//! Each block's log-likelihood of the phase, as harmonics.
//!
//! ```text
//! doubt = the mean variance of the block's data symbols
//! a_1 = known + one / (noise + k doubt)      a_2 = two / (2 noise)      a_n = doubt blind_n
//! folding:     the feedback x in a_1 becomes x^2 / (4 sqrt(1 + |x|^2)) in a_2
//! softening:   all are divided by 1 + softening * sum of n^2 |a_n|
//! ```
//!
//! Folding keeps the feedback's curvature and forgets its sign. Softening keeps the likelihood as
//! wide as the grid's step and the phase's walk within the block.

use super::summarise::power;
use super::{Aligned, Feedback, Grid, GroupTuning, Harmonics, MAX_HARMONICS, Parts, Summary};
use crate::complex::Complex;
use crate::lanes::{Floats, Ints, Lanes};
use crate::math::phasor;

/// Fills each tile of `harmonics`, with the lane's frequency taken out. `doubt_noise` is `k` above.
/// `groups` has one entry for each tile of a row.
#[apply(kernel!)]
pub fn combine<L: Lanes>(
    lanes: L,
    grid: Grid<'_>,
    doubt_noise: f32,
    groups: &[GroupTuning],
    summaries: &[Summary],
    feedback: &[Feedback],
    harmonics: &mut [Harmonics],
) {
    let turns = groups.iter().any(|group| group.frequency != [0.; 16]);
    let inputs = summaries.iter().zip(feedback).zip(groups.iter().cycle());
    for (out, ((summary, feedback), tuning)) in harmonics.iter_mut().zip(inputs) {
        let sums = add_up(lanes, grid, doubt_noise, tuning, summary, feedback);
        let mut curvature = lanes.splat_float(0.);
        for (sum, order) in sums.iter().zip(grid.orders) {
            curvature =
                curvature + sum.norm_sqr().sqrt() * lanes.splat_float((order * order) as f32);
        }
        let one = lanes.splat_float(1.);
        let factor = one / (one + curvature * lanes.load_floats(&tuning.softening));
        let back = if turns { Some(carrier(lanes, summary, tuning, -1.)) } else { None };
        for ((out, sum), &order) in out.0.iter_mut().zip(sums).zip(grid.orders) {
            let mut sum = sum.scale(factor);
            if let Some(back) = back {
                sum = sum * power(back, order);
            }
            *out = sum.to_parts();
        }
    }
}

#[inline(always)]
fn add_up<L: Lanes>(
    lanes: L,
    grid: Grid<'_>,
    doubt_noise: f32,
    tuning: &GroupTuning,
    summary: &Summary,
    feedback: &Feedback,
) -> [Complex<L::F32>; MAX_HARMONICS] {
    let (zero, one) = (lanes.splat_float(0.), lanes.splat_float(1.));
    let (scale, noise) = (lanes.load_floats(&tuning.scale), lanes.load_floats(&tuning.noise));
    let certainty = lanes.load_floats(&feedback.certainty) * lanes.load_floats(&summary.share);
    let doubt = (one - certainty).max(zero).min(one);
    let first = Complex::load_parts(lanes, &feedback.one)
        .scale(scale / (noise + doubt * lanes.splat_float(doubt_noise)));
    let second = Complex::load_parts(lanes, &feedback.two).scale(scale * scale / (noise + noise));
    let fold = lanes.load_floats(&tuning.fold);
    let folded = fold * lanes.splat_float(0.25) / (one + first.norm_sqr()).sqrt();

    let mut sums = [Complex { re: zero, im: zero }; MAX_HARMONICS];
    sums[0] = Complex::load_parts(lanes, &summary.known) + first.scale(one - fold);
    sums[1] = second + (first * first).scale(folded);
    for (sum, blind) in sums[grid.first_blind..grid.orders.len()].iter_mut().zip(&summary.blind) {
        *sum = *sum + Complex::load_parts(lanes, blind).scale(doubt);
    }
    sums
}

/// Gives the chain's means the frequency that [`combine`] took out.
#[apply(kernel!)]
pub fn turn_back<L: Lanes>(
    lanes: L,
    groups: &[GroupTuning],
    summaries: &[Summary],
    means: &mut [Aligned<Parts>],
) {
    for ((mean, summary), tuning) in means.iter_mut().zip(summaries).zip(groups.iter().cycle()) {
        let carrier = carrier(lanes, summary, tuning, 1.);
        mean.0 = (Complex::load_parts(lanes, &mean.0) * carrier).to_parts();
    }
}

#[inline(always)]
fn carrier<L: Lanes>(lanes: L, tile: &Summary, tuning: &GroupTuning, sign: f32) -> Complex<L::F32> {
    let cycles = lanes.load_floats(&tile.time) * lanes.load_floats(&tuning.frequency);
    rotation(lanes, cycles * lanes.splat_float(sign))
}

/// `exp(j 2 pi cycles)`, which is exactly 1 at zero.
#[inline(always)]
pub(super) fn rotation<L: Lanes>(lanes: L, cycles: L::F32) -> Complex<L::F32> {
    let fraction = cycles - cycles.round().to_float();
    phasor(lanes, (fraction * lanes.splat_float((1 << 30) as f32)).round().shift_left(2))
}
