//! The stream pipeline:
//!
//! ```text
//! samples -> front end -> symbols -> framer -> queue -> lanes of each link -> frames, in order
//!                                +-> or headers -> a frame on each thread ---> frames, in order
//!                                +-> or a continuous Viterbi decoder -------> blocks
//!                                '-> or soft bits -> Viterbi -> Reed-Solomon -> frames
//! ```

mod adaptive;
mod ambiguous;
mod concatenated;
mod continuous;
mod correlator;
mod demodulator;
mod follower;
mod framed;
mod framer;
mod queue;
mod reading;
mod room;
mod soft_bits;
mod symbols;
mod sync_word;
#[cfg(test)]
mod tests;

pub use room::Room;

pub(crate) use adaptive::{Announced, HeaderFit, HeaderFramer};
pub(crate) use ambiguous::Ambiguity;
pub(crate) use demodulator::Tracking;
pub(crate) use symbols::SymbolBuffer;

use super::endless::Carrier;
use super::threads::Threads;
use super::{EndlessReceiver, Input, ReceiverBuilder, Report};
use crate::error::{Error, Result};
use crate::exchange::Emit;
use crate::front_end::{FrontEnd, Signal, Waveform};
use crate::modem::Link;
use continuous::Continuous;
use correlator::Correlator;
use demodulator::Demodulator;
use framed::Framed;
use num_complex::Complex32;
use std::time::{Duration, Instant};
use symbols::{SymbolSource, SymbolSpaced};
use sync_word::SyncWordFramer;

/// One frame of a stream.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// The samples of the stream before its first symbol, which is that of its sync word.
    pub offset: u64,
    /// The link that it was decoded as.
    pub link: &'a Link,
    /// How it went.
    pub report: Report,
    /// One bit a byte; empty if the output [is soft](Emit::is_soft).
    pub bits: &'a [u8],
    /// Empty unless it is.
    pub llrs: &'a [f32],
    /// Absent unless its header names its link.
    pub(crate) signalled: Option<adaptive::Signalled<'a>>,
}

/// The part of the pipeline that turns buffered symbols into frames.
trait FrameStage: Send {
    /// The symbols that the buffer must hold.
    fn span(&self) -> usize;
    /// Works on the new symbols. Returns `false` if it cannot go on until frames are pulled.
    fn advance(&mut self, buffer: &SymbolBuffer, ended: bool) -> bool;
    /// Takes all that it can out of a full buffer, and returns the first symbol that it still needs.
    fn release(&mut self, buffer: &SymbolBuffer) -> u64;
    /// Whether anything came since the last flush that may be waiting for the lanes to fill.
    fn is_unflushed(&self) -> bool;
    /// Decodes what waits, however few lanes that fills.
    fn flush(&mut self, buffer: &SymbolBuffer);
    /// Follows the last flush of a stream.
    fn end_stream(&mut self);
    /// Moves on to the next frame, if one is ready.
    fn step(&mut self) -> bool;
    /// The frame that it moved on to.
    fn frame(&mut self) -> Option<Frame<'_>>;
    /// Its threads, if they are idle while the buffer is filled.
    fn threads(&self) -> Option<&Threads> {
        None
    }
}

