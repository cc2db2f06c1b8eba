//! Decodes a block's Reed-Solomon words: from hard decisions, and then with the least reliable bytes erased, as in
//! Forney's generalised minimum distance decoding.
//!
//! Erasures use up the redundancy that tells a right word from a wrong one. So each word's *surplus* is worked out:
//! the bits of redundancy that are left once its corrections are described. A wrong word reaches a surplus `s` with
//! a chance of `2^-s`.

use crate::code::reed_solomon::ReedSolomon;
use crate::modem::byte_block::{ByteBlock, WORD, pack};
use std::f32::consts::LOG2_E;

/// The least surplus of a word that took soft decisions, and what the many trials add to the cost of a description by rank.
const LEAST_SURPLUS: f32 = 31.;
const TRIAL_BITS: f32 = 5.;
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
    let (weakest, order) = (&mut [0.; WORD][..len], &mut [0; WORD][..len]);
    let least_size =
        |llrs: &[f32; 8]| llrs.iter().fold(f32::MAX, |least, llr| least.min(llr.abs()));
    weakest.iter_mut().zip(llrs).for_each(|(out, llrs)| *out = least_size(llrs));
    order.iter_mut().zip(0..).for_each(|(entry, index)| *entry = index);
    let weakest_at = |index: &u8| weakest[usize::from(*index)];
    order.sort_unstable_by(|a, b| weakest_at(a).total_cmp(&weakest_at(b)).then(a.cmp(b)));
    // What it costs to say that every byte is right.
    let baseline: f32 = weakest.iter().map(|&llr| nats_for(-llr)).sum();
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
        let changed = (0..len).filter(|&i| trial[i] != word[i]);
        let nats = baseline
            + changed.map(|i| nats_to_flip(trial[i] ^ word[i], &llrs[i], weakest[i])).sum::<f32>();
        let by_likelihood = 8. * code.parity_len() as f32 - LOG2_E * nats;
        let surplus = by_likelihood.max(by_rank(code, erased, errors, rank) - TRIAL_BITS);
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

/// What it costs to say that a byte is wrong, and in which bits. It is wrong as its `weakest` bit is; and since errors come
/// in bursts, a bit that is as weak is then wrong half of the time.
///
/// By Kraft's inequality, any such model gives a true surplus. A better one only gives a larger.
fn nats_to_flip(flips: u8, llrs: &[f32; 8], weakest: f32) -> f32 {
    let of_bit = |(bit, llr): (usize, &f32)| {
        let against = llr.abs() - weakest;
        nats_for(if flips << bit & 0x80 == 0 { -against } else { against })
    };
    weakest + llrs.iter().enumerate().map(of_bit).sum::<f32>()
}

/// The information in an event that has so many nats against it.
fn nats_for(against: f32) -> f32 {
    against.max(0.) + libm::log1pf(libm::expf(-against.abs()))
}
