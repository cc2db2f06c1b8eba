//! The M2M4 estimator: gain and noise level from the second and fourth moments, which need neither pilots
//! nor the phase.
//!
//! A symbol of constant modulus has the least kurtosis and Gaussian noise the most, so the samples'
//! kurtosis gives the signal's *share* of their power. A fading signal is itself Gaussian, but its
//! power, unlike the noise's, is alike in neighbouring samples; their product takes the fading out.

use super::KnownChannel;
use super::Mixture;
use super::isi::{IsiMeter, PowerSplit};
use crate::channel::Channel;
use crate::exchange::{OperatingPoint, typical_magnitude};
use crate::modem::{Link, Modulation};
use crate::receiver::repair::sums::{LAGS, exceeds, repeats, usual_correlation};
use lanefec_kernels::Backend;
use lanefec_kernels::statistics::{self, MomentGate, Moments, Part};
use lanefec_kernels::survey::{self, Survey, View};
use num_complex::Complex32;

/// Samples looked at to find the frame's order of magnitude: for a gate, and only to keep sums in range.
const PROBES: usize = 31;
const FEW_PROBES: usize = 5;
/// The runs of samples that are looked at for repeated symbols, and their length.
const RUNS: usize = 4;
const RUN: usize = 128;
/// A power this many times the typical one is an impulse, and left out.
const IMPULSE: f32 = 100.;
/// Shares outside this range, -20 to 60 dB, cannot be measured.
const SHARES: (f64, f64) = (0.01, 0.999_999);

pub(super) struct Level {
    pub gain: f64,
    pub noise: f64,
    pub esn0_db: Option<f32>,
}

/// A survey, and the amplitude that is its unit.
#[derive(Clone, Copy)]
pub(super) struct Surveyed {
    pub survey: Survey,
    unit: f32,
}

