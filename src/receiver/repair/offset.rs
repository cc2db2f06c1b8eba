//! Estimates a DC offset, and tells it from the mean that a constant payload gives.
//!
//! The mean is taken only over the stretches that vary as data do. It counts as an offset only if what is left
//! looks like random symbols: a signal above the noise, with no skew and no repetition. So a frame of zeros,
//! which is a bare carrier, is left alone.

use super::sums::{ERASED, SignalShare, correlation, is_coloured, sum};
use crate::receiver::estimate::Mixture;
use num_complex::Complex32;
use std::ops::Range;

/// The samples that are taken or left out together.
const BLOCK: usize = 64;
/// Of a longer frame, only so many samples are looked at, in pieces from all over it.
const MOST_SAMPLES: usize = 8192;
const PIECE: usize = 4 * BLOCK;
/// A block that varies less than this share of the one that varies most may be a run of equal symbols.
const LIVELY: f32 = 0.4;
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
    mean_power.sqrt()
        > power.sqrt() * ((SIGNIFICANT / count as f32).max(HARMLESS).sqrt() + known_share)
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
        let len = len.min(MOST_SAMPLES + PIECE);
        let variances = Vec::with_capacity(len.div_ceil(BLOCK));
        Self { kurtosis, is_bpsk, mixture, data: Vec::with_capacity(len), variances }
    }

    /// The offset within a span of a frame.
    pub fn measure(
        &mut self,
        samples: &[Complex32],
        span: Range<usize>,
        pilots: &[usize],
        is_real: bool,
    ) -> Option<Complex32> {
        let noise = self.keep_data(samples, span.clone(), pilots);
        let ([re, im], count) = sum(&self.data, |sample| [sample.re, sample.im]);
        let mean = Complex32::new(re, im) / count;
        let ([power], _) = sum(&self.data, |sample| [(sample - mean).norm_sqr()]);
        let found = count >= BLOCK as f32 / 2.
            && is_significant(mean.norm_sqr(), power / count, count as usize, 0.)
            && self.leaves_random_symbols(mean, noise, is_real)
            && self.mixture.as_mut().filter(|_| span.len() == samples.len()).is_none_or(
                |mixture| {
                    let mut fit =
                        |centre| mixture.fit(samples, 1., centre, None).map(|fit| fit.likelihood);
                    fit(mean) > fit(Complex32::ZERO).map(|without| without + CLEARLY_BETTER)
                },
            );
        found.then_some(mean)
    }

    /// Returns the power of the noise, if there are runs to measure it on.
    fn keep_data(
        &mut self,
        samples: &[Complex32],
        span: Range<usize>,
        pilots: &[usize],
    ) -> Option<f32> {
        self.data.clear();
        let stride = PIECE * span.len().div_ceil(MOST_SAMPLES).max(1);
        for start in span.clone().step_by(stride) {
            let end = span.end.min(start + PIECE);
            let kept = self.data.len();
            self.data.extend_from_slice(&samples[start..end]);
            let pilots = pilots[pilots.partition_point(|&pilot| pilot < start)..].iter();
            pilots
                .take_while(|&&pilot| pilot < end)
                .for_each(|pilot| self.data[kept + pilot - start] = ERASED);
        }
        self.variances.clear();
        self.variances.extend(self.data.chunks(BLOCK).map(variance));
        let most = self.variances.iter().copied().fold(0., f32::max);
        let is_quiet = |variance: &f32| *variance < LIVELY * most;
        // A block beside a run holds part of it.
        let near_run = |index: usize| {
            let around =
                &self.variances[index.saturating_sub(1)..self.variances.len().min(index + 2)];
            around.iter().any(|variance| *variance > 0. && is_quiet(variance))
        };
        let any_clear =
            (0..self.variances.len()).any(|index| self.variances[index] > 0. && !near_run(index));
        for (index, block) in self.data.chunks_mut(BLOCK).enumerate() {
            if is_quiet(&self.variances[index]) || any_clear && near_run(index) {
                block.fill(ERASED);
            }
        }
        let quiet =
            || self.variances.iter().filter(|variance| **variance > 0. && is_quiet(variance));
        let runs = quiet().count();
        (8 * runs > self.variances.len() && runs > 1).then(|| quiet().sum::<f32>() / runs as f32)
    }

    fn leaves_random_symbols(&self, mean: Complex32, noise: Option<f32>, is_real: bool) -> bool {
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
        let by_kurtosis =
            if share.squared > 3.3 * share.error { share.squared.min(1.).sqrt() } else { 0. };
        let by_line = if self.is_bpsk && on_line > 4. / count.sqrt() { on_line } else { 0. };
        // Points of unequal energy show less in the kurtosis.
        let by_runs = noise
            .map(|noise| 1. - noise * count / second)
            .filter(|&found| {
                found > 1. - LIVELY && self.kurtosis > 1.1 && share.squared > 1.5 * share.error
            })
            .unwrap_or(0.);
        let signal = by_kurtosis.max(by_line).max(by_runs);
        // Unevenly used points around zero lean away from their mean, by twice its size times their variance.
        let error = 2.5 * (second / count).powi(3).sqrt() * count.sqrt();
        let leans = -skew > error.max(size * signal * along / 2.).min(size * signal * along);
        // What a wandering carrier leaves is all repetition.
        let wander = (1..=3).map(|lag| correlation(&self.data, mean, lag).0.re).sum::<f32>() / 3.;
        let repeats = wander > (signal / 6. + 1.5 / count.sqrt()).min(signal / 2.5)
            || is_coloured(&self.data, mean, signal / 4.);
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
