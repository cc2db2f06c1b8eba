//! Gathering bytes from anywhere into vectors, for a decoder whose code has no structure.
//!
//! Each byte is loaded straight into its lane. That takes two thirds of the time of AVX2's gather
//! instruction on AMD's Zen 3, and the stores are whole, so the loads that follow need not wait.

use crate::lanes::{Bytes, Lanes};

/// The bytes that are moved together.
pub const PIECE: usize = 16;

/// Some consecutive bytes, and where each comes from.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    /// The offset of the first.
    pub to: u32,
    /// The offsets of their sources.
    pub from: [u32; PIECE],
}

/// One byte, where a piece would be mostly empty.
#[derive(Clone, Copy, Debug)]
pub struct Single {
    /// Its offset.
    pub to: u32,
    /// That of its source.
    pub from: u32,
}

/// Fills the single bytes and the pieces. A piece reads all its sources before it is written.
///
/// # Preconditions
///
/// - The length of `bytes` is a power of two, and every offset is within it.
#[apply(kernel!)]
pub fn fill<L: Lanes>(lanes: L, singles: &[Single], pieces: &[Piece], bytes: &mut [i8]) {
    debug_assert!(bytes.len().is_power_of_two());
    let Some(last) = bytes.len().checked_sub(1) else { return };
    // The mask changes no offset, and costs less than a bounds check.
    for single in singles {
        bytes[single.to as usize & last] = bytes[single.from as usize & last];
    }
    for piece in pieces {
        let group = tile!(|i| bytes[piece.from[i] as usize & last]);
        let mut row: L::Row = bytemuck::Zeroable::zeroed();
        lanes.load_groups(|_| &group).store(&mut row);
        bytes[piece.to as usize..][..PIECE].copy_from_slice(&bytemuck::cast_slice(&[row])[..PIECE]);
    }
}
