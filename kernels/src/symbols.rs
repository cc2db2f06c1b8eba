//! Soft mapping and demapping in 16 bits, which the detectors for any constellation share.

use crate::complex::Complex;
use crate::formats::{NAT, Nats, Q13};
use crate::lanes::{Bytes, I16s, Lanes};
use crate::log_domain::{from_llr, max_star, to_llr};

/// The most points in a constellation.
pub const MAX_POINTS: usize = 32;
/// The most bits in a symbol.
pub(crate) const MAX_LABEL_BITS: usize = MAX_POINTS.ilog2() as usize;
/// Every point's energy must be below this, where their mean is 1. Two energies in Q13 then add up
/// without overflow.
pub const ENERGY_LIMIT: f32 = 2.;
/// The largest LLR that a detector gives: low enough for the checks to overrule an impulse.
pub const MAX_LLR: i8 = 95;

/// For one symbol of a frame, its index among the codeword's symbols. `None` is a pilot, which is
/// point 0.
pub type DataIndex = Option<u32>;

/// Points of mean energy 1 and of energy below [`ENERGY_LIMIT`]. A symbol's first bit is the top
/// bit of its label.
#[derive(Clone, Copy, Debug)]
pub struct Constellation {
    bits: usize,
    floats: [[f32; 2]; MAX_POINTS],
    /// The real part, the imaginary part and the energy.
    fixed: [[Q13; 3]; MAX_POINTS],
}

impl Constellation {
    /// Converts a table of points, given by label.
    ///
    /// # Preconditions
    ///
    /// - There are 2, 4, 8, 16 or 32 points.
    /// - Their mean energy is 1, and each one's is below [`ENERGY_LIMIT`].
    pub fn new(points: &[[f32; 2]]) -> Self {
        let energies = points.iter().map(|[re, im]| re * re + im * im);
        debug_assert!(points.len().is_power_of_two() && (2..=MAX_POINTS).contains(&points.len()));
        debug_assert!(energies.clone().all(|energy| energy < ENERGY_LIMIT));
        debug_assert!((energies.sum::<f32>() / points.len() as f32 - 1.).abs() < 0.01);
        let mut floats = [[0.; 2]; MAX_POINTS];
        floats[..points.len()].copy_from_slice(points);
        let fixed =
            floats.map(|[re, im]| [re, im, re * re + im * im].map(Q13::saturating_from_num));
        Self { bits: points.len().ilog2() as usize, floats, fixed }
    }

    /// The bits of a symbol.
    #[inline]
    pub fn bits(&self) -> usize {
        self.bits
    }

    /// The point of each label.
    #[inline]
    pub fn points(&self) -> &[[f32; 2]] {
        &self.floats[..1 << self.bits]
    }

    /// Whether the points are 1 and -1.
    #[inline]
    pub(crate) fn is_bpsk(&self) -> bool {
        self.points() == [[1., 0.], [-1., 0.]]
    }

    /// Whether a label's bit, counted from the first, is one.
    #[inline]
    pub(crate) fn has_bit(&self, label: usize, bit: usize) -> bool {
        label >> (self.bits - 1 - bit) & 1 == 1
    }
}

/// The planes that a detector works on: the samples and LLRs of the frames in the lanes.
#[derive(Debug)]
pub struct FramePlanes<'a> {
    /// The symbols' alphabet.
    pub constellation: &'a Constellation,
    /// For each symbol, which data it carries, if any.
    pub data_indices: &'a [DataIndex],
    /// The real and the imaginary plane, with one row for each symbol and no value of -128.
    pub samples: [&'a [i8]; 2],
    /// The intrinsic LLRs, one row for each bit of the codeword. The detector replaces them.
    pub intrinsic: &'a mut [i8],
    /// The posterior LLRs, one row for each bit of the codeword. They move by the change in the
    /// intrinsic.
    pub posterior: &'a mut [i8],
}

/// Asserts that two planes of samples hold so many symbols, and no value of -128, whose product
/// with a factor of -1 would overflow.
#[inline(always)]
pub(crate) fn assert_valid_samples<L: Lanes>(lanes: L, samples: [&[i8]; 2], symbols: usize) {
    for plane in samples {
        debug_assert!(plane.len() >= symbols * L::WIDTH);
        debug_assert_eq!(lanes_with_min(lanes, plane), 0, "a sample is -128");
    }
}

