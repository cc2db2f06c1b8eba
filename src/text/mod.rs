//! Text files as editors and other programs save them.

pub(crate) mod lists;

use crate::error::{Error, Result};
use std::fs::File;
use std::io::Read;
use std::ops::RangeInclusive;
use std::path::Path;

/// Enough for the largest code that the library takes.
const MAX_BYTES: u64 = 256 << 20;

/// What spreadsheets write instead of a number. These open no comment.
const CELL_ERRORS: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"];
/// Tokens that stand for a value, and so are no title.
const VALUES: [&str; 8] = ["nan", "inf", "infinity", "true", "false", "n/a", "na", "null"];

/// Reads UTF-8 or UTF-16. Bytes of other encodings can matter only in comments, and are replaced.
pub fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let failed = |error: std::io::Error| Error::io(error.to_string());
    let file = File::open(path).map_err(failed)?;
    let too_long = file.metadata().is_ok_and(|meta| meta.len() > MAX_BYTES);
    if too_long
        || file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(failed)? as u64 > MAX_BYTES
    {
        return Err(Error::data(format!("a text file may have at most {} MiB", MAX_BYTES >> 20)));
    }
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(
            &bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>(),
        )
    };
    Ok(match bytes[..] {
        [0xFF, 0xFE, ..] | [1..=127, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=127, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(&bytes).into_owned(),
    })
}

/// The start of something that a file says, escaped for a message.
pub(crate) fn shown(text: &str) -> String {
    text.chars().take(24).flat_map(char::escape_debug).collect()
}

/// A token of a text, and the number of its line.
#[derive(Clone, Copy)]
pub(crate) struct Token<'a> {
    pub line: usize,
    pub text: &'a str,
}

impl Token<'_> {
    pub fn error(self, message: impl Into<String>) -> Error {
        Error::data(message).about(format_args!("line {}", self.line))
    }

    /// The token's start, escaped for a message.
    pub fn shown(self) -> String {
        shown(self.text)
    }

    /// Parses a whole number. Numerical programs write those as `3.0` and `3.000e+00` too.
    pub fn whole_number(self) -> Result<usize> {
        let as_float = || {
            self.text
                .parse::<f64>()
                .ok()
                .filter(|value| value.fract() == 0. && (0.0..1e15).contains(value))
        };
        // `1.000` may be a thousand.
        let grouped =
            || self.text.split_once('.').is_some_and(|parts| parts.1.len() == 3 && parts.0 != "0");
        let number = self
            .text
            .parse()
            .ok()
            .or_else(|| as_float().filter(|_| !grouped()).map(|value| value as usize));
        number
            .ok_or_else(|| self.error(format!("expected a whole number, found '{}'", self.shown())))
    }

    pub fn number_in(self, range: RangeInclusive<usize>, what: &str) -> Result<usize> {
        let number = self.whole_number()?;
        let (least, most) = range.clone().into_inner();
        let fault = || self.error(format!("{what} must be from {least} to {most}, not {number}"));
        Some(number).filter(|number| range.contains(number)).ok_or_else(fault)
    }
}

/// The lines of a text, which may end in LF, CRLF or CR.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.lines().flat_map(|line| line.split('\r'))
}

/// The tokens outside comments, which run from `#` or `%` to the line's end. White space, commas,
/// semicolons, quotes and brackets separate them.
pub(crate) fn tokens(text: &str) -> impl Iterator<Item = Token<'_>> + Clone {
    let separates = |c: char| {
        c.is_whitespace() || matches!(c, ',' | ';' | '"' | '[' | ']' | '\u{feff}' | '\u{1a}')
    };
    lines(text).zip(1..).flat_map(move |(content, line)| {
        let uncommented = content.split(['#', '%']).next().unwrap_or_default();
        let spoilt =
            CELL_ERRORS.iter().any(|error| content[uncommented.len()..].starts_with(error));
        let content = if spoilt { content } else { uncommented };
        content
            .split(separates)
            .filter(|text| !text.is_empty())
            .map(move |text| Token { line, text })
    })
}

/// Drops up to two first lines of a title or of column names: those that start with a letter. One
/// token before numbers could be a damaged row, and is not passed over.
pub(crate) fn untitled<'a>(
    tokens: impl Iterator<Item = Token<'a>> + Clone,
) -> impl Iterator<Item = Token<'a>> + Clone {
    let titles = |first: &Token| {
        let mut rest = tokens
            .clone()
            .skip_while(|token| token.line < first.line)
            .take_while(|token| token.line == first.line)
            .skip(1)
            .peekable();
        let numbers_follow =
            rest.peek().is_some() && rest.all(|token| token.text.parse::<f64>().is_ok());
        let value = VALUES.iter().any(|value| first.text.eq_ignore_ascii_case(value));
        first.text.starts_with(char::is_alphabetic) && !value && !numbers_follow
    };
    let mut title = 0;
    for _ in 0..2 {
        title = tokens
            .clone()
            .find(|token| token.line > title)
            .filter(titles)
            .map_or(title, |token| token.line);
    }
    // A file of nothing else is refused for its first token.
    let title = if tokens.clone().any(|token| token.line > title) { title } else { 0 };
    tokens.skip_while(move |token| token.line <= title)
}
