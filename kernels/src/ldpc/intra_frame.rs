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
use super::rule::{Ends, Node};
use crate::lanes::{Buffers, Bytes, Lanes, MAX_WIDTH};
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
#[apply(kernel!)]
pub fn layered<L: Lanes>(
    lanes: L,
    layers: Layers<'_>,
    rule: CheckNodeRule,
    block_columns: BlockColumns<'_>,
    iteration: QcIteration<'_>,
) {
    rule.assert_valid();
    block_columns.assert_valid(L::WIDTH);
    debug_assert!(
        layers.layers.iter().all(|layer| (1..=MAX_DEGREE).contains(&usize::from(layer.degree)))
    );
    with_node!(lanes, rule, |node| run(lanes, node, layers, block_columns, iteration));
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
    let buffers = Buffers::<L>::new(block_columns.bytes);
    for layer in layers.layers {
        let mut first_frame = 0;
        for _ in 0..block_columns.len.div_ceil(L::WIDTH) {
            let offsets;
            (offsets, rest) = rest.split_at(layer.degree.into());
            let mut parity = lanes.splat(0);
            with_degree!(
                layer.degree,
                |DEGREE| for &offset in &offsets[..DEGREE] {
                    parity = parity ^ buffers.load(lanes, offset);
                },
                for &offset in offsets {
                    parity = parity ^ buffers.load(lanes, offset);
                }
            );
            if !alive.remove_lanes(parity.negatives(), &mut first_frame) {
                return 0;
            }
        }
    }
    alive.members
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
    let mut first_frame = 0;
    for vector in 0..block_columns.len.div_ceil(L::WIDTH) {
        let mut weakest = lanes.splat(-1);
        for column in L::rows(block_columns.bytes)
            .chunks_exact(stride(block_columns.len) / L::WIDTH)
            .take(columns)
        {
            weakest = weakest.min_unsigned(lanes.load(&column[vector]));
        }
        alive.remove_lanes(lanes.set(weakest.equals(lanes.splat(0))), &mut first_frame);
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
        let (own, messages, due);
        (own, offsets) = offsets.split_at(masks.len() * degree);
        (messages, rest) = rest.split_at_mut(masks.len() * degree);
        (due, fixups) = fixups.split_at(layer.fixups.into());
        with_degree!(
            degree,
            |DEGREE| updater.update::<DEGREE, true>(DEGREE, own, messages),
            updater.update::<MAX_DEGREE, false>(degree, own, messages)
        );
        for &fixup in due {
            updater.apply(fixup, degree, own, messages);
        }
    }
    *iteration.prefetch = updater.prefetch;
}

struct LayerUpdater<'a, L: Lanes, N> {
    lanes: L,
    node: N,
    /// For each vector of a column, the lanes whose messages count.
    has_messages: &'a [u64],
    buffers: Buffers<'a, L>,
    len: u32,
    prefetch: Range<usize>,
}

impl<L: Lanes, N: Node<L>> LayerUpdater<'_, L, N> {
    /// Updates a layer of at most `CAPACITY` edges. If `FULL` it has exactly so many, and the loops
    /// unroll.
    #[inline(always)]
    fn update<const CAPACITY: usize, const FULL: bool>(
        &mut self,
        degree: usize,
        offsets: &[EdgeOffsets],
        messages: &mut [L::Row],
    ) {
        let lanes = self.lanes;
        let degree = degree.min(CAPACITY);
        let ends = |edge| if FULL { Ends::of(edge, CAPACITY) } else { Ends::UNKNOWN };
        let [mut inputs, mut prefixes] = [[lanes.splat(0); CAPACITY]; 2];
        let mut later_offsets = offsets;
        let mut later_messages = messages;
        for &has_messages in self.has_messages {
            // At this pace, memory keeps up and leaves the decoder room for its own misses.
            lanes.fetch_ahead(&mut self.prefetch);
            let (offsets, messages);
            (offsets, later_offsets) = later_offsets.split_at(degree);
            (messages, later_messages) = later_messages.split_at_mut(degree);
            let has_messages = lanes.mask(has_messages);
            let mut summary = self.node.start();
            for i in 0..degree {
                let posterior = self.buffers.load(lanes, offsets[i].read);
                inputs[i] = posterior.saturating_sub_where(has_messages, lanes.load(&messages[i]));
                if !FULL {
                    let prefix = self.node.accumulate(&mut summary, inputs[i], Ends::UNKNOWN);
                    if N::NEEDS_PREFIX {
                        prefixes[i] = prefix;
                    }
                }
            }
            if FULL {
                summary = self.node.summarise(&inputs, &mut prefixes);
            }
            let mut outputs = self.node.finalise(summary);
            for i in (0..degree).rev() {
                let output = self.node.check_to_bit(&mut outputs, inputs[i], prefixes[i], ends(i));
                let old = [
                    if N::ADDS_CHANGE {
                        self.buffers.load(lanes, offsets[i].read)
                    } else {
                        inputs[i]
                    },
                    lanes.load(&messages[i]).keep(has_messages),
                ];
                let [posterior, message] = N::update_posterior(old, inputs[i], output);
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
