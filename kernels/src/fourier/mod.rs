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
//! At each symbol the phase is measured from the sample's own direction. That leaves `G` real but for
//! the point's direction, and costs one turn of the density. For BPSK the two `G` then differ only
//! in the sign of their odd harmonics, and one real convolution gives both `T` and `U`.
//!
//! Truncation can make a density negative. So `U` has a floor, a recursion whose `T(0)` has all but
//! vanished starts again, and no harmonic may exceed [`LARGEST`], which also keeps all values
//! finite.

mod density;
mod evidence;

use crate::complex::{Complex, Sample};
use crate::float_symbols::{FloatSymbols, FloatTuning};
use crate::lanes::{Floats, Ints, Lanes};
use crate::math::exp;
use crate::symbols::{FramePlanes, MAX_POINTS};
use density::Density;
use evidence::Evidence;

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
    /// `ln I0(z) - z` for each row of the Bessel table.
    pub log_means: &'a [f32; BESSEL_ROWS],
    /// Its other columns, four at a time: `window(l) I_l(z) / I_0(z)` for `l` from 1 to `H`, and
    /// then zeros.
    pub ratios: &'a [[[f32; 4]; BESSEL_ROWS]],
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
/// - The Bessel table has a column for each harmonic, and the scratch space
///   [`Series::scratch_len`] vectors.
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
    debug_assert_eq!(series.ratios.len(), series.harmonics.div_ceil(4));
    debug_assert!(scratch.len() >= series.scratch_len(frames.data_indices.len()));
    let mut frames = frames;
    for group in 0..L::WIDTH / 16 {
        let symbols = FloatSymbols::new(lanes, &mut frames, tuning, group);
        Recursion::new(symbols, series).run(scratch.as_chunks_mut().0);
    }
}

/// Harmonics 0 to `H`; those below are their conjugates.
type Harmonics<F> = [Complex<F>; MAX_HARMONICS + 1];
/// One harmonic in memory.
type StoredHarmonic = [[f32; 16]; 2];

struct Recursion<'a, 'f, L: Lanes> {
    lanes: L,
    symbols: FloatSymbols<'a, 'f, L>,
    /// `H`.
    top: usize,
    decay: [L::F32; MAX_HARMONICS + 1],
    evidence: Evidence<'a, L>,
    density: Density<L>,
    /// The density times the evidence of the last symbol: `T`.
    product: Harmonics<L::F32>,
    other: Harmonics<L::F32>,
}

impl<'a, 'f, L: Lanes> Recursion<'a, 'f, L> {
    #[inline(always)]
    fn new(symbols: FloatSymbols<'a, 'f, L>, series: Series<'a>) -> Self {
        let lanes = symbols.lanes;
        let top = series.harmonics;
        let mut decay = [lanes.splat_float(0.); MAX_HARMONICS + 1];
        for (l, decay) in decay.iter_mut().enumerate() {
            *decay = exp(lanes, symbols.phase_variance * lanes.splat_float(-0.5 * (l * l) as f32));
        }
        let zeros = [Complex::splat(lanes, [0.; 2]); MAX_HARMONICS + 1];
        let (evidence, density) = (Evidence::new(lanes, series), Density::new(lanes, top));
        Self { lanes, symbols, top, decay, evidence, density, product: zeros, other: zeros }
    }

    #[inline(always)]
    fn run(&mut self, history: &mut [StoredHarmonic]) {
        let lanes = self.lanes;
        let count = self.symbols.frames.data_indices.len();
        let points = self.symbols.frames.constellation.points();
        let is_bpsk = self.symbols.frames.constellation.is_bpsk();
        let likelihoods = &mut [lanes.splat_float(0.); MAX_POINTS][..points.len()];
        let mut direction = Complex::splat(lanes, [1., 0.]);
        // One loop for both directions, so that its body is compiled once.
        for index in 0..2 * count {
            let symbol = if index < count { count - 1 - index } else { index - count };
            if index == 0 || index == count {
                self.product.fill(Complex::splat(lanes, [0.; 2]));
                self.product[0].re = lanes.splat_float(1.);
            }
            let choices = self.symbols.load_priors(symbol);
            direction = self.move_to(symbol, direction);
            let kept = &mut history[symbol * self.top..][..self.top];
            if index < count {
                for (kept, harmonic) in kept.iter_mut().zip(self.density.positive()) {
                    *kept = harmonic.to_parts();
                }
            }
            let data = self.symbols.frames.data_indices[symbol].filter(|_| index >= count);
            let backward = data.map(|_| &*kept);
            if is_bpsk {
                self.absorb_bpsk(choices, backward, likelihoods);
            } else {
                self.absorb(choices, backward, likelihoods);
            }
            self.restart_if_vanished(choices);
            if let Some(data) = data {
                self.symbols.emit(data, likelihoods, FLOOR);
            }
        }
    }

