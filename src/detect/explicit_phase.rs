//! The detectors that carry the phase's density along the frame, for any constellation.

use super::joint::Kernel;
use crate::exchange::{Conditions, Plane};
use crate::math::{bessel_ratios, kaiser, ln_i0};
use crate::modem::Link;
use lanefec_kernels::fourier::{self, BESSEL_ROWS, KNEE, Series};
use lanefec_kernels::{Backend, FloatTuning, FramePlanes, grid};
use num_complex::Complex64;
use std::f64::consts::TAU;

/// How close two points must be to count as one: a little over the rounding of an `f32`.
const SAME: f64 = 1e-6;

fn tune_floats(tuning: &mut FloatTuning, lane: usize, amplitude: f64, conditions: &Conditions) {
    tuning.scale[lane] = (amplitude * conditions.noise).recip() as f32;
    tuning.precision[lane] = (0.5 / conditions.noise) as f32;
    tuning.phase_variance[lane] = conditions.phase_variance as f32;
}

/// So many vectors of 16 floats, each on a cache line of its own.
fn float_scratch(vectors: usize) -> Plane {
    Plane::new(Backend::PORTABLE, 4 * vectors)
}

fn narrow(point: Complex64) -> [f32; 2] {
    [point.re as f32, point.im as f32]
}

pub(crate) struct Grid {
    levels: usize,
    rotated: Vec<[f32; 2]>,
    members: Vec<grid::ClassMember>,
    tuning: FloatTuning,
    scratch: Plane,
}

impl Grid {
    pub fn new(link: &Link, levels: usize) -> Self {
        let turns = || (0..levels).map(|level| Complex64::cis(TAU * level as f64 / levels as f64));
        let (mut rotated, mut members) = (Vec::<Complex64>::new(), Vec::new());
        for &point in link.constellation().exact_points() {
            let index = rotated
                .iter()
                .position(|other| (other - point).norm() < SAME)
                .unwrap_or_else(|| {
                    rotated.extend(turns().map(|turn| point * turn));
                    rotated.len() - levels
                });
            members.push(grid::ClassMember { class: index / levels, shift: index % levels });
        }
        let rotated: Vec<_> = rotated.into_iter().map(narrow).collect();
        let scratch = float_scratch(
            grid::Grid { levels, rotated: &rotated, members: &members }
                .scratch_len(link.symbols_per_frame()),
        );
        Self { levels, rotated, members, tuning: FloatTuning::default(), scratch }
    }
}

impl Kernel for Grid {
    fn tune(&mut self, lane: usize, amplitude: f64, conditions: &Conditions) {
        tune_floats(&mut self.tuning, lane, amplitude, conditions);
    }

    fn run(&mut self, backend: Backend, frames: FramePlanes, _fresh: u64) {
        let grid =
            grid::Grid { levels: self.levels, rotated: &self.rotated, members: &self.members };
        grid::detect(
            backend,
            frames,
            grid,
            &self.tuning,
            bytemuck::cast_slice_mut(&mut self.scratch),
        );
    }
}

pub(crate) struct Fourier {
    tables: FourierTables,
    least_variance: f64,
    tuning: FloatTuning,
    scratch: Plane,
}

struct FourierTables {
    harmonics: usize,
    bessel: Vec<f32>,
    radii: Vec<f32>,
    rings: Vec<usize>,
    powers: Vec<[f32; 2]>,
}

impl FourierTables {
    fn new(points: &[Complex64], harmonics: usize) -> Self {
        let mut radii: Vec<f64> = points.iter().map(|point| point.norm()).collect();
        radii.sort_by(f64::total_cmp);
        radii.dedup_by(|a, b| *a - *b < SAME);
        let powers = |point: &Complex64| {
            (0..=harmonics)
                .map(|l| narrow(Complex64::cis(l as f64 * point.arg())))
                .collect::<Vec<_>>()
        };
        Self {
            harmonics,
            bessel: bessel_table(harmonics),
            rings: points
                .iter()
                .map(|point| radii.partition_point(|radius| *radius < point.norm() - SAME))
                .collect(),
            radii: radii.iter().map(|&radius| radius as f32).collect(),
            powers: points.iter().flat_map(powers).collect(),
        }
    }

    fn series(&self) -> Series<'_> {
        Series {
            harmonics: self.harmonics,
            bessel: &self.bessel,
            radii: &self.radii,
            rings: &self.rings,
            powers: &self.powers,
        }
    }
}

fn bessel_table(harmonics: usize) -> Vec<f32> {
    let window: Vec<f64> = (0..=harmonics).map(|l| kaiser(l, harmonics)).collect();
    let (mut table, mut ratios) = (Vec::new(), vec![0.; harmonics + 1]);
    for row in 0..BESSEL_ROWS {
        let z = f64::from(KNEE) * row as f64 / (BESSEL_ROWS - row) as f64;
        bessel_ratios(z, &mut ratios);
        table.push((ln_i0(z) - z) as f32);
        // Harmonics too small to matter are zero, since products of them would be subnormal, and slow.
        let windowed = ratios.iter().zip(&window).skip(1).map(|(ratio, window)| ratio * window);
        table.extend(windowed.map(|value| if value < 1e-7 { 0. } else { value as f32 }));
    }
    table
}

impl Fourier {
    /// It assumes a phase variance of at least `least_variance`.
    pub fn new(link: &Link, harmonics: usize, least_variance: f64) -> Self {
        let tables = FourierTables::new(link.constellation().exact_points(), harmonics);
        let scratch = float_scratch(tables.series().scratch_len(link.symbols_per_frame()));
        Self { tables, least_variance, tuning: FloatTuning::default(), scratch }
    }
}

impl Kernel for Fourier {
    fn tune(&mut self, lane: usize, amplitude: f64, conditions: &Conditions) {
        let phase_variance = conditions.phase_variance.max(self.least_variance);
        tune_floats(
            &mut self.tuning,
            lane,
            amplitude,
            &Conditions { phase_variance, ..*conditions },
        );
    }

    fn run(&mut self, backend: Backend, frames: FramePlanes, _fresh: u64) {
        let scratch = bytemuck::cast_slice_mut(&mut self.scratch);
        fourier::detect(backend, frames, self.tables.series(), &self.tuning, scratch);
    }
}
