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
//! `(check degree - 1) ((bit degree - 1) limit + 180)`; sums saturate in any case. Shrinking and the
//! LLRs are in `f32`. The kernel works on 16 lanes at a time, with no branch on the data.

mod lists;
mod sorting;

pub use lists::EMPTY;

use crate::complex::Complex;
use crate::formats::{LSB_PER_NAT, Lsb, NAT, Q15};
use crate::lanes::{Floats, Ints, Lanes};
use crate::log_domain::BESSEL_FLOOR;
use crate::math::{exp, ln};
use crate::{Checks, PerLane};
use core::array::from_fn;
use lists::{Combiner, Input, List, Node, Stored, from_pair, to_pair};

/// The longest list.
pub const MAX_LIST: usize = 16;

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

    /// The entries that the kernel makes room for in a list.
    pub fn room(&self) -> usize {
        self.list_len.next_power_of_two().max(2)
    }

    /// The rows of scratch space for nodes up to some degree.
    pub fn scratch_rows(&self, degree: usize) -> usize {
        16 * self.room() * degree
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
    /// Lanes that hold a new frame: their stored messages count as the bits' samples alone.
    pub fresh: u64,
    /// The real and the imaginary plane, with one row for each symbol.
    pub samples: [&'a [i8]; 2],
    /// For each group of 16 lanes, the message from the bit on each edge: the list for 0 and the
    /// list for 1. An entry is an `i32` for each lane, with the real part in its lower half.
    pub messages: &'a mut [i8],
    /// [`Settings::scratch_rows`] rows.
    pub scratch: &'a mut [i8],
    /// One row for each bit; overwritten.
    pub posterior: &'a mut [i8],
}

/// Updates the check nodes, and then the bit nodes and the posteriors.
///
/// # Preconditions
///
/// - The lists hold 1 to [`MAX_LIST`] entries, and the code is as [`Checks`] states.
#[apply(kernel!)]
pub fn iterate<L: Lanes>(lanes: L, iteration: Iteration<'_>) {
    iteration.checks.assert_valid();
    debug_assert!((1..=MAX_LIST).contains(&iteration.settings.list_len));
    let mut iteration = iteration;
    for group in 0..L::WIDTH / 16 {
        match iteration.settings.room() {
            2 => run::<L, 2>(lanes, &mut iteration, group),
            4 => run::<L, 4>(lanes, &mut iteration, group),
            8 => run::<L, 8>(lanes, &mut iteration, group),
            _ => run::<L, MAX_LIST>(lanes, &mut iteration, group),
        }
    }
}

impl BitEdges<'_> {
    #[inline]
    fn of(&self, bit: usize) -> &[u32] {
        &self.edges[self.starts[bit] as usize..self.starts[bit + 1] as usize]
    }
}

#[inline(always)]
fn run<L: Lanes, const ROOM: usize>(lanes: L, iteration: &mut Iteration<'_>, group: usize) {
    let Iteration { checks, bits, settings, tuning, fresh, samples, .. } = *iteration;
    let size = 2 * settings.list_len * checks.bits.len();
    let messages = &mut bytemuck::cast_slice_mut(iteration.messages)[group * size..][..size];
    let inputs = bytemuck::cast_slice_mut::<_, Input<ROOM>>(iteration.scratch).as_chunks_mut().0;
    let mut decoder = Decoder::<L, ROOM>::new(lanes, settings, (tuning, group), messages, inputs);
    let piece = |row: usize| row * (L::WIDTH / 16) + group;
    let parts = |bit: usize| match bits.symbols[bit] {
        Some(symbol) => samples.map(|plane| &plane.as_chunks().0[piece(symbol as usize)]),
        None => [&[0; 16]; 2],
    };
    let fresh = (fresh >> (16 * group)) as u16;
    if fresh != 0 {
        let fresh = lanes.load_ints(&from_fn(|lane| -i32::from(fresh >> lane & 1)));
        for (edge, &bit) in checks.bits.iter().enumerate() {
            decoder.reset(edge, signed_samples(lanes, parts(bit as usize)), fresh);
        }
    }
    let mut first = 0;
    for run in checks.runs {
        for _ in 0..run.edges / run.degree {
            decoder.update_check(first..first + run.degree as usize);
            first += run.degree as usize;
        }
    }
    for bit in 0..bits.symbols.len() {
        let llr = decoder.update_bit(signed_samples(lanes, parts(bit)), bits.of(bit));
        iteration.posterior.as_chunks_mut().0[piece(bit)] = llr.to_bytes();
    }
}

