//! The sync-word correlator: finds a marker of known symbols at an unknown phase and a small unknown
//! frequency.
//!
//! The marker is correlated in segments, which are then combined under each frequency hypothesis.
//! With `x` the samples from some offset on, and `rotation` what undoes a hypothesis's phase at a
//! segment:
//!
//! ```text
//! score = max over hypotheses |sum over segments rotation * sum conj(symbol) x|^2 / sum |x|^2
//! ```
//!
//! With [`Pattern::centred`], `x` is less its mean over the marker, so that a DC offset does not count.
//!
//! For symbols of mean energy 1, the score is at most the marker's length, and about 1 in noise. It works in `f32` with one offset in
//! each lane, and an offset's score does not depend on its lane.

use crate::complex::{Complex, Sample};
use crate::formats::Cycles;
use crate::lanes::{Floats, Lanes};
use crate::math::{Blocks, phasor};

/// The symbols of a segment, which are summed with no correction of frequency.
pub const SEGMENT: usize = 16;
/// The longest marker.
pub const MAX_LEN: usize = 256;
const MAX_SEGMENTS: usize = MAX_LEN / SEGMENT;
/// The most offsets that one call scores.
pub const MAX_OFFSETS: usize = 512;

/// A share of the energy that is left in, so that the rounding of a bare carrier's does not count as a signal.
const ROUNDING: f32 = 1e-4;

/// The marker's symbols.
#[derive(Clone, Copy, Debug)]
pub enum Word<'a> {
    /// A multiple of 4 real ones, such as the +1 and -1 of BPSK.
    Real(&'a [f32]),
    /// Any number of any kind.
    Complex(&'a [Sample]),
}

impl Word<'_> {
    /// How many there are.
    #[inline]
    pub fn symbols(self) -> usize {
        match self {
            Self::Real(symbols) => symbols.len(),
            Self::Complex(symbols) => symbols.len(),
        }
    }

    /// The sum of each segment's conjugates.
    #[inline]
    fn balances(self) -> [Sample; MAX_SEGMENTS] {
        let mut balances = [[0.; 2]; MAX_SEGMENTS];
        match self {
            Self::Real(symbols) => {
                for (balance, segment) in balances.iter_mut().zip(symbols.chunks(SEGMENT)) {
                    balance[0] = segment.iter().sum();
                }
            }
            Self::Complex(symbols) => {
                for (balance, segment) in balances.iter_mut().zip(symbols.chunks(SEGMENT)) {
                    *balance = segment.iter().fold([0.; 2], |[a, b], [re, im]| [a + re, b - im]);
                }
            }
        }
        balances
    }
}

/// The sync word, and the frequencies at which to look for it.
#[derive(Clone, Copy, Debug)]
pub struct Pattern<'a> {
    /// The marker.
    pub word: Word<'a>,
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
/// - The marker's length is at most [`MAX_LEN`], and a multiple of 4 if it is real.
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
    let len = pattern.word.symbols();
    debug_assert!(len <= MAX_LEN && (len..len + MAX_OFFSETS).contains(&samples.len()));
    debug_assert!(len.is_multiple_of(4) || matches!(pattern.word, Word::Complex(_)));
    prepare(lanes, pattern.frequency.to_bits(), samples, first, scratch);
    let balances = &pattern.word.balances()[..len.div_ceil(SEGMENT)];
    let offsets = (0..=samples.len() - len).step_by(16);
    for (offset, out) in offsets.zip(out.as_chunks_mut().0) {
        let mut sums = Sums::new(lanes);
        match pattern.word {
            Word::Real(symbols) => sums.add_real(lanes, symbols, scratch, offset),
            Word::Complex(symbols) => sums.add_complex(lanes, symbols, scratch, offset),
        }
        if pattern.centred {
            sums.centre(lanes, pattern.word, balances);
        }
        *out = sums.score(lanes, pattern.rotations, balances.len()).to_array();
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

/// What the samples under the marker add up to, at 16 offsets.
struct Sums<L: Lanes> {
    /// Their correlation with each segment.
    segments: [Complex<L::F32>; MAX_SEGMENTS],
    samples: Complex<L::F32>,
    energy: L::F32,
}

impl<L: Lanes> Sums<L> {
    #[inline(always)]
    fn new(lanes: L) -> Self {
        let zero = Complex::splat(lanes, [0., 0.]);
        let energy = lanes.splat_float(f32::MIN_POSITIVE);
        Self { segments: [zero; MAX_SEGMENTS], samples: zero, energy }
    }

    #[inline(always)]
    fn add_real(&mut self, lanes: L, symbols: &[f32], scratch: &Scratch, offset: usize) {
        let [re, im, re_sums, im_sums, energies] = scratch;
        let (mut samples, mut energy) = (self.samples, self.energy);
        for (index, four) in symbols.as_chunks::<4>().0.iter().enumerate() {
            let start = offset + 4 * index;
            let mut sum = Complex::splat(lanes, [0., 0.]);
            for (k, &symbol) in four.iter().enumerate() {
                let sample = Complex { re: at(lanes, re, start + k), im: at(lanes, im, start + k) };
                sum = sum + sample.scale(lanes.splat_float(symbol));
            }
            self.segments[4 * index / SEGMENT] = self.segments[4 * index / SEGMENT] + sum;
            energy = energy + at(lanes, energies, start);
            samples =
                samples + Complex { re: at(lanes, re_sums, start), im: at(lanes, im_sums, start) };
        }
        (self.samples, self.energy) = (samples, energy);
    }

    #[inline(always)]
    fn add_complex(&mut self, lanes: L, symbols: &[Sample], [re, im, ..]: &Scratch, offset: usize) {
        let (mut samples, mut energy) = (self.samples, self.energy);
        for (index, segment) in symbols.chunks(SEGMENT).enumerate() {
            let mut sum = Complex::splat(lanes, [0., 0.]);
            for (position, symbol) in (offset + index * SEGMENT..).zip(segment) {
                let sample = Complex { re: at(lanes, re, position), im: at(lanes, im, position) };
                sum = sum + sample * Complex::splat(lanes, [symbol[0], -symbol[1]]);
                energy = energy + sample.norm_sqr();
                samples = samples + sample;
            }
            self.segments[index] = sum;
        }
        (self.samples, self.energy) = (samples, energy);
    }

    /// Takes out the samples' mean.
    #[inline(always)]
    fn centre(&mut self, lanes: L, word: Word<'_>, balances: &[Sample]) {
        let mean = self.samples.scale(lanes.splat_float(1. / word.symbols() as f32));
        for (segment, &[re, im]) in self.segments.iter_mut().zip(balances) {
            *segment = *segment
                + match word {
                    Word::Real(_) => mean.scale(lanes.splat_float(-re)),
                    Word::Complex(_) => mean * Complex::splat(lanes, [-re, -im]),
                };
        }
        self.energy = self.energy * lanes.splat_float(1. + ROUNDING) - mean.dot(self.samples);
    }

    /// The score of the best hypothesis, each of which rotates so many `segments`.
    #[inline(always)]
    fn score(&self, lanes: L, rotations: &[Sample], segments: usize) -> L::F32 {
        let zero = Complex::splat(lanes, [0., 0.]);
        let mut best = zero.re;
        for rotations in rotations.chunks(segments) {
            let mut sum = zero;
            for (&segment, &rotation) in self.segments.iter().zip(rotations) {
                sum = sum + segment * Complex::splat(lanes, rotation);
            }
            let score = sum.norm_sqr() / self.energy;
            best = best.max(score.where_at_most(score, lanes.splat_float(f32::MAX)));
        }
        best
    }
}
