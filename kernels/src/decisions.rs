//! Unpacking hard decisions, from a lane set for each row to a byte for each bit of a frame.
//!
//! The sets are first cut into *octets*: frames whose bytes hold the decisions of eight lanes each.
//! That moves an eighth of what transposing the posteriors would.

use crate::lanes::{Bytes, Lanes, MAX_WIDTH};

/// Writes the octets of the lane sets at `positions`, in whole vectors and `stride` bytes apart.
///
/// # Preconditions
///
/// - `stride` is whole vectors, and at least the number of positions.
#[apply(kernel!)]
pub fn to_octets<L: Lanes>(
    lanes: L,
    ones: &[u64],
    positions: &[u32],
    octets: &mut [i8],
    stride: usize,
) {
    debug_assert!(stride.is_multiple_of(L::WIDTH) && stride >= positions.len());
    let rows = L::rows_mut(octets);
    let mut sets = [0u64; MAX_WIDTH];
    for (vector, positions) in positions.chunks(L::WIDTH).enumerate() {
        for (set, &position) in sets.iter_mut().zip(positions) {
            *set = ones[position as usize].to_le();
        }
        let (pairs, mut tile): (&[[i8; 16]; 32], _) =
            (bytemuck::cast_ref(&sets), [lanes.splat(0); 8]);
        for (i, pair) in tile.iter_mut().enumerate() {
            *pair = lanes.load_groups(|group| &pairs[8 * group + i]);
        }
        let tile = shuffle(shuffle(shuffle(shuffle(tile))));
        for (octet, decisions) in tile.into_iter().enumerate().take(L::WIDTH / 8) {
            decisions.store(&mut rows[octet * (stride / L::WIDTH) + vector]);
        }
    }
}

/// One perfect shuffle. Four of them transpose 16 sets of 8 bytes into 8 rows of 16, in each group
/// of lanes.
#[inline(always)]
fn shuffle<B: Bytes>(tile: [B; 8]) -> [B; 8] {
    let mut out = tile;
    for i in 0..4 {
        out[2 * i] = tile[i].zip_low(tile[i + 4]);
        out[2 * i + 1] = tile[i].zip_high(tile[i + 4]);
    }
    out
}

/// Writes a 1 for each byte that has any bit of `mask`, and a 0 for the others.
///
/// # Preconditions
///
/// - There are at least as many `bytes` as `bits`, rounded up to whole vectors.
#[apply(kernel!)]
pub fn write<L: Lanes>(lanes: L, bytes: &[i8], mask: u8, bits: &mut [u8]) {
    debug_assert!(bytes.len() >= bits.len().next_multiple_of(L::WIDTH));
    let mask = lanes.splat(mask as i8);
    let one = lanes.splat(1);
    let rows = L::rows(bytes);
    let len = bits.len() / L::WIDTH * L::WIDTH;
    let (whole, rest) = bytemuck::cast_slice_mut(bits).split_at_mut(len);
    for (out, row) in L::rows_mut(whole).iter_mut().zip(rows) {
        (lanes.load(row) & mask).min_unsigned(one).store(out);
    }
    if !rest.is_empty() {
        let mut last: [L::Row; 1] = bytemuck::Zeroable::zeroed();
        (lanes.load(&rows[whole.len() / L::WIDTH]) & mask).min_unsigned(one).store(&mut last[0]);
        rest.copy_from_slice(&bytemuck::cast_slice(&last)[..rest.len()]);
    }
}
