//! Vectors of at most 32 lanes, for kernels that spread one trellis over them.
//!
//! Such a kernel waits on its own results, or has too few steps for each of 64 lanes, so wider vectors
//! would be slower. On a CPU with AVX-512 it runs the AVX2 operations, compiled for 32 registers.

use super::{Lanes, Portable};
use bytemuck::cast;
use wide::i8x16;

/// The most lanes of [`NarrowLanes`].
pub const NARROW_WIDTH: usize = 32;

/// A back end with one or two groups of 16 lanes, and the operations that cross between them.
pub(crate) trait NarrowLanes: Lanes {
    /// The first groups of both vectors, and their second groups. With one group, the vectors themselves.
    fn transpose_groups(self, vectors: [Self::I8; 2]) -> [Self::I8; 2];
    /// Moves each lane's value up by one. The last of `below` enters.
    fn shift_up(self, values: Self::I8, below: Self::I8) -> Self::I8;
    /// Moves each lane's value down by one. The first of `above` enters.
    fn shift_down(self, values: Self::I8, above: Self::I8) -> Self::I8;
    /// The least unsigned value, in every lane.
    fn spread_least(self, values: Self::I8) -> Self::I8;
}

impl NarrowLanes for Portable {
    #[inline(always)]
    fn transpose_groups(self, vectors: [i8x16; 2]) -> [i8x16; 2] {
        vectors
    }
    #[inline(always)]
    fn shift_up(self, values: i8x16, below: i8x16) -> i8x16 {
        cast((as_number(values) << 8 | as_number(below) >> 120).to_le_bytes())
    }
    #[inline(always)]
    fn shift_down(self, values: i8x16, above: i8x16) -> i8x16 {
        cast((as_number(values) >> 8 | as_number(above) << 120).to_le_bytes())
    }
    #[inline(always)]
    fn spread_least(self, values: i8x16) -> i8x16 {
        let bytes: [u8; 16] = cast(values);
        self.splat(bytes.into_iter().fold(u8::MAX, u8::min) as i8)
    }
}

#[inline(always)]
fn as_number(values: i8x16) -> u128 {
    u128::from_le_bytes(cast(values))
}
