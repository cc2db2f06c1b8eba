//! Input in bounded pieces.

use super::is_standard;
use anyhow::{Context, Result};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::{Duration, Instant};

pub struct Source {
    pub name: String,
    /// In bytes, for a regular file.
    pub len: Option<u64>,
    /// After this long, a read ends with the next whole value, however much more was asked for.
    pub patience: Option<Duration>,
    reader: Box<dyn Read + Send>,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        if is_standard(path) {
            return Ok(Self {
                name: "stdin".into(),
                len: None,
                patience: None,
                reader: Box::new(io::stdin()),
            });
        }
        let name = path.display().to_string();
        let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
        let len = file.metadata().ok().filter(|meta| meta.is_file()).map(|meta| meta.len());
        Ok(Self { name, len, patience: None, reader: Box::new(file) })
    }

    /// Reads until the buffer is full or the input ends, and returns the number of bytes read.
    pub fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        let start = Instant::now();
        let patience = self.patience;
        let overdue = || patience.is_some_and(|patience| start.elapsed() > patience);
        // Every format's size divides 8.
        while filled < buffer.len() && !(filled > 0 && filled % 8 == 0 && overdue()) {
            match self.read_some(&mut buffer[filled..])? {
                0 => break,
                count => filled += count,
            }
        }
        Ok(filled)
    }

    /// Waits for at least one byte, unless the input ends.
    pub fn read_some(&mut self, buffer: &mut [u8]) -> Result<usize> {
        loop {
            match self.reader.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => return read.with_context(|| format!("cannot read {}", self.name)),
            }
        }
    }

    /// The same source, read through a filter.
    pub fn through(
        self,
        filter: impl FnOnce(Box<dyn Read + Send>) -> Box<dyn Read + Send>,
    ) -> Self {
        Self { reader: filter(self.reader), ..self }
    }
}
