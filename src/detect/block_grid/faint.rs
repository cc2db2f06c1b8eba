//! Frames whose carrier is *faint*: a turbo code of low rate decodes QPSK whose fourth power is lost in the noise.
//!
//! The samples then say next to nothing of the phase noise, and only the sync word says anything of the frequency.
//! The decoder has to find the carrier, pass by pass from that word on.

use crate::exchange::{Conditions, OperatingPoint};
use crate::modem::Link;

/// The noise variance from which a carrier may be faint: an Es/N0 of 0.5 dB.
const LEAST_NOISE: f64 = 0.45;
/// Nor is it with less than this share of the noise at the code's threshold, where the decoder soon shows it.
const LEAST_SHARE: f64 = 0.5;
/// The degrees a symbol that are assumed. That costs a steadier carrier little, and lets the frequency be a little off.
const DEGREES: f64 = 1.2;

/// Whether a link's carrier is faint at a low enough Es/N0.
pub(crate) fn may_be_faint(link: &Link) -> bool {
    let is_turbo = link.code().mother().concatenation().is_some_and(|code| code.iterates());
    is_turbo && link.constellation().order() == 4
}

/// Tells which of a link's frames have a faint carrier.
#[derive(Clone, Copy)]
pub(crate) struct Faintness {
    least_noise: f64,
}

impl Faintness {
    pub fn of(link: &Link) -> Self {
        let least = || LEAST_NOISE.max(LEAST_SHARE * OperatingPoint::of(link).noise);
        Self { least_noise: if may_be_faint(link) { least() } else { f64::INFINITY } }
    }

    pub fn holds_for(self, conditions: &Conditions) -> bool {
        conditions.noise > self.least_noise
    }

    /// The variance of the phase's step to assume, if an estimate would only follow the noise.
    pub fn phase_variance(self, conditions: &Conditions) -> Option<f64> {
        self.holds_for(conditions).then(|| DEGREES.to_radians().powi(2))
    }
}
