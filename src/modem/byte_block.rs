//! The block of bytes that carries a frame: interleaved Reed-Solomon words, and a randomiser.

use super::Crc;
use crate::code::Randomiser;
use crate::code::reed_solomon::ReedSolomon;

/// The bytes of the longest Reed-Solomon word.
pub(crate) const WORD: usize = 255;

/// Byte `n` of a block belongs to word `n % depth`. So the frame goes out in its own order, and the check bytes follow.
#[derive(Clone)]
pub(crate) struct ByteBlock {
    /// With any CRC.
    pub frame_len: usize,
    pub code: Option<ReedSolomon>,
    pub depth: usize,
    /// Whether a frame ends in a [`Crc::Crc16`].
    pub has_crc: bool,
    /// The randomiser's bytes; empty if there is none.
    sequence: Vec<u8>,
}

impl ByteBlock {
    /// The frame's length must be a multiple of the depth, and fit so many words.
    pub fn new(
        frame_len: usize,
        code: Option<ReedSolomon>,
        depth: usize,
        has_crc: bool,
        randomiser: Option<Randomiser>,
    ) -> Self {
        let mut block = Self { frame_len, code, depth, has_crc, sequence: Vec::new() };
        let bits = randomiser.into_iter().flat_map(Randomiser::bits).take(8 * block.len());
        block.sequence = pack(&bits.collect::<Vec<u8>>()).collect();
        block
    }

    pub fn len(&self) -> usize {
        self.frame_len + self.depth * self.code.as_ref().map_or(0, ReedSolomon::parity_len)
    }

    /// The bytes of one word.
    pub fn word_len(&self) -> usize {
        self.len() / self.depth
    }

    pub fn is_randomised(&self) -> bool {
        !self.sequence.is_empty()
    }

    /// Whether anything in a block can show that it is wrong.
    pub fn has_check(&self) -> bool {
        self.code.is_some() || self.has_crc
    }

    /// The block of a frame, as it is sent.
    pub fn encode(&self, frame: &[u8]) -> Vec<u8> {
        let mut block = frame.to_vec();
        block.resize(self.len(), 0);
        if let Some(code) = &self.code {
            let word = &mut [0; WORD][..self.word_len()];
            for index in 0..self.depth {
                self.gather(&block, index, word);
                code.encode(word);
                self.scatter(word, index, &mut block);
            }
        }
        self.randomise(&mut block);
        block
    }

    /// Adds the randomiser's sequence, which also takes it off.
    pub fn randomise(&self, block: &mut [u8]) {
        block.iter_mut().zip(&self.sequence).for_each(|(byte, flips)| *byte ^= flips);
    }

    /// Copies what belongs to one word out of a block's values.
    pub fn gather<T: Copy>(&self, block: &[T], index: usize, word: &mut [T]) {
        word.iter_mut().zip(block[index..].iter().step_by(self.depth)).for_each(|(a, b)| *a = *b);
    }

    pub fn scatter(&self, word: &[u8], index: usize, block: &mut [u8]) {
        block[index..].iter_mut().step_by(self.depth).zip(word).for_each(|(a, b)| *a = *b);
    }

    /// Whether the frame at the start of a block has the CRC that it should, if any.
    pub fn meets_crc(&self, block: &[u8]) -> bool {
        !self.has_crc || Crc::Crc16.remainder(unpack(&block[..self.frame_len])) == 0
    }
}

/// The bits of some bytes, top bit first.
pub(crate) fn unpack(bytes: &[u8]) -> impl Iterator<Item = u8> {
    bytes.iter().flat_map(|byte| [7, 6, 5, 4, 3, 2, 1, 0].map(|shift| byte >> shift & 1))
}

/// The whole bytes of some bits.
pub(crate) fn pack(bits: &[u8]) -> impl Iterator<Item = u8> {
    // The product moves the low bit of each byte into the top byte.
    let byte = |bits: &[u8; 8]| u64::from_le_bytes(*bits).wrapping_mul(0x8040_2010_0804_0201) >> 56;
    bits.as_chunks().0.iter().map(move |bits| byte(bits) as u8)
}
