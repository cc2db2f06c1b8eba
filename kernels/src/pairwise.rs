//! Linear-prediction detection of PSK on a factor graph of symbol pairs, inter-frame.
//!
//! These are (25), (26) and (29) of Colavolpe, "On LDPC Codes over Channels with Memory", with the
//! conjugates of (25) throughout. Symbols `lag` apart share the factor
//!
//! ```text
//! ln factor = tap[lag] Re(r_k conj(c_k) conj(r_(k-lag)) c_(k-lag))
//! ```
//!
//! so the cost is linear in the number of taps. Samples are bytes and the rest is 16 bits.

use crate::PerLane;
use crate::complex::Complex;
use crate::formats::{Q13, Q15};
use crate::lanes::{I16s, Lanes, StoredI16s};
use crate::log_domain::{IMPOSSIBLE, max_star};
use crate::symbol_graph::{Messages, SymbolGraph};
use crate::symbols::{Constellation, FramePlanes, MAX_POINTS, Symbols};

/// The most taps.
pub const MAX_TAPS: usize = 128;

/// The symbols that [`mean_rule`] filters at a time, so that its `y` stay in the first-level cache.
const BLOCK: usize = 64;
/// The taps in one step of its inner loop.
const STEP: usize = 5;

/// The rows of scratch space for [`mean_rule`].
pub fn scratch_rows(taps: usize) -> usize {
    let reach = taps.next_multiple_of(STEP);
    4 * (BLOCK + 2 * reach) + 2 * reach
}

/// Runs one pass with each neighbour replaced by its soft symbol, which makes it one symmetric FIR
/// filter:
///
/// ```text
/// y_k    = 64 r_k conj(mean_k)
/// ln U_k = Re(conj(c) r_k conj(sum tap[lag] (y_(k-lag) + y_(k+lag)))) / 128 * gain
/// ```
///
/// The result is in [`Nats`](crate::formats::Nats). A pair of `y` is below 23000, and by the bound
/// on the taps so is the filter's output.
///
/// # Preconditions
///
/// - The constellation is PSK, and no sample is -128.
/// - There are at most [`MAX_TAPS`] taps, and in each lane their magnitudes sum to at most 1.
#[apply(kernel!)]
pub fn mean_rule<L: Lanes>(
    lanes: L,
    frames: FramePlanes<'_>,
    taps: &[PerLane<Q15>],
    gain: &PerLane<Q15>,
    scratch: &mut [i8],
) {
    assert_valid(frames.constellation, taps);
    debug_assert!((0..L::WIDTH).all(|lane| total_magnitude(taps, lane) <= 1.));
    let mut symbols = Symbols::new(lanes, frames);
    let mut filter = Filter::new(lanes, taps, bytemuck::cast_slice_mut(scratch));
    let gain = gain.load(lanes);
    let points = symbols.constellation.points();
    let units: [_; MAX_POINTS] =
        core::array::from_fn(|label| points[label % points.len()].map(of_full_scale));
    let metrics = &mut [lanes.splat_i16(0); MAX_POINTS][..symbols.order()];
    let is_bpsk = symbols.constellation.is_bpsk();
    let mut estimates = [[lanes.splat_i16(0); BLOCK]; 2];
    for (block, data_indices) in symbols.data_indices.chunks(BLOCK).enumerate() {
        filter.advance(&mut symbols, block * BLOCK);
        for (part, out) in estimates.iter_mut().enumerate() {
            filter.apply(part, &mut out[..data_indices.len().next_multiple_of(2)]);
        }
        for (index, &data_index) in data_indices.iter().enumerate() {
            let estimate = Complex { re: estimates[0][index], im: estimates[1][index] };
            let Some(data) = data_index else { continue };
            let sample = symbols.sample(block * BLOCK + index);
            if is_bpsk {
                let metric = sample.times_conjugate(estimate).re.mul_q15(gain);
                symbols.emit_bit(data as usize, metric.saturating_add(metric));
                continue;
            }
            let derotated = sample.times_conjugate(estimate).mul_q15(gain);
            for (metric, &unit) in metrics.iter_mut().zip(&units) {
                *metric = derotated.times_conjugate(Complex::splat_fixed(lanes, unit)).re;
            }
            symbols.emit(data, metrics);
        }
    }
}

