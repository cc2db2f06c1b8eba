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
/// Random symbols other than BPSK's have less of their power on one line.
const CIRCULAR: f32 = 0.3;
/// The standard errors from which a skew counts.
const ERRORS: f32 = 2.5;
/// The nats a sample by which an offset must explain a dense constellation better than none does.
const CLEARLY_BETTER: f32 = 0.03;
/// The same for a rough fit.
const PLAINLY_BETTER: f32 = 0.15;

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
        self.gather_data(samples, span.clone(), pilots);
        let noise = self.erase_runs();
        let (mean, variance, count) = mean_and_variance(&self.data);
        let found = count >= BLOCK as f32 / 2.
            && is_significant(mean.norm_sqr(), variance, count as usize, 0.)
            && self.leaves_random_symbols(mean, noise, is_real)
            && (span.len() < samples.len() || self.fits_better(samples, mean));
        found.then_some(mean)
    }

    fn fits_better(&mut self, frame: &[Complex32], offset: Complex32) -> bool {
        let Some(mixture) = &mut self.mixture else { return true };
        if mixture.rough_likelihood(frame, offset)
            > mixture.rough_likelihood(frame, Complex32::ZERO) + PLAINLY_BETTER
        {
            return true;
        }
        let mut fit = |centre| mixture.fit(frame, 1., centre, None).map(|fit| fit.likelihood);
        fit(offset) > fit(Complex32::ZERO).map(|without| without + CLEARLY_BETTER)
    }

    fn gather_data(&mut self, samples: &[Complex32], span: Range<usize>, pilots: &[usize]) {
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
    }

    /// Returns the power of the noise, if there are enough runs to measure it on.
    fn erase_runs(&mut self) -> Option<f32> {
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
        let rest = Residual::of(&self.data, mean, self.kurtosis, is_real);
        let signal = self.signal_share(&rest, noise);
        let error = rest.count.sqrt().recip();
        // Unevenly used points around zero lean away from their mean, by twice its size times their variance.
        let expected_skew = 2. * mean.norm_sqr().sqrt() * signal * rest.along;
        let skew_error = ERRORS * rest.power * rest.power.sqrt() * error;
        let leans = -rest.skew > skew_error.max(expected_skew / 4.).min(expected_skew / 2.);
        // What a wandering carrier leaves is all repetition.
        let wander = (1..=3).map(|lag| correlation(&self.data, mean, lag).0.re).sum::<f32>() / 3.;
        let repeats = wander > (signal / 6. + 1.5 * error).min(signal / 2.5)
            || is_coloured(&self.data, mean, signal / 4.);
        signal > WEAKEST && !leans && !repeats && (self.is_bpsk || rest.on_line < CIRCULAR)
    }

    /// The signal's share of what is left, by whichever measure shows it clearly; or else zero.
    fn signal_share(&self, rest: &Residual, noise: Option<f32>) -> f32 {
        let SignalShare { squared, error } = rest.share;
        let by_kurtosis = (squared > 3.3 * error).then(|| squared.min(1.).sqrt());
        let by_line =
            (self.is_bpsk && rest.on_line > 4. / rest.count.sqrt()).then_some(rest.on_line);
        // Points of unequal energy show less in the kurtosis, so there a hint of it is enough.
        let is_hinted = self.kurtosis > 1.1 && squared > 1.5 * error;
        let by_runs = noise
            .map(|noise| 1. - noise / rest.power)
            .filter(|&share| is_hinted && share > 1. - LIVELY);
        [by_kurtosis, by_line, by_runs].into_iter().flatten().fold(0., f32::max)
    }
}

/// The moments of samples about their mean.
struct Residual {
    count: f32,
    power: f32,
    /// The variance and the third moment in the mean's direction.
    along: f32,
    skew: f32,
    /// The share of the power that lies on one line, as BPSK's does.
    on_line: f32,
    share: SignalShare,
}

impl Residual {
    fn of(samples: &[Complex32], mean: Complex32, kurtosis: f32, is_real: bool) -> Self {
        let towards = mean.conj() / mean.norm_sqr().sqrt();
        let ([second, fourth, along, skew, re, im], count) = sum(samples, |sample| {
            let rest = (sample - mean) * towards;
            let (power, square) = (rest.norm_sqr(), rest * rest);
            [power, power * power, rest.re * rest.re, rest.re * power, square.re, square.im]
        });
        Self {
            count,
            power: second / count,
            along: along / count,
            skew: skew / count,
            on_line: if is_real { 0. } else { Complex32::new(re, im).norm_sqr().sqrt() / second },
            share: SignalShare::new([second, fourth], count, kurtosis, is_real),
        }
    }
}

/// With the number of samples that are not erased.
fn mean_and_variance(samples: &[Complex32]) -> (Complex32, f32, f32) {
    let ([re, im], count) = sum(samples, |sample| [sample.re, sample.im]);
    let mean = Complex32::new(re, im) / count;
    let ([power], _) = sum(samples, |sample| [(sample - mean).norm_sqr()]);
    (mean, power / count, count)
}

/// Zero for a block that is mostly erased.
fn variance(block: &[Complex32]) -> f32 {
    let (_, variance, count) = mean_and_variance(block);
    if count < BLOCK as f32 / 2. { 0. } else { variance }
}
