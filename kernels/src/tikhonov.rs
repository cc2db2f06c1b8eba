//! The Tikhonov (von Mises) phase detector for BPSK and QPSK, simplified and inter-frame.
//!
//! It is a forward-backward phase tracker. The phase's density is one complex number: its argument
//! is the likeliest phase, and its modulus the confidence. With `r` a sample, the prior of a bit
//! its posterior less its intrinsic, and all values as raw bits:
//!
//! ```text
//! mean      = clamp(3 prior + intrinsic, +-soft_symbol_limit)     for each bit
//! evidence  = r conj(mean) weight / 2^14                          with `pilot_weight` on a pilot
//! forget(z) = z (1 - min((|re z| + |im z|) / 2^15, 1/2))
//! forward   = forget(forward + evidence)         and `backward` likewise, from the far end
//! phase     = forward + backward                 without the symbol's own evidence
//! intrinsic = r conj(phase) / (size(phase) + regulariser) * gain / (16 normaliser)
//! size(z)   = max(|re z|, |im z|) + 0.4142 min(|re z|, |im z|)
//! ```
//!
//! The real part of `intrinsic` is the LLR of a symbol's first bit, the imaginary part that of the
//! second. The posteriors move by the change in the intrinsic.
//!
//! Samples, means and LLRs are bytes; the rest is 16 bits. The state is scaled so that its size,
//! read as Q15, *is* the share of it to forget, which spares the recursion a multiplication and a
//! division. Each part of the evidence is at most [`MAX_EVIDENCE`] and `forget` leaves at most that
//! much, so their sums stay below 2^15; the output's sums saturate. The division is a table good to
//! 12.5%, for `(size + regulariser) normaliser / 2^16` from 4 to 64; outside that range the divisor
//! sticks.

use crate::complex::Complex;
use crate::formats::{Lsb, Q15, Q16, truncated};
use crate::lanes::{Bytes, I16s, Lanes, StoredI16s};
use crate::symbols::{assert_valid_samples, replace_intrinsic};
use crate::{DataIndex, PerLane};

/// The bound on each part of the evidence, which keeps the recursions from overflowing.
pub const MAX_EVIDENCE: Q15 = Q15::from_bits(16000);

/// The most of its state that a recursion forgets in one symbol.
const MAX_FORGOTTEN: Q15 = Q15::lit("0.5");
/// The weight of the lesser part in the approximate modulus, `sqrt(2) - 1`.
const LESSER_WEIGHT: Q16 = Q16::lit("0.414214");

/// The symbols between two checkpoints of the backward recursion. Recomputing the states between,
/// in the first-level cache, is faster than storing them all.
const BLOCK: usize = 32;

/// Tables of reciprocals: `512 / x` indexed by `x`, and by `x / 4`, each from 0 to 15. Where one
/// holds, the other is zero.
const RECIPROCALS: [[i8; 16]; 2] = {
    let mut tables = [[0; 16]; 2];
    let mut i = 0;
    while i < 15 {
        let x = if i < 4 { 4 } else { i };
        tables[0][i] = (512. / (x as f32 + 0.5) + 0.5) as i8;
        if i >= 3 {
            tables[1][i + 1] = (512. / (4. * i as f32 + 6.) + 0.5) as i8;
        }
        i += 1;
    }
    tables[1][3] = (512. / 15.5 + 0.5) as i8;
    tables
};

/// `2^17 / index` within an eighth, for an index from 4 to 64. Outside that range it sticks.
#[inline(always)]
pub(crate) fn table_reciprocal<L: Lanes>(lanes: L, index: L::I16) -> L::I16 {
    let index = index.narrow();
    let fine = index.min_unsigned(lanes.splat(15)).look_up(&RECIPROCALS[0]);
    let coarse = index.min_unsigned(lanes.splat(63)).quarter().look_up(&RECIPROCALS[1]);
    lanes.widen(fine.max_unsigned(coarse))
}

/// The tracker's constants for each lane. None is negative.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tuning {
    /// Sets the loop's bandwidth.
    pub weight: PerLane<Q15>,
    /// Stands for `mean * weight / 128` on a pilot.
    pub pilot_weight: PerLane<Q15>,
    /// Lowers the LLRs while the phase is unsure.
    pub regulariser: PerLane<Q15>,
    /// Brings the divisor into the table's range.
    pub normaliser: PerLane<Q16>,
    /// Sets the LLRs' unit.
    pub gain: PerLane<Q15>,
}

/// The boundary states of the two recursions, as real and imaginary parts; zero is an unknown
/// phase. A pass starts from them, and replaces them by the states at which it ends.
#[derive(Clone, Copy, Debug, Default)]
pub struct Boundaries {
    /// Before the first symbol.
    pub forward: [PerLane<Lsb>; 2],
    /// After the last symbol.
    pub backward: [PerLane<Lsb>; 2],
}

