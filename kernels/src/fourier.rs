//! The Fourier phase detector: forward-backward on a density's Fourier series, in `f32`.
//!
//! From Colavolpe, Barbieri and Caire, "A Bayesian Method for Iterative Joint Detection and
//! Decoding in the Presence of Phase Noise". A density is its harmonics from `-H` to `H`, and `(*)`
//! is convolution cut back to those. With `x` a sample over the noise variance:
//!
//! ```text
//! G(l, c) = window(l) I_l(|x| |c|) exp(-j l arg(x conj c) - |c|^2 precision)
//! T       = forward (*) sum P(c) G(c)
//! forward = exp(-phase_variance l^2 / 2) T(l) / T(0)          and `backward` likewise
//! U(c)    = sum over l of (forward (*) backward)(l) conj(G(l, c))
//! ```
//!
//! Truncation can make a density negative. So `U` has a floor, a recursion whose `T(0)` has all but
//! vanished starts again, and no harmonic may exceed [`LARGEST`], which also keeps all values
//! finite.

use crate::complex::{Complex, Sample};
use crate::float_symbols::{FloatSymbols, FloatTuning};
use crate::lanes::{Floats, Ints, Lanes};
use crate::math::exp;
use crate::symbols::{FramePlanes, MAX_POINTS};

/// The most harmonics, `H`.
pub const MAX_HARMONICS: usize = 32;
/// The most distinct radii that a constellation's points may have.
pub const MAX_RINGS: usize = 3;
/// Each likelihood counts as at least this share of the largest.
pub const FLOOR: f32 = 1e-3;
/// The share of its evidence's mean below which `T(0)` has vanished.
pub const VANISHED: f32 = 1e-6;
/// The bound on each part of a harmonic; in a true density it is 1.
pub const LARGEST: f32 = 4.;
/// Row `i` of the Bessel table is for `z / (z + KNEE) = i / BESSEL_ROWS`.
pub const KNEE: f32 = 6.;
/// The rows of the Bessel table.
pub const BESSEL_ROWS: usize = 2048;

/// The tables for one constellation and one number of harmonics.
#[derive(Clone, Copy, Debug)]
pub struct Series<'a> {
    /// `H`.
    pub harmonics: usize,
    /// In each row, `ln I0(z) - z`, and then `window(l) I_l(z) / I_0(z)` for `l` from 1 to `H`.
    pub bessel: &'a [f32],
    /// The distinct radii of the points.
    pub radii: &'a [f32],
    /// For each label, the index of its radius in `radii`.
    pub rings: &'a [usize],
    /// For each label, its direction to the powers 0 to `H`.
    pub powers: &'a [Sample],
}

impl Series<'_> {
    /// The vectors of scratch space that a frame of so many symbols needs.
    pub fn scratch_len(&self, symbols: usize) -> usize {
        2 * symbols * self.harmonics
    }
}

/// Runs one pass: replaces the intrinsic LLRs, and updates the posteriors to match.
///
/// # Preconditions
///
/// - There are at most [`MAX_HARMONICS`] harmonics and [`MAX_RINGS`] radii.
/// - The Bessel table has [`BESSEL_ROWS`] rows, and the scratch space [`Series::scratch_len`]
///   vectors.
/// - The tuning is within the ranges that its type states.
#[apply(kernel!)]
pub fn detect<L: Lanes>(
    lanes: L,
    frames: FramePlanes<'_>,
    series: Series<'_>,
    tuning: &FloatTuning,
    scratch: &mut [[f32; 16]],
) {
    tuning.assert_valid();
    debug_assert!(series.harmonics <= MAX_HARMONICS && series.radii.len() <= MAX_RINGS);
    debug_assert_eq!(series.bessel.len(), BESSEL_ROWS * (series.harmonics + 1));
    debug_assert!(scratch.len() >= series.scratch_len(frames.data_indices.len()));
    let mut frames = frames;
    let zeros = [Complex::splat(lanes, [0.; 2]); MAX_HARMONICS + 1];
    for group in 0..L::WIDTH / 16 {
        let symbols = FloatSymbols::new(lanes, &mut frames, tuning, group);
        let mut decay = [lanes.splat_float(0.); MAX_HARMONICS + 1];
        for (l, decay) in decay.iter_mut().enumerate() {
            *decay = exp(lanes, symbols.phase_variance * lanes.splat_float(-0.5 * (l * l) as f32));
        }
        let rings = [zeros; MAX_RINGS];
        let [density, other, product] = [zeros; 3];
        Recursion { lanes, symbols, series, decay, rings, density, other, product }
            .run(scratch.as_chunks_mut().0);
    }
}