/// The lanes that hold -128 in any row.
#[inline(always)]
fn lanes_with_min<L: Lanes>(lanes: L, plane: &[i8]) -> u64 {
    let mut least = lanes.splat(0);
    for row in L::rows(plane) {
        least = least.min(lanes.load(row));
    }
    lanes.set(least.equals(lanes.splat(i8::MIN)))
}

/// Stores a new intrinsic LLR, and makes the posterior the old prior plus it.
#[inline(always)]
pub(crate) fn replace_intrinsic<L: Lanes>(
    lanes: L,
    llr: L::I8,
    intrinsic: &mut L::Row,
    posterior: &mut L::Row,
) {
    let prior = lanes.load(posterior).saturating_sub(lanes.load(intrinsic));
    llr.store(intrinsic);
    prior.saturating_add(llr).store(posterior);
}

/// [`FramePlanes`] in 16-bit arithmetic.
pub(crate) struct Symbols<'a, L: Lanes> {
    pub lanes: L,
    pub constellation: &'a Constellation,
    pub data_indices: &'a [DataIndex],
    samples: [&'a [L::Row]; 2],
    intrinsic: &'a mut [L::Row],
    posterior: &'a mut [L::Row],
    work: [L::I16; MAX_POINTS],
}

impl<'a, L: Lanes> Symbols<'a, L> {
    #[inline(always)]
    pub fn new(lanes: L, frames: FramePlanes<'a>) -> Self {
        assert_valid_samples(lanes, frames.samples, frames.data_indices.len());
        Self {
            lanes,
            constellation: frames.constellation,
            data_indices: frames.data_indices,
            samples: frames.samples.map(L::rows),
            intrinsic: L::rows_mut(frames.intrinsic),
            posterior: L::rows_mut(frames.posterior),
            work: [lanes.splat_i16(0); MAX_POINTS],
        }
    }

    #[inline(always)]
    pub fn order(&self) -> usize {
        1 << self.constellation.bits
    }

    /// The number of labels that a symbol may have: 1 for a pilot.
    #[inline(always)]
    pub fn choices(&self, symbol: usize) -> usize {
        if self.data_indices[symbol].is_some() { self.order() } else { 1 }
    }

    /// A symbol's sample, with 8 fractional bits.
    #[inline(always)]
    pub fn sample(&self, symbol: usize) -> Complex<L::I16> {
        let lanes = self.lanes;
        let [re, im] = self.samples;
        Complex {
            re: lanes.widen(lanes.load(&re[symbol])),
            im: lanes.widen(lanes.load(&im[symbol])),
        }
    }

    /// A bit's LLR as fed back to the detector: its prior plus `intrinsic_feedback` halves of its
    /// intrinsic LLR.
    #[inline(always)]
    fn feedback(&self, data: u32, bit: usize, intrinsic_feedback: i16) -> L::I16 {
        let row = data as usize * self.constellation.bits + bit;
        let posterior = self.lanes.load(&self.posterior[row]);
        let intrinsic = self.lanes.load(&self.intrinsic[row]);
        let prior = from_llr(self.lanes, posterior.saturating_sub(intrinsic));
        match intrinsic_feedback {
            0 => prior,
            1 => (prior + from_llr(self.lanes, posterior)).shift_right(1),
            _ => from_llr(self.lanes, posterior),
        }
    }

    /// Adds to each label's metric its prior, relative to that of label 0.
    #[inline(always)]
    pub fn add_priors(&self, data: u32, metrics: &mut [L::I16]) {
        for bit in 0..self.constellation.bits {
            let prior = self.feedback(data, bit, 0);
            // Steps through the labels that have this bit set.
            let mask = 1 << (self.constellation.bits - 1 - bit);
            let mut label = mask;
            while let Some(metric) = metrics.get_mut(label) {
                *metric = metric.saturating_sub(prior);
                label = (label + 1) | mask;
            }
        }
    }

