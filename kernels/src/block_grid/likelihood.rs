//! How likely one frame is under each of 16 hypotheses of its frequency and its phase noise.
//!
//! Each lane runs the chain's forward recursion, on harmonics that are turned by its own frequency.
//! The log-likelihood is the sum of the logarithms of all that the recursion divides out.

use super::chain::MAX_LEVELS;
use super::combine::rotation;
use super::density::{
    AcrossLanes, BASE_PER_NAT, TOTAL, Walk, add_harmonic, exponentiate, likelihood,
};
use super::{Blur, Grid, Harmonics, MAX_HARMONICS, Reals};
use crate::complex::Complex;
use crate::lanes::{Floats, Lanes};
use crate::math::ln;

/// The hypotheses, and the state of their recursions.
#[derive(Clone, Debug)]
pub struct Hypotheses {
    /// In cycles a block.
    pub frequency: Reals,
    /// The phase's walk.
    pub blur: Blur,
    /// The blocks so far.
    pub blocks: usize,
    /// The density of the next block's phase at each level.
    pub density: [Reals; MAX_LEVELS],
}

impl Hypotheses {
    /// Before the first block, with any phase as likely as another.
    pub fn new(frequency: Reals, blur: Blur, levels: usize) -> Self {
        Self { frequency, blur, blocks: 0, density: [[TOTAL / levels as f32; 16]; _] }
    }
}

/// Takes the hypotheses on through more blocks, whose cells are `lane` more than `cells`. Returns the
/// log-likelihoods of those blocks. Every blind order is a multiple of `symmetry`.
#[apply(kernel!)]
pub fn forward_likelihoods<L: Lanes>(
    lanes: L,
    grid: Grid<'_>,
    symmetry: usize,
    harmonics: &[Harmonics],
    cells: &[u32],
    lane: usize,
    hypotheses: &mut Hypotheses,
) -> Reals {
    let zero = lanes.splat_float(0.);
    let [density, table] = &mut [[zero; MAX_LEVELS]; 2];
    let (density, table) = (&mut density[..grid.levels], &mut table[..grid.levels]);
    for (level, stored) in density.iter_mut().zip(&hypotheses.density) {
        *level = lanes.load_floats(stored);
    }
    let walk = Walk::new(lanes, &hypotheses.blur);
    let [mut carriers, mut steps, mut sums] = [[Complex { re: zero, im: zero }; MAX_HARMONICS]; 3];
    for (index, &order) in grid.orders.iter().enumerate() {
        let step = lanes.load_floats(&hypotheses.frequency) * lanes.splat_float(-(order as f32));
        let start = rotation(lanes, step * lanes.splat_float(hypotheses.blocks as f32));
        carriers[index] = start.scale(lanes.splat_float(BASE_PER_NAT));
        steps[index] = rotation(lanes, step);
    }
    let mut score = zero;
    for &cell in cells {
        let (tile, at) = (&harmonics[(cell as usize + lane) / 16].0, (cell as usize + lane) % 16);
        let sums = &mut sums[..grid.orders.len()];
        for (index, (sum, [re, im])) in sums.iter_mut().zip(tile).enumerate() {
            *sum = Complex::splat(lanes, [re[at], im[at]]) * carriers[index];
            carriers[index] = carriers[index] * steps[index];
        }
        let is_blind = tile[..grid.first_blind].iter().flatten().all(|part| part[at] == 0.);
        let (top, period) = if is_blind && grid.levels.is_multiple_of(symmetry) {
            let period = grid.levels / symmetry;
            (blind_likelihood(lanes, grid, sums, &mut table[..period]), period)
        } else {
            (likelihood::<L, AcrossLanes>(lanes, grid, sums, table), grid.levels)
        };
        for sector in density.chunks_exact_mut(period) {
            for (level, &entry) in sector.iter_mut().zip(&*table) {
                *level = *level * entry;
            }
        }
        let sum = walk.advance::<L, AcrossLanes>(lanes, density) * lanes.splat_float(1. / TOTAL);
        score = score + top * lanes.splat_float(1. / BASE_PER_NAT) + ln(lanes, sum);
    }
    for (stored, level) in hypotheses.density.iter_mut().zip(density) {
        *stored = level.to_array();
    }
    hypotheses.blocks += cells.len();
    score.to_array()
}

/// [`likelihood`] over one sector, for a block with only blind harmonics, which repeat.
#[inline(always)]
fn blind_likelihood<L: Lanes>(
    lanes: L,
    grid: Grid<'_>,
    harmonics: &[Complex<L::F32>],
    sector: &mut [L::F32],
) -> L::F32 {
    for (index, &harmonic) in harmonics.iter().enumerate().skip(grid.first_blind) {
        let (place, starts) = ([index, grid.levels / 2], index == grid.first_blind);
        add_harmonic::<L, AcrossLanes>(lanes, grid, place, harmonic, starts, sector);
    }
    let mut top = sector[0];
    for &entry in &sector[1..] {
        top = top.max(entry);
    }
    exponentiate(lanes, top, sector);
    top
}