/// A sample and its negative.
#[inline(always)]
fn signed_samples<L: Lanes>(lanes: L, [re, im]: [&[i8; 16]; 2]) -> [L::I32; 2] {
    let z = Complex { re: lanes.load_bytes_as_floats(re), im: lanes.load_bytes_as_floats(im) };
    [to_pair(lanes, z), to_pair(lanes, z.scale(lanes.splat_float(-1.)))]
}

/// The list for 0 and the list for 1.
type Pair<V, const ROOM: usize> = [List<V, ROOM>; 2];

struct Decoder<'a, L: Lanes, const ROOM: usize> {
    lanes: L,
    settings: Settings,
    combiner: Combiner<L, ROOM>,
    /// From a modulus to nats.
    gain: L::F32,
    /// For each edge, the list for 0 and the list for 1.
    messages: &'a mut [Stored],
    /// The messages into the node at hand.
    inputs: &'a mut [[Input<ROOM>; 2]],
    /// Two pairs in turn are over the edges before a target, and the other two go on from there.
    pairs: [Pair<L::I32, ROOM>; 4],
}

impl<'a, L: Lanes, const ROOM: usize> Decoder<'a, L, ROOM> {
    #[inline(always)]
    fn new(
        lanes: L,
        settings: Settings,
        (tuning, group): (&Tuning, usize),
        messages: &'a mut [Stored],
        inputs: &'a mut [[Input<ROOM>; 2]],
    ) -> Self {
        let part = |part: usize| from_fn(|i| tuning.pilots[part].get(16 * group + i).into());
        let pilots = to_pair(lanes, Complex::load_parts(lanes, &[part(0), part(1)]));
        let gain = from_fn(|i| f32::from(tuning.gain.get(16 * group + i)) * 8. / f32::from(NAT));
        let zeros = [lanes.splat_int(0); ROOM];
        Self {
            lanes,
            settings,
            combiner: Combiner { lanes, pilots, len: settings.list_len },
            gain: lanes.load_floats(&gain),
            messages,
            inputs,
            pairs: [[List { sums: zeros, filled: zeros, len: 0 }; 2]; 4],
        }
    }

    /// In the lanes where `fresh` is all ones, makes an edge's lists `{r}` and `{-r}`.
    #[inline(always)]
    fn reset(&mut self, edge: usize, samples: [L::I32; 2], fresh: L::I32) {
        let len = self.settings.list_len;
        for (value, mut initial) in samples.into_iter().enumerate() {
            for entry in &mut self.messages[(2 * edge + value) * len..][..len] {
                let old = self.lanes.load_ints(entry);
                *entry = (old ^ ((old ^ initial) & fresh)).to_array();
                initial = self.lanes.splat_int(EMPTY);
            }
        }
    }

    #[inline(always)]
    fn update_check(&mut self, edges: core::ops::Range<usize>) {
        self.start([self.lanes.splat_int(0); 2], [1, 0], edges.clone());
        for (target, edge) in edges.clone().enumerate() {
            let pair = self.combine_others(Node::Check, target, edges.len());
            let shrunk = self.shrunk(&self.pairs[pair]);
            Self::send(&self.combiner, &shrunk, self.messages, edge);
        }
    }

    /// Returns the bit's posterior LLR.
    #[inline(always)]
    fn update_bit(&mut self, samples: [L::I32; 2], edges: &[u32]) -> L::I32 {
        self.start(samples, [1, 1], edges.iter().map(|&edge| edge as usize));
        let mut pair = 0;
        // The last target is no edge, so it leaves none out.
        for target in 0..=edges.len() {
            pair = self.combine_others(Node::Bit, target, edges.len());
            if let Some(&edge) = edges.get(target) {
                Self::send(&self.combiner, &self.pairs[pair], self.messages, edge as usize);
            }
        }
        let lanes = self.lanes;
        let [zero, one] = &self.pairs[pair];
        let nats = self.log_likelihood(zero) - self.log_likelihood(one);
        let llr = nats * lanes.splat_float(LSB_PER_NAT.into());
        llr.max(lanes.splat_float(-127.)).min(lanes.splat_float(127.)).round()
    }

