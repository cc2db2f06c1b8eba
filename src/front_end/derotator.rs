//! Takes the carrier out of the symbols, with a phase that never jumps.
//!
//! Where a line is seen, each run ends on its phase, but for a constant. So the errors of the estimates do not add up. A
//! large step in them, as when a burst starts, goes into the constant and not into the symbols. The receiver behind is left
//! with that constant, and with the phase noise that is too fast for the line.

use super::Design;
use super::arithmetic::Arithmetic;
use super::grid::{CELL, wrap};
use super::line::{LineTracker, Search};
use super::sampler::Run;
use super::tape::Tape;
use lanefec_kernels::formats::Cycles;
use lanefec_kernels::front_end::Power;
use num_complex::Complex32;

/// A coarse estimate this far from the mean of those before it is of another signal.
const JUMP: f64 = 0.05;
/// With no line, the frequency is held until the coarse estimates' mean is this far from it: if it came from them,
/// and if it came from a line. The receiver behind searches a little further than the first.
const TOLERANCES: [f64; 2] = [0.006, 0.02];
/// The most runs in that mean.
const MEMORY: f64 = 2048.;
/// The largest step in a line's phase that is followed, in cycles.
const FOLLOWED: f64 = 0.1;

/// What is taken out of one run.
struct Rotation {
    /// Over the whole run.
    cycles: f64,
    /// An order, and that multiple of the phase at the run's end.
    end: Option<(u32, f64)>,
    is_sure: bool,
}

pub(super) struct Derotator {
    arithmetic: Arithmetic,
    /// Absent if the runs come with a precise carrier.
    power_line: Option<PowerLine>,
    runs: Tape<Run>,
    values: Tape<Complex32>,
    /// The values of a run.
    len: usize,
    next: i64,
    phase: f64,
    /// The constant, in the line's own phase. Absent if it must be zero.
    anchor: Option<f64>,
}

impl Derotator {
    pub fn new(design: &Design, is_precise: bool) -> Self {
        let is_staggered = design.signal.is_staggered;
        let power_line = (!is_precise && !is_staggered).then(|| PowerLine::new(design));
        let runs = power_line.as_ref().map_or(0, |line| line.delay / CELL) + 4;
        let len = CELL << u32::from(is_staggered);
        let (runs, values) = (Tape::new(0, runs), Tape::new(0, runs * len));
        let (arithmetic, anchor) = (design.arithmetic, (!design.signal.needs_phase).then_some(0.));
        Self { arithmetic, power_line, runs, values, len, next: 0, phase: 0., anchor }
    }

    pub fn restart(&mut self) {
        self.power_line.iter_mut().for_each(PowerLine::restart);
        self.runs.restart();
        self.values.restart();
        (self.next, self.phase, self.anchor) = (0, 0., self.anchor.and(Some(0.)));
    }

    /// The values of a run.
    pub fn run_len(&self) -> usize {
        self.len
    }

    /// Takes the next run, and spoils its values.
    pub fn push(&mut self, run: Run, values: &mut [Complex32]) {
        self.runs.extend(&[run]);
        self.values.extend(values);
        if let Some(line) = &mut self.power_line {
            self.arithmetic.raise(line.power, values);
            line.tracker.push(values);
        }
    }

    /// Writes the next run, and returns it with the offset that was taken out. Absent until enough has come.
    pub fn pull(&mut self, out: &mut [Complex32]) -> Option<Run> {
        let run = self.runs.at(self.next)?;
        let Rotation { cycles, end, is_sure } = match &mut self.power_line {
            Some(line) => line.rotation(self.next, &run)?,
            None => Rotation {
                cycles: run.offset * run.duration,
                end: run.doubled_phase.map(|phase| (2, phase)),
                is_sure: run.is_sure,
            },
        };
        let turned = cycles + end.map_or(0., |(order, end)| self.lag(cycles, order.into(), end));
        let [phase, frequency] = [self.phase, turned / self.len as f64]
            .map(|cycles| Cycles::from_bits((-cycles * 4294967296.) as i64 as i32));
        let values = self.values.get(self.next * self.len as i64, self.len)?;
        self.arithmetic.mix(values, phase, frequency, out);
        if self.len > CELL {
            // Every second value of OQPSK has its bit on Q.
            out.iter_mut().skip(1).step_by(2).for_each(|y| *y = Complex32::new(y.im, -y.re));
        }
        self.phase = wrap(self.phase + turned);
        self.next += 1;
        self.runs.forget(self.next);
        self.values.forget(self.next * self.len as i64);
        Some(Run { offset: cycles / run.duration, is_sure, ..run })
    }

    /// What a run must turn beyond so many `cycles`, to end where the line of some order does.
    fn lag(&mut self, cycles: f64, order: f64, end: f64) -> f64 {
        let lag = wrap(end - order * (self.phase + cycles) - self.anchor.unwrap_or(0.));
        match &mut self.anchor {
            Some(anchor) if lag.abs() > FOLLOWED => {
                *anchor = wrap(*anchor + lag);
                0.
            }
            _ => lag / order,
        }
    }
}

/// The M-th power of the symbols has a line at M times the carrier.
struct PowerLine {
    power: Power,
    tracker: LineTracker,
    delay: usize,
    /// The offset that is taken out where there is no line, and whether it came from one.
    held: (f64, bool),
    /// The mean of the coarse estimates, and their number.
    coarse: (f64, f64),
}

impl PowerLine {
    fn new(design: &Design) -> Self {
        let (power, snr) = (design.signal.power, design.signal.weakest);
        let order = f64::from(power.order);
        // The M-th harmonic of a phase that is Gaussian, which errs towards a long window.
        let line_snr = libm::exp(-order * order / (2. * snr)) / 4.;
        let longest = Search::length_for(128, line_snr, 1 << 15);
        let search = Search { shortest: 128, longest, reach: 0.5, colour: 1. };
        let tracker = LineTracker::new(design.arithmetic, search, 2 * CELL);
        Self { power, tracker, delay: search.delay(), held: (0., false), coarse: (0., 0.) }
    }

    fn restart(&mut self) {
        self.tracker.restart();
        (self.held, self.coarse) = ((0., false), (0., 0.));
    }

    fn rotation(&mut self, index: i64, run: &Run) -> Option<Rotation> {
        let order = self.power.order;
        let scale = f64::from(order) * run.duration / CELL as f64;
        let line = self.tracker.at(((index + 1) * CELL as i64) as f64, run.offset * scale)?;
        self.follow_coarse(run);
        if line.is_sure() {
            self.held = (line.frequency / scale, true);
        }
        // A line that is only seen must also agree with what else is known.
        let offset = line.frequency / scale;
        let is_near = (offset - self.held.0).abs() < TOLERANCES[0]
            || (offset - run.offset).abs() < TOLERANCES[1];
        let is_used = line.is_seen() && is_near;
        Some(Rotation {
            cycles: if is_used { offset } else { self.held.0 } * run.duration,
            end: is_used.then_some((order, line.phase)),
            is_sure: run.is_sure || line.is_sure(),
        })
    }

    fn follow_coarse(&mut self, run: &Run) {
        let (mean, count) = &mut self.coarse;
        if run.is_sure {
            *count = if (run.offset - *mean).abs() > JUMP { 1. } else { MEMORY.min(*count + 1.) };
            *mean += (run.offset - *mean) / *count;
        }
        if run.is_sure && (*mean - self.held.0).abs() > TOLERANCES[usize::from(self.held.1)] {
            self.held = (*mean, false);
        }
    }
}
