//! Decodes a block's Reed-Solomon words: from hard decisions, and those that fail from [soft ones](SoftWord).

use super::soft_word::{SoftWord, surplus};
use crate::modem::byte_block::{ByteBlock, WORD, pack};

/// The least surplus of a word that took soft decisions.
const LEAST_SURPLUS: f32 = 31.;
const CRC_BITS: f32 = 16.;

pub(super) struct OuterDecoder {
    format: ByteBlock,
    /// With the randomiser off: the first hard decisions, and the best bytes so far.
    pub received: Vec<u8>,
    pub block: Vec<u8>,
    /// For each word, its surplus if it is decoded.
    surplus: Vec<Option<f32>>,
    /// The hard decisions of the latest LLRs.
    latest: Vec<u8>,
}

impl OuterDecoder {
    pub fn new(format: &ByteBlock) -> Self {
        let bytes = || vec![0; format.len()];
        let surplus = vec![None; format.depth];
        Self { format: format.clone(), received: bytes(), block: bytes(), surplus, latest: bytes() }
    }

    /// Starts on a block, one bit a byte.
    pub fn decode(&mut self, bits: &[u8]) {
        self.received.iter_mut().zip(pack(bits)).for_each(|(byte, packed)| *byte = packed);
        self.format.randomise(&mut self.received);
        self.block.copy_from_slice(&self.received);
        let Some(code) = &self.format.code else { return self.surplus.fill(Some(0.)) };
        let word = &mut [0; WORD][..self.format.word_len()];
        for (index, found) in self.surplus.iter_mut().enumerate() {
            self.format.gather(&self.block, index, word);
            *found =
                code.decode(word, &[]).map(|errors| surplus(code.parity_len(), errors, word.len()));
            self.format.scatter(word, index, &mut self.block);
        }
    }

    /// Tries the words that are left again, given an LLR for each bit of the block. Returns whether any was decoded.
    pub fn retry(&mut self, llrs: &[f32]) -> bool {
        let Some(code) = &self.format.code else { return false };
        let (bytes, len) = (llrs.as_chunks::<8>().0, self.format.word_len());
        let decide =
            |llrs: &[f32; 8]| llrs.iter().fold(0, |byte, &llr| byte << 1 | u8::from(llr < 0.));
        self.latest.iter_mut().zip(bytes).for_each(|(byte, llrs)| *byte = decide(llrs));
        self.format.randomise(&mut self.latest);
        let least = LEAST_SURPLUS - if self.format.has_crc { CRC_BITS } else { 0. };
        let (word, soft) = (&mut [0; WORD][..len], &mut [[0.; 8]; WORD][..len]);
        let (decoded, mut gained) = (&mut [0; WORD][..len], false);
        for (index, surplus) in self.surplus.iter_mut().enumerate().filter(|word| word.1.is_none())
        {
            self.format.gather(&self.latest, index, word);
            self.format.gather(bytes, index, soft);
            *surplus = SoftWord::new(code, word, soft).decode(least, decoded);
            self.format.scatter(
                if surplus.is_some() { decoded } else { word },
                index,
                &mut self.block,
            );
            gained |= surplus.is_some();
        }
        gained
    }

    pub fn is_decoded(&self) -> bool {
        self.surplus.iter().all(Option::is_some)
    }

    /// The surplus of all the words and of the CRC, if the block meets every check.
    pub fn surplus(&self) -> Option<f32> {
        let words: f32 = self.surplus.iter().copied().sum::<Option<f32>>()?;
        self.format
            .meets_crc(&self.block)
            .then_some(words + if self.format.has_crc { CRC_BITS } else { 0. })
    }

    /// Gives the bits of the decoded words an LLR of this size, and the others none.
    pub fn pin(&mut self, size: f32, llrs: &mut [f32]) {
        self.sent();
        let is_decoded = self.surplus.iter().map(Option::is_some).cycle();
        for ((llrs, byte), is_decoded) in
            llrs.as_chunks_mut::<8>().0.iter_mut().zip(&self.latest).zip(is_decoded)
        {
            let llr = |bit: usize| if byte << bit & 0x80 == 0 { size } else { -size };
            *llrs = if is_decoded { std::array::from_fn(llr) } else { [0.; 8] };
        }
    }

    /// The best bytes as they were sent.
    pub fn sent(&mut self) -> &[u8] {
        self.latest.copy_from_slice(&self.block);
        self.format.randomise(&mut self.latest);
        &self.latest
    }

    /// Whether each byte was corrected.
    pub fn corrections(&self) -> impl DoubleEndedIterator<Item = bool> {
        self.received.iter().zip(&self.block).map(|(received, best)| received != best)
    }
}
