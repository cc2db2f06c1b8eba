//! Channel models: their parameters and their simulator.

mod fading;
mod isi;
mod simulator;

pub use simulator::ChannelSimulator;

pub(crate) use isi::Taps;

use crate::error::{Error, Result};
use crate::spec::{self, Spec};
use crate::text::lists;
use lanefec_kernels::formats::Cycles;
use std::fmt;
use std::str::FromStr;

/// The phase noise, in degrees a symbol, of a simulated `wiener` channel that names none.
const USUAL_DEGREES: f64 = 6.;
/// The Doppler rate of a simulated `rayleigh` channel that names none.
const USUAL_DOPPLER: f64 = 0.01;

/// A model of what happens to the symbols, besides white Gaussian noise.
///
/// | Spec | Channel |
/// |---|---|
/// | `awgn` | nothing else; the default |
/// | `phase` | an unknown, constant carrier phase |
/// | `wiener[:deg=6][,freq=0.001]` | phase noise, a random walk of `deg` degrees rms a symbol, and a frequency offset of `freq` cycles a symbol |
/// | `rayleigh[:doppler=0.01]` | flat fading with the autocorrelation `J0(2 pi doppler lag)` |
/// | `isi:taps=1/0.5/-0.2` | intersymbol interference: up to 11 real taps, from the symbol's own |
/// | `isi:file=taps.txt` | taps from one row or one column of a text file |
/// | `dicode`, `epr4`, `proakis-b` | the taps 1/-1, 1/1/-1/-1 and 0.407/0.815/0.407 |
///
/// A receiver estimates the parameters that are left out. A simulator takes 6 degrees, no offset,
/// and a Doppler rate of 0.01.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Channel(pub(crate) Model);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Model {
    #[default]
    Awgn,
    Phase,
    Wiener {
        degrees: Option<f64>,
        frequency: Option<f64>,
    },
    Rayleigh {
        doppler: Option<f64>,
    },
    Isi(Taps),
}

impl Channel {
    /// The channel as it is simulated, with no parameter left out.
    pub(crate) fn completed(&self) -> Self {
        Self(match self.0 {
            Model::Wiener { degrees, frequency } => Model::Wiener {
                degrees: degrees.or(Some(USUAL_DEGREES)),
                frequency: frequency.or(Some(0.)),
            },
            Model::Rayleigh { doppler } => {
                Model::Rayleigh { doppler: doppler.or(Some(USUAL_DOPPLER)) }
            }
            whole => whole,
        })
    }

    pub(crate) fn fades(&self) -> bool {
        matches!(self.0, Model::Rayleigh { .. })
    }

    pub(crate) fn taps(&self) -> Option<&Taps> {
        if let Model::Isi(taps) = &self.0 { Some(taps) } else { None }
    }

    /// The rms amplitude of the output, for symbols of unit energy.
    pub(crate) fn gain(&self) -> f64 {
        self.taps().map_or(1., Taps::norm)
    }

    /// Whether real symbols stay real, so that a file of real samples can hold them.
    pub fn is_real(&self) -> bool {
        matches!(self.0, Model::Awgn | Model::Isi(_))
    }

    /// The Doppler rate in cycles a symbol, if the channel fades and it is known.
    pub(crate) fn doppler(&self) -> Option<f64> {
        if let Model::Rayleigh { doppler } = self.0 { doppler } else { None }
    }

    /// Whether it is known how fast the channel changes.
    pub(crate) fn dynamics_known(&self) -> bool {
        !matches!(self.0, Model::Wiener { degrees: None, .. } | Model::Rayleigh { doppler: None })
    }

    /// The variance of the phase's increment over one symbol in square radians, if known.
    pub(crate) fn phase_variance(&self) -> Option<f64> {
        match self.0 {
            Model::Wiener { degrees, .. } => degrees.map(|degrees| degrees.to_radians().powi(2)),
            _ => Some(0.),
        }
    }

    /// The frequency offset in cycles a symbol, if known.
    pub(crate) fn frequency(&self) -> Option<f64> {
        match self.0 {
            Model::Wiener { frequency, .. } => frequency,
            _ => Some(0.),
        }
    }
}

const NAMES: &str = "awgn, phase, wiener, rayleigh, dicode, epr4, proakis-b, isi";

impl FromStr for Channel {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if let Some(path) = lists::path_in(text, "isi") {
            return Taps::load(path).map(|taps| Self(Model::Isi(taps)));
        }
        let mut spec = Spec::parse(text)?;
        let model = match spec.name() {
            "awgn" => Model::Awgn,
            "phase" => Model::Phase,
            "wiener" => Model::Wiener {
                degrees: spec.number("deg", 0.0..=90.0)?,
                frequency: spec.number("freq", -0.5..=0.5)?,
            },
            "rayleigh" => Model::Rayleigh { doppler: spec.number("doppler", 0.0..=0.5)? },
            _ => Model::Isi(
                Taps::parse(&mut spec)?
                    .ok_or_else(|| spec::unknown("channel", spec.name(), NAMES))?,
            ),
        };
        spec.finish(Self(model))
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            Model::Awgn => f.write_str("awgn"),
            Model::Phase => f.write_str("phase"),
            Model::Wiener { degrees, frequency } => {
                spec::write(f, "wiener", &[("deg", degrees), ("freq", frequency)])
            }
            Model::Rayleigh { doppler } => spec::write(f, "rayleigh", &[("doppler", doppler)]),
            Model::Isi(taps) => taps.fmt(f),
        }
    }
}

/// The noise variance of each real component, for symbols of unit energy.
pub(crate) fn noise_variance(esn0_db: f64) -> Result<f64> {
    if !(-100.0..=200.0).contains(&esn0_db) {
        return Err(Error::setting(format!("Es/N0 must be from -100 to 200 dB, not {esn0_db}")));
    }
    Ok(0.5 * 10f64.powf(-esn0_db / 10.))
}

/// An angle in cycles as the kernels take it: rounded half away from zero, and wrapped.
pub(crate) fn binary_angle(cycles: f64) -> Cycles {
    Cycles::from_bits((cycles / f64::from(Cycles::DELTA)).round() as i64 as i32)
}
