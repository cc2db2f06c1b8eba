//! The parity-check files of Radford Neal's LDPC programs.
//!
//! All is little-endian 32-bit integers. After a signature and the numbers of rows and columns,
//! `-r` starts row `r`, and `c` is a one in its column `c`. Both count from 1, and 0 ends the file.

use super::entries::{Entries, checked_sizes};
use crate::code::{Code, Graph};
use crate::error::{Error, Result};

const SIGNATURE: i32 = 0x5080;

pub(super) fn parse(bytes: &[u8], z: Option<usize>, name: String) -> Result<Code> {
    let mut entries = Entries::sparse(z)?;
    let (words, odd) = bytes.as_chunks();
    let mut words = words.iter().skip(1).map(|&word| i32::from_le_bytes(word));
    let truncated = || Error::data("the pchk file is truncated: its closing 0 is missing");
    let mut next = || words.next().ok_or_else(truncated);
    let sizes @ [m, n] = checked_sizes([next()? as u64, next()? as u64])?;
    let (mut row, mut starts) = (0, 0);
    loop {
        let word = next()?;
        match word.unsigned_abs() as usize {
            0 => break,
            number if word < 0 && number <= m && starts < m => (row, starts) = (number, starts + 1),
            column if word > 0 && column <= n && row > 0 => entries.put(row - 1, column - 1, 1.)?,
            _ => {
                return Err(Error::data(format!(
                    "the pchk file of {m} rows and {n} columns is damaged: it has {word} in row {row}"
                )));
            }
        }
    }
    if words.next().is_some() || !odd.is_empty() {
        return Err(Error::data("more bytes follow the end of the pchk file's matrix"));
    }
    entries.into_code(sizes, name)
}

pub(super) fn write(graph: &Graph) -> Vec<u8> {
    let mut words = vec![SIGNATURE, graph.check_count() as i32, graph.bit_count() as i32];
    for (check, row) in graph.checks().zip(1i32..).filter(|(check, _)| !check.is_empty()) {
        words.push(-row);
        words.extend(check.iter().map(|&bit| bit as i32 + 1));
    }
    words.into_iter().chain([0]).flat_map(i32::to_le_bytes).collect()
}
