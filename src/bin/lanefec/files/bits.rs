//! Bits in files.

use super::{Sink, Source};
use anyhow::Result;
use lanefec::internal::pack_bits;
use std::collections::VecDeque;
use std::io::{self, Read};

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum Packing {
    /// Eight bits a byte, the first on top; frames follow each other without padding
    #[default]
    Packed,
    /// One bit a byte
    Unpacked,
}

impl Packing {
    pub fn bits_per_byte(self) -> usize {
        if self == Self::Packed { 8 } else { 1 }
    }

    /// The bits of a file's bytes, one to a byte.
    pub fn unpack(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            Self::Packed => {
                bytes.iter().flat_map(|byte| (0..8).rev().map(move |i| byte >> i & 1)).collect()
            }
            Self::Unpacked => bytes.to_vec(),
        }
    }

    /// Writes bits. Zeros fill the last byte, so all writes but the last must fill whole bytes.
    pub fn write(self, bits: &[u8], sink: &mut Sink) -> Result<()> {
        let mut writer = BitWriter::new(self, sink);
        writer.write(bits).and_then(|()| writer.finish())
    }
}

/// Writes bits in pieces of any length.
pub struct BitWriter<'a> {
    packing: Packing,
    pub sink: &'a mut Sink,
    /// The byte that is not yet full, and the number of its bits.
    last: u8,
    held: usize,
    packed: Vec<u8>,
    shifted: Vec<u8>,
}

impl<'a> BitWriter<'a> {
    pub fn new(packing: Packing, sink: &'a mut Sink) -> Self {
        Self { packing, sink, last: 0, held: 0, packed: Vec::new(), shifted: Vec::new() }
    }

    pub fn is_packed(&self) -> bool {
        self.packing == Packing::Packed
    }

    pub fn write(&mut self, bits: &[u8]) -> Result<()> {
        if !self.is_packed() || bits.is_empty() {
            return self.sink.write(bits);
        }
        let mut packed = std::mem::take(&mut self.packed);
        packed.resize(bits.len().div_ceil(8), 0);
        pack_bits(bits, &mut packed);
        let written = self.write_packed(&packed, bits.len());
        self.packed = packed;
        written
    }

    /// Writes packed frames of `len` bits, of which each starts a byte, without the zeros that fill their last.
    pub fn write_packed(&mut self, frames: &[u8], len: usize) -> Result<()> {
        if self.held == 0 && len.is_multiple_of(8) {
            return self.sink.write(frames);
        }
        for frame in frames.chunks(len.div_ceil(8)) {
            let held = self.held;
            let join = |high: u8, low: u8| (u16::from_be_bytes([high, low]) >> held) as u8;
            self.shifted.clear();
            self.shifted.push(self.last | join(0, frame[0]));
            self.shifted.extend(frame.iter().zip(&frame[1..]).map(|(&high, &low)| join(high, low)));
            self.shifted.push(join(frame[frame.len() - 1], 0));
            let whole = (held + len) / 8;
            (self.last, self.held) = (self.shifted[whole], (held + len) % 8);
            self.sink.write(&self.shifted[..whole])?;
        }
        Ok(())
    }

    /// Writes LLRs instead.
    pub fn write_llrs(&mut self, llrs: &[f32]) -> Result<()> {
        if cfg!(target_endian = "little") {
            return self.sink.write(bytemuck::cast_slice(llrs));
        }
        llrs.iter().try_for_each(|llr| self.sink.write(&llr.to_le_bytes()))
    }

    pub fn finish(self) -> Result<()> {
        self.sink.write(&[self.last][..self.held.div_ceil(8)])
    }
}

/// Reads packed bits as one a byte.
pub(super) struct Unpacker {
    source: Source,
    bits: VecDeque<u8>,
}

impl Unpacker {
    pub fn new(source: Source) -> Self {
        Self { source, bits: VecDeque::new() }
    }
}

impl Read for Unpacker {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.bits.is_empty() {
            let mut bytes = [0; 1 << 14];
            let count = self.source.read(&mut bytes)?;
            self.bits = Packing::Packed.unpack(&bytes[..count]).into();
        }
        self.bits.read(buffer)
    }
}
