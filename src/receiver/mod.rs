//! Receivers: the planner that picks a detector and a decoder, and the loop that joins them.

mod batch;
mod breaks;
mod builder;
mod corrector;
mod delivery;
mod endless;
mod engine;
mod estimate;
mod frames;
mod plan;
mod repair;
mod screen;
mod scrutiny;
mod seams;
mod stream;
mod supply;
mod threads;
mod tone;
mod twin;
mod widen;
mod witness;

pub use builder::{Isa, ReceiverBuilder};
pub use endless::EndlessReceiver;
pub use frames::{Decoded, Input, Output, Report};
pub use plan::Lanes;
pub use stream::{Frame, Room, StreamReceiver};
pub use supply::{Supply, decode_supplied};

pub(crate) use stream::{Ambiguity, Announced, HeaderFit, HeaderFramer, SymbolBuffer, Tracking};

pub(crate) use engine::Feed;
pub(crate) use plan::{Parts, Plan};

use crate::decode::Decoder;
use crate::detect::Detector;
use crate::error::{Error, Result, count_frames};
use crate::exchange::Emit;
use crate::modem::Link;
use batch::Batch;
use engine::Worker;
use std::fmt;
use threads::Threads;

/// The links besides the present one whose buffers a receiver keeps.
const KEPT_LINKS: usize = 63;
/// The frames that each lane should get in a call, so that its idle time at the end is a small share.
const REFILLS: usize = 16;

/// Turns received frames into bits.
///
/// A frame's result depends on that frame alone: not on the others in the call, on the number of
/// threads, or on the instruction set.
pub struct Receiver {
    settings: ReceiverBuilder,
    pub(crate) state: LinkState,
    /// Those of the other links that it was set to, the latest last.
    earlier: Vec<LinkState>,
    threads: Threads,
}

/// All of a receiver that belongs to one link.
pub(crate) struct LinkState {
    link: Link,
    detector: Detector,
    decoder: Decoder,
    isa: Option<Isa>,
    lanes: Option<Lanes>,
    /// Whether the detector is the decoder too, so that there is none to take LLRs.
    combined: bool,
    /// The values from one frame's samples to the next's. In a simulation, the fading's gains may follow them.
    pub stride: usize,
    /// Whether frames can end before their last iteration.
    pub stops_early: bool,
    workers: Vec<Box<dyn Worker>>,
}

impl LinkState {
    /// Refuses an input that it cannot take, and an output that would mean nothing.
    fn check(&self, wanted: Emit, from_samples: bool) -> Result<()> {
        if self.combined && !from_samples {
            return Err(Error::setting(format!("{} decodes samples, not LLRs", self.detector)));
        }
        if wanted == Emit::Extrinsic && from_samples {
            return Err(Error::setting(
                "extrinsic LLRs are relative to LLR input, but these are samples",
            ));
        }
        if matches!(wanted, Emit::Extrinsic | Emit::InfoLlr) && self.decoder.0.is_hard() {
            return Err(Error::setting(format!(
                "the {} decoder gives no soft output; name another, or leave it out and set soft-output",
                self.decoder
            )));
        }
        Ok(())
    }

    /// Also refuses an output, or a number of reports, that does not fit so many frames.
    fn check_call(
        &self,
        input: Input,
        frames: usize,
        output: &Output,
        reports: usize,
    ) -> Result<()> {
        self.check(output.wanted(), input.is_samples())?;
        let wanted = frames * output.frame_len(&self.link);
        if output.len() != wanted || reports != frames {
            return Err(Error::data(format!(
                "{frames} frames need an output of {wanted} values and {frames} reports, not {} and {reports}",
                output.len()
            )));
        }
        Ok(())
    }
}

impl Receiver {
    /// Starts describing a receiver for frames of this link.
    pub fn builder(link: &Link) -> ReceiverBuilder {
        ReceiverBuilder::new(link)
    }

