//! The LLRs of each symbol, given the mean `h` of its phasor, in 16 bits.
//!
//! ```text
//! w = 1 / (noise + k (1 - |h|^2))               what is unknown of the phase counts as noise
//! radial = 1 / noise - w |h|                    but not along the radius
//! ln U(c) = Re(r conj(w h c)) + radial |r| |c| - |c|^2 / (2 noise)
//! ```
//!
//! `w h` and `radial` run in straight lines between the blocks' middles. Bits come from the
//! max-log rule, with the priors of the symbol's other bits; for BPSK and QPSK that is exact. Where the
//! phase is ambiguous `|h|` is small, so bits are erased and not wrong. A sample of zero is an erasure.
//!
//! Metrics are in quarters of an LSB. [`MOST_GAIN`] keeps `|r| / noise` below 24 000 eighths, so no
//! metric passes 21 000.

use super::{Aligned, GroupTuning, Parts, Tuning};
use crate::complex::Complex;
use crate::formats::LSB_PER_NAT;
use crate::lanes::{Bytes, Floats, I16s, Ints, Lanes, MAX_WIDTH};
use crate::symbols::{FramePlanes, replace_intrinsic};
use core::f32::consts::SQRT_2;

/// The most LSB of LLR for one of a sample, in Q10.
const MOST_GAIN: f32 = 16000.;
const MAX_BITS: usize = 5;

/// What a symbol is demapped with.
#[derive(Clone, Copy)]
struct Weights<W> {
    /// `w h`, in LSB of LLR for one of a sample, in Q10.
    gain: Complex<W>,
    /// Twice `radial`, in the same unit.
    radial: W,
}

/// Replaces the intrinsic LLRs. `means` has a row of tiles for each `block` symbols, and one more at
/// each end for the blocks beyond. `antipodal` says that the constellation is BPSK or Gray QPSK, and
/// `phase_noise` is `k` above.
///
/// # Preconditions
///
/// - `block` is a power of two from 2 to [`MAX_BLOCK`](super::MAX_BLOCK).
#[apply(kernel!)]
pub fn spread<L: Lanes>(
    lanes: L,
    frames: FramePlanes<'_>,
    block: usize,
    antipodal: bool,
    phase_noise: f32,
    tuning: &Tuning,
    means: &[Aligned<Parts>],
) {
    debug_assert!(block.is_power_of_two() && (2..=super::MAX_BLOCK).contains(&block));
    let bits = frames.constellation.bits();
    let slope = if antipodal { [2., SQRT_2][bits - 1] } else { 1. };
    let mut demapper = Demapper::new(lanes, frames, tuning);
    let symbols = demapper.frames.data_indices.len();
    let mut last = None;
    for (row, means) in means.chunks_exact(L::WIDTH / 16).enumerate() {
        let to = weights(lanes, [slope, phase_noise], demapper.has_rings, &tuning.groups, means);
        let Some(from) = last.replace(to) else { continue };
        let rise = to.gain.saturating_sub(from.gain);
        // The middle of the block before.
        let start = ((row - 1) * block).wrapping_sub(block / 2);
        for step in 0..block {
            let symbol = start.wrapping_add(step);
            if symbol >= symbols {
                continue;
            }
            let Some(data) = demapper.frames.data_indices[symbol] else { continue };
            let share = lanes.splat_i16((((2 * step + 1) << 14) >> block.ilog2()) as i16);
            let derotated =
                demapper.sample(symbol).times_conjugate(from.gain + rise.mul_q15(share));
            let row = data as usize * bits;
            if antipodal {
                demapper.components(row, derotated);
                continue;
            }
            let radial = from.radial + (to.radial - from.radial).mul_q15(share);
            match (bits, demapper.has_rings) {
                (3, false) => demapper.max_log::<3, false>(symbol, row, derotated, radial),
                (3, _) => demapper.max_log::<3, true>(symbol, row, derotated, radial),
                (4, _) => demapper.max_log::<4, true>(symbol, row, derotated, radial),
                (5, _) => demapper.max_log::<5, true>(symbol, row, derotated, radial),
                (2, _) => demapper.max_log::<2, true>(symbol, row, derotated, radial),
                _ => demapper.max_log::<1, true>(symbol, row, derotated, radial),
            }
        }
    }
}

