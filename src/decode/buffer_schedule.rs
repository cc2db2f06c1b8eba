//! The buffer and the cyclic shift of each block column, at each layer of the intra-frame decoder.
//!
//! Each layer reads a block column at its circulant shift and writes it, aligned, to a free buffer.
//! That is the one freed last, which is still in the first-level cache. The last write of an
//! iteration restores the column's own buffer, so every iteration is the same.

use crate::code::{Circulant, QcMatrix};
use crate::exchange::QcLayout;
use lanefec_kernels::ldpc::intra_frame::{EdgeOffsets, Fixup, Layer, Layers};

/// The owned form of [`Layers`]: some consecutive layers, with all their offsets.
#[derive(Default)]
pub(super) struct LayerGroup {
    layers: Vec<Layer>,
    pub offsets: Vec<EdgeOffsets>,
    resting_offsets: Vec<u32>,
    fixups: Vec<Fixup>,
}

impl LayerGroup {
    pub fn for_kernels(&self) -> Layers<'_> {
        let Self { layers, offsets, resting_offsets, fixups } = self;
        Layers { layers, offsets, resting_offsets, fixups }
    }
}

pub(super) struct BufferSchedule<'a> {
    shape: &'a QcLayout,
    columns: Vec<Column>,
    /// The free buffers, the one freed last on top.
    spares: Vec<usize>,
    /// The buffers in use, the columns' own included.
    pub buffers: usize,
}

/// Where a block column is, part of the way through an iteration.
#[derive(Clone, Copy)]
struct Column {
    buffer: usize,
    /// The cyclic shift at which it is stored.
    shift: usize,
    /// How often it will yet change buffers in this iteration.
    moves: usize,
}

/// The edges of a layer, by the column that they meet.
fn by_column(layer: &[Circulant]) -> impl Iterator<Item = &[Circulant]> {
    layer.chunk_by(|a, b| a.column == b.column)
}

/// Whether a layer can update a column in place: it has one edge there, at the shift that the
/// column is stored at.
fn works_in_place(edges: &[Circulant], shift: usize) -> bool {
    matches!(edges, [only] if only.shift == shift)
}

impl<'a> BufferSchedule<'a> {
    pub fn new(code: &QcMatrix, shape: &'a QcLayout) -> Self {
        let mut columns: Vec<_> = shape
            .final_shift
            .iter()
            .enumerate()
            .map(|(home, &final_shift)| Column { buffer: home, shift: final_shift, moves: 0 })
            .collect();
        for edges in code.layers.iter().flat_map(|layer| by_column(layer)) {
            let Column { shift, moves, .. } = &mut columns[edges[0].column];
            *moves += usize::from(!works_in_place(edges, *shift));
            *shift = edges[edges.len() - 1].shift;
        }
        Self { shape, buffers: columns.len(), columns, spares: Vec::new() }
    }

    /// The offset of the buffer that holds a column now.
    pub fn offset(&self, column: usize) -> usize {
        self.columns[column].buffer * self.shape.stride
    }

    /// Plans the next layers.
    pub fn group(&mut self, layers: &[Vec<Circulant>]) -> LayerGroup {
        let mut group = LayerGroup::default();
        layers
            .iter()
            .filter(|layer| !layer.is_empty())
            .for_each(|layer| self.plan(layer, &mut group));
        group
    }

    fn plan(&mut self, layer: &[Circulant], group: &mut LayerGroup) {
        let before = layer.iter().map(|block| self.columns[block.column]).collect::<Vec<_>>();
        let fixups = group.fixups.len();
        let mut targets = Vec::new();
        let mut freed = Vec::new();
        let shape = self.shape;
        by_column(layer).for_each(|edges| {
            self.assign_buffers(edges, &mut targets, &mut freed, &mut group.fixups)
        });
        self.spares.extend(freed.into_iter().filter(|&buffer| buffer >= self.columns.len()));
        group
            .layers
            .push(Layer { degree: layer.len() as u8, fixups: (group.fixups.len() - fixups) as u8 });
        for start in (0..shape.len).step_by(shape.backend.width()) {
            let at = |buffer: usize, shift_bytes: usize| {
                (buffer * shape.stride + (start + shift_bytes) % shape.len) as u32
            };
            for ((block, source), &target) in layer.iter().zip(&before).zip(&targets) {
                group.offsets.push(EdgeOffsets {
                    read: at(source.buffer, shape.shift_bytes(source.shift, block.shift)),
                    write: at(target, 0),
                });
                group.resting_offsets.push(at(
                    block.column,
                    shape.shift_bytes(shape.final_shift[block.column], block.shift),
                ));
            }
        }
    }

    /// Finds a buffer for each of the edges that meet one column.
    fn assign_buffers(
        &mut self,
        edges: &[Circulant],
        targets: &mut Vec<usize>,
        freed: &mut Vec<usize>,
        fixups: &mut Vec<Fixup>,
    ) {
        let home = edges[0].column;
        let shape = self.shape;
        let Column { buffer: source, shift, moves } = self.columns[home];
        if works_in_place(edges, shift) {
            return targets.push(source);
        }
        let offset = |buffer: usize| (buffer * shape.stride) as u32;
        let mut buffer = source;
        for (index, edge) in edges.iter().enumerate() {
            if let Some(earlier) = edges[..index].last() {
                let shift_bytes = shape.shift_bytes(earlier.shift, edge.shift) as u32;
                fixups.push(Fixup::Merge {
                    edge: targets.len() as u8,
                    earlier_copy: offset(buffer),
                    shift_bytes,
                });
            }
            freed.push(buffer);
            let comes_home = moves == 1 && index + 1 == edges.len() && source != home;
            buffer = if comes_home { home } else { self.spare() };
            targets.push(buffer);
        }
        if moves == 1 && buffer != home {
            fixups.push(Fixup::Move { from: offset(buffer), to: offset(home) });
            freed.push(std::mem::replace(&mut buffer, home));
        }
        self.columns[home] =
            Column { buffer, shift: edges[edges.len() - 1].shift, moves: moves - 1 };
    }

    fn spare(&mut self) -> usize {
        self.spares.pop().unwrap_or_else(|| {
            self.buffers += 1;
            self.buffers - 1
        })
    }
}
