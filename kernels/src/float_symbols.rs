//! Soft mapping and demapping in `f32`, which the grid and Fourier detectors share. They work on 16
//! lanes of the planes at a time.
//!
//! Probabilities are kept above [`FLOOR`] of the largest, so that no product is subnormal, and
//! slow.

use crate::complex::Complex;
use crate::formats::LSB_PER_NAT;
use crate::lanes::{Floats, Ints, Lanes, MAX_WIDTH};
use crate::math::{exp, ln};
use crate::symbols::{FramePlanes, MAX_LABEL_BITS, MAX_LLR, MAX_POINTS};

pub(crate) const FLOOR: f32 = 1e-11;
/// The largest prior LLR, in nats, that counts in full.
const MAX_PRIOR: f32 = 12.;

/// The channel in each lane. All values are finite and not negative.
#[derive(Clone, Debug)]
pub struct FloatTuning {
    /// From a sample's LSB to the sample over the noise variance of one component; at most 10.
    pub scale: [f32; MAX_WIDTH],
    /// One over the total variance of the complex noise; at most 1000.
    pub precision: [f32; MAX_WIDTH],
    /// The variance of the phase's increment over one symbol, in square radians.
    pub phase_variance: [f32; MAX_WIDTH],
}

impl Default for FloatTuning {
    fn default() -> Self {
        Self { scale: [0.; MAX_WIDTH], precision: [0.; MAX_WIDTH], phase_variance: [0.; MAX_WIDTH] }
    }
}

impl FloatTuning {
    #[inline]
    pub(crate) fn assert_valid(&self) {
        let all_up_to = |values: &[f32], most: f32| values.iter().all(|x| (0.0..=most).contains(x));
        debug_assert!(all_up_to(&self.scale, 10.));
        debug_assert!(all_up_to(&self.precision, 1000.));
        debug_assert!(all_up_to(&self.phase_variance, f32::MAX));
    }
}

/// One group of 16 lanes of [`FramePlanes`].
pub(crate) struct FloatSymbols<'a, 'f, L: Lanes> {
    pub lanes: L,
    pub frames: &'a mut FramePlanes<'f>,
    pub precision: L::F32,
    pub phase_variance: L::F32,
    scale: L::F32,
    group: usize,
    /// The prior probability of each label, as [`Self::load_priors`] last set them.
    pub probabilities: [L::F32; MAX_POINTS],
    /// The prior LLR of each bit of that symbol, in nats.
    priors: [L::F32; MAX_LABEL_BITS],
}

impl<'a, 'f, L: Lanes> FloatSymbols<'a, 'f, L> {
    #[inline(always)]
    pub fn new(
        lanes: L,
        frames: &'a mut FramePlanes<'f>,
        tuning: &FloatTuning,
        group: usize,
    ) -> Self {
        let zero = lanes.splat_float(0.);
        Self {
            lanes,
            frames,
            precision: lanes.load_floats(&tuning.precision.as_chunks().0[group]),
            phase_variance: lanes.load_floats(&tuning.phase_variance.as_chunks().0[group]),
            scale: lanes.load_floats(&tuning.scale.as_chunks().0[group]),
            group,
            probabilities: [zero; MAX_POINTS],
            priors: [zero; MAX_LABEL_BITS],
        }
    }

    #[inline(always)]
    fn piece(&self, row: usize) -> usize {
        row * (L::WIDTH / 16) + self.group
    }

    #[inline(always)]
    fn load(&self, plane: &[i8], row: usize) -> L::F32 {
        self.lanes.load_bytes_as_floats(&plane.as_chunks().0[self.piece(row)])
    }

    /// The sample over the noise variance of one component.
    #[inline(always)]
    pub fn sample(&self, symbol: usize) -> Complex<L::F32> {
        let [re, im] = self.frames.samples;
        Complex { re: self.load(re, symbol), im: self.load(im, symbol) }.scale(self.scale)
    }

    #[inline(always)]
    fn clamp(&self, value: L::F32, low: f32, high: f32) -> L::F32 {
        value.max(self.lanes.splat_float(low)).min(self.lanes.splat_float(high))
    }

    /// A bit's prior LLR, in LSB.
    #[inline(always)]
    fn prior(&self, row: usize) -> L::F32 {
        self.clamp(
            self.load(self.frames.posterior, row) - self.load(self.frames.intrinsic, row),
            -128.,
            127.,
        )
    }

    /// Sets the prior probabilities of a symbol's labels, and returns how many it may have.
    #[inline(always)]
    pub fn load_priors(&mut self, symbol: usize) -> usize {
        let lanes = self.lanes;
        let one = self.lanes.splat_float(1.);
        self.probabilities[0] = one;
        let Some(data) = self.frames.data_indices[symbol] else { return 1 };
        let bits = self.frames.constellation.bits();
        for bit in 0..bits {
            let nats = self.prior(data as usize * bits + bit)
                * lanes.splat_float(1. / f32::from(LSB_PER_NAT));
            self.priors[bit] = self.clamp(nats, -MAX_PRIOR, MAX_PRIOR);
            let odds = exp(lanes, self.priors[bit]);
            let chance_of_one = one / (one + odds);
            for label in (0..1 << bit).rev() {
                let as_one = self.probabilities[label] * chance_of_one;
                (self.probabilities[2 * label], self.probabilities[2 * label + 1]) =
                    (as_one * odds, as_one);
            }
        }
        1 << bits
    }

    /// Replaces the intrinsic LLRs of the data symbol whose priors are loaded. Each likelihood
    /// counts as at least `floor` of the largest; if none is positive, all count alike.
    #[inline(always)]
    pub fn emit(&mut self, data: u32, likelihoods: &[L::F32], floor: f32) {
        let lanes = self.lanes;
        let constellation = self.frames.constellation;
        let mut top = lanes.splat_float(1e-30);
        for &likelihood in likelihoods {
            top = top.max(likelihood);
        }
        let scale = lanes.splat_float(1.) / top;
        for (weight, &likelihood) in self.probabilities.iter_mut().zip(likelihoods) {
            *weight = *weight
                * (likelihood.max(lanes.splat_float(0.)) * scale).max(lanes.splat_float(floor));
        }
        for bit in 0..constellation.bits() {
            let mut totals = [lanes.splat_float(0.); 2];
            for (label, &weight) in self.probabilities[..likelihoods.len()].iter().enumerate() {
                let total = &mut totals[usize::from(constellation.has_bit(label, bit))];
                *total = *total + weight;
            }
            let nats = ln(lanes, totals[0] / totals[1]) - self.priors[bit];
            self.emit_bit(data as usize * constellation.bits() + bit, nats);
        }
    }

    #[inline(always)]
    fn emit_bit(&mut self, row: usize, nats: L::F32) {
        let limit = f32::from(MAX_LLR);
        let piece = self.piece(row);
        let llr =
            self.clamp(nats * self.lanes.splat_float(LSB_PER_NAT.into()), -limit, limit).round();
        let posterior = self.prior(row).round() + llr;
        self.frames.intrinsic.as_chunks_mut().0[piece] = llr.to_bytes();
        self.frames.posterior.as_chunks_mut().0[piece] = posterior.to_bytes();
    }
}
