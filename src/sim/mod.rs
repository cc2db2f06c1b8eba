//! Error rates and speed, measured on simulated frames.

mod bench;
mod complexity;
mod endless;
mod experiment;
#[cfg(feature = "results")]
mod journal;
mod pass;
mod rates;
#[cfg(feature = "results")]
pub mod results;
mod source;
mod trial;

pub use bench::{Benchmark, BenchmarkInput, Timing};
pub use complexity::Complexity;
pub(crate) use experiment::Experiment;
pub use pass::DetectorPass;
pub use rates::ErrorRates;

use crate::channel::{Channel, ChannelSimulator};
use crate::detect::Detector;
use crate::error::{Error, Result};
use crate::receiver::{EndlessReceiver, Receiver, ReceiverBuilder};
use endless::Stream;
use source::Source;
use std::sync::{Mutex, PoisonError};
use trial::{Ledger, Limits, Trial};

/// A Monte Carlo measurement of a receiver's error rate, on random codewords.
///
/// Each frame depends only on the seed and its own number, and frames are counted in order. So the
/// counts are the same on any number of threads and any instruction set. An endless code is sent as
/// one stream, and counted in frames of 1024 bits; up to their inversion, if the receiver cannot know it.
///
/// ```
/// use lanefec::{Link, Receiver, Simulation};
///
/// let link = Link::new("regular:n=1000,dv=3,dc=6".parse()?);
/// let rates = Simulation::new(Receiver::builder(&link)).frames(200).run(3.0)?;
/// assert_eq!((rates.frames, rates.frame_errors), (200, 0));
/// # Ok::<(), lanefec::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Simulation {
    receiver: ReceiverBuilder,
    seed: u64,
    frames: Option<u64>,
    errors: Option<u64>,
    first_frame: u64,
    blind: bool,
    assumed: Option<Channel>,
}

impl Simulation {
    /// Simulates this receiver on the channel that it was given. A `coherent` detector is told the
    /// channel's state.
    ///
    /// Unless [`frames`](Self::frames) or [`errors`](Self::errors) is set, a run ends after 100 frame
    /// errors or 100 000 frames.
    pub fn new(receiver: ReceiverBuilder) -> Self {
        Self {
            receiver,
            seed: 1,
            frames: None,
            errors: None,
            first_frame: 0,
            blind: false,
            assumed: None,
        }
    }

    /// The seed of the data and the channel; 1 by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Ends a run after this many frames.
    pub fn frames(self, frames: u64) -> Self {
        Self { frames: Some(frames), ..self }
    }

    /// Ends a run at this many frame errors.
    pub fn errors(self, errors: u64) -> Self {
        Self { errors: Some(errors), ..self }
    }

    /// Starts a run at this frame, so that several can share the work with no frame in common.
    pub fn first_frame(self, first_frame: u64) -> Self {
        Self { first_frame, ..self }
    }

    /// Whether the receiver must estimate the gain, the noise level and the parameters that its
    /// channel leaves out. By default it is told them.
    pub fn blind(self, blind: bool) -> Self {
        Self { blind, ..self }
    }

    /// What the receiver is told in place of the simulated channel. It must estimate the parameters that this
    /// model leaves out. It is still told the gain and the noise level, unless it is [`blind`](Self::blind).
    ///
    /// It is told nothing of the channel's state, so a `coherent` detector can assume only `awgn`.
    pub fn assume(self, model: Channel) -> Self {
        Self { assumed: Some(model), ..self }
    }

    /// Measures the error rates at an Eb/N0 in dB.
    pub fn run(&self, ebn0_db: f64) -> Result<ErrorRates> {
        self.run_while(ebn0_db, |_| true)
    }

