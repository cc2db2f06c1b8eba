//! Automatic scaling of LLRs into bytes, where their own scale is unknown.
//!
//! Every frame is scaled as if it had been received at its code's threshold. Only there does the
//! resolution matter, and a frame with less noise decodes at any scale.

use super::Conditions;
use crate::modem::Link;
use lanefec_kernels::LSB_PER_NAT;

/// How far above capacity a typical code works, in dB.
const GAP_DB: f64 = 1.4;
/// How far above capacity a convolutional code alone works, in dB.
const CONVOLUTIONAL_GAP_DB: f64 = 3.;

/// The LLRs that a code of some rate sees at its threshold.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OperatingPoint {
    /// The mean LLR of a zero bit, in nats. Its variance is twice that.
    pub mean: f64,
    /// The fixed-point resolution.
    pub lsb_per_nat: f64,
    /// The noise variance of each real component, for the link's symbols at unit energy.
    pub noise: f64,
}

impl OperatingPoint {
    pub fn of(link: &Link) -> Self {
        let code = link.code();
        let rate = code.rate();
        let alone = code.concatenation().is_some_and(|code| !code.iterates());
        // The inverse of the J function, as fitted by Brannstrom, Rasmussen and Grant.
        let information = rate.clamp(0.05, 0.97).powf(1. / 1.1064);
        let variance = (-(1. - information).log2() / 0.3073).powf(1. / 0.8935);
        let gap_db = match code.qc_matrix() {
            // A little below the standard codes' thresholds: box-plus minds LLRs that are too
            // large.
            Some(_) => 0.4 + 18. / (code.k().max(64) as f64).sqrt(),
            None if alone => CONVOLUTIONAL_GAP_DB,
            None => GAP_DB,
        };
        let mean = variance / 2. * 10f64.powf(gap_db / 10.);
        let noise = usual_noise(mean, rate, link.constellation().bits_per_symbol())
            * link.constellation().relative_spacing();
        Self { mean, lsb_per_nat: LSB_PER_NAT.into(), noise }
    }

    /// The root mean square of the LLRs, in LSB.
    pub fn rms_lsb(self) -> f64 {
        self.lsb_per_nat * (self.mean * (self.mean + 2.)).sqrt()
    }

    /// The median magnitude of the LLRs, in LSB, within a few percent.
    pub fn median_lsb(self) -> f64 {
        self.lsb_per_nat * (self.mean.powi(4) + (0.91 * self.mean).powi(2)).powf(0.25)
    }

    /// The noise variance that detectors work with when they compute true nats. A frame far above
    /// the threshold is taken for one a little above it, so that its metrics stay in range.
    pub fn working_noise(self, conditions: &Conditions) -> f64 {
        let margin = if conditions.doppler.is_some() { 16. } else { 4. };
        conditions.noise.max(self.noise / margin).max(0.012)
    }
}

/// The noise at the threshold for a named constellation, given the mean LLR there and the code's rate.
fn usual_noise(mean: f64, rate: f64, bits_per_symbol: usize) -> f64 {
    let bits = bits_per_symbol as f64;
    match bits_per_symbol {
        ..=2 => 2. / (mean * bits),
        // Dense constellations work about 2 dB from Shannon's limit.
        _ => 0.5 / (1.6 * ((rate * bits).exp2() - 1.)),
    }
}

/// The median of the finite, non-zero values among up to `PROBES` magnitudes spread over a frame.
///
/// Erasures, known bits and impulses do not move it, and it scales exactly with the frame.
pub(crate) fn typical_magnitude<T: Copy, const PROBES: usize>(
    frame: &[T],
    magnitude: impl Fn(&T) -> f32,
) -> Option<f32> {
    ranked_magnitude::<T, PROBES>(frame, 0.5, magnitude)
}

/// A quantile of the magnitudes that [`typical_magnitude`] looks at: the one with a `share` of
/// them, under 1, below it.
pub(crate) fn ranked_magnitude<T: Copy, const PROBES: usize>(
    frame: &[T],
    share: f32,
    magnitude: impl Fn(&T) -> f32,
) -> Option<f32> {
    // Probes spaced by the golden ratio fall in with no pattern of pilots or punctured bits.
    let spread =
        |i: u32| ((u64::from(i.wrapping_mul(0x9E37_79B9)) * frame.len() as u64) >> 32) as usize;
    // Fetched before any is tested, so that the cache misses overlap.
    let probes = std::array::from_fn::<T, PROBES, _>(|i| frame[spread(i as u32)]);
    let of = |values: &[T]| quantile::<PROBES>(share, values.iter().map(&magnitude));
    if frame.len() > PROBES { of(&probes).or_else(|| of(frame)) } else { of(frame) }
}

fn quantile<const MOST: usize>(share: f32, magnitudes: impl Iterator<Item = f32>) -> Option<f32> {
    // Positive floats sort as their bits do.
    let mut bits = [0; MOST];
    let mut count = 0;
    for (entry, magnitude) in bits.iter_mut().zip(magnitudes.filter(|value| value.is_normal())) {
        *entry = magnitude.to_bits();
        count += 1;
    }
    let rank = (count as f32 * share) as usize;
    (count > 0).then(|| f32::from_bits(*bits[..count].select_nth_unstable(rank).1))
}
