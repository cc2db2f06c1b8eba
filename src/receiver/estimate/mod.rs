//! Fills in what the receiver was not told about the channel, from each frame alone.

mod carrier;
mod level;

use crate::exchange::Conditions;
use crate::{Channel, Link};
use carrier::PilotTrack;
use lanefec_kernels::Backend;
use level::LevelMeter;
use num_complex::Complex32;

/// What the receiver was told about the signal's level.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Told {
    pub gain: Option<f64>,
    /// The noise variance of each real component, relative to the signal.
    pub noise: Option<f64>,
}

pub(super) struct Estimator {
    meter: LevelMeter,
    track: PilotTrack,
    phase_variance: Option<f64>,
    frequency: Option<f64>,
}

impl Estimator {
    pub fn new(backend: Backend, link: &Link, channel: &Channel, told: Told) -> Self {
        Self {
            meter: LevelMeter::new(backend, link, channel, told),
            track: PilotTrack::new(backend, link.layout()),
            phase_variance: channel.phase_variance(),
            frequency: channel.frequency(),
        }
    }

    /// The conditions to decode with, and the Es/N0 in dB to report.
    pub fn estimate(&mut self, samples: &[Complex32]) -> (Conditions, Option<f32>) {
        let level = self.meter.measure(samples);
        let (phase_variance, frequency) = match (self.phase_variance, self.frequency) {
            (Some(phase_variance), Some(frequency)) => (phase_variance, frequency),
            (phase_variance, frequency) => {
                let found = self.track.follow(samples, level.gain, level.noise);
                (
                    phase_variance.unwrap_or(found.phase_variance),
                    frequency.unwrap_or(found.frequency),
                )
            }
        };
        (
            Conditions { gain: level.gain, noise: level.noise, phase_variance, frequency },
            level.esn0_db,
        )
    }
}
