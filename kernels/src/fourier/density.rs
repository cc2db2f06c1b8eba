//! A density as its harmonics, and its products with other series.

use super::{Harmonics, LARGEST, MAX_HARMONICS};
use crate::complex::Complex;
use crate::lanes::{Floats, Lanes};

/// The index of harmonic 0. Taps are taken in pairs, so the sums may read one harmonic too far.
const CENTRE: usize = MAX_HARMONICS + 1;

pub(super) struct Density<L: Lanes> {
    lanes: L,
    /// `H`.
    top: usize,
    /// Harmonics `-H` to `H`, with zeros on both sides.
    harmonics: [Complex<L::F32>; 2 * CENTRE + 1],
}

impl<L: Lanes> Density<L> {
    #[inline(always)]
    pub fn new(lanes: L, top: usize) -> Self {
        let mut harmonics = [Complex::splat(lanes, [0.; 2]); 2 * CENTRE + 1];
        harmonics[CENTRE].re = lanes.splat_float(1.);
        Self { lanes, top, harmonics }
    }

    /// Harmonics 1 to `H`.
    #[inline(always)]
    pub fn positive(&self) -> &[Complex<L::F32>] {
        &self.harmonics[CENTRE + 1..][..self.top]
    }

    /// Becomes a product scaled to a mean of 1, spread by the phase noise, and turned by a phasor.
    #[inline(always)]
    pub fn renew(&mut self, product: &Harmonics<L::F32>, decay: &[L::F32], turn: Complex<L::F32>) {
        let lanes = self.lanes;
        let scale = lanes.splat_float(1.) / product[0].re;
        let mut phasor = turn;
        for l in 1..=self.top.min(MAX_HARMONICS) {
            let next = (product[l] * phasor).scale(scale * decay[l]);
            let (re, im) = (bound(lanes, next.re), bound(lanes, next.im));
            self.harmonics[CENTRE + l] = Complex { re, im };
            self.harmonics[CENTRE - l] = Complex { re, im: lanes.splat_float(0.) - im };
            phasor = phasor * turn;
        }
    }

    /// The `reach` harmonics below `l`, and those from `l` up.
    #[inline(always)]
    fn around(&self, l: usize, reach: usize) -> [&[Complex<L::F32>]; 2] {
        self.harmonics[CENTRE + l - reach..].split_at(reach).into()
    }

    /// `out = self (*) other`.
    #[inline(always)]
    pub fn convolve(&self, other: &Harmonics<L::F32>, out: &mut Harmonics<L::F32>) {
        let top = self.top;
        for (l, out) in out[..=top].iter_mut().enumerate() {
            let [below, rest] = self.around(l, top);
            let (own, above) = (rest[0], &rest[1..]);
            let (far, near) = below.split_at(l);
            let (paired, single) = other[1..=top].split_at(top - l);
            let mut sum = own.scale(other[0].re);
            // `tap below + conj(tap) above`, with half the multiplications.
            for (tap, (below, above)) in paired.iter().zip(near.iter().rev().zip(above)) {
                sum.re = sum.re + tap.re * (below.re + above.re);
                sum.im = sum.im + tap.im * (below.re - above.re);
                sum.re = sum.re - tap.im * (below.im - above.im);
                sum.im = sum.im + tap.re * (below.im + above.im);
            }
            for (&tap, &below) in single.iter().zip(far.iter().rev()) {
                sum = sum + tap * below;
            }
            *out = sum;
        }
    }

    /// Harmonic `l` of the convolution with a real, even series of mean 1: the part from its even
    /// harmonics, and that from its odd ones. `taps` has them in pairs, from harmonic 1.
    #[inline(always)]
    pub fn convolve_real(&self, l: usize, taps: &[[L::F32; 2]]) -> [Complex<L::F32>; 2] {
        let [below, rest] = self.around(l, 2 * taps.len());
        let (own, above) = (rest[0], &rest[1..]);
        let (paired, single) = taps.split_at((self.top - l).div_ceil(2));
        let (far, near) = below.as_chunks::<2>().0.split_at(single.len());
        let (mut even, mut odd) = (own, Complex::splat(self.lanes, [0.; 2]));
        let above = above.as_chunks::<2>().0;
        for (taps, (below, above)) in paired.iter().zip(near.iter().rev().zip(above)) {
            odd = odd + (below[1] + above[0]).scale(taps[0]);
            even = even + (below[0] + above[1]).scale(taps[1]);
        }
        for (taps, below) in single.iter().zip(far.iter().rev()) {
            odd = odd + below[1].scale(taps[0]);
            even = even + below[0].scale(taps[1]);
        }
        [even, odd]
    }
}

/// Limits a part to [`LARGEST`]. It is also rounded to a multiple of 2^-20, so that products of tiny
/// harmonics are not subnormal, and slow.
#[inline(always)]
fn bound<L: Lanes>(lanes: L, value: L::F32) -> L::F32 {
    let value = value.max(lanes.splat_float(-LARGEST)).min(lanes.splat_float(LARGEST));
    (value + lanes.splat_float(12.)) - lanes.splat_float(12.)
}
