//! Fills in what the receiver was not told about the channel, from each frame alone.

mod isi;
mod level;
mod pilots;

use crate::exchange::{Conditions, Observation};
use crate::{Channel, Link};
use lanefec_kernels::Backend;
use level::LevelMeter;
use num_complex::Complex32;
use pilots::PilotTrack;

/// What the receiver was told about the signal's level.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Told {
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
    /// The frame with its pilots turned back to point 0, if the layout turns any.
    straightened: Vec<Complex32>,
    conditions: Conditions,
}

impl Estimator {
    pub fn new(backend: Backend, link: &Link, channel: &Channel, told: Told) -> Self {
        let room = if link.layout().turns.is_empty() { 0 } else { link.symbols_per_frame() };
        Self {
            link: link.clone(),
            channel: channel.clone(),
            meter: LevelMeter::new(backend, link, channel, told),
            least_noise: told.least_noise,
            track: PilotTrack::new(backend, link).filter(|_| *channel != channel.completed()),
            straightened: vec![Complex32::ZERO; room],
            conditions: Conditions::CLEAN,
        }
    }

    /// What the detector gets, and the Es/N0 in dB to report. In a simulation, `frame` may go on with
    /// the channel's state.
    pub fn observe<'a>(&'a mut self, frame: &'a [Complex32]) -> (Observation<'a>, Option<f32>) {
        let (samples, state) = frame.split_at(self.link.symbols_per_frame());
        let level = self.meter.measure(samples);
        self.conditions = self.channel_conditions(samples, level.gain, level.noise);
        self.conditions.noise = level.noise.max(self.least_noise);
        let layout = self.link.layout();
        if !layout.turns.is_empty() {
            self.straightened.copy_from_slice(samples);
            for (&pilot, turn) in layout.pilots.iter().zip(&layout.turns) {
                self.straightened[pilot] *= turn.conj();
            }
        }
        let samples = if layout.turns.is_empty() { samples } else { &self.straightened };
        (Observation { samples, state, conditions: &self.conditions }, level.esn0_db)
    }

    fn channel_conditions(&mut self, samples: &[Complex32], gain: f64, noise: f64) -> Conditions {
        let told = Conditions { gain, noise, ..Conditions::of(&self.channel) };
        let Some(track) = &mut self.track else { return told };
        track.load(samples, gain, noise);
        if self.channel.fades() {
            return Conditions { doppler: Some(track.doppler()), ..told };
        }
        let found = track.carrier();
        Conditions {
            phase_variance: self.channel.phase_variance().unwrap_or(found.phase_variance),
            frequency: self.channel.frequency().unwrap_or(found.frequency),
            ..told
        }
    }
}
