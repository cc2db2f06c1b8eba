//! Moving frames into and out of the lanes of a plane.
//!
//! Outside a plane, frames lie one after another, `stride` bytes apart, in the order of the lanes
//! that they belong to. The stride is at least the number of rows, rounded up to a multiple of 16.

use crate::lanes::{Bytes, MAX_WIDTH, members};

/// Transposes the 16 x 16 bytes of each group of lanes, by four perfect shuffles.
#[inline(always)]
fn transpose<B: Bytes>(tile: [B; 16]) -> [B; 16] {
    shuffle(shuffle(shuffle(shuffle(tile))))
}

#[inline(always)]
fn shuffle<B: Bytes>(tile: [B; 16]) -> [B; 16] {
    let mut out = tile;
    for i in 0..8 {
        out[2 * i] = tile[i].zip_low(tile[i + 8]);
        out[2 * i + 1] = tile[i].zip_high(tile[i + 8]);
    }
    out
}

kernel! {
    /// Writes one frame into each lane of `set`, and leaves the other lanes as they are.
    pub fn insert<L>(lanes, frames: &[i8], stride: usize, set: u64, plane: &mut [i8]) {
        // The other lanes read the first frame, which is in cache, and are masked out.
        let mut starts = [0; MAX_WIDTH];
        for (slot, lane) in members(set).enumerate() {
            starts[lane] = slot * stride / 16;
        }
        let (pieces, mask) = (frames.as_chunks::<16>().0, lanes.mask(set));
        for (piece, rows) in L::rows_mut(plane).chunks_mut(16).enumerate() {
            let mut tile = [lanes.splat(0); 16];
            for (i, vector) in tile.iter_mut().enumerate() {
                *vector = lanes.load_groups(|group| &pieces[starts[16 * group + i] + piece]);
            }
            for (row, new) in rows.iter_mut().zip(&transpose(tile)) {
                new.select(mask, lanes.load(row)).store(row);
            }
        }
    }
}

kernel! {
    /// Reads the rows at `positions` of each lane of `set` into one frame.
    pub fn extract<L>(
        lanes,
        plane: &[i8],
        positions: &[u32],
        set: u64,
        frames: &mut [i8],
        stride: usize,
    ) {
        let (rows, pieces) = (L::rows(plane), frames.as_chunks_mut::<16>().0);
        let mut turned: [L::Row; 16] = bytemuck::Zeroable::zeroed();
        for (piece, positions) in crate::math::Blocks::new(positions).iter().enumerate() {
            let mut tile = [lanes.splat(0); 16];
            for (vector, &position) in tile.iter_mut().zip(positions) {
                *vector = lanes.load(&rows[position as usize]);
            }
            for (row, vector) in turned.iter_mut().zip(&transpose(tile)) {
                vector.store(row);
            }
            let groups: &[[i8; 16]] = bytemuck::cast_slice(&turned);
            for (slot, lane) in members(set).enumerate() {
                pieces[slot * (stride / 16) + piece] = groups[lane % 16 * (L::WIDTH / 16) + lane / 16];
            }
        }
    }
}

kernel! {
    /// Sets the lanes of `set` to zero.
    pub fn clear<L>(lanes, set: u64, plane: &mut [i8]) {
        let others = lanes.mask(!set);
        for row in L::rows_mut(plane) {
            lanes.load(row).keep(others).store(row);
        }
    }
}
