//! Quasi-cyclic codes, with the lanes along the circulant.
//!
//! The posteriors of a block column form a *ring*. If the block is small, the ring interleaves several
//! frames byte by byte. It is followed by a copy of its first vector, so that a vector can be read
//! from any place in it. Lanes past its end repeat the work of its first ones.
//!
//! A layer reads each ring from where its shift says, and writes it to a spare buffer from the start,
//! so that every store is aligned. The ring then stands turned by that shift, and its old buffer, which
//! is still in the first-level cache, becomes the spare. Edges of one layer that meet the same ring
//! each make a copy; their changes are added up after the layer.

use super::Rule;
use super::rule::{Ends, Node};
use crate::lanes::{Bytes, Lanes, MAX_WIDTH};

/// The most edges of a layer.
pub const MAX_DEGREE: usize = 32;

/// One circulant. Its turns count bytes, and are less than the ring's length.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    /// The ring that it meets.
    pub column: u32,
    /// Where its first check finds its bit, as the earlier layers left the ring.
    pub turn: u32,
    /// The same between iterations.
    pub turn_at_rest: u32,
    /// The same as the edge before leaves it, if that is of this layer and meets this ring too.
    pub turn_after_twin: Option<u32>,
}

/// Some consecutive layers.
#[derive(Clone, Copy, Debug)]
pub struct Layers<'a> {
    /// The edges of each; from 1 to [`MAX_DEGREE`].
    pub degrees: &'a [u8],
    /// Layer by layer.
    pub edges: &'a [Edge],
}

/// The posteriors.
#[derive(Debug)]
pub struct Rings<'a> {
    /// The bytes of a ring: the size of a block times `frames`. At least a vector.
    pub len: usize,
    /// From 1 to 64.
    pub frames: usize,
    /// Where the buffer of each column starts. Each has [`stride`] bytes.
    pub homes: &'a mut [u32],
    /// The same for one spare buffer for each edge of a layer.
    pub spares: &'a mut [u32; MAX_DEGREE],
    /// The buffers.
    pub bytes: &'a mut [i8],
}

/// The bytes of a ring's buffer.
pub fn stride(len: usize) -> usize {
    len.next_multiple_of(MAX_WIDTH) + MAX_WIDTH
}

kernel! {
    /// Updates the posteriors layer by layer. The frames of `fresh` start with no messages.
    ///
    /// `check_to_bit` has a row for each edge and each vector of a ring.
    pub fn layered<L>(lanes, layers: Layers<'_>, rule: Rule, fresh: u64, rings: Rings<'_>, check_to_bit: &mut [i8]) {
        with_node!(lanes, rule, |node| run(lanes, node, layers, fresh, rings, check_to_bit));
    }
}

kernel! {
    /// Those of the frames in `alive` whose signs meet the checks of these layers.
    pub fn survivors<L>(lanes, layers: Layers<'_>, rings: Rings<'_>, alive: u64) -> u64 {
        let (mut alive, mut edges) = (FrameSet::new::<L>(alive, rings.frames), layers.edges);
        for &degree in layers.degrees {
            let layer;
            (layer, edges) = edges.split_at(degree.into());
            let mut phase = 0;
            for start in (0..rings.len).step_by(L::WIDTH) {
                let mut parity = lanes.splat(0);
                for edge in layer {
                    let place = wrap(start as u32 + edge.turn_at_rest, rings.len as u32);
                    parity = parity ^ load(lanes, rings.bytes, rings.homes[edge.column as usize] + place);
                }
                if !alive.strike(parity.negatives(), &mut phase) {
                    return 0;
                }
            }
        }
        alive.members
    }
}

kernel! {
    /// Those of the frames in `alive` that hold no posterior of zero.
    pub fn decided<L>(lanes, rings: Rings<'_>, alive: u64) -> u64 {
        let (mut alive, mut phase) = (FrameSet::new::<L>(alive, rings.frames), 0);
        for start in (0..rings.len as u32).step_by(L::WIDTH) {
            let mut weakest = lanes.splat(-1);
            for &home in &*rings.homes {
                weakest = weakest.min_unsigned(load(lanes, rings.bytes, home + start));
            }
            alive.strike(lanes.set(weakest.equals(lanes.splat(0))), &mut phase);
        }
        alive.members
    }
}

/// A set of frames, as the lanes of each vector in turn. A *phase* is the frame of a vector's first lane.
#[derive(Clone, Copy)]
struct FrameSet {
    members: u64,
    frames: u32,
    step: u32,
    /// One bit for every `frames`.
    comb: u128,
    repeated: u128,
}

impl FrameSet {
    #[inline(always)]
    fn new<L: Lanes>(members: u64, frames: usize) -> Self {
        let (mut comb, mut filled) = (1u128, frames);
        while filled < 128 {
            (comb, filled) = (comb | comb << filled, 2 * filled);
        }
        let (members, step) = (members & crate::first_lanes(frames), (L::WIDTH % frames) as u32);
        Self {
            members,
            frames: frames as u32,
            step,
            comb,
            repeated: comb.wrapping_mul(members.into()),
        }
    }

    /// The members' lanes in one vector. Moves on to the next.
    #[inline(always)]
    fn next(&self, phase: &mut u32) -> u64 {
        let lanes = (self.repeated >> (*phase % 64)) as u64;
        *phase = wrap(*phase + self.step, self.frames);
        lanes
    }

