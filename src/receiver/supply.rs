//! A call whose frames are not in memory beforehand: each thread fetches a few just before it decodes them.
//!
//! The input then stays in the cache and is read on all threads, while the call is long enough to keep the lanes full.

use super::batch::{Batch, Span};
use super::{Feed, Input, Output, Receiver, Report};
use crate::error::Result;
use crate::exchange::Emit;
use lanefec_kernels::MAX_WIDTH;
use std::ops::Range;

/// Where one thread gets its frames.
pub trait Supply: Send {
    /// Fetches the next frames, and returns how many. After none it is not asked again in this call.
    ///
    /// `claim` must be called once first: it gives the numbers within the call of at most so many frames. Those
    /// that are not fetched keep what their output and their reports held.
    fn fetch(&mut self, claim: &mut dyn FnMut(usize) -> Range<usize>) -> usize;
    /// The frames that were fetched last. Before any, it is empty and shows only their form.
    fn frames(&self) -> Input<'_>;
}

/// Decodes up to a frame for each report, with one supply for each of the receiver's threads. The caller's thread
/// runs `meanwhile` before it joins the others.
pub fn decode_supplied(
    receiver: &mut Receiver,
    supplies: &mut [impl Supply],
    output: Output,
    reports: &mut [Report],
    meanwhile: impl FnOnce(),
) -> Result<()> {
    let Receiver { state, threads, .. } = receiver;
    for supply in &*supplies {
        state.check_call(supply.frames(), reports.len(), &output, reports.len())?;
    }
    let (total, batch) = (reports.len(), Batch::new(Input::Llrs(&[]), output, reports));
    threads.run_after(meanwhile, state.workers.iter_mut().zip(supplies), |(worker, supply)| {
        worker.run(&mut SuppliedFeed {
            batch: &batch,
            total,
            supply,
            claimed: batch.claim(|_| 0),
            unstarted: 0..0,
            is_exhausted: false,
            in_flight: [const { None }; MAX_WIDTH],
        });
    });
    Ok(())
}

struct SuppliedFeed<'a, 'o, S> {
    /// It has no input, and hands out only the room for results.
    batch: &'a Batch<'static, 'o>,
    total: usize,
    supply: &'a mut S,
    claimed: Span<'static, 'o>,
    /// Of the frames that were fetched last.
    unstarted: Range<usize>,
    is_exhausted: bool,
    in_flight: [Option<Span<'static, 'o>>; MAX_WIDTH],
}

impl<S: Supply> SuppliedFeed<'_, '_, S> {
    fn fetch(&mut self) {
        let fetched = self.supply.fetch(&mut |most| {
            let mut first = 0;
            self.claimed = self.batch.claim(|waiting| {
                first = self.total - waiting;
                most
            });
            first..first + self.claimed.len()
        });
        (self.unstarted, self.is_exhausted) = (0..fetched, fetched == 0);
    }
}

impl<S: Supply> Feed for SuppliedFeed<'_, '_, S> {
    fn wanted(&self) -> Emit {
        self.batch.wanted
    }

    fn next(&mut self, lane: usize) -> Option<Input<'_>> {
        if self.unstarted.is_empty() && !self.is_exhausted {
            self.fetch();
        }
        let frame = self.unstarted.next()?;
        self.in_flight[lane] = Some(self.claimed.split_off(1, self.batch.lengths));
        let frames = self.supply.frames();
        let len = frames.len() / self.unstarted.end;
        Some(frames.part(frame * len..(frame + 1) * len))
    }

    fn deliver(&mut self, lane: usize, report: Report, write: &mut dyn FnMut(Output)) {
        if let Some(frame) = self.in_flight[lane].take() {
            frame.deliver(report, write);
        }
    }
}
