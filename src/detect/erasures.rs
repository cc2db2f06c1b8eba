//! Keeps the LLRs of erased samples at zero, and those of a frame with impulses small, in the iterating detectors.
//!
//! Their kernels take an erased sample as zero. On PSK that says nothing, but on QAM it speaks for the inner points.

use crate::exchange::{Conditions, Observation};
use crate::modem::Link;
use lanefec_kernels::{MAX_WIDTH, members};

/// For each symbol of a plane, the lanes in which it is erased.
pub(super) struct Erasures {
    lanes_of: Vec<u64>,
    /// The lanes that have any.
    lanes: u64,
    bits: usize,
    width: usize,
    posterior: Vec<i8>,
    /// The largest LLR in each lane.
    limits: [i8; MAX_WIDTH],
}

impl Erasures {
    /// For planes of so many symbols and lanes.
    pub fn new(link: &Link, symbols: usize, width: usize) -> Self {
        let constellation = link.constellation();
        let lanes_of = vec![0; if constellation.is_psk() { 0 } else { symbols }];
        let bits = constellation.bits_per_symbol();
        let posterior = Vec::with_capacity(lanes_of.len() * bits * width);
        Self { lanes_of, lanes: 0, limits: [i8::MAX; MAX_WIDTH], bits, width, posterior }
    }

    /// Gives these lanes to a new frame.
    pub fn start(&mut self, lanes: u64, conditions: &Conditions) {
        let limit = if conditions.impulsive { conditions.llr_limit() } else { i8::MAX };
        members(lanes).for_each(|lane| self.limits[lane] = limit);
        if self.lanes & lanes != 0 {
            self.lanes_of.iter_mut().for_each(|set| *set &= !lanes);
            self.lanes &= !lanes;
        }
    }

    /// Notes a frame's erasures. `place` gives the lane and the plane's symbol for a data symbol's position in
    /// the frame and its index in the codeword.
    pub fn note(
        &mut self,
        link: &Link,
        frame: Observation,
        place: impl Fn(usize, usize) -> Option<(usize, usize)>,
    ) {
        if self.lanes_of.is_empty() || frame.conditions.erased == 0. {
            return;
        }
        let symbols = frame.samples.iter().zip(&link.symbol_map().data_indices).enumerate();
        let erased = symbols.filter(|(_, (sample, _))| !sample.is_finite());
        for (lane, symbol) in
            erased.filter_map(|(position, (_, data))| place(position, (*data)? as usize))
        {
            self.lanes_of[symbol] |= 1 << lane;
            self.lanes |= 1 << lane;
        }
    }

    /// Keeps the posteriors as they are before a pass. Subtracting its LLRs afterwards would not undo a saturation.
    pub fn before_pass(&mut self, posterior: &[i8]) {
        if self.lanes != 0 {
            self.posterior.clear();
            let len = posterior.len().min(self.lanes_of.len() * self.bits * self.width);
            self.posterior.extend_from_slice(&posterior[..len]);
        }
    }

    /// Takes what a pass said of the erased symbols back out of the planes.
    pub fn after_pass(&self, intrinsic: &mut [i8], posterior: &mut [i8]) {
        if self.limits != [i8::MAX; MAX_WIDTH] {
            self.clip(intrinsic, posterior);
        }
        for (symbol, &lanes) in self.lanes_of.iter().enumerate().take_while(|_| self.lanes != 0) {
            for lane in members(lanes) {
                for index in
                    (0..self.bits).map(|bit| (symbol * self.bits + bit) * self.width + lane)
                {
                    (intrinsic[index], posterior[index]) = (0, self.posterior[index]);
                }
            }
        }
    }

    fn clip(&self, intrinsic: &mut [i8], posterior: &mut [i8]) {
        for (intrinsic, posterior) in
            intrinsic.chunks_mut(self.width).zip(posterior.chunks_mut(self.width))
        {
            for ((llr, posterior), &limit) in intrinsic.iter_mut().zip(posterior).zip(&self.limits)
            {
                // Without a limit, -128 stays as it is.
                let clipped = (*llr).min(limit).max(!limit);
                let excess = std::mem::replace(llr, clipped) - clipped;
                // A posterior that is saturated never got the excess.
                let is_saturated = posterior.unsigned_abs() >= i8::MAX as u8;
                *posterior = posterior.saturating_sub(if is_saturated { 0 } else { excess });
            }
        }
    }
}
