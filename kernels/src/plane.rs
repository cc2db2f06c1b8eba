//! Transposing frames into and out of the lanes of a plane, and operations on whole rows.
//!
//! Outside a plane, frames lie one after another, `stride` bytes apart, in the order of the lanes
//! that they belong to. The stride is at least the number of rows, rounded up to a multiple of 16.

use crate::lanes::{Bytes, Lanes, MAX_WIDTH, members};
use crate::math::Blocks;

/// Transposes the 16 x 16 bytes of each group of lanes, by four perfect shuffles.
#[inline(always)]
fn transpose_tile<B: Bytes>(tile: [B; 16]) -> [B; 16] {
    shuffle(shuffle(shuffle(shuffle(tile))))
}

#[inline(always)]
fn shuffle<B: Bytes>(tile: [B; 16]) -> [B; 16] {
    tile!(|i| {
        let (upper, lower) = (tile[i / 2], tile[i / 2 + 8]);
        if i.is_multiple_of(2) { upper.zip_low(lower) } else { upper.zip_high(lower) }
    })
}

/// Writes one frame into each lane of `set`, and leaves the other lanes as they are.
///
/// # Preconditions
///
/// - `stride` is a multiple of 16, and at least the plane's rows.
#[apply(kernel!)]
pub fn insert<L: Lanes>(lanes: L, frames: &[i8], stride: usize, set: u64, plane: &mut [i8]) {
    debug_assert!(stride.is_multiple_of(16) && stride >= plane.len() / L::WIDTH);
    // The other lanes read the first frame, which is in cache, and are masked out.
    let mut starts = [0; MAX_WIDTH];
    for (slot, lane) in members(set).enumerate() {
        starts[lane] = slot * stride / 16;
    }
    let mask = lanes.mask(set);
    for (piece, rows) in L::rows_mut(plane).chunks_mut(16).enumerate() {
        let pieces = &frames.as_chunks::<16>().0[piece..];
        let tile =
            transpose_tile(tile!(|i| lanes.load_groups(|group| &pieces[starts[16 * group + i]])));
        tile!(|i| if let Some(row) = rows.get_mut(i) {
            tile[i].select(mask, lanes.load(row)).store(row);
        });
    }
}

/// Reads the rows at `positions` of each lane of `set` into one frame.
///
/// # Preconditions
///
/// - `stride` is a multiple of 16, and at least the number of positions.
#[apply(kernel!)]
pub fn extract<L: Lanes>(
    lanes: L,
    plane: &[i8],
    positions: &[u32],
    set: u64,
    frames: &mut [i8],
    stride: usize,
) {
    debug_assert!(stride.is_multiple_of(16) && stride >= positions.len());
    let rows = L::rows(plane);
    let pieces = frames.as_chunks_mut::<16>().0;
    let mut transposed: [L::Row; 16] = bytemuck::Zeroable::zeroed();
    for (piece, positions) in Blocks::new(positions).iter().enumerate() {
        let tile = transpose_tile(tile!(|i| lanes.load(&rows[positions[i] as usize])));
        tile!(|i| tile[i].store(&mut transposed[i]));
        let groups: &[[i8; 16]] = bytemuck::cast_slice(&transposed);
        for (slot, lane) in members(set).enumerate() {
            let group = lane % 16 * (L::WIDTH / 16) + lane / 16;
            pieces[slot * (stride / 16) + piece] = groups[group];
        }
    }
}

/// Sets the lanes of `set` to zero.
#[apply(kernel!)]
pub fn clear<L: Lanes>(lanes: L, set: u64, plane: &mut [i8]) {
    let others = lanes.mask(!set);
    for row in L::rows_mut(plane) {
        lanes.load(row).keep(others).store(row);
    }
}

