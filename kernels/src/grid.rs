//! The discretised-phase BCJR detector: forward-backward on a grid of phases, in `f32` and
//! inter-frame.
//!
//! With `x` a sample over the noise variance, and `t` the grid's phases:
//!
//! ```text
//! E(t, c) = exp(Re(x conj(c) exp(-j t)) - |c|^2 precision)
//! forward = blur(normalise(forward * sum P(c) E(t, c)))      and `backward` likewise
//! U(c)    = sum over t of forward * backward * E(t, c)
//! ```
//!
//! The blur is the Wiener phase's transition, with taps `(p, 1 - 2p, p)` that have the variance of
//! one symbol's increment; where that would take `p` above 1/4 it is repeated. `E` is scaled to at
//! most 1, and densities to a sum of 1.

use crate::complex::{Complex, Sample};
use crate::float_symbols::{FLOOR, FloatSymbols, FloatTuning};
use crate::lanes::{Floats, Lanes};
use crate::math::exp;
use crate::symbols::{FramePlanes, MAX_POINTS};

/// The grid, laid over a constellation. Points that are a whole number of levels apart form a
/// *class*, and share one table of `E`.
#[derive(Clone, Copy, Debug)]
pub struct Grid<'a> {
    /// The phases on the grid; at least 2.
    pub levels: usize,
    /// For each class, its first point rotated by each phase.
    pub rotated: &'a [Sample],
    /// For each label, where its point is in its class.
    pub members: &'a [ClassMember],
}

/// A point, as a rotation of the first point of its class.
#[derive(Clone, Copy, Debug)]
pub struct ClassMember {
    /// The index of the class.
    pub class: usize,
    /// The rotation, in levels of the grid.
    pub shift: usize,
}

impl Grid<'_> {
    /// The vectors of scratch space that a frame of so many symbols needs.
    pub fn scratch_len(&self, symbols: usize) -> usize {
        (symbols + 2) * self.levels + 2 * self.rotated.len()
    }
}

type Vector = [f32; 16];

/// Runs one pass: replaces the intrinsic LLRs, and updates the posteriors to match.
///
/// # Preconditions
///
/// - The grid has at least 2 levels, and the tuning is within the ranges that its type states.
/// - The scratch space has [`Grid::scratch_len`] vectors.
#[apply(kernel!)]
pub fn detect<L: Lanes>(
    lanes: L,
    frames: FramePlanes<'_>,
    grid: Grid<'_>,
    tuning: &FloatTuning,
    scratch: &mut [[f32; 16]],
) {
    tuning.assert_valid();
    debug_assert!(grid.levels >= 2);
    debug_assert!(scratch.len() >= grid.scratch_len(frames.data_indices.len()));
    let mut frames = frames;
    for group in 0..L::WIDTH / 16 {
        let (tables, rest) = scratch.split_at_mut(2 * grid.rotated.len());
        let (density, rest) = rest.split_at_mut(grid.levels);
        let (work, history) = rest.split_at_mut(grid.levels);
        let symbols = FloatSymbols::new(lanes, &mut frames, tuning, group);
        Recursion { lanes, symbols, grid, tables, density, work }.run(history);
    }
}

struct Recursion<'a, 'f, L: Lanes> {
    lanes: L,
    symbols: FloatSymbols<'a, 'f, L>,
    grid: Grid<'a>,
    /// `E` for each class, twice over, so that any rotation of it is one slice.
    tables: &'a mut [Vector],
    density: &'a mut [Vector],
    work: &'a mut [Vector],
}

impl<L: Lanes> Recursion<'_, '_, L> {
    #[inline(always)]
    fn run(&mut self, history: &mut [Vector]) {
        let levels = self.grid.levels;
        let count = self.symbols.frames.data_indices.len();
        let likelihoods = &mut [self.lanes.splat_float(0.); MAX_POINTS][..self.grid.members.len()];
        let (passes, blur) = self.blur_plan();
        // One loop for both directions, so that its body is compiled once.
        for index in 0..2 * count {
            let symbol = if index < count { count - 1 - index } else { index - count };
            if index % count == 0 {
                self.density.fill([1. / levels as f32; 16]);
            }
            self.tabulate(symbol);
            let choices = self.symbols.load_priors(symbol);
            let backward = &mut history[symbol * levels..][..levels];
            self.multiply_by_evidence(choices);
            if index < count {
                backward.copy_from_slice(self.density);
            } else if let Some(data) = self.symbols.frames.data_indices[symbol] {
                self.correlate(backward, likelihoods);
                self.symbols.emit(data, likelihoods, FLOOR);
            }
            self.propagate(passes, blur);
        }
    }

