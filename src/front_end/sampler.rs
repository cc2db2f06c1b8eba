//! Reads the matched filter at the symbols' own times, a *run* of one cell's length at a time.
//!
//! Each run starts where the last ended, and its step is set so that it ends on the estimated clock. So no symbol is
//! dropped or doubled while the clock is seen, and where it is not, the last rate is kept.

use super::Design;
use super::coarse::Steering;
use super::filter::{Filter, Reading};
use super::grid::{CELL, Grid, Time, wrap};
use super::tape::Tape;
use super::timing::TimingEstimator;
use crate::modem::pulse::root_raised_cosine;
use num_complex::Complex32;

/// When a run's values were read, and what is known of the carrier there.
#[derive(Clone, Copy, Default)]
pub(super) struct Run {
    pub start: Time,
    pub step: Time,
    /// The nominal symbols that it lasts.
    pub duration: f64,
    pub offset: f64,
    /// Whether the carrier is beyond doubt, and whether the clock is.
    pub is_sure: bool,
    pub has_clock: bool,
    /// Twice the carrier's phase at its end, in cycles, if that is known.
    pub doubled_phase: Option<f64>,
}

pub(super) struct Sampler {
    filter: Filter,
    pub timing: TimingEstimator,
    /// The values of a symbol: 2 for OQPSK, and else 1.
    per_symbol: usize,
    /// When the next run starts. Absent before the first.
    next: Option<Time>,
    /// The last that was seen: the clock's error, and for OQPSK the carrier's offset.
    error: f64,
    offset: Option<f64>,
    has_clock: bool,
}

impl Sampler {
    pub fn new(design: &Design) -> Self {
        let Design { arithmetic, rolloff, ref grid, ref signal, .. } = *design;
        // Cutting the pulse short leaves interference 30 or 45 dB down.
        let reach = (if signal.weakest < 2. { 1.4 } else { 2.1 } / rolloff).clamp(4., 24.);
        let pulse = |time| root_raised_cosine(time, rolloff);
        Self {
            filter: Filter::new(arithmetic, grid, reach, pulse, [CELL + 4, 2 * CELL]),
            timing: TimingEstimator::new(design),
            per_symbol: 1 + usize::from(signal.is_staggered),
            next: None,
            error: 0.,
            offset: None,
            has_clock: false,
        }
    }

    pub fn restart(&mut self) {
        self.filter.restart();
        self.timing.restart();
        (self.next, self.error, self.offset) = (None, 0., None);
    }

    /// The samples that it looks at before a run.
    pub fn reach(&self) -> usize {
        self.filter.reach().max(self.timing.reach())
    }

    pub fn next_time(&self) -> Time {
        self.next.unwrap_or(0)
    }

    /// Reads the next run into `out`, relative to the nominal carrier. Absent until enough has come.
    pub fn read(
        &mut self,
        grid: &Grid,
        tapes @ (samples, steering): (&Tape<Complex32>, &Tape<Steering>),
        out: &mut [Complex32],
    ) -> Option<Run> {
        let start = match self.next {
            Some(start) => start,
            None => self.align(grid, tapes, 0, steering.at(0)?.offset)?.0,
        };
        self.next = Some(start);
        let cell = (grid.symbols(start) / CELL as f64 + 0.5) as i64;
        let coarse = steering.at(cell)?;
        let due = start + scaled(grid.period, CELL as f64 / (1. + self.error));
        // Nothing may be kept of an attempt that lacks samples.
        samples.get(((due + grid.period) >> 32) as i64, self.filter.reach())?;
        let (end, staggered) = self.align(grid, tapes, due, coarse.offset)?;
        let step = Time::from((end - start) as i64 / out.len() as i64);
        let (centre, reference) = (grid.frequency(coarse.offset), grid.frequency(0.));
        self.filter.read(samples, Reading { centre, reference, start, step }, out)?;
        self.next = Some(end);
        let past_middle = grid.symbols(end) - (cell as f64 + 0.5) * CELL as f64;
        let ahead = |phase: f64| phase + 2. * coarse.offset * past_middle;
        Some(Run {
            start,
            step,
            duration: grid.symbols(end - start),
            offset: self.offset.unwrap_or(coarse.offset),
            is_sure: coarse.is_sure,
            has_clock: self.has_clock,
            doubled_phase: staggered.or(coarse.doubled_phase.map(ahead)),
        })
    }

    /// The time of the value that is nearest to `due`, and for OQPSK twice the carrier's phase there.
    fn align(
        &mut self,
        grid: &Grid,
        tapes: (&Tape<Complex32>, &Tape<Steering>),
        due: Time,
        offset: f64,
    ) -> Option<(Time, Option<f64>)> {
        let clock = self.timing.at(grid, tapes, grid.symbols(due), offset)?;
        self.has_clock = clock.is_sure;
        let Some(lead) = clock.lead else { return Some((due, None)) };
        let values = self.per_symbol as f64;
        let late = wrap((grid.symbol_phase(due) + lead) * values) / values;
        let time = due - scaled(grid.period, late);
        self.error = clock.error;
        self.offset = clock.staggered.map(|(offset, _)| offset);
        let doubled =
            |(offset, sum): (f64, f64)| sum - 2. * offset * late + grid.symbol_phase(time);
        Some((time, clock.staggered.map(doubled)))
    }
}

fn scaled(time: Time, factor: f64) -> Time {
    Time::from((time as i64 as f64 * factor) as i64)
}
