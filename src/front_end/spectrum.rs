//! The Fourier transform of a stretch of values, under a sine window.

use super::arithmetic::{Arithmetic, reversed};
use crate::math::cis;
use lanefec_kernels::front_end::{Planar, Transform};
use num_complex::Complex32;
use std::array::from_fn;
use std::f64::consts::{PI, TAU};

#[derive(Clone)]
pub(crate) struct Spectrum {
    arithmetic: Arithmetic,
    window: Vec<[f32; 16]>,
    twiddles: Vec<Planar>,
    scratch: Vec<Planar>,
    bins: Vec<Planar>,
    /// Under the window. It is a bin's mean power.
    pub energy: f32,
    /// The bin with the most power.
    pub strongest: i64,
}

impl Spectrum {
    /// For `len` values, and as many bins or twice as many. Both are powers of two, from 32 up.
    pub fn new(arithmetic: Arithmetic, len: usize, bins: usize) -> Self {
        let weight = |n: usize| libm::sin(PI * n as f64 / len as f64) as f32;
        let roots: Vec<_> = (0..bins / 2).map(|i| cis(-TAU * i as f64 / bins as f64)).collect();
        let twiddles = |(stage, vector): (usize, usize)| -> Planar {
            let root = |lane: usize| roots[(16 * vector + lane) >> stage << stage];
            [from_fn(|lane| root(lane).re as f32), from_fn(|lane| root(lane).im as f32)]
        };
        let vectors = (0..4).flat_map(|stage| (0..bins / 32).map(move |vector| (stage, vector)));
        Self {
            arithmetic,
            window: (0..len / 16)
                .map(|vector| from_fn(|lane| weight(16 * vector + lane)))
                .collect(),
            twiddles: vectors.map(twiddles).collect(),
            scratch: vec![Planar::default(); bins / 16],
            bins: vec![Planar::default(); bins / 16],
            energy: 0.,
            strongest: 0,
        }
    }

    /// The values that it takes.
    pub fn len(&self) -> usize {
        16 * self.window.len()
    }

    pub fn bins(&self) -> usize {
        16 * self.bins.len()
    }

    pub fn take(&mut self, values: &[Complex32]) {
        let tables = Transform { window: &self.window, twiddles: &self.twiddles };
        let (energy, position) =
            self.arithmetic.transform(tables, values, &mut self.scratch, &mut self.bins);
        (self.energy, self.strongest) = (energy, reversed(position, self.bins()) as i64);
    }

    /// Any whole number is a bin: the spectrum repeats.
    pub fn bin(&self, bin: i64) -> Complex32 {
        let position = self.position(bin);
        let [re, im] = &self.bins[position / 16];
        Complex32::new(re[position % 16], im[position % 16])
    }

    /// Where [`add_powers`](Self::add_powers) puts a bin.
    pub fn position(&self, bin: i64) -> usize {
        reversed(bin as usize, self.bins())
    }

    pub fn add_powers(&self, powers: &mut [f32]) {
        for (powers, [re, im]) in powers.as_chunks_mut::<16>().0.iter_mut().zip(&self.bins) {
            *powers = from_fn(|lane| powers[lane] + re[lane] * re[lane] + im[lane] * im[lane]);
        }
    }
}
