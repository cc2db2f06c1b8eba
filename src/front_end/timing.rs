//! Feed-forward symbol timing from the band's two edges, which needs no carrier phase.
//!
//! Symbols at a rate `R` make the spectrum repeat `R` apart, so what lies in one slope of the raised cosine also lies in
//! the other. The product of the two has a line, whose phase is the timing and whose frequency is the clock's error.
//! It is the line that Oerder and Meyr find in the squared magnitude, without the noise of the band's middle.
//!
//! In OQPSK the lines of I and Q cancel. There the square of each edge has a line: the two differ by twice the timing,
//! and add up to four times the carrier's phase.

use super::Design;
use super::arithmetic::Arithmetic;
use super::coarse::Steering;
use super::filter::{Filter, Reading};
use super::grid::{CELL, Grid, Time};
use super::line::{LineTracker, Search};
use super::tape::Tape;
use lanefec_kernels::front_end::Power;
use num_complex::Complex32;
use std::f64::consts::PI;

/// The symbols over which products are summed.
const SUMMED: usize = 16;
/// The largest error of the clock that is searched.
const CLOCK_REACH: f64 = 0.0135;
/// The share of a cell's power that random data leave in its edges, roughly.
const QUIET: f32 = 0.1;
const SQUARE: Power = Power { order: 2, emphasis: 1, ceiling: 8. };

/// The symbol clock at one time.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    /// Its rate over the nominal one, less 1.
    pub error: f64,
    /// By how many symbols it is ahead of the nominal one, if that can be seen.
    pub lead: Option<f64>,
    pub is_sure: bool,
    /// For OQPSK: the carrier's offset, and twice its phase plus `lead`.
    pub staggered: Option<(f64, f64)>,
}

enum Lines {
    Product(LineTracker),
    /// Of the upper and the lower edge.
    Squares([LineTracker; 2]),
}

pub(super) struct TimingEstimator {
    arithmetic: Arithmetic,
    /// For the upper and the lower edge.
    filters: [Filter; 2],
    /// The symbols between two readings of an edge.
    stride: usize,
    lines: Lines,
    /// The cells whose edges are read.
    cells: i64,
    /// The most symbols that it looks ahead.
    pub delay: usize,
}

impl TimingEstimator {
    pub fn new(design: &Design) -> Self {
        let Design { arithmetic, rolloff, ref grid, ref signal, .. } = *design;
        let stride = if rolloff > 0.5 { 1 } else { 2 };
        // A Hann window of this length is close to the root of the product of the two slopes.
        let reach = 1.5 / rolloff;
        let response = |time: f64| (1. + libm::cos(PI * time / reach)) / (2. * reach);
        let snr = rolloff / 8. * signal.weakest.powi(2) / (1. + signal.weakest).powi(2);
        let (symbols, snr, most) = match signal.is_staggered {
            false => (SUMMED, snr * 1.5, CLOCK_REACH * SUMMED as f64),
            true => (stride, snr / 2., 0.5),
        };
        // Data that are not randomised may have few transitions.
        let least = if signal.is_balanced { 1 << 13 } else { 1 << 15 };
        let search = Search {
            shortest: 512 / symbols,
            longest: Search::length_for(512, snr, 1 << 17).max(least) / symbols,
            reach: most,
            // The square of the window's autocorrelation is about half as wide as the window.
            colour: (reach / symbols as f64).max(1.),
        };
        let tracker = || LineTracker::new(arithmetic, search, 2 * CELL);
        Self {
            arithmetic,
            filters: [(); 2].map(|()| Filter::new(arithmetic, grid, reach, response, [CELL, CELL])),
            stride,
            lines: match signal.is_staggered {
                false => Lines::Product(tracker()),
                true => Lines::Squares([tracker(), tracker()]),
            },
            cells: 0,
            delay: search.delay() * symbols + 3 * CELL,
        }
    }