    /// Takes a node's messages, and starts its lists with one entry or none.
    #[inline(always)]
    fn start(&mut self, sums: [L::I32; 2], lens: [usize; 2], edges: impl Iterator<Item = usize>) {
        for (value, list) in self.pairs[0].iter_mut().enumerate() {
            (list.sums[0], list.len) = (sums[value], lens[value]);
            list.filled[0] = self.lanes.splat_int(-1);
        }
        let len = self.settings.list_len;
        for (message, edge) in self.inputs.iter_mut().zip(edges) {
            for (value, input) in message.iter_mut().enumerate() {
                self.combiner.receive(&self.messages[(2 * edge + value) * len..][..len], input);
            }
        }
    }

    /// Combines the started pair with the messages of all edges but one, in their order, and returns
    /// which pair holds the result. Targets must come in order, since each goes on from what the
    /// edges before the last one gave.
    #[inline(always)]
    fn combine_others(&mut self, node: Node, target: usize, degree: usize) -> usize {
        let first = target.saturating_sub(1);
        let mut current = first % 2;
        for other in (first..degree).filter(|&other| other != target) {
            let next = if other < target { current ^ 1 } else { 2 + other % 2 };
            let Ok([old, new]) = self.pairs.get_disjoint_mut([current, next]) else { break };
            for (value, out) in new.iter_mut().enumerate() {
                self.combiner.clipped_sum((node, value), old, &self.inputs[other], out);
            }
            current = next;
        }
        current
    }

    #[inline(always)]
    fn send(
        combiner: &Combiner<L, ROOM>,
        pair: &Pair<L::I32, ROOM>,
        messages: &mut [Stored],
        edge: usize,
    ) {
        for (value, list) in pair.iter().enumerate() {
            combiner.send(list, &mut messages[(2 * edge + value) * combiner.len..][..combiner.len]);
        }
    }

    /// Normalises a check's message, so that sums stay bounded on a graph with cycles.
    #[inline(always)]
    fn shrunk(&self, pair: &Pair<L::I32, ROOM>) -> Pair<L::I32, ROOM> {
        let lanes = self.lanes;
        let zero = lanes.splat_float(0.);
        let mut sizes = [[zero; ROOM]; 2];
        let mut top = zero;
        for (list, sizes) in pair.iter().zip(&mut sizes) {
            for (index, size) in sizes[..list.len].iter_mut().enumerate() {
                let z = list.sums[index].select_by_sign(list.filled[index], lanes.splat_int(0));
                *size = from_pair(lanes, z).norm_sqr().sqrt();
                top = top.max(*size);
            }
        }
        let ceiling = top.min(lanes.splat_float(self.settings.limit.into()));
        let slope = lanes.splat_float(self.settings.slope.into());
        let mut shrunk = *pair;
        for (list, sizes) in shrunk.iter_mut().zip(&sizes) {
            for (z, &size) in list.sums[..list.len].iter_mut().zip(sizes) {
                let length = (ceiling - (top - size) * slope).max(zero);
                let factor = length / size.max(lanes.splat_float(1.));
                *z = to_pair(lanes, from_pair(lanes, *z).scale(factor));
            }
        }
        shrunk
    }

    /// The logarithm of a list's sum of Bessel terms, up to a constant; or the largest argument.
    #[inline(always)]
    fn log_likelihood(&self, list: &List<L::I32, ROOM>) -> L::F32 {
        let lanes = self.lanes;
        let impossible = lanes.splat_float(-1000.);
        let mut terms = [impossible; ROOM];
        let terms = &mut terms[..list.len];
        let mut top = impossible;
        for (term, (z, &filled)) in terms.iter_mut().zip(list.sums.iter().zip(&list.filled)) {
            let z = from_pair(lanes, z.saturating_add_pairs(self.combiner.pilots)).scale(self.gain);
            let metric = if self.settings.sum {
                let square = z.norm_sqr() + lanes.splat_float(BESSEL_FLOOR);
                square.sqrt() - ln(lanes, square) * lanes.splat_float(0.25)
            } else {
                z.norm_sqr().sqrt()
            };
            *term = metric.to_bits().select_by_sign(filled, impossible.to_bits()).as_float_bits();
            top = top.max(*term);
        }
        if !self.settings.sum {
            return top;
        }
        let mut sum = lanes.splat_float(0.);
        for &term in &*terms {
            sum = sum + exp(lanes, term - top);
        }
        top + ln(lanes, sum)
    }
}
