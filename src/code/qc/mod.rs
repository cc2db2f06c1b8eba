//! Quasi-cyclic codes: matrices of circulant blocks.

mod encoder;
mod polynomial;

pub(crate) use encoder::QcEncoder;

use super::Graph;
use super::graph::Sizes;
use crate::error::Result;

/// A circulant whose row `i` has its one in column `(i + shift) mod z`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Circulant {
    pub column: usize,
    pub shift: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct QcMatrix {
    /// The size of a block.
    pub z: usize,
    pub columns: usize,
    /// Each row of blocks, in rising order. It may meet a column several times.
    pub layers: Vec<Vec<Circulant>>,
    /// Whether the last columns, one for each layer, are dual-diagonal: the accumulator of DVB-S2.
    /// Its bits and the checks are then numbered across the blocks, and the first check lacks the
    /// last bit.
    pub dual_diagonal: bool,
}

impl QcMatrix {
    /// A matrix from its layers. Shifts are taken modulo `z`, and equal blocks cancel.
    pub fn new(z: usize, columns: usize, mut layers: Vec<Vec<Circulant>>) -> Result<Self> {
        for layer in &mut layers {
            layer.iter_mut().for_each(|block| block.shift %= z.max(1));
            layer.sort_unstable();
            let odd = layer.chunk_by(|a, b| a == b).filter(|same| same.len() % 2 == 1);
            *layer = odd.map(|same| same[0]).collect();
        }
        let code = Self { z, columns, layers, dual_diagonal: false };
        let sizes = Sizes {
            columns: columns.saturating_mul(z),
            checks: code.layers.len().saturating_mul(z),
            edges: code.blocks().saturating_mul(z),
        };
        sizes.validate()?;
        Ok(code)
    }

    /// Appends an accumulator to layers of information columns.
    pub fn with_dual_diagonal(
        z: usize,
        info: usize,
        mut layers: Vec<Vec<Circulant>>,
    ) -> Result<Self> {
        let count = layers.len();
        for (index, layer) in layers.iter_mut().enumerate() {
            let (earlier, shift) = if index == 0 { (count - 1, z - 1) } else { (index - 1, 0) };
            layer.push(Circulant { column: info + index, shift: 0 });
            layer.push(Circulant { column: info + earlier, shift });
        }
        Ok(Self { dual_diagonal: true, ..Self::new(z, info + count, layers)? })
    }

    pub fn blocks(&self) -> usize {
        self.layers.iter().map(Vec::len).sum()
    }

    pub fn column_degrees(&self) -> Vec<usize> {
        let mut degrees = vec![0; self.columns];
        self.layers.iter().flatten().for_each(|block| degrees[block.column] += 1);
        degrees
    }

    pub fn sizes(&self) -> Sizes {
        let edges = self.blocks() * self.z - usize::from(self.dual_diagonal);
        Sizes { columns: self.columns * self.z, checks: self.layers.len() * self.z, edges }
    }

    /// The columns whose bits are numbered along the block.
    pub fn plain_columns(&self) -> usize {
        self.columns - if self.dual_diagonal { self.layers.len() } else { 0 }
    }

    /// The code bit at an offset in a block column.
    pub fn bit(&self, column: usize, offset: usize) -> usize {
        let plain = self.plain_columns();
        match column.checked_sub(plain) {
            Some(parity_column) => plain * self.z + offset * self.layers.len() + parity_column,
            None => column * self.z + offset,
        }
    }

    /// The block column of a code bit, and its offset there.
    pub fn locate(&self, bit: usize) -> (usize, usize) {
        let plain = self.plain_columns();
        let parity_columns = self.layers.len();
        match bit.checked_sub(plain * self.z) {
            Some(parity) => (plain + parity % parity_columns, parity / parity_columns),
            None => (bit / self.z, bit % self.z),
        }
    }

    pub fn graph(&self) -> Graph {
        let Sizes { columns: n, checks: m, .. } = self.sizes();
        let z = self.z;
        let count = self.layers.len();
        let check = |index: usize| {
            let (layer, row) = if self.dual_diagonal {
                (index % count, index / count)
            } else {
                (index / z, index % z)
            };
            let blocks = self.layers[layer].iter();
            let bits = blocks.map(move |block| self.bit(block.column, (row + block.shift) % z));
            bits.filter(move |&bit| !(self.dual_diagonal && index == 0 && bit == n - 1))
        };
        Graph::of_distinct(n, (0..m).map(check))
    }
}
