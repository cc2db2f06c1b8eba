//! Collects the entries of a matrix, in any order: bits, or with a lifting size the shifts of a
//! base matrix.

use crate::code::{Circulant, Code, Graph, MAX_EDGES, MAX_NODES, QcMatrix};
use crate::error::{Error, Result};
use crate::text::Token;

/// Four empty rows of the greatest length. A file that starts with more zeros is no matrix.
const MAX_LEADING_ZEROS: usize = 4 * MAX_NODES;

pub(super) const ASK_FOR_Z: &str =
    "for a base matrix of shifts, add the lifting size to the file's name, as in base.txt:z=27";

pub(super) struct Entries {
    z: Option<usize>,
    /// The row, the column and the shift of each one or circulant.
    list: Vec<[u32; 3]>,
    leading_zeros: usize,
    /// Whether any entry of a base matrix is neither 0 nor 1.
    has_shifts: bool,
}

impl Entries {
    pub fn dense(z: Option<usize>) -> Self {
        Self { z, list: Vec::new(), leading_zeros: 0, has_shifts: false }
    }

    /// For a format that leaves out zeros, and so cannot tell a shift of 0 from an empty block.
    pub fn sparse(z: Option<usize>) -> Result<Self> {
        refuse_z(z, "a sparse matrix").map(|()| Self::dense(None))
    }

    #[inline]
    pub fn put(&mut self, row: usize, column: usize, value: f64) -> Result<()> {
        let is_shift = || value.fract() == 0. && (-1.0..1e15).contains(&value);
        match self.z {
            None if value == 1. => self.push(row, column, 0),
            None if value == 0. => self.count_zero(),
            None if is_shift() => {
                Err(Error::data(format!("expected 0 or 1, found '{value}'; {ASK_FOR_Z}")))
            }
            None => Err(Error::data(format!("expected 0 or 1, found '{value:?}'"))),
            Some(z) if is_shift() => {
                self.has_shifts |= value != 0. && value != 1.;
                if value < 0. {
                    self.count_zero()
                } else {
                    self.push(row, column, value as usize % z)
                }
            }
            Some(_) => Err(Error::data(format!("expected a shift or -1, found '{value:?}'"))),
        }
    }

    #[inline]
    pub fn put_token(&mut self, row: usize, column: usize, token: Token) -> Result<()> {
        let located = |error: Error| token.error(error.to_string());
        match (self.z, token.value()) {
            (None, Some(value)) => self.put(row, column, value).map_err(located),
            (None, None) if super::qc::is_block(token) => {
                Err(token.error(format!("expected 0 or 1, found '{}'; {ASK_FOR_Z}", token.shown())))
            }
            (None, None) => Err(token.unexpected("a whole number, 0 or 1")),
            (Some(z), _) => {
                let shifts = super::qc::shifts(token, z)?;
                self.has_shifts |= shifts.len() != 1;
                shifts
                    .iter()
                    .try_for_each(|&shift| self.put(row, column, shift as f64))
                    .map_err(located)
            }
        }
    }

    fn count_zero(&mut self) -> Result<()> {
        self.leading_zeros += usize::from(self.list.is_empty());
        if self.leading_zeros > MAX_LEADING_ZEROS {
            return Err(Error::data(format!("the first {MAX_LEADING_ZEROS} entries are all zero")));
        }
        Ok(())
    }

    fn push(&mut self, row: usize, column: usize, shift: usize) -> Result<()> {
        if (self.list.len() + 1).saturating_mul(self.z.unwrap_or(1)) > MAX_EDGES {
            return Err(Error::data(format!("a code has at most {MAX_EDGES} edges")));
        }
        self.list.push([row as u32, column as u32, shift as u32]);
        Ok(())
    }

    pub fn transpose(&mut self) {
        self.list.iter_mut().for_each(|entry| entry.swap(0, 1));
    }

    /// The code of a matrix with so many rows and columns, within which every entry must lie.
    pub fn into_code(self, [rows, columns]: [usize; 2], name: String) -> Result<Code> {
        let Some(z) = self.z else {
            let checks = self.by_rows(rows, |column, _| column);
            return Code::new(name, Graph::new(columns, &checks)?);
        };
        if !self.has_shifts && z > 2 {
            return Err(Error::setting(
                "z is for a base matrix of shifts, with -1 for an empty block; this has only zeros and ones",
            ));
        }
        let layers = self.by_rows(rows, |column, shift| Circulant { column, shift });
        Code::from_qc_matrix(name, QcMatrix::new(z, columns, layers)?, None)
    }

    fn by_rows<T: Clone>(self, rows: usize, item: fn(usize, usize) -> T) -> Vec<Vec<T>> {
        let mut lists = vec![Vec::new(); rows];
        for [row, column, shift] in self.list {
            lists[row as usize].push(item(column as usize, shift as usize));
        }
        lists
    }
}

/// The rows and columns that a header announces, if a code can have them.
pub(super) fn checked_sizes(sizes: [u64; 2]) -> Result<[usize; 2]> {
    if let Some(size) = sizes.into_iter().find(|size| !(1..=MAX_NODES as u64).contains(size)) {
        return Err(Error::data(format!(
            "a matrix has 1 to {MAX_NODES} rows and columns, not {size}"
        )));
    }
    Ok(sizes.map(|size| size as usize))
}

pub(super) fn refuse_z(z: Option<usize>, found: &str) -> Result<()> {
    let refusal =
        || Error::setting(format!("z is for a base matrix of shifts, and this is {found}"));
    if z.is_some() { Err(refusal()) } else { Ok(()) }
}
