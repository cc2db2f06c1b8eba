//! The end of the chain: takes finished frames out of the lanes, through the outer code, to the caller.

use super::corrector::Corrector;
use super::screen::{Look, is_constant};
use super::scrutiny::{FrameInFlight, Scrutiny};
use super::{Feed, Output, Report};
use crate::code::{Code, Reencoder};
use crate::exchange::{Beliefs, Emit, LaneSlot, Observation};
use crate::modem::{Crc, Link};
use lanefec_kernels::{Backend, convert, members};

pub(super) struct Delivery {
    backend: Backend,
    code: Code,
    /// Those that the caller gets, without any CRC or outer parity.
    info_bits: usize,
    /// 0, 1, 2 and so on: the rows of the code bits, if the store must be told them.
    code_rows: Vec<u32>,
    reencoder: Option<Reencoder>,
    crc: Option<Crc>,
    corrector: Option<Corrector>,
    scrutiny: Option<Scrutiny>,
    /// One frame's codeword, for scrutiny.
    codeword: Vec<u8>,
    /// Room for a frame's bits before they are packed, and for the checks on its information of so many bits.
    word: Vec<u8>,
    word_bits: usize,
}

impl Delivery {
    pub fn new(
        backend: Backend,
        link: &Link,
        beliefs: &impl Beliefs,
        scrutiny: Option<Scrutiny>,
    ) -> Self {
        let code = link.code();
        let rows = if beliefs.reads_positions() { code.code_bits() } else { 0 };
        Self {
            backend,
            code: code.clone(),
            info_bits: link.info_bits(),
            code_rows: (0..rows as u32).collect(),
            reencoder: Reencoder::new(code),
            crc: link.crc(),
            corrector: Corrector::new(link, beliefs.width()),
            codeword: vec![0; if scrutiny.is_some() { code.code_bits() } else { 0 }],
            word: vec![0; code.info_bits().max(code.code_bits())],
            word_bits: code.info_bits(),
            scrutiny,
        }
    }

    /// Shows a frame that enters a lane to the witness, and returns whether there is one.
    pub fn witness(&mut self, lane: usize, frame: Observation) -> bool {
        self.scrutiny.as_mut().is_some_and(|scrutiny| scrutiny.admit(lane, frame))
    }

    /// Whether an outer code may end a frame that the decoder is not satisfied with.
    pub fn corrects(&self) -> bool {
        self.corrector.is_some()
    }

    /// Those of the `candidates` that an outer code corrects, and that so need no more iterations. It must be asked
    /// about each frame before that is delivered.
    pub fn correct(&mut self, candidates: u64, decoded: u64, beliefs: &mut impl Beliefs) -> u64 {
        let Some(corrector) = &mut self.corrector else { return 0 };
        beliefs.set_output(Emit::Info);
        beliefs.collect(candidates, self.code.info_table());
        let mut corrected = 0;
        for (slot, lane) in members(candidates).enumerate() {
            beliefs.write_bits(LaneSlot { lane, slot }, &mut self.word[..self.word_bits]);
            let is_codeword = decoded >> lane & 1 == 1;
            corrected |=
                u64::from(corrector.correct(lane, &self.word[..self.word_bits], is_codeword))
                    << lane;
        }
        corrected
    }

    /// Hands over the frames in the lanes of `done`. The decoder is satisfied with those of `decoded`.
    pub fn deliver(
        &mut self,
        done: u64,
        decoded: u64,
        frames: &[FrameInFlight],
        beliefs: &mut impl Beliefs,
        feed: &mut dyn Feed,
    ) {
        let wanted = feed.wanted();
        let reencodes = wanted == Emit::Codeword && self.reencoder.is_some();
        let decoded = self.screen(decoded, frames, beliefs);
        let decoded = self.scrutinise(decoded, frames, beliefs);
        let accepted = self.check_crc(done, decoded, beliefs);
        beliefs.set_output(wanted);
        if !wanted.is_information() && !reencodes {
            beliefs.collect(done, &self.code_rows);
        } else if wanted != Emit::Info || self.crc.is_none() && self.corrector.is_none() {
            beliefs.collect(done, self.code.info_table());
        }
        for (slot, lane) in members(done).enumerate() {
            let FrameInFlight { report, unit, .. } = frames[lane];
            let corrected = self.corrector.as_ref().map(|corrector| corrector.count(lane));
            let ok = corrected.map_or(accepted >> lane & 1 == 1, |count| count.is_some());
            let (corrected, stats) = (corrected.flatten(), beliefs.take_stats(lane));
            let report = Report { ok, corrected, stats, ..report };
            let lane_slot = LaneSlot { lane, slot };
            feed.deliver(lane, report, &mut |output| self.write(lane_slot, unit, beliefs, output));
        }
    }

