//! The checksum that may end a frame's information.

use crate::code::Sliced;

/// A cyclic redundancy check. Bits go in first to last, and its own top bit goes out first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Crc {
    /// `crc16`, of CCSDS frames: the polynomial 1021, from all ones.
    Crc16,
    /// `crc24a`, of 5G NR and GPS: 864CFB, from zeros.
    Crc24A,
    /// `crc24b`, of 5G NR code blocks: 800063, from zeros.
    Crc24B,
    /// `crc32`, of MPEG-2: 04C11DB7, from all ones.
    Crc32,
}

crate::spec::named!(
    Crc,
    "CRC",
    Crc16 = "crc16",
    Crc24A = "crc24a",
    Crc24B = "crc24b",
    Crc32 = "crc32"
);

impl Crc {
    /// Its bits, its polynomial and its first value.
    fn parameters(self) -> (usize, u32, u32) {
        match self {
            Self::Crc16 => (16, 0x1021, 0xFFFF),
            Self::Crc24A => (24, 0x86_4CFB, 0),
            Self::Crc24B => (24, 0x80_0063, 0),
            Self::Crc32 => (32, 0x04C1_1DB7, u32::MAX),
        }
    }

    pub(crate) fn bits(self) -> usize {
        self.parameters().0
    }

    /// The check's bits for a message of one bit a byte.
    pub(crate) fn of(self, message: impl Iterator<Item = u8>) -> impl Iterator<Item = u8> {
        let (bits, polynomial, first) = self.parameters();
        let step = |sum: u32, bit: u8| {
            (sum << 1) ^ (polynomial * ((sum >> (bits - 1) & 1) ^ u32::from(bit)))
        };
        let sum = message.fold(first, step);
        (0..bits).rev().map(move |place| (sum >> place & 1) as u8)
    }

    /// Whether the bits end with the check of those before it.
    pub(crate) fn holds(self, bits: &[u8]) -> bool {
        let (message, check) = bits.split_at(bits.len() - self.bits());
        self.of(message.iter().copied()).eq(check.iter().copied())
    }

    /// Makes that so for each of the frames in sliced words.
    pub(crate) fn seal(self, words: &mut [Sliced]) {
        let (message, check) = words.split_at_mut(words.len() - self.bits());
        check.fill(0);
        for frame in 0..Sliced::BITS {
            let bits = self.of(message.iter().map(|word| (word >> frame & 1) as u8));
            check.iter_mut().zip(bits).for_each(|(word, bit)| *word |= Sliced::from(bit) << frame);
        }
    }
}
