//! Text files as editors and other programs save them.

use crate::{Error, Result};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Enough for the largest code that the library takes.
const MAX_BYTES: u64 = 256 << 20;

/// Reads UTF-8 or UTF-16. Bytes of other encodings can matter only in comments, and are replaced.
pub fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| Error::io(error.to_string()))?;
    if bytes.len() as u64 > MAX_BYTES {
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

/// A word of a text, and the number of its line.
#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    pub line: usize,
    pub text: &'a str,
}

impl Word<'_> {
    pub fn error(self, message: impl Into<String>) -> Error {
        Error::data(message).about(format_args!("line {}", self.line))
    }

    pub fn whole_number(self) -> Result<usize> {
        self.text.parse().map_err(|_| {
            let shown: String = self.text.chars().take(24).flat_map(char::escape_debug).collect();
            self.error(format!("expected a whole number, found '{shown}'"))
        })
    }
}

/// The words outside comments, which run from `#` or `%` to the line's end. White space, commas and
/// semicolons separate them, and lines may end in LF, CRLF or CR.
pub(super) fn words(text: &str) -> impl Iterator<Item = Word<'_>> + Clone {
    let separates = |c: char| c.is_whitespace() || matches!(c, ',' | ';' | '\u{feff}' | '\u{1a}');
    text.lines().flat_map(|line| line.split('\r')).zip(1..).flat_map(move |(content, line)| {
        let content = content.split(['#', '%']).next().unwrap_or_default();
        content
            .split(separates)
            .filter(|text| !text.is_empty())
            .map(move |text| Word { line, text })
    })
}
