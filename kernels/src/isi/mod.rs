//! Trellis equalisation of BPSK through intersymbol interference, in 8 bits and inter-frame.
//!
//! The trellis has one section for each code symbol of `m` bits. Its state is the last `L` bits,
//! the newest lowest. With `y` a sample and `z` the channel's output for the `L + 1` bits that end
//! there, a branch costs the sum over its `m` samples of
//!
//! ```text
//! min(clip, round((gain (y - z))^2 / 2))
//! ```
//!
//! as in the quantised metric of Zhao, Lu, Ma and Bai. Sums of [costs] saturate, and
//! so can be taken in any order. A section is therefore walked bit by bit, through *nodes* that
//! hold the last `max(L, bits so far)` bits: about `m 2^L + 2^m` of them, where the section has
//! `2^(L + m)` branches. A section's last nodes hold both its symbol and the next state.

mod max_log_map;
mod viterbi;

pub use max_log_map::max_log_map;
pub use viterbi::{viterbi, viterbi_history_len};

use crate::MAX_LLR;
use crate::costs;
use crate::formats::Q15;
use crate::lanes::{Bytes, I16s, Lanes, first_lanes};
use crate::symbols::replace_intrinsic;

/// The channel, and how distances are quantised.
#[derive(Clone, Copy, Debug)]
pub struct Response<'a> {
    /// The noiseless outputs that the channel can give, in the samples' LSB; at most 256.
    pub levels: &'a [i8],
    /// The index in `levels` for each of the `2^(L + 1)` patterns of bits.
    pub level_of: &'a [u8],
    /// The multiplier of a distance before it is squared; positive.
    pub gain: Q15,
    /// The most that one sample costs.
    pub clip: u8,
    /// The cost of starting in another state than zero.
    pub unknown_start_cost: u8,
}

impl Response<'_> {
    /// The number of states.
    #[inline]
    pub fn states(&self) -> usize {
        self.level_of.len() / 2
    }
}

/// The planes and settings of one pass of an equaliser.
#[derive(Debug)]
pub struct IsiPass<'a> {
    /// The channel.
    pub response: Response<'a>,
    /// The bits of a symbol.
    pub bits: usize,
    /// The real samples, one row for each bit.
    pub samples: &'a [i8],
    /// The lanes whose intrinsic messages are replaced.
    pub active: u64,
    /// The equaliser's messages: LLRs or costs, as `decoder` has them.
    pub intrinsic: &'a mut [i8],
    /// The decoder's messages.
    pub decoder: DecoderMessages<'a>,
}

/// The decoder's messages, in the form that the equaliser's have too.
#[derive(Debug)]
pub enum DecoderMessages<'a> {
    /// LLRs that include the detector's, and move with them. A symbol is one bit.
    Posterior(&'a mut [i8]),
    /// Costs that leave the detector's out.
    Feedback(&'a [i8]),
}

impl IsiPass<'_> {
    #[inline]
    fn assert_valid(&self) {
        let Response { levels, level_of, gain, .. } = self.response;
        debug_assert!(gain > 0);
        debug_assert!(levels.len() <= 256 && level_of.len().is_power_of_two());
        debug_assert!(level_of.iter().all(|&level| usize::from(level) < levels.len()));
        debug_assert!(self.bits == 1 || matches!(self.decoder, DecoderMessages::Feedback(_)));
    }
}

/// The rows that 256 levels of 16 bits take, on the narrowest back end.
const LEVEL_ROWS: usize = 32;

/// The rows of scratch space that either detector takes besides its history.
pub fn scratch_rows(states: usize, bits: usize) -> usize {
    256 + LEVEL_ROWS + 2 * states.max(1 << bits) + (2 << bits) + states
}

/// Reads a section's priors from the decoder, and hands its result back.
struct Exchange<'a, L: Lanes> {
    lanes: L,
    active: L::Mask,
    intrinsic: &'a mut [L::Row],
    decoder: DecoderMessages<'a>,
}

