//! Where the pilots stand in a frame.

use crate::{Error, Result};
use std::fmt;
use std::ops::Range;
use std::str::FromStr;

/// The most symbols in a frame, pilots included.
const MAX_SYMBOLS: usize = 1 << 21;

/// The pattern `P:D`: `P` pilots, then `D` data symbols, repeated from the frame's start.
///
/// The last block may be short. A pilot is the point whose bits are all zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pilots {
    pilots: usize,
    data: usize,
}

impl FromStr for Pilots {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let count = |part: &str| part.trim().parse().ok().filter(|n| (1..=MAX_SYMBOLS).contains(n));
        let parsed = text.split_once(':').and_then(|(p, d)| Some((count(p)?, count(d)?)));
        let (pilots, data) = parsed.ok_or_else(|| {
            Error::setting(format!(
                "pilots are P:D with both from 1 to {MAX_SYMBOLS}, such as 1:19, not '{text}'"
            ))
        })?;
        Ok(Self { pilots, data })
    }
}

impl fmt::Display for Pilots {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.pilots, self.data)
    }
}

/// A pilot pattern laid over a frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub pilots_per_block: usize,
    data_per_block: usize,
    pub data_symbols: usize,
}

/// A run of pilots and the data after it, as places in the frame.
pub(crate) struct Block {
    pub pilots: Range<usize>,
    pub data: Range<usize>,
    /// The data symbols in earlier blocks.
    pub data_before: usize,
}

impl Layout {
    pub fn new(data_symbols: usize, pattern: Option<&Pilots>) -> Self {
        let (pilots_per_block, data_per_block) =
            pattern.map_or((0, data_symbols), |p| (p.pilots, p.data));
        Self { pilots_per_block, data_per_block, data_symbols }
    }

    pub fn check_size(&self) -> Result<()> {
        let pilots = self.block_count().saturating_mul(self.pilots_per_block);
        if pilots > MAX_SYMBOLS - self.data_symbols {
            return Err(Error::setting(format!("a frame may have at most {MAX_SYMBOLS} symbols")));
        }
        Ok(())
    }

    pub fn symbols(&self) -> usize {
        self.data_symbols + self.block_count() * self.pilots_per_block
    }

    pub fn has_pilots(&self) -> bool {
        self.pilots_per_block > 0
    }

    /// Symbols from the start of one block to the start of the next.
    pub fn period(&self) -> usize {
        self.pilots_per_block + self.data_per_block
    }

    pub fn block_count(&self) -> usize {
        self.data_symbols.div_ceil(self.data_per_block)
    }

    pub fn blocks(self) -> impl Iterator<Item = Block> {
        let end = self.symbols();
        (0..self.block_count()).map(move |index| {
            let start = index * self.period();
            Block {
                pilots: start..start + self.pilots_per_block,
                data: start + self.pilots_per_block..end.min(start + self.period()),
                data_before: index * self.data_per_block,
            }
        })
    }

    /// For each symbol, whether it is a pilot.
    pub fn pilot_flags(&self) -> Vec<bool> {
        (0..self.symbols()).map(|symbol| symbol % self.period() < self.pilots_per_block).collect()
    }
}
