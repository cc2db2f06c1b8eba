//! Mends what a radio does to samples: impulses, a DC offset, steps in the gain, and runs of lost samples.
//!
//! The [survey](lanefec_kernels::survey) that measures a frame's level also shows whether anything is
//! amiss. Only then is the frame copied and worked on, so a clean one costs nothing. An erased sample is NaN.

mod impulses;
mod offset;
mod steps;
pub(super) mod sums;

use super::estimate::Mixture;
use crate::channel::Channel;
use crate::exchange::typical_magnitude;
use crate::modem::Link;
use lanefec_kernels::survey::{Survey, View};
use num_complex::Complex32;
use offset::OffsetMeter;
use std::ops::Range;
use steps::StepFinder;
use sums::{ERASED, gaussian_kurtosis, is_erased, repeats, usual_correlation};

/// A shorter frame is too short to tell an impairment from chance.
pub(super) const LEAST_SAMPLES: usize = 64;
/// So many zeros in a row are lost samples. Fewer may be a coarse converter's.
const LOST_RUN: usize = 4;
/// The standard errors by which a clean frame's sums may stray.
const ERRORS: f32 = 5.5;
/// In fading, a smaller step in the power is left to the detector.
const FADING_STEP: f32 = 10.;
/// With more of its samples blanked, a frame is likely to hold impulses too small to be found.
const IMPULSIVE: f64 = 0.002;

/// As in [`Conditions`](crate::exchange::Conditions).
#[derive(Clone, Copy, Default)]
pub(super) struct Damage {
    pub erased: f64,
    pub impulsive: bool,
}

/// What is known of a clean signal.
#[derive(Clone, Copy)]
struct Expected {
    fades: bool,
    /// The fourth moment of the symbols, at unit energy.
    kurtosis: f32,
    /// The energy of the largest point over that of the smallest.
    energy_range: f32,
    /// What random frames may have.
    correlation: f32,
}

pub(super) struct Repair {
    link: Link,
    expected: Expected,
    offset: OffsetMeter,
    steps: StepFinder,
    /// For the impulses: the level of each block, and how far the present frame's own peaks raise the threshold.
    levels: Vec<f32>,
    tolerance: f32,
    /// The peak power that chance allows, over the mean.
    crest: f32,
    samples: Vec<Complex32>,
}

impl Repair {
    /// For up to `len` samples. Absent where the signal itself has silences or a mean: through ISI, and with
    /// points that do not surround zero.
    pub fn new(link: &Link, channel: &Channel, coherent: bool, len: usize) -> Option<Self> {
        let constellation = link.constellation();
        let energies = constellation.points().iter().map(Complex32::norm_sqr);
        let expected = Expected {
            fades: channel.fades(),
            correlation: usual_correlation(link),
            kurtosis: constellation.mean_over_energy(|energy| energy * energy) as f32,
            energy_range: energies.clone().fold(0., f32::max) / energies.fold(f32::MAX, f32::min),
        };
        let mixture = (coherent && !constellation.is_antipodal() && link.rotations().is_empty())
            .then(|| Mixture::new(link, true));
        (channel.taps().is_none() && constellation.is_centred()).then(|| Self {
            link: link.clone(),
            expected,
            offset: OffsetMeter::new(expected.kurtosis, constellation.is_bpsk(), mixture, len),
            steps: StepFinder::new(len),
            levels: vec![0.; len.div_ceil(impulses::BLOCK)],
            tolerance: 1.,
            crest: (libm::logf(len as f32) + 6.) * if expected.fades { 2. } else { 1. },
            samples: Vec::with_capacity(len),
        })
    }

    /// Whether a survey shows more than chance would make of a clean signal.
    pub fn is_needed(&self, survey: &Survey, view: View) -> bool {
        let Survey { moments, sum: [re, im], len, .. } = *survey;
        let power = moments.second / moments.count;
        let kurtosis = moments.fourth / (moments.second * power);
        let per_sample = if view == View::Components { 2. } else { 1. };
        // A coarse converter makes zeros too, and more of them in one part than in both.
        let least_taken = if view == View::Complex { 0.98 } else { 0.9 };
        let mean_power = (re * re + im * im) / (len as f32).powi(2);
        len >= LEAST_SAMPLES
            && (!kurtosis.is_finite()
                || moments.count < least_taken * per_sample * len as f32
                || self.has_impulses(survey, view, kurtosis)
                || offset::is_significant(mean_power, per_sample * power, len, self.known_share())
                || self.is_uneven(survey, (kurtosis - 1.).max(0.) / per_sample))
    }

