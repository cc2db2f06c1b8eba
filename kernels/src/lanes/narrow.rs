//! Vectors of at most 32 lanes, for kernels that spread one trellis over them.
//!
//! Such a kernel waits on its own results, or has too few steps for each of 64 lanes, so wider vectors
//! would be slower. On a CPU with AVX-512 it runs the AVX2 operations, compiled for 32 registers.

use super::{Lanes, Portable};
use wide::i8x16;

/// The most lanes of [`NarrowLanes`].
pub const NARROW_WIDTH: usize = 32;

/// A back end with one or two groups of 16 lanes, and the operations that cross between them.
pub(crate) trait NarrowLanes: Lanes {
    /// The first groups of both vectors, and their second groups. With one group, the vectors themselves.
    fn transpose_groups(self, vectors: [Self::I8; 2]) -> [Self::I8; 2];
    /// The least unsigned value, or `most` if that is less, in every lane.
    fn spread_least(self, values: Self::I8, most: u8) -> Self::I8;
}

impl NarrowLanes for Portable {
    #[inline(always)]
    fn transpose_groups(self, vectors: [i8x16; 2]) -> [i8x16; 2] {
        vectors
    }
    #[inline(always)]
    fn spread_least(self, values: i8x16, most: u8) -> i8x16 {
        let bytes: [u8; 16] = bytemuck::cast(values);
        self.splat(bytes.into_iter().fold(most, u8::min) as i8)
    }
}
