//! An impulse blanker: it erases the samples that stand far above the upper quartile of the power around them.

use super::sums::{ERASED, is_erased};
use num_complex::Complex32;

/// The samples that share a quartile.
pub(super) const BLOCK: usize = 64;
/// Complex Gaussian noise exceeds this many times its upper quartile once in 250 samples, and a signal less often.
/// The median would not do: under a DC offset, half of BPSK's samples may be near zero.
const THRESHOLD: f32 = 4.;

/// `tolerance` raises the threshold, for signals with longer tails. `levels` has room for one a block. Returns
/// the number of samples that it erased.
pub(super) fn blank(samples: &mut [Complex32], tolerance: f32, levels: &mut [f32]) -> usize {
    let levels = &mut levels[..samples.len().div_ceil(BLOCK)];
    for (level, block) in levels.iter_mut().zip(samples.chunks(BLOCK)) {
        *level = upper_quartile(block);
    }
    let mut blanked = 0;
    for (index, block) in samples.chunks_mut(BLOCK).enumerate() {
        // The neighbours count, so that the start of a stronger stretch is not taken for impulses.
        let around = &levels[index.saturating_sub(1)..levels.len().min(index + 2)];
        let limit = THRESHOLD * tolerance * around.iter().copied().fold(0., f32::max);
        for sample in block {
            blanked += usize::from(sample.norm_sqr() > limit);
            *sample = if sample.norm_sqr() > limit { ERASED } else { *sample };
        }
    }
    blanked
}

/// Of the samples that are neither erased nor zero.
fn upper_quartile(block: &[Complex32]) -> f32 {
    // Positive floats sort as their bits do.
    let mut powers = [0; BLOCK];
    let mut count = 0;
    for &sample in block {
        powers[count] = sample.norm_sqr().to_bits();
        count += usize::from(!is_erased(sample) && sample != Complex32::ZERO);
    }
    if count == 0 {
        0.
    } else {
        f32::from_bits(*powers[..count].select_nth_unstable(3 * count / 4).1)
    }
}