    /// One shows in the peak, and many in the kurtosis. A real value has a longer tail than a complex one.
    fn has_impulses(
        &self,
        Survey { moments, peak, .. }: &Survey,
        view: View,
        kurtosis: f32,
    ) -> bool {
        let is_real = view != View::Complex;
        let (gaussian, spread) = gaussian_kurtosis(is_real);
        let crest = if is_real { 2. * self.crest } else { self.crest };
        *peak > crest * moments.second / moments.count
            || !self.expected.fades && kurtosis > gaussian + ERRORS * spread / moments.count.sqrt()
    }

    /// Whether the quarters differ in power, given the relative variance of one sample's.
    fn is_uneven(&self, &Survey { quarters, quarter_len, .. }: &Survey, variance: f32) -> bool {
        let [least, most] =
            [f32::min, f32::max].map(|pick| quarters.into_iter().fold(quarters[0], pick));
        if self.expected.fades {
            return most > FADING_STEP * least;
        }
        most - least
            > (ERRORS * (variance / quarter_len as f32).sqrt() + 0.05) * f32::midpoint(least, most)
    }

    /// Pilots give a clean frame a mean.
    fn known_share(&self) -> f32 {
        let map = self.link.symbol_map();
        map.pilots.len() as f32 / map.symbols() as f32
    }

    /// The mended samples, and what is still wrong with them.
    pub fn apply(&mut self, frame: &[Complex32]) -> (&[Complex32], Damage) {
        let size = |sample: &Complex32| sample.re.abs().max(sample.im.abs());
        // A power of two, so that the samples that need no mending come back exactly.
        let unit = typical_magnitude::<_, 31>(frame, size)
            .map_or(1., |size| f32::from_bits(size.min(1e38).to_bits() & f32::INFINITY.to_bits()));
        self.load(frame, unit.recip());
        let is_real = self.samples.iter().all(|sample| sample.im == 0. || is_erased(*sample));
        let tail = if is_real || self.expected.fades { 2. } else { 1. };
        // A constant payload on QAM is weak or strong for as long as it lasts. Whether there is one shows only once
        // the worst impulses and an offset are gone.
        let mut range = self.expected.energy_range;
        let mut blanked = self.blank_and_centre(tail * (range / 2.).max(1.), is_real);
        if range > 2. && !repeats(&self.samples, 1., self.expected.correlation) {
            range = 1.;
            blanked += self.blank_and_centre(tail, is_real);
        }
        let Expected { kurtosis, fades, .. } = self.expected;
        let least_step = if fades { range.max(FADING_STEP) } else { range };
        let weak = self.level(steps::Shape { kurtosis, is_real, fades, least_step });
        let erased = self.samples.iter().filter(|sample| is_erased(**sample)).count();
        self.samples.iter_mut().for_each(|sample| *sample *= unit);
        let share = |count: usize| count as f64 / frame.len() as f64;
        (
            &self.samples,
            Damage { erased: share(erased + weak), impulsive: share(blanked) > IMPULSIVE },
        )
    }

    /// Copies a frame, with lost samples and those too large to square erased.
    fn load(&mut self, frame: &[Complex32], scale: f32) {
        self.samples.clear();
        let scaled = frame.iter().map(|sample| sample * scale);
        self.samples
            .extend(scaled.map(|sample| if sample.norm_sqr() < 1e12 { sample } else { ERASED }));
        let mut zeros = 0;
        for index in 0..self.samples.len() {
            zeros = if self.samples[index] == Complex32::ZERO { zeros + 1 } else { 0 };
            if zeros >= LOST_RUN {
                self.samples[index + 1 - LOST_RUN..=index].fill(ERASED);
            }
        }
    }

    /// Returns the number of samples that were taken for impulses.
    fn blank_and_centre(&mut self, tolerance: f32, is_real: bool) -> usize {
        self.tolerance = tolerance;
        let blanked = impulses::blank(&mut self.samples, tolerance, &mut self.levels);
        self.remove_offset(0..self.samples.len(), is_real);
        blanked
    }

    /// Takes out steps in the gain, and returns the samples that are left with no signal but are not erased.
    fn level(&mut self, shape: steps::Shape) -> usize {
        let segments = self.steps.split(&self.samples, shape);
        if segments == 1 {
            return 0;
        }
        // What was too small to show beside a stronger stretch shows within its own.
        for index in 0..segments {
            let span = self.steps.span(index);
            impulses::blank(&mut self.samples[span.clone()], self.tolerance, &mut self.levels);
            self.remove_offset(span, shape.is_real);
        }
        self.steps.level(&mut self.samples, shape).unwrap_or(0)
    }

    fn remove_offset(&mut self, span: Range<usize>, is_real: bool) {
        let pilots = &self.link.symbol_map().pilots;
        if let Some(offset) = self.offset.measure(&self.samples, span.clone(), pilots, is_real) {
            let samples = &mut self.samples[span];
            samples.iter_mut().for_each(|sample| *sample -= offset);
            // The offset hid the lesser impulses.
            impulses::blank(samples, self.tolerance, &mut self.levels);
        }
    }
}
