//! Frequency offset and phase-noise strength from the autocorrelation of the pilots.
//!
//! At a lag of `n` symbols it is `exp(j 2 pi frequency n - phase_variance n / 2)`. The lag doubles
//! until the modulus has decayed enough to be measured, and each lag refines the frequency. Offsets
//! beyond half a cycle between two blocks of pilots alias.

use crate::modem::Layout;
use lanefec_kernels::{Backend, statistics};
use num_complex::{Complex32, Complex64};
use std::f64::consts::TAU;

/// The correlation below which a longer lag tells less.
const DECAYED: f64 = 0.6;
/// An offset within this many standard errors of zero is taken as none.
const SIGNIFICANT: f64 = 2.;
/// The least phase variance reported, (1 degree)^2.
const LEAST_VARIANCE: f64 = 3e-4;

pub(super) struct Carrier {
    pub phase_variance: f64,
    pub frequency: f64,
}

pub(super) struct PilotTrack {
    backend: Backend,
    layout: Layout,
    /// The mean of each block of pilots, at unit gain.
    means: Vec<Complex32>,
}

impl PilotTrack {
    pub fn new(backend: Backend, layout: Layout) -> Self {
        Self { backend, layout, means: vec![Complex32::ZERO; layout.block_count()] }
    }

    pub fn follow(&mut self, samples: &[Complex32], gain: f64, noise: f64) -> Carrier {
        self.average_blocks(samples, gain, noise);
        let block_noise = 2. * noise / self.layout.pilots_per_block as f64;
        // All three are per block, and the angles in radians.
        let (mut decay, mut turn, mut turn_error) = (0., 0., f64::INFINITY);
        let lags = (0..).map(|power| 1 << power).take_while(|&lag| lag < self.means.len());
        for lag in lags.take_while(|&lag| lag == 1 || 4 * lag <= self.means.len()) {
            let (correlation, pairs, lag) =
                (self.correlation(lag), (self.means.len() - lag) as f64, lag as f64);
            let size = correlation.norm_sqr().sqrt();
            let wander = (1. - size * size).max(0.) * lag;
            let error = ((block_noise * (2. + block_noise) + wander) / (2. * pairs)).sqrt();
            // Erring towards more phase noise, which costs less than erring towards too little.
            decay = -(size.clamp(0.05, 1.) * (1. - error.min(0.3))).ln() / lag;
            if error / (size * lag) < turn_error {
                turn += (correlation * Complex64::cis(-turn * lag)).arg() / lag;
                turn_error = error / (size * lag);
            }
            if size < DECAYED {
                break;
            }
        }
        let period = self.layout.period() as f64;
        Carrier {
            phase_variance: (2. * decay / period).max(LEAST_VARIANCE),
            frequency: if turn.abs() > SIGNIFICANT * turn_error {
                turn / (TAU * period)
            } else {
                0.
            },
        }
    }

    fn average_blocks(&mut self, samples: &[Complex32], gain: f64, noise: f64) {
        let count = self.layout.pilots_per_block;
        let (scale, impulse) =
            ((gain * count as f64).recip() as f32, (30. * (1. + 2. * noise)) as f32);
        for (mean, block) in self.means.iter_mut().zip(samples.chunks(self.layout.period())) {
            let found = block[..count].iter().sum::<Complex32>() * scale;
            *mean = if found.norm_sqr() < impulse { found } else { Complex32::ZERO };
        }
    }

    fn correlation(&self, lag: usize) -> Complex64 {
        let means = bytemuck::cast_slice(&self.means);
        let pairs = means.len() - lag;
        let [re, im] = statistics::correlation(self.backend, &means[lag..], &means[..pairs]);
        Complex64::new(re.into(), im.into()) / pairs as f64
    }
}