    /// Takes out the frames of some lanes, moves on, and tells whether any frame is left.
    #[inline(always)]
    fn strike(&mut self, lanes: u64, phase: &mut u32) -> bool {
        while let hit @ 1.. = lanes & self.next(&mut { *phase }) {
            self.members &= !(1 << ((*phase + hit.trailing_zeros()) % self.frames));
            self.repeated = self.comb.wrapping_mul(self.members.into());
        }
        self.next(phase);
        self.members != 0
    }
}

/// `place` modulo `len`, if it is less than twice that.
#[inline(always)]
fn wrap(place: u32, len: u32) -> u32 {
    place.min(place.wrapping_sub(len))
}

#[inline(always)]
fn load<L: Lanes>(lanes: L, bytes: &[i8], place: u32) -> L::I8 {
    lanes.load(&L::rows(&bytes[place as usize..place as usize + L::WIDTH])[0])
}

#[inline(always)]
fn store<L: Lanes>(vector: L::I8, bytes: &mut [i8], place: u32) {
    vector.store(&mut L::rows_mut(&mut bytes[place as usize..place as usize + L::WIDTH])[0]);
}

#[inline(always)]
fn run<L: Lanes, N: Node<L>>(
    lanes: L,
    node: N,
    layers: Layers<'_>,
    fresh: u64,
    rings: Rings<'_>,
    check_to_bit: &mut [i8],
) {
    let (vectors, seasoned) =
        (rings.len.div_ceil(L::WIDTH), FrameSet::new::<L>(!fresh, rings.frames));
    let mut sweep = Sweep { lanes, node, seasoned, rings };
    let (mut edges, mut rest) = (layers.edges, L::rows_mut(check_to_bit));
    for &degree in layers.degrees {
        let (layer, messages);
        (layer, edges) = edges.split_at(degree.into());
        (messages, rest) = rest.split_at_mut(vectors * layer.len());
        with_degree!(
            degree,
            |DEGREE| sweep.update::<DEGREE, true>(&layer[..DEGREE], messages),
            sweep.update::<MAX_DEGREE, false>(layer, messages)
        );
    }
}

struct Sweep<'a, L: Lanes, N> {
    lanes: L,
    node: N,
    seasoned: FrameSet,
    rings: Rings<'a>,
}

impl<L: Lanes, N: Node<L>> Sweep<'_, L, N> {
    /// Updates a layer of at most `MOST` edges, or of `EXACTLY` so many.
    #[inline(always)]
    fn update<const MOST: usize, const EXACTLY: bool>(
        &mut self,
        layer: &[Edge],
        messages: &mut [L::Row],
    ) {
        let (lanes, len, degree) = (self.lanes, self.rings.len as u32, layer.len().min(MOST));
        let ends = |edge| if EXACTLY { Ends::of(edge, MOST) } else { Ends::UNKNOWN };
        let (mut sources, mut phase, mut start) = ([0; MOST], 0, 0);
        for i in 0..degree {
            sources[i] = self.rings.homes[layer[i].column as usize];
        }
        let [mut inputs, mut kept] = [[lanes.splat(0); MOST]; 2];
        for messages in messages.chunks_exact_mut(degree) {
            let (seasoned, mut summary) =
                (lanes.mask(self.seasoned.next(&mut phase)), self.node.start());
            for i in 0..degree {
                let posterior =
                    load(lanes, self.rings.bytes, sources[i] + wrap(start + layer[i].turn, len));
                inputs[i] = posterior.saturating_sub_where(seasoned, lanes.load(&messages[i]));
                kept[i] = self.node.include(&mut summary, inputs[i], ends(i));
            }
            let mut replies = self.node.turn(summary);
            for i in (0..degree).rev() {
                let posterior = inputs[i].saturating_add(self.node.reply(
                    &mut replies,
                    inputs[i],
                    kept[i],
                    ends(i),
                ));
                (posterior - inputs[i]).store(&mut messages[i]);
                store::<L>(posterior, self.rings.bytes, self.rings.spares[i] + start);
            }
            start += L::WIDTH as u32;
        }
        for (i, &source) in sources[..degree].iter().enumerate() {
            self.settle(layer, i, source, messages);
        }
    }

    /// Makes an edge's copy the ring.
    #[inline(always)]
    fn settle(&mut self, layer: &[Edge], edge: usize, source: u32, messages: &mut [L::Row]) {
        let Rings { len, homes, spares, bytes, .. } = &mut self.rings;
        let (lanes, len, own) = (self.lanes, *len as u32, spares[edge]);
        let (Edge { turn, turn_after_twin, .. }, home) =
            (layer[edge], &mut homes[layer[edge].column as usize]);
        if let Some(twin_turn) = turn_after_twin {
            for (start, messages) in
                (0..).step_by(L::WIDTH).zip(messages.chunks_exact_mut(layer.len()))
            {
                let change = load(lanes, bytes, own + start).saturating_sub(load(
                    lanes,
                    bytes,
                    source + wrap(start + turn, len),
                ));
                let twin = load(lanes, bytes, *home + wrap(start + twin_turn, len));
                let posterior = twin.saturating_add(change);
                // What the posterior has no room for is no part of the message.
                lanes
                    .load(&messages[edge])
                    .saturating_sub(change - (posterior - twin))
                    .store(&mut messages[edge]);
                store::<L>(posterior, bytes, own + start);
            }
        }
        store::<L>(load(lanes, bytes, own), bytes, own + len);
        core::mem::swap(home, &mut spares[edge]);
    }
}
