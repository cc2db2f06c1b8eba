//! Complex numbers whose parts are vectors.

use crate::lanes::{Floats, Lanes};
use core::ops::{Add, Mul};

/// A complex sample in memory: the real part, then the imaginary.
pub(crate) type Sample = [f32; 2];

#[derive(Clone, Copy)]
pub(crate) struct Complex<V> {
    pub re: V,
    pub im: V,
}

impl<V: Add<Output = V>> Add for Complex<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<F: Floats> Mul for Complex<F> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re * other.re - self.im * other.im,
            im: self.re * other.im + self.im * other.re,
        }
    }
}

impl<F: Floats> Complex<F> {
    #[inline(always)]
    pub fn load<L: Lanes<F32 = F>>(lanes: L, samples: &[Sample; 16]) -> Self {
        let [first, second]: &[[f32; 16]; 2] = bytemuck::cast_ref(samples);
        let (re, im) = lanes.load_floats(first).unzip(lanes.load_floats(second));
        Self { re, im }
    }

    #[inline(always)]
    pub fn to_array(self) -> [Sample; 16] {
        let (first, second) = self.re.zip(self.im);
        bytemuck::cast([first.to_array(), second.to_array()])
    }

    #[inline(always)]
    pub fn scale(self, factor: F) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> F {
        self.re * self.re + self.im * self.im
    }
}
