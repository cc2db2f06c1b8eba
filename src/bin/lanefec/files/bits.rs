//! Bits in files.

use super::{Sink, Source};
use anyhow::Result;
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
        if self == Self::Unpacked {
            return sink.write(bits);
        }
        // The product moves the low bit of each of the eight bytes into its top byte.
        let pack = |eight: &[u8; 8]| {
            (u64::from_le_bytes(*eight).wrapping_mul(0x8040_2010_0804_0201) >> 56) as u8
        };
        let (whole, rest) = bits.as_chunks();
        let last =
            (!rest.is_empty()).then(|| std::array::from_fn(|i| rest.get(i).copied().unwrap_or(0)));
        sink.write(&whole.iter().chain(&last).map(pack).collect::<Vec<u8>>())
    }
}

/// Writes bits in pieces of any length.
pub struct BitWriter<'a> {
    packing: Packing,
    pub sink: &'a mut Sink,
    waiting: Vec<u8>,
}

impl<'a> BitWriter<'a> {
    pub fn new(packing: Packing, sink: &'a mut Sink) -> Self {
        Self { packing, sink, waiting: Vec::new() }
    }

    pub fn write(&mut self, bits: &[u8]) -> Result<()> {
        self.waiting.extend(bits);
        let whole =
            self.waiting.len() / self.packing.bits_per_byte() * self.packing.bits_per_byte();
        self.packing.write(&self.waiting[..whole], self.sink)?;
        self.waiting.drain(..whole);
        Ok(())
    }

    /// Writes LLRs instead.
    pub fn write_llrs(&mut self, llrs: &[f32]) -> Result<()> {
        self.sink.write(&llrs.iter().flat_map(|llr| llr.to_le_bytes()).collect::<Vec<_>>())
    }

    pub fn finish(self) -> Result<()> {
        self.packing.write(&self.waiting, self.sink)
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