/// Without `has_rings` the radial weight would add the same to every point, and is left at zero.
#[inline(always)]
fn weights<L: Lanes>(
    lanes: L,
    [slope, phase_noise]: [f32; 2],
    has_rings: bool,
    groups: &[GroupTuning],
    means: &[Aligned<Parts>],
) -> Weights<L::I16> {
    let unit = lanes.splat_float(f32::from(LSB_PER_NAT) * 1024. * slope);
    let most = lanes.splat_float(MOST_GAIN);
    let mut bytes = [[[0; MAX_WIDTH]; 2]; 3];
    for (group, (mean, tuning)) in means.iter().zip(groups).enumerate() {
        let mean = Complex::load_parts(lanes, &mean.0);
        let size = mean.norm_sqr();
        let unknown = (lanes.splat_float(1.) - size).max(lanes.splat_float(0.));
        let (unit, noise) =
            (unit * lanes.load_floats(&tuning.scale), lanes.load_floats(&tuning.llr_noise));
        let weight = (unit / (noise + unknown * lanes.splat_float(phase_noise))).min(most);
        split(lanes, mean.re * weight, group, &mut bytes[0]);
        split(lanes, mean.im * weight, group, &mut bytes[1]);
        if has_rings {
            let radial = (unit / noise).min(most) - size.sqrt() * weight;
            split(lanes, radial + radial, group, &mut bytes[2]);
        }
    }
    let gain = Complex { re: join(lanes, &bytes[0]), im: join(lanes, &bytes[1]) };
    Weights { gain, radial: if has_rings { join(lanes, &bytes[2]) } else { lanes.splat_i16(0) } }
}

/// Rounds to 16 bits, and writes a group's high and low bytes, the low ones less 128.
#[inline(always)]
fn split<L: Lanes>(lanes: L, values: L::F32, group: usize, [high, low]: &mut [[i8; MAX_WIDTH]; 2]) {
    let unsigned = values.round() + lanes.splat_int(1 << 15);
    let middle = lanes.splat_int(128);
    high.as_chunks_mut().0[group] = (unsigned.shift_right(8) - middle).to_bytes();
    low.as_chunks_mut().0[group] = ((unsigned & lanes.splat_int(255)) - middle).to_bytes();
}

#[inline(always)]
fn join<L: Lanes>(lanes: L, [high, low]: &[[i8; MAX_WIDTH]; 2]) -> L::I16 {
    lanes.load(&L::rows(high)[0]).join(lanes.load(&L::rows(low)[0]) ^ lanes.splat(i8::MIN))
}

struct Demapper<'a, L: Lanes> {
    lanes: L,
    frames: FramePlanes<'a>,
    limit: L::I8,
    /// Half of each point's parts, of its radius and of its energy, in Q15.
    halves: [[i16; 4]; 1 << MAX_BITS],
    /// Whether the points differ in radius.
    has_rings: bool,
    /// `1 / noise`, in quarters of an LSB.
    precision: L::I16,
}

impl<'a, L: Lanes> Demapper<'a, L> {
    #[inline(always)]
    fn new(lanes: L, frames: FramePlanes<'a>, tuning: &Tuning) -> Self {
        let mut halves = [[0; 4]; 1 << MAX_BITS];
        let mut has_rings = false;
        for (half, &[re, im]) in halves.iter_mut().zip(frames.constellation.points()) {
            let energy = re * re + im * im;
            let radius = lanes.splat_float(energy).sqrt().to_array()[0];
            *half = [re, im, radius, energy].map(|value| (value * 16384.) as i16);
            has_rings |= !(0.999..1.001).contains(&energy);
        }
        let mut bytes = [[0; MAX_WIDTH]; 2];
        for (group, tuning) in tuning.groups.iter().enumerate().take(L::WIDTH / 16) {
            let quarters = lanes.splat_float(4. * f32::from(LSB_PER_NAT));
            split(lanes, quarters / lanes.load_floats(&tuning.llr_noise), group, &mut bytes);
        }
        let (limit, precision) = (tuning.limit.load(lanes).narrow(), join(lanes, &bytes));
        Self { lanes, frames, limit, halves, has_rings, precision }
    }