    /// Brings the density and the evidence to a symbol, from one whose sample had some direction.
    /// Returns that of this one's.
    #[inline(always)]
    fn move_to(&mut self, symbol: usize, from: Complex<L::F32>) -> Complex<L::F32> {
        let lanes = self.lanes;
        let sample = self.symbols.sample(symbol);
        let size = sample.norm_sqr().sqrt();
        let (one, tiny) = (lanes.splat_float(1.), lanes.splat_float(1e-15));
        let mut direction = sample.scale(one / size.max(tiny));
        // A sample of zero has no harmonics, so any direction will do.
        direction.re = direction.re + one.where_at_most(size, tiny);
        self.evidence.expand(size, self.symbols.precision);
        self.density.renew(&self.product, &self.decay, direction.mul_conj(from));
        direction
    }

    /// Computes `T`; and `U` for each label, if the backward density is given.
    #[inline(always)]
    fn absorb(
        &mut self,
        choices: usize,
        backward: Option<&[StoredHarmonic]>,
        likelihoods: &mut [L::F32],
    ) {
        if let Some(backward) = backward {
            self.other[0] = Complex::splat(self.lanes, [1., 0.]);
            for (harmonic, kept) in self.other[1..].iter_mut().zip(backward) {
                *harmonic = Complex::load_parts(self.lanes, kept);
            }
            self.density.convolve(&self.other, &mut self.product);
            self.evidence.correlate(&self.product, likelihoods);
        }
        self.evidence.mix(&self.symbols.probabilities[..choices], &mut self.other);
        self.density.convolve(&self.other, &mut self.product);
    }

    /// The same for BPSK, with `U(c)` as the sum over `l` of `(forward (*) G(c))(l) conj(backward(l))`.
    #[inline(always)]
    fn absorb_bpsk(
        &mut self,
        choices: usize,
        backward: Option<&[StoredHarmonic]>,
        likelihoods: &mut [L::F32],
    ) {
        let lanes = self.lanes;
        let [zero, one, ..] = self.symbols.probabilities;
        let mean = if choices == 1 { zero } else { zero - one };
        let taps = &self.evidence.rings[0][1..].as_chunks().0[..self.top.div_ceil(2)];
        let [mut of_even, mut of_odd] = [lanes.splat_float(0.); 2];
        for (l, out) in self.product[..=self.top].iter_mut().enumerate() {
            let [even, odd] = self.density.convolve_real(l, taps);
            *out = even + odd.scale(mean);
            if l == 0 {
                // Halves, since the others stand for their conjugates too.
                let half = lanes.splat_float(0.5);
                (of_even, of_odd) = (even.re * half, odd.re * half);
            } else if let Some(backward) = backward {
                let backward = Complex::load_parts(lanes, &backward[l - 1]);
                (of_even, of_odd) = (of_even + even.dot(backward), of_odd + odd.dot(backward));
            }
        }
        (likelihoods[0], likelihoods[1]) = (of_even + of_odd, of_even - of_odd);
        self.other[0].re = lanes.splat_float(1.);
    }

    /// Makes `T` the evidence alone where its mean has vanished beside that of the evidence, which
    /// is in `other`.
    #[inline(always)]
    fn restart_if_vanished(&mut self, choices: usize) {
        let lanes = self.lanes;
        let one = lanes.splat_float(1.);
        let least = self.other[0].re * lanes.splat_float(VANISHED);
        let vanished = one.where_at_most(self.product[0].re, least);
        if vanished.to_bits().to_bytes() == [0; 16] {
            return;
        }
        self.evidence.mix(&self.symbols.probabilities[..choices], &mut self.other);
        for (product, evidence) in self.product[..=self.top].iter_mut().zip(&self.other) {
            *product = product.scale(one - vanished) + evidence.scale(vanished);
        }
    }
}
