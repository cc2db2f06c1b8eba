//! Constellations as tables of points.

use super::Modulation;
use super::rings::Rings;
use crate::error::{Error, Result};
use crate::spec::Spec;
use lanefec_kernels::{ENERGY_LIMIT, MAX_POINTS};
use num_complex::{Complex32, Complex64};
use std::f64::consts::TAU;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

/// Points this close count as one. It lets a table be written with four digits.
const TOLERANCE: f64 = 1e-3;
/// The least [`spacing`] of a table. Closer points would need less noise than the kernels' metrics can hold.
const LEAST_SPACING: f64 = 0.1;
/// The least amplitude of a point. The predictive metric divides by it, and so does the symbol map's inverse.
const LEAST_AMPLITUDE: f64 = 0.2;

/// A table of points, one for each label. A symbol's first bit is the top bit of its label.
///
/// A [`Modulation`] converts into one, and its name parses as one. APSK also takes its ring ratios, which are
/// the radii over the inner one:
///
/// | Spec | Rings |
/// |---|---|
/// | `16apsk:ratio=3.15`, `32apsk:ratios=2.72/4.87` | at these ratios |
/// | `16apsk:rate=2/3`, `32apsk:rate=4/5` | as DVB-S2 has them at this code rate |
///
/// A table of your own, within the limits of [`new`](Self::new), works
/// with every detector but those that need BPSK or points of equal energy. Only BPSK and QPSK as `Modulation`
/// labels them have faster kernels.
///
/// ```
/// use lanefec::{Complex32, Constellation, Link};
///
/// let pam4 = Constellation::new(&[3., 1., -3., -1.].map(Complex32::from))?;
/// let link = Link::new("wifi:n=648,rate=1/2".parse()?).with_constellation(pam4);
/// assert_eq!(link.symbols_per_frame(), 324);
///
/// let apsk: Constellation = "16apsk:rate=2/3".parse()?;
/// assert_eq!(apsk.to_string(), "16apsk:ratio=3.15");
/// # Ok::<(), lanefec::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Constellation {
    name: Option<Modulation>,
    /// Only for APSK whose ratios are not those of its name.
    rings: Option<Rings>,
    exact: Arc<[Complex64]>,
    points: Arc<[Complex32]>,
}

impl Constellation {
    /// From 2, 4, 8, 16 or 32 different points, which are scaled to a mean energy of 1. Each must then have an
    /// amplitude from 0.2 to 1.41, and points that differ in a bit must be about 0.32 apart.
    pub fn new(points: &[Complex32]) -> Result<Self> {
        let count = points.len();
        if !count.is_power_of_two() || !(2..=MAX_POINTS).contains(&count) {
            return Err(Error::setting(format!(
                "a constellation has a power of two of points, from 2 to {MAX_POINTS}, not {count}"
            )));
        }
        if let Some(label) = points.iter().position(|point| !point.is_finite()) {
            return Err(Error::setting(format!(
                "point {label} of the constellation is not finite"
            )));
        }
        let widened = points.iter().map(|point| Complex64::new(point.re.into(), point.im.into()));
        let energy = widened.clone().map(|point| point.norm_sqr()).sum::<f64>() / count as f64;
        let rms = energy.sqrt().max(f64::MIN_POSITIVE);
        let scaled: Vec<Complex64> = widened.map(|point| point / rms).collect();
        check_points(&scaled)?;
        let is_named = |name: &Modulation| {
            let known = name.points();
            known.len() == count && known.iter().zip(&scaled).all(|(a, b)| coincide(*a, *b))
        };
        Ok(Modulation::ALL.into_iter().find(is_named).map_or(Self::of(None, scaled), Self::from))
    }

    fn of(name: Option<Modulation>, exact: Vec<Complex64>) -> Self {
        let narrow = |point: &Complex64| Complex32::new(point.re as f32, point.im as f32);
        Self { name, rings: None, points: exact.iter().map(narrow).collect(), exact: exact.into() }
    }

    fn on_rings(rings: Rings) -> Result<Self> {
        let points = rings.points();
        check_points(&points).map_err(|error| error.about(rings))?;
        Ok(Self { rings: Some(rings), ..Self::of(None, points) })
    }

    /// The point of each label, as it is sent.
    pub fn points(&self) -> &[Complex32] {
        &self.points
    }

    /// The code bits that one symbol carries.
    pub fn bits_per_symbol(&self) -> usize {
        self.order().ilog2() as usize
    }

    /// The modulation that has these points and labels, if one does. None has APSK's at other ring ratios.
    pub fn modulation(&self) -> Option<Modulation> {
        self.name
    }

    /// Its modulation, whatever the ring ratios; none for a table that no spec gives.
    pub(crate) fn family(&self) -> Option<Modulation> {
        self.name.or(self.rings.map(|rings| match rings {
            Rings::Two(_) => Modulation::Apsk16,
            Rings::Three(_) => Modulation::Apsk32,
        }))
    }

    pub(crate) fn order(&self) -> usize {
        self.points.len()
    }

    pub(crate) fn exact_points(&self) -> &[Complex64] {
        &self.exact
    }

    /// Whether random symbols have no mean.
    pub(crate) fn is_centred(&self) -> bool {
        self.exact_points().iter().sum::<Complex64>().norm_sqr() < 1e-3
    }

    pub(crate) fn is_bpsk(&self) -> bool {
        self.name == Some(Modulation::Bpsk)
    }

