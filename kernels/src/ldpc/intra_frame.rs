//! Quasi-cyclic codes, with the lanes along the circulant.
//!
//! The posteriors of a block column form a *ring*. If the block is small, the ring interleaves several
//! frames byte by byte. It is followed by a copy of its first vector, so that a vector can be read
//! from any place in it. Lanes past its end repeat the work of its first ones.
//!
//! A layer reads each ring from where its shift says, and writes it to another buffer from the start,
//! so that every store is aligned. The ring then stands turned by that shift. Edges of one layer that
//! meet the same ring each make a copy, and their changes are added up after the layer. The caller
//! works out every place beforehand.

use super::Rule;
use super::rule::{Ends, Node};
use crate::lanes::{Buffers, Bytes, Lanes, MAX_WIDTH};
use core::ops::Range;

/// The most edges of a layer.
pub const MAX_DEGREE: usize = 32;

/// One row of circulants.
#[derive(Clone, Copy, Debug)]
pub struct Layer {
    /// Its edges; from 1 to [`MAX_DEGREE`].
    pub degree: u8,
    /// How many [`Fixup`]s follow it.
    pub fixups: u8,
}

/// Work on a ring that several edges of a layer meet.
#[derive(Clone, Copy, Debug)]
pub enum Fixup {
    /// Adds to an edge's copy what an earlier edge has changed.
    Merge {
        /// Among those of the layer.
        edge: u8,
        /// The buffer of the earlier one's copy.
        twin: u32,
        /// The place in it of this copy's first byte.
        shift_bytes: u32,
    },
    /// Copies a buffer.
    Move {
        /// Its start.
        from: u32,
        /// That of the copy.
        to: u32,
    },
}

/// Some consecutive layers. Each list of places goes by layer, then by vector of a ring, then by edge.
#[derive(Clone, Copy, Debug)]
pub struct Layers<'a> {
    /// In the order of work.
    pub layers: &'a [Layer],
    /// Where each vector is read, and where it is written.
    pub places: &'a [[u32; 2]],
    /// Where each is found between iterations.
    pub places_at_rest: &'a [u32],
    /// Those of all the layers.
    pub fixups: &'a [Fixup],
}

/// The posteriors.
#[derive(Debug)]
pub struct BlockColumns<'a> {
    /// The bytes of a ring: the size of a block times `frames`. At least a vector.
    pub len: usize,
    /// From 1 to 64.
    pub frames: usize,
    /// Buffers of [`stride`] bytes. Between iterations, the first ones hold the columns.
    pub bytes: &'a mut [i8],
}

/// The rest of one iteration's state.
#[derive(Debug)]
pub struct Work<'a> {
    /// The frames that start with no messages.
    pub fresh: u64,
    /// One row for each of the layers' `places`.
    pub check_to_bit: &'a mut [i8],
    /// One word for each vector of a ring.
    pub scratch: &'a mut [u64],
    /// Addresses to draw into the cache meanwhile, from the front. The sweep leaves memory idle, and
    /// reading the next frame would be bound by it.
    pub prefetch: &'a mut Range<usize>,
}

/// The bytes of a ring's buffer.
pub fn stride(len: usize) -> usize {
    len.next_multiple_of(MAX_WIDTH) + MAX_WIDTH
}

/// Updates the posteriors layer by layer.
#[apply(kernel!)]
pub fn layered<L: Lanes>(
    lanes: L,
    layers: Layers<'_>,
    rule: Rule,
    rings: BlockColumns<'_>,
    work: Work<'_>,
) {
    with_node!(lanes, rule, |node| run(lanes, node, layers, rings, work));
}

/// Those of the frames in `alive` whose signs meet the checks of these layers.
#[apply(kernel!)]
pub fn survivors<L: Lanes>(
    lanes: L,
    layers: Layers<'_>,
    rings: BlockColumns<'_>,
    alive: u64,
) -> u64 {
    let (mut alive, mut rest) = (FrameSet::new::<L>(alive, rings.frames), layers.places_at_rest);
    let buffers = Buffers::<L>::new(rings.bytes);
    for layer in layers.layers {
        let mut phase = 0;
        for _ in 0..rings.len.div_ceil(L::WIDTH) {
            let (places, mut parity);
            ((places, rest), parity) = (rest.split_at(layer.degree.into()), lanes.splat(0));
            with_degree!(
                layer.degree,
                |DEGREE| for &place in &places[..DEGREE] {
                    parity = parity ^ buffers.load(lanes, place);
                },
                for &place in places {
                    parity = parity ^ buffers.load(lanes, place);
                }
            );
            if !alive.strike(parity.negatives(), &mut phase) {
                return 0;
            }
        }
    }
    alive.members
}

/// Those of the frames in `alive` that hold no posterior of zero in so many columns.
#[apply(kernel!)]
pub fn decided<L: Lanes>(lanes: L, rings: BlockColumns<'_>, columns: usize, alive: u64) -> u64 {
    let (mut alive, mut phase) = (FrameSet::new::<L>(alive, rings.frames), 0);
    for vector in 0..rings.len.div_ceil(L::WIDTH) {
        let mut weakest = lanes.splat(-1);
        for ring in L::rows(rings.bytes).chunks_exact(stride(rings.len) / L::WIDTH).take(columns) {
            weakest = weakest.min_unsigned(lanes.load(&ring[vector]));
        }
        alive.strike(lanes.set(weakest.equals(lanes.splat(0))), &mut phase);
    }
    alive.members
}

