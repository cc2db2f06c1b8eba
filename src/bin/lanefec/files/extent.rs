//! A part of a file that is set aside, so that any thread may read it while others read theirs.
//!
//! The file is read and not mapped: a mapped file that is cut short would kill the process.

use super::handle::Handle;
use super::layout::{Adjustment, Layout};
use super::piece::Piece;
use anyhow::{Result, anyhow};
use lanefec::Complex32;
use lanefec::internal::write_symbols;
use std::io::ErrorKind;
use std::ops::Range;

/// The values that are converted at a time. So few stay in the cache.
const CONVERTED: usize = 1 << 14;

pub struct Extent {
    pub(super) handle: Handle,
    /// In bytes from the file's start.
    pub(super) position: u64,
    pub(super) layout: Layout,
    pub(super) adjustment: Adjustment,
    /// Its values.
    pub len: usize,
}

impl Extent {
    /// Reads some of its values.
    pub fn read(&self, values: Range<usize>, piece: &mut Piece) -> Result<()> {
        let position = self.position_of(values.start);
        self.fill(piece.room(position, values.len() * self.layout.size()), position)?;
        piece.commit(values.len())
    }

    /// Fills `out` with the symbols that a stream would make of its values from `first` on.
    pub fn read_symbols(
        &self,
        first: usize,
        scratch: &mut Piece,
        out: &mut [Complex32],
    ) -> Result<()> {
        if self.layout.is_symbols() {
            self.fill(bytemuck::cast_slice_mut(out), self.position_of(first))?;
            self.adjustment.apply(bytemuck::cast_slice_mut(out));
            return Ok(());
        }
        for (first, out) in (first..).step_by(CONVERTED).zip(out.chunks_mut(CONVERTED)) {
            self.read(first..first + out.len(), scratch)?;
            write_symbols(scratch.input(), out);
        }
        Ok(())
    }

    fn position_of(&self, value: usize) -> u64 {
        self.position + (value * self.layout.size()) as u64
    }

    fn fill(&self, bytes: &mut [u8], position: u64) -> Result<()> {
        self.handle.read_exact_at(bytes, position).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => anyhow!("it was cut short while it was read"),
            _ => error.into(),
        })
    }
}
