//! The peaks of a sum of periodograms, and how unlikely noise is to have made them.

use super::{geometric_mean, greatest_around};

/// A line has this many times the power of any other. Else it is one tooth of the comb of something periodic.
const DOMINANCE: f32 = 4.;
/// The least ratio to the floor, which is not quite smooth however much is summed.
const LEAST_RATIO: f32 = 1.15;

#[derive(Clone, Copy, Default)]
pub(super) struct Peak {
    pub index: usize,
    /// The power of the noise there, and its own above that.
    pub floor: f32,
    pub excess: f32,
    /// Minus the logarithm of the chance that noise reaches so high at one place.
    pub significance: f32,
}

/// A sum of periodograms, and its floor of noise.
pub(super) struct Peaks<'a> {
    powers: &'a [f32],
    degrees: f32,
    segment: usize,
    floors: Vec<f32>,
}

impl<'a> Peaks<'a> {
    /// `degrees` is the number of periodograms in the sum, and `width` that of a peak in steps.
    pub fn new(powers: &'a [f32], degrees: f32, width: usize, least_floor: f32) -> Self {
        let segment = powers.len().div_ceil((powers.len() / (48 * width)).clamp(2, 24));
        // By this the mean of a gamma distribution exceeds its geometric mean.
        let bias = libm::expf((1. + 1. / (6. * degrees)) / (2. * degrees));
        let floor = |powers: &[f32]| least_floor.max(bias * geometric_mean(powers.iter().copied()));
        Self { powers, degrees, segment, floors: powers.chunks(segment).map(floor).collect() }
    }

    /// The significance that the highest peak of noise has, about.
    pub fn highest_of_noise(&self) -> f32 {
        libm::logf(self.powers.len() as f32)
    }

    /// The peak that stands highest above the floor, among the places that count.
    pub fn highest(&self, counts: impl Fn(usize) -> bool) -> Peak {
        let (mut ratio, mut peak) = (LEAST_RATIO, Peak::default());
        for (segment, powers) in self.powers.chunks(self.segment).enumerate() {
            let floor = greatest_around(&self.floors, segment);
            let mut limit = ratio * floor;
            // Powers are ordered as their bits are, and a maximum of integers vectorises.
            let top = powers.iter().fold(0, |top, power| top.max(power.to_bits() as i32));
            if top <= limit.to_bits() as i32 {
                continue;
            }
            for (index, &power) in (segment * self.segment..).zip(powers) {
                if power > limit && counts(index) {
                    (limit, ratio) = (power, power / floor);
                    peak = Peak { index, floor, excess: power - floor, significance: 0. };
                }
            }
        }
        if peak.excess > 0. {
            peak.significance = self.significance(ratio);
        }
        peak
    }

    /// The tail of the gamma distribution, to first order. It is exact for one periodogram.
    fn significance(&self, ratio: f32) -> f32 {
        let (n, excess) = (self.degrees, ratio - 1.);
        n * (excess - libm::logf(ratio)) + libm::logf(1. + excess * n.sqrt()) + 1.
    }

    pub fn dominates(&self, peak: &Peak, is_rival: impl Fn(usize) -> bool) -> bool {
        let rival = self.highest(is_rival);
        rival.significance < self.highest_of_noise() + 3. || peak.excess > DOMINANCE * rival.excess
    }

    /// The peak's place between the steps, from a parabola through three of them.
    pub fn centre(&self, peak: &Peak) -> f64 {
        let around = peak.index.checked_sub(1).and_then(|first| self.powers[first..].first_chunk());
        let offset = around.map_or(0., |[before, top, after]| {
            (after - before) / (2. * (2. * top - before - after)).max(f32::MIN_POSITIVE)
        });
        peak.index as f64 + f64::from(offset.clamp(-0.5, 0.5))
    }
}
