//! Fills in what the receiver was not told about the channel, from a frame and from what is believed before it.

mod belief;
mod isi;
mod level;
mod mixture;
mod pilots;
mod prepare;
mod search;
mod shortcut;

pub(super) use belief::Belief;
pub(super) use mixture::Mixture;

use super::Report;
use super::repair::Damage;
use super::screen::{Look, look_at, part};
use super::tone::is_tone;
use crate::channel::{Channel, Model};
use crate::detect::Context;
use crate::exchange::{Carrier, Conditions, EndPhase, Observation, Rivals};
use crate::modem::Link;
use level::{Level, LevelMeter};
use num_complex::Complex32;
use pilots::PilotTrack;
use prepare::{Prepared, Preparer};
use search::CarrierSearch;
use shortcut::Shortcut;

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

impl KnownChannel {
    /// If not, the samples are taken as they are.
    pub fn leaves_level_open(self) -> bool {
        self.gain.is_none() || self.noise.is_none()
    }
}

/// What a stream knows of a frame.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hint {
    /// Absent if it is told, or left to the frame's own estimator.
    pub carrier: Option<Carrier>,
    /// The gain and the noise, as in [`KnownChannel`]. Absent if they are left to the frame's own estimator.
    pub level: Option<(f64, f64)>,
    /// The most that it is worth, if that is fewer than the plan's.
    pub iterations: Option<u32>,
    /// These are as in [`Conditions`].
    pub interfered: bool,
    pub confidence: f64,
    pub rivals: Rivals,
    pub end_phase: Option<EndPhase>,
}

/// What the estimate of the carrier starts from.
pub(super) enum Prior<'a> {
    Hint(Hint),
    /// It takes in the frame's evidence.
    Belief(&'a mut Belief),
}

pub(super) struct Observed<'a> {
    /// What the detector gets.
    pub observation: Observation<'a>,
    pub report: Report,
    pub look: Look,
}

pub(super) struct Estimator {
    link: Link,
    channel: Channel,
    meter: LevelMeter,
    preparer: Preparer,
    shortcut: Option<Shortcut>,
    /// The constellation's symmetry, if a tone could pass for a frame.
    tone_symmetry: Option<usize>,
    least_noise: f64,
    /// Absent if nothing is left to estimate from the pilots, or they do not allow it.
    track: Option<PilotTrack>,
    /// Present where the pilots are too few or too far apart for that, with what is believed of any frame.
    search: Option<Box<(CarrierSearch, Belief)>>,
    conditions: Conditions,
}

impl Estimator {
    pub fn new(context: &Context, told: KnownChannel) -> Self {
        let &Context { backend, ref link, ref channel, is_steered, .. } = context;
        // Where the carrier is tracked, a tone is a true frame of zeros.
        let tone_fits =
            channel.taps().is_some() || channel.0 == Model::Awgn && !link.code().is_ldpc();
        Self {
            link: link.clone(),
            channel: channel.clone(),
            meter: LevelMeter::new(backend, link, channel, told),
            preparer: Preparer::new(backend, link, channel, told),
            shortcut: None,
            tone_symmetry: (tone_fits && told.leaves_level_open() && link.constellation().is_psk())
                .then(|| link.constellation().symmetry()),
            least_noise: told.least_noise,
            track: PilotTrack::new(backend, link)
                .filter(|_| !is_steered && *channel != channel.completed()),
            search: (!is_steered && searches_carrier(link, channel)).then(|| {
                Box::new((CarrierSearch::new(backend, link, channel), Belief::of_aligned(link)))
            }),
            conditions: Conditions::CLEAN,
        }
    }

    /// For a receiver in which nothing looks at the sync word of an observation, so that it may be left as it came.
    pub fn leave_sync_word(&mut self, context: &Context) {
        self.shortcut = Shortcut::new(context);
    }

