//! Decodes a block's Reed-Solomon words: from hard decisions, and then with the least reliable bytes erased, as in
//! Forney's generalised minimum distance decoding.
//!
//! Erasures use up the redundancy that tells a right word from a wrong one. So each word's *surplus* is worked out:
//! the bits of redundancy that are left once its corrections are described. A wrong word reaches a surplus `s` with
//! a chance of `2^-s`.

use crate::code::reed_solomon::ReedSolomon;
use crate::modem::byte_block::{ByteBlock, WORD, pack};
use std::f32::consts::LOG2_E;

/// The least surplus of a word that took soft decisions. Five bits of it pay for the many trials.
const LEAST_SURPLUS: f32 = 36.;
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
        for (index, surplus) in self.surplus.iter_mut().enumerate() {
            self.format.gather(&self.block, index, word);
            *surplus = code.decode(word, &[]).map(|errors| by_rank(code, 0, errors, word.len()));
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
        let mut gained = false;
        for (index, surplus) in self.surplus.iter_mut().enumerate().filter(|word| word.1.is_none())
        {
            self.format.gather(&self.latest, index, word);
            self.format.gather(bytes, index, soft);
            *surplus = with_erasures(code, word, soft, least);
            self.format.scatter(word, index, &mut self.block);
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
        let sent = self.sent_in_place();
        let is_decoded = self.surplus.iter().map(Option::is_some).cycle();
        for ((llrs, byte), is_decoded) in
            llrs.as_chunks_mut::<8>().0.iter_mut().zip(&self.latest[..sent]).zip(is_decoded)
        {
            let llr = |bit: usize| if byte << bit & 0x80 == 0 { size } else { -size };
            *llrs = if is_decoded { std::array::from_fn(llr) } else { [0.; 8] };
        }
    }

    /// The best bytes as they were sent.
    pub fn sent(&mut self) -> &[u8] {
        let len = self.sent_in_place();
        &self.latest[..len]
    }

    fn sent_in_place(&mut self) -> usize {
        self.latest.copy_from_slice(&self.block);
        self.format.randomise(&mut self.latest);
        self.latest.len()
    }

    /// Whether each byte was corrected.
    pub fn corrections(&self) -> impl DoubleEndedIterator<Item = bool> {
        self.received.iter().zip(&self.block).map(|(received, best)| received != best)
    }
}

/// Erases ever more bytes, until a word has the `least` surplus. Returns its surplus.
fn with_erasures(
    code: &ReedSolomon,
    word: &mut [u8],
    llrs: &[[f32; 8]],
    least: f32,
) -> Option<f32> {
    let len = word.len();
    let doubt = |llrs: &[f32; 8]| llrs.iter().map(|llr| libm::expf(-llr.abs())).sum::<f32>();
    let (doubts, order) = (&mut [0.; WORD][..len], &mut [0; WORD][..len]);
    doubts.iter_mut().zip(llrs).for_each(|(out, llrs)| *out = doubt(llrs));
    order.iter_mut().zip(0..).for_each(|(entry, index)| *entry = index);
    let doubt_at = |index: &u8| doubts[usize::from(*index)];
    order.sort_unstable_by(|a, b| doubt_at(b).total_cmp(&doubt_at(a)).then(a.cmp(b)));
    let trial = &mut [0; WORD][..len];
    for erased in (0..code.parity_len()).step_by(2) {
        trial.copy_from_slice(word);
        if code.decode(trial, &order[..erased]).is_none() {
            continue;
        }
        let is_changed = |index: &&u8| trial[usize::from(**index)] != word[usize::from(**index)];
        let errors = order[erased..].iter().filter(is_changed).count();
        let rank =
            order[erased..].iter().rposition(|index| is_changed(&index)).map_or(0, |last| last + 1);
        let surplus =
            by_rank(code, erased, errors, rank).max(by_likelihood(code, word, trial, llrs, doubts));
        if surplus >= least {
            word.copy_from_slice(trial);
            return Some(surplus);
        }
    }
    None
}

/// The surplus when corrections are described by their values, and by their places among so many bytes.
fn by_rank(code: &ReedSolomon, erased: usize, errors: usize, among: usize) -> f32 {
    let places: f32 = (0..errors).map(|i| (among - i) as f32 / (i + 1) as f32).product();
    8. * (code.parity_len() - erased - errors) as f32 - libm::log2f(places)
}

/// The surplus when they are described by their probability under the LLRs. By Kraft's inequality that holds even if
/// the LLRs are wrong.
fn by_likelihood(
    code: &ReedSolomon,
    word: &[u8],
    trial: &[u8],
    llrs: &[[f32; 8]],
    doubts: &[f32],
) -> f32 {
    let flipped = |((before, after), llrs): ((&u8, &u8), &[f32; 8])| {
        let bits = (0..8).filter(|bit| (before ^ after) << bit & 0x80 != 0);
        bits.map(|bit| llrs[bit].abs()).sum::<f32>()
    };
    // The sum of the doubts bounds what it costs to say that no bit is flipped.
    let nats =
        word.iter().zip(trial).zip(llrs).map(flipped).sum::<f32>() + doubts.iter().sum::<f32>();
    8. * code.parity_len() as f32 - LOG2_E * nats
}
