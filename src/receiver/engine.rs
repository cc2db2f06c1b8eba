//! The loop that joins a detector and a decoder. It owns the schedule, the stopping rule and the lanes.
//!
//! Work goes in rounds: free lanes take new frames, the detector runs, and the decoder iterates for
//! the detector's period. A frame enters only at the start of a round, so it meets the same sequence
//! of steps in any lane and any company.

use super::delivery::Delivery;
use super::estimate::{Estimator, Hint, Observed, Prior};
use super::screen::look_at;
use super::scrutiny::FrameInFlight;
use super::widen::Widener;
use super::{Input, Output, Report};
use crate::exchange::{Beliefs, Emit, LaneSlot, Llrs, Prefetch, Process};
use lanefec_kernels::{MAX_WIDTH, first_lanes, members};

/// A supply of frames of one kind, and somewhere to put their results.
pub(crate) trait Feed {
    fn wanted(&self) -> Emit;
    /// Whether its bytes of LLRs are in the LSB of the kernels, and need no scaling.
    fn is_quantised(&self) -> bool {
        false
    }
    /// Whether to finish the frames in flight once it is empty, and not to wait for more to fill the lanes.
    fn drains(&self) -> bool {
        true
    }
    /// About how many frames it still has for this worker, if that is known.
    fn waiting(&self) -> usize {
        usize::MAX
    }
    /// The next frame, which will be decoded in `lane`.
    fn next(&mut self, lane: usize) -> Option<Input<'_>>;
    /// The same, with what other frames say of its carrier.
    fn next_with_hint(&mut self, lane: usize) -> Option<(Input<'_>, Hint)> {
        Some((self.next(lane)?, Hint::default()))
    }
    /// The output of the frame that was taken last, and the input of up to so many after it.
    fn prefetch(&mut self, _frames: usize) -> Prefetch {
        Prefetch::default()
    }
    /// Takes the result of the frame in `lane`; `write` fills an output of one frame.
    fn deliver(&mut self, lane: usize, report: Report, write: &mut dyn FnMut(Output));
}

/// An [`Engine`] of any alphabet.
pub(super) trait Worker: Send {
    /// Decodes until the feed is empty.
    fn run(&mut self, feed: &mut dyn Feed);
    /// The frames that it has in flight at most.
    fn width(&self) -> usize;
    /// Whether it has none in flight.
    fn is_idle(&self) -> bool;
    /// The most frames that it can decode one by one, in less time than would go into its lanes.
    fn few(&self) -> usize {
        0
    }
}

#[derive(Clone, Copy)]
pub(super) struct Stopping {
    pub iterations: u32,
    pub early: bool,
}

/// The stages that an engine joins.
pub(super) struct Stages<B> {
    pub widener: Widener,
    pub estimator: Estimator,
    /// The nats that 1 stands for in LLR input, if that is told.
    pub llr_unit: Option<f32>,
    pub process: Box<dyn Process<B>>,
    pub beliefs: B,
    pub delivery: Delivery,
}

pub(super) struct Engine<B> {
    stages: Stages<B>,
    stopping: Stopping,
    frames: [FrameInFlight; MAX_WIDTH],
    busy: u64,
    /// Those of the busy lanes that wait for their first round.
    fresh: u64,
    /// Whether the frames in flight came as samples, and not as LLRs.
    detecting: bool,
}

impl<B: Beliefs> Worker for Engine<B> {
    fn width(&self) -> usize {
        self.stages.beliefs.width()
    }

    fn is_idle(&self) -> bool {
        self.busy == 0
    }

    fn run(&mut self, feed: &mut dyn Feed) {
        self.stages.beliefs.set_output(feed.wanted());
        loop {
            self.refill(feed);
            if self.busy == 0 || self.busy != first_lanes(self.width()) && !feed.drains() {
                return;
            }
            let mut fresh = std::mem::take(&mut self.fresh);
            for remaining in (0..self.start_round(&mut fresh)).rev() {
                self.stages.process.iterate(std::mem::take(&mut fresh), &mut self.stages.beliefs);
                self.conclude_iteration(remaining == 0, feed);
            }
        }
    }
}

