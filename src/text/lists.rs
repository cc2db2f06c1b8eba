//! Lists of numbers in files, for the specs of taps and pilots.

use crate::error::{Error, Result};
use crate::text;
use std::path::Path;

/// Splits off the path in a spec such as `isi:file=taps.txt`, if it is one for this name. The path
/// keeps its letter case, and runs to the spec's end.
pub fn path_in<'a>(spec: &'a str, name: &str) -> Option<&'a Path> {
    let (own, rest) = spec.split_once(':')?;
    let (key, path) = rest.split_once('=')?;
    (own.trim().eq_ignore_ascii_case(name) && key.trim().eq_ignore_ascii_case("file"))
        .then(|| Path::new(path))
}

/// The numbers on each line that has any, up to `most` in all.
pub(crate) fn read(path: &Path, most: usize) -> Result<Vec<(usize, Vec<f64>)>> {
    text::read(path)
        .and_then(|text| parse(&text, most))
        .map_err(|error| error.about(path.display()))
}

pub(crate) fn parse(text: &str, most: usize) -> Result<Vec<(usize, Vec<f64>)>> {
    let mut lines: Vec<(usize, Vec<f64>)> = Vec::new();
    let raw: Vec<&str> = text::lines(text).take(most + 1000).collect();
    for (count, token) in text::untitled(text::tokens(text)).enumerate() {
        let number = token
            .text
            .replace('\u{2212}', "-")
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite());
        let number = number
            .ok_or_else(|| token.error(format!("expected a number, found '{}'", token.shown())))?;
        if count == most {
            return Err(token.error(format!("the file may have at most {most} numbers")));
        }
        match lines.last_mut().filter(|line| line.0 == token.line) {
            Some(line) => line.1.push(number),
            None if raw.get(token.line - 1).is_some_and(|line| has_decimal_comma(line)) => {
                return Err(
                    token.error("a comma here may be a decimal mark; write decimals with a point")
                );
            }
            None => lines.push((token.line, vec![number])),
        }
    }
    if lines.is_empty() { Err(Error::data("the file holds no number")) } else { Ok(lines) }
}

/// Whether a line has a comma between digits, and something else that separates its numbers.
fn has_decimal_comma(line: &str) -> bool {
    let line = line.split(['#', '%']).next().unwrap_or_default().trim();
    let between_digits =
        |three: &[u8]| three[1] == b',' && three[0].is_ascii_digit() && three[2].is_ascii_digit();
    line.as_bytes().windows(3).any(between_digits)
        && !line.contains('.')
        && line.contains([';', '\t', ' ', '"'])
}