    /// Whether each bit sets the sign of one component, as in BPSK and Gray QPSK.
    pub(crate) fn is_antipodal(&self) -> bool {
        matches!(self.name, Some(Modulation::Bpsk | Modulation::Qpsk))
    }

    /// Whether all points have the same energy.
    pub(crate) fn is_psk(&self) -> bool {
        self.exact.iter().all(|point| (point.norm() - 1.).abs() < TOLERANCE)
    }

    /// The order of its rotational symmetry: the phases that cannot be told apart without known symbols.
    pub(crate) fn symmetry(&self) -> usize {
        let maps_onto_itself = |&order: &usize| {
            let rotation = Complex64::cis(TAU / order as f64);
            let is_point = |rotated| self.exact.iter().any(|&point| coincide(point, rotated));
            self.exact.iter().all(|point| is_point(point * rotation))
        };
        (2..=self.order()).rev().find(maps_onto_itself).unwrap_or(1)
    }

    /// Its [`spacing`] over that of the named constellation of its size, and at most 1. The noise that a
    /// code bears on it is about that much less.
    pub(crate) fn relative_spacing(&self) -> f64 {
        if self.name.is_some() {
            return 1.;
        }
        let named =
            Modulation::ALL.iter().filter(|name| 1 << name.bits_per_symbol() == self.order());
        named.map(|name| spacing(&self.exact) / spacing(&name.points())).fold(1., f64::min)
    }

    /// The mean of a function of a point's energy.
    pub(crate) fn mean_over_energy(&self, function: impl Fn(f64) -> f64) -> f64 {
        self.exact.iter().map(|point| function(point.norm_sqr())).sum::<f64>() / self.order() as f64
    }

    pub(crate) fn for_kernels(&self) -> lanefec_kernels::Constellation {
        lanefec_kernels::Constellation::new(bytemuck::cast_slice(&self.points))
    }

    /// Maps bits to symbols. Zero bits fill the last one. The inverse is a detector's job.
    pub(crate) fn modulate(&self, bits: &[u8], symbols: &mut [Complex32]) {
        if self.is_bpsk() {
            // Arithmetic vectorises where a table does not.
            for (symbol, &bit) in symbols.iter_mut().zip(bits) {
                *symbol = Complex32::from(1. - 2. * f32::from(bit));
            }
            return;
        }
        let width = self.bits_per_symbol();
        for (symbol, bits) in symbols.iter_mut().zip(bits.chunks(width)) {
            let label = bits.iter().fold(0, |label, &bit| label << 1 | usize::from(bit));
            *symbol = self.points[label << (width - bits.len())];
        }
    }
}

fn coincide(a: Complex64, b: Complex64) -> bool {
    (a - b).norm() < TOLERANCE
}

/// The squared distance from a point to the nearest one with the other value of a bit: the mean over all
/// points and bits.
fn spacing(points: &[Complex64]) -> f64 {
    let bits = points.len().ilog2();
    let nearest = |label: usize, bit: u32| {
        let others = (0..points.len()).filter(|other| (other ^ label) >> bit & 1 == 1);
        others.map(|other| (points[other] - points[label]).norm_sqr()).fold(f64::MAX, f64::min)
    };
    let distances =
        (0..points.len()).flat_map(|label| (0..bits).map(move |bit| nearest(label, bit)));
    distances.sum::<f64>() / (points.len() as f64 * f64::from(bits))
}

fn check_points(points: &[Complex64]) -> Result<()> {
    // The kernels' formats bound a point's energy.
    let most = f64::from(ENERGY_LIMIT).sqrt() - TOLERANCE;
    for (label, &point) in points.iter().enumerate() {
        if let Some(twin) = points[..label].iter().position(|&other| coincide(other, point)) {
            return Err(Error::setting(format!(
                "points {twin} and {label} of the constellation are the same"
            )));
        }
        if !(LEAST_AMPLITUDE..=most).contains(&point.norm()) {
            return Err(Error::setting(format!(
                "point {label} of the constellation is {:.3} times the rms amplitude, and must be \
                 from {LEAST_AMPLITUDE:.2} to {most:.2} times it",
                point.norm()
            )));
        }
    }
    if spacing(points) < LEAST_SPACING {
        return Err(Error::setting(format!(
            "the constellation's points are too close: those that differ in a bit are {:.3} times \
             the rms amplitude apart, and must be {:.2} times it",
            spacing(points).sqrt(),
            LEAST_SPACING.sqrt()
        )));
    }
    Ok(())
}

impl From<Modulation> for Constellation {
    fn from(modulation: Modulation) -> Self {
        Self::of(Some(modulation), modulation.points())
    }
}

impl FromStr for Constellation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut spec = Spec::parse(text)?;
        let modulation: Modulation = spec.name().parse()?;
        let usual = modulation.rings();
        let rings = usual.map(|rings| rings.adjusted(&mut spec)).transpose()?;
        match spec.finish(rings)? {
            Some(rings) if Some(rings) != usual => Self::on_rings(rings),
            _ => Ok(modulation.into()),
        }
    }
}

/// Its spec, or else the size of the table.
impl fmt::Display for Constellation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.name, self.rings) {
            (Some(modulation), _) => modulation.fmt(f),
            (None, Some(rings)) => f.pad(&rings.to_string()),
            (None, None) => f.pad(&format!("a table of {} points", self.order())),
        }
    }
}