    /// Writes a frame that is collected, given the value of one stored unit of its LLRs.
    fn write(&mut self, frame: LaneSlot, unit: f32, beliefs: &impl Beliefs, output: Output) {
        let write_info = |bits: &mut [u8]| match &self.corrector {
            Some(corrector) => corrector.write(frame.lane, bits),
            None => beliefs.write_bits(frame, bits),
        };
        let mut write_codeword = |bits: &mut [u8]| {
            beliefs.write_bits(frame, bits);
            if let Some(reencoder) = &mut self.reencoder {
                reencoder.encode_in_place(bits);
            }
        };
        match output {
            Output::Info(bits) => write_info(bits),
            Output::Codeword(bits) => write_codeword(bits),
            Output::PackedInfo(bytes) => {
                let bits = &mut self.word[..self.info_bits];
                write_info(bits);
                convert::pack(self.backend, bits, bytes);
            }
            Output::PackedCodeword(bytes) => {
                let bits = &mut self.word[..self.code.code_bits()];
                write_codeword(bits);
                convert::pack(self.backend, bits, bytes);
            }
            Output::Llrs(llrs) | Output::Extrinsic(llrs) | Output::InfoLlrs(llrs) => {
                beliefs.write_llrs(frame, unit, llrs);
            }
        }
    }

    /// Those of the `decoded` lanes that hold a frame. A decoder takes silence and one-sided input for a constant word.
    fn screen(
        &mut self,
        decoded: u64,
        frames: &[FrameInFlight],
        beliefs: &mut impl Beliefs,
    ) -> u64 {
        let with = |look: Look| {
            members(decoded).fold(0, |set, lane| set | u64::from(frames[lane].look == look) << lane)
        };
        let mut passed = with(Look::Ordinary);
        let one_sided = with(Look::NearlyOneSided);
        if one_sided == 0 {
            return passed;
        }
        beliefs.set_output(Emit::Info);
        beliefs.collect(decoded, self.code.info_table());
        for (slot, lane) in
            members(decoded).enumerate().filter(|(_, lane)| one_sided >> lane & 1 == 1)
        {
            beliefs.write_bits(LaneSlot { lane, slot }, &mut self.word[..self.word_bits]);
            passed |= u64::from(!is_constant(&self.word[..self.word_bits])) << lane;
        }
        passed
    }

    /// Those of the `decoded` lanes whose words are beyond doubt, or that the input bears out.
    fn scrutinise(
        &mut self,
        decoded: u64,
        frames: &[FrameInFlight],
        beliefs: &mut impl Beliefs,
    ) -> u64 {
        let Some(scrutiny) = &mut self.scrutiny else { return decoded };
        let doubts = |&lane: &usize| scrutiny.doubts(&frames[lane]);
        let doubted = members(decoded).filter(doubts).fold(0, |set, lane| set | 1 << lane);
        if doubted == 0 {
            return decoded;
        }
        let reencodes = self.reencoder.is_some();
        beliefs.set_output(if reencodes { Emit::Info } else { Emit::Codeword });
        beliefs.collect(doubted, if reencodes { self.code.info_table() } else { &self.code_rows });
        let mut refuted = 0;
        for (slot, lane) in members(doubted).enumerate() {
            let codeword = &mut self.codeword[..];
            beliefs.write_bits(LaneSlot { lane, slot }, codeword);
            let mut info = None;
            if let Some(reencoder) = &mut self.reencoder {
                beliefs.write_bits(LaneSlot { lane, slot }, &mut self.word[..self.word_bits]);
                info = Some(&self.word[..self.word_bits]);
                reencoder.encode_in_place(codeword);
            }
            refuted |=
                u64::from(!scrutiny.confirms(lane, &frames[lane], info, codeword, beliefs)) << lane;
        }
        decoded & !refuted
    }

    /// Those of the `decoded` lanes that the CRC accepts. If there is one, the information of `done` is left collected.
    fn check_crc(&mut self, done: u64, decoded: u64, beliefs: &mut impl Beliefs) -> u64 {
        let Some(crc) = self.crc else { return decoded };
        beliefs.set_output(Emit::Info);
        beliefs.collect(done, self.code.info_table());
        let mut accepted = 0;
        for (slot, lane) in members(done).enumerate() {
            beliefs.write_bits(LaneSlot { lane, slot }, &mut self.word[..self.word_bits]);
            accepted |=
                u64::from(decoded >> lane & 1 == 1 && crc.holds_for(&self.word[..self.word_bits]))
                    << lane;
        }
        accepted
    }
}
