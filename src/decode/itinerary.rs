//! Where each ring of a quasi-cyclic code stands at each layer of an iteration.
//!
//! A ring that must turn moves to the spare buffer that was freed last, which is still in the
//! first-level cache. Its last move takes it home, so every iteration is the same.

use crate::code::{Block, Lifted};
use crate::exchange::RingShape;
use lanefec_kernels::ldpc::intra_frame::{Chore, Layer, Layers};

/// Some consecutive layers.
#[derive(Default)]
pub(super) struct Leg {
    layers: Vec<Layer>,
    pub places: Vec<[u32; 2]>,
    places_at_rest: Vec<u32>,
    chores: Vec<Chore>,
}

impl Leg {
    pub fn for_kernels(&self) -> Layers<'_> {
        let Self { layers, places, places_at_rest, chores } = self;
        Layers { layers, places, places_at_rest, chores }
    }
}

pub(super) struct Itinerary<'a> {
    shape: &'a RingShape,
    /// For each column: its buffer, the shift that it stands at, and the moves that it has left.
    columns: Vec<(usize, usize, usize)>,
    spares: Vec<usize>,
    /// The buffers in use, the columns' own included.
    pub buffers: usize,
}

/// The edges of a layer, by the column that they meet.
fn meetings(layer: &[Block]) -> impl Iterator<Item = &[Block]> {
    layer.chunk_by(|a, b| a.column == b.column)
}

/// One edge at the shift that a ring stands at works in place.
fn stays(edges: &[Block], standing: usize) -> bool {
    matches!(edges, [only] if only.shift == standing)
}

impl<'a> Itinerary<'a> {
    pub fn new(code: &Lifted, shape: &'a RingShape) -> Self {
        let mut columns: Vec<_> =
            shape.rest.iter().enumerate().map(|(home, &rest)| (home, rest, 0)).collect();
        for edges in code.layers.iter().flat_map(|layer| meetings(layer)) {
            let (_, standing, moves) = &mut columns[edges[0].column];
            *moves += usize::from(!stays(edges, *standing));
            *standing = edges[edges.len() - 1].shift;
        }
        Self { shape, buffers: columns.len(), columns, spares: Vec::new() }
    }

    /// Where a column's ring is now.
    pub fn place(&self, column: usize) -> usize {
        self.columns[column].0 * self.shape.stride
    }

    /// Plans the next layers.
    pub fn leg(&mut self, layers: &[Vec<Block>]) -> Leg {
        let mut leg = Leg::default();
        layers
            .iter()
            .filter(|layer| !layer.is_empty())
            .for_each(|layer| self.plan(layer, &mut leg));
        leg
    }

    fn plan(&mut self, layer: &[Block], leg: &mut Leg) {
        let (before, chores) = (
            layer.iter().map(|block| self.columns[block.column]).collect::<Vec<_>>(),
            leg.chores.len(),
        );
        let (mut targets, mut freed, shape) = (Vec::new(), Vec::new(), self.shape);
        meetings(layer)
            .for_each(|edges| self.route(edges, &mut targets, &mut freed, &mut leg.chores));
        self.spares.extend(freed.into_iter().filter(|&buffer| buffer >= self.columns.len()));
        leg.layers
            .push(Layer { degree: layer.len() as u8, chores: (leg.chores.len() - chores) as u8 });
        for start in (0..shape.len).step_by(shape.backend.width()) {
            let at = |buffer: usize, turn: usize| {
                (buffer * shape.stride + (start + turn) % shape.len) as u32
            };
            for ((block, &(source, standing, _)), &target) in
                layer.iter().zip(&before).zip(&targets)
            {
                leg.places.push([at(source, shape.turn(standing, block.shift)), at(target, 0)]);
                leg.places_at_rest
                    .push(at(block.column, shape.turn(shape.rest[block.column], block.shift)));
            }
        }
    }

    /// Finds a buffer for each of the edges that meet one column.
    fn route(
        &mut self,
        edges: &[Block],
        targets: &mut Vec<usize>,
        freed: &mut Vec<usize>,
        chores: &mut Vec<Chore>,
    ) {
        let (home, shape) = (edges[0].column, self.shape);
        let (source, standing, moves) = self.columns[home];
        if stays(edges, standing) {
            return targets.push(source);
        }
        let (mut buffer, place) = (source, |buffer: usize| (buffer * shape.stride) as u32);
        for (index, edge) in edges.iter().enumerate() {
            if let Some(twin) = edges[..index].last() {
                let turn = shape.turn(twin.shift, edge.shift) as u32;
                chores.push(Chore::Merge { edge: targets.len() as u8, twin: place(buffer), turn });
            }
            freed.push(buffer);
            let comes_home = moves == 1 && index + 1 == edges.len() && source != home;
            buffer = if comes_home { home } else { self.spare() };
            targets.push(buffer);
        }
        if moves == 1 && buffer != home {
            chores.push(Chore::Move { from: place(buffer), to: place(home) });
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
