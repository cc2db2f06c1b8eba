//! Reads files of bounded size, and tells from its start whether one is text.

use super::kind::FileKind;
use crate::error::{Error, Result};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// Enough for the largest code that the library takes.
pub(crate) const MAX_BYTES: usize = 256 << 20;
/// The start of a file, on which a wrong one is refused without reading the rest.
const HEAD: usize = 2 << 20;
/// The characters on which a file is judged to be text.
const SAMPLE: usize = 4096;

/// Reads UTF-8 or UTF-16. Bytes of other encodings can matter only in comments, and are replaced.
pub fn read(path: &Path) -> Result<String> {
    Source::open(path)?.text(|_| Ok(()))
}

/// A file whose start has been read.
pub(crate) struct Source<R> {
    head: Vec<u8>,
    rest: R,
    /// Zero for a pipe.
    len: u64,
}

impl Source<File> {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(failed)?;
        let len = file.metadata().map_or(0, |metadata| metadata.len());
        Self::new(file, len)
    }
}

impl<R: Read> Source<R> {
    pub fn new(mut rest: R, len: u64) -> Result<Self> {
        let mut head = Vec::new();
        rest.by_ref().take(HEAD as u64).read_to_end(&mut head).map_err(failed)?;
        Ok(Self { head, rest, len })
    }

    pub fn kind(&self) -> Option<FileKind> {
        FileKind::of(&self.head)
    }

    pub fn stream(self) -> impl Read {
        io::Cursor::new(self.head).chain(self.rest)
    }

    pub fn bytes(self) -> Result<Vec<u8>> {
        let Self { head: mut bytes, rest, len } = self;
        let too_long = || Error::data(format!("the file may have at most {} MiB", MAX_BYTES >> 20));
        if len > MAX_BYTES as u64 {
            return Err(too_long());
        }
        if bytes.len() == HEAD {
            bytes.reserve_exact((len as usize + 1).saturating_sub(HEAD));
            rest.take((MAX_BYTES + 1 - HEAD) as u64).read_to_end(&mut bytes).map_err(failed)?;
        }
        if bytes.len() > MAX_BYTES { Err(too_long()) } else { Ok(bytes) }
    }

    /// The whole text. Of a long one, `check_start` first sees the start, up to the end of a line
    /// or, within a long line, of a word.
    pub fn text(self, check_start: impl FnOnce(&str) -> Result<()>) -> Result<String> {
        if let Some(kind) = self.kind() {
            let advice = kind.unpacker().map(|command| format!("; unpack it with {command}"));
            return Err(Error::data(format!(
                "this is {kind}, not text{}",
                advice.unwrap_or_default()
            )));
        }
        let start = decode(self.head.clone());
        if is_binary(&start) {
            return Err(Error::data("this is binary data of no known format, not text"));
        }
        if self.head.len() < HEAD {
            return Ok(start);
        }
        let line_end = start.rfind(['\n', '\r']).map(|end| end + 1);
        let line_end = line_end.filter(|&end| end > start.len() / 4);
        let end = line_end.or_else(|| start.rfind([' ', '\t', ',', ';']));
        let endless = || Error::data(format!("its first {} MiB are one word", HEAD >> 20));
        check_start(&start[..end.ok_or_else(endless)?])?;
        self.bytes().map(decode)
    }
}

/// Passes on a fault that `parse` finds in the start of a text, if the rest cannot mend it.
pub(crate) fn check_lines<T>(start: &str, parse: impl FnOnce(&str) -> Result<T>) -> Result<()> {
    // A parser that wants more stops at this word, and blames the last line or none.
    let probe = format!("{start} @");
    let last = super::lines(&probe).count();
    match parse(&probe) {
        Err(error) if super::line_of(&error).is_some_and(|line| line < last) => Err(error),
        _ => Ok(()),
    }
}

fn failed(error: io::Error) -> Error {
    Error::io(error.to_string())
}

fn decode(bytes: Vec<u8>) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
        char::decode_utf16(units).map(|unit| unit.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    match bytes[..] {
        [0xFF, 0xFE, ..] | [1..=127, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=127, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()),
    }
}

/// A tenth of random bytes are control codes. Text may have a stray one, and colours in a comment.
fn is_binary(text: &str) -> bool {
    let sample = || text.chars().take(SAMPLE);
    let is_odd = |&c: &char| c.is_control() && !c.is_whitespace() && !matches!(c, '\x1a' | '\x1b');
    sample().filter(is_odd).count() > 2 + sample().count() / 32
}
