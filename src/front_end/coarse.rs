//! Finds the carrier in the samples, before there is any timing. The later filters are steered to it.

use super::Design;
use super::band::BandFinder;
use super::filter::{Filter, Reading, low_pass};
use super::grid::{CELL, Grid, Time};
use super::line::{LineTracker, Search};
use super::tape::Tape;
use lanefec_kernels::front_end::Power;
use num_complex::Complex32;

/// The search is centred within this offset of a carrier that it has found, and reaches half as far again.
const LEASH: f64 = 0.25;
/// After so many cells with no carrier, the search is centred on the nominal one again.
const PATIENCE: i64 = 1 << 13;

/// Squares are taken 1.5 times a symbol, behind a filter that is wide enough for any offset that is searched.
const SQUARES: usize = 3 * CELL / 2;
const SQUARES_PER_SYMBOL: f64 = SQUARES as f64 / CELL as f64;
const CUTOFF: f64 = 0.8;
const SQUARE: Power = Power { order: 2, emphasis: 1, ceiling: 6. };

/// The carrier in one cell.
#[derive(Clone, Copy, Default)]
pub(super) struct Steering {
    pub offset: f64,
    pub is_sure: bool,
    /// Twice its phase in the cell's middle, in cycles, if that is known.
    pub doubled_phase: Option<f64>,
}

enum Method {
    /// Real pulses have no carrier.
    None,
    Squares(Box<SquaringEstimator>),
    Band(Box<BandFinder>),
}

pub(super) struct CoarseCarrier {
    method: Method,
    /// The middle of the search. It follows a carrier that Doppler takes away.
    pub centre: f64,
    last_sure: i64,
}

impl CoarseCarrier {
    pub fn new(design: &Design) -> Self {
        let method = if design.is_baseband {
            Method::None
        } else if design.signal.power.order == 2 && !design.signal.is_staggered {
            Method::Squares(SquaringEstimator::new(design).into())
        } else {
            Method::Band(BandFinder::new(design).into())
        };
        Self { method, centre: 0., last_sure: 0 }
    }

    pub fn restart(&mut self) {
        (self.centre, self.last_sure) = (0., 0);
        match &mut self.method {
            Method::None => {}
            Method::Squares(squares) => squares.restart(),
            Method::Band(band) => band.restart(),
        }
    }

    /// The most symbols that it looks ahead.
    pub fn delay(&self) -> usize {
        match &self.method {
            Method::None => CELL,
            Method::Squares(squares) => squares.delay,
            Method::Band(band) => band.delay(),
        }
    }

    /// Whether its estimate is good enough to be taken out of the symbols.
    pub fn is_precise(&self) -> bool {
        !matches!(self.method, Method::Band(_))
    }

    /// Adds the cells that the samples allow.
    pub fn advance(&mut self, grid: &Grid, samples: &Tape<Complex32>, cells: &mut Tape<Steering>) {
        while let Some(steering) = self.estimate(grid, samples, cells.end()) {
            let Steering { offset, is_sure, .. } = steering;
            if is_sure {
                self.centre = self.centre.clamp(offset - LEASH, offset + LEASH);
                self.last_sure = cells.end();
            } else if cells.end() > self.last_sure + PATIENCE {
                self.centre = 0.;
            }
            cells.extend(&[steering]);
        }
    }

    fn estimate(&mut self, grid: &Grid, samples: &Tape<Complex32>, cell: i64) -> Option<Steering> {
        match &mut self.method {
            Method::None => {
                let has_come = grid.cell_start(cell + 1) >> 32 < Time::from(samples.end());
                has_come.then_some(Steering { is_sure: true, ..Steering::default() })
            }
            Method::Squares(squares) => squares.estimate(grid, samples, cell, self.centre),
            Method::Band(band) => band.estimate(grid, samples, cell, self.centre),
        }
    }
}

/// The square of BPSK has a line at twice its carrier.
struct SquaringEstimator {
    design: Design,
    filter: Filter,
    tracker: LineTracker,
    /// The cells that are squared.
    squared: i64,
    delay: usize,
}

impl SquaringEstimator {
    fn new(design: &Design) -> Self {
        const REACH: f64 = 2.4;
        let (grid, snr) = (&design.grid, design.signal.weakest / (2. * CUTOFF));
        // Half of the line is given up to a drift.
        let longest = Search::length_for(128, snr * snr / (4. * snr + 2.) / 2., 1 << 15).max(2048);
        let search = Search { shortest: 128, longest, reach: 0.5, colour: 1. };
        let response = low_pass(CUTOFF.min(0.48 * grid.samples_per_symbol), REACH, 3.);
        Self {
            design: *design,
            filter: Filter::new(design.arithmetic, grid, REACH, response, [CELL, SQUARES]),
            tracker: LineTracker::new(design.arithmetic, search, 2 * SQUARES),
            squared: 0,
            delay: (search.delay() as f64 / SQUARES_PER_SYMBOL) as usize + 2 * CELL,
        }
    }

    fn restart(&mut self) {
        self.filter.restart();
        self.tracker.restart();
        self.squared = 0;
    }

    fn estimate(
        &mut self,
        grid: &Grid,
        samples: &Tape<Complex32>,
        cell: i64,
        centre: f64,
    ) -> Option<Steering> {
        let middle = (cell as f64 + 0.5) * SQUARES as f64;
        let line = loop {
            match self.tracker.at(middle, 2. * centre / SQUARES_PER_SYMBOL) {
                Some(line) => break line,
                None => self.square(grid, samples, centre)?,
            }
        };
        Some(Steering {
            offset: line.frequency * SQUARES_PER_SYMBOL / 2.,
            is_sure: line.is_sure(),
            doubled_phase: line.is_seen().then_some(line.phase),
        })
    }

    fn square(&mut self, grid: &Grid, samples: &Tape<Complex32>, centre: f64) -> Option<()> {
        let reading = Reading {
            centre: grid.frequency(centre),
            reference: grid.frequency(0.),
            start: grid.cell_start(self.squared),
            step: grid.cell_start(1) / SQUARES as Time,
        };
        let mut values = [Complex32::ZERO; SQUARES];
        self.filter.read(samples, reading, &mut values)?;
        self.design.arithmetic.raise(SQUARE, &mut values);
        self.tracker.push(&values);
        self.squared += 1;
        Some(())
    }
}
