//! Decides which decoded words need more than the decoder's own test, and checks those against the input.
//!
//! Noise almost never meets the checks of a long code. It does meet those of a short one now and then, and a
//! convolutional code alone has none. A slip of the carrier can meet those of a quasi-cyclic code, and a break in
//! the signal those of a turbo code.

use super::Report;
use super::screen::Look;
use super::seams::Seams;
use super::witness::Witness;
use crate::channel::{Channel, Model};
use crate::code::Code;
use crate::decode::Rule;
use crate::detect::Coupling;
use crate::exchange::{Beliefs, FitTest, Observation, Trial};
use crate::modem::Link;

/// A binary code is short with at most so many information or parity bits. A code over GF(q) is decoded more
/// nearly by maximum likelihood, and is short with twice as many.
const SHORT: usize = 256;
/// Tiny codes, and those with very few checks, cannot tell noise from a frame at all.
const LEAST_CODE_BITS: usize = 256;
const LEAST_PARITY_BITS: usize = 16;
/// Noise takes more than an iteration for every so many bits of an LDPC code to settle on a codeword.
const BITS_PER_ITERATION: usize = 32;
/// An iterating detector's LLRs lean towards the decoder's word, which must make up for it by so many bits.
const FOR_FEEDBACK: usize = 8;

/// What is known of the frame in a lane.
#[derive(Clone, Copy, Default)]
pub(super) struct FrameInFlight {
    pub report: Report,
    /// The value of one stored unit of its LLRs.
    pub unit: f32,
    pub look: Look,
    /// Whether the witness has its samples.
    pub witnessed: bool,
    /// The iterations after which its stream gives up on it.
    pub patience: Option<u32>,
}

pub(super) struct Scrutiny {
    info_bits: usize,
    /// Words that took no more iterations need no check.
    trusted_iterations: u32,
    /// Whether words are checked against the intrinsic LLRs, where the witness has no samples.
    by_llrs: bool,
    /// Whether they are checked against the samples, where it has.
    by_samples: bool,
    /// Whether the signal must last through the frame.
    unbroken: bool,
    seams: Option<Seams>,
    /// Whether a frame that stays on one point could be taken for another, since no pilot shows the gain.
    needs_variety: bool,
    witness: Option<Witness>,
}

impl Scrutiny {
    /// Absent if the decoder's own test is enough.
    pub fn new(
        link: &Link,
        channel: &Channel,
        coupling: Coupling,
        decoder: Rule,
        lanes: usize,
        in_stream: bool,
    ) -> Option<Self> {
        let code = link.code();
        let alone = code.is_lone_trellis();
        // The Viterbi decoder makes the test on LLRs itself. Another's decisions need not be a codeword.
        let by_llrs = if alone { !decoder.is_hard() } else { is_short(code) };
        let has_no_llrs = coupling.is_combined() || channel.taps().is_some();
        let by_samples = if alone { coupling != Coupling::Once } else { by_llrs && has_no_llrs };
        let least_gap = (alone && coupling.is_combined())
            .then(|| FitTest::of(code).least_gap.div_ceil(link.constellation().bits_per_symbol()));
        let tracks =
            coupling.is_iterated() && matches!(channel.0, Model::Phase | Model::Wiener { .. });
        let seams = tracks.then(|| Seams::of(link)).flatten();
        let needs_variety =
            tracks && !link.symbol_map().has_pilots() && !link.constellation().is_psk();
        // It takes encoding each word again, so aligned frames, which no burst's end cuts short, are spared.
        let is_turbo = !alone && !code.is_ldpc();
        let unbroken =
            in_stream && is_turbo && link.crc().is_none() && !channel.fades() && !has_no_llrs;
        let witnessed = by_samples || seams.is_some() || needs_variety || unbroken;
        (by_llrs || witnessed).then(|| Self {
            info_bits: code.info_bits() + if coupling.is_iterated() { FOR_FEEDBACK } else { 0 },
            trusted_iterations: if code.is_ldpc() {
                (size(code) / BITS_PER_ITERATION) as u32
            } else {
                0
            },
            by_llrs,
            by_samples,
            unbroken,
            seams,
            needs_variety,
            witness: witnessed.then(|| Witness::new(link, channel, lanes, least_gap)),
        })
    }

    pub fn needs_llrs(&self) -> bool {
        self.by_llrs || self.unbroken
    }

    pub fn needs_samples(&self) -> bool {
        self.witness.is_some()
    }

    /// Shows a frame that enters a lane to the witness, and returns whether there is one.
    pub fn admit(&mut self, lane: usize, frame: Observation) -> bool {
        self.witness.as_mut().map(|witness| witness.admit(lane, frame)).is_some()
    }

    pub fn doubts(&self, frame: &FrameInFlight) -> bool {
        self.unbroken
            || self.doubts_fit(frame)
            || frame.witnessed && (self.seams.is_some() || self.needs_variety)
    }

    fn doubts_fit(&self, frame: &FrameInFlight) -> bool {
        let can_test = frame.witnessed && self.by_samples || self.by_llrs;
        can_test && frame.report.iterations > self.trusted_iterations
    }

    /// The information is given where it is at hand.
    pub fn confirms(
        &mut self,
        lane: usize,
        frame: &FrameInFlight,
        info: Option<&[u8]>,
        codeword: &[u8],
        beliefs: &mut impl Beliefs,
    ) -> bool {
        let doubts_fit = self.doubts_fit(frame);
        if let Some(witness) = self.witness.as_mut().filter(|_| frame.witnessed) {
            witness.load(lane, codeword);
            let jumps = self.seams.as_ref().is_some_and(|seams| witness.sees_jump(lane, seams));
            let breaks = self.unbroken && witness.sees_break();
            if jumps || breaks || self.needs_variety && witness.stays_on_one_point() {
                return false;
            }
            if self.by_samples {
                return !doubts_fit || witness.confirms(info, codeword);
            }
        }
        let unbroken = self.unbroken && !frame.witnessed;
        let trial = Trial { info_bits: doubts_fit.then_some(self.info_bits), unbroken };
        !(doubts_fit || unbroken) || beliefs.bears_out(lane, codeword, trial)
    }
}

fn parity_bits(code: &Code) -> usize {
    code.code_bits().saturating_sub(code.info_bits())
}

/// The lesser of the information and the parity bits.
fn size(code: &Code) -> usize {
    parity_bits(code).min(code.info_bits())
}

fn is_short(code: &Code) -> bool {
    let short = if code.q() > 2 { 2 * SHORT } else { SHORT };
    code.code_bits() >= LEAST_CODE_BITS
        && parity_bits(code) >= LEAST_PARITY_BITS
        && size(code) <= short
}
