//! Excision of tones from short-time spectra, by a greatest-of CFAR test.

use super::sides::{BLOCK, SIDES, Spectrum, power};
use super::{geometric_mean, greatest_around};
use num_complex::Complex32;
use std::ops::Range;

/// The bins that share an estimate of the level.
const SEGMENT: usize = 16;
/// In one spectrum a tone stands this far above the geometric mean, which for noise is 0.56 of the mean.
const ABOVE_ONE: f32 = 14.;
/// In the mean of many it stands this many standard deviations above it.
const DEVIATIONS: f32 = 5.;
/// The most bins to either side of a tone that go with it.
const WIDEST: usize = 24;

/// A block is periodic if it has more tones than this, or if they leave less than this share of both sides.
const MOST_TONES: usize = 8;
const LEAST_LEFT: f32 = 0.3;

type Powers = [f32; BLOCK];

/// Zeroes the tones in consecutive Hann-windowed spectra: strong ones however brief, and weak ones that last.
pub(super) fn excise(spectra: &mut [Spectrum]) {
    let (mut sum, mut count) = ([0.; BLOCK], 0f32);
    for (rest, level) in spectra.iter_mut().filter_map(excise_strong) {
        // A loud moment must not outweigh the others.
        let weight = 1. / level.max(1e-20);
        sum.iter_mut().zip(&rest).for_each(|(sum, power)| *sum += weight * power);
        count += 1.;
    }
    let ratio = 1. + DEVIATIONS / count.sqrt() + ABOVE_ONE / count;
    each_tone(&sum, &levels(&sum), ratio, |bins| {
        spectra.iter_mut().for_each(|spectrum| spectrum[bins.clone()].fill(Complex32::ZERO));
    });
}

/// Returns the powers with the tones levelled, and their level. A periodic block is zeroed whole,
/// since what its tones leave, even the noise, has their period.
fn excise_strong(spectrum: &mut Spectrum) -> Option<(Powers, f32)> {
    let mut powers = [0.; BLOCK];
    powers.iter_mut().zip(&*spectrum).for_each(|(power, bin)| *power = bin.norm_sqr());
    let (levels, before) = (levels(&powers), SIDES.map(|side| power(&spectrum[side])));
    let (mut rest, mut tones, mut last) = (powers, 0, 0);
    each_tone(&powers, &levels, ABOVE_ONE, |bins| {
        let middle = bins.start.midpoint(bins.end);
        tones += usize::from(middle > last + 2);
        last = middle;
        rest[bins.clone()].fill(levels[middle / SEGMENT]);
        spectrum[bins].fill(Complex32::ZERO);
    });
    let is_tonal =
        |(side, before): (Range<usize>, f32)| power(&spectrum[side]) < LEAST_LEFT * before;
    if tones > MOST_TONES || tones > 0 && SIDES.into_iter().zip(before).all(is_tonal) {
        spectrum.fill(Complex32::ZERO);
        return None;
    }
    Some((rest, levels.iter().sum()))
}

fn levels(powers: &Powers) -> [f32; BLOCK / SEGMENT] {
    let segments = powers.as_chunks::<SEGMENT>().0;
    std::array::from_fn(|segment| geometric_mean(segments[segment].iter().copied()))
}

/// Gives the bins of each peak that stands `ratio` above its surroundings.
fn each_tone(powers: &Powers, levels: &[f32], ratio: f32, mut found: impl FnMut(Range<usize>)) {
    for (segment, powers) in powers.chunks(SEGMENT).enumerate() {
        let limit = ratio * greatest_around(levels, segment);
        // Without an early exit this vectorises.
        if !powers.iter().fold(false, |any, &power| any | (power > limit)) {
            continue;
        }
        for (offset, power) in powers.iter().enumerate().filter(|(_, power)| **power > limit) {
            let near = levels[segment.saturating_sub(2)..].iter().take(5);
            let height = power / near.fold(f32::MAX, |least, &level| level.min(least));
            // The window's skirts fall as the sixth power.
            let skirt = (2..WIDEST).find(|&bins| (bins as f32).powi(6) > height).unwrap_or(WIDEST);
            let bin = segment * SEGMENT + offset;
            found(bin.saturating_sub(skirt)..(bin + skirt + 1).min(BLOCK));
        }
    }
}