pub(super) struct LevelMeter {
    backend: Backend,
    /// With a known phase, only the axes in use count: BPSK's imaginary parts may hold noise, or nothing.
    pub view: View,
    told: KnownChannel,
    /// The noise at which the code only just works.
    nominal_noise: f64,
    fades: bool,
    /// The mean energy of a frame's symbols, and their kurtosis.
    energy: f64,
    kurtosis: f64,
    isi: Option<IsiMeter>,
    /// For points of unequal energy.
    mixture: Option<Mixture>,
    /// What random frames may have.
    correlation: f32,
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
        let uneven = !link.constellation().is_psk() && !channel.fades();
        let mixture = uneven.then(|| Mixture::new(link, told.coherent));
        let correlation = usual_correlation(link);
        let fades = channel.fades();
        Self {
            backend,
            view,
            told,
            isi,
            mixture,
            correlation,
            nominal_noise,
            fades,
            energy,
            kurtosis,
        }
    }

    /// For the frames from now on.
    pub fn tell(&mut self, gain: Option<f64>, noise: f64) {
        (self.told.gain, self.told.noise) = (gain, Some(noise));
    }

    /// Absent for silence.
    pub fn survey(&self, samples: &[Complex32], view: View) -> Option<Surveyed> {
        let unit = self.unit::<FEW_PROBES>(samples)?;
        let survey =
            survey::survey(self.backend, view, unit.recip(), 1, bytemuck::cast_slice(samples));
        Some(Surveyed { survey, unit })
    }

    /// The survey in its own view of the samples with `start` in place of their first. `indices` numbers them all.
    pub fn survey_spliced(
        &self,
        start: &[Complex32],
        samples: &[Complex32],
        indices: &[u32],
    ) -> Option<Surveyed> {
        let size =
            |&index: &u32| self.size(start.get(index as usize).unwrap_or(&samples[index as usize]));
        let unit = typical_magnitude::<_, FEW_PROBES>(indices, size)?;
        let [start, samples] = [start, samples].map(bytemuck::cast_slice);
        let survey = survey::spliced(self.backend, self.view, unit.recip(), 1, start, samples);
        Some(Surveyed { survey, unit })
    }

    /// `clean` is a survey of these samples that showed nothing amiss, if there is one.
    pub fn measure(&mut self, samples: &[Complex32], clean: Option<Surveyed>) -> Level {
        if let KnownChannel { gain: Some(gain), noise: Some(noise), .. } = self.told {
            return Level { gain, noise, esn0_db: Some(esn0_db(noise)) };
        }
        let Some((split, unit)) = self.read(samples, clean) else {
            return Level { gain: 1., noise: self.nominal_noise, esn0_db: None };
        };
        let level = self.by_moments(split, unit);
        self.by_mixture(samples, &level, clean.is_some()).unwrap_or(level)
    }

    /// The level of a frame that repeats its symbols, which moments misjudge.
    fn by_mixture(
        &mut self,
        samples: &[Complex32],
        usual: &Level,
        is_clean: bool,
    ) -> Option<Level> {
        self.mixture.as_ref()?;
        // A glance will do for a clean frame, unless an extreme level spoils its sums.
        let glance = if is_clean { self.repeats_in_runs(samples, usual) } else { None };
        if !glance.unwrap_or_else(|| repeats(samples, usual.gain.recip() as f32, self.correlation))
        {
            return None;
        }
        let (mixture, scale) = (self.mixture.as_mut()?, usual.gain.recip() as f32);
        let fit = mixture.fit(samples, scale, Complex32::ZERO, Some([1., usual.noise as f32]))?;
        let measured = self.told.noise.unwrap_or(f64::from(fit.variance / (fit.gain * fit.gain)));
        let noise = self.told.noise.unwrap_or(measured.min(2. * self.nominal_noise));
        Some(Level {
            gain: self.told.gain.unwrap_or(usual.gain * f64::from(fit.gain)),
            noise,
            esn0_db: Some(esn0_db(measured)),
        })
    }

    /// Whether a few runs from all over the frame are correlated more than random symbols would be.
    fn repeats_in_runs(&self, samples: &[Complex32], level: &Level) -> Option<bool> {
        let len = if samples.len() <= RUNS * RUN { samples.len().max(1) } else { RUN };
        let parts = samples.chunks_exact(samples.len() / RUNS.min(samples.len() / len));
        let runs = parts.map(|part| &part[(part.len() - len) / 2..][..len]).take(RUNS);
        let power = (level.gain * level.gain * (self.energy + 2. * level.noise)) as f32;
        LAGS.into_iter().filter(|&lag| lag < len).try_fold(false, |any, lag| {
            let correlate = |run: &[Complex32]| {
                let run = bytemuck::cast_slice(run);
                let [re, im] =
                    statistics::correlation(self.backend, &run[lag..], &run[..len - lag]);
                Complex32::new(re, im) / power
            };
            let pairs = (runs.len() * (len - lag)) as f32;
            let found = runs.clone().map(correlate).sum::<Complex32>() / pairs;
            found.norm_sqr().is_normal().then(|| any || exceeds(found, pairs, self.correlation))
        })
    }

    fn by_moments(&self, split: PowerSplit, unit: f64) -> Level {
        let (measured, noise) =
            self.told.noise.map_or_else(|| self.noise(&split), |told| (told, told));
        let moments = split.moments;
        let values_per_symbol = if self.view == View::Components { 2. } else { 1. };
        let power = f64::from(moments.second / moments.count) * values_per_symbol;
        let gain = unit * (power * self.share(noise) / self.energy).sqrt();
        Level { gain: self.told.gain.unwrap_or(gain), noise, esn0_db: Some(esn0_db(measured)) }
    }

    /// The moments and the signal's share, and the amplitude that is their unit; nothing for a silent frame.
    fn read(
        &mut self,
        samples: &[Complex32],
        clean: Option<Surveyed>,
    ) -> Option<(PowerSplit, f64)> {
        if let Some(isi) = &mut self.isi {
            return isi.read(samples);
        }
        let (moments, unit) = match clean {
            Some(Surveyed { survey, unit }) => (survey.moments, unit),
            None => self.gated_moments(samples)?,
        };
        let squared_share = self.squared_share(samples, moments, unit.into());
        // Symbols of unequal energy blur the measure even without noise.
        let self_noise = (self.kurtosis - 1.).abs() * if self.fades { 6. } else { 1. };
        (moments.count > 0.)
            .then_some((PowerSplit { moments, squared_share, self_noise }, unit.into()))
    }

    /// The frame's order of magnitude.
    fn unit<const PROBES: usize>(&self, samples: &[Complex32]) -> Option<f32> {
        typical_magnitude::<_, PROBES>(samples, |sample| self.size(sample))
    }

    fn size(&self, sample: &Complex32) -> f32 {
        sample.re.abs().max(if self.view == View::RealParts { 0. } else { sample.im.abs() })
    }

    /// The moments without erasures and impulses, and the amplitude that is their unit.
    fn gated_moments(&self, samples: &[Complex32]) -> Option<(Moments, f32)> {
        let unit = self.unit::<PROBES>(samples)?;
        let gate = MomentGate { scale: unit.recip(), ceiling: IMPULSE };
        let complex = |part| {
            statistics::complex_moments(self.backend, gate, bytemuck::cast_slice(samples), part)
        };
        let moments = match self.view {
            View::Components => {
                statistics::real_moments(self.backend, gate, bytemuck::cast_slice(samples))
            }
            View::RealParts => complex(Part::Real),
            View::Complex => complex(Part::Both),
        };
        Some((moments, unit))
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
            let gate = MomentGate {
                scale: unit.recip() as f32,
                ceiling: IMPULSE * (second / count) as f32,
            };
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
