//! Checks a decoded word against the samples, where the detector took part in the decisions.
//!
//! A detector that follows the decoder makes even noise look like a signal, so its LLRs cannot vouch for the word.
//! Here the word is modulated again, and its likelihood is set against that of random symbols. Among
//! `2^k` words, noise reaches `k ln 2 + x` nats with a probability of at most `exp(-x)`.

use super::seams::Seams;
use crate::channel::{Channel, Taps};
use crate::exchange::{Conditions, Observation, margin_share};
use crate::math::decay;
use crate::modem::Link;
use num_complex::{Complex32, Complex64};
use std::array::from_fn;
use std::f64::consts::{LN_2, TAU};

/// `x`, with an allowance for the few parameters that are fitted.
const MARGIN: f64 = 9.;
/// Through ISI, a word counts as at least this share of a random one.
const SPARSEST: f64 = 0.4;
/// The share that each predictor of the channel's gain keeps from one symbol to the next.
const KEPT: [f32; 4] = [0.4, 0.7, 0.88, 0.97];
/// The symbols on which they are compared.
const TRIAL: usize = 256;
/// The lag at which what is left of the frequency offset is measured.
const FREQUENCY_LAG: usize = 4;
/// The samples that are taken to have one level of noise, through ISI.
const BLOCK: usize = 32;
/// Samples are clipped to this many times the signal's amplitude.
const LOUDEST: f32 = 8.;

pub(super) struct Witness {
    link: Link,
    taps: Option<Taps>,
    /// So many erased symbols in a row leave bits to be guessed, if the decoder cannot tell that.
    least_gap: Option<usize>,
    /// A frame for each lane. As arrays, the memory is not touched until it is used.
    frames: Vec<[f32; 2]>,
    conditions: Vec<Conditions>,
    /// The frame that is being checked.
    samples: Vec<Complex32>,
    /// The symbols that the decisions stand for, with each pilot at point 0.
    symbols: Vec<Complex32>,
    /// Room for a number, and for the channel's gain, at each symbol.
    residuals: Vec<f32>,
    gains: Vec<Complex32>,
}

impl Witness {
    pub fn new(link: &Link, channel: &Channel, lanes: usize, least_gap: Option<usize>) -> Self {
        let symbols = link.symbols_per_frame();
        Self {
            link: link.clone(),
            taps: channel.taps().copied(),
            least_gap,
            frames: vec![[0.; 2]; lanes * symbols],
            conditions: vec![Conditions::CLEAN; lanes],
            samples: vec![Complex32::ZERO; symbols],
            symbols: vec![link.constellation().points()[0]; symbols],
            residuals: vec![0.; symbols],
            gains: vec![Complex32::ZERO; symbols],
        }
    }

    pub fn admit(&mut self, lane: usize, Observation { samples, conditions, .. }: Observation) {
        self.frames[lane * samples.len()..][..samples.len()]
            .copy_from_slice(bytemuck::cast_slice(samples));
        self.conditions[lane] = *conditions;
    }

    /// Brings a lane's frame to unit gain and no frequency offset, with zero for what is erased.
    fn normalise(&mut self, lane: usize) {
        let Conditions { gain, frequency, .. } = self.conditions[lane];
        let frame = &self.frames[lane * self.samples.len()..];
        for (out, &[re, im]) in self.samples.iter_mut().zip(frame) {
            let [re, im] = [re, im].map(|part| part * gain.recip() as f32);
            let clipped = Complex32::new(re.clamp(-LOUDEST, LOUDEST), im.clamp(-LOUDEST, LOUDEST));
            *out = if (re + im).is_finite() { clipped } else { Complex32::ZERO };
        }
        if frequency != 0. {
            let (step, mut correction) = (Complex64::cis(-TAU * frequency), Complex64::ONE);
            for sample in &mut self.samples {
                *sample *= Complex32::new(correction.re as f32, correction.im as f32);
                correction *= step;
            }
        }
    }

    /// Sets a codeword beside the frame in a lane, for the tests below.
    pub fn load(&mut self, lane: usize, codeword: &[u8]) {
        let constellation = self.link.constellation();
        for run in &self.link.symbol_map().runs {
            let bits = &codeword[run.in_codeword * constellation.bits_per_symbol()..];
            constellation.modulate(bits, &mut self.symbols[run.in_frame.clone()]);
        }
        self.normalise(lane);
    }

