//! What the decoder's priors say of the phase: sums over each block, in 16 bits.
//!
//! ```text
//! BPSK, QPSK   mean = the point whose parts are clamp(prior / 2.5 nats, -1, 1)
//!              one  = sum of r conj(mean)
//! others       the symbol is taken for a Gaussian of its mean, variance and pseudo-variance
//!              v = variance + N0        rho = pseudo / v        w = N0 / v / (1 - |rho|^2)
//!              one  = sum of w r conj(mean - rho conj(mean))
//!              two  = sum of w r^2 conj(rho)
//! ```
//!
//! For BPSK and QPSK each product is at most `127 * 15 / 4`, and 64 of them fit. For the others
//! `|rho|` and `w` are below 1, and the sums saturate at about four times those of a clean block.

use super::{Feedback, MAX_BLOCK, Reals, Tuning};
use crate::complex::Complex;
use crate::lanes::{Bytes, Floats, I16s, Lanes, MAX_WIDTH};
use crate::symbols::{FramePlanes, assert_valid_samples};
use core::f32::consts::FRAC_1_SQRT_2;

/// The prior, in LSB, at which a bit of BPSK or QPSK counts as known.
const KNOWN: i8 = 15;
/// `127 tanh(prior / 2)`, for priors in steps of 2 LSB.
const TANH: [i8; 16] = [0, 26, 46, 63, 77, 89, 99, 106, 112, 116, 119, 121, 123, 125, 126, 127];
const MAX_BITS: usize = 5;

/// One term of a symbol's moment, as a polynomial in the means `tanh(prior / 2)` of its bits.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    /// The bits whose means are multiplied, as in a label.
    pub bits: u8,
    /// In Q14 for the mean, and in Q13 for the others.
    pub weight: i16,
}

/// One block's sums in every lane.
struct Sums<W> {
    one: Complex<W>,
    two: Complex<W>,
    certainty: W,
}

/// Fills one row of tiles for each `block` symbols. `moments` has the terms of the real and the
/// imaginary part of `E[c]`, of those of `E[c^2]`, and of `E[|c|^2]`; it is absent for BPSK and QPSK.
///
/// # Preconditions
///
/// - `block` is at most [`MAX_BLOCK`].
#[apply(kernel!)]
pub fn gather<L: Lanes>(
    lanes: L,
    frames: &FramePlanes<'_>,
    block: usize,
    moments: Option<[&[Term]; 5]>,
    tuning: &Tuning,
    tiles: &mut [Feedback],
) {
    debug_assert!(block <= MAX_BLOCK);
    assert_valid_samples(lanes, frames.samples, frames.data_indices.len());
    let bits = frames.constellation.bits();
    let noise = tuning.noise.load(lanes);
    let mut products = [lanes.splat_i16(i16::MAX); 1 << MAX_BITS];
    let rows = frames.data_indices.chunks(block).zip(tiles.chunks_exact_mut(L::WIDTH / 16));
    for (first, (data_indices, tiles)) in (0..).step_by(block).zip(rows) {
        let zero = Complex::zero(lanes);
        let mut sums = Sums { one: zero, two: zero, certainty: zero.re };
        for (symbol, data) in (first..).zip(data_indices) {
            let Some(data) = data else { continue };
            let [re, im] = frames.samples;
            let sample = Complex {
                re: lanes.widen(lanes.load(&L::rows(re)[symbol])),
                im: lanes.widen(lanes.load(&L::rows(im)[symbol])),
            };
            let row = *data as usize * bits;
            match &moments {
                None => add_antipodal(lanes, frames, row, sample, &mut sums),
                Some(moments) => {
                    multiply_means(lanes, frames, row, &mut products);
                    add_gaussian(lanes, moments, &products, noise, sample, &mut sums);
                }
            }
        }
        sums.store(lanes, moments.map_or(antipodal_units(bits), |_| [0.25, 16., 1. / 256.]), tiles);
    }
}

/// What one LSB stands for in `one`, `two` and `certainty`.
#[inline(always)]
fn antipodal_units(bits: usize) -> [f32; 3] {
    let known = f32::from(KNOWN);
    let component = if bits == 2 { FRAC_1_SQRT_2 } else { 1. };
    [4. * component / known, 0., 4. / (known * known * bits as f32)]
}

#[inline(always)]
fn prior<L: Lanes>(lanes: L, frames: &FramePlanes<'_>, row: usize) -> L::I8 {
    let posterior = lanes.load(&L::rows(frames.posterior)[row]);
    posterior.saturating_sub(lanes.load(&L::rows(frames.intrinsic)[row]))
}

#[inline(always)]
fn add_antipodal<L: Lanes>(
    lanes: L,
    frames: &FramePlanes<'_>,
    row: usize,
    sample: Complex<L::I16>,
    sums: &mut Sums<L::I16>,
) {
    let real = soft_bit(lanes, prior(lanes, frames, row), &mut sums.certainty);
    sums.one = sums.one + sample.mul_q15(real);
    if frames.constellation.bits() == 2 {
        let imaginary = soft_bit(lanes, prior(lanes, frames, row + 1), &mut sums.certainty);
        let product = sample.mul_q15(imaginary);
        sums.one = Complex { re: sums.one.re + product.im, im: sums.one.im - product.re };
    }
}