#[inline]
fn assert_valid(constellation: &Constellation, taps: &[PerLane<Q15>]) {
    debug_assert!(
        constellation.points().iter().all(|[re, im]| (re * re + im * im - 1.).abs() < 0.01)
    );
    debug_assert!(taps.len() <= MAX_TAPS);
}

fn total_magnitude(taps: &[PerLane<Q15>], lane: usize) -> f32 {
    taps.iter().map(|tap| f32::from(tap.get(lane)).abs()).sum()
}

/// A coordinate of a PSK point, with 1 at the largest Q15 value and rounded towards zero.
#[inline]
fn of_full_scale(part: f32) -> Q15 {
    Q15::from_bits((part * f32::from(i16::MAX)) as i16)
}

/// The symmetric filter of [`mean_rule`], on one block at a time.
struct Filter<'a, L: Lanes> {
    lanes: L,
    /// The taps, and zeros to fill the last step.
    weights: &'a [[StoredI16s<L>; STEP]],
    /// The real and the imaginary parts of `y`, over the block and the filter's reach on each side.
    parts: [&'a mut [StoredI16s<L>]; 2],
}

impl<'a, L: Lanes> Filter<'a, L> {
    #[inline(always)]
    fn new(lanes: L, taps: &[PerLane<Q15>], scratch: &'a mut [StoredI16s<L>]) -> Self {
        let reach = taps.len().next_multiple_of(STEP);
        scratch.fill(bytemuck::Zeroable::zeroed());
        let (weights, rest) = scratch.split_at_mut(reach);
        for (weight, tap) in weights.iter_mut().zip(taps) {
            tap.load(lanes).store(weight);
        }
        let (re, im) = rest[..2 * (BLOCK + 2 * reach)].split_at_mut(BLOCK + 2 * reach);
        Self { lanes, weights: weights.as_chunks().0, parts: [re, im] }
    }

    /// Moves on to the block that starts at `first`, and removes the modulation from the symbols
    /// that come within reach. Beyond the frame `y` is zero.
    #[inline(always)]
    fn advance(&mut self, symbols: &mut Symbols<'_, L>, first: usize) {
        let reach = STEP * self.weights.len();
        let [re, im] = &mut self.parts;
        let is_bpsk = symbols.constellation.is_bpsk();
        let known = if first == 0 { reach } else { 2 * reach };
        if first > 0 {
            re.copy_within(BLOCK.., 0);
            im.copy_within(BLOCK.., 0);
        }
        for (symbol, (re, im)) in
            (first + known - reach..).zip(re[known..].iter_mut().zip(&mut im[known..]))
        {
            let y = if symbol >= symbols.data_indices.len() {
                Complex::zero(self.lanes)
            } else if is_bpsk {
                symbols.sample(symbol).mul_q15(symbols.bpsk_mean(symbol, 2))
            } else {
                let [re, im] = symbols.means(symbol, 2);
                symbols.sample(symbol).times_conjugate(Complex { re, im })
            };
            y.re.store(re);
            y.im.store(im);
        }
    }

    /// One part of the outputs for an even number of symbols from the block's start.
    #[inline(always)]
    fn apply(&self, part: usize, out: &mut [L::I16]) {
        let windows = self.parts[part].windows(2 * STEP * self.weights.len() + 2).step_by(2);
        for (inputs, out) in windows.zip(out.as_chunks_mut().0) {
            *out = self.two_outputs(inputs);
        }
    }

