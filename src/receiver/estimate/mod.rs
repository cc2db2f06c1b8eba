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
    /// The frame with its pilots turned back to point 0, if the layout turns any.
    straightened: Vec<Complex32>,
    /// Whether the phase is taken as tracked already, but for the turn that the marker shows.
    resolves: bool,
    conditions: Conditions,
}

impl Estimator {
    pub fn new(backend: Backend, link: &Link, channel: &Channel, told: KnownChannel) -> Self {
        let room = if link.layout().turns.is_empty() { 0 } else { link.symbols_per_frame() };
        Self {
            link: link.clone(),
            channel: channel.clone(),
            meter: LevelMeter::new(backend, link, channel, told),
            least_noise: told.least_noise,
            track: PilotTrack::new(backend, link).filter(|_| *channel != channel.completed()),
            straightened: vec![Complex32::ZERO; room],
            resolves: link.sync().is_some() && channel.0 == Model::Awgn,
            conditions: Conditions::CLEAN,
        }
    }

    /// What the detector gets, and what to report of it. In a simulation, `frame` may go on with the
    /// channel's state.
    pub fn observe<'a>(&'a mut self, frame: &'a [Complex32]) -> (Observation<'a>, Report) {
        let (mut samples, state) = frame.split_at(self.link.symbols_per_frame());
        if !self.straightened.is_empty() {
            derotate_pilots(&self.link, samples, self.resolves, &mut self.straightened);
            samples = &self.straightened;
        }
        let level = self.meter.measure(samples);
        let told =
            Conditions { gain: level.gain, noise: level.noise, ..Conditions::of(&self.channel) };
        let found =
            self.track.as_mut().map_or(told, |track| dynamics(track, &self.channel, samples, told));
        self.conditions = Conditions { noise: level.noise.max(self.least_noise), ..found };
        let has_signal = |value: f64, applies: bool| {
            (applies && level.esn0_db.is_some()).then_some(value as f32)
        };
        let walks = matches!(self.channel.0, Model::Wiener { .. });
        let report = Report {
            esn0_db: level.esn0_db,
            gain: has_signal(found.gain, true),
            frequency: has_signal(found.frequency, walks),
            phase_noise_deg: has_signal(found.phase_variance.sqrt().to_degrees(), walks),
            doppler: found.doppler.and_then(|doppler| has_signal(doppler, true)),
            ..Report::default()
        };
        (Observation { samples, state, conditions: &self.conditions }, report)
    }
}

/// Copies a frame with every pilot at point 0. If it `resolves`, the frame is also turned by whichever
/// symmetry of the constellation brings the marker nearest to its place.
fn derotate_pilots(link: &Link, samples: &[Complex32], resolves: bool, out: &mut [Complex32]) {
    let layout = link.layout();
    out.copy_from_slice(samples);
    layout
        .pilots
        .iter()
        .zip(&layout.turns)
        .for_each(|(&pilot, turn)| out[pilot] *= turn.conj() / turn.norm_sqr());
    if !resolves {
        return;
    }
    let wide = |sample: &Complex32| Complex64::new(sample.re.into(), sample.im.into());
    let marker: Complex64 =
        out[..layout.marker].iter().filter(|sample| sample.is_finite()).map(wide).sum();
    let step = TAU / if link.modulation().is_psk() { link.modulation().order() as f64 } else { 4. };
    let steps = ((marker / link.modulation().point(0)).arg() / step).round();
    if steps != 0. {
        let turn = Complex32::new(libm::cos(steps * step) as f32, -libm::sin(steps * step) as f32);
        out.iter_mut().for_each(|sample| *sample *= turn);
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
