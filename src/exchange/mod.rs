//! The messages between a detector and a decoder, and the stores that hold them.
//!
//! They meet in a store of [`Beliefs`]: for each code bit the *intrinsic* LLR, which is the
//! detector's message, and the *posterior*, which adds the decoder's. The store's type is the
//! alphabet that they must share: [`LaneBeliefs`] or [`QcLlrs`] for the kernels,
//! [`ExactBeliefs`] for the references. Sets of lanes are `u64`, with bit `i` for lane `i`.
//!
//! For a decoder over GF(q) the store also holds [`Symbols`]. A detector may work on those, or on the
//! bits as it would for any code; the store then translates.

mod constituent;
mod distance;
mod exact;
mod fit;
mod lanes;
mod llr_input;
mod ncdg_normalisation;
mod plane;
mod predictor;
mod protograph;
mod qc_llrs;
mod qc_posteriors;
mod rate_matched;
mod scale;

pub(crate) use constituent::{ConstituentTrellis, Memory, Reach};
pub(crate) use distance::{DistanceQuantiser, UNKNOWN_START_COST};
pub(crate) use exact::{ExactBeliefs, Normalised};
pub(crate) use fit::{FitTest, Trial, WordFit, margin_share};
pub(crate) use lanes::LaneBeliefs;
pub(crate) use llr_input::{ByteBeliefs, LlrInput};
pub(crate) use ncdg_normalisation::NcdgNormalisation;
pub(crate) use plane::{Plane, Staging};
pub(crate) use predictor::Predictor;
pub(crate) use qc_llrs::QcLlrs;
pub(crate) use qc_posteriors::{QcLayout, QcPosteriors};
pub(crate) use rate_matched::{MotherStore, RateMatched};
pub(crate) use scale::{OperatingPoint, has_hard_selection, ranked_magnitude, typical_magnitude};

use crate::channel::Channel;
use crate::code::Code;
use crate::modem::Link;
use lanefec_kernels::MAX_LLR;
use num_complex::{Complex32, Complex64};
use std::f64::consts::TAU;
use std::ops::Range;

/// The channel during one frame, as told or as estimated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Conditions {
    /// The rms amplitude of the signal in the samples; positive.
    pub gain: f64,
    /// The noise variance of each real component, once the gain is divided out; positive.
    pub noise: f64,
    /// The variance of the phase's increment from one symbol to the next, in square radians.
    pub phase_variance: f64,
    /// The frequency offset, in cycles a symbol.
    pub frequency: f64,
    /// The Doppler rate in cycles a symbol, if the channel fades.
    pub doppler: Option<f64>,
    /// The share of the samples that are known to hold no signal.
    pub erased: f64,
    /// Whether impulses were blanked. Lesser ones then remain, so no sample can be trusted fully.
    pub impulsive: bool,
    /// Whether the noise may be far from Gaussian, so that unknown data would point to a wrong phase.
    pub interfered: bool,
    /// The nats by which earlier frames of a stream speak for this frequency against others.
    pub confidence: f64,
    pub rivals: Rivals,
    pub end_phase: Option<EndPhase>,
}

/// Other frequencies that fit a frame nearly as well, less the one that is taken; the likelier first.
pub(crate) type Rivals = [Option<f32>; 2];

/// What the next frame's header says of the last symbol's phase.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct EndPhase {
    /// The parameter of a Tikhonov density, once the frequency is taken out.
    pub harmonic: Complex64,
    /// The first pass that may use it. A frame that ends sooner need not have waited for it.
    pub from_pass: u32,
}

/// How the carrier's phase moves from one symbol to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Carrier {
    /// The step's mean, in cycles.
    pub frequency: f64,
    /// Its variance, in square radians.
    pub phase_variance: f64,
}

impl Conditions {
    pub const CLEAN: Self = Self {
        gain: 1.,
        noise: 1e-6,
        phase_variance: 0.,
        frequency: 0.,
        doppler: None,
        erased: 0.,
        impulsive: false,
        interfered: false,
        confidence: 0.,
        rivals: [None; 2],
        end_phase: None,
    };

    pub fn carrier(&self) -> Carrier {
        Carrier { frequency: self.frequency, phase_variance: self.phase_variance }
    }

    /// What the model spells out, with zero for what it leaves open.
    pub fn of(channel: &Channel) -> Self {
        Self {
            phase_variance: channel.phase_variance().unwrap_or(0.),
            frequency: channel.frequency().unwrap_or(0.),
            doppler: channel.fades().then(|| channel.doppler().unwrap_or(0.)),
            ..Self::CLEAN
        }
    }

    /// The largest LLR that a detector may give, in LSB. Among impulses it is one that a single check can overrule.
    pub fn llr_limit(&self) -> i8 {
        if self.impulsive { MAX_LLR / 2 } else { MAX_LLR }
    }

    /// The autocorrelation of the channel's gain, once the frequency offset is taken out.
    pub fn correlation(&self, lag: usize) -> f64 {
        match self.doppler {
            Some(doppler) => libm::j0(TAU * doppler * lag as f64),
            None => libm::exp(-self.phase_variance * lag as f64 / 2.),
        }
    }
}