    pub fn restart(&mut self) {
        self.cells = 0;
        self.filters.iter_mut().for_each(Filter::restart);
        match &mut self.lines {
            Lines::Product(tracker) => tracker.restart(),
            Lines::Squares(trackers) => trackers.iter_mut().for_each(LineTracker::restart),
        }
    }

    /// The samples that it looks at before a cell.
    pub fn reach(&self) -> usize {
        self.filters[0].reach()
    }

    /// The clock at a time in symbols, where the carrier has about this offset. Absent until enough has come.
    pub fn at(
        &mut self,
        grid: &Grid,
        (samples, steering): (&Tape<Complex32>, &Tape<Steering>),
        time: f64,
        offset: f64,
    ) -> Option<Clock> {
        loop {
            match self.clock(time, offset) {
                None => self.read_edges(grid, samples, steering.at(self.cells)?.offset)?,
                clock => return clock,
            }
        }
    }

    fn clock(&mut self, time: f64, offset: f64) -> Option<Clock> {
        let stride = self.stride as f64;
        match &mut self.lines {
            Lines::Product(tracker) => {
                let middle = (SUMMED as f64 - stride) / 2.;
                let line = tracker.at((time - middle) / SUMMED as f64, 0.)?;
                let lead = line.is_seen().then_some(line.phase);
                let error = line.frequency / SUMMED as f64;
                Some(Clock { error, lead, is_sure: line.is_sure(), staggered: None })
            }
            Lines::Squares([upper, lower]) => {
                let (time, centre) = (time / stride, 2. * offset * stride);
                let (upper, lower) = (upper.at(time, centre)?, lower.at(time, centre)?);
                let error = (upper.frequency - lower.frequency) / (2. * stride);
                let is_seen = upper.is_seen() && lower.is_seen() && error.abs() <= CLOCK_REACH;
                let offset = (upper.frequency + lower.frequency) / (4. * stride);
                Some(Clock {
                    error: error.clamp(-CLOCK_REACH, CLOCK_REACH),
                    lead: is_seen.then_some((upper.phase - lower.phase) / 2.),
                    is_sure: is_seen && upper.is_sure(),
                    staggered: is_seen.then_some((offset, upper.phase)),
                })
            }
        }
    }

    fn read_edges(&mut self, grid: &Grid, samples: &Tape<Complex32>, offset: f64) -> Option<()> {
        let len = CELL / self.stride;
        let (mut start, mut step) =
            (grid.cell_start(self.cells), self.stride as Time * grid.period);
        if matches!(self.lines, Lines::Product(_)) {
            // Idle patterns leave tones in the product at multiples of half the symbol rate. Readings that are a little
            // closer than the stride do not fold them onto the line.
            (start, step) = (start + 2 * grid.period, step - step / 16);
        }
        let mut edges = [[Complex32::ZERO; CELL]; 2];
        for ((filter, values), edge) in self.filters.iter_mut().zip(&mut edges).zip([0.5, -0.5]) {
            let reading = Reading {
                centre: grid.frequency(edge + offset),
                reference: grid.frequency(edge),
                start,
                step,
            };
            filter.read(samples, reading, &mut values[..len])?;
        }
        self.cells += 1;
        let [upper, lower] = edges.each_mut().map(|values| &mut values[..len]);
        match &mut self.lines {
            Lines::Product(tracker) => {
                // Each cell counts alike, however loud it is, unless it has no transitions and so nothing at the edges.
                let floor =
                    QUIET * len as f32 * self.filters[0].input_power(grid.samples(CELL - 8));
                let scale =
                    (self.arithmetic.cross(upper, lower) + floor).max(f32::MIN_POSITIVE).recip();
                for products in upper.chunks(SUMMED / self.stride) {
                    tracker.push(&[products.iter().sum::<Complex32>() * scale]);
                }
            }
            Lines::Squares(trackers) => {
                for (tracker, values) in trackers.iter_mut().zip([upper, lower]) {
                    self.arithmetic.raise(SQUARE, values);
                    tracker.push(values);
                }
            }
        }
        Some(())
    }
}