/// Writes hard decisions as LLRs of magnitude `size`. `ones` has for each row the set of lanes that
/// decided on a one.
#[apply(kernel!)]
pub fn from_signs<L: Lanes>(lanes: L, ones: &[u64], size: i8, plane: &mut [i8]) {
    for (row, &ones) in L::rows_mut(plane).iter_mut().zip(ones) {
        lanes.splat(-size).select(lanes.mask(ones), lanes.splat(size)).store(row);
    }
}

/// Transposes a matrix of bytes: `to[targets[column] + row] = from[sources[row] + column]`.
///
/// It reads up to 15 bytes past each source and writes up to a vector past each target. Targets may
/// still follow each other closely, if they rise.
#[apply(kernel!)]
pub fn transpose<L: Lanes>(lanes: L, from: &[i8], sources: &[u32], to: &mut [i8], targets: &[u32]) {
    for (vector, own) in sources.chunks(L::WIDTH).enumerate().rev() {
        let mut starts = [own[0]; MAX_WIDTH];
        starts[..own.len()].copy_from_slice(own);
        for (column, targets) in (0..).step_by(16).zip(targets.chunks(16)) {
            let from = &from[column..];
            let piece = |row: usize| {
                &from[starts[row] as usize..starts[row] as usize + 16].as_chunks().0[0]
            };
            let tile = transpose_tile(tile!(|i| lanes.load_groups(|group| piece(16 * group + i))));
            tile!(|i| if let Some(&target) = targets.get(i) {
                tile[i].store(
                    &mut L::rows_mut(&mut to[target as usize + vector * L::WIDTH..][..L::WIDTH])[0],
                );
            });
        }
    }
}

/// A row, negated with saturation if `inverted` holds a 1.
#[inline(always)]
fn signed<L: Lanes>(lanes: L, row: &L::Row, inverted: Option<&u8>) -> L::I8 {
    let Some(&inverted) = inverted else { return lanes.load(row) };
    let flip = lanes.splat(-(inverted as i8));
    (lanes.load(row) ^ flip).saturating_sub(flip)
}

/// Soft combining, for rate recovery: adds each row of `from` to the row of `sums` that `rows`
/// names, saturating. A row is subtracted instead if `inverted` has a 1 for it.
#[apply(kernel!)]
pub fn add_rows<L: Lanes>(lanes: L, from: &[i8], rows: &[u32], inverted: &[u8], sums: &mut [i8]) {
    for (index, (term, &row)) in L::rows(from).iter().zip(rows).enumerate() {
        let sum = &mut L::rows_mut(sums)[row as usize];
        lanes.load(sum).saturating_add(signed(lanes, term, inverted.get(index))).store(sum);
    }
}

/// Rate matching of LLRs: copies to each row of `to` the row of `from` that `rows` names, if there
/// is one. A row is negated if `inverted` has a 1 for it.
#[apply(kernel!)]
pub fn pick_rows<L: Lanes>(lanes: L, from: &[i8], rows: &[u32], inverted: &[u8], to: &mut [i8]) {
    for (index, (out, &row)) in L::rows_mut(to).iter_mut().zip(rows).enumerate() {
        if let Some(row) = L::rows(from).get(row as usize) {
            signed(lanes, row, inverted.get(index)).store(out);
        }
    }
}

/// Replaces the intrinsic LLRs, and adds their change to the posteriors. In the lanes of `fresh`,
/// the posteriors become the new LLRs.
#[apply(kernel!)]
pub fn renew<L: Lanes>(
    lanes: L,
    new: &[i8],
    fresh: u64,
    intrinsic: &mut [i8],
    posterior: &mut [i8],
) {
    let fresh = lanes.mask(fresh);
    let rows = L::rows_mut(intrinsic).iter_mut().zip(L::rows_mut(posterior));
    for (new, (intrinsic, posterior)) in L::rows(new).iter().zip(rows) {
        let new = lanes.load(new);
        let moved = lanes.load(posterior).saturating_add(new.saturating_sub(lanes.load(intrinsic)));
        new.select(fresh, moved).store(posterior);
        new.store(intrinsic);
    }
}