/// Finds and decodes the frames in a stream of samples, by the link's sync word.
///
/// Push pieces of any size, and pull frames. What is pulled depends only on the stream: not on the
/// pieces, the timing or the threads. A frame is given if it decodes, or if sync words show that it is
/// there. They are found at amplitudes from 1e-15 to 1e15. On one thread nothing is allocated.
///
/// An [`EndlessReceiver`] converts into one, and its blocks are then the frames.
///
/// ```
/// use lanefec::{ChannelSimulator, Complex32, Emit, Link, Receiver};
///
/// let link = Link::new("wifi:n=1944,rate=1/2".parse()?).with_pilots("1:19".parse()?)?;
/// let link = link.with_sync("034776C7272895B0".parse()?)?;
/// let message: Vec<u8> = (0..3 * 972).map(|i| (i * i % 7 % 2) as u8).collect();
/// let mut samples = [vec![Complex32::ZERO; 777], link.transmit(&message)?].concat();
/// ChannelSimulator::new(&"wiener:deg=3,freq=0.004".parse()?, 1.0, 1)?.apply(&mut samples);
///
/// let mut stream = Receiver::builder(&link).channel("wiener".parse()?).build_stream(Emit::Info)?;
/// let (mut rest, mut bits) = (&samples[..], Vec::<u8>::new());
/// loop {
///     rest = &rest[stream.push(rest)..];
///     let done = rest.is_empty() && stream.finish();
///     while let Some(frame) = stream.pull() {
///         bits.extend(frame.bits);
///     }
///     if done {
///         break;
///     }
/// }
/// assert_eq!(bits, message);
/// # Ok::<(), lanefec::Error>(())
/// ```
pub struct StreamReceiver {
    buffer: SymbolBuffer,
    stage: Box<dyn FrameStage>,
    latency: Duration,
    /// Since when a frame has waited undecoded.
    waiting_since: Option<Instant>,
}

impl ReceiverBuilder {
    /// Plans the receiver of a stream. The link must have a [sync word](crate::Link::with_sync).
    pub fn build_stream(&self, emit: Emit) -> Result<StreamReceiver> {
        self.framed_stream(emit, false)
    }

    /// Plans the receiver of a stream of soft bits, for [`push_llrs`](StreamReceiver::push_llrs): one for each
    /// bit of the sync word and of the codeword, whatever the modulation was. They may all be inverted.
    pub fn build_llr_stream(&self, emit: Emit) -> Result<StreamReceiver> {
        let link = soft_bits::demodulated(&self.link)?;
        Self { link, ..self.clone() }.framed_stream(emit, true)
    }

    /// Plans a front end for the link's symbols. It leaves their phase open, so the channel should be `wiener`.
    pub fn build_front_end(&self, waveform: Waveform) -> Result<FrontEnd> {
        FrontEnd::new(self.arithmetic()?, waveform, Signal::of(&self.link))
    }

    fn framed_stream(&self, emit: Emit, soft_bits: bool) -> Result<StreamReceiver> {
        if self.link.sync().is_none() {
            return Err(Error::setting("a stream needs a link with a sync marker"));
        }
        let frequency = self.channel.frequency().unwrap_or(0.);
        let correlator = Correlator::new(self.backend()?, &self.link.symbol_map().sync, frequency)?;
        let framer = Box::new(SyncWordFramer::new(&self.link, correlator));
        Ok(StreamReceiver::new(SymbolSpaced, Framed::new(self, framer, emit, soft_bits)?))
    }
}

/// Gives an endless code the protocol of a stream. Small pieces then wait, for as long as the
/// [latency](StreamReceiver::latency) allows, until they fill the lanes.
impl From<EndlessReceiver> for StreamReceiver {
    fn from(mut receiver: EndlessReceiver) -> Self {
        // Offsets count from here, so it starts a new stream.
        receiver.finish();
        Self::new(SymbolSpaced, Continuous::new(receiver))
    }
}

impl StreamReceiver {
    fn new(source: impl SymbolSource + 'static, stage: impl FrameStage + 'static) -> Self {
        Self {
            buffer: SymbolBuffer::new(Box::new(source), stage.span()),
            stage: Box::new(stage),
            latency: Duration::from_millis(100),
            waiting_since: None,
        }
    }

    /// Takes samples at the front end's rate, and counts offsets in them. It is for a stream that has not begun.
    ///
    /// ```
    /// use lanefec::{Emit, Link, Receiver, Waveform};
    ///
    /// let link = Link::new("ar4ja:k=1024,rate=1/2".parse()?).with_sync("034776C7272895B0".parse()?)?;
    /// let builder = Receiver::builder(&link).channel("wiener".parse()?);
    /// let front_end = builder.build_front_end(Waveform::new(48e3, 9600.).carrier(12e3).real(true))?;
    /// let stream = builder.build_stream(Emit::Info)?.with_front_end(front_end);
    /// # Ok::<(), lanefec::Error>(())
    /// ```
    #[must_use]
    pub fn with_front_end(self, front_end: FrontEnd) -> Self {
        Self { buffer: self.buffer.fed_by(|_| Box::new(front_end)), ..self }
    }

