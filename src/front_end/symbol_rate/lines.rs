//! The search of one octave for a spectral line in the product of its sides, in sums of periodograms.
//!
//! Neither the place nor the length of a burst is known. So windows of three lengths are each summed in
//! twos, fours and so on, and every sum is tested.

use super::peaks::{Peak, Peaks};
use super::sides::{BLOCK, GAP, HALF, Sides};
use crate::math::{Fourier, cis};
use num_complex::Complex32;
use std::f64::consts::TAU;
use std::ops::{Range, RangeInclusive};

/// The windows' lengths in samples of the octave, which has 1.5 to 3 of them a symbol.
pub(super) const WINDOWS: [usize; 3] = [1 << 10, 1 << 13, 1 << 16];
/// The rates of an octave in symbols a sample, and a little of its neighbours'.
const RATES: RangeInclusive<f64> = 0.32..=0.68;
/// The floor is measured this far beyond them.
const SKIRT: f64 = 0.04;
/// The frequency of the upper side's start, less that of the lower side's.
const SHIFT: f64 = (HALF + GAP) as f64 / BLOCK as f64;
/// A line's own sidebands lie within this of it, in cycles a sample.
const SIDEBANDS: f64 = 0.01;
/// With one side this many symbols late, a roll-off of 0.15 or more leaves under a tenth of the line's power.
const LAG: f64 = 7.;
const MOST_AT_LAG: f32 = 0.25;

#[derive(Clone, Copy)]
pub(super) struct Line {
    /// In symbols a sample of the octave.
    pub rate: f64,
    /// Its power in the signal as it came, times the samples that it lasts.
    pub energy: f64,
    pub significance: f32,
}

/// The periodograms of consecutive windows, summed.
struct Stretch {
    /// For each product, at steps of half a bin.
    spectra: Vec<Vec<f32>>,
    windows: Range<usize>,
    /// The sum of the windows' numbers of samples that are not silent, and of the squares of those.
    filled: [f32; 2],
}

impl Stretch {
    fn join(mut self, later: Self) -> Self {
        for (sums, powers) in self.spectra.iter_mut().zip(&later.spectra) {
            sums.iter_mut().zip(powers).for_each(|(sum, power)| *sum += power);
        }
        self.windows.end = later.windows.end;
        self.filled = [0, 1].map(|order| self.filled[order] + later.filled[order]);
        self
    }

    /// The samples of a typical window that is not silent.
    fn fill(&self) -> f32 {
        (self.filled[1] / self.filled[0]).max(HALF as f32)
    }

    fn peaks(&self, window: usize) -> Vec<Peaks<'_>> {
        let degrees = (self.filled[0] / self.fill()).max(1.);
        // White noise gives more than this. Far below it is only the ringing of a neighbouring block.
        let least_floor = 4. * self.filled[0].max(BLOCK as f32);
        let width = (2. * window as f32 / self.fill()) as usize;
        self.spectra.iter().map(|powers| Peaks::new(powers, degrees, width, least_floor)).collect()
    }
}

/// The search with one length of window.
pub(super) struct Search {
    window: usize,
    staggered: bool,
    threshold: f32,
    /// The bins of a product's transform that are searched. Negative ones count from its end.
    bins: Range<isize>,
    fourier: Fourier,
    product: Vec<Complex32>,
}

impl Search {
    pub fn new(window: usize, staggered: bool, threshold: f32) -> Self {
        let bin = |frequency: f64| (frequency * window as f64) as isize;
        let bins = match staggered {
            true => 0..bin(2. * (1. - SHIFT)),
            false => bin(RATES.start() - SHIFT - SKIRT)..bin(RATES.end() - SHIFT + SKIRT),
        };
        Self {
            window,
            staggered,
            threshold,
            bins,
            fourier: Fourier::new(window),
            product: Vec::new(),
        }
    }

    /// Replaces `best` with any line that is more significant.
    pub fn scan(&mut self, sides: &Sides, best: &mut Option<Line>) {
        let windows = (sides.levels.len() * HALF).div_ceil(self.window);
        // Stretches are joined as a binary counter carries, so few are held.
        let mut held: Vec<Stretch> = Vec::new();
        for window in 0..windows {
            let mut stretch = self.periodograms(sides, window);
            self.test(sides, &stretch, best);
            let last = window + 1 == windows;
            while let Some(earlier) =
                held.pop_if(|held| last || held.windows.len() == stretch.windows.len())
            {
                stretch = earlier.join(stretch);
                self.test(sides, &stretch, best);
            }
            held.push(stretch);
        }
    }

    /// Fills the window with a product, of which one factor is `lag` samples ahead. OQPSK has one for each side.
    fn multiply(&mut self, sides: &Sides, side: usize, window: usize, lag: usize) {
        let start = window * self.window;
        let ahead = sides.samples[side].get(start + lag..).unwrap_or_default();
        let ahead = &ahead[..ahead.len().min(self.window)];
        self.product.clear();
        if self.staggered {
            self.product
                .extend(ahead.iter().zip(&sides.samples[side][start..]).map(|(a, b)| a * b));
        } else {
            self.product
                .extend(ahead.iter().zip(&sides.samples[1][start..]).map(|(a, b)| a * b.conj()));
        }
        self.product.resize(self.window, Complex32::ZERO);
    }

    fn periodograms(&mut self, sides: &Sides, window: usize) -> Stretch {
        let products = if self.staggered { 0..2 } else { 0..1 };
        let spectra = products.map(|side| self.periodogram(sides, side, window)).collect();
        let blocks = self.window / HALF;
        let levels = sides.levels[window * blocks..].iter().take(blocks);
        let filled = (levels.filter(|&&level| level > 0.).count() * HALF) as f32;
        Stretch { spectra, windows: window..window + 1, filled: [filled, filled * filled] }
    }

