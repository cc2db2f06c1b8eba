//! The Fourier detector: the forward-backward algorithm on the harmonics of the phase's density.

use super::context::Follows;
use super::joint::{Kernel, PassStart, SAME_POINT, Scaling, float_scratch, narrow};
use super::spec::{Entry, Fit, Options};
use super::{Constructor, Context, Coupling, Design, Detector, Phase};
use crate::error::Result;
use crate::exchange::{Conditions, Plane};
use crate::math::{bessel_ratios, kaiser, ln_i0};
use crate::modem::Link;
use crate::reference;
use crate::spec::{self, Spec};
use lanefec_kernels::fourier::{self, BESSEL_ROWS, KNEE, MAX_HARMONICS, MAX_RINGS, Series};
use lanefec_kernels::{Backend, FloatTuning, FramePlanes};
use num_complex::Complex64;
use std::fmt;
use std::sync::Arc;

pub(super) const FOURIER: Entry = Entry { usage: "fourier[:n=17]", parse };

struct FourierOptions {
    /// The harmonics, the negative ones and the constant included.
    terms: Option<usize>,
}

fn parse(spec: &mut Spec) -> Result<Detector> {
    let terms = spec.number("n", 3..=2 * MAX_HARMONICS + 1)?;
    if terms.is_some_and(|terms| terms % 2 == 0) {
        return Err(spec.error("n counts harmonics from -l to l, so it must be odd"));
    }
    Ok(Detector::new(FourierOptions { terms }))
}

impl Options for FourierOptions {
    fn design(&self, context: &Context) -> Result<Design> {
        let link = &context.link;
        let dense = link.constellation().bits_per_symbol() > 2;
        let terms = self.terms.unwrap_or(if dense { 33 } else { 17 });
        let harmonics = terms / 2;
        let detector = Detector::new(Self { terms: Some(terms) });
        let tables = Arc::new(FourierTables::new(link.constellation().exact_points(), harmonics));
        detector.require(context.check_pilot_aided(Follows::PhaseNoise))?;
        detector.require(check_link(link, &tables))?;
        Ok(Design {
            detector,
            coupling: Coupling::ITERATED,
            phase: Phase::Unknown,
            least_noise: 0.,
            rows: link.symbols_per_frame() * terms,
            reference: Constructor::iterated(move |context| {
                reference::Fourier::new(&context.link, harmonics, least_variance(harmonics))
            }),
            inter_frame: Some(Constructor::joint(move |context| {
                Box::new(Fourier::new(&context.link, tables.clone()))
            })),
            intra_frame: None,
        })
    }
}

impl fmt::Display for FourierOptions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        spec::write(f, FOURIER.name(), &[("n", self.terms)])
    }
}

/// A narrow density needs more harmonics than the series has, so slower phase noise is taken for this
/// much: 6 degrees with 17 terms.
fn least_variance(harmonics: usize) -> f64 {
    (48. / harmonics as f64).to_radians().powi(2)
}

fn check_link(link: &Link, tables: &FourierTables) -> Fit {
    let gap = link.symbol_map().longest_run();
    let variance = least_variance(tables.harmonics);
    if gap as f64 * variance > 1. {
        return Err(format!(
            "must assume at least {:.1} degrees of phase noise, and would slip in the {gap} symbols \
             between pilots; raise n, or use tikhonov or grid",
            variance.sqrt().to_degrees()
        ));
    }
    if tables.radii.len() > MAX_RINGS {
        return Err(format!(
            "takes points of at most {MAX_RINGS} amplitudes, not {}; use tikhonov or grid",
            tables.radii.len()
        ));
    }
    Ok(())
}

struct FourierTables {
    harmonics: usize,
    log_means: Box<[f32; BESSEL_ROWS]>,
    ratios: Vec<[[f32; 4]; BESSEL_ROWS]>,
    radii: Vec<f32>,
    rings: Vec<usize>,
    powers: Vec<[f32; 2]>,
}

impl FourierTables {
    fn new(points: &[Complex64], harmonics: usize) -> Self {
        let mut radii: Vec<f64> = points.iter().map(|point| point.norm()).collect();
        radii.sort_by(f64::total_cmp);
        radii.dedup_by(|a, b| *a - *b < SAME_POINT);
        let powers = |point: &Complex64| {
            (0..=harmonics)
                .map(|l| narrow(Complex64::cis(l as f64 * point.arg())).map(flush))
                .collect::<Vec<_>>()
        };
        Self {
            harmonics,
            log_means: Box::new(std::array::from_fn(|row| {
                (ln_i0(argument(row)) - argument(row)) as f32
            })),
            ratios: ratio_table(harmonics),
            rings: points
                .iter()
                .map(|point| radii.partition_point(|radius| *radius < point.norm() - SAME_POINT))
                .collect(),
            radii: radii.iter().map(|&radius| radius as f32).collect(),
            powers: points.iter().flat_map(powers).collect(),
        }
    }

    fn series(&self) -> Series<'_> {
        Series {
            harmonics: self.harmonics,
            log_means: &self.log_means,
            ratios: &self.ratios,
            radii: &self.radii,
            rings: &self.rings,
            powers: &self.powers,
        }
    }
}

/// The `z` of a row of the Bessel table.
fn argument(row: usize) -> f64 {
    f64::from(KNEE) * row as f64 / (BESSEL_ROWS - row) as f64
}

/// Values too small to matter are zero, since products of them would be subnormal, and slow.
fn flush(value: f32) -> f32 {
    if value.abs() < 1e-7 { 0. } else { value }
}

fn ratio_table(harmonics: usize) -> Vec<[[f32; 4]; BESSEL_ROWS]> {
    let window: Vec<f64> = (0..=harmonics).map(|l| kaiser(l, harmonics)).collect();
    let mut table = vec![[[0.; 4]; BESSEL_ROWS]; harmonics.div_ceil(4)];
    let mut ratios = vec![0.; harmonics + 1];
    for row in 0..BESSEL_ROWS {
        bessel_ratios(argument(row), &mut ratios);
        let entries = table.iter_mut().flat_map(|columns| &mut columns[row]);
        for (entry, (ratio, window)) in entries.zip(ratios.iter().zip(&window).skip(1)) {
            *entry = flush((ratio * window) as f32);
        }
    }
    table
}

struct Fourier {
    tables: Arc<FourierTables>,
    tuning: FloatTuning,
    scratch: Plane,
}

impl Fourier {
    fn new(link: &Link, tables: Arc<FourierTables>) -> Self {
        let scratch = float_scratch(tables.series().scratch_len(link.symbols_per_frame()));
        Self { tables, tuning: FloatTuning::default(), scratch }
    }
}

impl Kernel for Fourier {
    fn tune(&mut self, lane: usize, scaling: &Scaling) {
        let phase_variance =
            scaling.conditions.phase_variance.max(least_variance(self.tables.harmonics));
        let conditions = Conditions { phase_variance, ..scaling.conditions };
        Scaling { conditions, ..*scaling }.tune_floats(lane, &mut self.tuning);
    }

    fn run(&mut self, backend: Backend, frames: FramePlanes, _start: PassStart) {
        let scratch = bytemuck::cast_slice_mut(&mut self.scratch);
        fourier::detect(backend, frames, self.tables.series(), &self.tuning, scratch);
    }
}