#[inline(always)]
pub(crate) fn resume<L: Lanes>(lanes: L, [re, im]: &[PerLane<Lsb>; 2]) -> Complex<L::I16> {
    Complex { re: re.load(lanes), im: im.load(lanes) }
}

#[inline(always)]
pub(crate) fn suspend<L: Lanes>(state: Complex<L::I16>, [re, im]: &mut [PerLane<Lsb>; 2]) {
    re.store::<L>(state.re);
    im.store::<L>(state.im);
}

/// The planes and settings of one pass.
#[derive(Debug)]
pub struct TikhonovPass<'a> {
    /// Whether symbols are QPSK, with two bits each.
    pub quadrature: bool,
    /// For each symbol, which data it carries, if any.
    pub data_indices: &'a [DataIndex],
    /// The fed-back LLR at which a soft bit reaches full scale; positive.
    pub soft_symbol_limit: i8,
    /// The constants of each lane.
    pub tuning: &'a Tuning,
    /// The real and the imaginary plane, with one row for each symbol and no value of -128.
    pub samples: [&'a [i8]; 2],
    /// The detector's LLRs, one row for each bit of each data symbol.
    pub intrinsic: &'a mut [i8],
    /// The posterior LLRs, in the same rows.
    pub posterior: &'a mut [i8],
    /// The boundary states: zero, or as an earlier pass left them.
    pub boundaries: &'a mut Boundaries,
    /// [`scratch_rows`] rows.
    pub scratch: &'a mut [i8],
}

impl TikhonovPass<'_> {
    #[inline]
    fn assert_valid_tuning(&self) {
        let tuning = self.tuning;
        let max_evidence = MAX_EVIDENCE / if self.quadrature { 2 } else { 1 };
        let max_weight = || max_evidence.to_num::<f64>() * 128. / f64::from(self.soft_symbol_limit);
        debug_assert!(self.soft_symbol_limit > 0);
        debug_assert!(tuning.weight.all_in(Q15::ZERO..=truncated(max_weight())));
        debug_assert!(tuning.pilot_weight.all_in(Q15::ZERO..=max_evidence));
        debug_assert!(tuning.regulariser.all_in(Q15::ZERO..));
        debug_assert!(tuning.normaliser.all_in(Q16::ZERO..));
        debug_assert!(tuning.gain.all_in(Q15::ZERO..));
    }
}

/// The rows of scratch space that a frame of so many symbols needs.
pub fn scratch_rows(symbols: usize) -> usize {
    4 * symbols.div_ceil(BLOCK)
}

/// Runs one pass: replaces the intrinsic LLRs, and updates the posteriors to match.
///
/// # Preconditions
///
/// - No sample is -128, no constant is negative, and `soft_symbol_limit` is positive.
/// - `weight * soft_symbol_limit / 128` and `pilot_weight`, each times the bits of a symbol, are at
///   most [`MAX_EVIDENCE`].
/// - The scratch space has [`scratch_rows`] rows.
#[apply(kernel!)]
pub fn detect<L: Lanes>(lanes: L, pass: TikhonovPass<'_>) {
    assert_valid_samples(lanes, pass.samples, pass.data_indices.len());
    pass.assert_valid_tuning();
    debug_assert!(pass.scratch.len() >= scratch_rows(pass.data_indices.len()) * L::WIDTH);
    if pass.quadrature { run::<L, 2>(lanes, pass) } else { run::<L, 1>(lanes, pass) }
}

#[inline(always)]
fn run<L: Lanes, const BITS: usize>(lanes: L, pass: TikhonovPass<'_>) {
    let checkpoints: &mut [[StoredI16s<L>; 2]] = bytemuck::cast_slice_mut(pass.scratch);
    let mut frame = Recursions::<L, BITS> {
        lanes,
        soft_symbol_limit: pass.soft_symbol_limit,
        weight: pass.tuning.weight.load(lanes),
        pilot_weight: pass.tuning.pilot_weight.load(lanes),
        regulariser: pass.tuning.regulariser.load(lanes),
        normaliser: pass.tuning.normaliser.load(lanes),
        gain: pass.tuning.gain.load(lanes),
        data_indices: pass.data_indices,
        samples: pass.samples.map(L::rows),
        intrinsic: L::rows_mut(pass.intrinsic).as_chunks_mut().0,
        posterior: L::rows_mut(pass.posterior).as_chunks_mut().0,
    };
    frame.store_checkpoints(checkpoints, &mut pass.boundaries.backward);
    frame.run_blocks(checkpoints, &mut pass.boundaries.forward);
}

struct Recursions<'a, L: Lanes, const BITS: usize> {
    lanes: L,
    soft_symbol_limit: i8,
    weight: L::I16,
    pilot_weight: L::I16,
    regulariser: L::I16,
    normaliser: L::I16,
    gain: L::I16,
    data_indices: &'a [DataIndex],
    samples: [&'a [L::Row]; 2],
    intrinsic: &'a mut [[L::Row; BITS]],
    posterior: &'a mut [[L::Row; BITS]],
}

