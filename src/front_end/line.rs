//! Follows a spectral line through periodograms of several lengths, with no loop and nothing to tune.
//!
//! Each length is four times the last, and each window is centred on the time that is asked for. A longer one is
//! taken while the line is too weak in the shorter, unless a shorter one plainly shows another line: a likelihood
//! ratio test. So a weak steady line gets a long window, and a strong or moving one, or a burst, a short one.

use super::arithmetic::Arithmetic;
use super::grid::wrap;
use super::spectrum::Spectrum;
use super::tape::Tape;
use crate::math::{cis, widen};
use num_complex::{Complex32, Complex64};
use std::f64::consts::TAU;

/// Scores, in nats. Noise reaches a score `s` in about one window of `exp(s)`.
const SEEN: f64 = 6.;
const SURE: f64 = 14.;
/// The nats by which a window's own line must beat that of a longer window: if its own is beyond doubt, and if not.
const MARGINS: [f64; 2] = [7., 16.];
const BEYOND_DOUBT: f64 = 20.;
/// The bins to either side of the last sure line that are likelier than the others.
const NEAR: i64 = 3;

/// How a line is searched for. Lengths count values, and frequencies are in cycles a value.
#[derive(Clone, Copy)]
pub(super) struct Search {
    pub shortest: usize,
    pub longest: usize,
    /// The windows that start within one's length.
    pub overlap: usize,
    /// How far from the centre the line may be.
    pub reach: f64,
    /// The score at which no longer window is tried.
    pub enough: f64,
}

impl Search {
    /// The first length in which a line of this signal-to-noise ratio a value is safely found, within a limit.
    pub fn length_for(shortest: usize, snr: f64, limit: usize) -> usize {
        const SAFE: f64 = 50.;
        lengths(shortest)
            .find(|&len| len as f64 * snr >= SAFE || 4 * len > limit)
            .unwrap_or(shortest)
    }

    /// The values after a time that it may wait for.
    pub fn delay(&self) -> usize {
        self.longest / 2 + (self.longest + self.shortest) / (2 * self.overlap) + 1
    }
}

fn lengths(shortest: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(shortest), |len| Some(4 * len))
}

/// A line at one time.
#[derive(Clone, Copy, Default)]
pub(super) struct Line {
    /// Where none is seen, that of the last sure one.
    pub frequency: f64,
    /// In cycles.
    pub phase: f64,
    /// The log-likelihood ratio against noise, less the cost of the search.
    score: f64,
}

impl Line {
    pub fn is_seen(&self) -> bool {
        self.score >= SEEN
    }

    pub fn is_sure(&self) -> bool {
        self.score >= SURE
    }

    fn later(self, by: f64) -> Self {
        Self { phase: self.phase + self.frequency * by, ..self }
    }
}

/// The last window of one length.
struct Window {
    spectrum: Spectrum,
    middle: i64,
    /// At the middle.
    line: Line,
    /// That line's log-likelihood ratio.
    evidence: f64,
}

impl Window {
    /// Finds the best line around `centre`, which is likely to be near `expected`.
    fn search(&mut self, centre: f64, reach: f64, expected: f64) {
        let bins = self.spectrum.bins() as f64;
        let strongest = centre + wrap(self.spectrum.strongest as f64 / bins - centre);
        let bin_of = |frequency: f64| libm::round(frequency * bins) as i64;
        let anywhere = match (strongest - centre).abs() <= reach {
            true => bin_of(strongest),
            false => self.strongest_of(bin_of(centre - reach), bin_of(centre + reach)),
        };
        (self.line, self.evidence) = self.refine(anywhere, 2. * reach * bins);
        if (expected - centre).abs() <= reach {
            let near = self.strongest_of(bin_of(expected) - NEAR, bin_of(expected) + NEAR);
            let (line, evidence) = self.refine(near, (2 * NEAR + 1) as f64);
            if line.score > self.line.score {
                (self.line, self.evidence) = (line, evidence);
            }
        }
    }

    fn strongest_of(&self, first: i64, last: i64) -> i64 {
        let powers = (first..=last).map(|bin| (bin, self.spectrum.bin(bin).norm_sqr()));
        powers.fold((first, 0.), |best, bin| if bin.1 > best.1 { bin } else { best }).0
    }

    /// The line at a peak, which was the best of so many bins, and its evidence.
    fn refine(&self, bin: i64, rivals: f64) -> (Line, f64) {
        let [below, peak, above] = [-1, 0, 1].map(|step| self.bin(bin + step).norm_sqr().sqrt());
        let curvature = (2. * peak - below - above).max(f64::MIN_POSITIVE);
        let bin = bin as f64 + ((above - below) / (2. * curvature)).clamp(-0.5, 0.5);
        let frequency = bin / self.spectrum.bins() as f64;
        let value = self.value(frequency);
        let evidence = self.evidence_of(value.norm_sqr());
        let phase = libm::atan2(value.im, value.re) / TAU;
        (Line { frequency, phase, score: evidence - libm::log(rivals.max(1.)) }, evidence)
    }

