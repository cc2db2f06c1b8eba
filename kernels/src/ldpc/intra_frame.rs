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

use super::CheckNodeRule;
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
        earlier_copy: u32,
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

/// Where one vector of an edge's posteriors is, in bytes from the start of the buffers.
#[derive(Clone, Copy, Debug)]
pub struct EdgeOffsets {
    /// Before the layer.
    pub read: u32,
    /// After it.
    pub write: u32,
}

/// Some consecutive layers. Each list of places goes by layer, then by vector of a ring, then by edge.
#[derive(Clone, Copy, Debug)]
pub struct Layers<'a> {
    /// In the order of work.
    pub layers: &'a [Layer],
    /// Where each vector is read, and where it is written.
    pub offsets: &'a [EdgeOffsets],
    /// Where each is found between iterations.
    pub resting_offsets: &'a [u32],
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
pub struct QcIteration<'a> {
    /// The frames that start with no messages.
    pub fresh: u64,
    /// One row for each of the layers' `offsets`.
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
    rule: CheckNodeRule,
    block_columns: BlockColumns<'_>,
    iteration: QcIteration<'_>,
) {
    with_node!(lanes, rule, |node| run(lanes, node, layers, block_columns, iteration));
}

/// Those of the frames in `alive` whose signs meet the checks of these layers.
#[apply(kernel!)]
pub fn satisfied_frames<L: Lanes>(
    lanes: L,
    layers: Layers<'_>,
    block_columns: BlockColumns<'_>,
    alive: u64,
) -> u64 {
    let mut alive = FrameSet::new::<L>(alive, block_columns.frames);
    let mut rest = layers.resting_offsets;
    let buffers = Buffers::<L>::new(block_columns.bytes);
    for layer in layers.layers {
        let mut first_frame = 0;
        for _ in 0..block_columns.len.div_ceil(L::WIDTH) {
            let (offsets, mut parity);
            ((offsets, rest), parity) = (rest.split_at(layer.degree.into()), lanes.splat(0));
            with_degree!(
                layer.degree,
                |DEGREE| for &offset in &offsets[..DEGREE] {
                    parity = parity ^ buffers.load(lanes, offset);
                },
                for &offset in offsets {
                    parity = parity ^ buffers.load(lanes, offset);
                }
            );
            if !alive.strike(parity.negatives(), &mut first_frame) {
                return 0;
            }
        }
    }
    alive.members
}

/// Those of the frames in `alive` that hold no posterior of zero in so many columns.
#[apply(kernel!)]
pub fn decided<L: Lanes>(
    lanes: L,
    block_columns: BlockColumns<'_>,
    columns: usize,
    alive: u64,
) -> u64 {
    let mut alive = FrameSet::new::<L>(alive, block_columns.frames);
    let mut first_frame = 0;
    for vector in 0..block_columns.len.div_ceil(L::WIDTH) {
        let mut weakest = lanes.splat(-1);
        for column in L::rows(block_columns.bytes)
            .chunks_exact(stride(block_columns.len) / L::WIDTH)
            .take(columns)
        {
            weakest = weakest.min_unsigned(lanes.load(&column[vector]));
        }
        alive.strike(lanes.set(weakest.equals(lanes.splat(0))), &mut first_frame);
    }
    alive.members
}

/// Copies the first vector of so many columns to their ends.
#[apply(kernel!)]
pub fn extend_cyclically<L: Lanes>(lanes: L, block_columns: BlockColumns<'_>, columns: usize) {
    let mut buffers = Buffers::<L>::new(block_columns.bytes);
    for start in (0..).step_by(stride(block_columns.len)).take(columns) {
        buffers.store(buffers.load(lanes, start), start + block_columns.len as u32);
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
        let mut comb = 1u128;
        let mut filled = frames;
        while filled < 128 {
            (comb, filled) = (comb | comb << filled, 2 * filled);
        }
        let members = members & crate::first_lanes(frames);
        let step = (L::WIDTH % frames) as u32;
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
    fn next(&self, first_frame: &mut u32) -> u64 {
        let lanes = (self.repeated >> (*first_frame % 64)) as u64;
        *first_frame = wrap(*first_frame + self.step, self.frames);
        lanes
    }

    /// Takes out the frames of some lanes, moves on, and tells whether any frame is left.
    #[inline(always)]
    fn strike(&mut self, lanes: u64, first_frame: &mut u32) -> bool {
        while let hit @ 1.. = lanes & self.next(&mut { *first_frame }) {
            self.members &= !(1 << ((*first_frame + hit.trailing_zeros()) % self.frames));
            self.repeated = self.comb.wrapping_mul(self.members.into());
        }
        self.next(first_frame);
        self.members != 0
    }
}

/// `offset` modulo `len`, if it is less than twice that.
#[inline(always)]
fn wrap(offset: u32, len: u32) -> u32 {
    offset.min(offset.wrapping_sub(len))
}

#[inline(always)]
fn run<L: Lanes, N: Node<L>>(
    lanes: L,
    node: N,
    layers: Layers<'_>,
    block_columns: BlockColumns<'_>,
    iteration: QcIteration<'_>,
) {
    let has_messages = FrameSet::new::<L>(!iteration.fresh, block_columns.frames);
    let mut first_frame = 0;
    let masks = &mut iteration.scratch[..block_columns.len.div_ceil(L::WIDTH)];
    masks.fill_with(|| has_messages.next(&mut first_frame));
    lanes.open_pages(
        iteration.prefetch.start..iteration.prefetch.end.min(iteration.prefetch.start + (1 << 17)),
    );
    let buffers = Buffers::new(block_columns.bytes);
    let len = block_columns.len as u32;
    let mut updater = LayerUpdater {
        lanes,
        node,
        has_messages: masks,
        buffers,
        len,
        prefetch: iteration.prefetch.clone(),
    };
    let mut fixups = layers.fixups;
    let mut offsets = layers.offsets;
    let mut rest = L::rows_mut(iteration.check_to_bit);
    for layer in layers.layers {
        let degree = usize::from(layer.degree);
        let own = offsets;
        let messages = rest;
        let own = own.split_at(masks.len() * degree);
        let messages = messages.split_at_mut(masks.len() * degree);
        let due = fixups.split_at(layer.fixups.into());
        with_degree!(
            degree,
            |DEGREE| updater.update::<DEGREE, true>(DEGREE, own.0, messages.0),
            updater.update::<MAX_DEGREE, false>(degree, own.0, messages.0)
        );
        for &fixup in due.0 {
            updater.apply(fixup, degree, own.0, messages.0);
        }
        (offsets, rest, fixups) = (own.1, messages.1, due.1);
    }
    *iteration.prefetch = updater.prefetch;
}

struct LayerUpdater<'a, L: Lanes, N> {
    lanes: L,
    node: N,
    /// For each vector of a ring, the lanes whose messages count.
    has_messages: &'a [u64],
    buffers: Buffers<'a, L>,
    len: u32,
    prefetch: Range<usize>,
}

