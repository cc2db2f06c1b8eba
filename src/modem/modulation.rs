//! The constellations that have names.

use num_complex::Complex64;
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_4, PI};

/// How bits map to symbols. The mean energy of a symbol is 1.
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
}

crate::spec::named!(
    Modulation,
    "modulation",
    Bpsk = "bpsk",
    Qpsk = "qpsk",
    Psk8 = "8psk",
    Qam16 = "16qam",
    Apsk16 = "16apsk"
);

/// The angle of each label, in eighths of a cycle.
const PSK8: [f64; 8] = [1., 0., 4., 5., 2., 7., 3., 6.];
/// The angle in the first quadrant, in 24ths of a cycle, for each value of the first two bits.
const APSK16: [f64; 4] = [3., 1., 5., 3.];
const RING_RATIO: f64 = 2.85;

impl Modulation {
    pub(crate) const ALL: [Self; 5] =
        [Self::Bpsk, Self::Qpsk, Self::Psk8, Self::Qam16, Self::Apsk16];

    /// The code bits that one symbol carries.
    pub fn bits_per_symbol(self) -> usize {
        match self {
            Self::Bpsk => 1,
            Self::Qpsk => 2,
            Self::Psk8 => 3,
            Self::Qam16 | Self::Apsk16 => 4,
        }
    }

    /// The point of each label.
    pub(super) fn points(self) -> Vec<Complex64> {
        (0..1 << self.bits_per_symbol()).map(|label| self.point(label)).collect()
    }

    fn point(self, label: usize) -> Complex64 {
        let sign = |shift: usize| 1. - 2. * (label >> shift & 1) as f64;
        match self {
            Self::Bpsk => Complex64::from(sign(0)),
            Self::Qpsk => Complex64::new(sign(1), sign(0)) * FRAC_1_SQRT_2,
            Self::Psk8 => Complex64::cis(PSK8[label] * FRAC_PI_4),
            Self::Qam16 => {
                Complex64::new(sign(3) * (2. + sign(1)), sign(2) * (2. + sign(0))) / 10f64.sqrt()
            }
            Self::Apsk16 => {
                let inner = (4. / (1. + 3. * RING_RATIO * RING_RATIO)).sqrt();
                let radius = if label < 12 { inner * RING_RATIO } else { inner };
                let point = Complex64::from_polar(radius, APSK16[label >> 2] * PI / 12.);
                Complex64::new(point.re * sign(1), point.im * sign(0))
            }
        }
    }
}