/// Copies the first vector of so many columns to their ends.
#[apply(kernel!)]
pub fn close<L: Lanes>(lanes: L, rings: BlockColumns<'_>, columns: usize) {
    let mut buffers = Buffers::<L>::new(rings.bytes);
    for start in (0..).step_by(stride(rings.len)).take(columns) {
        buffers.store(buffers.load(lanes, start), start + rings.len as u32);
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
fn run<L: Lanes, N: Node<L>>(
    lanes: L,
    node: N,
    layers: Layers<'_>,
    rings: BlockColumns<'_>,
    work: Work<'_>,
) {
    let (has_messages, mut phase) = (FrameSet::new::<L>(!work.fresh, rings.frames), 0);
    let masks = &mut work.scratch[..rings.len.div_ceil(L::WIDTH)];
    masks.fill_with(|| has_messages.next(&mut phase));
    lanes.open_pages(work.prefetch.start..work.prefetch.end.min(work.prefetch.start + (1 << 17)));
    let (buffers, len) = (Buffers::new(rings.bytes), rings.len as u32);
    let mut sweep =
        Sweep { lanes, node, has_messages: masks, buffers, len, prefetch: work.prefetch.clone() };
    let (mut fixups, mut places, mut rest) =
        (layers.fixups, layers.places, L::rows_mut(work.check_to_bit));
    for layer in layers.layers {
        let (degree, own, messages) = (usize::from(layer.degree), places, rest);
        let (own, messages, due) = (
            own.split_at(masks.len() * degree),
            messages.split_at_mut(masks.len() * degree),
            fixups.split_at(layer.fixups.into()),
        );
        with_degree!(
            degree,
            |DEGREE| sweep.update::<DEGREE, true>(DEGREE, own.0, messages.0),
            sweep.update::<MAX_DEGREE, false>(degree, own.0, messages.0)
        );
        for &fixup in due.0 {
            sweep.attend(fixup, degree, own.0, messages.0);
        }
        (places, rest, fixups) = (own.1, messages.1, due.1);
    }
    *work.prefetch = sweep.prefetch;
}

struct Sweep<'a, L: Lanes, N> {
    lanes: L,
    node: N,
    /// For each vector of a ring, the lanes whose messages count.
    has_messages: &'a [u64],
    buffers: Buffers<'a, L>,
    len: u32,
    prefetch: Range<usize>,
}

impl<L: Lanes, N: Node<L>> Sweep<'_, L, N> {
    /// Updates a layer of at most `MOST` edges, or of `EXACTLY` so many.
    #[inline(always)]
    fn update<const MOST: usize, const EXACTLY: bool>(
        &mut self,
        degree: usize,
        places: &[[u32; 2]],
        messages: &mut [L::Row],
    ) {
        let (lanes, degree) = (self.lanes, degree.min(MOST));
        let ends = |edge| if EXACTLY { Ends::of(edge, MOST) } else { Ends::UNKNOWN };
        let ([mut inputs, mut kept], mut rest) = ([[lanes.splat(0); MOST]; 2], (places, messages));
        for &has_messages in self.has_messages {
            // At this pace, memory keeps up and leaves the sweep room for its own misses.
            lanes.fetch_ahead(&mut self.prefetch);
            let (places, messages) = (rest.0.split_at(degree), rest.1.split_at_mut(degree));
            rest = (places.1, messages.1);
            let (places, messages) = (places.0, messages.0);
            let (has_messages, mut summary) = (lanes.mask(has_messages), self.node.start());
            for i in 0..degree {
                let posterior = self.buffers.load(lanes, places[i][0]);
                inputs[i] = posterior.saturating_sub_where(has_messages, lanes.load(&messages[i]));
                if !EXACTLY {
                    let note = self.node.accumulate(&mut summary, inputs[i], Ends::UNKNOWN);
                    if N::REMEMBERS {
                        kept[i] = note;
                    }
                }
            }
            if EXACTLY {
                summary = self.node.summarise(&inputs, &mut kept);
            }
            let mut replies = self.node.finalise(summary);
            for i in (0..degree).rev() {
                let reply = self.node.check_to_bit(&mut replies, inputs[i], kept[i], ends(i));
                let old = [
                    if N::CONSERVES { self.buffers.load(lanes, places[i][0]) } else { inputs[i] },
                    lanes.load(&messages[i]).keep(has_messages),
                ];
                let [posterior, message] = N::update_posterior(old, inputs[i], reply);
                message.store(&mut messages[i]);
                self.buffers.store(posterior, places[i][1]);
            }
        }
        for &[_, ring] in &places[..degree] {
            self.close(ring);
        }
    }

    #[inline(always)]
    fn close(&mut self, ring: u32) {
        self.buffers.store(self.buffers.load(self.lanes, ring), ring + self.len);
    }

    #[inline(always)]
    fn attend(
        &mut self,
        fixup: Fixup,
        degree: usize,
        places: &[[u32; 2]],
        messages: &mut [L::Row],
    ) {
        let (lanes, buffers) = (self.lanes, &mut self.buffers);
        let ring = match fixup {
            Fixup::Merge { edge, twin, shift_bytes } => {
                for vector in 0..self.has_messages.len() {
                    let index = vector * degree + usize::from(edge);
                    let ([old, new], message) = (places[index], &mut messages[index]);
                    let change = buffers.load(lanes, new).saturating_sub(buffers.load(lanes, old));
                    let before = buffers.load(
                        lanes,
                        twin + wrap((vector * L::WIDTH) as u32 + shift_bytes, self.len),
                    );
                    let posterior = before.saturating_add(change);
                    // What the posterior has no room for is no part of the message.
                    lanes
                        .load(message)
                        .saturating_sub(change - (posterior - before))
                        .store(message);
                    buffers.store(posterior, new);
                }
                places[usize::from(edge)][1]
            }
            Fixup::Move { from, to } => {
                for start in (0..self.len).step_by(L::WIDTH) {
                    buffers.store(buffers.load(lanes, from + start), to + start);
                }
                to
            }
        };
        self.close(ring);
    }
}
