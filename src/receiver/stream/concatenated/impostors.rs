//! Blocks that are Reed-Solomon codewords, and yet are not frames.
//!
//! At full length the code is cyclic, and holds every constant word and the short randomiser's sequence. So idle
//! bits decode, as does a block that is inverted or taken some whole bytes early or late. Only the sync word tells,
//! or a CRC.

use super::outer::OuterDecoder;
use crate::modem::ConcatenatedLink;
use crate::modem::byte_block::WORD;

/// The longest period of an idle pattern that is looked for, in bytes.
const LONGEST_IDLE: usize = 17;
/// The bits on either side of a block's start in which a slip of the carrier would show, and the errors that it leaves.
const EDGE: usize = 16;
const SLIP_ERRORS: usize = 3;

/// A block that met its checks, and what lay around it.
pub(super) struct Suspect<'a> {
    pub link: &'a ConcatenatedLink,
    pub sync: &'a [u8],
    /// As decided: the sync word, the block, and as many bits as a sync word has.
    pub bits: &'a [u8],
    pub has_good_sync: bool,
}

impl Suspect<'_> {
    pub fn is_impostor(&self, outer: &mut OuterDecoder) -> bool {
        let block = &self.link.block;
        if block.code.is_none() {
            return false;
        }
        // Without a randomiser, constant frames are sent as they are.
        let is_idle = is_periodic(outer.sent()) && (block.is_randomised() || !self.has_good_sync);
        let is_cyclic = block.word_len() == WORD && !block.has_crc;
        is_idle || is_cyclic && (self.is_shifted(outer) || self.may_be_inverted(outer))
    }

    /// The bytes that a shift brings in are corrected. They lie at the ends, and may hold another sync word.
    fn is_shifted(&self, outer: &OuterDecoder) -> bool {
        let ends = [outer.corrections().next(), outer.corrections().next_back()];
        let most = if self.has_good_sync { 1 } else { 0 };
        let tolerance = (self.sync.len() - 16) / 4;
        let starts_word = |(byte, _): (usize, bool)| {
            let errors = differences(self.sync, &self.bits[self.sync.len() + 8 * byte..]);
            errors.min(self.sync.len() - errors) <= tolerance
        };
        ends.iter().filter(|&&end| end == Some(true)).count() > most
            || outer.corrections().enumerate().filter(|byte| byte.1).any(starts_word)
    }

    /// The polarity may have changed between the sync word and the block. The next sync word can rule that out.
    fn may_be_inverted(&self, outer: &OuterDecoder) -> bool {
        let len = self.sync.len();
        let next = differences(self.sync, &self.bits[self.link.steps()..]);
        if self.link.differential || next <= len / 4 {
            return false;
        }
        let flips = outer.received.iter().zip(&outer.block).take(EDGE / 8);
        let errors = differences(&self.sync[len - EDGE..], &self.bits[len - EDGE..])
            + flips.map(|(received, best)| (received ^ best).count_ones() as usize).sum::<usize>();
        let slipped_at_end = errors == 0 && outer.corrections().next_back() == Some(true);
        errors >= SLIP_ERRORS || next >= len - len / 8 && !slipped_at_end
    }
}

fn is_periodic(bytes: &[u8]) -> bool {
    (1..=LONGEST_IDLE.min(bytes.len() / 4))
        .any(|period| bytes[period..].iter().eq(&bytes[..bytes.len() - period]))
}

/// The places at which bits differ from the start of some others.
pub(super) fn differences(bits: &[u8], others: &[u8]) -> usize {
    bits.iter().zip(others).filter(|(a, b)| a != b).count()
}