    /// The outputs for the two inputs in the middle of `inputs`. They share their loads, which would
    /// otherwise take longer than the arithmetic.
    #[inline(always)]
    fn two_outputs(&self, inputs: &[StoredI16s<L>]) -> [L::I16; 2] {
        let lanes = self.lanes;
        let (before, rest) = inputs.split_at(STEP * self.weights.len());
        let (mut left, mut right) = (lanes.load_i16s(&rest[0]), lanes.load_i16s(&rest[1]));
        let around = before.as_chunks::<STEP>().0.iter().rev().zip(rest[2..].as_chunks::<STEP>().0);
        let [mut first, mut second] = [lanes.splat_i16(0); 2];
        for (weights, (before, after)) in self.weights.iter().zip(around) {
            for i in 0..STEP {
                let weight = lanes.load_i16s(&weights[i]);
                let earlier = lanes.load_i16s(&before[STEP - 1 - i]);
                let later = lanes.load_i16s(&after[i]);
                first = first + (earlier + right).mul_q15(weight);
                second = second + (left + later).mul_q15(weight);
                (left, right) = (earlier, later);
            }
        }
        [first, second]
    }
}

/// Runs one pass of the sum-product algorithm: a message goes each way through every factor, by
/// max*.
///
/// Each symbol joins two factors for each tap. A tap makes the product of two samples into four
/// times a metric. Messages are normalised before they are stored, so their sums fit 16 bits.
///
/// # Preconditions
///
/// - The constellation is PSK, and no sample is -128.
/// - There are at most [`MAX_TAPS`] taps.
#[apply(kernel!)]
pub fn message_rule<L: Lanes>(
    lanes: L,
    frames: FramePlanes<'_>,
    taps: &[PerLane<Q15>],
    messages: Messages<'_>,
) {
    assert_valid(frames.constellation, taps);
    let rotations = rotations(frames.constellation.points());
    let mut graph = SymbolGraph::begin(Symbols::new(lanes, frames), messages, 2 * taps.len());
    let mut buffers = [[lanes.splat_i16(0); MAX_POINTS]; 4];
    for later in 1..graph.symbols.data_indices.len() {
        for (index, tap) in taps.iter().take(later).enumerate() {
            pass_both_ways(&mut graph, &rotations, later, index, tap.load(lanes), &mut buffers);
        }
    }
    graph.finish();
}

/// `c conj(c')` for each pair of labels.
type Rotations = [[[Q13; 2]; MAX_POINTS]; MAX_POINTS];

fn rotations(points: &[[f32; 2]]) -> Rotations {
    let mut rotations = [[[Q13::ZERO; 2]; MAX_POINTS]; MAX_POINTS];
    for (row, [a, b]) in rotations.iter_mut().zip(points) {
        for (rotation, [c, d]) in row.iter_mut().zip(points) {
            *rotation = [a * c + b * d, b * c - a * d].map(Q13::saturating_from_num);
        }
    }
    rotations
}

#[inline(always)]
fn pass_both_ways<L: Lanes>(
    graph: &mut SymbolGraph<'_, L>,
    rotations: &Rotations,
    later: usize,
    tap_index: usize,
    tap: L::I16,
    [later_input, earlier_input, to_later, to_earlier]: &mut [[L::I16; MAX_POINTS]; 4],
) {
    let lanes = graph.symbols.lanes;
    let earlier = later - tap_index - 1;
    let later_input = graph.input(later, 2 * tap_index, later_input);
    let earlier_input = graph.input(earlier, 2 * tap_index + 1, earlier_input);
    let to_later = &mut to_later[..later_input.len()];
    let to_earlier = &mut to_earlier[..earlier_input.len()];
    let halved =
        graph.symbols.sample(earlier).mul_q15(lanes.splat_fixed(const { Q15::lit("0.5") }));
    let product = graph.symbols.sample(later).times_conjugate(halved).mul_q15(tap);
    to_earlier.fill(lanes.splat_fixed(IMPOSSIBLE));
    for ((total, &own), rotations) in to_later.iter_mut().zip(later_input).zip(rotations) {
        *total = lanes.splat_fixed(IMPOSSIBLE);
        for ((back, &other), &rotation) in to_earlier.iter_mut().zip(earlier_input).zip(rotations) {
            let factor = product.times_conjugate(Complex::splat_fixed(lanes, rotation)).re;
            *total = max_star(lanes, *total, factor + other);
            *back = max_star(lanes, *back, factor + own);
        }
    }
    graph.send(later, 2 * tap_index, to_later);
    graph.send(earlier, 2 * tap_index + 1, to_earlier);
}
