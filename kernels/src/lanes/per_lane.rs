//! Parameters that differ from lane to lane.

use super::{Bytes, I16s, Lanes, MAX_WIDTH};
use core::marker::PhantomData;
use core::ops::RangeBounds;
use fixed::traits::Fixed;

/// A 16-bit parameter for each lane, in one of the [`formats`](crate::formats). The default is
/// zero.
///
/// Back ends order 16-bit lanes as suits their widening instructions, so the values are kept as two
/// rows of bytes and widened like any other data.
#[derive(Clone, Copy, Debug)]
pub struct PerLane<F> {
    low: [i8; MAX_WIDTH],
    high: [i8; MAX_WIDTH],
    format: PhantomData<F>,
}

impl<F> Default for PerLane<F> {
    fn default() -> Self {
        Self { low: [0; MAX_WIDTH], high: [0; MAX_WIDTH], format: PhantomData }
    }
}

impl<F: Fixed<Bits = i16>> PerLane<F> {
    /// One lane's value.
    #[inline]
    pub fn get(&self, lane: usize) -> F {
        F::from_bits(i16::from_le_bytes([self.low[lane] as u8, self.high[lane] as u8]))
    }

    /// Whether the value of every lane is in a range.
    pub(crate) fn all_in(&self, range: impl RangeBounds<F>) -> bool {
        (0..MAX_WIDTH).all(|lane| range.contains(&self.get(lane)))
    }

    /// Sets one lane's value.
    #[inline]
    pub fn set(&mut self, lane: usize, value: F) {
        let [low, high] = value.to_bits().to_le_bytes();
        self.low[lane] = low as i8;
        self.high[lane] = high as i8;
    }

    /// Sets one lane's value, and returns the old one.
    #[inline]
    pub fn replace(&mut self, lane: usize, value: F) -> F {
        let old = self.get(lane);
        self.set(lane, value);
        old
    }

    #[inline(always)]
    pub(crate) fn store<L: Lanes>(&mut self, values: L::I16) {
        values.shift_right(8).narrow().store(&mut L::rows_mut(&mut self.high)[0]);
        values.shift_left(8).shift_right(8).narrow().store(&mut L::rows_mut(&mut self.low)[0]);
    }

    #[inline(always)]
    pub(crate) fn load<L: Lanes>(&self, lanes: L) -> L::I16 {
        let high = lanes.load(&L::rows(&self.high)[0]);
        high.join(lanes.load(&L::rows(&self.low)[0]))
    }
}
