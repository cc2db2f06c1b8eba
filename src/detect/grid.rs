//! The discretised-phase detector: the forward-backward algorithm on a grid of phases.

use super::context::Follows;
use super::joint::{Kernel, PassStart, SAME_POINT, Scaling, float_scratch, narrow};
use super::spec::{Entry, Options};
use super::{Constructor, Context, Coupling, Design, Detector, Phase};
use crate::error::Result;
use crate::exchange::Plane;
use crate::modem::Link;
use crate::reference;
use crate::spec;
use lanefec_kernels::grid::{self, ClassMember};
use lanefec_kernels::{Backend, FloatTuning, FramePlanes};
use num_complex::Complex64;
use std::f64::consts::TAU;
use std::fmt;
use std::sync::Arc;

pub(super) const GRID: Entry = Entry {
    usage: "grid[:levels=16]",
    parse: |spec| Ok(Detector::new(GridOptions { levels: spec.number("levels", 4..=256)? })),
};

struct GridOptions {
    levels: Option<usize>,
}

impl Options for GridOptions {
    fn design(&self, context: &Context) -> Result<Design> {
        let link = &context.link;
        let levels = self.levels.unwrap_or(8 << link.constellation().bits_per_symbol().min(3));
        let detector = Detector::new(Self { levels: Some(levels) });
        detector.require(context.check_pilot_aided(Follows::PhaseNoise))?;
        let tables = Arc::new(Tables::new(link.constellation().exact_points(), levels));
        Ok(Design {
            detector,
            coupling: Coupling::ITERATED,
            phase: Phase::Unknown,
            least_noise: 0.,
            rows: link.symbols_per_frame() * levels,
            reference: Constructor::iterated(move |context| {
                reference::Grid::new(&context.link, levels)
            }),
            inter_frame: Some(Constructor::joint(move |context| {
                Box::new(Grid::new(&context.link, tables.clone()))
            })),
            intra_frame: None,
        })
    }
}

impl fmt::Display for GridOptions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        spec::write(f, GRID.name(), &[("levels", self.levels)])
    }
}

/// The points at each phase of the grid. Those that the grid's rotations map onto each other form a class.
struct Tables {
    levels: usize,
    rotated: Vec<[f32; 2]>,
    members: Vec<ClassMember>,
}

impl Tables {
    fn new(points: &[Complex64], levels: usize) -> Self {
        let rotation = |level: usize| Complex64::cis(TAU * level as f64 / levels as f64);
        let mut rotated = Vec::<Complex64>::new();
        let mut members = Vec::new();
        for &point in points {
            let known = rotated.iter().position(|other| (other - point).norm() < SAME_POINT);
            let index = known.unwrap_or(rotated.len());
            if known.is_none() {
                rotated.extend((0..levels).map(|level| point * rotation(level)));
            }
            members.push(ClassMember { class: index / levels, shift: index % levels });
        }
        Self { levels, rotated: rotated.into_iter().map(narrow).collect(), members }
    }

    fn for_kernels(&self) -> grid::Grid<'_> {
        grid::Grid { levels: self.levels, rotated: &self.rotated, members: &self.members }
    }
}

struct Grid {
    tables: Arc<Tables>,
    tuning: FloatTuning,
    scratch: Plane,
}

impl Grid {
    fn new(link: &Link, tables: Arc<Tables>) -> Self {
        let scratch = float_scratch(tables.for_kernels().scratch_len(link.symbols_per_frame()));
        Self { tables, tuning: FloatTuning::default(), scratch }
    }
}

impl Kernel for Grid {
    fn tune(&mut self, lane: usize, scaling: &Scaling) {
        scaling.tune_floats(lane, &mut self.tuning);
    }

    fn run(&mut self, backend: Backend, frames: FramePlanes, _start: PassStart) {
        let scratch = bytemuck::cast_slice_mut(&mut self.scratch);
        grid::detect(backend, frames, self.tables.for_kernels(), &self.tuning, scratch);
    }
}
