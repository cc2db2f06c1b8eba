//! Gaussian noise, phase rotation and fading for the channel simulator.
//!
//! Sixteen xoshiro128++ generators (Blackman and Vigna, "Scrambled Linear Pseudorandom Number
//! Generators") feed the Box-Muller transform. The radius has 31 random bits, so the tail ends at
//! 6.5 deviations.

use crate::complex::{Complex, Sample};
use crate::lanes::{Floats, Ints, Lanes};
use crate::math::{Blocks, ln, phasor, total, write_block};

/// The four state variables of each of the sixteen generators. No generator's may all be zero.
pub type State = [[i32; 16]; 4];

struct Generator<L: Lanes> {
    lanes: L,
    state: [L::I32; 4],
}

#[inline(always)]
fn rotate_left<I: Ints>(x: I, bits: i32) -> I {
    x.shift_left(bits) | x.shift_right(32 - bits)
}

impl<L: Lanes> Generator<L> {
    #[inline(always)]
    fn resume(lanes: L, [a, b, c, d]: &State) -> Self {
        debug_assert!(
            (0..16).all(|i| a[i] | b[i] | c[i] | d[i] != 0),
            "a generator is stuck at zero"
        );
        let state =
            [lanes.load_ints(a), lanes.load_ints(b), lanes.load_ints(c), lanes.load_ints(d)];
        Self { lanes, state }
    }

    #[inline(always)]
    fn state(self) -> State {
        let [a, b, c, d] = self.state;
        [a.to_array(), b.to_array(), c.to_array(), d.to_array()]
    }

    #[inline(always)]
    fn bits(&mut self) -> L::I32 {
        let [a, b, c, d] = self.state;
        self.state = [a ^ b ^ d, a ^ b ^ c, a ^ c ^ b.shift_left(9), rotate_left(b ^ d, 11)];
        rotate_left(a + d, 7) + a
    }

    /// Two independent normal values in each lane.
    #[inline(always)]
    fn normal(&mut self, deviation: f32) -> Complex<L::F32> {
        let lanes = self.lanes;
        let above_zero = self.bits().shift_right(1) | lanes.splat_int(1);
        let uniform = above_zero.to_float() * lanes.splat_float(1. / 2147483648.);
        let radius = (ln(lanes, uniform) * lanes.splat_float(-2.)).sqrt();
        phasor(lanes, self.bits()).scale(radius * lanes.splat_float(deviation))
    }
}

/// Adds noise of the given deviation to each part of each sample.
#[apply(kernel!)]
pub fn add_gaussian<L: Lanes>(lanes: L, state: &mut State, deviation: f32, samples: &mut [Sample]) {
    let mut generator = Generator::resume(lanes, state);
    for chunk in samples.chunks_mut(16) {
        let noisy = load_chunk(lanes, chunk) + generator.normal(deviation);
        write_block(chunk, noisy.to_array());
    }
    *state = generator.state();
}

/// Fills `out` with normal values rounded to integers.
///
/// # Preconditions
///
/// - The deviation is below 2^28, so that the tail fits.
#[apply(kernel!)]
pub fn gaussian_integers<L: Lanes>(lanes: L, state: &mut State, deviation: f32, out: &mut [i32]) {
    debug_assert!(deviation < (1 << 28) as f32);
    let mut generator = Generator::resume(lanes, state);
    for chunk in out.chunks_mut(32) {
        let pair = generator.normal(deviation);
        let (first, second) = chunk.split_at_mut(chunk.len().min(16));
        write_block(first, pair.re.round().to_array());
        write_block(second, pair.im.round().to_array());
    }
    *state = generator.state();
}

/// Rotates each sample by its phase, given as the raw bits of [`Cycles`](crate::formats::Cycles).
#[apply(kernel!)]
pub fn rotate<L: Lanes>(lanes: L, phases: &[i32], samples: &mut [Sample]) {
    for (chunk, phases) in samples.chunks_mut(16).zip(Blocks::new(phases).iter()) {
        let rotated = load_chunk(lanes, chunk) * phasor(lanes, lanes.load_ints(phases));
        write_block(chunk, rotated.to_array());
    }
}

/// Sum-of-sinusoids fading: `out[i]` is the sum over all rays of `exp(j (phase + i * frequency))`.
/// Both are the raw bits of [`Cycles`](crate::formats::Cycles).
#[apply(kernel!)]
pub fn sum_rays<L: Lanes>(
    lanes: L,
    phases: &[[i32; 16]],
    frequencies: &[[i32; 16]],
    out: &mut [Sample],
) {
    // Rotating by multiplication drifts, so each stretch starts again from the exact phases.
    const STRETCH: usize = 64;
    for (stretch, out) in out.chunks_mut(STRETCH).enumerate() {
        let mut sums = [Complex::splat(lanes, [0.; 2]); STRETCH];
        for (phases, frequencies) in phases.iter().zip(frequencies) {
            let elapsed = (stretch * STRETCH) as i32;
            let start = core::array::from_fn(|i| {
                phases[i].wrapping_add(frequencies[i].wrapping_mul(elapsed))
            });
            let mut ray = phasor(lanes, lanes.load_ints(&start));
            let rotation = phasor(lanes, lanes.load_ints(frequencies));
            for sum in &mut sums[..out.len()] {
                *sum = *sum + ray;
                ray = ray * rotation;
            }
        }
        for (out, sum) in out.iter_mut().zip(&sums) {
            *out = [total(sum.re), total(sum.im)];
        }
    }
}

#[inline(always)]
fn load_chunk<L: Lanes>(lanes: L, chunk: &[Sample]) -> Complex<L::F32> {
    match chunk.first_chunk() {
        Some(whole) => Complex::load(lanes, whole),
        None => {
            let mut padded = [[0.; 2]; 16];
            padded[..chunk.len()].copy_from_slice(chunk);
            Complex::load(lanes, &padded)
        }
    }
}
