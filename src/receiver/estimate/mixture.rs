//! Gain and noise level by expectation-maximisation, for frames that use their points unevenly.
//!
//! A constant payload on QAM may send the inner or the outer points alone, so its power says little of the
//! gain. Here the points' probabilities are estimated too. Where the phase is unknown the points are the
//! constellation's rings, and the samples their magnitudes. Several gains may fit a frame that stays on one
//! point; its pilots decide, or the other points at its start and its end.

use crate::math::decay;
use crate::modem::Link;
use lanefec_kernels::MAX_POINTS;
use num_complex::Complex32;
use std::array::from_fn;

/// The samples that are taken at each end of a frame, in between, and among its pilots.
const ENDS: usize = 24;
const BETWEEN: usize = 336;
const PILOTS: usize = 64;
/// So many points or rings are fitted in arrays of this length, which take half the time of the longest.
const FEW_POINTS: usize = 16;
const ITERATIONS: usize = 6;
const SAME_RING: f32 = 1e-3;
/// The weight that the other rings start with, when one is tried.
const OFF_RING: f32 = 0.01;
/// The share of the samples that are expected to be impulses, and to belong to no point.
const OUTLIERS: f32 = 0.01;
/// The least noise, as a share of the power.
const QUIETEST: f32 = 1e-5;
/// Where fits are alike, the one with fewer points wins, and then the one on point 0. These are the nats a sample
/// that a nat of the points' entropy costs, and that a frame of zeros gains.
const PER_ENTROPY: f32 = 0.006;
const FOR_ZEROS: f32 = 0.02;

#[derive(Clone, Copy)]
pub(in crate::receiver) struct Fit {
    pub gain: f32,
    /// The variance of each real component, in the samples' unit.
    pub variance: f32,
    /// In nats a sample.
    pub likelihood: f32,
}

pub(in crate::receiver) struct Mixture {
    coherent: bool,
    /// The points or the rings, with point 0 or its ring first; any after those have no `shares`.
    re: [f32; MAX_POINTS],
    im: [f32; MAX_POINTS],
    shares: [f32; MAX_POINTS],
    /// The distinct sizes of the points, in the same order.
    rings: Vec<f32>,
    /// The symbols that are looked at, each with whether it is known to be point 0.
    positions: Vec<(usize, bool)>,
    taken: Vec<(Complex32, bool)>,
}

impl Mixture {
    pub fn new(link: &Link, coherent: bool) -> Self {
        let points = link.constellation().points();
        let size = |point: &Complex32| point.norm_sqr().sqrt();
        let mut rings: Vec<f32> = Vec::new();
        let (mut re, mut im, mut shares) = ([0.; MAX_POINTS], [0.; MAX_POINTS], [0.; MAX_POINTS]);
        for (label, point) in points.iter().enumerate() {
            let ring = rings.iter().position(|ring| (ring - size(point)).abs() < SAME_RING);
            let ring = ring.unwrap_or_else(|| {
                rings.push(size(point));
                rings.len() - 1
            });
            let (entry, centre) =
                if coherent { (label, *point) } else { (ring, size(point).into()) };
            (re[entry], im[entry]) = (centre.re, centre.im);
            shares[entry] += 1. / points.len() as f32;
        }
        let positions = positions(link);
        Self {
            coherent,
            re,
            im,
            shares,
            rings,
            taken: Vec::with_capacity(positions.len()),
            positions,
        }
    }

