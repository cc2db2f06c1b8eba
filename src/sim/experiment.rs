//! What a simulation's counts depend on, for the table of options to read.

use super::Simulation;
use crate::channel::Channel;
use crate::decode::Decoder;
use crate::detect::Detector;
use crate::error::{Error, Result};
use crate::modem::Link;
use crate::receiver::{Lanes, Plan, ReceiverBuilder};

/// A simulation without its range of frames.
pub(crate) struct Experiment<'a> {
    /// The receiver as the user described it.
    pub receiver: &'a ReceiverBuilder,
    /// `None` for an endless code, whose receiver has a plan of its own.
    pub planned: Option<Planned>,
    pub seed: u64,
    pub blind: bool,
    pub assumed: Option<&'a Channel>,
}

/// The options for which the planner fills in defaults. They are saved as planned, so that results are
/// not added up across a change of default.
pub(crate) struct Planned {
    pub detector: Detector,
    pub decoder: Decoder,
    pub iterations: u32,
    pub revision: u32,
    /// The lane layout, if it is not the one that the planner would choose.
    pub unusual_lanes: Option<Lanes>,
}

impl<'a> Experiment<'a> {
    pub fn of(simulation: &'a Simulation) -> Result<Self> {
        // Both patterns name every field, so a new one does not compile until it is listed here. Give
        // it a row in `settings/table.rs` first: the row must say how saved results record it.
        let Simulation { receiver, seed, blind, assumed, frames: _, errors: _, first_frame: _ } =
            simulation;
        let ReceiverBuilder {
            link,
            channel: _,
            detector: _,
            decoder: _,
            schedule: _,
            iterations: _,
            early_stop: _,
            esn0_db: _,
            gain: _,
            llr_unit: _,
            soft_output: _,
            reference: _,
            isa: _,
            lanes: _,
            told_state: _,
            in_stream: _,
            is_steered: _,
            threads: _,
        } = receiver;
        if link.constellation().family().is_none() || !link.rotations().is_empty() {
            return Err(Error::setting(
                "no option spells a table of points or rotations, so saved results could not name this link",
            ));
        }
        let planned = if link.code().is_endless() { None } else { Some(Planned::of(simulation)?) };
        Ok(Self { receiver, planned, seed: *seed, blind: *blind, assumed: assumed.as_ref() })
    }

    pub fn link(&self) -> &Link {
        &self.receiver.link
    }
}

impl Planned {
    fn of(simulation: &Simulation) -> Result<Self> {
        // The planner's choices do not depend on the Eb/N0.
        let (receiver, _) = simulation.told(0.)?;
        let plan = Plan::new(&receiver)?;
        let usual_lanes = match receiver.lanes {
            Some(_) => Plan::new(&ReceiverBuilder { lanes: None, ..receiver })?.lanes(),
            None => plan.lanes(),
        };
        Ok(Self {
            unusual_lanes: plan.lanes().filter(|_| plan.lanes() != usual_lanes),
            detector: plan.detector().clone(),
            decoder: plan.decoder(),
            iterations: plan.iterations(),
            revision: plan.revision(),
        })
    }
}
