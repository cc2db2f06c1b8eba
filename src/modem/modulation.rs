//! Constellations.

use lanefec_kernels::Constellation;
use num_complex::{Complex32, Complex64};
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

/// The angle of each label, in eighths of a turn.
const PSK8: [f64; 8] = [1., 0., 4., 5., 2., 7., 3., 6.];
/// The angle in the first quadrant, in 24ths of a turn, for each value of the first two bits.
const APSK16: [f64; 4] = [3., 1., 5., 3.];
const RING_RATIO: f64 = 2.85;

impl Modulation {
    /// The code bits that one symbol carries.
    pub fn bits_per_symbol(self) -> usize {
        match self {
            Self::Bpsk => 1,
            Self::Qpsk => 2,
            Self::Psk8 => 3,
            Self::Qam16 | Self::Apsk16 => 4,
        }
    }

    pub(crate) fn order(self) -> usize {
        1 << self.bits_per_symbol()
    }

    /// Whether all points have the same energy.
    pub(crate) fn is_psk(self) -> bool {
        self.order() <= 8
    }

    /// The point of each label. A symbol's first bit is the top bit of its label.
    pub(crate) fn points(self) -> Vec<Complex64> {
        (0..self.order()).map(|label| self.point(label)).collect()
    }

    pub(crate) fn narrow_points(self) -> Vec<Complex32> {
        self.points().iter().map(|point| Complex32::new(point.re as f32, point.im as f32)).collect()
    }

    pub(crate) fn for_kernels(self) -> Constellation {
        Constellation::new(bytemuck::cast_slice(&self.narrow_points()))
    }

    /// The mean of a function of a point's energy.
    pub(crate) fn mean_over_energy(self, function: impl Fn(f64) -> f64) -> f64 {
        (0..self.order()).map(|label| function(self.point(label).norm_sqr())).sum::<f64>()
            / self.order() as f64
    }

    pub(crate) fn point(self, label: usize) -> Complex64 {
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
