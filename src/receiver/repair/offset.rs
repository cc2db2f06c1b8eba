//! Estimates a DC offset, and tells it from the mean that a constant payload gives.
//!
//! The mean is taken only over the stretches that vary as data do. It counts as an offset only if what is left
//! looks like random symbols: a signal above the noise, with no skew and no repetition. So a frame of zeros,
//! which is a bare carrier, is left alone.

use super::sums::{ERASED, SignalShare, is_coloured, sum};
use crate::receiver::estimate::Mixture;
use num_complex::Complex32;

/// The samples that are taken or left out together.
const BLOCK: usize = 64;
/// A block that varies less than this share of the one that varies most may be a run of equal symbols.
const LIVELY: f32 = 0.45;
/// An offset below this share of the power does no harm.
const HARMLESS: f32 = 0.001;
/// A mean counts from this many times its variance.
const SIGNIFICANT: f32 = 14.;
/// No code works where the signal has less than this share of the power.
const WEAKEST: f32 = 0.15;
/// The nats a sample by which an offset must explain a dense constellation better than none does.
const CLEARLY_BETTER: f32 = 0.03;

/// Whether a mean of `count` samples is more than random data and a `known_share` of pilots give.
pub(super) fn is_significant(mean_power: f32, power: f32, count: usize, known_share: f32) -> bool {
    mean_power.sqrt() > power.sqrt() * ((SIGNIFICANT / count as f32).max(HARMLESS).sqrt() + known_share)
}

pub(super) struct OffsetMeter {
    kurtosis: f32,
    is_bpsk: bool,
    /// For a constellation of which one part can look like another, shifted.
    mixture: Option<Mixture>,
    /// The frame with its pilots and its runs of equal symbols erased.
    data: Vec<Complex32>,
    variances: Vec<f32>,
}

impl OffsetMeter {
    pub fn new(kurtosis: f32, is_bpsk: bool, mixture: Option<Mixture>, len: usize) -> Self {
        let variances = Vec::with_capacity(len.div_ceil(BLOCK));
        Self { kurtosis, is_bpsk, mixture, data: Vec::with_capacity(len), variances }
    }

    pub fn measure(&mut self, samples: &[Complex32], pilots: &[usize], is_real: bool) -> Option<Complex32> {
        self.keep_data(samples, pilots);
        let ([re, im], count) = sum(&self.data, |sample| [sample.re, sample.im]);
        let mean = Complex32::new(re, im) / count;
        let ([power], _) = sum(&self.data, |sample| [(sample - mean).norm_sqr()]);
        let found = count >= BLOCK as f32 / 2.
            && is_significant(mean.norm_sqr(), power / count, count as usize, 0.)
            && self.leaves_random_symbols(mean, is_real)
            && self.mixture.as_mut().is_none_or(|mixture| {
                let mut fit = |centre| mixture.fit(samples, 1., centre, None).map(|fit| fit.likelihood);
                fit(mean) > fit(Complex32::ZERO).map(|without| without + CLEARLY_BETTER)
            });
        found.then_some(mean)
    }

    fn keep_data(&mut self, samples: &[Complex32], pilots: &[usize]) {
        self.data.clear();
        self.data.extend_from_slice(samples);
        pilots.iter().for_each(|&pilot| self.data[pilot] = ERASED);
        self.variances.clear();
        self.variances.extend(self.data.chunks(BLOCK).map(variance));
        let least = LIVELY * self.variances.iter().copied().fold(0., f32::max);
        for (block, &variance) in self.data.chunks_mut(BLOCK).zip(&self.variances) {
            if variance < least {
                block.fill(ERASED);
            }
        }
    }

    fn leaves_random_symbols(&self, mean: Complex32, is_real: bool) -> bool {
        let size = mean.norm_sqr().sqrt();
        let towards = mean.conj() / size;
        let ([second, fourth, along, skew, re, im], count) = sum(&self.data, |sample| {
            let rest = (sample - mean) * towards;
            let (power, square) = (rest.norm_sqr(), rest * rest);
            [power, power * power, rest.re * rest.re, rest.re * power, square.re, square.im]
        });
        let share = SignalShare::new([second, fourth], count, self.kurtosis, is_real);
        // Symbols on one line show there, even where the kurtosis is too noisy to show them.
        let on_line = if is_real { 0. } else { Complex32::new(re, im).norm_sqr().sqrt() / second };
        let by_kurtosis = if share.squared > 3.3 * share.error { share.squared.min(1.).sqrt() } else { 0. };
        let by_line = if self.is_bpsk && on_line > 4. / count.sqrt() { on_line } else { 0. };
        let signal = by_kurtosis.max(by_line);
        // Unevenly used points around zero lean away from their mean, by twice its size times their variance.
        let error = 2.5 * (second / count).powi(3).sqrt() * count.sqrt();
        let leans = -skew > (size * signal * along).min(2. * error).max(error);
        // What a wandering carrier leaves is all repetition.
        let repeats = is_coloured(&self.data, mean, signal / 4., 2.5);
        signal > WEAKEST && !leans && !repeats && (self.is_bpsk || on_line < 0.3)
    }
}

/// Zero for a block that is mostly erased.
fn variance(block: &[Complex32]) -> f32 {
    let ([re, im], count) = sum(block, |sample| [sample.re, sample.im]);
    let mean = Complex32::new(re, im) / count;
    let ([power], _) = sum(block, |sample| [(sample - mean).norm_sqr()]);
    if count < BLOCK as f32 / 2. { 0. } else { power / count }
}
