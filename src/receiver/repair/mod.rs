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
use steps::StepFinder;
use sums::{ERASED, is_erased, repeats};

/// A shorter frame is too short to tell an impairment from chance.
const LEAST_SAMPLES: usize = 64;
/// So many zeros in a row are lost samples. Fewer may be a coarse converter's.
const LOST_RUN: usize = 4;
/// The quarters' powers may differ by so many standard errors, and a twentieth more.
const QUARTER_ERRORS: f32 = 5.5;
/// In fading, a smaller step in the power is left to the detector.
const FADING_STEP: f32 = 10.;

/// What is known of a clean signal.
#[derive(Clone, Copy)]
struct Expected {
    fades: bool,
    /// The fourth moment of the symbols, at unit energy.
    kurtosis: f32,
    /// The energy of the largest point over that of the smallest.
    energy_range: f32,
}

pub(super) struct Repair {
    link: Link,
    expected: Expected,
    offset: OffsetMeter,
    steps: StepFinder,
    /// The level of each block, for the impulses.
    levels: Vec<f32>,
    /// The peak power that chance allows, over the mean.
    crest: f32,
    samples: Vec<Complex32>,
}

impl Repair {
    /// For up to `len` samples. Absent for an ISI channel, whose own signal has silences, peaks and a mean.
    pub fn new(link: &Link, channel: &Channel, coherent: bool, len: usize) -> Option<Self> {
        let constellation = link.constellation();
        let energies = constellation.points().iter().map(Complex32::norm_sqr);
        let expected = Expected {
            fades: channel.fades(),
            kurtosis: constellation.mean_over_energy(|energy| energy * energy) as f32,
            energy_range: energies.clone().fold(0., f32::max) / energies.fold(f32::MAX, f32::min),
        };
        let mixture = (coherent && !constellation.is_antipodal() && link.rotations().is_empty())
            .then(|| Mixture::new(link, true));
        channel.taps().is_none().then(|| Self {
            link: link.clone(),
            expected,
            offset: OffsetMeter::new(expected.kurtosis, constellation.is_bpsk(), mixture, len),
            steps: StepFinder::new(len),
            levels: vec![0.; len.div_ceil(impulses::BLOCK)],
            crest: (libm::logf(len as f32) + 6.) * if expected.fades { 2. } else { 1. },
            samples: Vec::with_capacity(len),
        })
    }

    /// Whether a survey shows more than chance would make of a clean signal.
    pub fn is_needed(&self, survey: &Survey, view: View) -> bool {
        let Survey { moments, quarters, sum: [re, im], len, .. } = *survey;
        let power = moments.second / moments.count;
        let spread = moments.fourth / (moments.second * power) - 1.;
        let per_sample = if view == View::Components { 2. } else { 1. };
        let crest = if view == View::Complex { self.crest } else { 2. * self.crest };
        let [least, most] =
            [f32::min, f32::max].map(|pick| quarters.into_iter().fold(quarters[0], pick));
        let error = (spread.max(0.) / (per_sample * survey.quarter_len as f32)).sqrt();
        let even = most - least <= (QUARTER_ERRORS * error + 0.05) * f32::midpoint(least, most);
        let whole = moments.count
            >= per_sample * len as f32 * if view == View::Complex { 0.98 } else { 0.9 };
        let mean_power = (re * re + im * im) / (len as f32).powi(2);
        let centred =
            !offset::is_significant(mean_power, per_sample * power, len, self.known_share());
        let sound = spread.is_finite() && survey.peak <= crest * power;
        len >= LEAST_SAMPLES
            && !(sound
                && whole
                && centred
                && (even || self.expected.fades && most < FADING_STEP * least))
    }

    /// Pilots give a clean frame a mean.
    fn known_share(&self) -> f32 {
        let map = self.link.symbol_map();
        map.pilots.len() as f32 / map.symbols() as f32
    }

    /// The mended samples, and the share of them that hold no signal.
    pub fn apply(&mut self, frame: &[Complex32]) -> (&[Complex32], f64) {
        let size = |sample: &Complex32| sample.re.abs().max(sample.im.abs());
        // A power of two, so that the samples that need no mending come back exactly.
        let unit = typical_magnitude::<_, 31>(frame, size)
            .map_or(1., |size| f32::from_bits(size.min(1e38).to_bits() & f32::INFINITY.to_bits()));
        self.load(frame, unit.recip());
        let is_real = self.samples.iter().all(|sample| sample.im == 0. || is_erased(*sample));
        // A constant payload on QAM is weak or strong for as long as it lasts.
        let varies = self.expected.energy_range > 1.1 && repeats(&self.samples, self.known_share());
        let range = if varies { self.expected.energy_range } else { 1. };
        let tail = if is_real || self.expected.fades { 2. } else { 1. };
        impulses::blank(&mut self.samples, tail * (range / 2.).max(1.), &mut self.levels);
        self.remove_offset(is_real);
        let Expected { kurtosis, fades, .. } = self.expected;
        let least_step = if fades { range.max(FADING_STEP) } else { range };
        let weak = self
            .steps
            .level(&mut self.samples, steps::Shape { kurtosis, is_real, fades, least_step });
        if weak.is_some() {
            self.remove_offset(is_real);
        }
        let erased = self.samples.iter().filter(|sample| is_erased(**sample)).count();
        self.samples.iter_mut().for_each(|sample| *sample *= unit);
        (&self.samples, (erased + weak.unwrap_or(0)) as f64 / frame.len() as f64)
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

    fn remove_offset(&mut self, is_real: bool) {
        let pilots = &self.link.symbol_map().pilots;
        if let Some(offset) = self.offset.measure(&self.samples, pilots, is_real) {
            self.samples.iter_mut().for_each(|sample| *sample -= offset);
        }
    }
}