/// Harmonics 0 to `H`; those below are their conjugates.
type Harmonics<F> = [Complex<F>; MAX_HARMONICS + 1];

struct Recursion<'a, 'f, L: Lanes> {
    lanes: L,
    symbols: FloatSymbols<'a, 'f, L>,
    series: Series<'a>,
    decay: [L::F32; MAX_HARMONICS + 1],
    /// `G` for a real point on each ring.
    rings: [Harmonics<L::F32>; MAX_RINGS],
    density: Harmonics<L::F32>,
    other: Harmonics<L::F32>,
    product: Harmonics<L::F32>,
}

impl<L: Lanes> Recursion<'_, '_, L> {
    #[inline(always)]
    fn run(&mut self, history: &mut [[[f32; 16]; 2]]) {
        let lanes = self.lanes;
        let top = self.series.harmonics;
        let count = self.symbols.frames.data_indices.len();
        let likelihoods = &mut [lanes.splat_float(0.); MAX_POINTS][..self.series.rings.len()];
        // One loop for both directions, so that its body is compiled once.
        for index in 0..2 * count {
            let symbol = if index < count { count - 1 - index } else { index - count };
            if index % count == 0 {
                self.density.fill(Complex::splat(lanes, [0.; 2]));
                self.density[0].re = lanes.splat_float(1.);
            }
            self.expand(symbol);
            let backward = &mut history[symbol * top..][..top];
            let data_index = self.symbols.frames.data_indices[symbol];
            if index < count {
                for (kept, harmonic) in backward.iter_mut().zip(&self.density[1..]) {
                    *kept = [harmonic.re.to_array(), harmonic.im.to_array()];
                }
            } else if data_index.is_some() {
                self.correlate(backward, likelihoods);
            }
            let choices = self.symbols.load_priors(symbol);
            self.propagate(choices);
            if let Some(data) = data_index.filter(|_| index >= count) {
                self.symbols.emit(data, likelihoods, FLOOR);
            }
        }
    }

    /// Fills `rings` for a symbol's sample, scaled so that the largest mean is 1.
    #[inline(always)]
    fn expand(&mut self, symbol: usize) {
        let lanes = self.lanes;
        let series = self.series;
        let sample = self.symbols.sample(symbol);
        let size = sample.norm_sqr().sqrt();
        let direction = conjugate(lanes, sample)
            .scale(lanes.splat_float(1.) / size.max(lanes.splat_float(1e-20)));
        let mut top = lanes.splat_float(f32::MIN);
        let mut logs = [size; MAX_RINGS];
        for ((ring, &radius), log) in self.rings.iter_mut().zip(series.radii).zip(&mut logs) {
            let z = size * lanes.splat_float(radius);
            look_up(lanes, series, z, ring);
            *log = ring[0].re + z - self.symbols.precision * lanes.splat_float(radius * radius);
            top = top.max(*log);
        }
        for (ring, &log) in self.rings.iter_mut().zip(&logs[..series.radii.len()]) {
            ring[0] = Complex { re: exp(lanes, log - top), im: lanes.splat_float(0.) };
            let mut phasor = ring[0];
            for harmonic in &mut ring[1..=series.harmonics] {
                phasor = phasor * direction;
                *harmonic = phasor.scale(harmonic.re);
            }
        }
    }

    #[inline(always)]
    fn likelihood(&self, label: usize, l: usize) -> Complex<L::F32> {
        let power = self.series.powers[label * (self.series.harmonics + 1) + l];
        self.rings[self.series.rings[label]][l] * Complex::splat(self.lanes, power)
    }