/// A frame as a detector gets it.
#[derive(Clone, Copy)]
pub(crate) struct Observation<'a> {
    /// With every pilot at point 0.
    pub samples: &'a [Complex32],
    /// The fading's gain at each sample, if a simulation tells it; otherwise empty.
    pub state: &'a [Complex32],
    pub conditions: &'a Conditions,
}

/// Where a frame is.
#[derive(Clone, Copy, Default)]
pub(crate) struct LaneSlot {
    pub lane: usize,
    /// The frame's index among those that enter or leave together, in the order of their lanes.
    pub slot: usize,
}

/// One frame of LLRs from outside.
#[derive(Clone, Copy)]
pub(crate) enum Llrs<'a> {
    Floats(&'a [f32]),
    Bytes(&'a [i8]),
    /// Already in the LSB of the kernels.
    Quantised(&'a [i8]),
}

impl Llrs<'_> {
    /// One of them, with zero for NaN.
    pub fn at(self, row: usize) -> f32 {
        match self {
            Self::Floats(llrs) if llrs[row].is_nan() => 0.,
            Self::Floats(llrs) => llrs[row],
            Self::Bytes(llrs) | Self::Quantised(llrs) => llrs[row].into(),
        }
    }
}

/// What a store needs to know of the decoder.
#[derive(Clone, Copy)]
pub(crate) struct LlrSettings {
    /// Whether it loses frames if the scale is a tenth off.
    pub minds_scale: bool,
    /// Its most iterations, counted as layered ones.
    pub iterations: u32,
    /// Whether its codewords are checked against the intrinsic LLRs.
    pub kept: bool,
}

impl Default for LlrSettings {
    fn default() -> Self {
        Self { minds_scale: false, iterations: u32::MAX, kept: false }
    }
}

/// Addresses that will be needed once the frames in flight are decoded.
#[derive(Clone, Default)]
pub(crate) struct Prefetch {
    /// Of the frame that entered last.
    pub output: Range<usize>,
    /// Of the frames that come next.
    pub input: Range<usize>,
}

impl Prefetch {
    /// More input would drive the decoder's own state out of the cache.
    const MOST: usize = 1 << 20;

    pub fn new(output: Range<usize>, input: Range<usize>) -> Self {
        Self { output, input: input.start..input.end.min(input.start + Self::MOST) }
    }
}

/// What a receiver gives of each frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Emit {
    /// The information bits.
    #[default]
    Info,
    /// The code bits.
    Codeword,
    /// The posterior LLR of each code bit.
    Llr,
    /// The extrinsic LLR of each code bit: what the code and the other bits' LLRs say of it.
    Extrinsic,
    /// The posterior LLR of each information bit.
    InfoLlr,
}

crate::spec::named!(
    Emit,
    "output",
    Info = "info",
    Codeword = "codeword",
    Llr = "llr",
    Extrinsic = "extrinsic",
    InfoLlr = "info-llr"
);

impl Emit {
    /// The values that it gives for each frame of a link.
    pub fn frame_len(self, link: &Link) -> usize {
        if self.is_information() { link.info_bits() } else { link.code().code_bits() }
    }

    /// Whether those are LLRs, and not bits.
    pub fn is_soft(self) -> bool {
        matches!(self, Self::Llr | Self::Extrinsic | Self::InfoLlr)
    }

    pub(crate) fn is_information(self) -> bool {
        matches!(self, Self::Info | Self::InfoLlr)
    }
}

/// Beliefs about a code's symbols: for each value its *cost*, minus the logarithm of its probability.
pub(crate) struct Symbols<Costs> {
    bits: usize,
    /// The detector's message.
    pub intrinsic: Costs,
    /// The decoder's.
    pub feedback: Costs,
    /// Whether the detector writes `intrinsic` itself, and does not give the bits' LLRs.
    from_trellis: bool,
}

impl<Costs> Symbols<Costs> {
    fn new(code: &Code, allocate: impl Fn(usize) -> Costs) -> Self {
        let [intrinsic, feedback] = [code.n() * code.q(); 2].map(allocate);
        Self { bits: code.field().bits(), intrinsic, feedback, from_trellis: false }
    }
}