    /// With the phase of the window's middle, which is a quarter of the transform's length.
    fn bin(&self, bin: i64) -> Complex64 {
        let quarter_turns = [Complex64::ONE, Complex64::I, -Complex64::ONE, -Complex64::I];
        widen(self.spectrum.bin(bin)) * quarter_turns[bin as usize % 4]
    }

    /// The transform between bins, on a parabola.
    fn value(&self, frequency: f64) -> Complex64 {
        let exact = frequency * self.spectrum.bins() as f64;
        let (bin, x) = (libm::round(exact) as i64, wrap(exact));
        let [below, at, above] = [-1, 0, 1].map(|step| self.bin(bin + step));
        at + (above - below) * (x / 2.) + (above + below - 2. * at) * (x * x / 2.)
    }

    /// The log-likelihood ratio of a line with this power, in noise of an unknown level.
    fn evidence_of(&self, power: f64) -> f64 {
        let len = self.spectrum.len() as f64;
        let share = power / (len * f64::from(self.spectrum.energy)).max(f64::MIN_POSITIVE);
        -len * libm::log(1. - share.min(0.99))
    }

    /// Whether this window's values rule out the line of another.
    fn refutes(&self, other: &Self) -> bool {
        let line = other.line.later((self.middle - other.middle) as f64);
        let in_phase = (self.value(line.frequency) * cis(-TAU * line.phase)).re.max(0.);
        let fit = self.evidence_of(in_phase * in_phase);
        match self.line.score >= BEYOND_DOUBT {
            true => self.evidence - fit > MARGINS[0],
            false => self.line.score - fit > MARGINS[1],
        }
    }
}

pub(super) struct LineTracker {
    search: Search,
    values: Tape<Complex32>,
    windows: Vec<Window>,
    /// The middle of the shortest window when one was last chosen, and which that was.
    chosen: Option<(i64, usize)>,
    /// The frequency of the last sure line.
    expected: f64,
}

impl LineTracker {
    /// At most `slack` values come between two questions.
    pub fn new(arithmetic: Arithmetic, search: Search, slack: usize) -> Self {
        let window = |len: usize| Window {
            spectrum: Spectrum::new(arithmetic, len, 2 * len),
            middle: i64::MIN,
            line: Line::default(),
            evidence: 0.,
        };
        let lens = lengths(search.shortest).take_while(|&len| len <= search.longest);
        Self {
            search,
            values: Tape::new(search.delay(), 2 * search.delay() + slack),
            windows: lens.map(window).collect(),
            chosen: None,
            expected: 0.,
        }
    }

    pub fn restart(&mut self) {
        self.values.restart();
        self.windows.iter_mut().for_each(|window| window.middle = i64::MIN);
        (self.chosen, self.expected) = (None, 0.);
    }

    pub fn push(&mut self, values: &[Complex32]) {
        self.values.extend(values);
    }

    /// The line at a time, which counts values and is no earlier than the last. Of its aliases, it is the one nearest
    /// to `centre`. Absent until enough values have come.
    pub fn at(&mut self, time: f64, centre: f64) -> Option<Line> {
        let middle = self.middle_near(time.max(0.) as i64, self.search.shortest);
        let index = match self.chosen {
            Some((last, index)) if last == middle => index,
            _ => self.choose(middle, centre)?,
        };
        self.chosen = Some((middle, index));
        self.values.forget(middle - self.search.delay() as i64);
        let Window { line, middle, .. } = self.windows[index];
        if line.is_sure() {
            self.expected = line.frequency;
        }
        let unseen = Line { frequency: self.expected, ..Line::default() };
        Some(if line.is_seen() { line.later(time - middle as f64) } else { unseen })
    }

    fn middle_near(&self, time: i64, len: usize) -> i64 {
        let hop = (len / self.search.overlap) as i64;
        (time + hop / 2) / hop * hop
    }

    fn choose(&mut self, time: i64, centre: f64) -> Option<usize> {
        let mut best = 0;
        for index in 0..self.windows.len() {
            self.slide(index, time, centre)?;
            let (shorter, [window, ..]) = self.windows.split_at(index) else { break };
            let score = self.windows[best].line.score;
            let is_better =
                window.line.score > score && !shorter.iter().any(|shorter| shorter.refutes(window));
            if is_better {
                best = index;
            }
            let is_past_its_best = index > 0 && !is_better && score >= BEYOND_DOUBT;
            if is_past_its_best || self.windows[best].line.score >= self.search.enough {
                break;
            }
        }
        Some(best)
    }

    /// Brings one window to a time.
    fn slide(&mut self, index: usize, time: i64, centre: f64) -> Option<()> {
        let len = self.windows[index].spectrum.len();
        let middle = self.middle_near(time, len);
        let window = &mut self.windows[index];
        if window.middle != middle {
            window.spectrum.take(self.values.get(middle - len as i64 / 2, len)?);
            window.middle = middle;
            window.search(centre, self.search.reach, self.expected);
        }
        Some(())
    }
}