    /// Makes a stream of soft bits take symbols of the settings' link.
    pub(crate) fn demodulating(
        self,
        settings: &ReceiverBuilder,
        tracking: Tracking,
    ) -> Result<Self> {
        let (backend, link) = (settings.backend()?, &settings.link);
        let carrier = match tracking {
            Tracking::Nothing => None,
            Tracking::PhaseNoise => Some(Carrier::behind_front_end(backend, link)),
            Tracking::Carrier => Some(Carrier::new(backend, link, None)),
        };
        let bits = link.constellation().bits_per_symbol();
        let buffer = self.buffer.fed_by(|source| Box::new(Demodulator::new(source, carrier, bits)));
        Ok(Self { buffer, ..self })
    }

    /// How long a whole frame may wait for others to fill the lanes; 100 ms by default. The first
    /// [`pull`](Self::pull) after that decodes it.
    #[must_use]
    pub fn latency(self, latency: Duration) -> Self {
        Self { latency, ..self }
    }

    /// Takes the next samples, and returns how many it took. That is fewer than all only if frames
    /// must be pulled first.
    #[must_use = "the samples that were not taken must be pushed again"]
    pub fn push(&mut self, samples: &[Complex32]) -> usize {
        self.push_input(samples)
    }

    /// [`push`](Self::push) for the soft bits of an [LLR stream](ReceiverBuilder::build_llr_stream).
    #[must_use = "the soft bits that were not taken must be pushed again"]
    pub fn push_llrs(&mut self, llrs: &[f32]) -> usize {
        self.push_input(llrs)
    }

    /// [`push`](Self::push) or [`push_llrs`](Self::push_llrs) for any form of [`Input`], such as integer samples.
    /// The form may change from piece to piece.
    #[must_use = "the values that were not taken must be pushed again"]
    pub fn push_input<'a>(&mut self, input: impl Into<Input<'a>>) -> usize {
        let (input, mut taken) = (input.into(), 0);
        while self.advance(false) && (taken < input.len() || self.buffer.is_full()) {
            self.make_room();
            taken += self.buffer.fill(input.part(taken..input.len()));
        }
        taken
    }

    /// The next frame, if one is ready.
    pub fn pull(&mut self) -> Option<Frame<'_>> {
        if !self.stage.step() {
            let stuck = !self.advance(false);
            let overdue = self.waiting_since.is_some_and(|since| since.elapsed() >= self.latency);
            if stuck || overdue {
                self.flush();
            }
            if !self.stage.step() {
                return None;
            }
        }
        self.stage.frame()
    }

    /// Decodes the frames that wait, however few they are. With sparse pilots, a frame that takes over half of its
    /// iterations still waits for the symbols of the next sync word, or for [`finish`](Self::finish).
    pub fn flush(&mut self) {
        self.stage.flush(&self.buffer);
        self.waiting_since = None;
    }

    /// Ends the stream, and decodes all that is left. If it returns `false`, pull and call it again.
    /// After that, what is pushed is a new stream, with offsets from 0.
    pub fn finish(&mut self) -> bool {
        let done = self.drain_front_end() && self.advance(true);
        self.flush();
        if done {
            self.stage.end_stream();
            self.buffer.restart();
        }
        done
    }

    fn advance(&mut self, ended: bool) -> bool {
        let can_go_on = self.stage.advance(&self.buffer, ended);
        if self.stage.is_unflushed() {
            self.waiting_since.get_or_insert_with(Instant::now);
        }
        can_go_on
    }

    fn make_room(&mut self) {
        if self.buffer.is_full() {
            let needed = self.stage.release(&self.buffer);
            self.buffer.forget(needed);
        }
    }

    /// Returns `false` if frames must be pulled first.
    fn drain_front_end(&mut self) -> bool {
        while !self.buffer.drain() {
            if !self.advance(false) {
                return false;
            }
            self.make_room();
        }
        true
    }
}

impl std::fmt::Debug for StreamReceiver {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("StreamReceiver").field("latency", &self.latency).finish_non_exhaustive()
    }
}
