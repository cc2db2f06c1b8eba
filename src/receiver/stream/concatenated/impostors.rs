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

/// A block that met its checks, and what lay around it.
pub(super) struct Suspect<'a> {
    pub link: &'a ConcatenatedLink,
    pub sync: &'a [u8],
    /// As decided: the sync word, the block, and as many bits as a sync word has.
    pub bits: &'a [u8],
    pub has_good_sync: bool,
    /// Whether the soft bits stop agreeing with these bytes where the block starts, as they do when the carrier slips.
    pub fades_at_start: &'a dyn Fn(&[u8]) -> bool,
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
        let most = if self.has_good_sync { 1 } else { 0 };
        let tolerance = (self.sync.len() - 16) / 4;
        let starts_word = |(byte, _): (usize, bool)| {
            let errors = differences(self.sync, &self.bits[self.sync.len() + 8 * byte..]);
            errors.min(self.sync.len() - errors) <= tolerance
        };
        corrected_ends(outer).iter().filter(|&&end| end).count() > most
            || outer.corrections().enumerate().filter(|byte| byte.1).any(starts_word)
    }

    /// The polarity may have changed between the sync word and the block. The next sync word can rule that out.
    fn may_be_inverted(&self, outer: &mut OuterDecoder) -> bool {
        let len = self.sync.len();
        let next = differences(self.sync, &self.bits[self.link.steps()..]);
        if self.link.differential || !self.link.has_carrier || next <= len / 4 {
            return false;
        }
        let slipped_at_end = corrected_ends(outer) == [false, true];
        next >= len - len / 8 && !slipped_at_end || (self.fades_at_start)(outer.sent())
    }
}

/// Whether the first byte was corrected, and the last.
fn corrected_ends(outer: &OuterDecoder) -> [bool; 2] {
    [outer.corrections().next(), outer.corrections().next_back()].map(|end| end == Some(true))
}

fn is_periodic(bytes: &[u8]) -> bool {
    (1..=LONGEST_IDLE.min(bytes.len() / 4))
        .any(|period| bytes[period..].iter().eq(&bytes[..bytes.len() - period]))
}

/// The places at which bits differ from the start of some others.
pub(super) fn differences(bits: &[u8], others: &[u8]) -> usize {
    bits.iter().zip(others).filter(|(a, b)| a != b).count()
}
