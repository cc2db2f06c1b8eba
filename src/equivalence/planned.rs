//! The stages of a receiver as the planner builds them, for cases that drive them one pass at a time.

use super::Outcome;
use crate::detect::Coupling;
use crate::exchange::{ExactBeliefs, LaneBeliefs, QcLlrs};
use crate::modem::Link;
use crate::receiver::{Parts, Plan, Receiver, ReceiverBuilder};
use lanefec_kernels::Backend;

/// The default settings for a link, on one back end.
pub(super) fn builder(link: &Link, backend: Backend) -> Outcome<ReceiverBuilder> {
    Ok(Receiver::builder(link).isa(backend.name().parse()?))
}

/// How the detector works with the decoder.
pub(super) fn coupling(builder: &ReceiverBuilder) -> Outcome<Coupling> {
    Ok(Plan::new(builder)?.coupling())
}

/// The fixed-point stages with one frame in each lane.
pub(super) fn inter_frame(builder: &ReceiverBuilder) -> Outcome<Parts<LaneBeliefs>> {
    Ok(Plan::new(builder)?.inter_frame_parts().ok_or("the plan has no kernel")?)
}

/// The fixed-point stages with the lanes along one frame.
pub(super) fn intra_frame(builder: &ReceiverBuilder) -> Outcome<Parts<QcLlrs>> {
    Ok(Plan::new(builder)?.intra_frame_parts().ok_or("the plan is not an intra-frame one")?)
}

/// The `f64` stages.
pub(super) fn reference(builder: &ReceiverBuilder) -> Outcome<Parts<ExactBeliefs>> {
    Ok(Plan::new(builder)?.reference_parts())
}