impl<L: Lanes> Exchange<'_, L> {
    /// A symbol's prior costs. Those of a bit are worked out in `room`, which has a row for each value.
    #[inline(always)]
    fn prior<'s>(&'s self, symbol: usize, room: &'s mut [L::Row]) -> &'s [L::Row] {
        match &self.decoder {
            DecoderMessages::Feedback(plane) => {
                &L::rows(plane)[symbol * room.len()..][..room.len()]
            }
            DecoderMessages::Posterior(plane) => {
                let posterior = self.lanes.load(&L::rows(plane)[symbol]);
                let llr = posterior.saturating_sub(self.lanes.load(&self.intrinsic[symbol]));
                for (cost, row) in costs::of_bit(self.lanes, llr).into_iter().zip(&mut *room) {
                    cost.store(row);
                }
                room
            }
        }
    }

    /// Stores a symbol's intrinsic costs, whose least must be zero.
    #[inline(always)]
    fn emit(&mut self, symbol: usize, costs: &[L::Row]) {
        let lanes = self.lanes;
        let active = self.active;
        let DecoderMessages::Posterior(plane) = &mut self.decoder else {
            let rows = &mut self.intrinsic[symbol * costs.len()..][..costs.len()];
            let is_whole = lanes.set(active) == first_lanes(L::WIDTH);
            for (cost, row) in costs.iter().zip(rows) {
                let cost = lanes.load(cost);
                if is_whole { cost } else { cost.select(active, lanes.load(row)) }.store(row);
            }
            return;
        };
        let llr = costs::to_llr(lanes, [lanes.load(&costs[0]), lanes.load(&costs[1])], MAX_LLR);
        let rows = [&mut self.intrinsic[symbol], &mut L::rows_mut(plane)[symbol]];
        let [mut intrinsic, mut posterior] = [*rows[0], *rows[1]];
        replace_intrinsic(lanes, llr, &mut intrinsic, &mut posterior);
        for (new, row) in [intrinsic, posterior].iter().zip(rows) {
            lanes.load(new).select(active, lanes.load(row)).store(row);
        }
    }
}

/// One section of the trellis, taken a bit at a time.
struct BitTrellis<'a, L: Lanes> {
    lanes: L,
    response: Response<'a>,
    bits: usize,
    samples: &'a [L::Row],
    /// The response's levels, with 7 fractional bits.
    levels: &'a [[u8; 2]],
    /// What each level costs at the present sample.
    sample_costs: &'a mut [L::Row; 256],
    /// The present nodes come first.
    nodes: &'a mut [L::Row],
    spare: &'a mut [L::Row],
}

/// The working state of either equaliser, laid out in the scratch space.
struct Workspace<'a, L: Lanes> {
    trellis: BitTrellis<'a, L>,
    exchange: Exchange<'a, L>,
    /// The prior cost of each value of the present symbol.
    prior: &'a mut [L::Row],
    /// The intrinsic cost of each of its values.
    own: &'a mut [L::Row],
    /// The forward costs, alpha.
    states: &'a mut [L::Row],
}

impl<'a, L: Lanes> Workspace<'a, L> {
    /// Starts with the forward costs of a frame's beginning.
    #[inline(always)]
    fn new(lanes: L, pass: IsiPass<'a>, scratch: &'a mut [i8]) -> Self {
        let IsiPass { response, bits, samples, active, intrinsic, decoder } = pass;
        let widest = response.states().max(1 << bits);
        let (sample_costs, rest) = L::rows_mut(scratch).split_at_mut(256);
        let (levels, rest) = rest.split_at_mut(LEVEL_ROWS);
        let levels = &mut bytemuck::cast_slice_mut::<_, [u8; 2]>(levels)[..response.levels.len()];
        for (wide, &level) in levels.iter_mut().zip(response.levels) {
            *wide = (i16::from(level) << 7).to_ne_bytes();
        }
        let (nodes, rest) = rest.split_at_mut(widest);
        let (spare, rest) = rest.split_at_mut(widest);
        let (prior, rest) = rest.split_at_mut(1 << bits);
        let (own, rest) = rest.split_at_mut(1 << bits);
        let states = &mut rest[..response.states()];
        for (state, row) in states.iter_mut().enumerate() {
            lanes.splat(if state == 0 { 0 } else { response.unknown_start_cost as i8 }).store(row);
        }
        let samples = L::rows(samples);
        let sample_costs = &mut sample_costs.as_chunks_mut().0[0];
        Self {
            trellis: BitTrellis {
                lanes,
                response,
                bits,
                samples,
                levels,
                sample_costs,
                nodes,
                spare,
            },
            exchange: Exchange {
                lanes,
                active: lanes.mask(active),
                intrinsic: L::rows_mut(intrinsic),
                decoder,
            },
            prior,
            own,
            states,
        }
    }
}

/// Records survivor decisions: the lanes in which a minimum took its first operand.
trait Choices<L: Lanes> {
    fn note(&mut self, lanes: L, first: L::I8, least: L::I8);
}

