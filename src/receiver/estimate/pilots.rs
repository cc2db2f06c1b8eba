//! Estimates the frequency offset, the phase noise and the Doppler rate from the pilots' autocorrelation.
//!
//! At a lag of `n` symbols it is `exp(j 2 pi frequency n - phase_variance n / 2)` for a carrier, and
//! `J0(2 pi doppler n)` for fading. The lag doubles until it has decayed enough to be measured, and
//! each lag refines the frequency. Offsets beyond half a cycle between two blocks of pilots alias.

use crate::exchange::Carrier;
use crate::modem::{Link, Period};
use lanefec_kernels::{Backend, statistics};
use num_complex::{Complex32, Complex64};
use std::f64::consts::TAU;

/// The correlation below which a longer lag tells less.
const DECAYED: f64 = 0.6;
/// An offset within this many standard errors of zero is taken as none.
const SIGNIFICANT: f64 = 2.;
/// The least phase variance reported, (1 degree)^2.
const LEAST_VARIANCE: f64 = 3e-4;
/// Where `J0` first stops falling.
const J0_MINIMUM: f64 = 3.83;

pub(super) struct PilotTrack {
    backend: Backend,
    first: usize,
    pilots_per_block: usize,
    period: usize,
    /// The size of a pilot.
    amplitude: f64,
    /// The mean of each block of pilots, at unit gain.
    means: Vec<Complex32>,
    /// The variance of the noise in each.
    noise: f64,
    /// Whether any is erased.
    has_gaps: bool,
}

impl PilotTrack {
    /// None unless the pilots repeat evenly.
    pub fn new(backend: Backend, link: &Link) -> Option<Self> {
        let Period { first, blocks, pilots: pilots_per_block, symbols: period } =
            link.symbol_map().period?;
        let means = vec![Complex32::ZERO; blocks];
        Some(Self {
            backend,
            first,
            pilots_per_block,
            period,
            amplitude: link.constellation().exact_points()[0].norm(),
            means,
            noise: 0.,
            has_gaps: false,
        })
    }

    pub fn load(&mut self, samples: &[Complex32], gain: f64, noise: f64) {
        let count = self.pilots_per_block;
        self.noise = 2. * noise / (count as f64 * self.amplitude.powi(2));
        let scale = (gain * self.amplitude * count as f64).recip() as f32;
        let impulse = (30. * (1. + self.noise)) as f32;
        self.has_gaps = false;
        for (mean, block) in self.means.iter_mut().zip(samples[self.first..].chunks(self.period)) {
            let found = block[..count].iter().sum::<Complex32>() * scale;
            *mean = if found.norm_sqr() < impulse { found } else { Complex32::ZERO };
            self.has_gaps |= *mean == Complex32::ZERO;
        }
    }

    pub fn carrier(&self) -> Carrier {
        // All three are per block, and the angles in radians.
        let mut decay = 0.;
        let mut increment = 0.;
        let mut increment_error = f64::INFINITY;
        for lag in self.lags() {
            let (correlation, error) = self.correlation(lag);
            let size = correlation.norm_sqr().sqrt();
            let lag = lag as f64;
            // Erring towards more phase noise, which costs less than erring towards too little.
            decay = -(size.clamp(0.05, 1.) * (1. - error.min(0.3))).ln() / lag;
            if error / (size * lag) < increment_error {
                increment += (correlation * Complex64::cis(-increment * lag)).arg() / lag;
                increment_error = error / (size * lag);
            }
            if size < DECAYED {
                break;
            }
        }
        let period = self.period as f64;
        Carrier {
            phase_variance: (2. * decay / period).max(LEAST_VARIANCE),
            frequency: if increment.abs() > SIGNIFICANT * increment_error {
                increment / (TAU * period)
            } else {
                0.
            },
        }
    }

    pub fn doppler(&self) -> f64 {
        let mut lag = 1;
        let mut found = 1.;
        for next in self.lags() {
            let (correlation, error) = self.correlation(next);
            (lag, found) = (next, correlation.re.min(1.) - (error / 2.).min(0.15));
            if correlation.re < DECAYED + 0.15 {
                break;
            }
        }
        let bisect = |(low, high): (f64, f64), _| {
            let middle = (low + high) / 2.;
            if libm::j0(middle) > found { (middle, high) } else { (low, middle) }
        };
        (0..10).fold((0., J0_MINIMUM), bisect).1 / (TAU * (lag * self.period) as f64)
    }

    fn lags(&self) -> impl Iterator<Item = usize> {
        let blocks = self.means.len();
        (0..)
            .map(|power| 1 << power)
            .take_while(move |&lag| lag < blocks && (lag == 1 || 4 * lag <= blocks))
    }

    /// The pairs of blocks so far apart of which neither is erased, or else 1.
    fn pairs(&self, lag: usize) -> usize {
        if !self.has_gaps {
            return self.means.len() - lag;
        }
        let pairs = self.means.iter().zip(&self.means[lag..]);
        pairs.filter(|(a, b)| **a != Complex32::ZERO && **b != Complex32::ZERO).count().max(1)
    }

    /// The autocorrelation, and the standard error of each of its parts.
    fn correlation(&self, lag: usize) -> (Complex64, f64) {
        let means = bytemuck::cast_slice(&self.means);
        let [re, im] =
            statistics::correlation(self.backend, &means[lag..], &means[..means.len() - lag]);
        let pairs = self.pairs(lag);
        let correlation = Complex64::new(re.into(), im.into()) / pairs as f64;
        let wander = (1. - correlation.norm_sqr()).max(0.) * lag as f64;
        (correlation, ((self.noise * (2. + self.noise) + wander) / (2. * pairs as f64)).sqrt())
    }
}
