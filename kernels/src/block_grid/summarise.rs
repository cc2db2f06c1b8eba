//! What unknown data say of the phase, along one frame.
//!
//! ```text
//! blind_n = sum over a block of g_n(|r|) (r / |r|)^n
//! ```
//!
//! `g_n` is read from a table, at the nearest radius. A sample of zero adds nothing, so pilots and
//! erasures are left out by clearing them.

use super::{MAX_BLIND, MAX_BLOCK, Summary};
use crate::complex::Complex;
use crate::lanes::{Floats, Lanes};

/// The radii of a table.
pub const RADII: usize = 16;

/// Sets `blind` in each tile, from consecutive blocks of samples. Radius `i` of a table is
/// `i / radii_per_lsb` LSB.
///
/// # Preconditions
///
/// - `block` is a power of two up to [`MAX_BLOCK`], and each part has `16 * block` samples for each tile.
/// - The orders are even, and there are at most [`MAX_BLIND`], each with a table.
#[apply(kernel!)]
pub fn summarise<L: Lanes>(
    lanes: L,
    samples: [&[i8]; 2],
    block: usize,
    orders: &[usize],
    tables: &[[f32; RADII]],
    radii_per_lsb: f32,
    tiles: &mut [Summary],
) {
    debug_assert!(block.is_power_of_two() && block <= MAX_BLOCK);
    debug_assert!(samples.iter().all(|part| part.len() >= 16 * block * tiles.len()));
    debug_assert!(orders.len() <= MAX_BLIND && orders.iter().all(|order| order % 2 == 0));
    let zero = lanes.splat_float(0.);
    let mut terms = [[[zero; MAX_BLOCK]; 2]; MAX_BLIND];
    let [re, im] = samples.map(|part| part.as_chunks::<16>().0.chunks_exact(block));
    for ((tile, re), im) in tiles.iter_mut().zip(re).zip(im) {
        for (index, (re, im)) in (0..MAX_BLOCK).zip(re.iter().zip(im)) {
            let sample =
                Complex { re: lanes.load_bytes_as_floats(re), im: lanes.load_bytes_as_floats(im) };
            let energy = sample.norm_sqr().max(lanes.splat_float(1.));
            let radius = energy.sqrt() * lanes.splat_float(radii_per_lsb);
            let radius = radius.min(lanes.splat_float(RADII as f32 - 1.)).round();
            let doubled = (sample * sample).scale(lanes.splat_float(1.) / energy);
            for ((terms, order), table) in terms.iter_mut().zip(orders).zip(tables) {
                let term =
                    power(doubled, order / 2).scale(lanes.load_floats(table).select_by(radius));
                (terms[0][index], terms[1][index]) = (term.re, term.im);
            }
        }
        for (blind, terms) in tile.blind.iter_mut().zip(&mut terms[..orders.len()]) {
            for (sums, terms) in blind.iter_mut().zip(terms) {
                *sums = block_sums(&mut terms[..block]).to_array();
            }
        }
    }
}

/// For an exponent of 1 or more.
#[inline(always)]
pub(super) fn power<F: Floats>(base: Complex<F>, exponent: usize) -> Complex<F> {
    let mut result = base;
    for bit in (0..exponent.ilog2()).rev() {
        result = result * result;
        if exponent >> bit & 1 == 1 {
            result = result * base;
        }
    }
    result
}

/// The sums of 16 blocks that lie one after another, by adding neighbours again and again.
#[inline(always)]
fn block_sums<F: Floats>(terms: &mut [F]) -> F {
    for level in (0..terms.len().ilog2()).rev() {
        for pair in 0..1 << level {
            let (even, odd) = terms[2 * pair].unzip(terms[2 * pair + 1]);
            terms[pair] = even + odd;
        }
    }
    terms[0]
}
