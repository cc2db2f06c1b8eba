//! A detector with nothing left open: all that the planner must know of it, and how to build it.

use super::joint::{Joint, Kernel};
use super::one_shot::OneShot;
use super::{Context, Detector};
use crate::exchange::{
    Beliefs, Decode, Demodulate, Detect, ExactBeliefs, LaneBeliefs, Pair, Process, QcLlrs,
};
use crate::reference::Iterated;
use std::sync::Arc;

/// No field has a default, so a new detector cannot leave a question unanswered.
pub(crate) struct Design {
    /// With every option filled in.
    pub detector: Detector,
    pub coupling: Coupling,
    pub phase: Phase,
    /// The least noise variance to detect with, whatever is told or measured.
    pub least_noise: f64,
    /// The rows of a plane that it keeps besides the samples, which must fit in memory.
    pub rows: usize,
    pub reference: Constructor<ExactBeliefs>,
    /// Absent if it exists only in `f64`.
    pub inter_frame: Option<Constructor<LaneBeliefs>>,
    /// Absent unless it can fill the lanes from one frame, or needs none.
    pub intra_frame: Option<Constructor<QcLlrs>>,
}

/// How a detector works with the decoder.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Coupling {
    /// It runs once, before the decoder.
    Once,
    /// It takes the decoder's extrinsic LLRs as priors. With `damps`, its messages come back to it through
    /// the channel's memory, and the decoder's must be scaled down.
    Iterated { damps: bool },
    /// It decodes too. It may want its own number of `iterations`.
    Combined { iterations: Option<u32> },
}

impl Coupling {
    pub const ITERATED: Self = Self::Iterated { damps: false };

    pub fn is_iterated(self) -> bool {
        matches!(self, Self::Iterated { .. })
    }

    pub fn is_combined(self) -> bool {
        matches!(self, Self::Combined { .. })
    }
}

/// What a detector takes the carrier's phase for. If it is known, only the axes in use count in the
/// estimate of the noise.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Phase {
    Known,
    Unknown,
}

type Build<T> = Arc<dyn Fn(&Context) -> Box<T> + Send + Sync>;

/// Makes one thread's detector for the store `B`. Tables that it captures are shared by all threads.
pub(crate) enum Constructor<B> {
    Detector(Build<dyn Detect<B>>),
    Combined(Build<dyn Process<B>>),
}

impl<B: Beliefs + 'static> Constructor<B> {
    pub(super) fn detector<D: Detect<B> + 'static>(
        make: impl Fn(&Context) -> D + Send + Sync + 'static,
    ) -> Self {
        Self::Detector(Arc::new(move |context| Box::new(make(context))))
    }

    pub(super) fn combined<P: Process<B> + 'static>(
        make: impl Fn(&Context) -> P + Send + Sync + 'static,
    ) -> Self {
        Self::Combined(Arc::new(move |context| Box::new(make(context))))
    }

    /// An `f64` detector that runs once, in front of any store.
    pub(super) fn one_shot(
        make: impl Fn(&Context) -> Box<dyn Demodulate> + Send + Sync + 'static,
    ) -> Self {
        Self::detector(move |context| OneShot::new(&context.link, make(context)))
    }

    /// What the loop runs. `decoder` is asked for unless the detector is its own.
    pub fn build(
        &self,
        context: &Context,
        decoder: impl FnOnce() -> Box<dyn Decode<B>>,
    ) -> Box<dyn Process<B>> {
        match self {
            Self::Detector(make) => Box::new(Pair { detector: make(context), decoder: decoder() }),
            Self::Combined(make) => make(context),
        }
    }
}

impl Constructor<ExactBeliefs> {
    /// An `f64` detector in a loop with the decoder.
    pub(super) fn iterated<D: Demodulate + 'static>(
        make: impl Fn(&Context) -> D + Send + Sync + 'static,
    ) -> Self {
        Self::detector(move |context| Iterated::new(&context.link, Box::new(make(context))))
    }
}

impl Constructor<LaneBeliefs> {
    /// A kernel in a loop with the decoder.
    pub(super) fn joint(
        make: impl Fn(&Context) -> Box<dyn Kernel> + Send + Sync + 'static,
    ) -> Self {
        Self::detector(move |context| Joint::new(context.backend, &context.link, make(context)))
    }
}

impl<B> Clone for Constructor<B> {
    fn clone(&self) -> Self {
        match self {
            Self::Detector(make) => Self::Detector(make.clone()),
            Self::Combined(make) => Self::Combined(make.clone()),
        }
    }
}
