//! Intra-frame layered decoding of quasi-cyclic LDPC codes: the lanes run along the circulant.
//!
//! The posteriors of each block column lie in a buffer, followed by a copy of their first vector. A
//! vector can thus be read at any offset, and a cyclic shift costs nothing. A layer reads a column
//! at its circulant's shift, and writes it to another buffer from the start, so that every store is
//! aligned. The column then stands shifted, which later reads allow for.
//!
//! # Example
//!
//! Take circulants of size 8, vectors of 4 lanes, and a column of posteriors `p0` to `p7`. In a
//! layer whose circulant has shift 3, check `i` needs `p[(i + 3) % 8]`:
//!
//! ```text
//! buffer A   p0 p1 p2 p3   p4 p5 p6 p7   p0 p1 p2 p3     the last vector is the copy
//! read at 3           p3   p4 p5 p6                      for checks 0 to 3
//! read at 7                         p7   p0 p1 p2        for checks 4 to 7
//!
//! buffer B   p3 p4 p5 p6   p7 p0 p1 p2   p3 p4 p5 p6     written at 0 and 4, then the copy
//! ```
//!
//! If the next layer has shift 5, it reads buffer B at 5 - 3 = 2 and at 6. The caller works out
//! every such offset beforehand, as [`Layers`].
//!
//! # Special cases
//!
//! - If the circulant is small, a column interleaves several frames byte by byte.
//! - If a column is not whole vectors, the lanes past its end repeat the work of its first ones.
//! - If several edges of a layer meet one column, each writes its own copy, and a [`Fixup`] adds up
//!   their changes after the layer.

use super::CheckNodeRule;
use super::frame_set::{FrameSet, wrap};
use super::pipeline::{self, Posteriors};
use super::rule::{Ends, Node};
use crate::lanes::{Backend, Buffers, Bytes, Lanes, MAX_WIDTH};
use core::ops::Range;

/// The most edges of a layer.
pub const MAX_DEGREE: usize = 32;

/// One block row of the parity-check matrix.
#[derive(Clone, Copy, Debug)]
pub struct Layer {
    /// Its edges, one for each circulant; from 1 to [`MAX_DEGREE`].
    pub degree: u8,
    /// How many [`Fixup`]s follow it.
    pub fixups: u8,
}

/// Work that follows a layer, on a block column that several of its edges meet or that must change
/// buffers.
#[derive(Clone, Copy, Debug)]
pub enum Fixup {
    /// Adds to an edge's copy what an earlier edge has changed.
    Merge {
        /// The index of the edge in its layer.
        edge: u8,
        /// The offset of the earlier edge's copy.
        earlier_copy: u32,
        /// Where this edge's first byte is in that copy.
        shift_bytes: u32,
    },
    /// Copies a buffer.
    Move {
        /// The offset of the buffer.
        from: u32,
        /// The offset of the copy.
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

/// Some consecutive layers. Each list of offsets goes by layer, then by vector of a column, then by
/// edge.
#[derive(Clone, Copy, Debug)]
pub struct Layers<'a> {
    /// The layers, in the order of their updates.
    pub layers: &'a [Layer],
    /// Where each vector is read, and where it is written.
    pub offsets: &'a [EdgeOffsets],
    /// Where each vector is found between iterations.
    pub resting_offsets: &'a [u32],
    /// The fixups of all the layers, in order.
    pub fixups: &'a [Fixup],
}

/// The posterior LLRs, by block column.
#[derive(Debug)]
pub struct BlockColumns<'a> {
    /// The bytes of a column: the size of a circulant times `frames`. At least a vector.
    pub len: usize,
    /// The frames that are interleaved in each column; from 1 to 64.
    pub frames: usize,
    /// Buffers of [`stride`] bytes. Between iterations, the first ones hold the columns.
    pub bytes: &'a mut [i8],
}

impl BlockColumns<'_> {
    #[inline]
    fn assert_valid(&self, width: usize) {
        debug_assert!((1..=MAX_WIDTH).contains(&self.frames));
        debug_assert!(self.len >= width && self.len.is_multiple_of(self.frames));
    }
}

/// The messages and working space of one iteration.
#[derive(Debug)]
pub struct QcIteration<'a> {
    /// The frames that start with no messages.
    pub fresh: u64,
    /// One row for each of the layers' `offsets`.
    pub check_to_bit: &'a mut [i8],
    /// One lane set for each vector of a column.
    pub scratch: &'a mut [u64],
    /// Addresses to prefetch meanwhile, from the front. An iteration leaves the memory bus idle,
    /// and reading the next frame would be bound by it.
    pub prefetch: &'a mut Range<usize>,
}

/// The bytes of the buffer for a column of `len` bytes.
pub fn stride(len: usize) -> usize {
    len.next_multiple_of(MAX_WIDTH) + MAX_WIDTH
}

