//! A polyphase FIR filter with real taps, evaluated at any evenly spaced times. It decimates, interpolates and
//! is the matched filter.
//!
//! ```text
//! t = start + k step        out[k] = sum over i of taps[phase of t][i] samples[floor(t) + i]
//! ```
//!
//! The lanes lie along the taps, so the cost follows the outputs and not the samples.

use crate::complex::{Complex, Sample};
use crate::lanes::{Floats, Lanes};

/// The taps of each phase in turn.
#[derive(Clone, Copy, Debug)]
pub struct Polyphase<'a> {
    /// Eight taps to an array, each twice: for the real and for the imaginary part.
    pub taps: &'a [[f32; 16]],
    /// The base 2 logarithm of the number of phases.
    pub phase_bits: u32,
}

/// Filters at times that count samples, with 32 fractional bits.
///
/// # Preconditions
///
/// At every time, `samples` covers all the taps.
#[apply(kernel!)]
pub fn filter<L: Lanes>(
    lanes: L,
    bank: Polyphase<'_>,
    samples: &[Sample],
    start: u64,
    step: u64,
    out: &mut [[Sample; 16]],
) {
    let len = bank.taps.len() >> bank.phase_bits;
    let mut time = start;
    for out in out {
        let mut re = [lanes.splat_float(0.); 8];
        let mut im = re;
        for pair in 0..8 {
            let (first_taps, first) = operands(bank, len, samples, time);
            let (second_taps, second) = operands(bank, len, samples, time + step);
            let mut sums = [lanes.splat_float(0.); 2];
            for i in 0..len {
                sums[0] =
                    sums[0] + lanes.load_floats(&first_taps[i]) * lanes.load_floats(&first[i]);
                sums[1] =
                    sums[1] + lanes.load_floats(&second_taps[i]) * lanes.load_floats(&second[i]);
            }
            (re[pair], im[pair]) = sums[0].unzip(sums[1]);
            time += 2 * step;
        }
        *out = Complex { re: fold::<L>(re), im: fold::<L>(im) }.to_array();
    }
}

/// The taps and the samples of one output, `len` vectors of each.
#[inline(always)]
fn operands<'a>(
    bank: Polyphase<'a>,
    len: usize,
    samples: &'a [Sample],
    time: u64,
) -> (&'a [[f32; 16]], &'a [[f32; 16]]) {
    let phase = ((time & 0xFFFF_FFFF) >> (32 - bank.phase_bits)) as usize;
    let covered = samples[(time >> 32) as usize..].as_flattened().as_chunks().0;
    (&bank.taps[phase * len..][..len], &covered[..len])
}

/// Adds up each half of each vector.
#[inline(always)]
fn fold<L: Lanes>(mut level: [L::F32; 8]) -> L::F32 {
    for pairs in [4, 2, 1] {
        for pair in 0..pairs {
            let (even, odd) = level[2 * pair].unzip(level[2 * pair + 1]);
            level[pair] = even + odd;
        }
    }
    level[0]
}
