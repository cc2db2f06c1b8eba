//! Decodes a Reed-Solomon word from LLRs: with its least reliable bytes erased, as in Forney's generalised minimum
//! distance decoding, and then with its least reliable bits flipped, as in Chase's second algorithm.
//!
//! Each trial is a chance to find a wrong word. So a word's *surplus* is worked out: the bits of redundancy that are
//! left once its corrections are described. A wrong word reaches a surplus `s` with a chance of `2^-s`.

use crate::code::reed_solomon::ReedSolomon;
use crate::modem::byte_block::WORD;
use std::f32::consts::LOG2_E;

/// The groups of bits that are flipped, in every combination.
const GROUPS: usize = 7;
/// Bits that are equally reliable and at most so many bytes apart are one error event of the inner code.
const EVENT: usize = 4;
/// What the many trials add to the cost of a description by rank.
const TRIAL_BITS: f32 = 8.;

pub(super) struct SoftWord<'a> {
    code: &'a ReedSolomon,
    /// The hard decisions of the LLRs.
    received: &'a [u8],
    llrs: &'a [[f32; 8]],
    /// The size of each byte's weakest LLR, and the bytes in that order.
    weakest: [f32; WORD],
    order: [u8; WORD],
}

impl<'a> SoftWord<'a> {
    pub fn new(code: &'a ReedSolomon, received: &'a [u8], llrs: &'a [[f32; 8]]) -> Self {
        let least_size =
            |llrs: &[f32; 8]| llrs.iter().fold(f32::MAX, |least, llr| least.min(llr.abs()));
        let weakest: [f32; WORD] =
            std::array::from_fn(|byte| llrs.get(byte).map_or(0., least_size));
        let mut order = std::array::from_fn(|byte| byte as u8);
        let size = |byte: &u8| weakest[usize::from(*byte)];
        order[..received.len()].sort_unstable_by(|a, b| size(a).total_cmp(&size(b)).then(a.cmp(b)));
        Self { code, received, llrs, weakest, order }
    }

    /// Writes the first word that has the `least` surplus, and returns its surplus.
    pub fn decode(&self, least: f32, word: &mut [u8]) -> Option<f32> {
        let mut attempt = |start: &[u8], erased: usize| {
            word.copy_from_slice(start);
            self.code.decode(word, &self.order[..erased])?;
            Some(self.by_rank(start, erased, word).max(self.by_likelihood(word)))
                .filter(|&surplus| surplus >= least)
        };
        let mut erasures = (0..self.code.parity_len()).step_by(2);
        erasures.find_map(|erased| attempt(self.received, erased)).or_else(|| {
            let (groups, flipped) = (self.groups(), &mut [0; WORD][..self.received.len()]);
            flipped.copy_from_slice(self.received);
            // A Gray code changes one group from each trial to the next.
            (1..1u32 << GROUPS).find_map(|trial| {
                let group = &groups[trial.trailing_zeros() as usize];
                flipped.iter_mut().zip(group).for_each(|(byte, flips)| *byte ^= flips);
                attempt(flipped, 0)
            })
        })
    }

    /// The bits of each of the least reliable groups.
    fn groups(&self) -> [[u8; WORD]; GROUPS] {
        let (mut groups, mut count) = ([[0; WORD]; GROUPS], 0);
        // The reliability of the last group, and its last byte.
        let mut last = (f32::NAN, 0);
        for byte in self.order[..self.received.len()].iter().map(|&byte| usize::from(byte)) {
            let size = self.weakest[byte];
            count += usize::from(size != last.0 || byte.abs_diff(last.1) > EVENT);
            let Some(group) = groups.get_mut(count - 1) else { break };
            group[byte] =
                self.llrs[byte].iter().fold(0, |bits, llr| bits << 1 | u8::from(llr.abs() == size));
            last = (size, byte);
        }
        groups
    }

    /// The surplus when the corrections to `start` are described by their values, and by their places among the least
    /// reliable bytes.
    fn by_rank(&self, start: &[u8], erased: usize, word: &[u8]) -> f32 {
        let is_changed = |byte: &u8| word[usize::from(*byte)] != start[usize::from(*byte)];
        let others = &self.order[erased..word.len()];
        let among = others.iter().rposition(is_changed).map_or(0, |last| last + 1);
        let errors = others.iter().filter(|byte| is_changed(byte)).count();
        surplus(self.code.parity_len() - erased, errors, among) - TRIAL_BITS
    }

    /// The surplus when they are described by their probability under the LLRs. By Kraft's inequality any model gives a
    /// true surplus, and a better one only gives a larger.
    fn by_likelihood(&self, word: &[u8]) -> f32 {
        let nats = |byte: usize| match word[byte] ^ self.received[byte] {
            0 => nats_for(-self.weakest[byte]),
            flips => nats_to_flip(flips, &self.llrs[byte], self.weakest[byte]),
        };
        8. * self.code.parity_len() as f32 - LOG2_E * (0..word.len()).map(nats).sum::<f32>()
    }
}

/// The surplus of so many check bytes, after `errors` at any places `among` some bytes.
pub(super) fn surplus(checks: usize, errors: usize, among: usize) -> f32 {
    let places: f32 = (0..errors).map(|i| (among - i) as f32 / (i + 1) as f32).product();
    8. * (checks - errors) as f32 - libm::log2f(places)
}

/// What it costs to say that a byte is wrong, and in which bits. It is wrong as its `weakest` bit is; and since errors come
/// in bursts, a bit that is as weak is then wrong half of the time.
fn nats_to_flip(flips: u8, llrs: &[f32; 8], weakest: f32) -> f32 {
    let of_bit = |(bit, llr): (usize, &f32)| {
        let against = llr.abs() - weakest;
        nats_for(if flips << bit & 0x80 == 0 { -against } else { against })
    };
    nats_for(weakest) + llrs.iter().enumerate().map(of_bit).sum::<f32>()
}

/// The information in an event that has so many nats against it.
fn nats_for(against: f32) -> f32 {
    // Nearly all bytes are far too sure to count.
    against.max(0.)
        + if against.abs() < 12. { libm::log1pf(libm::expf(-against.abs())) } else { 0. }
}
