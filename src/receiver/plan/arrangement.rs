//! Chooses how the vectors are filled: with many frames, or from within one.

use crate::code::{IndexMap, QcMatrix};
use crate::decode::{QcTables, Rule, Schedule};
use crate::detect::{Constructor, Context, Design};
use crate::error::{Error, Result};
use crate::exchange::{LaneBeliefs, QcLayout, QcLlrs};
use crate::receiver::ReceiverBuilder;
use lanefec_kernels::ldpc::intra_frame::MAX_DEGREE;
use std::sync::Arc;

/// How a receiver fills the lanes of its vectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lanes {
    /// Each lane holds another frame. A call with one frame takes as long as one that fills the lanes.
    InterFrame,
    /// The lanes hold parts of one frame, or of the few that it takes to fill them.
    IntraFrame,
}

crate::spec::named!(Lanes, "lane layout", InterFrame = "inter-frame", IntraFrame = "intra-frame");

/// What an intra-frame arrangement is wanted for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wish {
    /// As the default: it must be within a fifth of a batch's speed.
    Throughput,
    /// By name: any will do that answers sooner for one frame.
    Latency,
}

pub(super) enum Arrangement {
    /// One frame at a time, in `f64`.
    Reference,
    InterFrame(Constructor<LaneBeliefs>),
    /// Along the circulants of a quasi-cyclic code.
    IntraFrameQc(IntraFrameQc),
}

pub(super) struct IntraFrameQc {
    pub detector: Constructor<QcLlrs>,
    pub tables: Arc<QcTables>,
    /// Where the information stands in the mother's codeword.
    pub info: Arc<IndexMap>,
}

impl Arrangement {
    pub fn choose(context: &Context, design: &Design, settings: &ReceiverBuilder) -> Result<Self> {
        let fixed_point = !context.reference && context.decoder.has_kernel();
        let Some(inter_frame) = design.inter_frame.as_ref().filter(|_| fixed_point) else {
            return Ok(Self::Reference);
        };
        let inter_frame = Self::InterFrame(inter_frame.clone());
        let within = |wish| Self::within_frame(context, design, settings.schedule, wish);
        match settings.lanes {
            Some(Lanes::InterFrame) => Ok(inter_frame),
            Some(Lanes::IntraFrame) => within(Wish::Latency).map_err(|reason| {
                Error::setting(format!("this receiver has no intra-frame form: {reason}"))
            }),
            None => Ok(within(Wish::Throughput).unwrap_or(inter_frame)),
        }
    }

    /// The intra-frame arrangement that meets the wish, or why there is none.
    fn within_frame(
        context: &Context,
        design: &Design,
        schedule: Schedule,
        _wish: Wish,
    ) -> Result<Self, String> {
        IntraFrameQc::plan(context, design, schedule)
            .map(Self::IntraFrameQc)
            .ok_or_else(|| "it takes a quasi-cyclic code and a layered decoder".into())
    }

    pub fn lanes(&self) -> Option<Lanes> {
        match self {
            Self::Reference => None,
            Self::InterFrame(_) => Some(Lanes::InterFrame),
            Self::IntraFrameQc(_) => Some(Lanes::IntraFrame),
        }
    }
}

impl IntraFrameQc {
    /// Absent unless the code, the decoder and the detector all allow it.
    fn plan(context: &Context, design: &Design, schedule: Schedule) -> Option<Self> {
        let code = context.link.code();
        let matrix = code.qc_matrix()?;
        let detector = design.intra_frame.clone()?;
        let layered =
            matches!(context.decoder, Rule::MinSum { .. } | Rule::MinStar | Rule::BoxPlus)
                && schedule == Schedule::Layered
                && matrix.layers.iter().all(|layer| layer.len() <= MAX_DEGREE);
        let frames = frames_at_a_time(context, design, matrix).filter(|_| layered)?;
        Some(Self {
            detector,
            tables: Arc::new(QcTables::new(context.backend, matrix, frames)),
            info: Arc::new(IndexMap::new(code.info_in_mother().into())),
        })
    }
}

/// Short frames are interleaved to fill the decoder's vectors. An iterating detector takes only one, and
/// so needs it long.
fn frames_at_a_time(context: &Context, design: &Design, matrix: &QcMatrix) -> Option<usize> {
    if !design.coupling.is_iterated() {
        return Some(QcLayout::frames_for(context.backend, matrix.z));
    }
    context.is_long_and_cyclic().then_some(1)
}