    pub fn sees_jump(&self, lane: usize, seams: &Seams) -> bool {
        seams.show_jump(&self.samples, &self.symbols, &self.conditions[lane])
    }

    pub fn sees_break(&self) -> bool {
        !super::breaks::is_unbroken(&self.samples, &self.symbols)
    }

    /// Whether the codeword does so for over half of the frame.
    pub fn stays_on_one_point(&self) -> bool {
        self.symbols.chunk_by(|a, b| a == b).any(|run| 2 * run.len() > self.symbols.len())
    }

    /// Whether the frame bears out the codeword, whose information may be given too.
    pub fn confirms(&mut self, info: Option<&[u8]>, codeword: &[u8]) -> bool {
        let evidence = match self.taps {
            Some(taps) => self.through_taps(&taps),
            None if self.has_gap() => return false,
            None => self.on_carrier(),
        };
        let any_word = self.link.code().info_bits() as f64 * LN_2;
        // Through taps that pass no DC, impulses look like a sparse word.
        let least = if self.taps.is_some() { SPARSEST * any_word } else { 0. };
        evidence
            > description_length(info.unwrap_or(codeword)).clamp(least, any_word)
                + MARGIN * f64::from(margin_share(codeword.len()))
    }

    fn has_gap(&self) -> bool {
        let mut gaps = self.samples.split(|&sample| sample != Complex32::ZERO);
        self.least_gap.is_some_and(|least| gaps.any(|gap| gap.len() >= least))
    }

    /// Predicts the channel's gain from the symbols before, and takes each symbol's probability under it.
    fn on_carrier(&mut self) -> f64 {
        let Self { samples, symbols, gains, residuals: ratios, .. } = self;
        let mut predictor = Predictor::best_for(samples, symbols);
        let mut error = 0.;
        for ((gain, &sample), &symbol) in gains.iter_mut().zip(&*samples).zip(&*symbols) {
            let expected = predictor.next(sample, symbol);
            // With no gain all points are alike, so an erased sample is no evidence.
            *gain = if sample == Complex32::ZERO { sample } else { expected };
            error += (sample - *gain * symbol).norm_sqr();
        }
        let precision = (samples.len() as f32 / error).min(1e4);
        let odds = |sample: &Complex32, expected: Complex32| {
            decay((sample - expected).norm_sqr() * precision)
        };
        let points = self.link.constellation().points();
        ratios.fill(0.);
        for point in points {
            for ((sum, sample), gain) in ratios.iter_mut().zip(&*samples).zip(&*gains) {
                *sum += odds(sample, gain * point);
            }
        }
        for (((ratio, sample), gain), symbol) in
            ratios.iter_mut().zip(&*samples).zip(&*gains).zip(&*symbols)
        {
            *ratio = odds(sample, gain * symbol) * points.len() as f32 / *ratio;
        }
        let runs = self.link.symbol_map().runs.iter();
        sum_of_logarithms(runs.flat_map(|run| &ratios[run.in_frame.clone()]).copied())
    }

    /// The lesser of two measures. The share of the power that the decisions explain is sound for Gaussian
    /// noise; each symbol's probability, given the others, for any noise where one tap dominates.
    fn through_taps(&mut self, taps: &Taps) -> f64 {
        let samples = &self.samples;
        let weights = || taps.values().iter().map(|tap| (tap / taps.norm()) as f32);
        let memory = taps.memory();
        let outputs = &mut self.residuals[..samples.len().saturating_sub(memory)];
        outputs.fill(0.);
        for (lag, weight) in weights().enumerate() {
            let inputs = self.symbols.iter().skip(memory - lag);
            outputs
                .iter_mut()
                .zip(inputs)
                .for_each(|(output, symbol)| *output += weight * symbol.re);
        }
        let received = || samples.iter().skip(memory).map(|sample| sample.re);
        let pairs =
            outputs.iter().zip(received()).map(|(&y, r)| [y * r, y * y, r * r].map(f64::from));
        let [cross, expected, power] =
            pairs.fold([0.; 3], |sums, terms| from_fn(|i| sums[i] + terms[i]));
        let gain = cross.max(0.) / expected.max(1e-9);
        let left = (power - gain * cross).max(1e-4 * power);
        let count = outputs.len() as f64;
        outputs
            .iter_mut()
            .zip(received())
            .for_each(|(output, sample)| *output = sample - gain as f32 * *output);
        let slope = (2. * gain * count / left) as f32;
        let weights: [f32; Taps::MOST] = from_fn(|lag| weights().nth(lag).unwrap_or(0.));
        let symbols = outputs.windows(memory + 1).zip(self.symbols.iter().skip(memory));
        let one_by_one = sum_of_logarithms(symbols.map(|(residuals, symbol)| {
            let matched: f32 =
                residuals.iter().zip(weights).map(|(residual, weight)| residual * weight).sum();
            let llr = slope * (gain as f32 + matched * symbol.re);
            let against = decay(llr.abs());
            2. * if llr < 0. { against } else { 1. } / (1. + against)
        }));
        let explained = explained_by_block(&samples[memory.min(samples.len())..], outputs);
        if explained < one_by_one { explained } else { one_by_one }
    }
}

