//! The fast Fourier transform of a power of two, in Stockham's form, which needs no bit reversal.
//!
//! Every fourth value makes a transform of its own. These four run side by side in a vector, and a last
//! stage joins them. Nothing is fused or reordered, so the bits are the same on every platform.

use super::cis;
use num_complex::Complex32;
use std::array::from_fn;
use std::f64::consts::TAU;
use wide::f32x4;

/// Four complex numbers, one from each transform.
#[derive(Clone, Copy, Debug, Default)]
struct Four {
    re: f32x4,
    im: f32x4,
}

impl Four {
    #[inline(always)]
    fn new([a, b, c, d]: [Complex32; 4]) -> Self {
        Self { re: [a.re, b.re, c.re, d.re].into(), im: [a.im, b.im, c.im, d.im].into() }
    }

    #[inline(always)]
    fn values(self) -> [Complex32; 4] {
        let (re, im) = (self.re.to_array(), self.im.to_array());
        let value = |lane: usize| Complex32::new(re[lane], im[lane]);
        [value(0), value(1), value(2), value(3)]
    }

    /// The sum and the difference.
    #[inline(always)]
    fn butterfly(self, other: Self) -> [Self; 2] {
        [
            Self { re: self.re + other.re, im: self.im + other.im },
            Self { re: self.re - other.re, im: self.im - other.im },
        ]
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self {
            re: self.re * other.re - self.im * other.im,
            im: self.re * other.im + self.im * other.re,
        }
    }
}

/// The twiddle factors and the scratch space of one length.
#[derive(Clone, Debug)]
pub struct Fourier {
    /// For each radix-4 stage in turn, the three factors of each butterfly.
    twiddles: Vec<[Complex32; 3]>,
    /// The factors of the last stage, for four bins of three transforms.
    joining: Vec<[Four; 3]>,
    scratch: Vec<Four>,
}

impl Fourier {
    /// The length must be a power of two from 16.
    pub fn new(len: usize) -> Self {
        assert!(len.is_power_of_two() && len >= 16);
        let factor = |power: usize, len: usize| {
            let factor = cis(-TAU * power as f64 / len as f64);
            Complex32::new(factor.re as f32, factor.im as f32)
        };
        let stage = |len: usize| (0..len / 4).map(move |i| [1, 2, 3].map(|k| factor(k * i, len)));
        let join =
            |i: usize| [1, 2, 3].map(|k| Four::new(from_fn(|j| factor(k * (4 * i + j), len))));
        Self {
            twiddles: (1..len.ilog2() / 2).flat_map(|depth| stage(len >> (2 * depth))).collect(),
            joining: (0..len / 16).map(join).collect(),
            scratch: vec![Four::default(); len / 2],
        }
    }

    /// The periodic Hann window of this length. Copies that overlap by half add up to 1.
    pub fn hann(&self) -> Vec<f32> {
        let len = 2 * self.scratch.len();
        (0..len).map(|n| (0.5 - 0.5 * libm::cos(TAU * n as f64 / len as f64)) as f32).collect()
    }

    /// `X[k] = sum x[n] exp(-2 pi j k n / len)`, in place.
    pub fn forward(&mut self, values: &mut [Complex32]) {
        let len = self.scratch.len() / 2;
        assert_eq!(values.len(), 4 * len);
        let values = values.as_chunks_mut().0;
        let (mut from, mut to) = self.scratch.split_at_mut(len);
        from.iter_mut().zip(&*values).for_each(|(four, &values)| *four = Four::new(values));
        let (mut twiddles, mut stride) = (&self.twiddles[..], 1);
        while 4 * stride <= len {
            let (now, later) = twiddles.split_at(len / stride / 4);
            stage(from, to, now, stride);
            (from, to, twiddles, stride) = (to, from, later, 4 * stride);
        }
        if stride < len {
            let (low, high) = from.split_at_mut(stride);
            low.iter_mut().zip(high).for_each(|(a, b)| [*a, *b] = a.butterfly(*b));
        }
        join(from, &self.joining, values);
    }

    /// The inverse of [`Self::forward`], times the length.
    pub fn inverse(&mut self, values: &mut [Complex32]) {
        self.forward(values);
        values[1..].reverse();
    }
}

#[inline(always)]
fn radix_4([a, b, c, d]: [Four; 4]) -> [Four; 4] {
    let ([even, real], [odd, turned]) = (a.butterfly(c), b.butterfly(d));
    let turned = Four { re: turned.im, im: -turned.re };
    let ([first, third], [second, fourth]) = (even.butterfly(odd), real.butterfly(turned));
    [first, second, third, fourth]
}

/// Splits each of `stride` interleaved transforms into four.
fn stage(from: &[Four], to: &mut [Four], twiddles: &[[Complex32; 3]], stride: usize) {
    let quarter = from.len() / 4;
    for (group, (to, w)) in to.chunks_exact_mut(4 * stride).zip(twiddles).enumerate() {
        let w = [Four::new([w[0]; 4]), Four::new([w[1]; 4]), Four::new([w[2]; 4])];
        for i in 0..stride {
            let input = |k: usize| from[k * quarter + group * stride + i];
            let [a, b, c, d] = radix_4([input(0), input(1), input(2), input(3)]);
            to[i] = a;
            to[i + stride] = b.times(w[0]);
            to[i + 2 * stride] = c.times(w[1]);
            to[i + 3 * stride] = d.times(w[2]);
        }
    }
}

/// Makes one transform of the four.
fn join(from: &[Four], twiddles: &[[Four; 3]], to: &mut [[Complex32; 4]]) {
    for (i, (bins, w)) in from.as_chunks::<4>().0.iter().zip(twiddles).enumerate() {
        let re = f32x4::transpose([bins[0].re, bins[1].re, bins[2].re, bins[3].re]);
        let im = f32x4::transpose([bins[0].im, bins[1].im, bins[2].im, bins[3].im]);
        let part = |lane: usize| Four { re: re[lane], im: im[lane] };
        let parts = [part(0), part(1).times(w[0]), part(2).times(w[1]), part(3).times(w[2])];
        for (k, four) in radix_4(parts).iter().enumerate() {
            to[k * twiddles.len() + i] = four.values();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use num_complex::Complex64;

    #[test]
    fn the_transform_equals_its_definition_and_is_undone() {
        for len in (4..10).map(|power| 1usize << power) {
            let value = |n: usize| Complex32::new((n * n % 7) as f32, (n * n * n % 5) as f32 - 1.);
            let mut values: Vec<_> = (0..len).map(value).collect();
            let wide = |x: Complex32| Complex64::new(x.re.into(), x.im.into());
            let mut fourier = Fourier::new(len);
            fourier.forward(&mut values);
            for (k, &bin) in values.iter().enumerate() {
                let term = |n: usize| wide(value(n)) * cis(-TAU * (k * n) as f64 / len as f64);
                assert!((wide(bin) - (0..len).map(term).sum::<Complex64>()).norm() < 2e-3, "{len}");
            }
            fourier.inverse(&mut values);
            assert!((0..len).all(|n| (values[n] / len as f32 - value(n)).norm() < 1e-4), "{len}");
        }
    }
}