/// Runs one iteration over these layers.
///
/// # Preconditions
///
/// - The layers, the rule and the columns are within the ranges that their types state.
pub fn layered(
    backend: Backend,
    layers: Layers<'_>,
    rule: CheckNodeRule,
    block_columns: BlockColumns<'_>,
    iteration: QcIteration<'_>,
) {
    block_columns.assert_valid(backend.width());
    debug_assert!(
        layers.layers.iter().all(|layer| (1..=MAX_DEGREE).contains(&usize::from(layer.degree)))
    );
    with_node!(
        backend,
        rule,
        (layers: Layers<'_>, block_columns: BlockColumns<'_>, iteration: QcIteration<'_>),
        |lanes, node| run(lanes, node, layers, block_columns, iteration)
    );
}

/// The syndrome check: the frames of `alive` whose hard decisions meet the checks of these layers.
#[apply(kernel!)]
pub fn satisfied_frames<L: Lanes>(
    lanes: L,
    layers: Layers<'_>,
    block_columns: BlockColumns<'_>,
    alive: u64,
) -> u64 {
    block_columns.assert_valid(L::WIDTH);
    let mut alive = FrameSet::new::<L>(alive, block_columns.frames);
    let mut rest = layers.resting_offsets;
    let vectors = block_columns.len.div_ceil(L::WIDTH);
    let buffers = Buffers::<L>::new(block_columns.bytes);
    for layer in layers.layers {
        let (degree, own) = (usize::from(layer.degree), rest);
        rest = &own[vectors * degree..];
        let own = &own[..vectors * degree];
        let any_left = with_degree!(
            degree,
            |DEGREE| check_layer(lanes, &buffers, own, DEGREE, &mut alive),
            check_layer(lanes, &buffers, own, degree, &mut alive)
        );
        if !any_left {
            return 0;
        }
    }
    alive.members
}

/// Removes the frames that fail a check of one layer, and returns whether any is left.
#[inline(always)]
fn check_layer<L: Lanes>(
    lanes: L,
    buffers: &Buffers<L>,
    offsets: &[u32],
    degree: usize,
    alive: &mut FrameSet,
) -> bool {
    for (vector, offsets) in offsets.chunks_exact(degree).enumerate() {
        let mut parity = lanes.splat(0);
        for &offset in offsets {
            parity = parity ^ buffers.load(lanes, offset);
        }
        let failed = parity.negatives();
        if failed != 0 && !alive.remove_lanes(failed, vector * L::WIDTH) {
            return false;
        }
    }
    true
}

/// The frames of `alive` that hold no posterior of zero in the first `columns` columns.
#[apply(kernel!)]
pub fn decided<L: Lanes>(
    lanes: L,
    block_columns: BlockColumns<'_>,
    columns: usize,
    alive: u64,
) -> u64 {
    block_columns.assert_valid(L::WIDTH);
    let mut alive = FrameSet::new::<L>(alive, block_columns.frames);
    for vector in 0..block_columns.len.div_ceil(L::WIDTH) {
        let mut weakest = lanes.splat(-1);
        for column in L::rows(block_columns.bytes)
            .chunks_exact(stride(block_columns.len) / L::WIDTH)
            .take(columns)
        {
            weakest = weakest.min_unsigned(lanes.load(&column[vector]));
        }
        alive.remove_lanes(lanes.set(weakest.equals(lanes.splat(0))), vector * L::WIDTH);
    }
    alive.members
}

/// Copies the first vector of each of the first `columns` columns to that column's end.
#[apply(kernel!)]
pub fn extend_cyclically<L: Lanes>(lanes: L, block_columns: BlockColumns<'_>, columns: usize) {
    block_columns.assert_valid(L::WIDTH);
    let mut buffers = Buffers::<L>::new(block_columns.bytes);
    for start in (0..).step_by(stride(block_columns.len)).take(columns) {
        buffers.store(buffers.load(lanes, start), start + block_columns.len as u32);
    }
}

#[inline(always)]
fn run<L: Lanes, N: Node<L>>(
    lanes: L,
    node: &N,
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
        vectors: masks.len(),
        buffers,
        len,
        prefetch: iteration.prefetch.clone(),
    };
    let mut fixups = layers.fixups;
    let mut offsets = layers.offsets;
    let mut rest = L::rows_mut(iteration.check_to_bit);
    for layer in layers.layers {
        let degree = usize::from(layer.degree);
        let (own, messages, due);
        (own, offsets) = offsets.split_at(masks.len() * degree);
        (messages, rest) = rest.split_at_mut(masks.len() * degree);
        (due, fixups) = fixups.split_at(layer.fixups.into());
        if iteration.fresh != 0 {
            forget(lanes, masks, degree, messages);
        }
        with_degree!(
            degree,
            |DEGREE| if const { pipeline::suits::<L, N>() && !N::HAS_SHORTCUT } {
                pipeline::update::<L, N, _, DEGREE>(
                    lanes,
                    node,
                    &mut updater,
                    degree,
                    own,
                    messages,
                )
            } else {
                updater.update_unrolled::<N, DEGREE>(node, own, messages)
            },
            if const { pipeline::suits::<L, N>() } {
                pipeline::update::<L, N, _, 0>(lanes, node, &mut updater, degree, own, messages)
            } else {
                updater.update(node, degree, own, messages)
            }
        );
        for edge in &own[..degree] {
            updater.extend_cyclically(edge.write);
        }
        for &fixup in due {
            updater.apply(fixup, degree, own, messages);
        }
    }
    *iteration.prefetch = updater.prefetch;
}

