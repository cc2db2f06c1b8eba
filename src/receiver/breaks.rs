//! Finds a break in a frame's signal, as a fade or a burst's end makes, given the symbols that were decoded.
//!
//! Both constituents of a turbo code send the same steps there. So a few bits may be seen by neither, and they then
//! agree on a guess. The detector's LLRs would not do for this test: they are also weak where it is unsure of the phase.

use num_complex::Complex32;

/// The symbols over which the carrier is taken to be steady while the signal's level is measured.
const STEADY: usize = 64;
/// Half of a stretch has at least so many symbols, and at least that many times the noise over the signal. Noise alone
/// then takes two thirds of the amplitude away less than once in a million.
const HALF: f32 = 16.;

/// Whether every stretch of the samples holds a third of the symbols' amplitude, at whatever phase.
pub(super) fn is_unbroken(samples: &[Complex32], symbols: &[Complex32]) -> bool {
    let len = samples.len();
    let gain_at = |start: usize, count: usize| {
        let pairs = samples[start..].iter().zip(&symbols[start..][..count]);
        let add = |(sum, energy), (y, s): (&Complex32, &Complex32)| {
            (sum + y * s.conj(), energy + s.norm_sqr())
        };
        let (sum, energy): (Complex32, f32) = pairs.fold((Complex32::ZERO, 0.), add);
        sum.norm_sqr() / (energy * energy)
    };
    let power = samples.iter().map(Complex32::norm_sqr).sum::<f32>() / len as f32;
    let steady = STEADY.min(len);
    let blocks = (0..len / steady).map(|block| gain_at(block * steady, steady));
    let signal = blocks.sum::<f32>() / (len / steady) as f32 - power / steady as f32;
    let half = ((HALF * (power / signal - 1.).max(1.)) as usize).min(len);
    let count = len.min(2 * half);
    let mut starts = (0..len - count).step_by(half).chain([len - count]);
    starts.all(|start| 9. * gain_at(start, count) > signal)
}
