//! The detectors' names and options.

use crate::spec::{self, Spec};
use crate::{Error, Result};
use std::fmt;
use std::str::FromStr;

/// How samples become LLRs. A receiver picks the best one for its channel unless told.
///
/// | Spec | Detector |
/// |---|---|
/// | `coherent` | the phase is known; the default for `awgn` |
/// | `tikhonov` | tracks the phase jointly with the decoder; the default for `phase` and `wiener` |
/// | `pilots` | smooths the phase from the pilots alone, once |
/// | `pll` | a first-order loop on pilots and soft decisions, once |
#[derive(Clone, Debug, PartialEq)]
pub struct Detector(pub(crate) Kind);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Coherent,
    Pilots,
    Pll,
    Tikhonov,
}

impl FromStr for Detector {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let spec = Spec::parse(text)?;
        let kind = match spec.name() {
            "coherent" => Kind::Coherent,
            "pilots" => Kind::Pilots,
            "pll" => Kind::Pll,
            "tikhonov" => Kind::Tikhonov,
            name => return Err(spec::unknown("detector", name, "coherent, pilots, pll, tikhonov")),
        };
        spec.finish(Self(kind))
    }
}

impl fmt::Display for Detector {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self.0 {
            Kind::Coherent => "coherent",
            Kind::Pilots => "pilots",
            Kind::Pll => "pll",
            Kind::Tikhonov => "tikhonov",
        })
    }
}
