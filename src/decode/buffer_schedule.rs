//! Where each ring of a quasi-cyclic code stands at each layer of an iteration.
//!
//! A ring that must turn moves to the spare buffer that was freed last, which is still in the
//! first-level cache. Its last move takes it home, so every iteration is the same.

use crate::code::{Circulant, QcMatrix};
use crate::exchange::QcLayout;
use lanefec_kernels::ldpc::intra_frame::{EdgeOffsets, Fixup, Layer, Layers};

/// Some consecutive layers.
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
    /// For each column: its buffer, the shift that it stands at, and the moves that it has left.
    columns: Vec<(usize, usize, usize)>,
    spares: Vec<usize>,
    /// The buffers in use, the columns' own included.
    pub buffers: usize,
}

/// The edges of a layer, by the column that they meet.
fn meetings(layer: &[Circulant]) -> impl Iterator<Item = &[Circulant]> {
    layer.chunk_by(|a, b| a.column == b.column)
}

/// One edge at the shift that a ring stands at works in place.
fn stays(edges: &[Circulant], standing: usize) -> bool {
    matches!(edges, [only] if only.shift == standing)
}

impl<'a> BufferSchedule<'a> {
    pub fn new(code: &QcMatrix, shape: &'a QcLayout) -> Self {
        let mut columns: Vec<_> = shape
            .final_shift
            .iter()
            .enumerate()
            .map(|(home, &final_shift)| (home, final_shift, 0))
            .collect();
        for edges in code.layers.iter().flat_map(|layer| meetings(layer)) {
            let (_, standing, moves) = &mut columns[edges[0].column];
            *moves += usize::from(!stays(edges, *standing));
            *standing = edges[edges.len() - 1].shift;
        }
        Self { shape, buffers: columns.len(), columns, spares: Vec::new() }
    }

    /// Where a column's ring is now.
    pub fn offset(&self, column: usize) -> usize {
        self.columns[column].0 * self.shape.stride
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
        meetings(layer)
            .for_each(|edges| self.route(edges, &mut targets, &mut freed, &mut group.fixups));
        self.spares.extend(freed.into_iter().filter(|&buffer| buffer >= self.columns.len()));
        group
            .layers
            .push(Layer { degree: layer.len() as u8, fixups: (group.fixups.len() - fixups) as u8 });
        for start in (0..shape.len).step_by(shape.backend.width()) {
            let at = |buffer: usize, shift_bytes: usize| {
                (buffer * shape.stride + (start + shift_bytes) % shape.len) as u32
            };
            for ((block, &(source, standing, _)), &target) in
                layer.iter().zip(&before).zip(&targets)
            {
                group.offsets.push(EdgeOffsets {
                    read: at(source, shape.shift_bytes(standing, block.shift)),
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
    fn route(
        &mut self,
        edges: &[Circulant],
        targets: &mut Vec<usize>,
        freed: &mut Vec<usize>,
        fixups: &mut Vec<Fixup>,
    ) {
        let home = edges[0].column;
        let shape = self.shape;
        let (source, standing, moves) = self.columns[home];
        if stays(edges, standing) {
            return targets.push(source);
        }
        let (mut buffer, offset) = (source, |buffer: usize| (buffer * shape.stride) as u32);
        for (index, edge) in edges.iter().enumerate() {
            if let Some(earlier_copy) = edges[..index].last() {
                let shift_bytes = shape.shift_bytes(earlier_copy.shift, edge.shift) as u32;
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
        self.columns[home] = (buffer, edges[edges.len() - 1].shift, moves - 1);
    }

    fn spare(&mut self) -> usize {
        self.spares.pop().unwrap_or_else(|| {
            self.buffers += 1;
            self.buffers - 1
        })
    }
}