impl<B: Beliefs> Engine<B> {
    pub fn new(stages: Stages<B>, stopping: Stopping) -> Self {
        let frames = [FrameInFlight::default(); MAX_WIDTH];
        Self { stages, stopping, frames, busy: 0, fresh: 0, detecting: false }
    }

    /// Puts a new frame in every free lane while the feed lasts.
    fn refill(&mut self, feed: &mut dyn Feed) {
        let free = !self.busy & first_lanes(self.width());
        let is_quantised = feed.is_quantised();
        for (slot, lane) in (self.fresh.count_ones() as usize..).zip(members(free)) {
            let Some(frame) = feed.next_with_hint(lane) else { break };
            self.frames[lane] = self.admit(LaneSlot { lane, slot }, frame, is_quantised);
            self.fresh |= 1 << lane;
        }
        let width = self.width();
        let admitted = self.fresh & free != 0;
        if let Some(prefetch) = self.stages.beliefs.prefetch().filter(|_| admitted) {
            *prefetch = feed.prefetch(width);
        }
        self.busy |= self.fresh;
    }

    fn admit(
        &mut self,
        lane_slot: LaneSlot,
        (frame, hint): (Input, Hint),
        is_quantised: bool,
    ) -> FrameInFlight {
        let Stages { widener, estimator, llr_unit, process, beliefs, delivery } = &mut self.stages;
        self.detecting = frame.is_samples();
        let llrs = match frame {
            Input::Llrs(llrs) => Llrs::Floats(llrs),
            Input::LlrsI8(llrs) if is_quantised => Llrs::Quantised(llrs),
            Input::LlrsI8(llrs) => Llrs::Bytes(llrs),
            samples => {
                let Observed { observation, report, look } =
                    estimator.observe(widener.symbols(samples), Prior::Hint(hint));
                return FrameInFlight {
                    report,
                    unit: process.admit(lane_slot, observation, beliefs),
                    look,
                    witnessed: delivery.witness(lane_slot.lane, observation),
                    patience: hint.iterations,
                };
            }
        };
        FrameInFlight {
            unit: beliefs.stage(lane_slot, llrs, *llr_unit),
            look: match llrs {
                Llrs::Floats(llrs) => look_at(llrs, |&llr| llr),
                Llrs::Bytes(llrs) | Llrs::Quantised(llrs) => look_at(llrs, |&llr| llr.into()),
            },
            ..FrameInFlight::default()
        }
    }

    /// Brings the intrinsic LLRs up to date, and returns the round's number of iterations. The detector may
    /// add to the lanes that start `fresh`.
    fn start_round(&mut self, fresh: &mut u64) -> u32 {
        let Stages { process, beliefs, .. } = &mut self.stages;
        if self.detecting {
            process.detect(*fresh, beliefs);
            *fresh |= process.restarted();
            process.period()
        } else {
            beliefs.commit(*fresh);
            1
        }
    }

    /// Delivers the frames that are done. Stopping early within a round would gain nothing, since
    /// the lane could not be refilled before its end.
    fn conclude_iteration(&mut self, ends_round: bool, feed: &mut dyn Feed) {
        let mut exhausted = 0;
        for lane in members(self.busy) {
            let FrameInFlight { report, patience, .. } = &mut self.frames[lane];
            report.iterations += 1;
            let is_last =
                [Some(self.stopping.iterations), *patience].contains(&Some(report.iterations));
            exhausted |= u64::from(is_last) << lane;
        }
        let candidates = if ends_round && self.stopping.early { self.busy } else { exhausted };
        if candidates == 0 {
            return;
        }
        let Stages { process, beliefs, delivery, .. } = &mut self.stages;
        let decoded = process.satisfied(candidates, beliefs) & !process.on_trial();
        if decoded | exhausted != 0 || delivery.corrects() {
            process.write_back(beliefs);
        }
        let done = decoded | exhausted | delivery.correct(candidates, decoded, beliefs);
        if done != 0 {
            for lane in members(done).filter(|_| self.detecting) {
                process.retire(lane).inspect(|&found| self.frames[lane].report.correct(found));
            }
            delivery.deliver(done, decoded, &self.frames, beliefs, feed);
            self.busy &= !done;
        }
    }
}