impl<L: Lanes, const BITS: usize> Recursions<'_, L, BITS> {
    /// Runs the backward recursion, and keeps the state that enters each block from its far end.
    #[inline(always)]
    fn store_checkpoints(
        &self,
        checkpoints: &mut [[StoredI16s<L>; 2]],
        end: &mut [PerLane<Lsb>; 2],
    ) {
        let mut backward = resume(self.lanes, end);
        for (block, data_indices) in self.data_indices.chunks(BLOCK).enumerate().rev() {
            backward.store(&mut checkpoints[block]);
            for (i, &data_index) in data_indices.iter().enumerate().rev() {
                backward = self.forget(backward + self.evidence(block * BLOCK + i, data_index));
            }
        }
        suspend::<L>(backward, end);
    }

    /// Block by block: the backward recursion again, then the forward one and the outputs.
    #[inline(always)]
    fn run_blocks(&mut self, checkpoints: &[[StoredI16s<L>; 2]], end: &mut [PerLane<Lsb>; 2]) {
        let mut forward = resume(self.lanes, end);
        let mut kept = [(forward, forward); BLOCK];
        for (block, data_indices) in self.data_indices.chunks(BLOCK).enumerate() {
            let mut backward = Complex::load_i16s(self.lanes, &checkpoints[block]);
            for (i, (&data_index, kept)) in data_indices.iter().zip(&mut kept).enumerate().rev() {
                *kept = (backward, self.evidence(block * BLOCK + i, data_index));
                backward = self.forget(backward + kept.1);
            }
            for (i, (&data_index, &(backward, evidence))) in
                data_indices.iter().zip(&kept).enumerate()
            {
                if let Some(data) = data_index {
                    self.demap(block * BLOCK + i, data as usize, forward + backward);
                }
                forward = self.forget(forward + evidence);
            }
        }
        suspend::<L>(forward, end);
    }

    #[inline(always)]
    fn sample(&self, symbol: usize) -> Complex<L::I16> {
        let [re, im] = self.samples;
        Complex {
            re: self.lanes.widen(self.lanes.load(&re[symbol])),
            im: self.lanes.widen(self.lanes.load(&im[symbol])),
        }
    }

    /// One part of a symbol's mean, times the weight.
    #[inline(always)]
    fn mean(&self, data_index: DataIndex, bit: usize) -> L::I16 {
        let Some(data) = data_index.map(|data| data as usize) else { return self.pilot_weight };
        let posterior = self.lanes.load(&self.posterior[data][bit]);
        let prior = posterior.saturating_sub(self.lanes.load(&self.intrinsic[data][bit]));
        let feedback = posterior.saturating_add(prior).saturating_add(prior);
        let mean = feedback
            .min(self.lanes.splat(self.soft_symbol_limit))
            .max(self.lanes.splat(-self.soft_symbol_limit));
        self.lanes.widen(mean).mul_q15(self.weight)
    }

    #[inline(always)]
    fn evidence(&self, symbol: usize, data_index: DataIndex) -> Complex<L::I16> {
        let sample = self.sample(symbol);
        let re = self.mean(data_index, 0);
        if BITS == 1 {
            return sample.mul_q15(re);
        }
        sample.times_conjugate(Complex { re, im: self.mean(data_index, 1) })
    }

    #[inline(always)]
    fn forget(&self, state: Complex<L::I16>) -> Complex<L::I16> {
        let share =
            (state.re.abs() + state.im.abs()).min_unsigned(self.lanes.splat_fixed(MAX_FORGOTTEN));
        Complex { re: state.re - state.re.mul_q15(share), im: state.im - state.im.mul_q15(share) }
    }

    /// A table's approximation to `1 / (size(phase) + regulariser)`.
    #[inline(always)]
    fn reciprocal(&self, phase: Complex<L::I16>) -> L::I16 {
        let (re, im) = (phase.re.abs(), phase.im.abs());
        let lesser = re.min(im).mul_high(self.lanes.splat_fixed(LESSER_WEIGHT));
        let divisor = re.max(im).saturating_add(lesser.saturating_add(self.regulariser));
        table_reciprocal(self.lanes, divisor.mul_high(self.normaliser))
    }

    #[inline(always)]
    fn demap(&mut self, symbol: usize, data: usize, phase: Complex<L::I16>) {
        let reciprocal = self.reciprocal(phase);
        let derotated = self.sample(symbol).times_conjugate(phase);
        for (bit, part) in [derotated.re, derotated.im].into_iter().take(BITS).enumerate() {
            let llr = part.mul_q15(reciprocal).mul_q15(self.gain).narrow();
            let intrinsic = &mut self.intrinsic[data][bit];
            let posterior = &mut self.posterior[data][bit];
            replace_intrinsic(self.lanes, llr, intrinsic, posterior);
        }
    }
}
