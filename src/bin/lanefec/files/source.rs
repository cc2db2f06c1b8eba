//! Input in bounded pieces.

use super::is_standard;
use anyhow::{Context, Result};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub struct Source {
    pub name: String,
    /// In bytes, for a regular file.
    pub len: Option<u64>,
    reader: Box<dyn Read>,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        if is_standard(path) {
            return Ok(Self {
                name: "stdin".into(),
                len: None,
                reader: Box::new(io::stdin().lock()),
            });
        }
        let name = path.display().to_string();
        let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
        let len = file.metadata().ok().filter(|meta| meta.is_file()).map(|meta| meta.len());
        Ok(Self { name, len, reader: Box::new(file) })
    }

    /// Reads until the buffer is full or the input ends, and returns the number of bytes read.
    pub fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            match self.reader.read(&mut buffer[filled..]) {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    return Err(error).with_context(|| format!("cannot read {}", self.name));
                }
            }
        }
        Ok(filled)
    }
}