    /// The best fit to the samples, times `scale`, about `centre`. If a `usual` gain and variance are given they are tried
    /// too, and the pilots must be at point 0.
    pub fn fit(
        &mut self,
        samples: &[Complex32],
        scale: f32,
        centre: Complex32,
        usual: Option<[f32; 2]>,
    ) -> Option<Fit> {
        let power = self.take(samples, scale, centre, usual.is_some());
        let evenly = self.climb(usual.unwrap_or([power.sqrt(), 0.05 * power]), self.shares, power);
        let on_ring = |ring: &f32| {
            let is_on = |i: usize| {
                (Complex32::new(self.re[i], self.im[i]).norm_sqr().sqrt() - ring).abs() < SAME_RING
            };
            let weights = from_fn(|i| self.shares[i] * if is_on(i) { 1. } else { OFF_RING });
            self.climb([power.sqrt() / ring, 0.03 * power], weights, power)
        };
        let fits = self.rings.iter().map(on_ring).chain([evenly]).filter(|(fit, _)| {
            fit.gain > 1e-6 * power.sqrt() && (fit.variance / fit.gain.powi(2)).is_normal()
        });
        fits.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(fit, _)| fit)
    }

    /// The likelihood that is reached from even use of the points alone, which takes a quarter of the time.
    pub fn rough_likelihood(&mut self, samples: &[Complex32], centre: Complex32) -> f32 {
        let power = self.take(samples, 1., centre, false);
        self.climb([power.sqrt(), 0.05 * power], self.shares, power).0.likelihood
    }

    /// Picks the samples to fit, and returns their power.
    fn take(
        &mut self,
        samples: &[Complex32],
        scale: f32,
        centre: Complex32,
        with_pilots: bool,
    ) -> f32 {
        self.taken.clear();
        let wanted = self.positions.iter().filter(|(_, known)| with_pilots || !known);
        let taken = wanted.map(|&(position, known)| (samples[position] * scale - centre, known));
        self.taken.extend(taken.filter(|(sample, _)| sample.norm_sqr().is_normal()));
        if !self.coherent {
            self.taken.iter_mut().for_each(|(sample, _)| *sample = sample.norm_sqr().sqrt().into());
        }
        let count = self.taken.len() as f32;
        self.taken.iter().map(|(sample, _)| sample.norm_sqr()).sum::<f32>() / count
    }

    /// The fit that a start leads to, and its merit.
    fn climb(&self, start: [f32; 2], weights: [f32; MAX_POINTS], power: f32) -> (Fit, f32) {
        if self.shares[FEW_POINTS] == 0. {
            self.climb_over::<FEW_POINTS>(start, from_fn(|i| weights[i]), power)
        } else {
            self.climb_over(start, weights, power)
        }
    }

    fn climb_over<const N: usize>(
        &self,
        [gain, variance]: [f32; 2],
        mut weights: [f32; N],
        power: f32,
    ) -> (Fit, f32) {
        let mut fit = Fit { gain, variance, likelihood: 0. };
        for _ in 0..ITERATIONS {
            fit.variance = fit.variance.max(QUIETEST * power);
            fit = self.improve(fit, &mut weights, power);
        }
        let entropy = -pairwise_sum(weights.map(|weight| weight * libm::logf(weight.max(1e-9))));
        (fit, fit.likelihood - PER_ENTROPY * entropy + FOR_ZEROS * weights[0])
    }

    /// One round of expectation and maximisation. The likelihood is that of the fit before it.
    fn improve<const N: usize>(
        &self,
        Fit { gain, variance, .. }: Fit,
        weights: &mut [f32; N],
        power: f32,
    ) -> Fit {
        // Noise makes a magnitude larger on average.
        let bias = if self.coherent { 0. } else { variance / (gain * gain) };
        let re: [f32; N] = from_fn(|i| self.re[i]);
        let re = if self.coherent { re } else { re.map(|ring| (ring * ring + bias).sqrt()) };
        let relative = variance / (8. * power);
        let outlier = OUTLIERS * if self.coherent { relative } else { relative.sqrt() };
        let of_pilot: [f32; N] = from_fn(|point| if point == 0 { 1. } else { 0. });
        let [mut counts, mut along, mut squares] = [[0.; N]; 3];
        let mut likelihood = 0.;
        let mut product = 1f64;
        for (index, &(sample, known)) in self.taken.iter().enumerate() {
            let priors = if known { &of_pilot } else { &*weights };
            let distances: [f32; N] = from_fn(|i| {
                (sample.re - gain * re[i]).powi(2) + (sample.im - gain * self.im[i]).powi(2)
            });
            let odds: [f32; N] = from_fn(|i| priors[i] * decay(distances[i] * (0.5 / variance)));
            let total = pairwise_sum(odds) + outlier;
            for i in 0..N {
                let share = odds[i] * total.recip();
                counts[i] += share;
                along[i] += share * (sample.re * re[i] + sample.im * self.im[i]);
                squares[i] += share * distances[i];
            }
            product *= f64::from(total);
            if index % 8 == 7 || index + 1 == self.taken.len() {
                likelihood += libm::log(std::mem::replace(&mut product, 1.)) as f32;
            }
        }
        let count = self.taken.len() as f32;
        let pilots = self.taken.iter().filter(|(_, known)| *known).count() as f32;
        let energy =
            pairwise_sum::<N>(from_fn(|i| counts[i] * (re[i] * re[i] + self.im[i] * self.im[i])));
        let better = pairwise_sum(along) / energy;
        let left = pairwise_sum(squares) - (better - gain).powi(2) * energy;
        let dimensions = if self.coherent { 2. } else { 1. };
        *weights = from_fn(|i| {
            ((counts[i] - pilots * of_pilot[i]).max(0.) + 4. * self.shares[i])
                / (count - pilots + 4.)
        });
        Fit {
            gain: better,
            variance: (left / (dimensions * pairwise_sum(counts))).max(QUIETEST * power),
            likelihood: likelihood / count - dimensions / 2. * libm::logf(variance),
        }
    }
}

fn pairwise_sum<const N: usize>(mut values: [f32; N]) -> f32 {
    let mut half = N / 2;
    while half > 0 {
        (0..half).for_each(|i| values[i] += values[i + half]);
        half /= 2;
    }
    values[0]
}

/// The symbols to look at. A sync word is left out, since it need not be sent on the constellation.
fn positions(link: &Link) -> Vec<(usize, bool)> {
    let map = link.symbol_map();
    let data: Vec<usize> = map.runs.iter().flat_map(|run| run.in_frame.clone()).collect();
    let (head, rest) = data.split_at(ENDS.min(data.len()));
    let (between, tail) = rest.split_at(rest.len().saturating_sub(ENDS));
    // An odd stride meets every symbol of a repeated byte.
    let spread = |all: &[usize], most: usize| -> Vec<usize> {
        all.iter().copied().step_by(all.len().div_ceil(most) | 1).collect()
    };
    let pilots = if link.has_known_symbols() { &[] } else { &map.pilots[map.sync_len..] };
    let data = [head, &spread(between, BETWEEN), tail]
        .concat()
        .into_iter()
        .map(|position| (position, false));
    data.chain(spread(pilots, PILOTS).into_iter().map(|position| (position, true))).collect()
}