    /// The most passes of the blur that a lane needs, and each lane's whole `p`.
    #[inline(always)]
    fn blur_plan(&self) -> (usize, L::F32) {
        let spacing = core::f32::consts::TAU / self.grid.levels as f32;
        let whole = self.symbols.phase_variance * self.lanes.splat_float(0.5 / (spacing * spacing));
        let whole = whole.min(self.lanes.splat_float(MAX_BLUR));
        (whole.to_array().iter().map(|&p| (p * 4.) as usize + 1).max().unwrap_or(1), whole)
    }

    /// Fills `tables` with `E` for a symbol's sample.
    #[inline(always)]
    fn tabulate(&mut self, symbol: usize) {
        let lanes = self.lanes;
        let levels = self.grid.levels;
        let sample = self.symbols.sample(symbol);
        let size = sample.norm_sqr().sqrt();
        let mut top = lanes.splat_float(f32::MIN);
        for class in self.grid.rotated.chunks(levels) {
            let energy = Complex::splat(lanes, class[0]).norm_sqr();
            top = top.max(size * energy.sqrt() - energy * self.symbols.precision);
        }
        for (class, table) in
            self.grid.rotated.chunks(levels).zip(self.tables.chunks_mut(2 * levels))
        {
            let offset = top + Complex::splat(lanes, class[0]).norm_sqr() * self.symbols.precision;
            let (first, second) = table.split_at_mut(levels);
            for ((first, second), &point) in first.iter_mut().zip(second).zip(class) {
                *first = exp(lanes, sample.dot(Complex::splat(lanes, point)) - offset).to_array();
                *second = *first;
            }
        }
    }

    /// Leaves in `work` the density times the symbol's evidence.
    #[inline(always)]
    fn multiply_by_evidence(&mut self, choices: usize) {
        let lanes = self.lanes;
        self.work.fill([0.; 16]);
        for (&member, &probability) in
            self.grid.members[..choices].iter().zip(&self.symbols.probabilities)
        {
            for (sum, value) in
                self.work.iter_mut().zip(table(self.tables, self.grid.levels, member))
            {
                *sum = (lanes.load_floats(sum) + lanes.load_floats(value) * probability).to_array();
            }
        }
        for (value, density) in self.work.iter_mut().zip(&*self.density) {
            *value = (lanes.load_floats(value) * lanes.load_floats(density)).to_array();
        }
    }

    /// Computes `U` for each label, and overwrites `backward` in doing so.
    #[inline(always)]
    fn correlate(&self, backward: &mut [Vector], likelihoods: &mut [L::F32]) {
        let lanes = self.lanes;
        for (both, forward) in backward.iter_mut().zip(&*self.density) {
            *both = (lanes.load_floats(both) * lanes.load_floats(forward)).to_array();
        }
        for (likelihood, &member) in likelihoods.iter_mut().zip(self.grid.members) {
            let mut sum = lanes.splat_float(0.);
            for (both, value) in backward.iter().zip(table(self.tables, self.grid.levels, member)) {
                sum = sum + lanes.load_floats(both) * lanes.load_floats(value);
            }
            *likelihood = sum;
        }
    }

    /// Makes `work`, normalised and blurred, the density. A lane with no blur left passes
    /// unchanged.
    #[inline(always)]
    fn propagate(&mut self, passes: usize, mut blur: L::F32) {
        let lanes = self.lanes;
        let mut sum = self.lanes.splat_float(0.);
        for value in &*self.work {
            sum = sum + lanes.load_floats(value);
        }
        let scale = lanes.splat_float(1.) / sum;
        for (density, value) in self.density.iter_mut().zip(&*self.work) {
            *density = (lanes.load_floats(value) * scale).max(lanes.splat_float(FLOOR)).to_array();
        }
        for _ in 0..passes {
            let p = blur.min(lanes.splat_float(0.25));
            let levels = self.grid.levels;
            blur = blur - p;
            let first = self.density[0];
            let middle = lanes.splat_float(1.) - p - p;
            let mut before = lanes.load_floats(&self.density[levels - 1]);
            for level in 0..levels {
                let own = lanes.load_floats(&self.density[level]);
                let after = self.density.get(level + 1).unwrap_or(&first);
                self.density[level] =
                    (own * middle + (before + lanes.load_floats(after)) * p).to_array();
                before = own;
            }
        }
    }
}

/// Bounds the time of a pass: a blur this wide, over 8 levels rms, says that the grid is far too
/// fine.
const MAX_BLUR: f32 = 32.;

#[inline(always)]
fn table(tables: &[Vector], levels: usize, member: ClassMember) -> &[Vector] {
    &tables[2 * levels * member.class + member.shift..][..levels]
}
