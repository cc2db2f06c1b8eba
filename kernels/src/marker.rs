//! The sync-word correlator: finds a marker of BPSK symbols at an unknown phase and a small unknown
//! frequency.
//!
//! The marker is correlated in segments, which are then combined under each frequency hypothesis.
//! With `x` the samples from some offset on, and `rotation` what undoes a hypothesis's phase at a
//! segment:
//!
//! ```text
//! score = max over hypotheses |sum over segments rotation * sum sign x|^2 / sum |x|^2
//! ```
//!
//! With [`Pattern::centred`], `x` is less its mean over the marker, so that a DC offset does not count.
//!
//! The score is at most the marker's length, and about 1 in noise. It works in `f32` with one offset in
//! each lane, and an offset's score does not depend on its lane.

use crate::complex::{Complex, Sample};
use crate::formats::Cycles;
use crate::lanes::{Floats, Lanes};
use crate::math::{Blocks, phasor};

/// The symbols of a segment, which are summed with no correction of frequency.
pub const SEGMENT: usize = 16;
/// The longest marker.
pub const MAX_LEN: usize = 256;
/// The most offsets that one call scores.
pub const MAX_OFFSETS: usize = 512;

/// A share of the energy that is left in, so that the rounding of a bare carrier's does not count as a signal.
const ROUNDING: f32 = 1e-4;

/// The sync word, and the frequencies at which to look for it.
#[derive(Clone, Copy, Debug)]
pub struct Pattern<'a> {
    /// The marker's symbols, as +1 and -1.
    pub signs: &'a [f32],
    /// For each frequency hypothesis, the rotation of each segment.
    pub rotations: &'a [Sample],
    /// The known part of the frequency.
    pub frequency: Cycles,
    /// Whether the samples' mean is taken out first.
    pub centred: bool,
}

/// Room for the real parts, the imaginary parts, and then the sums of those and of the energy over four
/// samples from each offset on.
pub type Scratch = [[f32; MAX_OFFSETS + MAX_LEN + 32]; 5];

/// Scores each offset at which the whole marker fits `samples`, in whole blocks of 16.
///
/// `first` counts the samples before these. A sample whose square is not finite counts as zero.
///
/// # Preconditions
///
/// - The marker's length is a multiple of 4, up to [`MAX_LEN`].
/// - It fits `samples` at 1 to [`MAX_OFFSETS`] offsets.
#[apply(kernel!)]
pub fn scores<L: Lanes>(
    lanes: L,
    pattern: Pattern<'_>,
    samples: &[Sample],
    first: u32,
    scratch: &mut Scratch,
    out: &mut [f32; MAX_OFFSETS],
) {
    debug_assert!(pattern.signs.len().is_multiple_of(4) && pattern.signs.len() <= MAX_LEN);
    debug_assert!(
        (pattern.signs.len()..pattern.signs.len() + MAX_OFFSETS).contains(&samples.len())
    );
    prepare(lanes, pattern.frequency.to_bits(), samples, first, scratch);
    let mut balances = [0.; MAX_LEN / SEGMENT];
    for (balance, signs) in balances.iter_mut().zip(pattern.signs.chunks(SEGMENT)) {
        *balance = signs.iter().sum();
    }
    let balances = &balances[..pattern.signs.len().div_ceil(SEGMENT)];
    let offsets = (0..=samples.len() - pattern.signs.len()).step_by(16);
    for (offset, out) in offsets.zip(out.as_chunks_mut().0) {
        *out = score(lanes, pattern, balances, scratch, offset).to_array();
    }
}

#[inline(always)]
fn at<L: Lanes>(lanes: L, values: &[f32], offset: usize) -> L::F32 {
    lanes.load_floats(&values[offset..offset + 16].as_chunks().0[0])
}

/// Mixes the samples down by the known frequency, into the scratch space.
#[inline(always)]
fn prepare<L: Lanes>(
    lanes: L,
    frequency: i32,
    samples: &[Sample],
    first: u32,
    [re, im, re_sums, im_sums, energy]: &mut Scratch,
) {
    let mut phase = lanes.load_ints(&core::array::from_fn(|k| {
        frequency.wrapping_mul(first.wrapping_add(k as u32) as i32)
    }));
    for (index, block) in Blocks::new(samples).iter().enumerate() {
        let mut sample = Complex::load(lanes, block);
        if frequency != 0 {
            sample = sample * phasor(lanes, phase);
            phase = phase + lanes.splat_int(frequency.wrapping_mul(16));
        }
        let power = sample.norm_sqr();
        let limit = lanes.splat_float(f32::MAX);
        for (part, values) in [(sample.re, &mut *re), (sample.im, &mut *im), (power, &mut *energy)]
        {
            values.as_chunks_mut().0[index] = part.where_at_most(power, limit).to_array();
        }
    }
    for offset in (0..samples.len()).step_by(16) {
        let sums = [four(lanes, re, offset), four(lanes, im, offset), four(lanes, energy, offset)];
        re_sums[offset..offset + 16].copy_from_slice(&sums[0].to_array());
        im_sums[offset..offset + 16].copy_from_slice(&sums[1].to_array());
        energy[offset..offset + 16].copy_from_slice(&sums[2].to_array());
    }
}

#[inline(always)]
fn four<L: Lanes>(lanes: L, values: &[f32], offset: usize) -> L::F32 {
    (at(lanes, values, offset) + at(lanes, values, offset + 1))
        + (at(lanes, values, offset + 2) + at(lanes, values, offset + 3))
}

/// `balances` has the sum of each segment's signs.
#[inline(always)]
fn score<L: Lanes>(
    lanes: L,
    pattern: Pattern<'_>,
    balances: &[f32],
    [re, im, re_sums, im_sums, energy]: &Scratch,
    offset: usize,
) -> L::F32 {
    let zero = Complex::splat(lanes, [0., 0.]);
    let mut total = lanes.splat_float(f32::MIN_POSITIVE);
    let mut all = zero;
    let mut segments = [zero; MAX_LEN / SEGMENT];
    for (index, signs) in pattern.signs.as_chunks::<4>().0.iter().enumerate() {
        let start = offset + 4 * index;
        let mut sum = zero;
        for (k, &sign) in signs.iter().enumerate() {
            let sample = Complex { re: at(lanes, re, start + k), im: at(lanes, im, start + k) };
            sum = sum + sample.scale(lanes.splat_float(sign));
        }
        segments[4 * index / SEGMENT] = segments[4 * index / SEGMENT] + sum;
        total = total + at(lanes, energy, start);
        all = all + Complex { re: at(lanes, re_sums, start), im: at(lanes, im_sums, start) };
    }
    if pattern.centred {
        let mean = all.scale(lanes.splat_float(1. / pattern.signs.len() as f32));
        for (segment, &balance) in segments.iter_mut().zip(balances) {
            *segment = *segment + mean.scale(lanes.splat_float(-balance));
        }
        total = total * lanes.splat_float(1. + ROUNDING) - mean.dot(all);
    }
    let mut best = zero.re;
    for rotations in pattern.rotations.chunks(pattern.signs.len().div_ceil(SEGMENT)) {
        let mut sum = zero;
        for (&segment, &rotation) in segments.iter().zip(rotations) {
            sum = sum + segment * Complex::splat(lanes, rotation);
        }
        let score = sum.norm_sqr() / total;
        best = best.max(score.where_at_most(score, lanes.splat_float(f32::MAX)));
    }
    best
}
