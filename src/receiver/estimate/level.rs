//! The M2M4 estimator: gain and noise level from the second and fourth moments, which need neither pilots
//! nor the phase.
//!
//! A symbol of constant modulus has the least kurtosis and Gaussian noise the most, so the samples'
//! kurtosis gives the signal's *share* of their power. A fading signal is itself Gaussian, but its
//! power, unlike the noise's, is alike in neighbouring samples; their product takes the fading out.

use super::KnownChannel;
use super::isi::{IsiMeter, PowerSplit};
use crate::channel::Channel;
use crate::exchange::{OperatingPoint, typical_magnitude};
use crate::modem::{Link, Modulation};
use lanefec_kernels::Backend;
use lanefec_kernels::statistics::{self, MomentGate, Moments, Part};
use num_complex::Complex32;

/// Samples looked at to find the frame's order of magnitude.
const PROBES: usize = 31;
/// A power this many times the typical one is an impulse, and left out.
const IMPULSE: f32 = 100.;
/// Shares outside this range, -20 to 60 dB, cannot be measured.
const SHARES: (f64, f64) = (0.01, 0.999_999);

pub(super) struct Level {
    pub gain: f64,
    pub noise: f64,
    pub esn0_db: Option<f32>,
}

/// The real or complex values whose moments are taken.
#[derive(Clone, Copy, PartialEq)]
enum View {
    /// BPSK with a known phase: the imaginary parts may hold noise, or nothing.
    RealParts,
    /// QPSK with a known phase.
    Components,
    Complex,
}

pub(super) struct LevelMeter {
    backend: Backend,
    view: View,
    told: KnownChannel,
    /// The noise at which the code only just works.
    nominal_noise: f64,
    fades: bool,
    /// The mean energy of a frame's symbols, and their kurtosis.
    energy: f64,
    kurtosis: f64,
    isi: Option<IsiMeter>,
}

impl LevelMeter {
    pub fn new(backend: Backend, link: &Link, channel: &Channel, told: KnownChannel) -> Self {
        let view = match (told.coherent && !channel.fades(), link.constellation().modulation()) {
            (true, Some(Modulation::Bpsk)) => View::RealParts,
            (true, Some(Modulation::Qpsk)) => View::Components,
            _ => View::Complex,
        };
        let nominal_noise = OperatingPoint::of(link).noise;
        let energy = link.mean_over_energy(|e| e);
        let kurtosis = link.mean_over_energy(|e| e * e) / (energy * energy);
        let isi = channel.taps().map(|taps| IsiMeter::new(backend, taps, link.symbols_per_frame()));
        Self { backend, view, told, isi, nominal_noise, fades: channel.fades(), energy, kurtosis }
    }

    pub fn measure(&mut self, samples: &[Complex32]) -> Level {
        if let KnownChannel { gain: Some(gain), noise: Some(noise), .. } = self.told {
            return Level { gain, noise, esn0_db: Some(esn0_db(noise)) };
        }
        let Some((split, unit)) = self.read(samples) else {
            return Level { gain: 1., noise: self.nominal_noise, esn0_db: None };
        };
        let (measured, noise) =
            self.told.noise.map_or_else(|| self.noise(&split), |told| (told, told));
        let moments = split.moments;
        let values_per_symbol = if self.view == View::Components { 2. } else { 1. };
        let power = f64::from(moments.second / moments.count) * values_per_symbol;
        let gain = unit * (power * self.share(noise) / self.energy).sqrt();
        Level { gain: self.told.gain.unwrap_or(gain), noise, esn0_db: Some(esn0_db(measured)) }
    }

    /// The moments and the signal's share, and the amplitude that is their unit; nothing for a silent frame.
    fn read(&mut self, samples: &[Complex32]) -> Option<(PowerSplit, f64)> {
        if let Some(isi) = &mut self.isi {
            return isi.read(samples);
        }
        let real_only = self.view == View::RealParts;
        let size =
            |sample: &Complex32| sample.re.abs().max(if real_only { 0. } else { sample.im.abs() });
        let unit = typical_magnitude::<_, PROBES>(samples, size)?;
        let gate = MomentGate { scale: unit.recip(), ceiling: IMPULSE };
        let moments = match self.view {
            View::Components => {
                statistics::real_moments(self.backend, gate, bytemuck::cast_slice(samples))
            }
            _ => statistics::complex_moments(
                self.backend,
                gate,
                bytemuck::cast_slice(samples),
                if real_only { Part::Real } else { Part::Both },
            ),
        };
        let squared_share = self.squared_share(samples, moments, unit.into());
        // Symbols of unequal energy blur the measure even without noise.
        let self_noise = (self.kurtosis - 1.).abs() * if self.fades { 6. } else { 1. };
        (moments.count > 0.)
            .then_some((PowerSplit { moments, squared_share, self_noise }, unit.into()))
    }

    /// The square of the signal's share of the power.
    fn squared_share(&self, samples: &[Complex32], moments: Moments, unit: f64) -> f64 {
        let [count, second, fourth] =
            [moments.count, moments.second, moments.fourth].map(f64::from);
        let square = (second / count).powi(2);
        let kurtosis = fourth * count / (second * second);
        if self.view != View::Complex {
            return (3. - kurtosis) / 2.;
        }
        let mut neighbours = 1.;
        if self.fades {
            let gate = MomentGate { scale: unit.recip() as f32, ceiling: IMPULSE };
            let (sum, pairs) =
                statistics::neighbour_moment(self.backend, gate, bytemuck::cast_slice(samples));
            neighbours = f64::from(sum / pairs.max(1.)) / square;
        }
        1. - (kurtosis - self.kurtosis * neighbours) / (2. - self.kurtosis)
    }

    /// The noise as measured, and the noise to decode with. The second lies one standard error
    /// nearer the code's threshold, and not far beyond it, since short frames measure poorly.
    fn noise(&self, &PowerSplit { moments, squared_share, self_noise }: &PowerSplit) -> (f64, f64) {
        let standard_error = |spread: f64| 1.6 * (spread / f64::from(moments.count)).sqrt();
        let squared = squared_share.min(1. - standard_error(self_noise) / 2.);
        let error = standard_error((1. - squared).clamp(0., 1.) + self_noise);
        let cautious =
            self.share(self.nominal_noise).powi(2).clamp(squared - error, squared + error);
        let noise = |squared: f64| {
            let share = squared.max(0.).sqrt().clamp(SHARES.0, SHARES.1);
            self.energy * (1. / share - 1.) / self.noisy_components()
        };
        (noise(squared), noise(cautious).min(2. * self.nominal_noise))
    }

    fn noisy_components(&self) -> f64 {
        if self.view == View::RealParts { 1. } else { 2. }
    }

    fn share(&self, noise: f64) -> f64 {
        self.energy / (self.energy + self.noisy_components() * noise)
    }
}

fn esn0_db(noise: f64) -> f32 {
    (-10. * (2. * noise).log10()) as f32
}