/// The clamped prior times 32. A quarter of its square is added to `certainty`.
#[inline(always)]
fn soft_bit<L: Lanes>(lanes: L, prior: L::I8, certainty: &mut L::I16) -> L::I16 {
    let wide = lanes.widen(prior.min(lanes.splat(KNOWN)).max(lanes.splat(-KNOWN)));
    let soft = wide.shift_right(3);
    *certainty = *certainty + wide.mul_q15(soft);
    soft
}

/// The product in Q15 of the means of each subset of a symbol's bits.
#[inline(always)]
fn multiply_means<L: Lanes>(
    lanes: L,
    frames: &FramePlanes<'_>,
    row: usize,
    products: &mut [L::I16; 1 << MAX_BITS],
) {
    let bits = frames.constellation.bits();
    for place in 0..bits.min(MAX_BITS) {
        let prior = prior(lanes, frames, row + bits - 1 - place);
        let size = prior.abs().min_unsigned(lanes.splat(31));
        let mean = lanes.widen((size + size).quarter().look_up(&TANH).flip_by(prior));
        let mean = mean + mean.shift_right(7);
        products[1 << place] = mean;
        for subset in 1..1 << place {
            products[(1 << place) + subset] = products[subset].mul_q15(mean);
        }
    }
}

#[inline(always)]
fn moment<L: Lanes>(lanes: L, terms: &[Term], products: &[L::I16; 1 << MAX_BITS]) -> L::I16 {
    let mut sum = lanes.splat_i16(0);
    for term in terms {
        let product = products[usize::from(term.bits) % products.len()];
        sum = sum + product.mul_q15(lanes.splat_i16(term.weight));
    }
    sum
}

#[inline(always)]
fn add_gaussian<L: Lanes>(
    lanes: L,
    [re, im, square_re, square_im, energy]: &[&[Term]; 5],
    products: &[L::I16; 1 << MAX_BITS],
    noise: L::I16,
    sample: Complex<L::I16>,
    sums: &mut Sums<L::I16>,
) {
    let mean = Complex { re: moment(lanes, re, products), im: moment(lanes, im, products) };
    let (re_re, im_im) = (mean.re.mul_q15(mean.re), mean.im.mul_q15(mean.im));
    let re_im = mean.re.mul_q15(mean.im);
    let variance = (moment(lanes, energy, products) - re_re - im_im).max(lanes.splat_i16(0));
    let total = variance.saturating_add(noise);
    let rho = Complex {
        re: (moment(lanes, square_re, products) - re_re + im_im).fraction(total),
        im: (moment(lanes, square_im, products) - re_im - re_im).fraction(total),
    };
    let share = noise.fraction(total);
    let roundness = lanes.splat_i16(i16::MAX) - rho.re.mul_q15(rho.re) - rho.im.mul_q15(rho.im);
    let weight = share.fraction(roundness.max(share));

    let mean = shifted(mean, 1);
    let target = mean.saturating_sub(rho.times_conjugate(mean)).mul_q15(weight);
    sums.one = sums.one.saturating_add(shifted(sample, 4).times_conjugate(target));
    let half = shifted(sample, 1);
    let square = Complex {
        re: sample.re.mul_q15(half.re) - sample.im.mul_q15(half.im),
        im: sample.re.mul_q15(sample.im),
    };
    sums.two = sums.two.saturating_add(square.times_conjugate(rho.mul_q15(weight.shift_right(4))));
    sums.certainty = sums.certainty + lanes.splat_i16(256) - variance.shift_right(5);
}

#[inline(always)]
fn shifted<W: I16s>(value: Complex<W>, bits: i32) -> Complex<W> {
    Complex { re: value.re.shift_right(bits), im: value.im.shift_right(bits) }
}

impl<W: I16s> Sums<W> {
    #[inline(always)]
    fn store<L: Lanes<I16 = W>>(self, lanes: L, units: [f32; 3], tiles: &mut [Feedback]) {
        let [one, two, certainty] = units;
        to_floats(lanes, self.one.re, one, tiles.iter_mut().map(|tile| &mut tile.one[0]));
        to_floats(lanes, self.one.im, one, tiles.iter_mut().map(|tile| &mut tile.one[1]));
        if two != 0. {
            to_floats(lanes, self.two.re, two, tiles.iter_mut().map(|tile| &mut tile.two[0]));
            to_floats(lanes, self.two.im, two, tiles.iter_mut().map(|tile| &mut tile.two[1]));
        }
        to_floats(
            lanes,
            self.certainty,
            certainty,
            tiles.iter_mut().map(|tile| &mut tile.certainty),
        );
    }
}

/// Converts by way of two signed bytes, since back ends order 16-bit lanes as they like.
#[inline(always)]
fn to_floats<'a, L: Lanes>(
    lanes: L,
    values: L::I16,
    unit: f32,
    groups: impl Iterator<Item = &'a mut Reals>,
) {
    let values = values.min(lanes.splat_i16(i16::MAX - 128));
    let high = (values + lanes.splat_i16(128)).shift_right(8);
    let mut bytes = [[0; MAX_WIDTH]; 2];
    high.narrow().store(&mut L::rows_mut(&mut bytes[0])[0]);
    (values - high.shift_left(8)).narrow().store(&mut L::rows_mut(&mut bytes[1])[0]);
    let pieces = bytes[0].as_chunks().0.iter().zip(bytes[1].as_chunks().0);
    for (group, (high, low)) in groups.zip(pieces) {
        let whole = lanes.load_bytes_as_floats(high) * lanes.splat_float(256.)
            + lanes.load_bytes_as_floats(low);
        *group = (whole * lanes.splat_float(unit)).to_array();
    }
}
