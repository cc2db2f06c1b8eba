//! Fills in what the receiver was not told about the channel, from each frame alone.

mod isi;
mod level;
mod pilots;

use super::Report;
use crate::channel::{Channel, Model};
use crate::exchange::{Conditions, Observation};
use crate::modem::Link;
use lanefec_kernels::Backend;
use level::LevelMeter;
use num_complex::{Complex32, Complex64};
use pilots::PilotTrack;
use std::f64::consts::TAU;

/// What the receiver was told about the signal's level.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct KnownChannel {
    pub gain: Option<f64>,
    /// The noise variance of each real component, relative to the signal.
    pub noise: Option<f64>,
    /// The least noise variance to detect with, whatever is told or measured.
    pub least_noise: f64,
    /// Whether the detector takes the phase as known, so that only the axes in use count.
    pub coherent: bool,
}

pub(super) struct Estimator {
    link: Link,
    channel: Channel,
    meter: LevelMeter,
    least_noise: f64,
    /// Absent if nothing is left to estimate from the pilots, or they do not allow it.
    track: Option<PilotTrack>,
    /// The frame after the symbol map's inverse; empty if that changes nothing.
    derotated: Vec<Complex32>,
    /// The constellation's symmetry, if the carrier is taken as tracked but for an ambiguity that the sync
    /// word resolves.
    ambiguity: Option<usize>,
    conditions: Conditions,
}

impl Estimator {
    pub fn new(backend: Backend, link: &Link, channel: &Channel, told: KnownChannel) -> Self {
        let room = if link.symbol_map().rotates() { link.symbols_per_frame() } else { 0 };
        let resolves = link.sync().is_some() && channel.0 == Model::Awgn;
        Self {
            link: link.clone(),
            channel: channel.clone(),
            meter: LevelMeter::new(backend, link, channel, told),
            least_noise: told.least_noise,
            track: PilotTrack::new(backend, link).filter(|_| *channel != channel.completed()),
            derotated: vec![Complex32::ZERO; room],
            ambiguity: resolves.then(|| link.constellation().symmetry()),
            conditions: Conditions::CLEAN,
        }
    }

    /// What the detector gets, and what to report of it. In a simulation, `frame` may go on with the
    /// channel's state.
    pub fn observe<'a>(&'a mut self, frame: &'a [Complex32]) -> (Observation<'a>, Report) {
        let (mut samples, state) = frame.split_at(self.link.symbols_per_frame());
        if !self.derotated.is_empty() {
            self.derotated.copy_from_slice(samples);
            self.link.symbol_map().derotate(&mut self.derotated);
            if let Some(symmetry) = self.ambiguity {
                resolve_ambiguity(&self.link, symmetry, &mut self.derotated);
            }
            samples = &self.derotated;
        }
        let level = self.meter.measure(samples);
        let told =
            Conditions { gain: level.gain, noise: level.noise, ..Conditions::of(&self.channel) };
        let found =
            self.track.as_mut().map_or(told, |track| dynamics(track, &self.channel, samples, told));
        self.conditions = Conditions { noise: level.noise.max(self.least_noise), ..found };
        let reported = |value: f64, applies: bool| {
            (applies && level.esn0_db.is_some()).then_some(value as f32)
        };
        let walks = matches!(self.channel.0, Model::Wiener { .. });
        let report = Report {
            esn0_db: level.esn0_db,
            gain: reported(found.gain, true),
            frequency: reported(found.frequency, walks),
            phase_noise_deg: reported(found.phase_variance.sqrt().to_degrees(), walks),
            doppler: found.doppler.and_then(|doppler| reported(doppler, true)),
            ..Report::default()
        };
        (Observation { samples, state, conditions: &self.conditions }, report)
    }
}

/// Rotates a frame by whichever multiple of a `symmetry`th of a cycle brings its sync word, already
/// derotated, nearest to point 0.
fn resolve_ambiguity(link: &Link, symmetry: usize, frame: &mut [Complex32]) {
    let widen = |sample: &Complex32| Complex64::new(sample.re.into(), sample.im.into());
    let sync_word = &frame[..link.symbol_map().sync_len];
    let sum: Complex64 = sync_word.iter().filter(|sample| sample.is_finite()).map(widen).sum();
    let sector = TAU / symmetry as f64;
    let angle = ((sum / link.constellation().exact_points()[0]).arg() / sector).round() * sector;
    if angle != 0. {
        let rotation = Complex32::new(libm::cos(angle) as f32, -libm::sin(angle) as f32);
        frame.iter_mut().for_each(|sample| *sample *= rotation);
    }
}

/// Fills in what the channel's spec leaves open.
fn dynamics(
    track: &mut PilotTrack,
    channel: &Channel,
    samples: &[Complex32],
    told: Conditions,
) -> Conditions {
    track.load(samples, told.gain, told.noise);
    if channel.fades() {
        return Conditions { doppler: Some(track.doppler()), ..told };
    }
    let found = track.carrier();
    Conditions {
        phase_variance: channel.phase_variance().unwrap_or(found.phase_variance),
        frequency: channel.frequency().unwrap_or(found.frequency),
        ..told
    }
}
