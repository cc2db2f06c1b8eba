//! Finds steps in a frame's power by binary segmentation, and takes out those that are steps in the gain.
//!
//! A step in the gain leaves the signal's share of the power as it was. Where that share falls instead, the
//! signal has faded or noise has come, and the stretch must count for less and not for more.

use super::sums::{SignalShare, is_erased, sum};
use num_complex::Complex32;
use std::ops::Range;

const MOST_SEGMENTS: usize = 16;
/// The log-likelihood ratio from which a step is believed, in complex Gaussian samples.
const EVIDENCE: f64 = 13.;
/// Steps are first looked for so many samples apart.
const COARSE: usize = 16;
const SHORTEST: usize = 4;
/// The ratios of power that are taken for steps in the gain even where the noise hides the signal. Less may be
/// the signal's absence, and more a receiver that was muted.
const LIKELY_GAIN: Range<f32> = 2.0..1000.;
/// A stretch inside a frame that is this many times shorter is taken for noise, unless it shows a signal.
const BURST: usize = 5;
/// A step in fading must show within so many samples on either side.
const ABRUPT: usize = 4;
/// A stretch with no signal is erased if its power is less than this share of the usual, or the inverse.
const SILENT: f32 = 0.1;

/// What a clean signal is like.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub kurtosis: f32,
    pub is_real: bool,
    pub fades: bool,
    /// The ratio of power that the symbols or the fading may make.
    pub least_step: f32,
}

#[derive(Clone, Copy)]
struct Segment {
    power: f32,
    count: f32,
    share: SignalShare,
}

impl Segment {
    /// The least that the square of the signal's share is likely to be.
    fn surely(&self) -> f32 {
        self.share.squared - 2. * self.share.error
    }

    fn is_worse_than(&self, best: f32) -> bool {
        self.share.squared + 2. * self.share.error < best / 2. && best > 0.
    }
}

pub(super) struct StepFinder {
    /// The power and the number of the samples that are not erased, before every [`COARSE`]th.
    running: Vec<[f64; 2]>,
    edges: Vec<usize>,
    segments: Vec<Segment>,
}

impl StepFinder {
    pub fn new(len: usize) -> Self {
        Self {
            running: Vec::with_capacity(len / COARSE + 2),
            edges: Vec::with_capacity(MOST_SEGMENTS + 1),
            segments: Vec::with_capacity(MOST_SEGMENTS),
        }
    }

    /// Brings the stretches to one level. Returns the samples that are left with no signal, and are
    /// not erased.
    pub fn level(&mut self, samples: &mut [Complex32], shape: Shape) -> Option<usize> {
        self.segments.clear();
        self.segments
            .extend(self.edges.windows(2).map(|ends| measure(&samples[ends[0]..ends[1]], shape)));
        let best = self.segments.iter().map(Segment::surely).fold(f32::MIN, f32::max);
        let usual =
            self.segments.iter().filter(|segment| shape.fades || !segment.is_worse_than(best));
        let usual = usual.max_by(|a, b| a.count.total_cmp(&b.count))?;
        let mut weak = 0;
        for (segment, ends) in self.segments.iter().zip(self.edges.windows(2)) {
            let is_burst = ends[0] > 0
                && ends[1] < samples.len()
                && BURST * (ends[1] - ends[0]) < samples.len();
            let ratio = segment.power / usual.power;
            let likely = !is_burst && LIKELY_GAIN.contains(&ratio.max(ratio.recip()));
            let is_worse = segment.is_worse_than(best);
            let factor = if shape.fades || !is_worse && (likely || segment.surely() > 0.) {
                ratio.sqrt().recip()
            } else if (SILENT..SILENT.recip()).contains(&ratio) {
                weak += if is_worse { segment.count as usize } else { 0 };
                ratio.recip().min(1.)
            } else {
                f32::NAN
            };
            samples[ends[0]..ends[1]].iter_mut().for_each(|sample| *sample *= factor);
        }
        Some(weak)
    }

    pub fn span(&self, segment: usize) -> Range<usize> {
        self.edges[segment]..self.edges[segment + 1]
    }

    /// Finds the steps, and returns the number of stretches between them.
    pub fn split(&mut self, samples: &[Complex32], shape: Shape) -> usize {
        self.running.clear();
        self.running.push([0.; 2]);
        self.running.extend(samples.chunks(COARSE).scan([0.; 2], |sums, block| {
            *sums = added(*sums, block);
            Some(*sums)
        }));
        self.edges.clear();
        self.edges.extend([0, samples.len()]);
        let mut next = 1;
        while next < self.edges.len() && self.edges.len() <= MOST_SEGMENTS {
            match self.step_in(samples, self.edges[next - 1]..self.edges[next], shape) {
                Some(step) => self.edges.insert(next, step),
                None => next += 1,
            }
        }
        self.edges.len() - 1
    }

    /// The likeliest step, if it is clear.
    fn step_in(
        &self,
        samples: &[Complex32],
        Range { start, end }: Range<usize>,
        shape: Shape,
    ) -> Option<usize> {
        let before = |index: usize| {
            added(self.running[index / COARSE], &samples[index / COARSE * COARSE..index])
        };
        let [first, last] = [start, end].map(before);
        let sums = |index: usize| {
            if index == start {
                first
            } else if index == end {
                last
            } else {
                before(index)
            }
        };
        let mean = |from: usize, to: usize| {
            let [from, to] = [from, to].map(sums);
            let [power, count] = [to[0] - from[0], to[1] - from[1]];
            ((power / count.max(1.)).max(1e-20), count)
        };
        let cost = |from: usize, to: usize| {
            let (power, count) = mean(from, to);
            count * libm::log(power)
        };
        let best = |steps: Range<usize>, stride: usize| {
            let costs =
                steps.step_by(stride).map(|step| (step, cost(start, step) + cost(step, end)));
            costs.min_by(|a, b| a.1.total_cmp(&b.1))
        };
        let room = start + SHORTEST..end.saturating_sub(SHORTEST);
        let near = best(room.start.next_multiple_of(COARSE)..room.end, COARSE)
            .map_or(room.start, |(step, _)| step);
        let (step, split) =
            best(room.start.max(near.saturating_sub(COARSE))..room.end.min(near + COARSE), 1)?;
        let ratio = |from: usize, to: usize| {
            let ratio = mean(from, step).0 / mean(step, to).0;
            ratio.max(ratio.recip()) / f64::from(shape.least_step)
        };
        // Fading samples are far from independent.
        let needed = EVIDENCE
            * if shape.fades {
                12.
            } else if shape.is_real {
                2.
            } else {
                1.
            };
        let is_abrupt = !shape.fades || ratio(step - ABRUPT, step + ABRUPT) > 1.;
        (cost(start, end) - split > needed && ratio(start, end) > 1.1 && is_abrupt).then_some(step)
    }
}

/// Adds the power and the number of the samples that are not erased.
fn added(sums: [f64; 2], samples: &[Complex32]) -> [f64; 2] {
    let taken = samples.iter().filter(|sample| !is_erased(**sample));
    taken.fold(sums, |[power, count], sample| [power + f64::from(sample.norm_sqr()), count + 1.])
}

fn measure(samples: &[Complex32], shape: Shape) -> Segment {
    let (sums, count) = sum(samples, |sample| [sample.norm_sqr(), sample.norm_sqr().powi(2)]);
    let share = SignalShare::new(sums, count, shape.kurtosis, shape.is_real);
    Segment { power: sums[0] / count, count, share }
}