    /// As [`run`](Self::run), and shows `progress` the counts so far every few frames. The run ends
    /// early once that returns `false`.
    pub fn run_while(
        &self,
        ebn0_db: f64,
        progress: impl Fn(&ErrorRates) -> bool + Sync,
    ) -> Result<ErrorRates> {
        let link = &self.receiver.link;
        let limits = self.limits();
        if self.first_frame > 1 << 60 || self.first_frame > 0 && link.code().is_endless() {
            return Err(Error::setting(
                "the first frame is at most 2^60, and 0 in an endless stream",
            ));
        }
        if link.code().is_endless() {
            let (receiver, stream) = self.set_up_stream(ebn0_db)?;
            return stream.run(
                receiver,
                ErrorRates::new(ebn0_db, endless::BLOCK),
                limits,
                progress,
            );
        }
        let (mut receiver, channel) = self.set_up(ebn0_db)?;
        // A frame in `f64` can take a second, so no thread holds more than one.
        let share = if receiver.isa().is_some() { source::GROUP } else { 1 };
        let ledger =
            Mutex::new(Ledger::new(ErrorRates::new(ebn0_db, link.info_bits()), limits, share));
        let len = receiver.state.stride;
        receiver.run(|| {
            let mut source = Source::new(link, len, channel.clone(), self.seed);
            source.first = self.first_frame;
            Trial::new(source, &ledger, &progress)
        });
        Ok(ledger.into_inner().unwrap_or_else(PoisonError::into_inner).rates)
    }

    fn limits(&self) -> Limits {
        match (self.frames, self.errors) {
            (None, None) => Limits { frames: 100_000, errors: 100 },
            (frames, errors) => {
                Limits { frames: frames.unwrap_or(u64::MAX), errors: errors.unwrap_or(u64::MAX) }
            }
        }
    }

    fn set_up(&self, ebn0_db: f64) -> Result<(Receiver, ChannelSimulator)> {
        let (receiver, channel) = self.told(ebn0_db)?;
        Ok((receiver.build()?, channel))
    }

    fn set_up_stream(&self, ebn0_db: f64) -> Result<(EndlessReceiver, Stream)> {
        let (receiver, channel) = self.told(ebn0_db)?;
        let stream = Stream::new(&receiver.link, channel, self.seed, !receiver.channel.is_real())?;
        Ok((receiver.build_endless()?, stream))
    }

    /// The receiver, told what it may know, and the channel that its frames pass through.
    fn told(&self, ebn0_db: f64) -> Result<(ReceiverBuilder, ChannelSimulator)> {
        let esn0_db = self.receiver.link.esn0_db(ebn0_db);
        let mut receiver = self.receiver.clone();
        let is_coherent = receiver.detector.as_ref().is_some_and(Detector::is_coherent);
        if is_coherent {
            self.tell_state(&mut receiver)?;
        }
        let truth = receiver.channel.clone();
        receiver.channel = match &self.assumed {
            Some(model) => model.clone(),
            None if self.blind => truth.clone(),
            None => truth.completed(),
        };
        if !self.blind {
            receiver.gain = receiver.gain.or(Some(truth.gain()));
            receiver.esn0_db = receiver.esn0_db.or(Some(esn0_db));
        }
        Ok((receiver, ChannelSimulator::new(&truth, esn0_db, self.seed)?))
    }

    /// Gives a `coherent` detector the channel's phase or fading, unless a model is assumed in their place.
    fn tell_state(&self, receiver: &mut ReceiverBuilder) -> Result<()> {
        match &self.assumed {
            Some(model) if *model == Channel::default() => {}
            Some(model) => {
                return Err(Error::setting(format!(
                    "the coherent detector estimates nothing, so it cannot assume '{model}'; \
                     assume awgn, or assume nothing to tell it the channel's state"
                )));
            }
            None if receiver.channel.fades() => receiver.told_state = true,
            // Circular noise is the same after a known rotation is undone.
            None if !receiver.channel.is_real() => receiver.channel = Channel::default(),
            None => {}
        }
        Ok(())
    }
}