impl<L: Lanes> Choices<L> for () {
    #[inline(always)]
    fn note(&mut self, _: L, _: L::I8, _: L::I8) {}
}

impl<L: Lanes> BitTrellis<'_, L> {
    #[inline(always)]
    fn sections(&self) -> usize {
        self.samples.len() / self.bits
    }

    #[inline(always)]
    fn compute_sample_costs(&mut self, sample: usize) {
        let lanes = self.lanes;
        // With 7 fractional bits, any distance fits.
        let sample = lanes.widen(lanes.load(&self.samples[sample])).shift_right(1);
        let gain = lanes.splat_fixed(self.response.gain);
        let clip = lanes.splat(self.response.clip as i8);
        for (sample_cost, &level) in self.sample_costs.iter_mut().zip(self.levels) {
            let root = (sample - lanes.splat_i16(i16::from_ne_bytes(level))).abs().mul_q15(gain);
            root.mul_q15(root).narrow_unsigned().min_unsigned(clip).store(sample_cost);
        }
    }

    /// The forward recursion, from a section's first states to its last nodes, whose number it
    /// returns.
    #[inline(always)]
    fn forward(
        &mut self,
        section: usize,
        states: &[L::Row],
        choices: &mut impl Choices<L>,
    ) -> usize {
        let lanes = self.lanes;
        let count = states.len();
        self.nodes[..count].copy_from_slice(states);
        let mut len = count;
        for bit in 0..self.bits {
            self.compute_sample_costs(section * self.bits + bit);
            let level_of = self.response.level_of.as_chunks::<2>().0;
            let sample_costs = &self.sample_costs;
            let from = &self.nodes[..len];
            let to = self.spare.as_chunks_mut::<2>().0;
            if 1 << bit < count {
                // The oldest bit of the state drops out.
                let from = from.split_at(count / 2);
                let level_of = level_of.split_at(count / 2);
                let sources = from.0.iter().zip(from.1).zip(level_of.0.iter().zip(level_of.1));
                for (((lower, upper), levels), to) in sources.zip(to) {
                    for i in 0..2 {
                        let first = lanes.load(lower).saturating_add_unsigned(
                            lanes.load(&sample_costs[usize::from(levels.0[i])]),
                        );
                        let second = lanes.load(upper).saturating_add_unsigned(
                            lanes.load(&sample_costs[usize::from(levels.1[i])]),
                        );
                        choices.note(lanes, first, first.min_unsigned(second));
                        first.min_unsigned(second).store(&mut to[i]);
                    }
                }
            } else {
                for (node, (from, to)) in from.iter().zip(to).enumerate() {
                    for (&level, to) in level_of[node & (count - 1)].iter().zip(to) {
                        lanes
                            .load(from)
                            .saturating_add_unsigned(lanes.load(&sample_costs[usize::from(level)]))
                            .store(to);
                    }
                }
                len *= 2;
            }
            core::mem::swap(&mut self.nodes, &mut self.spare);
        }
        count.max(1 << self.bits)
    }

    /// Adds to each of `len` nodes the cost of its last bits, and takes the minima over the first bits, until
    /// there are as many nodes as `out` has rows. The least is made zero.
    #[inline(always)]
    fn project(
        &mut self,
        mut len: usize,
        costs: &[L::Row],
        out: &mut [L::Row],
        choices: &mut impl Choices<L>,
    ) {
        let lanes = self.lanes;
        for (node, (from, to)) in self.nodes[..len].iter().zip(&mut *self.spare).enumerate() {
            lanes
                .load(from)
                .saturating_add_unsigned(lanes.load(&costs[node & (costs.len() - 1)]))
                .store(to);
        }
        while len > out.len() {
            len /= 2;
            let (lower, upper) = self.spare.split_at_mut(len);
            for (lower, upper) in lower.iter_mut().zip(upper) {
                let first = lanes.load(lower);
                let least = first.min_unsigned(lanes.load(upper));
                choices.note(lanes, first, least);
                least.store(lower);
            }
        }
        normalise(lanes, &self.spare[..out.len()], out);
    }
}

/// Copies costs, with the least made zero.
#[inline(always)]
fn normalise<L: Lanes>(lanes: L, costs: &[L::Row], out: &mut [L::Row]) {
    let least = costs::least(lanes, costs);
    for (cost, out) in costs.iter().zip(out) {
        (lanes.load(cost) - least).store(out);
    }
}
