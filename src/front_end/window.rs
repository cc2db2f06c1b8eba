//! The strongest spectral line in one window of values, and how sure it is.

use super::arithmetic::Arithmetic;
use super::grid::{nearest, wrap};
use super::spectrum::Spectrum;
use crate::math::{cis, widen};
use num_complex::{Complex32, Complex64};
use std::f64::consts::TAU;

/// Scores, in nats. Noise reaches a score `s` in about one window of `exp(s)`.
const SEEN: f64 = 6.;
const SURE: f64 = 14.;
pub(super) const BEYOND_DOUBT: f64 = 17.;
/// The nats by which a window's own line must beat that of a longer window, if its own is beyond doubt.
const MARGIN: f64 = 7.;
/// The nats by which noise must be likelier than a line, for that to be absent.
const ABSENT: f64 = 6.;
/// The bins to either side of the expected line that are likelier than the others.
const NEAR: i64 = 3;

/// A line at one time.
#[derive(Clone, Copy, Default)]
pub(super) struct Line {
    /// Where none is seen, that of the last sure one.
    pub frequency: f64,
    /// In cycles.
    pub phase: f64,
    /// The log-likelihood ratio against noise, less the cost of the search.
    pub score: f64,
}

impl Line {
    pub fn is_seen(&self) -> bool {
        self.score >= SEEN
    }

    pub fn is_sure(&self) -> bool {
        self.score >= SURE
    }

    pub fn later(self, by: f64) -> Self {
        Self { phase: self.phase + self.frequency * by, ..self }
    }
}

/// What a short window makes of a longer one's line, from best to worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Judgement {
    Plausible,
    /// It would show here, and does not. So it is that of an earlier or a later burst.
    Elsewhere,
    /// Another line is here.
    Refuted,
}

#[derive(Clone)]
pub(super) struct Window {
    spectrum: Spectrum,
    /// The density of the noise near the line, over its mean.
    colour: f64,
    /// The index of its middle value.
    pub middle: i64,
    /// At the middle.
    pub line: Line,
    /// That line's log-likelihood ratio, and its magnitude in the transform.
    evidence: f64,
    size: f64,
}

impl Window {
    pub fn new(arithmetic: Arithmetic, len: usize, colour: f64) -> Self {
        let spectrum = Spectrum::new(arithmetic, len, 2 * len);
        Self { spectrum, colour, middle: i64::MIN, line: Line::default(), evidence: 0., size: 0. }
    }

    pub fn len(&self) -> usize {
        self.spectrum.len()
    }

    /// Finds the best line within `reach` of zero. It is likely to be near `expected`, or an alias of that.
    pub fn search(&mut self, values: &[Complex32], reach: f64, expected: f64) {
        self.spectrum.take(values);
        let bins = self.spectrum.bins() as f64;
        let strongest = wrap(self.spectrum.strongest as f64 / bins);
        let bin_of = |frequency: f64| nearest(frequency * bins);
        let anywhere = match strongest.abs() <= reach {
            true => bin_of(strongest),
            false => self.strongest_of(bin_of(-reach), bin_of(reach)),
        };
        let expected = bin_of(wrap(expected));
        let near = self.strongest_of(expected - NEAR, expected + NEAR);
        self.line.score = f64::MIN;
        self.consider(near, (2 * NEAR + 1) as f64);
        if near != anywhere {
            self.consider(anywhere, 2. * reach * bins);
        }
    }

    fn strongest_of(&self, first: i64, last: i64) -> i64 {
        let powers = (first..=last).map(|bin| (bin, self.spectrum.bin(bin).norm_sqr()));
        powers.fold((first, 0.), |best, bin| if bin.1 > best.1 { bin } else { best }).0
    }

    /// Takes the line at a peak, which was the best of so many bins, if it beats the one that it has.
    fn consider(&mut self, bin: i64, rivals: f64) {
        let [below, peak, above] = [-1, 0, 1].map(|step| self.bin(bin + step).norm_sqr().sqrt());
        let curvature = (2. * peak - below - above).max(f64::MIN_POSITIVE);
        let bin = bin as f64 + ((above - below) / (2. * curvature)).clamp(-0.5, 0.5);
        let frequency = bin / self.spectrum.bins() as f64;
        let value = self.value(frequency);
        let evidence = self.evidence_of(value.norm_sqr());
        let score = evidence - libm::log(rivals.max(1.));
        if score > self.line.score {
            self.line = Line { frequency, phase: libm::atan2(value.im, value.re) / TAU, score };
            (self.evidence, self.size) = (evidence, value.norm_sqr().sqrt());
        }
    }

    /// With the phase of the window's middle, which is a quarter of the transform's length.
    fn bin(&self, bin: i64) -> Complex64 {
        let quarter_turns = [Complex64::ONE, Complex64::I, -Complex64::ONE, -Complex64::I];
        widen(self.spectrum.bin(bin)) * quarter_turns[bin as usize % 4]
    }

    /// The transform between bins, on a parabola.
    fn value(&self, frequency: f64) -> Complex64 {
        let exact = frequency * self.spectrum.bins() as f64;
        let (bin, x) = (nearest(exact), wrap(exact));
        let [below, at, above] = [-1, 0, 1].map(|step| self.bin(bin + step));
        at + (above - below) * (x / 2.) + (above + below - 2. * at) * (x * x / 2.)
    }

    /// The log-likelihood ratio of a line with this power, in noise of an unknown level.
    fn evidence_of(&self, power: f64) -> f64 {
        let len = self.spectrum.len() as f64;
        let share = power / (len * f64::from(self.spectrum.energy)).max(f64::MIN_POSITIVE);
        -len / self.colour * libm::log(1. - share.min(0.99))
    }

    /// What this window's values say of the line of a longer one.
    pub fn judge(&self, longer: &Self) -> Judgement {
        let line = longer.line.later((self.middle - longer.middle) as f64);
        let in_phase = (self.value(line.frequency) * cis(-TAU * line.phase)).re;
        let expected = longer.size * self.spectrum.len() as f64 / longer.spectrum.len() as f64;
        let noise = (self.colour * f64::from(self.spectrum.energy)).max(f64::MIN_POSITIVE);
        let if_steady = expected * (2. * in_phase - expected) / noise;
        let fit =
            if in_phase < expected { if_steady } else { self.evidence_of(in_phase * in_phase) };
        // The more short windows lie in a long one, the more chances they have to be wrong.
        let octaves = f64::from((longer.len() / self.len()).ilog2());
        let is_refuted = match self.line.score {
            BEYOND_DOUBT.. => self.evidence - fit > MARGIN,
            score => score >= SEEN && score - fit > MARGIN + 1. + octaves,
        };
        match (is_refuted, if_steady < -ABSENT && in_phase < expected / 4.) {
            (true, _) => Judgement::Refuted,
            (_, true) => Judgement::Elsewhere,
            _ => Judgement::Plausible,
        }
    }
}
