//! The harmonics of a sample's likelihood, seen from the sample's own direction.

use super::{BESSEL_ROWS, Harmonics, KNEE, MAX_HARMONICS, MAX_RINGS, Series};
use crate::complex::Complex;
use crate::lanes::{Floats, Ints, Lanes};
use crate::math::exp;

pub(super) struct Evidence<'a, L: Lanes> {
    lanes: L,
    series: Series<'a>,
    /// `G` for a real point on each ring, scaled so that the largest mean is 1. After harmonic `H`
    /// there are zeros.
    pub rings: [[L::F32; MAX_HARMONICS + 1]; MAX_RINGS],
}

impl<'a, L: Lanes> Evidence<'a, L> {
    #[inline(always)]
    pub fn new(lanes: L, series: Series<'a>) -> Self {
        Self { lanes, series, rings: [[lanes.splat_float(0.); MAX_HARMONICS + 1]; MAX_RINGS] }
    }

    /// Fills `rings` for a sample of some size.
    #[inline(always)]
    pub fn expand(&mut self, size: L::F32, precision: L::F32) {
        let (lanes, series) = (self.lanes, self.series);
        let mut top = lanes.splat_float(f32::MIN);
        for (ring, &radius) in self.rings.iter_mut().zip(series.radii) {
            let z = size * lanes.splat_float(radius);
            let position =
                z / (z + lanes.splat_float(KNEE)) * lanes.splat_float(BESSEL_ROWS as f32);
            let rows = position.min(lanes.splat_float((BESSEL_ROWS - 1) as f32)).round().to_array();
            let row = |lane: usize| rows[lane] as usize % BESSEL_ROWS;
            for (out, table) in ring[1..].as_chunks_mut().0.iter_mut().zip(series.ratios) {
                *out = lanes.load_columns(
                    #[inline(always)]
                    |lane| &table[row(lane)],
                );
            }
            if series.radii.len() == 1 {
                ring[0] = lanes.splat_float(1.);
                return;
            }
            let shortfall = lanes.load_floats(&tile!(|lane| series.log_means[row(lane)]));
            ring[0] = shortfall + z - precision * lanes.splat_float(radius * radius);
            top = top.max(ring[0]);
        }
        for ring in &mut self.rings[..series.radii.len()] {
            let mean = exp(lanes, ring[0] - top);
            ring[0] = mean;
            for harmonic in &mut ring[1..=series.harmonics] {
                *harmonic = *harmonic * mean;
            }
        }
    }

    /// A label's ring, and its direction to each power.
    #[inline(always)]
    fn of_label(&self, label: usize) -> (&[L::F32], &[[f32; 2]]) {
        let len = self.series.harmonics + 1;
        (&self.rings[self.series.rings[label]][..len], &self.series.powers[label * len..][..len])
    }

    /// By reference, so that each part is broadcast straight from memory.
    #[inline(always)]
    fn splat(&self, [re, im]: &[f32; 2]) -> Complex<L::F32> {
        Complex { re: self.lanes.splat_float(*re), im: self.lanes.splat_float(*im) }
    }

    /// `sum P(c) G(c)`.
    #[inline(always)]
    pub fn mix(&self, probabilities: &[L::F32], out: &mut Harmonics<L::F32>) {
        for (label, &probability) in probabilities.iter().enumerate() {
            let (ring, powers) = self.of_label(label);
            for (sum, (&size, power)) in out.iter_mut().zip(ring.iter().zip(powers)) {
                let term = self.splat(power).scale(size * probability);
                *sum = if label == 0 { term } else { *sum + term };
            }
        }
    }

    /// `U` for each label, given the product of the two densities.
    #[inline(always)]
    pub fn correlate(&self, product: &Harmonics<L::F32>, likelihoods: &mut [L::F32]) {
        for (label, likelihood) in likelihoods.iter_mut().enumerate() {
            let (ring, powers) = self.of_label(label);
            let mut sum = self.lanes.splat_float(0.);
            for (harmonic, (&size, power)) in product.iter().zip(ring.iter().zip(powers)).skip(1) {
                sum = sum + harmonic.dot(self.splat(power)) * size;
            }
            *likelihood = product[0].re * ring[0] + sum + sum;
        }
    }
}
