//! Blocks that are Reed-Solomon codewords, and yet are not frames.
//!
//! At full length the code is cyclic, and holds every constant word and the short randomiser's sequence. So idle
//! bits decode, as does a block that is inverted or taken some whole bytes early or late. Only the sync word tells,
//! or a CRC. And at any length, a shorter block with zeros behind it is a codeword too.

use super::outer::OuterDecoder;
use crate::modem::ConcatenatedLink;
use crate::modem::byte_block::{WORD, pack};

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
        is_idle
            || !block.has_crc && is_padded(outer)
            || is_cyclic && (self.is_shifted(outer) || self.may_be_inverted(outer))
    }

    /// The bytes that a shift brings in are corrected. They lie at the ends, and may hold another sync word. In a block
    /// that was taken early, they become the bytes that follow it.
    fn is_shifted(&self, outer: &mut OuterDecoder) -> bool {
        let most = if self.has_good_sync { 1 } else { 0 };
        let tolerance = (self.sync.len() - 16) / 4;
        let starts_word = |(byte, _): (usize, bool)| {
            let errors = differences(self.sync, &self.bits[self.sync.len() + 8 * byte..]);
            errors.min(self.sync.len() - errors) <= tolerance
        };
        let following = pack(&self.bits[self.link.steps()..]).next();
        corrected_ends(outer)[0] && Some(outer.sent()[0]) == following
            || corrected_ends(outer).iter().filter(|&&end| end).count() > most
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
        // A slip beside the block's start inverts the last bits before it, or the first ones after it.
        let flips = outer.received[0] ^ outer.block[0];
        let is_prefix = flips.leading_ones() == flips.count_ones() || self.link.inner.is_some();
        let is_beside = self.bits[len - 1] != self.sync[len - 1] || flips >= 0x80 && is_prefix;
        next >= len - len / 8 && !slipped_at_end || is_beside || (self.fades_at_start)(outer.sent())
    }
}

/// Whether the block is that of a shorter frame: its last check bytes are zeros that were not sent, or too many for chance.
fn is_padded(outer: &OuterDecoder) -> bool {
    let zeros = outer.block.iter().rev().take_while(|&&byte| byte == 0).count();
    let least = if corrected_ends(outer)[1] { 1 } else { 4 };
    (least..outer.block.len()).contains(&zeros)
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