    /// In a simulation, `frame` may go on with the channel's state.
    pub fn observe<'a>(&'a mut self, frame: &'a [Complex32], prior: Prior) -> Observed<'a> {
        let (received, state) = frame.split_at(self.link.symbols_per_frame());
        let Self { link, meter, preparer, shortcut, tone_symmetry, .. } = self;
        let plain = (shortcut.as_mut()).and_then(|shortcut| {
            shortcut.level(received, preparer, meter, tone_symmetry.is_some())
        });
        let (samples, level, damage, look) = match plain {
            Some(level) => (received, level, Damage::default(), Look::Ordinary),
            None => {
                let Prepared { samples, clean, damage } = preparer.prepare(received, meter);
                if let Prior::Hint(Hint { level: Some((gain, noise)), .. }) = prior {
                    // Mending may change the gain.
                    meter.tell(damage.is_none().then_some(gain), noise);
                }
                let level = meter.measure(samples, clean);
                let look = look(link, *tone_symmetry, samples, &level);
                (samples, level, damage.unwrap_or_default(), look)
            }
        };
        let told = Conditions {
            gain: level.gain,
            noise: level.noise,
            erased: damage.erased,
            impulsive: damage.impulsive,
            ..Conditions::of(&self.channel)
        };
        let frame = Observation { samples, state, conditions: &told };
        let found = match (self.search.as_deref_mut(), self.track.as_mut()) {
            (Some((search, aligned)), track) => searched(search, aligned, track, frame, prior),
            (None, Some(track)) => dynamics(track, &self.channel, samples, told),
            (None, None) => prior.applied_to(told),
        };
        self.conditions = Conditions { noise: level.noise.max(self.least_noise), ..found };
        Observed {
            observation: Observation { samples, state, conditions: &self.conditions },
            report: report(&self.channel, &level, &found),
            look,
        }
    }
}

impl Prior<'_> {
    fn applied_to(&self, told: Conditions) -> Conditions {
        let &Self::Hint(Hint { carrier, interfered, confidence, rivals, end_phase, .. }) = self
        else {
            return told;
        };
        let Carrier { frequency, phase_variance } = carrier.unwrap_or(told.carrier());
        Conditions { frequency, phase_variance, interfered, confidence, rivals, end_phase, ..told }
    }
}

/// `tone_symmetry` is as in [`Estimator`].
fn look(link: &Link, tone_symmetry: Option<usize>, samples: &[Complex32], level: &Level) -> Look {
    let is_tone = |symmetry| is_tone(samples, level.gain, symmetry);
    if level.esn0_db.is_none() || tone_symmetry.is_some_and(is_tone) {
        Look::Silent
    } else if link.constellation().is_antipodal() {
        look_at(samples, part)
    } else {
        // A denser constellation holds data in its samples' sizes.
        Look::Ordinary
    }
}

/// Whether the carrier is left open, and the pilots' autocorrelation would not show it.
pub(super) fn searches_carrier(link: &Link, channel: &Channel) -> bool {
    let is_open = matches!(channel.0, Model::Wiener { .. }) && *channel != channel.completed();
    is_open && !has_dense_pilots(link)
}

/// Whether pilots go all through the frame, near enough to each other to show an offset of 0.01 cycles a symbol.
pub(super) fn has_dense_pilots(link: &Link) -> bool {
    let map = link.symbol_map();
    map.period.is_some_and(|period| period.first == map.sync_len && period.symbols <= 48)
}

/// Fills in the carrier by a search, unless a stream has done so.
fn searched(
    search: &mut CarrierSearch,
    aligned: &Belief,
    track: Option<&mut PilotTrack>,
    frame: Observation,
    prior: Prior,
) -> Conditions {
    let told = *frame.conditions;
    match prior {
        Prior::Hint(Hint { carrier: Some(_), .. }) => prior.applied_to(told),
        Prior::Belief(belief) => search.update(frame, belief),
        Prior::Hint(_) => {
            let mut belief = *aligned;
            if let Some(track) = track {
                track.load(frame.samples, told.gain, told.noise);
                belief.suggest(track.carrier().frequency);
            }
            search.update(frame, &mut belief)
        }
    }
}

fn report(channel: &Channel, level: &Level, found: &Conditions) -> Report {
    let reported =
        |value: f64, applies: bool| (applies && level.esn0_db.is_some()).then_some(value as f32);
    let walks = matches!(channel.0, Model::Wiener { .. });
    Report {
        esn0_db: level.esn0_db,
        gain: reported(found.gain, true),
        frequency: reported(found.frequency, walks),
        phase_noise_deg: reported(found.phase_variance.sqrt().to_degrees(), walks),
        doppler: found.doppler.and_then(|doppler| reported(doppler, true)),
        ..Report::default()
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
