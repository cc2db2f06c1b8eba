//! Estimates the unit of LLRs from outside, by matching their mutual information to the code's threshold.
//!
//! True LLRs tell by their sizes alone how much information they hold, whatever their distribution. The
//! unit is chosen so that they claim just what the code needs. That is the true one for a frame at the
//! threshold, which is the only one that it matters for. Erasures, known bits, fading and the uneven bits
//! of QAM all count for what they are worth.

use super::demand::{Demand, Pattern};
use super::repeats::SentBits;
use crate::code::{Code, IndexMap};
use crate::exchange::{LlrSettings, typical_magnitude};
use lanefec_kernels::Backend;
use lanefec_kernels::information::{self, Information};

/// Probes are taken in runs of so many bits.
const RUN: usize = 16;
/// The runs for a decoder that minds the scale, which is then good to 2 or 3%; and for any other.
const FINE_RUNS: std::ops::RangeInclusive<usize> = 32..=128;
const COARSE_RUNS: usize = 8;
const MOST_SEGMENTS: usize = 32;

/// In nats at capacity: a segment is missing if all its LLRs are below the first, and known if all are above
/// the second.
const MISSING: f32 = 1.;
const KNOWN: f32 = 6.;
/// Known bits are this many times larger than any other, and the others then hold at least so many bits each.
const FAR_ABOVE: f32 = 8.;
const LEAST_WORTH: f32 = 0.2;
/// The share of a limit that is aimed at where the limit itself would take an infinite scale.
const NEARLY: f32 = 0.99;

/// Newton's method ends with a step that is smaller than this, in the unit's logarithm.
const SETTLED: f32 = 0.2;
const LONGEST_STEP: f32 = 1.5;
const MOST_STEPS: usize = 48;

pub(super) struct UnitEstimator {
    backend: Backend,
    fine: bool,
    rows: IndexMap,
    probes: Vec<f32>,
    bytes: Vec<i8>,
    segments: usize,
    demand: Demand,
}

impl UnitEstimator {
    pub fn new(backend: Backend, code: &Code, sent: &SentBits, settings: LlrSettings) -> Self {
        let fine = settings.minds_scale;
        let runs = (sent.len / (2 * RUN)).clamp(*FINE_RUNS.start(), *FINE_RUNS.end());
        let rows = probed_rows(sent, if fine { runs } else { COARSE_RUNS });
        let segments = (rows.len() / (2 * RUN)).clamp(1, MOST_SEGMENTS);
        Self {
            backend,
            fine,
            probes: vec![0.; rows.len()],
            bytes: vec![0; rows.len()],
            rows: IndexMap::new(rows),
            segments,
            demand: Demand::new(code, sent, segments, settings.iterations),
        }
    }

    /// The nats that 1 stands for in a frame whose repeats are combined.
    pub fn of_floats(&mut self, llrs: &[f32]) -> f32 {
        self.rows.gather(llrs, &mut self.probes);
        self.estimate()
    }

    pub fn of_bytes(&mut self, llrs: &[i8]) -> f32 {
        self.rows.gather(llrs, &mut self.bytes);
        self.probes.iter_mut().zip(&self.bytes).for_each(|(probe, &llr)| *probe = llr.into());
        self.estimate()
    }

    fn estimate(&mut self) -> f32 {
        let Some(typical) = typical_magnitude::<_, 7>(&self.probes, |llr| llr.abs()) else {
            return 1.;
        };
        let least = self.beside_known_bits();
        let capacity = self.demand.at_capacity();
        let mut unit = ((1. + 5. * capacity * capacity.sqrt()) / typical).min(f32::MAX);
        let mut pattern = Pattern::default();
        if self.fine && self.pattern(unit) != pattern {
            // Any frame that can be decoded reaches capacity without the help of its missing segments.
            unit = self.solve(least.max(NEARLY * capacity), unit);
            pattern = self.pattern(unit);
        }
        let needed = self.demand.of(pattern);
        self.solve(least.max(needed), unit)
    }

    /// The least information to aim at, so that known bits do not press the others to nothing. They are the largest
    /// LLRs, if those are all of one size and far above the rest.
    fn beside_known_bits(&self) -> f32 {
        // Magnitudes sort as their bits do, and NaN becomes an erasure.
        let sizes = || {
            self.probes.iter().map(|llr| (llr.abs().to_bits() as i32) * i32::from(!llr.is_nan()))
        };
        let largest = sizes().fold(0, i32::max);
        let next = sizes().map(|size| if size < largest { size } else { 0 }).fold(0, i32::max);
        if next == 0 || f32::from_bits(largest as u32) < FAR_ABOVE * f32::from_bits(next as u32) {
            return 0.;
        }
        let worth = |size: i32| {
            if size == largest {
                1.
            } else if size > 0 {
                LEAST_WORTH
            } else {
                0.
            }
        };
        sizes().map(worth).sum::<f32>() / self.probes.len() as f32
    }

    /// The unit at which the probes claim so much on average: Newton's method on its logarithm, kept within
    /// what is known to be too small and too large. If infinite LLRs alone claim more, `start` stands.
    fn solve(&self, information: f32, start: f32) -> f32 {
        let (mut unit, mut low, mut high) = (start, 0., f32::INFINITY);
        for _ in 0..MOST_STEPS {
            let Information { bits, slope, most } =
                information::claimed(self.backend, &self.probes, unit);
            let lacking = (information * self.probes.len() as f32).min(NEARLY * most) - bits;
            *(if lacking > 0. { &mut low } else { &mut high }) = unit;
            let step = (lacking / slope.max(1e-6)).clamp(-LONGEST_STEP, LONGEST_STEP);
            // The Pade form of the exponential.
            let next = (unit * ((2. + step) / (2. - step))).clamp(f32::MIN_POSITIVE, f32::MAX);
            if step.abs() < SETTLED {
                return next;
            }
            unit = if low < next && next < high { next } else { low * (high / low).sqrt() };
            if !unit.is_finite() {
                break;
            }
        }
        start
    }

    fn pattern(&self, unit: f32) -> Pattern {
        let edge = |segment: usize| segment * self.probes.len() / self.segments;
        let mut pattern = Pattern::default();
        for segment in 0..self.segments {
            let probes = &self.probes[edge(segment)..edge(segment + 1)];
            let above = |nats: f32| move |llr: &f32| llr.abs() * unit > nats;
            pattern.missing |= u64::from(!probes.iter().any(above(MISSING))) << segment;
            pattern.known |= u64::from(probes.iter().all(above(KNOWN))) << segment;
        }
        pattern
    }
}

/// The rows of so many runs, spread over the mother code. Each is shifted by the golden ratio of its room, so
/// that they fall in with no period of the modulation.
fn probed_rows(sent: &SentBits, runs: usize) -> Vec<u32> {
    if sent.len <= (runs + COARSE_RUNS) * RUN {
        return (0..sent.len).map(|index| sent.row(index)).collect();
    }
    let edge = |run: usize| run * sent.len / runs;
    let run = |index: usize| {
        let room = (edge(index + 1) - edge(index) - RUN + 1) as u64;
        let shift = (u64::from((index as u32).wrapping_mul(0x9E37_79B9)) * room) >> 32;
        (edge(index) + shift as usize..).take(RUN)
    };
    (0..runs).flat_map(run).map(|index| sent.row(index)).collect()
}
