//! Matrix Market files, in coordinate and in array form. A row is a check.

use super::entries::Entries;
use crate::code::{Code, Graph, MAX_EDGES, MAX_NODES};
use crate::error::{Error, Result};
use crate::text::{self, Token};
use std::fmt::Write;

const BANNER: &str = "%%matrixmarket";

/// Which entries a file leaves out.
#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    /// Those above the diagonal. A Hermitian matrix of zeros and ones is symmetric.
    Symmetric,
    /// The diagonal too. Those above it have the other sign, and in GF(2) -1 is 1.
    Skew,
}

struct Banner {
    sparse: bool,
    /// The numbers of a value: none in a pattern, and two if it is complex.
    parts: usize,
    symmetry: Symmetry,
}

/// The first line in lower case, if it is that of this format.
pub(super) fn banner(text: &str) -> Option<String> {
    let start = &text[..text.floor_char_boundary(1024)];
    let start =
        start.trim_start_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '"'));
    Some(text::lines(start).next()?.to_lowercase()).filter(|line| line.starts_with(BANNER))
}

impl Banner {
    fn parse(line: &str) -> Option<Self> {
        let words = line.split(|c: char| c.is_whitespace() || matches!(c, ',' | ';' | '"'));
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        let [_, "matrix", form @ ("coordinate" | "array"), field, symmetry] = words[..] else {
            return None;
        };
        let sparse = form == "coordinate";
        let parts = match field {
            "pattern" if sparse => 0,
            "real" | "double" | "integer" | "unsigned-integer" => 1,
            "complex" => 2,
            _ => return None,
        };
        let symmetry = match symmetry {
            "general" => Symmetry::General,
            "symmetric" | "hermitian" => Symmetry::Symmetric,
            "skew-symmetric" => Symmetry::Skew,
            _ => return None,
        };
        Some(Self { sparse, parts, symmetry })
    }

    /// The row and the column of each value in array form.
    fn places(&self, [m, n]: [usize; 2]) -> impl Iterator<Item = (usize, usize)> {
        let first_row = |column: usize| match self.symmetry {
            Symmetry::General => 0,
            Symmetry::Symmetric => column,
            Symmetry::Skew => column + 1,
        };
        (0..n).flat_map(move |column| (first_row(column)..m).map(move |row| (row, column)))
    }

    /// Enters a value and its mirror image.
    fn put(
        &self,
        entries: &mut Entries,
        (row, column): (usize, usize),
        parts: &[Token],
    ) -> Result<()> {
        if let Some(imaginary) = parts.get(1).filter(|part| part.number() != Some(0.)) {
            return Err(imaginary.unexpected("an imaginary part of 0"));
        }
        let negated =
            |value: &&Token| self.symmetry == Symmetry::Skew && value.number() == Some(-1.);
        let mut put = |row, column| match parts.first().filter(|value| !negated(value)) {
            Some(&value) => entries.put_token(row, column, value),
            None => entries.put(row, column, 1.),
        };
        put(row, column)?;
        if self.symmetry != Symmetry::General && row != column { put(column, row) } else { Ok(()) }
    }
}

pub(super) fn parse(banner: &str, text: &str, z: Option<usize>, name: String) -> Result<Code> {
    let banner = Banner::parse(banner).ok_or_else(|| {
        Error::data(
            "line 1: expected 'matrix', coordinate or array, a type of number, and general or a symmetry",
        )
    })?;
    let lacks_zeros = banner.sparse || banner.symmetry == Symmetry::Skew;
    let mut entries = if lacks_zeros { Entries::sparse(z)? } else { Entries::dense(z) };
    let mut tokens = text::tokens(text);
    let mut size = |most: usize| {
        tokens
            .next()
            .ok_or_else(|| truncated("its sizes are missing"))?
            .number_in(1..=most, "a size")
    };
    let sizes @ [m, n] = [size(MAX_NODES)?, size(MAX_NODES)?];
    if banner.symmetry != Symmetry::General && m != n {
        return Err(Error::data(format!("a symmetric matrix is square, not {m} by {n}")));
    }
    let mut entry = Vec::new();
    if banner.sparse {
        for _ in 0..size(MAX_EDGES)? {
            take_entry(&mut tokens, 2 + banner.parts, &mut entry)?;
            let row = entry[0].number_in(1..=m, "a row")?;
            let column = entry[1].number_in(1..=n, "a column")?;
            banner.put(&mut entries, (row - 1, column - 1), &entry[2..])?;
        }
    } else {
        for place in banner.places(sizes) {
            take_entry(&mut tokens, banner.parts, &mut entry)?;
            banner.put(&mut entries, place, &entry)?;
        }
    }
    if let Some(token) = tokens.next() {
        return Err(token.error("more entries follow than are announced"));
    }
    entries.into_code(sizes, name)
}

fn take_entry<'a>(
    tokens: &mut impl Iterator<Item = Token<'a>>,
    len: usize,
    entry: &mut Vec<Token<'a>>,
) -> Result<()> {
    entry.clear();
    entry.extend(tokens.take(len));
    match entry.get(len - 1) {
        None => Err(truncated("it has fewer entries than it announces")),
        Some(last) if last.line != entry[0].line => {
            Err(entry[0].error(format!("an entry is {len} numbers on one line")))
        }
        Some(_) => Ok(()),
    }
}

fn truncated(what: &str) -> Error {
    Error::data(format!("the file is truncated: {what}"))
}

pub(super) fn write(graph: &Graph) -> String {
    let (m, n, edges) = (graph.check_count(), graph.bit_count(), graph.edge_count());
    let mut text = format!("%%MatrixMarket matrix coordinate integer general\n{m} {n} {edges}\n");
    for (check, row) in graph.checks().zip(1..) {
        for bit in check {
            // Writing to a string cannot fail.
            let _ = writeln!(text, "{row} {} 1", bit + 1);
        }
    }
    text
}
