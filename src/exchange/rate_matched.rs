//! A decoder of a mother code, behind the bits that are sent of it.

use super::{Beliefs, Decode, ExactBeliefs, LaneBeliefs};
use crate::code::{BitMap, Code};
use lanefec_kernels::{MAX_WIDTH, plane};

/// What a known bit is worth in `f64`, in nats: beyond all that its checks can say.
const CERTAIN: f64 = 1e6;

/// A store that can stand behind another of its kind.
pub(crate) trait MotherStore: Beliefs {
    /// A buffer like the intrinsic LLRs.
    type Sums: Send;

    fn sums(&self) -> Self::Sums;
    /// Makes each intrinsic LLR the sum of those of the bit's copies in `outer`.
    fn gather(&mut self, outer: &Self, bit_map: &BitMap, fresh: u64, sums: &mut Self::Sums);
    /// Gives `outer` the posteriors.
    fn spread(&mut self, outer: &mut Self, bit_map: &BitMap);
    /// The lanes that take a variable for a one.
    fn ones(&self, variable: usize) -> u64;
}

pub(crate) struct RateMatched<B: MotherStore> {
    code: Code,
    decoder: Box<dyn Decode<B>>,
    inner: B,
    sums: B::Sums,
    /// Whether a detector works on the posteriors between iterations.
    looped: bool,
}

impl<B: MotherStore + 'static> RateMatched<B> {
    /// The decoder itself, if the code has no mapping.
    pub fn around(
        decoder: Box<dyn Decode<B>>,
        code: &Code,
        looped: bool,
        inner: impl FnOnce() -> B,
    ) -> Box<dyn Decode<B>> {
        if code.bit_map().is_none() {
            return decoder;
        }
        let inner = inner();
        Box::new(Self { code: code.clone(), decoder, sums: inner.sums(), inner, looped })
    }
}

impl<B: MotherStore> Decode<B> for RateMatched<B> {
    fn iterate(&mut self, fresh: u64, beliefs: &mut B) {
        let Some(bit_map) = self.code.bit_map() else { return };
        if self.looped || fresh != 0 {
            self.inner.gather(beliefs, bit_map, fresh, &mut self.sums);
        }
        self.decoder.iterate(fresh, &mut self.inner);
        self.inner.spread(beliefs, bit_map);
    }

    fn satisfied(&mut self, candidates: u64, _beliefs: &mut B) -> u64 {
        let known = self.code.bit_map().into_iter().flat_map(|bit_map| &bit_map.known);
        let codewords = self.decoder.satisfied(candidates, &mut self.inner);
        let wrong = |&(bit, value): &(u32, u8)| {
            self.inner.ones(bit as usize) ^ (u64::MAX * u64::from(value))
        };
        known.take_while(|_| codewords != 0).fold(codewords, |ok, bit| ok & !wrong(bit))
    }
}

impl MotherStore for LaneBeliefs {
    type Sums = Vec<i8>;

    fn sums(&self) -> Vec<i8> {
        vec![0; self.intrinsic.len()]
    }

    fn gather(&mut self, outer: &Self, bit_map: &BitMap, fresh: u64, sums: &mut Vec<i8>) {
        let width = self.width();
        sums.fill(0);
        plane::add_rows(self.backend, &outer.intrinsic, &bit_map.sent, &bit_map.inverted, sums);
        for &(bit, value) in &bit_map.known {
            sums[bit as usize * width..][..width].fill(if value == 0 { i8::MAX } else { -i8::MAX });
        }
        plane::renew(self.backend, sums, fresh, &mut self.intrinsic, &mut self.posterior);
    }

    fn spread(&mut self, outer: &mut Self, bit_map: &BitMap) {
        plane::pick_rows(
            self.backend,
            &self.posterior,
            &bit_map.source_of,
            &bit_map.inverted,
            &mut outer.posterior,
        );
    }

    fn ones(&self, variable: usize) -> u64 {
        let row = self.posterior[variable * self.width()..][..self.width()].iter();
        row.zip(0..MAX_WIDTH).fold(0, |set, (&llr, lane)| set | u64::from(llr < 0) << lane)
    }
}

fn signs(bit_map: &BitMap) -> impl Iterator<Item = f64> {
    bit_map.inverted.iter().map(|&flip| 1. - 2. * f64::from(flip)).chain(std::iter::repeat(1.))
}

impl MotherStore for ExactBeliefs {
    type Sums = Vec<f64>;

    fn sums(&self) -> Vec<f64> {
        vec![0.; self.intrinsic.len()]
    }

    fn gather(&mut self, outer: &Self, bit_map: &BitMap, fresh: u64, sums: &mut Vec<f64>) {
        sums.fill(0.);
        for ((&bit, llr), sign) in bit_map.sent.iter().zip(&outer.intrinsic).zip(signs(bit_map)) {
            sums[bit as usize] += sign * llr;
        }
        for &(bit, value) in &bit_map.known {
            sums[bit as usize] = if value == 0 { CERTAIN } else { -CERTAIN };
        }
        for ((sum, intrinsic), posterior) in
            sums.iter().zip(&mut self.intrinsic).zip(&mut self.posterior)
        {
            *posterior = if fresh == 0 { *posterior + (sum - *intrinsic) } else { *sum };
            *intrinsic = *sum;
        }
    }

    fn spread(&mut self, outer: &mut Self, bit_map: &BitMap) {
        for ((posterior, &bit), sign) in
            outer.posterior.iter_mut().zip(&bit_map.source_of).zip(signs(bit_map))
        {
            *posterior = self.posterior.get(bit as usize).map_or(*posterior, |llr| sign * llr);
        }
        outer.operations += std::mem::take(&mut self.operations);
    }

    fn ones(&self, variable: usize) -> u64 {
        u64::from(self.posterior[variable] < 0.)
    }
}
