//! The constellations that have names.

use super::rings::Rings;
use num_complex::Complex64;
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_4};

/// How bits map to symbols. The mean energy of a symbol is 1.
///
/// APSK with other ring ratios is a [`Constellation`](super::Constellation).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Modulation {
    /// Bit 0 is +1 and bit 1 is -1.
    #[default]
    Bpsk,
    /// Gray: the first bit sets the sign of I, the second that of Q.
    Qpsk,
    /// Gray, labelled as in DVB-S2.
    Psk8,
    /// Gray, labelled as in DVB-T: the signs of I and Q, then for each a 0 for the outer level.
    Qam16,
    /// Rings of 4 and 12 points, labelled as in DVB-S2, with radii in the ratio 2.85.
    Apsk16,
    /// Rings of 4, 12 and 16 points, labelled as in DVB-S2, with radii in the ratios 2.84 and 5.27.
    Apsk32,
}

crate::spec::named!(
    Modulation,
    "modulation",
    Bpsk = "bpsk",
    Qpsk = "qpsk",
    Psk8 = "8psk",
    Qam16 = "16qam",
    Apsk16 = "16apsk",
    Apsk32 = "32apsk"
);

/// The angle of each label, in eighths of a cycle.
const PSK8: [f64; 8] = [1., 0., 4., 5., 2., 7., 3., 6.];

impl Modulation {
    pub(crate) const ALL: [Self; 6] =
        [Self::Bpsk, Self::Qpsk, Self::Psk8, Self::Qam16, Self::Apsk16, Self::Apsk32];

    /// The code bits that one symbol carries.
    pub fn bits_per_symbol(self) -> usize {
        match self {
            Self::Bpsk => 1,
            Self::Qpsk => 2,
            Self::Psk8 => 3,
            Self::Qam16 | Self::Apsk16 => 4,
            Self::Apsk32 => 5,
        }
    }

    /// The usual rings, if it is APSK.
    pub(super) fn rings(self) -> Option<Rings> {
        match self {
            Self::Bpsk | Self::Qpsk | Self::Psk8 | Self::Qam16 => None,
            Self::Apsk16 => Some(Rings::APSK16),
            Self::Apsk32 => Some(Rings::APSK32),
        }
    }

    /// The point of each label.
    pub(super) fn points(self) -> Vec<Complex64> {
        let sign = |label: usize, shift: usize| 1. - 2. * (label >> shift & 1) as f64;
        let each = |point: &dyn Fn(usize) -> Complex64| {
            (0..1 << self.bits_per_symbol()).map(point).collect()
        };
        match self {
            Self::Bpsk => each(&|label| sign(label, 0).into()),
            Self::Qpsk => {
                each(&|label| Complex64::new(sign(label, 1), sign(label, 0)) * FRAC_1_SQRT_2)
            }
            Self::Psk8 => each(&|label| Complex64::cis(PSK8[label] * FRAC_PI_4)),
            Self::Qam16 => each(&|label| {
                let level = |shift| sign(label, shift + 2) * (2. + sign(label, shift));
                Complex64::new(level(1), level(0)) / 10f64.sqrt()
            }),
            Self::Apsk16 => Rings::APSK16.points(),
            Self::Apsk32 => Rings::APSK32.points(),
        }
    }
}
