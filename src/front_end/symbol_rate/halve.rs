//! Decimation by two, behind a half-band filter.

use crate::math::kaiser;
use num_complex::Complex32;
use std::f64::consts::PI;

/// The odd taps to either side. The filter is flat to 0.2 cycles a sample, and 60 dB down from 0.3.
const TAPS: usize = 10;
/// The samples to either side of the middle one.
const REACH: usize = 2 * TAPS - 1;

/// Halves the sample rate, and drops the filter's transients.
pub(super) fn halve(signal: &mut Vec<Complex32>) {
    let taps: [f32; TAPS] = std::array::from_fn(|tap| {
        let (delay, sign) = (2 * tap + 1, if tap % 2 == 0 { 1. } else { -1. });
        (sign * kaiser(delay, REACH + 1) / (PI * delay as f64)) as f32
    });
    let filter = |near: &[Complex32]| {
        let pair = |tap: usize| (near[REACH - 1 - 2 * tap] + near[REACH + 1 + 2 * tap]) * taps[tap];
        (0..TAPS).fold(near[REACH] / 2., |sum, tap| sum + pair(tap))
    };
    let len = signal.len().saturating_sub(2 * REACH) / 2;
    for index in 0..len {
        signal[index] = filter(&signal[2 * index..][..=2 * REACH]);
    }
    signal.truncate(len);
}