    /// Decodes any number of whole frames into their information bits.
    pub fn decode<'a>(&mut self, input: impl Into<Input<'a>>) -> Result<Decoded> {
        let input = input.into();
        let frames = self.count(input)?;
        let mut bits = vec![0; frames * self.state.link.info_bits()];
        let mut reports = vec![Report::default(); frames];
        self.decode_into(input, Output::Info(&mut bits), &mut reports)?;
        Ok(Decoded { bits, reports })
    }

    /// Decodes any number of whole frames into the caller's buffers, which must fit them exactly.
    ///
    /// A frame that fails is written too, and marked in its report. On one thread this allocates
    /// nothing.
    pub fn decode_into<'a>(
        &mut self,
        input: impl Into<Input<'a>>,
        output: Output<'_>,
        reports: &mut [Report],
    ) -> Result<()> {
        let input = input.into();
        let frames = self.count(input)?;
        self.state.check_call(input, frames, &output, reports.len())?;
        let batch = Batch::new(input, output, reports);
        let workers = self.threads();
        self.run(|| batch.feed(workers));
        Ok(())
    }

    /// Decodes frames of another link from now on, with the same settings.
    ///
    /// A link is planned the first time it is given. Going back to it, or to an equal one,
    /// allocates nothing, so the code may change with every frame. The receiver keeps the
    /// buffers of its last 64 links. After an error it is as it was.
    pub fn set_link(&mut self, link: &Link) -> Result<()> {
        if self.state.link == *link {
            return Ok(());
        }
        let state = match self.earlier.iter().position(|state| state.link == *link) {
            Some(index) => self.earlier.remove(index),
            None => self.settings.link_state(link, self.threads())?,
        };
        if self.earlier.len() == KEPT_LINKS {
            self.earlier.remove(0);
        }
        self.earlier.push(std::mem::replace(&mut self.state, state));
        Ok(())
    }

    /// The link whose frames it decodes.
    pub fn link(&self) -> &Link {
        &self.state.link
    }

    /// The detector in use, whether chosen or given, with its options filled in.
    pub fn detector(&self) -> &Detector {
        &self.state.detector
    }

    /// The decoder in use, whether chosen or given. The `ncdg` detector uses none.
    pub fn decoder(&self) -> &Decoder {
        &self.state.decoder
    }

    /// The instruction set in use, or `None` if the receiver works in `f64`.
    pub fn isa(&self) -> Option<Isa> {
        self.state.isa
    }

    /// How it fills the lanes of its vectors, or `None` if it works in `f64`.
    pub fn lanes(&self) -> Option<Lanes> {
        self.state.lanes
    }

    /// The frames that it works on at once, on all its threads. A call with fewer leaves lanes idle.
    pub fn frames_in_flight(&self) -> usize {
        self.state.workers.iter().map(|worker| worker.width()).sum()
    }

    /// The frames that a call should have for full speed. Any multiple of it will do as well.
    ///
    /// It is more than [`frames_in_flight`](Self::frames_in_flight) where frames end at different times:
    /// lanes are refilled as they become free, and stand idle only while the last frames of a call finish.
    pub fn frames_per_call(&self) -> usize {
        let refills = self.state.stops_early && self.frames_in_flight() > 1;
        self.frames_in_flight() * if refills { REFILLS } else { 1 }
    }

    /// The number of threads that decode.
    pub fn threads(&self) -> usize {
        self.threads.count()
    }

    /// Runs every worker on a feed of its own until all are empty.
    pub(crate) fn run<F: Feed>(&mut self, feed: impl Fn() -> F + Sync) {
        self.run_each(&mut vec![(); self.threads()], |worker, ()| worker.run(&mut feed()));
    }

    /// Gives each worker a job, with a state of its own.
    fn run_each<S: Send>(
        &mut self,
        states: &mut [S],
        job: impl Fn(&mut dyn Worker, &mut S) + Sync,
    ) {
        let workers = self.state.workers.iter_mut().zip(states);
        self.threads.run(workers, |(worker, state)| job(&mut **worker, state));
    }

    fn count(&self, input: Input) -> Result<usize> {
        if input.is_samples() {
            return count_frames(input.len(), self.state.stride, "samples");
        }
        self.state.check(Emit::Info, false)?;
        count_frames(input.len(), self.state.link.code().code_bits(), "LLRs")
    }
}

impl fmt::Debug for Receiver {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Receiver")
            .field("link", &self.state.link)
            .field("detector", &self.state.detector)
            .field("decoder", &self.state.decoder)
            .field("isa", &self.state.isa)
            .field("lanes", &self.state.lanes)
            .finish_non_exhaustive()
    }
}
