//! The text that Octave's `save` writes. Comments such as `# rows: 3` say what the numbers are.

use super::{Token, shown};
use crate::error::{Error, Result};

/// The header starts within so many bytes of the file's start, and has at most so many.
const HEADER: usize = 1024;

/// How the numbers are laid out.
#[derive(Clone, Copy, PartialEq)]
enum Layout {
    Rows,
    /// The sizes, and then each column in turn.
    Columns,
    /// So many lines of a row, a column and a value.
    Sparse(usize),
}

/// The one matrix in a file.
pub(crate) struct Variable<'a> {
    text: &'a str,
    layout: Layout,
    pub rows: usize,
    pub columns: usize,
}

/// The key and the value of a line of the header.
fn field(line: &str) -> Option<(&str, &str)> {
    let (key, value) =
        line.trim_matches(['\u{feff}', ' ']).strip_prefix(['#', '%'])?.split_once(':')?;
    Some((key.trim(), value.trim()))
}

impl<'a> Variable<'a> {
    /// The file's variable, if Octave wrote it. It may have up to `most` rows and columns.
    pub fn of(text: &'a str, most: usize) -> Option<Result<Self>> {
        let start = &text[..text.floor_char_boundary(2 * HEADER)];
        let fields: Vec<_> = super::lines(start).filter_map(field).collect();
        let first = fields.windows(2).position(|two| (two[0].0, two[1].0) == ("name", "type"))?;
        let kind = fields[first + 1].1.trim_start_matches("global ");
        let octaves = ["matrix", "scalar", "range", "string", "struct", "cell", "bool"];
        let fields = &fields[first..];
        octaves.iter().any(|end| kind.ends_with(end)).then(|| Self::new(text, kind, fields, most))
    }

    fn new(text: &'a str, kind: &str, fields: &[(&str, &str)], most: usize) -> Result<Self> {
        if text.matches(" name: ").nth(1).is_some() {
            return Err(Error::data(
                "Octave saved several variables in this file; save one, as in save -text h.txt H",
            ));
        }
        let value = |key: &str| fields.iter().find(|field| field.0 == key).map(|field| field.1);
        let size = |key: &str, most: usize| {
            let size = value(key)
                .and_then(|value| value.parse().ok())
                .filter(|size| (1..=most).contains(size));
            size.ok_or_else(|| {
                Error::data(format!("Octave's header must give '{key}', from 1 to {most}"))
            })
        };
        let sized = |layout| Ok((layout, size("rows", most)?, size("columns", most)?));
        let special = ["complex", "diagonal", "permutation"].iter().any(|word| kind.contains(word));
        let (layout, rows, columns) = match value("ndims") {
            _ if kind.ends_with("scalar") && !special => (Layout::Rows, 1, 1),
            _ if special || !kind.ends_with("matrix") => {
                return Err(Error::data(format!(
                    "Octave saved this as a {}; save a real matrix, such as full(double(x))",
                    shown(kind)
                )));
            }
            None if kind.starts_with("sparse") => {
                sized(Layout::Sparse(size("nnz", u32::MAX as usize)?))?
            }
            None => sized(Layout::Rows)?,
            Some("2") => {
                let mut tokens = super::tokens(text);
                let mut size =
                    || tokens.next().ok_or_else(truncated)?.number_in(1..=most, "a size");
                (Layout::Columns, size()?, size()?)
            }
            Some(other) => {
                return Err(Error::data(format!(
                    "the array has {} dimensions, not 2",
                    shown(other)
                )));
            }
        };
        Ok(Self { text, layout, rows, columns })
    }

    pub fn is_sparse(&self) -> bool {
        matches!(self.layout, Layout::Sparse(_))
    }

    /// Gives each stored value with its row and column, from 0.
    pub fn for_each(
        &self,
        mut put: impl FnMut(usize, usize, Token<'a>) -> Result<()>,
    ) -> Result<()> {
        let Self { rows, columns, layout, .. } = *self;
        let mut tokens =
            super::tokens(self.text).skip(if layout == Layout::Columns { 2 } else { 0 });
        let mut next = || tokens.next().ok_or_else(truncated);
        let count =
            if let Layout::Sparse(count) = layout { count } else { rows.saturating_mul(columns) };
        let mut last_line = 0;
        for index in 0..count {
            let first = next()?;
            let (row, column, value) = match layout {
                Layout::Rows => (index / columns, index % columns, first),
                Layout::Columns => (index % rows, index / rows, first),
                Layout::Sparse(_) => {
                    let row = first.number_in(1..=rows, "a row")?;
                    (row - 1, next()?.number_in(1..=columns, "a column")? - 1, next()?)
                }
            };
            let starts_line = layout != Layout::Rows || column == 0;
            let aligned = (first.line > last_line) == starts_line && value.line == first.line;
            if !aligned && layout != Layout::Columns {
                return Err(
                    first.error("the lines do not have the entries that the header announces")
                );
            }
            last_line = value.line;
            put(row, column, value)?;
        }
        let extra = tokens.next();
        extra.map_or(Ok(()), |token| {
            Err(token.error("more entries follow than the header announces"))
        })
    }
}

fn truncated() -> Error {
    Error::data("the file is truncated: it has fewer entries than its header announces")
}
