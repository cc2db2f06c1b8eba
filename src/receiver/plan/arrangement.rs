//! Chooses how the vectors are filled: with many frames, or from within one.

use super::any_matrix::AnyMatrix;
use super::one_trellis::OneTrellis;
use crate::code::{IndexMap, QcMatrix};
use crate::decode::{QcTables, Rule, Schedule, TrellisSearch, WindowLayout};
use crate::detect::{Constructor, Context, Coupling, Design};
use crate::error::{Error, Result};
use crate::exchange::{LaneBeliefs, QcLayout, QcLlrs};
use crate::receiver::ReceiverBuilder;
use lanefec_kernels::MAX_WIDTH;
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

/// Whether one frame is to be decoded as soon as can be, whatever a batch would gain. A stream of turbo frames is slow
/// enough for them to come one by one, and their two decoders differ, so it cannot change between them.
pub(super) fn minds_latency(settings: &ReceiverBuilder, decoder: Rule) -> bool {
    let is_turbo_stream = || {
        let is_max_log = matches!(decoder, Rule::Trellis { search: TrellisSearch::MaxLog, .. });
        let is_plain = settings.in_stream && is_max_log && !settings.soft_output;
        is_plain && WindowLayout::new(&settings.link.code().mother()).is_ok()
    };
    settings.lanes.map_or_else(is_turbo_stream, |lanes| lanes == Lanes::IntraFrame)
}

pub(super) enum Arrangement {
    /// One frame at a time, in `f64`.
    Reference,
    InterFrame(Constructor<LaneBeliefs>),
    /// Along the states or the windows of a trellis.
    IntraFrameTrellis(OneTrellis),
    /// Along the circulants of a quasi-cyclic code.
    IntraFrameQc(IntraFrameQc),
    /// Along the checks or the field of any LDPC code.
    IntraFrameLdpc(AnyMatrix),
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
        let schedule = settings.schedule;
        match settings.lanes {
            Some(Lanes::InterFrame) => Ok(inter_frame),
            Some(Lanes::IntraFrame) => {
                Self::within_frame(context, design, schedule).map_err(|reason| {
                    Error::setting(format!("this receiver has no intra-frame form: {reason}"))
                })
            }
            None => Ok(Self::rival_of_batches(context, design, schedule).unwrap_or(inter_frame)),
        }
    }

    /// The intra-frame arrangement, or why there is none.
    fn within_frame(
        context: &Context,
        design: &Design,
        schedule: Schedule,
    ) -> Result<Self, String> {
        if !context.link.code().is_ldpc() {
            return OneTrellis::plan(context, design).map(Self::IntraFrameTrellis);
        }
        match IntraFrameQc::plan(context, design, schedule) {
            Some(plan) => Ok(Self::IntraFrameQc(plan)),
            None => AnyMatrix::plan(context, design, schedule).map(Self::IntraFrameLdpc),
        }
    }

    /// The same if it is within a fifth of a batch's speed, or a stream is better served by it.
    fn rival_of_batches(context: &Context, design: &Design, schedule: Schedule) -> Option<Self> {
        if context.link.code().is_ldpc() {
            return IntraFrameQc::plan(context, design, schedule).map(Self::IntraFrameQc);
        }
        let plan = OneTrellis::plan(context, design).ok()?;
        (context.minds_latency || plan.keeps_up(context, design))
            .then_some(Self::IntraFrameTrellis(plan))
    }

    /// An intra-frame arrangement with the very results of the inter-frame one that the planner chose, and the most
    /// frames for which it is the faster.
    pub fn twin(
        &self,
        context: &Context,
        design: &Design,
        settings: &ReceiverBuilder,
    ) -> Option<(Self, usize)> {
        let is_open = settings.lanes.is_none() && matches!(self, Self::InterFrame(_));
        if !is_open || design.coupling != Coupling::Once {
            return None;
        }
        if context.link.code().is_ldpc() {
            let few = AnyMatrix::exact_and_faster_for(context)?;
            let plan = AnyMatrix::plan(context, design, settings.schedule).ok()?;
            return Some((Self::IntraFrameLdpc(plan), few));
        }
        let plan = OneTrellis::plan(context, design).ok()?;
        let few = plan.exact_and_faster_for(context.backend)?;
        Some((Self::IntraFrameTrellis(plan), few))
    }

    pub fn lanes(&self) -> Option<Lanes> {
        match self {
            Self::Reference => None,
            Self::InterFrame(_) => Some(Lanes::InterFrame),
            Self::IntraFrameQc(_) | Self::IntraFrameLdpc(_) | Self::IntraFrameTrellis(_) => {
                Some(Lanes::IntraFrame)
            }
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
/// so needs circulants that fill a vector.
fn frames_at_a_time(context: &Context, design: &Design, matrix: &QcMatrix) -> Option<usize> {
    if !design.coupling.is_iterated() {
        return Some(QcLayout::frames_for(context.backend, matrix.z));
    }
    (context.detects_within_frame() && matrix.z >= MAX_WIDTH).then_some(1)
}
