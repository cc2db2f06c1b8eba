//! Noncoherent decoding on graphs (J-NCDG): one flooding iteration, inter-frame.
//!
//! From Scherb and Kammeyer, "Non-Coherent LDPC Decoding on Graphs". A message is two lists, for
//! bit 0 and bit 1, of at most `J` partial sums of `+-r`. With `A (+) B` all sums of one entry from
//! each, and `clip` keeping the `J` entries with the largest `|z + pilots|`:
//!
//! ```text
//! bit     list(x) = {(1 - 2x) r}; for each other check: list(x) = clip(list(x) (+) message(x))
//! check   even = {0}, odd = {};   for each other bit, both at once:
//!                 even = clip(even (+) message(0), odd (+) message(1))
//!                 odd  = clip(even (+) message(1), odd (+) message(0))
//! shrink  |z| = max(0, min(top, limit) - slope (top - |z|)),   `top` the largest |z| in both lists
//! ```
//!
//! On a graph with cycles the sums grow without bound. Shrinking each check's message keeps their
//! phases and, times `slope`, the gaps between their sizes. Values are 16 bits, and stay below
//! `(check degree - 1) ((bit degree - 1) limit + 180)`; sums saturate in any case. Lists are kept
//! sorted by compare-and-swap, with no branch on the data.

use crate::complex::Complex;
use crate::formats::{Lsb, Q15};
use crate::lanes::{Bytes, I16s, Lanes, StoredI16s};
use crate::log_domain::{IMPOSSIBLE, max_star, to_llr, z_minus_ln_i0};
use crate::{Checks, PerLane};

/// The longest list.
pub const MAX_LIST: usize = 16;

/// As the real part of a stored entry, marks it as empty.
const EMPTY: Lsb = Lsb::MIN;

/// The graph as each bit sees it.
#[derive(Clone, Copy, Debug)]
pub struct BitEdges<'a> {
    /// Where each bit's part of `edges` starts, and last their number.
    pub starts: &'a [u32],
    /// The edges of each bit, by their index in [`Checks::bits`].
    pub edges: &'a [u32],
    /// The symbol that carries each bit; none if a pilot replaced it.
    pub symbols: &'a [Option<u32>],
}

/// The constants of a decoder.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The length of a list, `J`.
    pub list_len: usize,
    /// The largest modulus in a check's message.
    pub limit: Lsb,
    /// What the gaps between sizes are multiplied by.
    pub slope: Q15,
    /// Whether an LLR sums the Bessel terms of its lists, (8), or takes their largest, (9).
    pub sum: bool,
}

impl Settings {
    /// The rows that the messages of so many edges take.
    pub fn rows(&self, edges: usize) -> usize {
        8 * self.list_len * edges
    }
}

/// The constants of each lane.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tuning {
    /// The real and the imaginary part of the pilots' sum.
    pub pilots: [PerLane<Lsb>; 2],
    /// From a modulus with 3 fractional bits to [`Nats`](crate::formats::Nats).
    pub gain: PerLane<Q15>,
}

/// The planes and settings of one iteration.
#[derive(Debug)]
pub struct Iteration<'a> {
    /// The code, by checks.
    pub checks: Checks<'a>,
    /// The code, by bits.
    pub bits: BitEdges<'a>,
    /// The decoder's constants.
    pub settings: Settings,
    /// The constants of each lane.
    pub tuning: &'a Tuning,
    /// Lanes that hold a new frame: their stored messages count as `{0}`.
    pub fresh: u64,
    /// The real and the imaginary plane, with one row for each symbol.
    pub samples: [&'a [i8]; 2],
    /// The message on each edge.
    pub messages: &'a mut [i8],
    /// Room for the messages of the node of highest degree.
    pub scratch: &'a mut [i8],
    /// One row for each bit; overwritten.
    pub posterior: &'a mut [i8],
}