/// The LLRs of the frames in flight.
pub(crate) trait Beliefs: Send {
    /// How many frames are in flight at most.
    fn width(&self) -> usize;
    /// Says what decodes it.
    fn configure(&mut self, _settings: LlrSettings) {}
    /// Prepares a frame that needs no detector, in which 1 is `unit` nats if that is known. Returns the
    /// input's value of one stored unit.
    fn stage(&mut self, lane_slot: LaneSlot, llrs: Llrs, unit: Option<f32>) -> f32;
    /// Starts the lanes of `fresh` from the frames that were staged.
    fn commit(&mut self, fresh: u64);
    /// Takes the posteriors at `positions` out of `lanes`, into one slot for each lane.
    fn collect(&mut self, lanes: u64, positions: &[u32]);
    /// Whether [`Self::collect`] reads its positions, and does not know them from the output that is wanted.
    fn reads_positions(&self) -> bool {
        true
    }
    /// The hard decisions of a collected frame.
    fn write_bits(&self, lane_slot: LaneSlot, bits: &mut [u8]);
    /// The LLRs of a collected frame, given the value of one stored unit.
    fn write_llrs(&self, lane_slot: LaneSlot, unit: f32, llrs: &mut [f32]);
    /// Whether a codeword stands a trial against the intrinsic LLRs of a lane. The store must have been
    /// told to [keep them](LlrSettings::kept).
    fn bears_out(&mut self, lane: usize, codeword: &[u8], trial: Trial) -> bool;
    /// Says what will be written.
    fn set_output(&mut self, _wanted: Emit) {}
    /// Where to note the memory that is needed next, if the decoder can fetch it while it works.
    fn prefetch(&mut self) -> Option<&mut Prefetch> {
        None
    }
    /// What else is known of the frame that ends in a lane.
    fn take_stats(&mut self, lane: usize) -> FrameStats;
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct FrameStats {
    /// The operations that the references counted.
    pub operations: u64,
    /// How a convolutional code's decisions fit the LLRs.
    pub fit: WordFit,
}

/// A detector: it knows the channel, the constellation and the pilots, and nothing of the code.
pub(crate) trait Detect<B>: Send {
    /// Takes in a frame. Returns the value in nats of one stored unit of its LLRs.
    fn admit(&mut self, lane_slot: LaneSlot, frame: Observation, beliefs: &mut B) -> f32;
    /// Starts the lanes of `fresh`, which were just admitted, and updates the others if it iterates.
    fn detect(&mut self, fresh: u64, beliefs: &mut B);
    /// Decoder iterations from one pass to the next.
    fn period(&self) -> u32 {
        1
    }
    /// The lanes in which the last pass dropped what the decoder had said. It must start them afresh.
    fn restarted(&self) -> u64 {
        0
    }
    /// The lanes in which it is only trying a phase, so that a codeword does not count.
    fn on_trial(&self) -> u64 {
        0
    }
    /// Ends the frame in a lane. Returns its carrier, if the detector corrects the estimates.
    fn retire(&mut self, _lane: usize) -> Option<Carrier> {
        None
    }
}

/// A decoder: it knows the code, and nothing of the channel.
pub(crate) trait Decode<B>: Send {
    /// Runs one iteration. The lanes of `fresh` start with no messages.
    fn iterate(&mut self, fresh: u64, beliefs: &mut B);
    /// Those of the `candidates` whose hard decisions are a codeword, with no bit left undecided.
    fn satisfied(&mut self, candidates: u64, beliefs: &mut B) -> u64;
    /// Brings the store up to date before a frame is collected, if the decoder works on a layout of its own.
    fn write_back(&mut self, _beliefs: &mut B) {}
}

/// A detector in `f64`, for one frame at a time, with no gain and no frequency offset.
pub(crate) trait Demodulate: Send {
    /// Prepares for a new frame, and forgets the last.
    fn start(&mut self, _frame: &Normalised) {}
    /// Replaces `intrinsic`, which holds the last pass's output, given the decoder's `prior`.
    fn demodulate(&mut self, frame: &Normalised, prior: &[f64], intrinsic: &mut [f64]);
    /// As [`Detect::period`].
    fn period(&self) -> u32 {
        1
    }
    /// Whether the last pass took the priors for zero, so that the decoder must start afresh.
    fn restarted(&self) -> bool {
        false
    }
    /// As [`Detect::on_trial`].
    fn on_trial(&self) -> bool {
        false
    }
}

/// What the loop runs: a [`Pair`], or one algorithm that both detects and decodes.
pub(crate) trait Process<B>: Detect<B> + Decode<B> {}

impl<B, P: Detect<B> + Decode<B>> Process<B> for P {}

pub(crate) struct Pair<B> {
    pub detector: Box<dyn Detect<B>>,
    pub decoder: Box<dyn Decode<B>>,
}

impl<B> Detect<B> for Pair<B> {
    fn admit(&mut self, lane_slot: LaneSlot, frame: Observation, beliefs: &mut B) -> f32 {
        self.detector.admit(lane_slot, frame, beliefs)
    }

    fn detect(&mut self, fresh: u64, beliefs: &mut B) {
        self.detector.detect(fresh, beliefs);
    }

    fn period(&self) -> u32 {
        self.detector.period()
    }

    fn restarted(&self) -> u64 {
        self.detector.restarted()
    }

    fn on_trial(&self) -> u64 {
        self.detector.on_trial()
    }

    fn retire(&mut self, lane: usize) -> Option<Carrier> {
        self.detector.retire(lane)
    }
}

impl<B> Decode<B> for Pair<B> {
    fn iterate(&mut self, fresh: u64, beliefs: &mut B) {
        self.decoder.iterate(fresh, beliefs);
    }

    fn satisfied(&mut self, candidates: u64, beliefs: &mut B) -> u64 {
        self.decoder.satisfied(candidates, beliefs)
    }

    fn write_back(&mut self, beliefs: &mut B) {
        self.decoder.write_back(beliefs);
    }
}
