//! The encoder of quasi-cyclic codes, which works on whole circulants.
//!
//! The parity columns are eliminated as a matrix of polynomials, sparsest column first. The row
//! operations, and the substitution back, are the encoder.

use super::QcMatrix;
use super::polynomial::{Polynomial, add_shifted};
use crate::code::Sliced;
use std::collections::BTreeMap;

/// Beyond these, elimination by blocks may be slower than the general encoder's set-up.
const MAX_LAYERS: usize = 64;
const MAX_Z: usize = 4096;
const MAX_OPERATIONS: usize = 1 << 17;

/// Adds one block, cyclically shifted, to another. Blocks are numbered with the columns first, and
/// then a sum for each layer.
#[derive(Clone, Copy)]
struct Operation {
    to: usize,
    from: usize,
    shift: usize,
}

pub(crate) struct QcEncoder {
    /// The columns that hold information; they are the first.
    pub info: usize,
    operations: Vec<Operation>,
}

/// What is left of a layer's parity blocks, by column.
type Row = BTreeMap<usize, Polynomial>;

impl QcEncoder {
    /// Derives the encoder, unless the last columns cannot be solved for by blocks.
    pub fn new(code: &QcMatrix) -> Option<Self> {
        let info = code.columns.checked_sub(code.layers.len()).filter(|&info| info > 0)?;
        let mut qc_encoder = Self { info, operations: Vec::new() };
        for (layer, blocks) in code.layers.iter().enumerate() {
            for block in blocks.iter().filter(|block| block.column < info) {
                qc_encoder.add(code.columns + layer, block.column, [block.shift]);
            }
        }
        if !code.dual_diagonal {
            if code.layers.len() > MAX_LAYERS || code.z > MAX_Z {
                return None;
            }
            qc_encoder.solve(code)?;
        }
        Some(qc_encoder)
    }

    /// From a generator matrix: the shifts by which each information column adds to each parity
    /// column.
    pub fn generating(
        info: usize,
        blocks: impl Iterator<Item = (usize, usize, Vec<usize>)>,
    ) -> Self {
        let mut qc_encoder = Self { info, operations: Vec::new() };
        blocks.for_each(|(from, parity, shifts)| qc_encoder.add(info + parity, from, shifts));
        qc_encoder
    }

    fn add(&mut self, to: usize, from: usize, shifts: impl IntoIterator<Item = usize>) {
        self.operations.extend(shifts.into_iter().map(|shift| Operation { to, from, shift }));
    }

    fn solve(&mut self, code: &QcMatrix) -> Option<()> {
        let mut rows = self.parity_rows(code);
        let mut pivots = Vec::new();
        while !rows.is_empty() {
            let (layer, column, inverse) =
                pivot(&rows).filter(|_| self.operations.len() < MAX_OPERATIONS)?;
            let mut own = rows.remove(&layer)?;
            own.remove(&column);
            for (other, row) in &mut rows {
                let Some(entry) = row.remove(&column) else { continue };
                let mut factor = Polynomial::zero(code.z);
                factor.add_product(&entry, &inverse);
                for (&column, term) in &own {
                    let sum = row.entry(column).or_insert_with(|| Polynomial::zero(code.z));
                    sum.add_product(term, &factor);
                }
                row.retain(|_, entry| entry.shifts().next().is_some());
                self.add(code.columns + other, code.columns + layer, factor.shifts());
            }
            pivots.push((code.columns + layer, column, inverse, own));
        }
        for (sum, column, inverse, rest) in pivots.into_iter().rev() {
            rest.iter().for_each(|(&solved, entry)| self.add(sum, solved, entry.shifts()));
            self.add(column, sum, inverse.shifts());
        }
        Some(())
    }

    fn parity_rows(&self, code: &QcMatrix) -> BTreeMap<usize, Row> {
        let mut rows = BTreeMap::new();
        for (layer, blocks) in code.layers.iter().enumerate() {
            let row: &mut Row = rows.entry(layer).or_default();
            for block in blocks.iter().filter(|block| block.column >= self.info) {
                let entry = row.entry(block.column).or_insert_with(|| Polynomial::zero(code.z));
                entry.add_term(block.shift);
            }
        }
        rows
    }

    pub fn encode(&self, code: &QcMatrix, info: &[Sliced], codeword: &mut [Sliced]) {
        let z = code.z;
        let mut blocks = vec![0; (code.columns + code.layers.len()) * z];
        blocks[..info.len()].copy_from_slice(info);
        for &Operation { to, from, shift } in &self.operations {
            debug_assert_ne!(to, from);
            if let Ok([sum, term]) =
                blocks.get_disjoint_mut([to, from].map(|at| at * z..(at + 1) * z))
            {
                add_shifted(sum, term, shift);
            }
        }
        let (columns, sums) = blocks.split_at(codeword.len());
        codeword.copy_from_slice(columns);
        if code.dual_diagonal {
            let mut sum = 0;
            for (row, bits) in codeword[info.len()..].chunks_mut(code.layers.len()).enumerate() {
                for (bit, sums) in bits.iter_mut().zip(sums.chunks(z)) {
                    sum ^= sums[row];
                    *bit = sum;
                }
            }
        }
    }
}

/// The layer, the column and the inverse of the entry whose elimination fills in least.
fn pivot(rows: &BTreeMap<usize, Row>) -> Option<(usize, usize, Polynomial)> {
    let mut heights = BTreeMap::new();
    rows.values().flat_map(Row::keys).for_each(|&column| *heights.entry(column).or_insert(0) += 1);
    let mut entries = Vec::new();
    for (&layer, row) in rows {
        let cost = |(&column, entry): (&usize, &Polynomial)| {
            (heights[&column], entry.shifts().count(), row.len(), layer, column)
        };
        entries.extend(row.iter().map(cost));
    }
    entries.sort_unstable();
    let invert = |(.., layer, column): (usize, usize, usize, usize, usize)| {
        Some((layer, column, rows[&layer][&column].inverse()?))
    };
    entries.into_iter().find_map(invert)
}
