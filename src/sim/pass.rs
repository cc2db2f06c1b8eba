//! One pass of a detector alone, to time a kernel against its reference.

use super::Simulation;
use super::source::Source;
use crate::channel::noise_variance;
use crate::detect::Coupling;
use crate::error::Result;
use crate::exchange::{Beliefs, Conditions, LaneSlot, Observation};
use crate::receiver::{Parts, Plan};
use lanefec_kernels::first_lanes;

/// A receiver with every lane full, one iteration into decoding.
pub struct DetectorPass {
    /// The frames that one pass works on.
    pub frames: usize,
    pass: Box<dyn FnMut()>,
}

impl DetectorPass {
    /// For a detector that iterates, on a channel whose parameters are all given.
    pub fn new(simulation: &Simulation, ebn0_db: f64) -> Result<Self> {
        let builder = &simulation.receiver;
        let (receiver, channel) = simulation.set_up(ebn0_db)?;
        let source = Source::new(&builder.link, receiver.state.stride, channel, simulation.seed);
        let conditions = Conditions {
            noise: noise_variance(builder.link.esn0_db(ebn0_db))?,
            ..Conditions::of(&builder.channel)
        };
        let plan = Plan::new(builder)?;
        Ok(match plan.inter_frame_parts() {
            Some(parts) => Self::loaded(parts, plan.coupling(), source, &conditions),
            None => Self::loaded(plan.reference_parts(), plan.coupling(), source, &conditions),
        })
    }

    fn loaded<B: Beliefs + 'static>(
        (mut process, mut beliefs): Parts<B>,
        coupling: Coupling,
        mut source: Source,
        conditions: &Conditions,
    ) -> Self {
        let frames = beliefs.width();
        let mut info = vec![0; source.info_len()];
        for lane in 0..frames {
            let samples = source.frame(lane as u64, &mut info);
            process.admit(
                LaneSlot { lane, slot: lane },
                Observation { samples, state: &[], conditions },
                &mut beliefs,
            );
        }
        let all = first_lanes(frames);
        process.detect(all, &mut beliefs);
        process.iterate(all, &mut beliefs);
        let pass = move || match coupling {
            Coupling::Combined { .. } => process.iterate(0, &mut beliefs),
            Coupling::Once | Coupling::Iterated { .. } => process.detect(0, &mut beliefs),
        };
        Self { frames, pass: Box::new(pass) }
    }

    /// Runs the pass once more.
    pub fn run(&mut self) {
        (self.pass)();
    }
}
