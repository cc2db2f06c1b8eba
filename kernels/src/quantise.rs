//! Uniform quantisation of samples and LLRs to bytes, along one frame.
//!
//! Each kernel computes `clamp(round(scale * x), -limit, limit)`, rounding half to even. NaN gives
//! zero, which is an erasure. Outputs are written in whole blocks, so they must hold the input's
//! length rounded up to a multiple of 16.

use crate::complex::{Complex, Sample};
use crate::formats::{Cycles, Q15};
use crate::lanes::{Bytes, Floats, I16s, Ints, Lanes, MAX_WIDTH};
use crate::math::{Blocks, phasor, read_ahead};
use core::ops::Range;

/// The map from floats to bytes.
#[derive(Clone, Copy, Debug)]
pub struct Quantiser {
    /// LSB per unit of input.
    pub scale: f32,
    /// The largest magnitude of the output; not negative.
    pub limit: i8,
}

impl Quantiser {
    /// Asserts the preconditions for quantising `len` values into `out`.
    #[inline]
    fn assert_valid(self, len: usize, out: &[i8]) {
        debug_assert!(self.limit >= 0);
        debug_assert!(out.len() >= len.next_multiple_of(16));
    }
    #[inline(always)]
    fn round<L: Lanes>(self, lanes: L, values: L::F32) -> L::I32 {
        let scaled = values * lanes.splat_float(self.scale);
        let limit = f32::from(self.limit);
        let numbers = scaled.where_at_most(scaled, scaled);
        numbers.min(lanes.splat_float(limit)).max(lanes.splat_float(-limit)).round()
    }

    #[inline(always)]
    pub(crate) fn apply<L: Lanes>(self, lanes: L, values: L::F32) -> [i8; 16] {
        self.round(lanes, values).to_bytes()
    }

    /// Quantises a frame, four blocks at a time where it can: packing them together is cheaper.
    #[inline(always)]
    fn run<L: Lanes, T: Value>(self, lanes: L, values: &[T], out: &mut [i8]) {
        self.assert_valid(values.len(), out);
        for span in spans(values) {
            let (fours, rest) = values[span.clone()].as_chunks::<64>();
            let (early, late) = out[span.start..].split_at_mut(64 * fours.len());
            for (four, out) in fours.iter().zip(early.as_chunks_mut().0) {
                let mut rounded = [lanes.splat_int(0); 4];
                for (rounded, block) in rounded.iter_mut().zip(four.as_chunks().0) {
                    read_ahead(lanes, block);
                    *rounded = self.round(lanes, T::load(lanes, block));
                }
                *out = Ints::pack(rounded);
            }
            for (block, out) in Blocks::new(rest).iter().zip(late.as_chunks_mut().0) {
                *out = self.apply(lanes, T::load(lanes, block));
            }
        }
    }
}

/// An input type, and the real value that is quantised of it.
trait Value: bytemuck::Pod {
    fn load<L: Lanes>(lanes: L, block: &[Self; 16]) -> L::F32;
}

impl Value for f32 {
    #[inline(always)]
    fn load<L: Lanes>(lanes: L, block: &[Self; 16]) -> L::F32 {
        lanes.load_floats(block)
    }
}

impl Value for Sample {
    #[inline(always)]
    fn load<L: Lanes>(lanes: L, block: &[Self; 16]) -> L::F32 {
        Complex::load(lanes, block).re
    }
}

/// Overlapping spans that cover the values. The long one in the middle starts on a cache line,
/// since loads across two lines halve what the second-level cache delivers.
#[inline(always)]
fn spans<T>(values: &[T]) -> [Range<usize>; 3] {
    let len = values.len();
    let head = values.as_ptr().align_offset(64);
    if len < 64 || head >= 16 {
        return [0..0, 0..0, 0..len];
    }
    [0..16, head..len - (len - head) % 16, len / 16 * 16 - 16..len]
}

/// Quantises real values.
#[apply(kernel!)]
pub fn floats<L: Lanes>(lanes: L, quantiser: Quantiser, values: &[f32], out: &mut [i8]) {
    quantiser.run(lanes, values, out);
}

/// Rescales values that are bytes already.
#[apply(kernel!)]
pub fn bytes<L: Lanes>(lanes: L, quantiser: Quantiser, values: &[i8], out: &mut [i8]) {
    quantiser.assert_valid(values.len(), out);
    let mut done = 0;
    if values.len() >= LEAST_FOR_INTEGERS
        && let Some(multiplier) = Multiplier::matching(lanes, quantiser)
    {
        done = values.len() / MAX_WIDTH * MAX_WIDTH;
        multiplier.run(lanes, &values[..done], &mut out[..done]);
    }
    bytes_as_floats(lanes, quantiser, &values[done..], &mut out[done..]);
}