    /// Computes `U` for each label.
    #[inline(always)]
    fn correlate(&mut self, backward: &[[[f32; 16]; 2]], likelihoods: &mut [L::F32]) {
        let lanes = self.lanes;
        self.other[0] = Complex::splat(lanes, [1., 0.]);
        for (harmonic, [re, im]) in self.other[1..].iter_mut().zip(backward) {
            *harmonic = Complex { re: lanes.load_floats(re), im: lanes.load_floats(im) };
        }
        self.convolve();
        for (label, likelihood) in likelihoods.iter_mut().enumerate() {
            let mut sum = lanes.splat_float(0.);
            for l in 1..=self.series.harmonics {
                sum = sum + self.product[l].dot(self.likelihood(label, l));
            }
            *likelihood =
                self.product[0].re * self.rings[self.series.rings[label]][0].re + sum + sum;
        }
    }

    /// Multiplies the density by a symbol's evidence, and spreads it by one symbol's phase noise.
    #[inline(always)]
    fn propagate(&mut self, choices: usize) {
        let lanes = self.lanes;
        let top = self.series.harmonics;
        for l in 0..=top {
            let mut sum = Complex::splat(lanes, [0.; 2]);
            for label in 0..choices {
                sum = sum + self.likelihood(label, l).scale(self.symbols.probabilities[label]);
            }
            self.other[l] = sum;
        }
        self.convolve();
        let one = lanes.splat_float(1.);
        let vanished =
            one.where_at_most(self.product[0].re, self.other[0].re * lanes.splat_float(VANISHED));
        let mean = self.product[0].re * (one - vanished) + self.other[0].re * vanished;
        let low = lanes.splat_float(-LARGEST);
        let high = lanes.splat_float(LARGEST);
        let scale = one / mean;
        for l in 1..=top {
            let sum = self.product[l].scale(one - vanished) + self.other[l].scale(vanished);
            let next = sum.scale(scale * self.decay[l]);
            self.density[l] = Complex {
                re: flush(lanes, next.re.max(low).min(high)),
                im: flush(lanes, next.im.max(low).min(high)),
            };
        }
    }

    /// `product = density (*) other`.
    #[inline(always)]
    fn convolve(&mut self) {
        let lanes = self.lanes;
        let top = self.series.harmonics;
        let (a, b) = (&self.density[..=top], &self.other[..=top]);
        for (l, out) in self.product[..=top].iter_mut().enumerate() {
            let mut sum = Complex::splat(lanes, [0.; 2]);
            for (&a, &b) in a[..=l].iter().zip(b[..=l].iter().rev()) {
                sum = sum + a * b;
            }
            for m in 1..=top - l {
                sum = sum + (a[l + m] * conjugate(lanes, b[m]) + b[l + m] * conjugate(lanes, a[m]));
            }
            *out = sum;
        }
    }
}

#[inline(always)]
fn conjugate<L: Lanes>(lanes: L, value: Complex<L::F32>) -> Complex<L::F32> {
    Complex { re: value.re, im: lanes.splat_float(0.) - value.im }
}

/// Rounds to a multiple of 2^-20, so that products of tiny harmonics are not subnormal, and slow.
#[inline(always)]
fn flush<L: Lanes>(lanes: L, value: L::F32) -> L::F32 {
    (value + lanes.splat_float(12.)) - lanes.splat_float(12.)
}

/// Puts each lane's row of the Bessel table into the real parts of `out`.
#[inline(always)]
fn look_up<L: Lanes>(lanes: L, series: Series<'_>, z: L::F32, out: &mut Harmonics<L::F32>) {
    let position = z / (z + lanes.splat_float(KNEE)) * lanes.splat_float(BESSEL_ROWS as f32);
    let rows = position.min(lanes.splat_float((BESSEL_ROWS - 1) as f32)).round().to_array();
    let width = series.harmonics + 1;
    for (column, out) in out[..width].iter_mut().enumerate() {
        out.re = lanes.load_floats(&rows.map(|row| series.bessel[row as usize * width + column]));
    }
}
