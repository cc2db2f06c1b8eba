//! Amplitude and phase-shift keying (APSK): DVB-S2's points on concentric rings, at any ratios of the radii.

use crate::error::Result;
use crate::spec::{self, Spec};
use num_complex::Complex64;
use std::f64::consts::PI;
use std::fmt;
use std::ops::RangeInclusive;

/// For 16APSK, the angle in the first quadrant, in 24ths of a cycle, for each value of the first two bits.
const ANGLES_16: [f64; 4] = [3., 1., 5., 3.];
/// For 32APSK, each label's ring from the inside, and its angle in degrees.
#[rustfmt::skip]
const POINTS_32: [(usize, f64); 32] = [
    (1, 45.), (1, 75.), (1, -45.), (1, -75.), (1, 135.), (1, 105.), (1, -135.), (1, -105.),
    (2, 22.5), (2, 67.5), (2, -45.), (2, -90.), (2, 135.), (2, 90.), (2, -157.5), (2, -112.5),
    (1, 15.), (0, 45.), (1, -15.), (0, -45.), (1, 165.), (0, 135.), (1, -165.), (0, -135.),
    (2, 0.), (2, 45.), (2, -22.5), (2, -67.5), (2, 157.5), (2, 112.5), (2, 180.), (2, -135.),
];

/// DVB-S2's code rates, and the ratios for each. 32APSK has no rate 2/3.
const RATES: [&str; 6] = ["2/3", "3/4", "4/5", "5/6", "8/9", "9/10"];
const RATIOS_16: [f64; 6] = [3.15, 2.85, 2.75, 2.70, 2.60, 2.57];
const RATIOS_32: [[f64; 2]; 5] =
    [[2.84, 5.27], [2.72, 4.87], [2.64, 4.64], [2.54, 4.33], [2.53, 4.30]];
/// The limits on a table's points narrow this further.
const RATIO_RANGE: RangeInclusive<f64> = 1.1..=10.;

/// The radii of the outer rings over that of the inner one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Rings {
    /// Of 4 and 12 points.
    Two(f64),
    /// Of 4, 12 and 16 points.
    Three([f64; 2]),
}

impl Rings {
    /// Those of rate 3/4.
    pub const APSK16: Self = Self::Two(RATIOS_16[1]);
    pub const APSK32: Self = Self::Three(RATIOS_32[0]);

    /// As many rings, at the ratios that a spec gives, if it gives any.
    pub fn adjusted(self, spec: &mut Spec) -> Result<Self> {
        match (self.given(spec)?, self.of_rate(spec)?) {
            (Some(_), Some(_)) => Err(spec.error("rate sets the ring ratios, so give only one")),
            (given, of_rate) => Ok(given.or(of_rate).unwrap_or(self)),
        }
    }

    fn given(self, spec: &mut Spec) -> Result<Option<Self>> {
        if let Self::Two(_) = self {
            return Ok(spec.number("ratio", RATIO_RANGE)?.map(Self::Two));
        }
        match spec.list("ratios", RATIO_RANGE)?[..] {
            [] => Ok(None),
            [middle, outer] if middle < outer => Ok(Some(Self::Three([middle, outer]))),
            _ => Err(spec.error(
                "ratios are the middle and then the larger outer radius over the inner one, \
                 such as 2.84/5.27",
            )),
        }
    }

    fn of_rate(self, spec: &mut Spec) -> Result<Option<Self>> {
        Ok(match self {
            Self::Two(_) => spec.word("rate", &RATES)?.map(|rate| Self::Two(RATIOS_16[rate])),
            Self::Three(_) => {
                spec.word("rate", &RATES[1..])?.map(|rate| Self::Three(RATIOS_32[rate]))
            }
        })
    }

    /// The point of each label, at a mean energy of 1.
    pub fn points(self) -> Vec<Complex64> {
        match self {
            Self::Two(ratio) => (0..16).map(|label| point_of_16(label, ratio)).collect(),
            Self::Three([middle, outer]) => {
                let inner = (8. / (1. + 3. * middle * middle + 4. * outer * outer)).sqrt();
                let radii = [inner, inner * middle, inner * outer];
                let point = |&(ring, degrees): &(usize, f64)| {
                    Complex64::from_polar(radii[ring], degrees.to_radians())
                };
                POINTS_32.iter().map(point).collect()
            }
        }
    }
}

/// The last two bits are the signs of I and Q.
fn point_of_16(label: usize, ratio: f64) -> Complex64 {
    let sign = |shift: usize| 1. - 2. * (label >> shift & 1) as f64;
    let inner = (4. / (1. + 3. * ratio * ratio)).sqrt();
    let radius = if label < 12 { inner * ratio } else { inner };
    let point = Complex64::from_polar(radius, ANGLES_16[label >> 2] * PI / 12.);
    Complex64::new(point.re * sign(1), point.im * sign(0))
}

/// The spec of the constellation.
impl fmt::Display for Rings {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Two(ratio) => spec::write(f, "16apsk", &[("ratio", Some(ratio))]),
            Self::Three([middle, outer]) => {
                spec::write(f, "32apsk", &[("ratios", Some(format!("{middle}/{outer}")))])
            }
        }
    }
}
