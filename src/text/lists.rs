//! Lists of numbers in files, for the specs of taps and pilots.

use super::octave::Variable;
use super::rows::{End, Row};
use super::table::{Content, Table, no_number};
use super::{Source, Token};
use crate::error::{Error, Result};
use std::path::Path;

/// The numbers of a row, after the line on which it starts.
pub(crate) type Line = (usize, Vec<f64>);

/// Splits off the path in a spec such as `isi:file=taps.txt`, if it is one for this name. The path
/// keeps its letter case, and runs to the spec's end.
pub fn path_in<'a>(spec: &'a str, name: &str) -> Option<&'a Path> {
    let (own, rest) = spec.split_once(':')?;
    let (key, path) = rest.split_once('=')?;
    (own.trim().eq_ignore_ascii_case(name) && key.trim().eq_ignore_ascii_case("file"))
        .then(|| Path::new(path))
}

/// What `build` makes of a file's rows, which have up to `most` numbers in all.
pub(crate) fn read<T>(path: &Path, most: usize, build: impl Fn(&[Line]) -> Result<T>) -> Result<T> {
    let whole = |text: &str| build(&parse(text, most)?);
    // The first lines of a good list are a good list, unless brackets or a header promise more.
    let check_start = |start: &str| {
        let is_literal = Table::open(start, Content::Numbers).is_ok_and(|table| table.is_literal());
        if is_literal || Variable::of(start, most).is_some() {
            super::check_lines(start, whole)
        } else {
            whole(start).map(drop)
        }
    };
    let text = Source::open(path).and_then(|source| source.text(check_start));
    text.and_then(|text| whole(&text)).map_err(|error| error.about(path.display()))
}

pub(crate) fn parse(text: &str, most: usize) -> Result<Vec<Line>> {
    if let Some(variable) = Variable::of(text, most) {
        return saved_by_octave(&variable?, most);
    }
    let mut table = Table::open(text, Content::Numbers)?;
    let (mut lines, mut ends) = (Vec::new(), Vec::new());
    let mut row = Row::default();
    let mut count = 0;
    while table.next(&mut row)? {
        let numbers = row.cells.iter().map(|&cell| number(cell, &mut count, most));
        lines.push((row.cells[0].line, numbers.collect::<Result<_>>()?));
        ends.push(row.end);
    }
    if lines.is_empty() {
        return Err(no_number());
    }
    if is_wrapped(&lines, &ends[..ends.len() - 1])? {
        lines = vec![(lines[0].0, lines.into_iter().flat_map(|line| line.1).collect())];
    }
    if table.is_transposed() { transposed(&lines) } else { Ok(lines) }
}

fn number(cell: Token, count: &mut usize, most: usize) -> Result<f64> {
    let number = cell.number().ok_or_else(|| cell.unexpected("a number"))?;
    *count += 1;
    if *count > most {
        return Err(cell.error(format!("the file may have at most {most} numbers")));
    }
    Ok(number)
}

/// Whether the lines within a pair of brackets are one long list. `breaks` are those between them.
fn is_wrapped(lines: &[Line], breaks: &[End]) -> Result<bool> {
    let (line, width) = (lines[0].0, lines[0].1.len());
    if breaks.is_empty() || breaks.contains(&End::Certain) {
        return Ok(false);
    }
    if breaks.contains(&End::Line) {
        // NumPy fills each line but the last.
        let (full, last) = lines.split_at(breaks.len());
        return Ok(width > 2
            && full.iter().all(|line| line.1.len() == width)
            && last[0].1.len() < width);
    }
    if lines.iter().all(|line| line.1.len() == 2) {
        return Err(Error::data(format!(
            "line {line}: this may be one list or a list of pairs; write it on one line, or each pair in brackets"
        )));
    }
    Ok(true)
}

fn transposed(lines: &[Line]) -> Result<Vec<Line>> {
    let (first, width) = (lines[0].0, lines[0].1.len());
    if let Some((line, _)) = lines.iter().find(|line| line.1.len() != width) {
        return Err(Error::data(format!("line {line}: this row is not as long as the first")));
    }
    Ok((0..width)
        .map(|column| (first, lines.iter().map(|line| line.1[column]).collect()))
        .collect())
}

fn saved_by_octave(variable: &Variable, most: usize) -> Result<Vec<Line>> {
    if variable.is_sparse() {
        return Err(Error::data("Octave saved this as a sparse matrix; save full(x)"));
    }
    let mut lines: Vec<Line> = Vec::new();
    let mut count = 0;
    variable.for_each(|row, _, cell| {
        if row == lines.len() {
            lines.push((cell.line, Vec::new()));
        }
        number(cell, &mut count, most).map(|number| lines[row].1.push(number))
    })?;
    Ok(lines)
}
