//! Blind estimation of the symbol rate, from the spectral correlation of the signal's two band edges.
//!
//! A linear modulation has the same spectrum at frequencies one symbol rate apart. So the product of what
//! lies above the carrier and the conjugate of what lies below has a line at the symbol rate. In OQPSK
//! the lines of I and Q cancel; there the square of each side has a line, and the two are twice the rate apart.
//!
//! ```text
//! for each octave of rates, halving the sample rate each time:
//!     split the signal into its two sides, without tones and at an even level     (sides, tones)
//!     find the most significant line of their product, in stretches of any length (lines, peaks)
//! take the line with the most energy
//! ```
//!
//! Tones are cut out because any two make a line: hum, a bare carrier, a preamble, an idle pattern. Energy
//! decides because the harmonics of rectangular pulses can be as significant as the rate, but are far weaker.

mod halve;
mod lines;
mod peaks;
mod sides;
#[cfg(test)]
mod tests;
mod tones;

use crate::math::cis;
use lines::{Line, Search, WINDOWS};
use num_complex::{Complex32, Complex64};
use sides::Splitter;
use std::f64::consts::TAU;

/// Noise alone passes for a signal in about `exp(-MARGIN)` of all inputs.
const MARGIN: f32 = 13.;
/// Samples are limited to this many times their typical size, so that no power overflows.
const LARGEST: f64 = 1e6;

/// The symbol rate in symbols a sample, or `None` if no signal is evident.
///
/// `carrier` is in cycles a sample, and may be off by a quarter of the symbol rate. `real` samples with
/// a carrier of 0 are NRZ. `staggered` is for OQPSK.
pub fn estimate_symbol_rate(
    samples: &[Complex32],
    real: bool,
    carrier: f64,
    staggered: bool,
) -> Option<f64> {
    let carrier = if real { carrier.abs() } else { carrier };
    // A real signal is correlated with its mirror image, which must stay out.
    let band = if real && carrier > 0. { [-carrier, 0.5 - carrier] } else { [-0.5, 0.5] };
    let threshold = libm::logf(samples.len() as f32) + MARGIN;
    let mut signal = baseband(samples, carrier)?;
    let mut splitter = Splitter::new();
    // A window of which an eighth would be filled finds nothing that the one before does not.
    let is_useful = |window: usize, len: usize| window == WINDOWS[0] || window < 8 * len;
    let windows = WINDOWS.into_iter().filter(|&window| is_useful(window, samples.len()));
    let mut searches: Vec<_> =
        windows.map(|window| (window, Search::new(window, staggered, threshold))).collect();
    let (mut decimation, mut lines) = (1., Vec::new());
    while signal.len() >= sides::BLOCK {
        let sides = splitter.split(&signal, band.map(|edge| edge * decimation));
        let mut line = None;
        searches.retain(|(window, _)| is_useful(*window, signal.len()));
        searches.iter_mut().for_each(|(_, search)| search.scan(sides, &mut line));
        lines.extend(line.map(|line| Line {
            rate: line.rate / decimation,
            energy: line.energy * decimation,
            ..line
        }));
        halve::halve(&mut signal);
        decimation *= 2.;
    }
    fundamental(&lines)
}

/// The rate of the line with the most energy, or of a fair one of which it is a harmonic. The lines descend in rate.
///
/// An FM receiver that works at a multiple of the symbol rate leaves that in its noise, which may fill most of a pass.
fn fundamental(lines: &[Line]) -> Option<f64> {
    let strongest = lines.iter().max_by(|a, b| a.energy.total_cmp(&b.energy))?;
    let divides = |line: &&Line| {
        let ratio = strongest.rate / line.rate;
        ratio < 5.5
            && (ratio.round() / ratio - 1.).abs() < 0.002
            && line.energy >= 1e-3 * strongest.energy
    };
    Some(lines.iter().rfind(divides).unwrap_or(strongest).rate)
}

/// The samples with the carrier at 0 and a typical size of 1. What is no number becomes silence.
fn baseband(samples: &[Complex32], carrier: f64) -> Option<Vec<Complex32>> {
    let sizes = samples.iter().map(|sample| sample.l1_norm()).filter(|size| size.is_normal());
    let gain = 1. / f64::from(geometric_mean(sizes));
    let (mut phasor, step) = (Complex64::new(gain, 0.), cis(-TAU * carrier));
    let mix = |sample: &Complex32| {
        let mixed = Complex64::new(sample.re.into(), sample.im.into()) * phasor;
        phasor *= step;
        let part = |part: f64| part.clamp(-LARGEST, LARGEST) as f32;
        if mixed.is_finite() { Complex32::new(part(mixed.re), part(mixed.im)) } else { 0f32.into() }
    };
    gain.is_finite().then(|| samples.iter().map(mix).collect())
}

/// The geometric mean within 6%, since the bits of a float are nearly its logarithm. It is 0 for no values.
///
/// Like a median it takes little notice of a few large values, and it costs far less.
fn geometric_mean(values: impl Iterator<Item = f32>) -> f32 {
    let add = |(sum, count): (u64, u64), value: f32| (sum + u64::from(value.to_bits()), count + 1);
    let (sum, count) = values.fold((0, 0), add);
    f32::from_bits((sum / count.max(1)) as u32)
}

/// The greatest of a segment's level and its neighbours'. On a slope or at a step, nothing stands above it.
fn greatest_around(levels: &[f32], segment: usize) -> f32 {
    let near = &levels[segment.saturating_sub(1)..levels.len().min(segment + 2)];
    near.iter().fold(0., |most, &level| level.max(most))
}