    #[inline(always)]
    fn bytes(&self, symbol: usize) -> Complex<L::I8> {
        let [re, im] = self.frames.samples;
        Complex {
            re: self.lanes.load(&L::rows(re)[symbol]),
            im: self.lanes.load(&L::rows(im)[symbol]),
        }
    }

    #[inline(always)]
    fn sample(&self, symbol: usize) -> Complex<L::I16> {
        let Complex { re, im } = self.bytes(symbol);
        Complex { re: self.lanes.widen(re), im: self.lanes.widen(im) }
    }

    /// All ones in the lanes whose sample is not zero.
    #[inline(always)]
    fn is_present(&self, symbol: usize) -> L::I16 {
        let (Complex { re, im }, zero) = (self.bytes(symbol), self.lanes.splat(0));
        let present = zero.select((re | im).equals(zero), self.lanes.splat(-1));
        present.join(present)
    }

    /// For BPSK and QPSK, from eighths of an LSB.
    #[inline(always)]
    fn components(&mut self, row: usize, derotated: Complex<L::I16>) {
        let eighth = self.lanes.splat_i16(1 << 12);
        self.emit(row, derotated.re.mul_q15(eighth));
        if self.frames.constellation.bits() == 2 {
            self.emit(row + 1, derotated.im.mul_q15(eighth));
        }
    }

    #[inline(always)]
    fn max_log<const BITS: usize, const RINGS: bool>(
        &mut self,
        symbol: usize,
        row: usize,
        derotated: Complex<L::I16>,
        radial: L::I16,
    ) {
        let lanes = self.lanes;
        let mut priors = [radial; BITS];
        for (bit, prior) in priors.iter_mut().enumerate() {
            let posterior = lanes.load(&L::rows(self.frames.posterior)[row + bit]);
            let intrinsic = lanes.load(&L::rows(self.frames.intrinsic)[row + bit]);
            *prior = lanes.widen(posterior.saturating_sub(intrinsic)).shift_right(6);
        }
        let mut metrics = [lanes.splat_i16(0); 1 << MAX_BITS];
        for (place, &prior) in priors.iter().rev().enumerate() {
            for label in 0..1 << place {
                metrics[(1 << place) + label] = metrics[label] - prior;
            }
        }
        for (metric, &[re, im, ..]) in metrics[..1 << BITS].iter_mut().zip(&self.halves) {
            *metric = *metric
                + derotated.re.mul_q15(lanes.splat_i16(re))
                + derotated.im.mul_q15(lanes.splat_i16(im));
        }
        if RINGS {
            self.add_radial(symbol, radial, &mut metrics[..1 << BITS]);
        }
        // Each bit splits the list in two, and the better of each pair goes on to the next.
        for (bit, &prior) in priors.iter().enumerate() {
            let half = 1 << (BITS - 1 - bit);
            let (mut zero, mut one) = (metrics[0], metrics[half]);
            for label in 0..half {
                (zero, one) = (zero.max(metrics[label]), one.max(metrics[half + label]));
                metrics[label] = metrics[label].max(metrics[half + label]);
            }
            let quarters = zero.saturating_sub(one).saturating_sub(prior);
            self.emit(row + bit, quarters.mul_q15(lanes.splat_i16(1 << 13)));
        }
    }

    #[inline(always)]
    fn add_radial(&self, symbol: usize, radial: L::I16, metrics: &mut [L::I16]) {
        let (lanes, Complex { re, im }) = (self.lanes, self.sample(symbol));
        let outward = re.shift_right(1).hypot(im.shift_right(1)).mul_q15(radial);
        let precision = self.precision & self.is_present(symbol);
        for (metric, &[.., radius, energy]) in metrics.iter_mut().zip(&self.halves) {
            *metric = *metric + outward.mul_q15(lanes.splat_i16(radius))
                - precision.mul_q15(lanes.splat_i16(energy));
        }
    }

    #[inline(always)]
    fn emit(&mut self, row: usize, llr: L::I16) {
        let llr = llr.narrow().min(self.limit).max(self.lanes.splat(0) - self.limit);
        let intrinsic = &mut L::rows_mut(self.frames.intrinsic)[row];
        replace_intrinsic(self.lanes, llr, intrinsic, &mut L::rows_mut(self.frames.posterior)[row]);
    }
}
