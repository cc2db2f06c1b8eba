//! The forward-backward algorithm over the blocks, in `f32`.
//!
//! ```text
//! T[b] = exp(the block's log-likelihood, less its largest value)
//! forward[b + 1] = blur(forward[b] T[b])        flat at the start; backward likewise
//! h[b] = the mean of exp(jt) under forward[b] T[b] backward[b]
//! ```
//!
//! One frame is never cut into pieces here, so what a pilot says crosses all of it in one pass.

use super::density::{AcrossLanes, AlongGrid, BASE_PER_NAT, Layout, TOTAL, Walk, likelihood};
use super::{Aligned, Blur, Grid, Harmonics, MAX_HARMONICS, Parts, Reals};
use crate::complex::Complex;
use crate::lanes::{Floats, Lanes};

/// The most levels of a grid.
pub(super) const MAX_LEVELS: usize = 128;

/// What a chain runs over.
#[derive(Debug)]
pub struct Chain<'a> {
    /// The grid.
    pub grid: Grid<'a>,
    /// Each block's cell, less `lane`.
    pub cells: &'a [u32],
    /// The frame's lane, or the first of 16.
    pub lane: usize,
    /// The tiles that hold those cells.
    pub harmonics: &'a [Harmonics],
    /// The same tiles, for `h`.
    pub means: &'a mut [Aligned<Parts>],
    /// Two densities for each block.
    pub scratch: &'a mut [Aligned<Reals>],
}

/// How a layout reaches a block's values.
trait Cells: Layout {
    fn read<L: Lanes>(lanes: L, tile: &Parts, cell: usize) -> Complex<L::F32>;
    fn write<F: Floats>(value: Complex<F>, tile: &mut Parts, cell: usize);
}

impl Cells for AcrossLanes {
    #[inline(always)]
    fn read<L: Lanes>(lanes: L, tile: &Parts, _cell: usize) -> Complex<L::F32> {
        Complex::load_parts(lanes, tile)
    }
    #[inline(always)]
    fn write<F: Floats>(value: Complex<F>, tile: &mut Parts, _cell: usize) {
        *tile = value.to_parts();
    }
}

impl Cells for AlongGrid {
    #[inline(always)]
    fn read<L: Lanes>(lanes: L, [re, im]: &Parts, cell: usize) -> Complex<L::F32> {
        Complex::splat(lanes, [re[cell % 16], im[cell % 16]])
    }
    #[inline(always)]
    fn write<F: Floats>(value: Complex<F>, [re, im]: &mut Parts, cell: usize) {
        (re[cell % 16], im[cell % 16]) = (value.re.to_array()[0], value.im.to_array()[0]);
    }
}

/// Runs the chains of 16 frames, one in each lane. A density takes a vector of scratch for each level.
#[apply(kernel!)]
pub fn chain_across_frames<L: Lanes>(lanes: L, chain: Chain<'_>, blur: &Blur) {
    debug_assert!(chain.lane.is_multiple_of(16));
    let levels = chain.grid.levels;
    let [density, table] = &mut [[lanes.splat_float(0.); MAX_LEVELS]; 2];
    run::<L, AcrossLanes>(lanes, chain, blur, &mut density[..levels], &mut table[..levels]);
}

/// Runs one frame's chain, with the lanes along the grid. A density takes a vector of scratch for
/// each 16 levels.
///
/// # Preconditions
///
/// - There are 32 levels or more, and the blur is the same in every lane.
#[apply(kernel!)]
pub fn chain_along_grid<L: Lanes>(lanes: L, chain: Chain<'_>, blur: &Blur) {
    debug_assert!(matches!(chain.grid.levels, 32 | 64 | 128));
    let zero = lanes.splat_float(0.);
    // With a constant length the densities stay in registers.
    match chain.grid.levels {
        32 => run::<L, AlongGrid>(lanes, chain, blur, &mut [zero; 2], &mut [zero; 2]),
        64 => run::<L, AlongGrid>(lanes, chain, blur, &mut [zero; 4], &mut [zero; 4]),
        _ => run::<L, AlongGrid>(lanes, chain, blur, &mut [zero; 8], &mut [zero; 8]),
    }
}

#[inline(always)]
fn run<L: Lanes, Y: Cells>(
    lanes: L,
    Chain { grid, cells, lane, harmonics, means, scratch }: Chain<'_>,
    blur: &Blur,
    density: &mut [L::F32],
    table: &mut [L::F32],
) {
    let len = density.len();
    let walk = Walk::new(lanes, blur);
    let flat = lanes.splat_float(TOTAL / grid.levels as f32);
    let scratch = &mut scratch[..2 * len * cells.len()];
    // A loop of its own, so that no recursion waits for it.
    let mut sums = [Complex { re: flat, im: flat }; MAX_HARMONICS];
    for (&cell, stored) in cells.iter().zip(scratch.chunks_exact_mut(2 * len)) {
        let cell = cell as usize + lane;
        let sums = &mut sums[..grid.orders.len()];
        for (sum, tile) in sums.iter_mut().zip(&harmonics[cell / 16].0) {
            *sum = Y::read(lanes, tile, cell).scale(lanes.splat_float(BASE_PER_NAT));
        }
        likelihood::<L, Y>(lanes, grid, sums, table);
        for level in 0..len {
            stored[level].0 = table[level].to_array();
        }
    }
    density.fill(flat);
    for stored in scratch.chunks_exact_mut(2 * len) {
        for level in 0..len {
            density[level] = density[level] * lanes.load_floats(&stored[level].0);
            stored[len + level].0 = density[level].to_array();
        }
        walk.advance::<L, Y>(lanes, density);
    }
    density.fill(flat);
    for (&cell, stored) in cells.iter().zip(scratch.chunks_exact(2 * len)).rev() {
        let cell = cell as usize + lane;
        Y::write(mean::<L, Y>(lanes, grid, &stored[len..], density), &mut means[cell / 16].0, cell);
        for level in 0..len {
            density[level] = density[level] * lanes.load_floats(&stored[level].0);
        }
        walk.advance::<L, Y>(lanes, density);
    }
}

/// The mean of `exp(jt)` under the product of two densities.
#[inline(always)]
fn mean<L: Lanes, Y: Layout>(
    lanes: L,
    grid: Grid<'_>,
    forward: &[Aligned<Reals>],
    backward: &[L::F32],
) -> Complex<L::F32> {
    let half = backward.len() / 2;
    let mut total = lanes.splat_float(0.);
    let mut sum = Complex { re: total, im: total };
    for level in 0..half {
        let near = lanes.load_floats(&forward[level].0) * backward[level];
        let far = lanes.load_floats(&forward[half + level].0) * backward[half + level];
        total = total + (near + far);
        sum = sum + Y::phasor(lanes, grid, level).scale(near - far);
    }
    let sum = Complex { re: Y::total(sum.re), im: Y::total(sum.im) };
    sum.scale(lanes.splat_float(1.) / Y::total(total))
}
