//! The Fourier detector of Colavolpe, Barbieri and Caire, "A Bayesian Method for Iterative Joint
//! Detection and Decoding in the Presence of Phase Noise". A density is its harmonics from `-H` to
//! `H`; only those from 0 are kept, since the others are their conjugates.
//!
//! Truncation can make a density negative. The paper has no rule for that; here likelihoods have a
//! floor, harmonics a bound, and a recursion whose mean has all but vanished starts again.

use super::labels::{Labels, MAX_POINTS};
use crate::exchange::{Demodulate, Normalised};
use crate::math::{bessel_ratios, kaiser, ln_i0};
use crate::modem::Link;
use num_complex::Complex64;

const FLOOR: f64 = 1e-3;
const VANISHED: f64 = 1e-6;
const LARGEST: f64 = 4.;

pub(crate) struct Fourier {
    labels: Labels,
    least_variance: f64,
    /// The Kaiser window. It goes on each sample's likelihood only. On the densities it would act
    /// as more phase noise.
    pub(super) window: Vec<f64>,
    decay: Vec<f64>,
    ratios: Vec<f64>,
    /// For each symbol and label, the harmonics of the sample's likelihood.
    likelihoods: Vec<Complex64>,
    density: Vec<Complex64>,
    evidence: Vec<Complex64>,
    product: Vec<Complex64>,
    /// For each symbol, the density given those after it.
    backward: Vec<Complex64>,
}

impl Fourier {
    /// A detector that assumes a phase variance of at least `least_variance`.
    pub fn new(link: &Link, harmonics: usize, least_variance: f64) -> Self {
        let zeros = |count: usize| vec![Complex64::ZERO; count * (harmonics + 1)];
        Self {
            labels: Labels::new(link),
            least_variance,
            window: (0..=harmonics).map(|l| kaiser(l, harmonics)).collect(),
            decay: vec![0.; harmonics + 1],
            ratios: vec![0.; harmonics + 1],
            likelihoods: zeros(link.symbols_per_frame() * link.constellation().order()),
            density: zeros(1),
            evidence: zeros(1),
            product: zeros(1),
            backward: zeros(link.symbols_per_frame()),
        }
    }

    fn likelihood(&self, symbol: usize, label: usize) -> &[Complex64] {
        &self.likelihoods[(symbol * self.labels.points.len() + label) * self.window.len()..]
            [..self.window.len()]
    }

    fn restart(&mut self) {
        self.density.fill(Complex64::ZERO);
        self.density[0] = Complex64::ONE;
    }

    /// Multiplies the density by a symbol's evidence, and spreads it by one symbol's phase noise.
    fn advance(&mut self, symbol: usize, prior: &[f64]) {
        let probabilities = self.labels.probabilities(symbol, |bit| prior[bit]);
        for l in 0..self.evidence.len() {
            self.evidence[l] = (0..self.labels.choices(symbol))
                .map(|label| self.likelihood(symbol, label)[l] * probabilities[label])
                .sum();
        }
        convolve(&self.density, &self.evidence, &mut self.product);
        let sum = if self.product[0].re > VANISHED * self.evidence[0].re {
            &self.product
        } else {
            &self.evidence
        };
        for ((density, harmonic), decay) in self.density.iter_mut().zip(sum).zip(&self.decay) {
            let next = harmonic * decay / sum[0].re;
            *density =
                Complex64::new(next.re.clamp(-LARGEST, LARGEST), next.im.clamp(-LARGEST, LARGEST));
        }
    }
}

/// Convolution, cut back to the harmonics that the operands have.
fn convolve(a: &[Complex64], b: &[Complex64], out: &mut [Complex64]) {
    let at = |series: &[Complex64], l: isize| {
        if l < 0 { series[l.unsigned_abs()].conj() } else { series[l as usize] }
    };
    let top = out.len() as isize - 1;
    for (l, out) in (0..).zip(out) {
        *out = (l - top..=top).map(|m| at(a, m) * at(b, l - m)).sum();
    }
}

impl Demodulate for Fourier {
    fn start(&mut self, frame: &Normalised) {
        let noise = frame.conditions.noise;
        let variance = frame.conditions.phase_variance.max(self.least_variance);
        self.decay
            .iter_mut()
            .zip(0u32..)
            .for_each(|(decay, l)| *decay = (-variance * f64::from(l * l) / 2.).exp());
        let per_symbol = self.likelihoods.chunks_mut(self.labels.points.len() * self.window.len());
        for (sample, likelihoods) in frame.samples.iter().zip(per_symbol) {
            let log_mean = |point: &Complex64| {
                ln_i0((sample * point).norm() / noise) - point.norm_sqr() / (2. * noise)
            };
            let top = self.labels.points.iter().map(log_mean).fold(f64::NEG_INFINITY, f64::max);
            for (point, harmonics) in
                self.labels.points.iter().zip(likelihoods.chunks_mut(self.window.len()))
            {
                let (size, angle) = (sample * point.conj() / noise).to_polar();
                bessel_ratios(size, &mut self.ratios);
                let mean = (log_mean(point) - top).max(-100.).exp();
                for (l, harmonic) in harmonics.iter_mut().enumerate() {
                    *harmonic = Complex64::from_polar(
                        mean * self.window[l] * self.ratios[l],
                        -angle * l as f64,
                    );
                }
            }
        }
    }

    fn demodulate(&mut self, frame: &Normalised, prior: &[f64], intrinsic: &mut [f64]) {
        let width = self.window.len();
        self.restart();
        for k in (0..frame.samples.len()).rev() {
            self.backward[k * width..][..width].copy_from_slice(&self.density);
            self.advance(k, prior);
        }
        self.restart();
        for k in 0..frame.samples.len() {
            convolve(&self.density, &self.backward[k * width..][..width], &mut self.product);
            let mut integrals = [0.; MAX_POINTS];
            for (label, integral) in integrals[..self.labels.points.len()].iter_mut().enumerate() {
                let mut terms = self
                    .product
                    .iter()
                    .zip(self.likelihood(k, label))
                    .map(|(w, g)| (w * g.conj()).re);
                *integral = terms.next().unwrap_or(0.) + 2. * terms.sum::<f64>();
            }
            let floor = FLOOR * integrals.into_iter().fold(1e-200, f64::max);
            self.labels.demap(k, |label| integrals[label].max(floor).ln(), prior, intrinsic);
            self.advance(k, prior);
        }
    }
}
