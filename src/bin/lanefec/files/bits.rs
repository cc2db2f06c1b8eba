//! Bits in files.

use super::Sink;
use anyhow::Result;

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