/// Updates the bit nodes, then the check nodes, then the posteriors.
///
/// # Preconditions
///
/// - The lists hold 1 to [`MAX_LIST`] entries, and the code is as [`Checks`] states.
#[apply(kernel!)]
pub fn iterate<L: Lanes>(lanes: L, iteration: Iteration<'_>) {
    iteration.checks.assert_valid();
    debug_assert!((1..=MAX_LIST).contains(&iteration.settings.list_len));
    let Iteration { checks, bits, settings, tuning, .. } = iteration;
    let empty = Entry { z: Complex::zero(lanes), rank: lanes.splat_i16(-1) };
    let mut decoder = Decoder {
        lanes,
        settings,
        pilots: Complex { re: tuning.pilots[0].load(lanes), im: tuning.pilots[1].load(lanes) },
        messages: bytemuck::cast_slice_mut(iteration.messages),
        inputs: bytemuck::cast_slice_mut(iteration.scratch),
        lists: [[[empty; MAX_LIST]; 2]; 2],
        prefix: [[empty; MAX_LIST]; 2],
        lens: [0; 2],
        current: 0,
    };
    decoder.reset_messages(iteration.fresh);
    let samples = iteration.samples.map(L::rows);
    for bit in 0..bits.symbols.len() {
        decoder.start(sample(lanes, samples, bits.symbols[bit]), Node::Bit);
        decoder.update(bits.of(bit).iter().map(|&edge| edge as usize), Node::Bit);
    }
    let mut first = 0;
    for run in checks.runs {
        for _ in 0..run.edges / run.degree {
            decoder.start(empty.z, Node::Check);
            decoder.update(first..first + run.degree as usize, Node::Check);
            first += run.degree as usize;
        }
    }
    for (bit, row) in L::rows_mut(iteration.posterior).iter_mut().enumerate() {
        decoder
            .decide(
                sample(lanes, samples, bits.symbols[bit]),
                bits.of(bit),
                tuning.gain.load(lanes),
            )
            .store(row);
    }
}

impl BitEdges<'_> {
    #[inline]
    fn of(&self, bit: usize) -> &[u32] {
        &self.edges[self.starts[bit] as usize..self.starts[bit + 1] as usize]
    }
}

#[inline(always)]
fn sample<L: Lanes>(lanes: L, [re, im]: [&[L::Row]; 2], symbol: Option<u32>) -> Complex<L::I16> {
    let Some(row) = symbol.map(|symbol| symbol as usize) else {
        return Complex::zero(lanes);
    };
    Complex {
        re: lanes.widen(lanes.load(&re[row])).shift_right(8),
        im: lanes.widen(lanes.load(&im[row])).shift_right(8),
    }
}

#[derive(Clone, Copy)]
struct Entry<W> {
    z: Complex<W>,
    /// `|z + pilots|`, or -1 for an empty entry.
    rank: W,
}

/// Which rule combines lists.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Node {
    Bit,
    Check,
}

/// The list for 0 and the list for 1.
type Pair<W> = [[Entry<W>; MAX_LIST]; 2];

#[inline(always)]
fn copy_pair<W: Copy>(from: &Pair<W>, to: &mut Pair<W>, len: usize) {
    for (from, to) in from.iter().zip(to) {
        to[..len].copy_from_slice(&from[..len]);
    }
}

struct Decoder<'a, L: Lanes> {
    lanes: L,
    settings: Settings,
    pilots: Complex<L::I16>,
    /// For each edge, the list for 0 and the list for 1.
    messages: &'a mut [[StoredI16s<L>; 2]],
    /// A copy of the messages into the node at hand.
    inputs: &'a mut [[StoredI16s<L>; 2]],
    /// The pair of lists being built, and room for the next pair.
    lists: [Pair<L::I16>; 2],
    /// The lists over the edges before the one being answered, which the next answer starts from.
    prefix: Pair<L::I16>,
    /// How far the pair may be filled in any lane.
    lens: [usize; 2],
    current: usize,
}

