//! The sample types of SigMF. Those that are no [`Format`] are turned into floats as they are read.

use crate::files::Format;
use anyhow::{Context, Result};
use std::io::{self, BufRead, BufReader, Read};

const NATIVE: [(&str, Format); 5] = [
    ("cf32_le", Format::Cf32),
    ("ci16_le", Format::Ci16),
    ("ci8", Format::Ci8),
    ("cu8", Format::Cu8),
    ("rf32_le", Format::F32),
];

#[derive(Clone, Copy)]
pub struct Datatype {
    native: Option<Format>,
    complex: bool,
    /// `f`, `i` or `u`.
    kind: char,
    /// Of one part.
    bytes: usize,
    big_endian: bool,
}

impl Datatype {
    pub fn parse(text: &str) -> Result<Self> {
        let name = text.trim().to_lowercase();
        let (body, order) = name.split_once('_').unwrap_or((&name, ""));
        let known = |number: &str| match (number, order) {
            ("i8" | "u8", "" | "le" | "be")
            | ("f32" | "f64" | "i16" | "u16" | "i32" | "u32", "le" | "be") => {
                Some((number.chars().next()?, number[1..].parse::<usize>().ok()? / 8))
            }
            _ => None,
        };
        let found = body.strip_prefix(['c', 'r']).and_then(known);
        let (kind, bytes) = found.with_context(|| {
            format!("'{}' is no datatype of SigMF, such as cf32_le or ci8", text.escape_debug())
        })?;
        let native =
            NATIVE.iter().find(|entry| entry.0 == name || entry.0 == body).map(|entry| entry.1);
        Ok(Self { native, complex: body.starts_with('c'), kind, bytes, big_endian: order == "be" })
    }

    /// LLRs are no samples, and are given as real ones.
    pub fn name_of(format: Format) -> &'static str {
        NATIVE
            .iter()
            .find(|entry| entry.1 == format)
            .map_or(if format.size() == 1 { "ri8" } else { "rf32_le" }, |entry| entry.0)
    }

    /// That of what [`Self::converted`] gives.
    pub fn format(self) -> Format {
        self.native.unwrap_or(if self.complex { Format::Cf32 } else { Format::F32 })
    }

    /// The bytes of a sample in the file.
    pub fn size(self) -> usize {
        self.bytes << usize::from(self.complex)
    }

    pub fn converted(self, reader: impl Read + Send + 'static) -> Box<dyn Read + Send> {
        match self.native {
            Some(_) => Box::new(reader),
            None => Box::new(Converter {
                datatype: self,
                reader: BufReader::new(reader),
                part: Vec::new(),
                floats: Default::default(),
            }),
        }
    }

    /// Integers have their unit amplitude at a quarter of full scale.
    fn value(self, part: &[u8]) -> f32 {
        let join = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
        let word = if self.big_endian {
            part.iter().fold(0, join)
        } else {
            part.iter().rev().fold(0, join)
        };
        let half = 1u64 << (8 * self.bytes - 1);
        match (self.kind, self.bytes) {
            ('f', 4) => f32::from_bits(word as u32),
            ('f', _) => f64::from_bits(word) as f32,
            ('i', _) => (4. * ((word ^ half) as f64 / half as f64 - 1.)) as f32,
            _ => (4. * ((word as f64 + 0.5) / half as f64 - 1.)) as f32,
        }
    }
}

struct Converter<R> {
    datatype: Datatype,
    reader: BufReader<R>,
    /// The bytes of a part that is not yet whole.
    part: Vec<u8>,
    floats: std::collections::VecDeque<u8>,
}

impl<R: Read> Read for Converter<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.floats.is_empty() && !self.reader.fill_buf()?.is_empty() {
            self.part.extend(self.reader.buffer());
            self.reader.consume(self.reader.buffer().len());
            let parts = self.part.chunks_exact(self.datatype.bytes);
            let whole = self.part.len() - parts.remainder().len();
            self.floats.extend(parts.flat_map(|part| self.datatype.value(part).to_le_bytes()));
            self.part.drain(..whole);
        }
        self.floats.read(buffer)
    }
}
