//! Matrices written out in full as text: CSV, literals, rows of digits, and Octave's files. A row is
//! a check.

use super::entries::{Entries, checked_sizes};
use crate::code::{Code, Graph, MAX_NODES};
use crate::error::Result;
use crate::text::octave::Variable;
use crate::text::table::{Content, Table, no_number};
use crate::text::{Row, Token};

/// Whether a word may be a whole row of bits.
pub(super) fn is_digits(word: Token) -> bool {
    word.text.len() > 2 && word.text.bytes().all(|digit| matches!(digit, b'0' | b'1'))
}

pub(super) fn parse(text: &str, z: Option<usize>, name: String) -> Result<Code> {
    let mut table = Table::open(text, if z.is_some() { Content::Shifts } else { Content::Bits })?;
    let mut entries = Entries::dense(z);
    let mut row = Row::default();
    if !table.next(&mut row)? {
        return Err(no_number());
    }
    let start = row.cells[0];
    let packed = z.is_none() && row.cells.len() == 1 && is_digits(start);
    let mut sizes = [0, if packed { start.text.len() } else { row.cells.len() }];
    if sizes[1] == 1 && !table.is_literal() && start.value().is_some() {
        return Err(start.error("this line has one number; a matrix has a line for each check"));
    }
    loop {
        let first = row.cells[0];
        checked_sizes([sizes[0] as u64 + 1, sizes[1] as u64])
            .map_err(|e| first.error(e.to_string()))?;
        let count = if packed {
            put_row(&mut entries, sizes, row.cells.iter().flat_map(|&word| characters(word)))?
        } else {
            put_row(&mut entries, sizes, row.cells.iter().copied())?
        };
        if count != sizes[1] {
            return Err(first
                .error(format!("this row has {count} entries, and the first has {}", sizes[1])));
        }
        sizes[0] += 1;
        if !table.next(&mut row)? {
            break;
        }
    }
    if packed && sizes[0] == 1 {
        return Err(start.error("this is one string of bits; a matrix has a line for each check"));
    }
    if table.is_transposed() {
        entries.transpose();
        sizes.reverse();
    }
    entries.into_code(sizes, name)
}

fn characters(word: Token<'_>) -> impl Iterator<Item = Token<'_>> {
    word.text.split_inclusive(|_| true).map(move |text| Token { text, ..word })
}

/// Returns the number of cells.
fn put_row<'a>(
    entries: &mut Entries,
    [row, width]: [usize; 2],
    mut cells: impl Iterator<Item = Token<'a>>,
) -> Result<usize> {
    let mut count = 0;
    for cell in cells.by_ref().take(width) {
        entries.put_token(row, count, cell)?;
        count += 1;
    }
    Ok(count + cells.take(MAX_NODES).count())
}

pub(super) fn saved_by_octave(variable: &Variable, z: Option<usize>, name: String) -> Result<Code> {
    let mut entries = if variable.is_sparse() { Entries::sparse(z)? } else { Entries::dense(z) };
    variable.for_each(|row, column, token| entries.put_token(row, column, token))?;
    entries.into_code([variable.rows, variable.columns], name)
}

/// The punctuation of a dense matrix.
pub(super) struct Style {
    start: &'static str,
    between_cells: u8,
    between_rows: &'static str,
    end: &'static str,
}

impl Style {
    pub const CSV: Self = Self { start: "", between_cells: b',', between_rows: "\n", end: "\n" };
    pub const TSV: Self = Self { between_cells: b'\t', ..Self::CSV };
    pub const JSON: Self =
        Self { start: "[[", between_cells: b',', between_rows: "],\n [", end: "]]\n" };
    pub const MATLAB: Self =
        Self { start: "H = [", between_cells: b' ', between_rows: ";\n     ", end: "];\n" };

    /// The bytes that [`write`](Self::write) gives.
    pub fn len(&self, graph: &Graph) -> u64 {
        let (rows, columns) = (graph.check_count() as u64, graph.bit_count() as u64);
        let ends = self.start.len() + self.end.len();
        rows * (2 * columns - 1) + (rows - 1) * self.between_rows.len() as u64 + ends as u64
    }

    pub fn write(&self, graph: &Graph) -> Vec<u8> {
        let mut zeros = [b'0', self.between_cells].repeat(graph.bit_count());
        zeros.pop();
        let mut bytes = Vec::with_capacity(self.len(graph) as usize);
        for (index, check) in graph.checks().enumerate() {
            bytes.extend(if index == 0 { self.start } else { self.between_rows }.bytes());
            let start = bytes.len();
            bytes.extend(&zeros);
            check.iter().for_each(|&bit| bytes[start + 2 * bit as usize] = b'1');
        }
        bytes.extend(self.end.bytes());
        bytes
    }
}
