//! The end of the chain: takes finished frames out of the lanes, through the outer code, to the caller.

use super::witness::Witness;
use super::{Feed, Output, Report};
use crate::code::{Code, Reencoder};
use crate::exchange::{Beliefs, Emit, LaneSlot, Observation};
use crate::modem::{Link, OuterCode};
use lanefec_kernels::members;

/// What is known of the frame in a lane.
#[derive(Clone, Copy, Default)]
pub(super) struct FrameInFlight {
    pub report: Report,
    /// The value of one stored unit of its LLRs.
    pub unit: f32,
    /// Silence and one-sided input are no frame, though a decoder takes them for zeros.
    pub has_signal: bool,
    /// Whether the witness has its samples.
    pub witnessed: bool,
}

pub(super) struct Delivery {
    code: Code,
    /// 0, 1, 2 and so on: the rows of the code bits.
    code_rows: Vec<u32>,
    reencoder: Option<Reencoder>,
    outer: Option<OuterCode>,
    witness: Option<Witness>,
    /// One frame's information, for those two.
    word: Vec<u8>,
}

impl Delivery {
    pub fn new(link: &Link, witness: Option<Witness>) -> Self {
        let code = link.code();
        Self {
            code: code.clone(),
            code_rows: (0..code.code_bits() as u32).collect(),
            reencoder: Reencoder::new(code),
            outer: link.outer(),
            witness,
            word: vec![0; code.info_bits()],
        }
    }

    /// Shows a frame that enters a lane to the witness, and returns whether there is one.
    pub fn witness(&mut self, lane: usize, frame: Observation) -> bool {
        self.witness.as_mut().map(|witness| witness.admit(lane, frame)).is_some()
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
        let accepted = self.check(done, decoded, frames, beliefs);
        beliefs.set_output(wanted);
        if !wanted.is_information() && !reencodes {
            beliefs.collect(done, &self.code_rows);
        } else if wanted != Emit::Info || !self.checks() {
            beliefs.collect(done, self.code.info_table());
        }
        for (slot, lane) in members(done).enumerate() {
            let FrameInFlight { report, unit, has_signal, .. } = frames[lane];
            let ok = has_signal && accepted >> lane & 1 == 1;
            let report = Report { ok, stats: beliefs.take_stats(lane), ..report };
            feed.deliver(lane, report, &mut |output| match output {
                Output::Info(bits) => beliefs.write_bits(LaneSlot { lane, slot }, bits),
                Output::Codeword(bits) => {
                    beliefs.write_bits(LaneSlot { lane, slot }, bits);
                    if let Some(reencoder) = &mut self.reencoder {
                        reencoder.encode_in_place(bits);
                    }
                }
                Output::Llrs(llrs) | Output::Extrinsic(llrs) | Output::InfoLlrs(llrs) => {
 beliefs.write_llrs(LaneSlot { lane, slot }, unit, llrs);
}
            });
        }
    }

    fn checks(&self) -> bool {
        self.outer.is_some() || self.witness.is_some()
    }

    /// The lanes that the outer code and the witness accept. If there is either, the information of `done` is
    /// left collected.
    fn check(&mut self, done: u64, decoded: u64, frames: &[FrameInFlight], beliefs: &mut impl Beliefs) -> u64 {
        if !self.checks() {
            return decoded;
        }
        beliefs.set_output(Emit::Info);
        beliefs.collect(done, self.code.info_table());
        let mut accepted = 0;
        for (slot, lane) in members(done).enumerate() {
            beliefs.write_bits(LaneSlot { lane, slot }, &mut self.word);
            let mut ok = decoded >> lane & 1 == 1;
            if let Some(witness) = self.witness.as_mut().filter(|_| ok && frames[lane].witnessed) {
                ok = witness.confirms(lane, &self.word);
            }
            accepted |= u64::from(self.outer.map_or(ok, |outer| outer.accepts(&self.word, ok))) << lane;
        }
        accepted
    }
}
