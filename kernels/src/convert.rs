//! Conversions at a receiver's two ends: integers to floats, and bits to packed bytes.
//!
//! Widening computes `(x - middle) * scale`. An integer of 16 bits is exact in `f32`, and so is the result if
//! `middle` is a multiple of a half and `scale` a power of two.

use crate::lanes::{Bytes, Floats, Ints, Lanes};
use crate::math::write_block;
use bytemuck::Pod;

/// The map from integers to floats.
#[derive(Clone, Copy, Debug)]
pub struct Widening {
    /// The integer that stands for zero.
    pub middle: f32,
    /// The value of one step.
    pub scale: f32,
}

impl Widening {
    #[inline(always)]
    fn block<L: Lanes, T: Pod + Into<i32>>(self, lanes: L, block: &[T; 16]) -> [f32; 16] {
        // The compiler makes this one extending load for each vector.
        let mut ints = [0; 16];
        for (int, &value) in ints.iter_mut().zip(block) {
            *int = value.into();
        }
        let centred = lanes.load_ints(&ints).to_float() - lanes.splat_float(self.middle);
        (centred * lanes.splat_float(self.scale)).to_array()
    }

    #[inline(always)]
    fn run<L: Lanes, T: Pod + Into<i32>>(self, lanes: L, values: &[T], out: &mut [f32]) {
        debug_assert_eq!(values.len(), out.len());
        let ((blocks, rest), (outs, out_rest)) = (values.as_chunks(), out.as_chunks_mut());
        for (block, out) in blocks.iter().zip(outs) {
            *out = self.block(lanes, block);
        }
        let mut last = [T::zeroed(); 16];
        last[..rest.len()].copy_from_slice(rest);
        write_block(out_rest, self.block(lanes, &last));
    }
}

/// Widens signed bytes into as many floats.
#[apply(kernel!)]
pub fn from_i8<L: Lanes>(lanes: L, widening: Widening, values: &[i8], out: &mut [f32]) {
    widening.run(lanes, values, out);
}

/// Widens unsigned bytes into as many floats.
#[apply(kernel!)]
pub fn from_u8<L: Lanes>(lanes: L, widening: Widening, values: &[u8], out: &mut [f32]) {
    widening.run(lanes, values, out);
}

/// Widens 16-bit integers into as many floats.
#[apply(kernel!)]
pub fn from_i16<L: Lanes>(lanes: L, widening: Widening, values: &[i16], out: &mut [f32]) {
    widening.run(lanes, values, out);
}

/// Packs bits eight to a byte, the first on top. Zeros fill the last byte.
///
/// # Preconditions
///
/// - Each of `bits` is 0 or 1.
/// - There is one of `bytes` for every eight of them, rounded up.
#[apply(kernel!)]
pub fn pack<L: Lanes>(lanes: L, bits: &[u8], bytes: &mut [u8]) {
    debug_assert!(bits.iter().all(|&bit| bit <= 1) && bytes.len() == bits.len().div_ceil(8));
    let (blocks, rest) = bits.as_chunks();
    let (whole, part) = bytes.split_at_mut(8 * blocks.len());
    for (block, out) in blocks.iter().zip(whole.as_chunks_mut().0) {
        *out = pack_block(lanes, block);
    }
    let mut last = [0; 64];
    last[..rest.len()].copy_from_slice(rest);
    part.copy_from_slice(&pack_block(lanes, &last)[..part.len()]);
}

#[inline(always)]
fn pack_block<L: Lanes>(lanes: L, bits: &[u8; 64]) -> [u8; 8] {
    let mut ones = 0;
    for (index, row) in L::rows(bytemuck::cast_slice(bits)).iter().enumerate() {
        ones |= (lanes.splat(0) - lanes.load(row)).negatives() << (index * L::WIDTH);
    }
    ones.reverse_bits().to_be_bytes()
}
