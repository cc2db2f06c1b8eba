//! The decoder of a mother code, behind a bit map.

use super::{Beliefs, Decode, ExactBeliefs, LaneBeliefs};
use crate::code::BitMap;
use lanefec_kernels::{MAX_WIDTH, plane};
use std::sync::Arc;

/// A store of the mother code's LLRs, behind another of its kind that has them as they are sent.
pub(crate) trait MotherStore: Beliefs {
    /// A buffer like the intrinsic LLRs.
    type Sums: Send;

    fn sums(&self) -> Self::Sums;
    /// Makes each intrinsic LLR the sum of those of the bit's copies in `sent`.
    fn combine(&mut self, sent: &Self, bit_map: &BitMap, fresh: u64, sums: &mut Self::Sums);
    /// Gives `sent` the posteriors.
    fn distribute(&mut self, sent: &mut Self, bit_map: &BitMap);
    /// The lanes that take a variable for a one.
    fn ones(&self, variable: usize) -> u64;
}

pub(crate) struct RateMatched<B: MotherStore> {
    bit_map: Arc<BitMap>,
    decoder: Box<dyn Decode<B>>,
    mother: B,
    sums: B::Sums,
    /// Whether a detector changes the intrinsic LLRs between iterations.
    iterated: bool,
}

impl<B: MotherStore> RateMatched<B> {
    pub fn new(
        bit_map: Arc<BitMap>,
        decoder: Box<dyn Decode<B>>,
        mother: B,
        iterated: bool,
    ) -> Self {
        Self { bit_map, decoder, sums: mother.sums(), mother, iterated }
    }
}

impl<B: MotherStore> Decode<B> for RateMatched<B> {
    fn iterate(&mut self, fresh: u64, beliefs: &mut B) {
        if self.iterated || fresh != 0 {
            self.mother.combine(beliefs, &self.bit_map, fresh, &mut self.sums);
        }
        self.decoder.iterate(fresh, &mut self.mother);
        self.mother.distribute(beliefs, &self.bit_map);
    }

    fn satisfied(&mut self, candidates: u64, _beliefs: &mut B) -> u64 {
        let codewords = self.decoder.satisfied(candidates, &mut self.mother);
        self.bit_map.agreeing(codewords, |variable| self.mother.ones(variable))
    }
}

impl MotherStore for LaneBeliefs {
    type Sums = Vec<i8>;

    fn sums(&self) -> Vec<i8> {
        vec![0; self.intrinsic.len()]
    }

    fn combine(&mut self, sent: &Self, bit_map: &BitMap, fresh: u64, sums: &mut Vec<i8>) {
        sums.fill(0);
        bit_map.combine_plane(self.backend, &sent.intrinsic, sums);
        plane::renew(self.backend, sums, fresh, &mut self.intrinsic, &mut self.posterior);
    }

    fn distribute(&mut self, sent: &mut Self, bit_map: &BitMap) {
        bit_map.distribute_plane(self.backend, &self.posterior, &mut sent.posterior);
    }

    fn ones(&self, variable: usize) -> u64 {
        let row = self.posterior[variable * self.width()..][..self.width()].iter();
        row.zip(0..MAX_WIDTH).fold(0, |set, (&llr, lane)| set | u64::from(llr < 0) << lane)
    }
}

impl MotherStore for ExactBeliefs {
    type Sums = Vec<f64>;

    fn sums(&self) -> Vec<f64> {
        vec![0.; self.intrinsic.len()]
    }

    fn combine(&mut self, sent: &Self, bit_map: &BitMap, fresh: u64, sums: &mut Vec<f64>) {
        sums.fill(0.);
        bit_map.combine(&sent.intrinsic, sums);
        let stored = self.intrinsic.iter_mut().zip(&mut self.posterior);
        for (&sum, (intrinsic, posterior)) in sums.iter().zip(stored) {
            *posterior = if fresh == 0 { *posterior + (sum - *intrinsic) } else { sum };
            *intrinsic = sum;
        }
    }

    fn distribute(&mut self, sent: &mut Self, bit_map: &BitMap) {
        bit_map.distribute(&self.posterior, &mut sent.posterior);
        bit_map.distribute_hidden(&self.posterior, &mut sent.posterior);
        sent.operations += std::mem::take(&mut self.operations);
    }

    fn ones(&self, variable: usize) -> u64 {
        u64::from(self.posterior[variable] < 0.)
    }
}
