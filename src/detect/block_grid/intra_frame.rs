//! The block-grid detector on one long frame. The stages for each symbol have a part of the frame in each
//! lane, while the chain runs over all of it. So the result does not depend on the number of lanes.

use super::summary::FrameSummary;
use super::tables::Tables;
use super::tracker::{Filling, Tracker};
use crate::detect::Context;
use crate::detect::windowed_llrs::WindowedLlrs;
use crate::exchange::{
    Beliefs, ByteBeliefs, Carrier, Detect, LaneSlot, Observation, Plane, QcLlrs,
};
use crate::reference::block_grid::model::period;
use lanefec_kernels::block_grid::MAX_BLOCK;
use lanefec_kernels::{Constellation, DataIndex, FramePlanes, first_lanes, plane};
use std::ops::RangeInclusive;
use std::sync::Arc;

pub(super) struct WithinFrame {
    constellation: Constellation,
    /// The lengths from which each frame takes the one that suits its phase noise.
    blocks: RangeInclusive<usize>,
    summary: FrameSummary,
    /// Pilots are data here, with samples and LLRs of zero.
    data_indices: Vec<DataIndex>,
    samples: [Plane; 2],
    intrinsic: Plane,
    posterior: Plane,
    llrs: WindowedLlrs,
    tracker: Tracker,
    restarted: u64,
}

impl WithinFrame {
    pub fn new(context: &Context, tables: Arc<Tables>, blocks: RangeInclusive<usize>) -> Self {
        let Context { link, backend, .. } = context;
        let summary = FrameSummary::new(*backend, link, tables, *blocks.start());
        let len = link.symbols_per_frame().div_ceil(backend.width()).next_multiple_of(MAX_BLOCK);
        let rows = len * link.constellation().bits_per_symbol();
        Self {
            constellation: link.constellation().for_kernels(),
            blocks,
            data_indices: (0..len as u32).map(Some).collect(),
            samples: [(); 2].map(|()| Plane::new(*backend, len)),
            intrinsic: Plane::new(*backend, rows),
            posterior: Plane::new(*backend, rows),
            llrs: WindowedLlrs::new(context, backend.width(), rows),
            tracker: Tracker::new(context, &summary, Filling::Parts, len),
            summary,
            restarted: 0,
        }
    }

    /// Runs a pass on the planes, and writes the posteriors of the code bits.
    fn pass(&mut self, llrs: &mut [i8]) {
        self.restarted = self.tracker.pass(FramePlanes {
            constellation: &self.constellation,
            data_indices: &self.data_indices,
            samples: [&self.samples[0], &self.samples[1]],
            intrinsic: &mut self.intrinsic,
            posterior: &mut self.posterior,
        });
        self.llrs.extract([&self.posterior], llrs);
    }

    /// Gives the store a first pass's LLRs, as it takes a new frame's.
    fn stage(
        &mut self,
        slot: usize,
        beliefs: &mut QcLlrs,
        write: impl FnOnce(&mut Self, &mut [i8]),
    ) {
        let code_bits = self.summary.link.code().code_bits();
        let llrs = &mut beliefs.llr_input().staging.slot_mut(slot)[..code_bits];
        llrs.fill(0);
        write(self, llrs);
    }
}

impl Detect<QcLlrs> for WithinFrame {
    fn admit(&mut self, lane_slot: LaneSlot, frame: Observation, beliefs: &mut QcLlrs) -> f32 {
        let (backend, len) = (self.summary.backend, self.data_indices.len());
        let suited = self.summary.tables.model.block(frame.conditions.phase_variance);
        let block = suited.clamp(*self.blocks.start(), *self.blocks.end());
        let lines = self.llrs.lines.each_mut().map(|line| &mut line[..]);
        self.summary.load(frame, block, lines);
        for (line, samples) in self.llrs.lines.iter().zip(&mut self.samples) {
            plane::insert(backend, line, len, first_lanes(backend.width()), samples);
        }
        self.llrs.lines[0].fill(0);
        self.intrinsic.fill(0);
        self.posterior.fill(0);
        self.tracker.admit(0, &self.summary, frame.conditions);
        self.stage(lane_slot.slot, beliefs, Self::pass);
        self.summary.levels.unit
    }

    fn detect(&mut self, fresh: u64, beliefs: &mut QcLlrs) {
        if fresh == 0 {
            beliefs.revise(|llrs| {
                self.llrs.insert(llrs, [&mut self.posterior]);
                self.pass(llrs);
            });
            self.llrs.hand_over([&self.intrinsic], beliefs);
        }
        if self.restarted != 0 {
            self.stage(0, beliefs, |own, llrs| own.llrs.extract([&own.posterior], llrs));
        }
        if fresh | self.restarted != 0 {
            beliefs.commit(1);
        }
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
