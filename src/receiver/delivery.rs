//! The end of the chain: takes finished frames out of the lanes, through the outer code, to the caller.

use super::{Feed, Output, Report};
use crate::code::{Code, Reencoder};
use crate::exchange::{Beliefs, Emit, LaneSlot};
use crate::modem::{Link, OuterCode};
use lanefec_kernels::members;
use std::sync::Arc;

/// What is known of the frame in a lane.
#[derive(Clone, Copy, Default)]
pub(super) struct FrameInFlight {
    pub report: Report,
    /// The value of one stored unit of its LLRs.
    pub unit: f32,
    /// Silence is no frame, though majority logic, or a channel that passes no DC, takes it for zeros.
    pub has_signal: bool,
}

/// A clone, for another thread, shares the tables.
#[derive(Clone)]
pub(super) struct Delivery {
    code: Code,
    /// 0, 1, 2 and so on: the rows of the code bits.
    code_rows: Arc<[u32]>,
    reencoder: Option<Reencoder>,
    outer: Option<OuterCode>,
    /// One word of the outer code.
    word: Vec<u8>,
}

impl Delivery {
    pub fn new(link: &Link) -> Self {
        let code = link.code();
        Self {
            code: code.clone(),
            code_rows: (0..code.code_bits() as u32).collect(),
            reencoder: Reencoder::new(code),
            outer: link.outer(),
            word: vec![0; link.outer().map_or(0, |_| code.info_bits())],
        }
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
        let accepted = self.check_outer(done, decoded, beliefs);
        beliefs.set_output(wanted);
        if wanted != Emit::Info && !reencodes {
            beliefs.collect(done, &self.code_rows);
        } else if wanted != Emit::Info || self.outer.is_none() {
            beliefs.collect(done, self.code.info_table());
        }
        for (slot, lane) in members(done).enumerate() {
            let FrameInFlight { report, unit, has_signal } = frames[lane];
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
                Output::Llrs(llrs) => beliefs.write_llrs(slot, unit, llrs),
            });
        }
    }

    /// The lanes that the outer code accepts. If there is one, the information of `done` is left collected.
    fn check_outer(&mut self, done: u64, decoded: u64, beliefs: &mut impl Beliefs) -> u64 {
        let Some(outer) = self.outer else { return decoded };
        beliefs.set_output(Emit::Info);
        beliefs.collect(done, self.code.info_table());
        let mut accepted = 0;
        for (slot, lane) in members(done).enumerate() {
            beliefs.write_bits(LaneSlot { lane, slot }, &mut self.word);
            accepted |= u64::from(outer.accepts(&self.word, decoded >> lane & 1 == 1)) << lane;
        }
        accepted
    }
}