    /// The soft symbol: the first `PARTS` of its mean real part, imaginary part and energy, in Q13.
    /// Each bit's LLR is its prior plus `intrinsic_feedback` halves of its intrinsic LLR.
    #[inline(always)]
    pub fn means<const PARTS: usize>(
        &mut self,
        symbol: usize,
        intrinsic_feedback: i16,
    ) -> [L::I16; PARTS] {
        let lanes = self.lanes;
        let fixed = &self.constellation.fixed;
        let mut means = [lanes.splat_i16(0); PARTS];
        let mut biases = [lanes.splat_i16(0); MAX_LABEL_BITS];
        let bits = self.choices(symbol).ilog2() as usize;
        for (bit, bias) in biases[..bits].iter_mut().enumerate() {
            *bias = half_tanh(
                lanes,
                self.feedback(self.data_indices[symbol].unwrap_or(0), bit, intrinsic_feedback),
            );
        }
        for (part, mean) in means.iter_mut().enumerate() {
            if bits == 0 {
                *mean = lanes.splat_fixed(fixed[0][part]);
                continue;
            }
            // Averages over the last bit, then over the one before it, and so on.
            for (work, pair) in self.work.iter_mut().zip(fixed[..1 << bits].as_chunks::<2>().0) {
                *work = average(
                    lanes.splat_fixed(pair[0][part]),
                    lanes.splat_fixed(pair[1][part]),
                    biases[bits - 1],
                );
            }
            for bit in (0..bits - 1).rev() {
                for i in 0..1 << bit {
                    self.work[i] = average(self.work[2 * i], self.work[2 * i + 1], biases[bit]);
                }
            }
            *mean = self.work[0];
        }
        means
    }

    /// The real part of [`Self::means`] for BPSK.
    #[inline(always)]
    pub fn bpsk_mean(&self, symbol: usize, intrinsic_feedback: i16) -> L::I16 {
        let lanes = self.lanes;
        let Some(data) = self.data_indices[symbol] else { return lanes.splat_fixed(Q13::ONE) };
        let bias = half_tanh(lanes, self.feedback(data, 0, intrinsic_feedback));
        bias.mul_q15(lanes.splat_fixed(2 * Q13::ONE))
    }

    /// Log-MAP demapping: replaces the intrinsic LLRs of a data symbol, given each label's
    /// log-likelihood.
    #[inline(always)]
    pub fn emit(&mut self, data: u32, metrics: &mut [L::I16]) {
        let lanes = self.lanes;
        let bits = self.constellation.bits;
        if bits == 1 {
            return self.emit_bit(data as usize, metrics[0].saturating_sub(metrics[1]));
        }
        normalise(lanes, metrics, const { Nats::lit("-256") });
        self.add_priors(data, metrics);
        for bit in 0..bits {
            // Steps through the labels that have this bit set, beside those that have not.
            let mask = 1 << (bits - 1 - bit);
            let mut totals = [metrics[0], metrics[mask]];
            let mut label = (mask + 1) | mask;
            while let Some(&one) = metrics.get(label) {
                let zero = metrics[label - mask];
                totals = [max_star(lanes, totals[0], zero), max_star(lanes, totals[1], one)];
                label = (label + 1) | mask;
            }
            self.emit_bit(
                data as usize * bits + bit,
                totals[0] - totals[1] - self.feedback(data, bit, 0),
            );
        }
    }

    /// Replaces one intrinsic LLR.
    #[inline(always)]
    pub fn emit_bit(&mut self, row: usize, metric: L::I16) {
        let llr = to_llr(self.lanes, metric, MAX_LLR);
        replace_intrinsic(self.lanes, llr, &mut self.intrinsic[row], &mut self.posterior[row]);
    }
}

/// Makes the largest metric zero, and raises the others to `floor`.
#[inline(always)]
pub(crate) fn normalise<L: Lanes>(lanes: L, metrics: &mut [L::I16], floor: Nats) {
    let mut top = metrics[0];
    for &metric in &metrics[1..] {
        top = top.max(metric);
    }
    for metric in metrics {
        *metric = metric.saturating_sub(top).max(lanes.splat_fixed(floor));
    }
}

/// `tanh(llr / 2) / 2` in Q15, as two parabolas: within 0.022.
#[inline(always)]
pub(crate) fn half_tanh<L: Lanes>(lanes: L, llr: L::I16) -> L::I16 {
    let x = lanes.clamp(llr, 4 * NAT).shift_left(7);
    let square = x.mul_q15(x.abs());
    (x - square).shift_left(1)
}

/// The mean of two Q13 values, the first of which has probability `1/2 + bias`.
#[inline(always)]
pub(crate) fn average<W: I16s>(zero: W, one: W, bias: W) -> W {
    (zero + one).shift_right(1) + (zero - one).mul_q15(bias)
}