#[inline(always)]
fn bytes_as_floats<L: Lanes>(lanes: L, quantiser: Quantiser, values: &[i8], out: &mut [i8]) {
    // Any larger scale saturates every byte but zero too. With this one no product is NaN or
    // overflows, so the limit can wait until four times as many values share an operation.
    let scale = if quantiser.scale.is_nan() { 0. } else { quantiser.scale.clamp(-256., 256.) };
    let (fours, rest) = values.as_chunks::<64>();
    let (early, late) = out.split_at_mut(64 * fours.len());
    let [low, high] = [lanes.splat(-quantiser.limit), lanes.splat(quantiser.limit)];
    for (four, out) in fours.iter().zip(early.as_chunks_mut::<64>().0) {
        lanes.prefetch(four, BYTES_AHEAD);
        let mut rounded = [lanes.splat_int(0); 4];
        for (rounded, block) in rounded.iter_mut().zip(four.as_chunks().0) {
            *rounded = (lanes.load_bytes_as_floats(block) * lanes.splat_float(scale)).round();
        }
        for (row, out) in L::rows(&Ints::pack(rounded)).iter().zip(L::rows_mut(out)) {
            lanes.load(row).max(low).min(high).store(out);
        }
    }
    for (block, out) in Blocks::new(rest).iter().zip(late.as_chunks_mut().0) {
        *out = quantiser.apply(lanes, lanes.load_bytes_as_floats(block));
    }
}

/// On fewer bytes, finding a [`Multiplier`] takes longer than it saves.
const LEAST_FOR_INTEGERS: usize = 2048;
/// How far ahead bytes are fetched.
const BYTES_AHEAD: usize = 4096;

/// A scale of `mantissa * 2^exponent`, for rescaling bytes in 16 bits. A byte times `2^exponent`
/// fits, and the mantissa is positive, so the product does too.
#[derive(Clone, Copy)]
struct Multiplier {
    mantissa: Q15,
    /// From 0 to 8.
    exponent: i32,
    limit: i8,
}

impl Multiplier {
    /// One that gives what the quantiser does on each of the 256 bytes. Most scales have one.
    #[inline(always)]
    fn matching<L: Lanes>(lanes: L, quantiser: Quantiser) -> Option<Self> {
        let Quantiser { scale, limit } = quantiser;
        let exponent = (0..=8).find(|exponent| (0.0..(1 << exponent) as f32).contains(&scale))?;
        let below = Q15::from_bits((scale * (32768 >> exponent) as f32) as i16);
        let every_byte: [i8; 256] = core::array::from_fn(|byte| byte as i8);
        let [mut want, mut got] = [[0; 256]; 2];
        bytes_as_floats(lanes, quantiser, &every_byte, &mut want);
        for mantissa in [below, below.saturating_add(Q15::DELTA)] {
            let multiplier = Self { mantissa, exponent, limit };
            multiplier.run(lanes, &every_byte, &mut got);
            if got == want {
                return Some(multiplier);
            }
        }
        None
    }

    /// Rescales whole vectors.
    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L, values: &[i8], out: &mut [i8]) {
        let [low, high] = [lanes.splat(-self.limit), lanes.splat(self.limit)];
        for (row, out) in L::rows(values).iter().zip(L::rows_mut(out)) {
            lanes.prefetch(bytemuck::bytes_of(row), BYTES_AHEAD);
            let shifted = lanes.widen(lanes.load(row)).shift_right(8 - self.exponent);
            shifted
                .mul_q15(lanes.splat_fixed(self.mantissa))
                .narrow()
                .max(low)
                .min(high)
                .store(out);
        }
    }
}

/// Quantises the real parts of complex samples.
#[apply(kernel!)]
pub fn real_parts<L: Lanes>(lanes: L, quantiser: Quantiser, samples: &[Sample], out: &mut [i8]) {
    quantiser.run(lanes, samples, out);
}

/// Mixes and quantises complex samples: sample `k` is rotated by `k * frequency`, and its two parts
/// go to `re` and `im`.
#[apply(kernel!)]
pub fn samples<L: Lanes>(
    lanes: L,
    quantiser: Quantiser,
    frequency: Cycles,
    samples: &[Sample],
    re: &mut [i8],
    im: &mut [i8],
) {
    quantiser.assert_valid(samples.len(), re);
    quantiser.assert_valid(samples.len(), im);
    let frequency = frequency.to_bits();
    let mut phase = lanes.load_ints(&core::array::from_fn(|k| frequency.wrapping_mul(k as i32)));
    let outputs = re.as_chunks_mut().0.iter_mut().zip(im.as_chunks_mut().0);
    for (block, (re, im)) in Blocks::new(samples).iter().zip(outputs) {
        read_ahead(lanes, block);
        let mut sample = Complex::load(lanes, block);
        if frequency != 0 {
            sample = sample * phasor(lanes, phase);
            phase = phase + lanes.splat_int(frequency.wrapping_mul(16));
        }
        *re = quantiser.apply(lanes, sample.re);
        *im = quantiser.apply(lanes, sample.im);
    }
}
