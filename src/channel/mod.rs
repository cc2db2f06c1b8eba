//! Channel models: their parameters and their simulator.

mod simulator;

pub use simulator::ChannelSimulator;

use crate::spec::{self, Spec};
use crate::{Error, Result};
use std::fmt;
use std::str::FromStr;

/// The phase noise, in degrees a symbol, of a simulated `wiener` channel that names none.
const USUAL_DEGREES: f64 = 6.;

/// A model of what happens to the symbols, besides white Gaussian noise.
///
/// | Spec | Channel |
/// |---|---|
/// | `awgn` | nothing else; the default |
/// | `phase` | an unknown, constant carrier phase |
/// | `wiener[:deg=6][,freq=0.001]` | a phase that walks by `deg` degrees rms a symbol, and turns by `freq` cycles a symbol |
///
/// A receiver estimates the parameters that are left out. A simulator takes 6 degrees and no offset.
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
}

impl Channel {
    /// The channel as it is simulated, with no parameter left out.
    pub(crate) fn completed(&self) -> Self {
        Self(match self.0 {
            Model::Wiener { degrees, frequency } => Model::Wiener {
                degrees: degrees.or(Some(USUAL_DEGREES)),
                frequency: frequency.or(Some(0.)),
            },
            whole => whole,
        })
    }

    /// The variance of a phase step in square radians, if known.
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

impl FromStr for Channel {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut spec = Spec::parse(text)?;
        let model = match spec.name() {
            "awgn" => Model::Awgn,
            "phase" => Model::Phase,
            "wiener" => Model::Wiener {
                degrees: spec.number("deg", 0.0..=90.0)?,
                frequency: spec.number("freq", -0.5..=0.5)?,
            },
            name => return Err(spec::unknown("channel", name, "awgn, phase, wiener")),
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

/// An angle in turns as the kernels take it: in units of 2^-32 turn, wrapped.
pub(crate) fn binary_angle(turns: f64) -> i32 {
    (turns * 4294967296.).round() as i64 as i32
}