    fn periodogram(&mut self, sides: &Sides, side: usize, window: usize) -> Vec<f32> {
        self.multiply(sides, side, window, 0);
        self.fourier.forward(&mut self.product);
        self.product.rotate_right(self.bins.start.unsigned_abs());
        let mut powers = vec![[0.; 2]; self.bins.len()];
        for ((powers, bin), next) in powers.iter_mut().zip(&self.product).zip(&self.product[1..]) {
            // Interbinning: a line between two bins has opposite signs in them.
            *powers = [bin.norm_sqr(), (bin - next).norm_sqr() / 2.];
        }
        powers.into_flattened()
    }

    /// Keeps the stretch's line if it is the best so far.
    fn test(&mut self, sides: &Sides, stretch: &Stretch, best: &mut Option<Line>) {
        let spectra = stretch.peaks(self.window);
        let peaks: Vec<_> = spectra.iter().map(|spectrum| spectrum.highest(|_| true)).collect();
        let significance = match peaks[..] {
            [upper, lower] => pair_significance(upper, lower, spectra[0].highest_of_noise()),
            _ => peaks[0].significance,
        };
        if significance > best.map_or(self.threshold, |best| best.significance)
            && let Some(rate) = self.rate(&spectra, &peaks).filter(|rate| RATES.contains(rate))
            && self.is_broad(sides, stretch, &peaks[0], rate)
        {
            let level = self.level(sides, stretch, &peaks[0]);
            let excess = f64::from(peaks[0].excess / stretch.fill());
            *best = Some(Line { rate, energy: excess * level * level, significance });
        }
    }

    /// That of a place in a periodogram, in cycles a sample.
    fn frequency(&self, place: f64) -> f64 {
        (self.bins.start as f64 + place / 2.) / self.window as f64
    }

    /// The rate that the peaks stand for, unless they have rivals.
    fn rate(&self, spectra: &[Peaks], peaks: &[Peak]) -> Option<f64> {
        let near = |a: usize, b: usize| a.abs_diff(b) as f64 <= 2. * SIDEBANDS * self.window as f64;
        if let ([spectrum], [peak]) = (spectra, peaks) {
            // Unfiltered pulses have a weaker line at 1 - rate. The bins searched are centred on 1/2.
            let alias = 2 * self.bins.len() - peak.index;
            let other = spectrum.highest(|index| near(index, alias));
            let own = if other.excess > peak.excess { &other } else { peak };
            let alone =
                spectrum.dominates(own, |index| !near(index, peak.index) && !near(index, alias));
            return alone.then(|| SHIFT + self.frequency(spectrum.centre(own)));
        }
        let frequency = |side: usize| {
            let (spectrum, peak) = (&spectra[side], &peaks[side]);
            let alone = spectrum.dominates(peak, |index| !near(index, peak.index));
            alone.then(|| self.frequency(spectrum.centre(peak)))
        };
        Some(SHIFT + (frequency(0)? - frequency(1)?) / 2.)
    }

    /// Whether the line comes from a band as wide as a roll-off, in which case a lag destroys it.
    ///
    /// That of two tones does not, nor that of noise which was resampled behind a steep filter.
    fn is_broad(&mut self, sides: &Sides, stretch: &Stretch, peak: &Peak, rate: f64) -> bool {
        let mut power = 0.;
        let lag = (LAG / rate).round() as usize;
        self.each_window(sides, stretch, peak, lag, |_, sum, _| power += sum.norm_sqr());
        power - peak.floor < MOST_AT_LAG * peak.excess
    }

    /// The geometric mean of the blocks' levels, each weighted by what it adds to the line.
    fn level(&mut self, sides: &Sides, stretch: &Stretch, peak: &Peak) -> f64 {
        let (mut logarithms, mut weights) = (0., 0.);
        self.each_window(sides, stretch, peak, 0, |first, sum, parts| {
            for (part, &level) in
                parts.iter().zip(&sides.levels[first..]).filter(|pair| *pair.1 > 0.)
            {
                let weight = f64::from((part * sum.conj()).re);
                logarithms += weight * libm::log(level.into());
                weights += weight;
            }
        });
        libm::exp(logarithms / weights)
    }

    /// Gives each window's first block, its transform at the peak, and each block's part of that.
    fn each_window(
        &mut self,
        sides: &Sides,
        stretch: &Stretch,
        peak: &Peak,
        lag: usize,
        mut take: impl FnMut(usize, Complex32, &[Complex32]),
    ) {
        let frequency = self.frequency(peak.index as f64);
        let phasor = |sample: usize| {
            let phasor = cis(-TAU * frequency * sample as f64);
            Complex32::new(phasor.re as f32, phasor.im as f32)
        };
        let within: Vec<_> = (0..HALF).map(phasor).collect();
        let between: Vec<_> = (0..self.window).step_by(HALF).map(phasor).collect();
        let part = |(values, start): (&[Complex32], &Complex32)| {
            start * values.iter().zip(&within).map(|(x, w)| x * w).sum::<Complex32>()
        };
        for window in stretch.windows.clone() {
            self.multiply(sides, 0, window, lag);
            let parts: Vec<_> = self.product.chunks(HALF).zip(&between).map(part).collect();
            take(window * parts.len(), parts.iter().sum(), &parts);
        }
    }
}

/// That of OQPSK's two lines together. Each must stand above the noise's own peaks, and near the other.
fn pair_significance(upper: Peak, lower: Peak, highest_of_noise: f32) -> f32 {
    let [a, b] = [upper, lower].map(|peak| peak.significance);
    let least = highest_of_noise + 4.;
    if a.min(b) > least.max(a.max(b) / 8.) { a + b - least } else { 0. }
}
