//! A receiver's settings.

use super::plan::Plan;
use super::threads::Threads;
use super::{Lanes, LinkState, Receiver};
use crate::channel::Channel;
use crate::decode::{Decoder, Schedule};
use crate::detect::Detector;
use crate::error::{Error, Result};
use crate::front_end::Arithmetic;
use crate::modem::Link;
use lanefec_kernels::Backend;

/// An instruction set that the kernels are compiled for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Isa {
    /// 16 lanes of SSE2, NEON or wasm. Every CPU has it.
    Portable,
    /// 32 lanes.
    Avx2,
    /// 64 lanes.
    Avx512,
}

crate::spec::named!(
    Isa,
    "instruction set",
    Portable = "portable",
    Avx2 = "avx2",
    Avx512 = "avx512"
);

impl Isa {
    /// Those that this CPU has, slowest first.
    pub fn available() -> Vec<Self> {
        Backend::available().filter_map(Self::of).collect()
    }

    pub(super) fn of(backend: Backend) -> Option<Self> {
        backend.name().parse().ok()
    }

    fn backend(self) -> Result<Backend> {
        Backend::available()
            .find(|&backend| Self::of(backend) == Some(self))
            .ok_or_else(|| Error::setting(format!("this CPU does not have {self}")))
    }
}

/// Describes a [`Receiver`]. What is not set takes the best known value, or is estimated.
#[derive(Clone, Debug)]
#[must_use]
pub struct ReceiverBuilder {
    pub(crate) link: Link,
    pub(crate) channel: Channel,
    pub(crate) detector: Option<Detector>,
    pub(crate) decoder: Option<Decoder>,
    pub(crate) schedule: Schedule,
    pub(crate) iterations: Option<u32>,
    pub(crate) early_stop: bool,
    pub(crate) esn0_db: Option<f64>,
    pub(crate) gain: Option<f64>,
    pub(crate) llr_unit: Option<f64>,
    pub(crate) soft_output: bool,
    pub(crate) reference: bool,
    pub(crate) isa: Option<Isa>,
    pub(crate) lanes: Option<Lanes>,
    /// Whether a simulation follows each frame's samples with the fading's gains.
    pub(crate) told_state: bool,
    /// Whether the frames are found in a stream.
    pub(crate) in_stream: bool,
    /// Whether that stream hands them over one at a time, gives each its carrier, and wants that measured.
    pub(crate) is_steered: bool,
    pub(crate) threads: usize,
}

impl ReceiverBuilder {
    pub(super) fn new(link: &Link) -> Self {
        Self {
            link: link.clone(),
            channel: Channel::default(),
            detector: None,
            decoder: None,
            schedule: Schedule::default(),
            iterations: None,
            early_stop: true,
            esn0_db: None,
            gain: None,
            llr_unit: None,
            soft_output: false,
            reference: false,
            isa: None,
            lanes: None,
            told_state: false,
            in_stream: false,
            is_steered: false,
            threads: 1,
        }
    }

    /// The channel to assume; `awgn` by default.
    pub fn channel(self, channel: Channel) -> Self {
        Self { channel, ..self }
    }

    /// The detector, in place of the best one for the channel.
    pub fn detector(self, detector: Detector) -> Self {
        Self { detector: Some(detector), ..self }
    }

    /// The decoder, in place of the best one for the code.
    pub fn decoder(self, decoder: Decoder) -> Self {
        Self { decoder: Some(decoder), ..self }
    }

    /// The schedule; layered by default.
    pub fn schedule(self, schedule: Schedule) -> Self {
        Self { schedule, ..self }
    }

    /// The most decoder iterations for a frame; by default 50, or 100 when a binary decoder floods,
    /// or 30 for `ncdg`; 8 for concatenated trellis codes and 1 for one alone, or 16 and 6 in a loop with
    /// a detector. Without pilots, `block-grid` gets two more for each turn that it must try.
    pub fn iterations(self, iterations: u32) -> Self {
        Self { iterations: Some(iterations), ..self }
    }

    /// Whether a frame ends once it meets every check, as it does by default.
    pub fn early_stop(self, early_stop: bool) -> Self {
        Self { early_stop, ..self }
    }

    /// The Es/N0 in dB, in place of an estimate from each frame.
    pub fn esn0_db(self, esn0_db: f64) -> Self {
        Self { esn0_db: Some(esn0_db), ..self }
    }

    /// The signal's rms amplitude in the samples, in place of an estimate from each frame.
    pub fn gain(self, gain: f64) -> Self {
        Self { gain: Some(gain), ..self }
    }

    /// The nats that 1 stands for in LLR input, in place of an estimate from each frame: 1 for true LLRs,
    /// 0.25 for bytes with four steps to the nat.
    pub fn llr_unit(self, nats: f64) -> Self {
        Self { llr_unit: Some(nats), ..self }
    }

    /// Whether the default decoder is one whose LLRs are calibrated: `box-plus` for any binary LDPC code, and
    /// `log-map` for a trellis code. They are slower than the usual ones.
    pub fn soft_output(self, soft_output: bool) -> Self {
        Self { soft_output, ..self }
    }

    /// Whether to use the slow `f64` references of the detector and the decoder.
    pub fn reference(self, reference: bool) -> Self {
        Self { reference, ..self }
    }

    /// The instruction set, in place of the fastest that the CPU has.
    pub fn isa(self, isa: Isa) -> Self {
        Self { isa: Some(isa), ..self }
    }

    /// How the vectors are filled. By default that is within one frame wherever it is nearly as fast as a batch.
    ///
    /// Choose [`Lanes::IntraFrame`] if calls have only a frame or a few. Building fails if the receiver has no
    /// such form.
    pub fn lanes(self, lanes: Lanes) -> Self {
        Self { lanes: Some(lanes), ..self }
    }

    /// The number of threads, or 0 for one on each core. By default the caller's thread decodes.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Plans the receiver and allocates all that it will need.
    pub fn build(&self) -> Result<Receiver> {
        let count = Threads::resolve(self.threads)?;
        let state = self.link_state(&self.link, count)?;
        let threads = Threads::start(count)?;
        Ok(Receiver { settings: self.clone(), state, earlier: Vec::new(), threads })
    }

    pub(super) fn backend(&self) -> Result<Backend> {
        self.isa.map_or(Ok(Backend::best()), Isa::backend)
    }

    pub(crate) fn arithmetic(&self) -> Result<Arithmetic> {
        Ok(if self.reference {
            Arithmetic::Reference
        } else {
            Arithmetic::Kernels(self.backend()?)
        })
    }

    pub(super) fn link_state(&self, link: &Link, threads: usize) -> Result<LinkState> {
        Ok(self.link_state_of(link, &self.plan_for(link, threads)?, threads))
    }

    pub(super) fn plan_for(&self, link: &Link, threads: usize) -> Result<Plan> {
        link.check_sync()?;
        let plan = Plan::new(&Self { link: link.clone(), ..self.clone() })?;
        plan.check_room(threads)?;
        Ok(plan)
    }

    pub(super) fn link_state_of(&self, link: &Link, plan: &Plan, threads: usize) -> LinkState {
        LinkState {
            link: link.clone(),
            detector: plan.detector().clone(),
            decoder: plan.decoder(),
            isa: plan.isa(),
            lanes: plan.lanes(),
            combined: plan.coupling().is_combined(),
            stops_early: plan.stops_early(),
            stride: link.symbols_per_frame() << u32::from(self.told_state),
            workers: (0..threads).map(|_| plan.worker()).collect(),
        }
    }
}
