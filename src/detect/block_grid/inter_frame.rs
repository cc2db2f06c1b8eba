//! The block-grid detector with one frame in each lane.

use super::summary::FrameSummary;
use super::tables::Tables;
use super::tracker::{Filling, Tracker};
use crate::detect::Context;
use crate::exchange::{Carrier, Detect, LaneBeliefs, LaneSlot, Observation, Plane, Staging};
use crate::reference::block_grid::model::period;
use lanefec_kernels::{Constellation, FramePlanes};
use std::sync::Arc;

pub(super) struct AcrossFrames {
    constellation: Constellation,
    summary: FrameSummary,
    staging: [Staging; 2],
    samples: [Plane; 2],
    tracker: Tracker,
    restarted: u64,
}

impl AcrossFrames {
    pub fn new(context: &Context, tables: Arc<Tables>, block: usize) -> Self {
        let Context { link, backend, .. } = context;
        let summary = FrameSummary::new(*backend, link, tables, block);
        let len = link.symbols_per_frame();
        Self {
            constellation: link.constellation().for_kernels(),
            staging: [(); 2].map(|()| Staging::new(*backend, FrameSummary::line_len(link))),
            samples: [(); 2].map(|()| Plane::new(*backend, len)),
            tracker: Tracker::new(context, &summary, Filling::Frames, len),
            summary,
            restarted: 0,
        }
    }
}

impl Detect<LaneBeliefs> for AcrossFrames {
    fn admit(
        &mut self,
        LaneSlot { lane, slot }: LaneSlot,
        frame: Observation,
        _: &mut LaneBeliefs,
    ) -> f32 {
        let lines = self.staging.each_mut().map(|staging| staging.slot_mut(slot));
        self.summary.load(frame, self.summary.block, lines);
        self.tracker.admit(lane, &self.summary, frame.conditions);
        self.summary.levels.unit
    }

    fn detect(&mut self, fresh: u64, beliefs: &mut LaneBeliefs) {
        if fresh != 0 {
            for (staging, plane) in self.staging.iter().zip(&mut self.samples) {
                staging.insert(fresh, plane);
            }
            beliefs.clear(fresh);
        }
        self.restarted = self.tracker.pass(FramePlanes {
            constellation: &self.constellation,
            data_indices: &self.summary.link.symbol_map().data_indices,
            samples: [&self.samples[0], &self.samples[1]],
            intrinsic: &mut beliefs.intrinsic,
            posterior: &mut beliefs.posterior,
        });
    }

    fn period(&self) -> u32 {
        period(&self.summary.link)
    }

    fn restarted(&self) -> u64 {
        self.restarted
    }

    fn on_trial(&self) -> u64 {
        self.tracker.on_trial()
    }

    fn retire(&mut self, lane: usize) -> Option<Carrier> {
        Some(self.tracker.retire(lane))
    }
}