/// Clears a layer's messages in the lanes that `has_messages` lacks. That is cheaper than a mask on
/// every edge of every iteration, since the layer is about to need them in the cache.
#[inline(always)]
fn forget<L: Lanes>(lanes: L, has_messages: &[u64], degree: usize, messages: &mut [L::Row]) {
    if has_messages.iter().all(|&set| set == 0) {
        return bytemuck::fill_zeroes(messages);
    }
    for (&set, rows) in has_messages.iter().zip(messages.chunks_exact_mut(degree)) {
        let mask = lanes.mask(set);
        for row in rows {
            lanes.load(row).keep(mask).store(row);
        }
    }
}

struct LayerUpdater<'a, L: Lanes> {
    lanes: L,
    /// Those of a column.
    vectors: usize,
    buffers: Buffers<'a, L>,
    len: u32,
    prefetch: Range<usize>,
}

impl<L: Lanes> Posteriors<L> for LayerUpdater<'_, L> {
    type Edge = EdgeOffsets;

    #[inline(always)]
    fn load(&self, edge: EdgeOffsets) -> L::I8 {
        self.buffers.load(self.lanes, edge.read)
    }

    #[inline(always)]
    fn store(&mut self, edge: EdgeOffsets, posterior: L::I8) {
        self.buffers.store(posterior, edge.write);
    }

    #[inline(always)]
    fn message(&self, row: &L::Row) -> L::I8 {
        self.lanes.load(row)
    }

    /// At this pace, memory keeps up and leaves the decoder room for its own misses.
    #[inline(always)]
    fn prefetch(&mut self, _: &[EdgeOffsets], _: usize) {
        self.lanes.fetch_ahead(&mut self.prefetch);
    }
}

impl<L: Lanes> LayerUpdater<'_, L> {
    #[inline(always)]
    fn update_unrolled<N: Node<L>, const DEGREE: usize>(
        &mut self,
        node: &N,
        offsets: &[EdgeOffsets],
        messages: &mut [L::Row],
    ) {
        let checks = offsets.as_chunks::<DEGREE>().0;
        for (edges, messages) in checks.iter().zip(messages.as_chunks_mut::<DEGREE>().0) {
            self.prefetch(edges, DEGREE);
            let mut inputs = [self.lanes.splat(0); DEGREE];
            for i in 0..DEGREE {
                inputs[i] = self.load(edges[i]).saturating_sub(self.message(&messages[i]));
            }
            let replies = node.replies(&inputs);
            for_edges!(DEGREE, DEGREE, |done, _ends| {
                let i = DEGREE - 1 - done;
                self.send::<N>(edges[i], &mut messages[i], inputs[i], replies[i]);
            });
        }
    }

    /// Updates a layer of any degree.
    #[inline(always)]
    fn update<N: Node<L>>(
        &mut self,
        node: &N,
        degree: usize,
        offsets: &[EdgeOffsets],
        messages: &mut [L::Row],
    ) {
        let degree = degree.min(MAX_DEGREE);
        let [mut inputs, mut prefixes] = [[self.lanes.splat(0); MAX_DEGREE]; 2];
        for (edges, messages) in offsets.chunks_exact(degree).zip(messages.chunks_exact_mut(degree))
        {
            self.prefetch(edges, degree);
            let mut summary = node.start();
            for i in 0..degree {
                inputs[i] = self.load(edges[i]).saturating_sub(self.message(&messages[i]));
                let prefix = node.accumulate(&mut summary, inputs[i], Ends::UNKNOWN);
                if N::NEEDS_PREFIX {
                    prefixes[i] = prefix;
                }
            }
            let mut outputs = node.finalise(summary);
            for i in (0..degree).rev() {
                let output = node.check_to_bit(&mut outputs, inputs[i], prefixes[i], Ends::UNKNOWN);
                self.send::<N>(edges[i], &mut messages[i], inputs[i], output);
            }
        }
    }

    #[inline(always)]
    fn send<N: Node<L>>(
        &mut self,
        edge: EdgeOffsets,
        row: &mut L::Row,
        input: L::I8,
        output: L::I8,
    ) {
        let old = [if N::ADDS_CHANGE { self.load(edge) } else { input }, self.message(row)];
        let [posterior, message] = N::update_posterior(old, input, output);
        message.store(row);
        self.store(edge, posterior);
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
                for vector in 0..self.vectors {
                    let index = vector * degree + usize::from(edge);
                    let EdgeOffsets { read: old, write: new } = offsets[index];
                    let message = &mut messages[index];
                    let change = buffers.load(lanes, new).saturating_sub(buffers.load(lanes, old));
                    let before = buffers.load(
                        lanes,
                        earlier_copy + wrap((vector * L::WIDTH) as u32 + shift_bytes, self.len),
                    );
                    let posterior = before.saturating_add(change);
                    // Store only as much of the message as the saturated posterior took in.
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