impl<L: Lanes> Decoder<'_, L> {
    #[inline(always)]
    fn reset_messages(&mut self, fresh: u64) {
        if fresh == 0 {
            return;
        }
        let lanes = self.lanes;
        let mask = self.lanes.i16_mask(fresh);
        for list in self.messages.chunks_mut(self.settings.list_len) {
            for (index, entry) in list.iter_mut().enumerate() {
                let initial = Complex::splat_fixed(
                    lanes,
                    [if index == 0 { Lsb::ZERO } else { EMPTY }, Lsb::ZERO],
                );
                initial.select(mask, Complex::load_i16s(lanes, entry)).store(entry);
            }
        }
    }

    #[inline(always)]
    fn gather(&mut self, index: usize, edge: usize) {
        let size = 2 * self.settings.list_len;
        self.inputs[index * size..][..size].copy_from_slice(&self.messages[edge * size..][..size]);
    }

    /// Starts the pair of lists: from `{z}` and `{-z}` at a bit, and from `{z}` and `{}` at a
    /// check.
    #[inline(always)]
    fn start(&mut self, z: Complex<L::I16>, node: Node) {
        let negated = Complex::zero(self.lanes).saturating_sub(z);
        for (list, z) in self.lists[self.current].iter_mut().zip([z, negated]) {
            list[0] = Entry { z, rank: z.saturating_add(self.pilots).modulus(self.lanes) };
        }
        self.lens = [1, usize::from(node == Node::Bit)];
    }

    /// Combines the pair with one of the gathered messages, by the rule of a check or of a bit.
    #[inline(always)]
    fn absorb(&mut self, index: usize, node: Node) {
        let check = node == Node::Check;
        let lanes = self.lanes;
        let len = self.settings.list_len;
        let [first, second] = &mut self.lists;
        let (old, new) = if self.current == 0 { (&*first, second) } else { (&*second, first) };
        for (value, best) in new.iter_mut().enumerate() {
            let best = &mut best[..len];
            for entry in &mut *best {
                entry.rank = lanes.splat_i16(-1);
            }
            for own in (0..2).filter(|&own| check || own == value) {
                let message = &self.inputs
                    [(2 * index + if check { own ^ value } else { value }) * len..][..len];
                merge(lanes, self.pilots, &old[own][..self.lens[own]], message, best);
            }
        }
        self.lens = [len; 2];
        self.current ^= 1;
    }

    #[inline(always)]
    fn send(&mut self, edge: usize) {
        let lanes = self.lanes;
        let len = self.settings.list_len;
        let empty = Complex::splat_fixed(lanes, [EMPTY, Lsb::ZERO]);
        for (value, list) in self.lists[self.current].iter().enumerate() {
            for (index, out) in
                self.messages[(2 * edge + value) * len..][..len].iter_mut().enumerate()
            {
                let Entry { z, rank } = list[index];
                let filled = Complex { re: z.re.max(lanes.splat_fixed(-Lsb::MAX)), ..z };
                let vacant = if index < self.lens[value] {
                    rank.shift_right(15)
                } else {
                    lanes.splat_i16(-1)
                };
                empty.select(vacant, filled).store(out);
            }
        }
    }

    /// Sends along each edge the started pair, combined with the messages of all the other edges in
    /// their order. What the edges before a target give is worked out only once.
    #[inline(always)]
    fn update(&mut self, edges: impl ExactSizeIterator<Item = usize> + Clone, node: Node) {
        let degree = edges.len();
        let len = self.settings.list_len;
        for (index, edge) in edges.clone().enumerate() {
            self.gather(index, edge);
        }
        for (target, edge) in edges.enumerate() {
            if target > 0 {
                self.absorb(target - 1, node);
            }
            let lens = self.lens;
            copy_pair(&self.lists[self.current], &mut self.prefix, len);
            for other in target + 1..degree {
                self.absorb(other, node);
            }
            if node == Node::Check {
                self.shrink();
            }
            self.send(edge);
            copy_pair(&self.prefix, &mut self.lists[self.current], len);
            self.lens = lens;
        }
    }

    /// Normalises a check's message, so that sums stay bounded on a graph with cycles.
    #[inline(always)]
    fn shrink(&mut self) {
        let lanes = self.lanes;
        let zero = self.lanes.splat_i16(0);
        let mut top = zero;
        for (list, len) in self.lists[self.current].iter_mut().zip(self.lens) {
            for entry in &mut list[..len] {
                // The rank has done its work, and now holds the size.
                entry.rank = entry.z.modulus(lanes) | entry.rank.shift_right(15);
                top = top.max(entry.rank);
            }
        }
        let ceiling = top.min(lanes.splat_fixed(self.settings.limit));
        let slope = lanes.splat_fixed(self.settings.slope);
        for (list, len) in self.lists[self.current].iter_mut().zip(self.lens) {
            for entry in &mut list[..len] {
                let length = (ceiling - top.saturating_sub(entry.rank).mul_q15(slope)).max(zero);
                entry.z = entry.z.resized(lanes, entry.rank, length);
            }
        }
    }

    /// A bit's posterior LLR.
    #[inline(always)]
    fn decide(&mut self, sample: Complex<L::I16>, edges: &[u32], gain: L::I16) -> L::I8 {
        let lanes = self.lanes;
        self.start(sample, Node::Bit);
        for &edge in edges {
            self.gather(0, edge as usize);
            self.absorb(0, Node::Bit);
        }
        let lists = &self.lists[self.current];
        let top = lists[0][0].rank.max(lists[1][0].rank);
        let mut totals = [lanes.splat_fixed(IMPOSSIBLE); 2];
        for ((total, list), len) in totals.iter_mut().zip(lists).zip(self.lens) {
            for entry in &list[..if self.settings.sum { len } else { 1 }] {
                let mut metric =
                    lanes.clamp(entry.rank.saturating_sub(top), 4095).shift_left(3).mul_q15(gain);
                if self.settings.sum {
                    let size = lanes.clamp(entry.rank, 4095).abs().shift_left(3).mul_q15(gain);
                    metric = metric.saturating_sub(z_minus_ln_i0(lanes, size));
                }
                *total = max_star(
                    lanes,
                    *total,
                    lanes.splat_fixed(IMPOSSIBLE).select(entry.rank.shift_right(15), metric),
                );
            }
        }
        to_llr(lanes, totals[0].saturating_sub(totals[1]), i8::MAX)
    }
}