impl<L: Lanes, N: Node<L>> LayerUpdater<'_, L, N> {
    /// Updates a layer of at most `MOST` edges, or of `EXACTLY` so many.
    #[inline(always)]
    fn update<const MOST: usize, const EXACTLY: bool>(
        &mut self,
        degree: usize,
        offsets: &[EdgeOffsets],
        messages: &mut [L::Row],
    ) {
        let lanes = self.lanes;
        let degree = degree.min(MOST);
        let ends = |edge| if EXACTLY { Ends::of(edge, MOST) } else { Ends::UNKNOWN };
        let [mut inputs, mut kept] = [[lanes.splat(0); MOST]; 2];
        let mut rest = (offsets, messages);
        for &has_messages in self.has_messages {
            // At this pace, memory keeps up and leaves the sweep room for its own misses.
            lanes.fetch_ahead(&mut self.prefetch);
            let offsets = rest.0.split_at(degree);
            let messages = rest.1.split_at_mut(degree);
            rest = (offsets.1, messages.1);
            let offsets = offsets.0;
            let messages = messages.0;
            let has_messages = lanes.mask(has_messages);
            let mut summary = self.node.start();
            for i in 0..degree {
                let posterior = self.buffers.load(lanes, offsets[i].read);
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
                    if N::CONSERVES {
                        self.buffers.load(lanes, offsets[i].read)
                    } else {
                        inputs[i]
                    },
                    lanes.load(&messages[i]).keep(has_messages),
                ];
                let [posterior, message] = N::update_posterior(old, inputs[i], reply);
                message.store(&mut messages[i]);
                self.buffers.store(posterior, offsets[i].write);
            }
        }
        for edge in &offsets[..degree] {
            self.extend_cyclically(edge.write);
        }
    }

    #[inline(always)]
    fn extend_cyclically(&mut self, column: u32) {
        self.buffers.store(self.buffers.load(self.lanes, column), column + self.len);
    }

    #[inline(always)]
    fn apply(
        &mut self,
        fixup: Fixup,
        degree: usize,
        offsets: &[EdgeOffsets],
        messages: &mut [L::Row],
    ) {
        let lanes = self.lanes;
        let buffers = &mut self.buffers;
        let column = match fixup {
            Fixup::Merge { edge, earlier_copy, shift_bytes } => {
                for vector in 0..self.has_messages.len() {
                    let index = vector * degree + usize::from(edge);
                    let EdgeOffsets { read: old, write: new } = offsets[index];
                    let message = &mut messages[index];
                    let change = buffers.load(lanes, new).saturating_sub(buffers.load(lanes, old));
                    let before = buffers.load(
                        lanes,
                        earlier_copy + wrap((vector * L::WIDTH) as u32 + shift_bytes, self.len),
                    );
                    let posterior = before.saturating_add(change);
                    // What the posterior has no room for is no part of the message.
                    lanes
                        .load(message)
                        .saturating_sub(change - (posterior - before))
                        .store(message);
                    buffers.store(posterior, new);
                }
                offsets[usize::from(edge)].write
            }
            Fixup::Move { from, to } => {
                for start in (0..self.len).step_by(L::WIDTH) {
                    buffers.store(buffers.load(lanes, from + start), to + start);
                }
                to
            }
        };
        self.extend_cyclically(column);
    }
}
