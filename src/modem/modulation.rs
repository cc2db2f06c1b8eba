//! Constellations.

use num_complex::Complex64;
use std::f64::consts::FRAC_1_SQRT_2;

/// How bits map to symbols. The mean energy of a symbol is 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Modulation {
    /// Bit 0 is +1 and bit 1 is -1.
    #[default]
    Bpsk,
    /// Gray: the first bit sets the sign of I, the second that of Q.
    Qpsk,
}

crate::spec::named!(Modulation, "modulation", Bpsk = "bpsk", Qpsk = "qpsk");

impl Modulation {
    /// The code bits that one symbol carries.
    pub fn bits_per_symbol(self) -> usize {
        match self {
            Self::Bpsk => 1,
            Self::Qpsk => 2,
        }
    }

    /// The point of each label. A symbol's first bit is the top bit of its label.
    pub(crate) fn points(self) -> Vec<Complex64> {
        let sign = |bit: usize| 1. - 2. * (bit & 1) as f64;
        let point = |label: usize| match self {
            Self::Bpsk => Complex64::from(sign(label)),
            Self::Qpsk => Complex64::new(sign(label >> 1), sign(label)) * FRAC_1_SQRT_2,
        };
        (0..1 << self.bits_per_symbol()).map(point).collect()
    }
}