/// The log-likelihood ratio of a fit that leaves these residuals. Each block has a noise level of its own, so that
/// a quiet stretch earns nothing for a loud one.
fn explained_by_block(samples: &[Complex32], residuals: &[f32]) -> f64 {
    let blocks = samples.chunks(BLOCK).zip(residuals.chunks(BLOCK)).map(|(samples, residuals)| {
        let power: f32 = samples.iter().map(|sample| sample.re * sample.re).sum();
        let left: f32 = residuals.iter().map(|residual| residual * residual).sum();
        let ratio = (power + 1e-4) / (left + 1e-4 * (power + 1.));
        samples.len() as f64 / 2. * libm::log(ratio.into())
    });
    blocks.sum()
}

/// A one-pole estimate of the channel's gain, from known symbols.
#[derive(Clone, Copy)]
struct Predictor {
    kept: f32,
    step: Complex32,
    sum: Complex32,
    energy: f32,
}

impl Predictor {
    /// The one that errs least on the first symbols.
    fn best_for(samples: &[Complex32], symbols: &[Complex32]) -> Self {
        let step = rotation(samples, symbols);
        let fresh =
            KEPT.map(|kept| Self { kept, step: step * kept, sum: Complex32::ZERO, energy: 1. });
        let (mut bank, mut errors) = (fresh, [0.; KEPT.len()]);
        for (index, (&sample, &symbol)) in samples.iter().zip(symbols).take(TRIAL).enumerate() {
            // The slow ones take a while to settle.
            let weight = if index < TRIAL / 8 { 0.1 } else { 1. };
            errors = from_fn(|i| {
                errors[i] + weight * (sample - bank[i].next(sample, symbol) * symbol).norm_sqr()
            });
        }
        fresh[(0..KEPT.len()).fold(0, |best, i| if errors[i] < errors[best] { i } else { best })]
    }

    /// The gain that was expected at this symbol, which is then taken in.
    fn next(&mut self, sample: Complex32, symbol: Complex32) -> Complex32 {
        let gain = self.sum * self.energy.recip();
        self.sum = (self.sum + sample * symbol.conj()) * self.step;
        self.energy = (self.energy + symbol.norm_sqr()) * self.kept;
        gain
    }
}

/// The phasor by which the carrier turns each symbol, or 1 if that is not clear.
fn rotation(samples: &[Complex32], symbols: &[Complex32]) -> Complex32 {
    let carrier = || samples.iter().zip(symbols).map(|(sample, symbol)| sample * symbol.conj());
    let turned: Complex32 =
        carrier().skip(FREQUENCY_LAG).zip(carrier()).map(|(a, b)| a * b.conj()).sum();
    let angle =
        if turned.re > 0. { libm::atan2f(turned.im, turned.re) / FREQUENCY_LAG as f32 } else { 0. };
    let (im, re) = libm::sincosf(angle);
    Complex32::new(re, im)
}

/// Each factor must be from 1e-30 to 1e30.
fn sum_of_logarithms(factors: impl Iterator<Item = f32>) -> f64 {
    let (mut sum, mut product) = (0., 1.);
    for factor in factors {
        product *= f64::from(factor);
        if !(1e-200..1e200).contains(&product) {
            sum += libm::log(std::mem::replace(&mut product, 1.));
        }
    }
    sum + libm::log(product)
}

/// The nats that it takes to name a word: fewer for one that is mostly zeros or mostly ones, since few are.
fn description_length(bits: &[u8]) -> f64 {
    let count = bits.len() as f64;
    let ones = bits.iter().map(|&bit| u32::from(bit)).sum::<u32>();
    let term = |part: f64| if part > 0. { part * libm::log(count / part) } else { 0. };
    term(ones.into()) + term(count - f64::from(ones)) + libm::log(count + 1.)
}