/// Offers every sum of an entry of `list` and one of `message` to the sorted list `best`.
#[inline(always)]
fn merge<L: Lanes>(
    lanes: L,
    pilots: Complex<L::I16>,
    list: &[Entry<L::I16>],
    message: &[[StoredI16s<L>; 2]],
    best: &mut [Entry<L::I16>],
) {
    let Some((last, upper)) = best.split_last_mut() else { return };
    for own in list {
        for other in message {
            let other = Complex::load_i16s(lanes, other);
            let vacant = own.rank.shift_right(15) | other.re.equals(lanes.splat_fixed(EMPTY));
            let z = own.z.saturating_add(other);
            let mut offer = Entry { z, rank: z.saturating_add(pilots).modulus(lanes) | vacant };
            for held in &mut *upper {
                offer = keep_better(held, offer);
            }
            keep_better(last, offer);
        }
    }
}

/// Compare-and-swap: leaves the entry of higher rank in `held`, and returns the other.
#[inline(always)]
fn keep_better<W: I16s>(held: &mut Entry<W>, offer: Entry<W>) -> Entry<W> {
    let old = *held;
    let better = offer.rank.greater(held.rank);
    let (re, im) = ((old.z.re ^ offer.z.re) & better, (old.z.im ^ offer.z.im) & better);
    *held = Entry {
        z: Complex { re: old.z.re ^ re, im: old.z.im ^ im },
        rank: offer.rank.max(old.rank),
    };
    Entry {
        z: Complex { re: offer.z.re ^ re, im: offer.z.im ^ im },
        rank: offer.rank.min(old.rank),
    }
}
