//! The Tikhonov detector of Colavolpe, Barbieri and Caire, "Algorithms for Iterative Decoding in the
//! Presence of Strong Phase Noise".
//!
//! The phase's density is `exp(Re(z exp(-j phase)))` for one complex `z`. Evidence adds to `z`, and
//! a step of the walk shrinks it.

use super::bessel::ln_i0;
use super::labels::Labels;
use crate::Link;
use crate::exchange::{Demodulate, Normalised};
use num_complex::Complex64;

pub(crate) struct Tikhonov {
    labels: Labels,
    /// The share of a bit's last intrinsic LLR that joins its prior in the symbol's mean. Theory
    /// wants none, but min-sum's early messages mislead the detector in strong phase noise.
    echo: f64,
    evidence: Vec<Complex64>,
    backward: Vec<Complex64>,
}

impl Tikhonov {
    pub fn new(link: &Link, echo: f64) -> Self {
        let zeros = vec![Complex64::ZERO; link.symbols_per_frame()];
        Self { labels: Labels::new(link), echo, evidence: zeros.clone(), backward: zeros }
    }
}

/// A density after one step of the walk.
fn diffuse(z: Complex64, phase_variance: f64) -> Complex64 {
    z / (1. + phase_variance * z.norm_sqr().sqrt())
}

impl Demodulate for Tikhonov {
    fn demodulate(&mut self, frame: &Normalised, prior: &[f64], intrinsic: &mut [f64]) {
        let (noise, phase_variance) = (frame.conditions.noise, frame.conditions.phase_variance);
        let mut backward = Complex64::ZERO;
        for (k, sample) in frame.samples.iter().enumerate().rev() {
            let belief =
                self.labels.probabilities(k, |bit| prior[bit] + self.echo * intrinsic[bit]);
            let (mean, energy) = self.labels.moments(&belief);
            self.evidence[k] =
                2. * sample * mean.conj() / (2. * noise + (energy - mean.norm_sqr()).max(0.));
            self.backward[k] = backward;
            backward = diffuse(backward + self.evidence[k], phase_variance);
        }
        let mut forward = Complex64::ZERO;
        for (k, sample) in frame.samples.iter().enumerate() {
            let likelihood = |label: usize| {
                let point = self.labels.points[label];
                let phase = forward + self.backward[k] + sample * point.conj() / noise;
                ln_i0(phase.norm_sqr().sqrt()) - point.norm_sqr() / (2. * noise)
            };
            self.labels.demap(k, likelihood, prior, intrinsic);
            forward = diffuse(forward + self.evidence[k], phase_variance);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exchange::Conditions;
    use crate::{ChannelSimulator, Code, Modulation};
    use std::f64::consts::TAU;

    /// `ln p(samples | symbols)`, by summing over a fine grid of phase paths.
    fn integrate(frame: &Normalised, symbols: &[num_complex::Complex32]) -> f64 {
        const GRID: usize = 180;
        let angle = |i: usize| TAU * i as f64 / GRID as f64;
        let spread = |i: usize| {
            angle(i.min(GRID - i)).powi(2) / (2. * frame.conditions.phase_variance + 1e-300)
        };
        let step: Vec<f64> = (0..GRID).map(|i| (-spread(i)).exp()).collect();
        let mut density = vec![1.; GRID];
        for (sample, symbol) in frame.samples.iter().zip(symbols) {
            let product = sample * Complex64::new(symbol.re.into(), -f64::from(symbol.im))
                / frame.conditions.noise;
            let walked = |to: usize| {
                (0..GRID).map(|from| density[from] * step[(GRID + to - from) % GRID]).sum::<f64>()
            };
            density = (0..GRID)
                .map(|i| walked(i) * (product * Complex64::cis(-angle(i))).re.exp())
                .collect();
        }
        density.iter().sum::<f64>().ln()
    }

    /// With every other bit known the true density is Tikhonov for a constant phase, and nearly so
    /// for a walking one.
    #[test]
    fn equals_integration_over_the_phase() {
        for (modulation, degrees, bound) in [
            (Modulation::Bpsk, 0f64, 1e-5),
            (Modulation::Qpsk, 0., 1e-5),
            (Modulation::Bpsk, 12., 0.15),
            (Modulation::Qpsk, 6., 0.1),
        ] {
            let code = Code::from_checks(12, &[[10, 11]]).unwrap();
            let link = Link::new(code)
                .with_modulation(modulation)
                .with_pilots("1:4".parse().unwrap())
                .unwrap();
            let bits = link.code().encode(&[1, 0, 0, 1, 1, 1, 0, 1, 0, 0, 1]).unwrap();
            let modulate = |bits: &[u8]| {
                let mut symbols = vec![Default::default(); link.symbols_per_frame()];
                link.mapper().map(bits, &mut symbols);
                symbols
            };
            let mut samples = modulate(&bits);
            let channel = format!("wiener:deg={degrees}").parse().unwrap();
            ChannelSimulator::new(&channel, 0., 5).unwrap().apply(&mut samples);
            let mut frame = Normalised::new(&link);
            let phase_variance = degrees.to_radians().powi(2);
            frame.load(
                &samples,
                &Conditions { gain: 1., noise: 0.5, phase_variance, frequency: 0. },
            );

            let prior: Vec<f64> = bits.iter().map(|&bit| 80. - 160. * f64::from(bit)).collect();
            let mut llrs = vec![0.; 12];
            Tikhonov::new(&link, 0.).demodulate(&frame, &prior, &mut llrs);
            for (index, llr) in llrs.iter().enumerate() {
                let [zero, one] = [0, 1].map(|value| {
                    let mut bits = bits.clone();
                    bits[index] = value;
                    integrate(&frame, &modulate(&bits))
                });
                assert!(
                    (llr - (zero - one)).abs() < bound,
                    "{degrees} degrees: {llr} against {}",
                    zero - one
                );
            }
        }
    }
}
