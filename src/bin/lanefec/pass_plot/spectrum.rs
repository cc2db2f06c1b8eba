//! The input's spectrum by Welch's method: its mean, its peak hold and a waterfall.

use super::Signal;
use super::timeline::{Cell, Mean, Timeline};
use lanefec::Complex32;
use lanefec::internal::Fourier;
use std::ops::Range;

/// The points of a trace, and the rows and the most columns of the waterfall.
const POINTS: usize = 512;
const ROWS: usize = 48;
const COLUMNS: u64 = 160;
/// The waterfall reaches so many symbol rates to either side of the carrier.
const REACH: f64 = 3.;
/// The peak hold is of means of so many spectra, or it would show only the noise's own peaks.
const AVERAGED: u32 = 16;
/// Beyond this many samples a second, blocks are left out.
const MOST_RATE: f64 = 5e5;

/// The power in each row of the waterfall.
pub struct Column(pub [Mean; ROWS]);

impl Default for Column {
    fn default() -> Self {
        Self([Mean::default(); ROWS])
    }
}

impl Cell for Column {
    fn absorb(&mut self, later: &Self) {
        self.0.iter_mut().zip(&later.0).for_each(|(row, later)| row.absorb(later));
    }
}

pub struct Spectrum {
    fourier: Fourier,
    window: Vec<f32>,
    /// The samples from the start of one block to the next.
    stride: u64,
    block: Vec<Complex32>,
    /// The samples of the input before the first one here, and those since.
    pub skipped: u64,
    pub samples: u64,
    /// The bins of the traces and of the waterfall, counted from minus half the sample rate.
    shown: Range<usize>,
    near: Range<usize>,
    /// For each bin: the sums of all and of the latest spectra, and the greatest of those.
    total: Vec<f64>,
    latest: Vec<f64>,
    peak: Vec<f64>,
    count: u64,
    pub waterfall: Timeline<Column>,
}

impl Spectrum {
    pub fn new(signal: &Signal) -> Self {
        let symbol_rate = signal.symbol_rate.map_or(1., |rate| rate / signal.sample_rate);
        let len = ((32. / symbol_rate) as usize).clamp(2 * POINTS, 1 << 16).next_power_of_two();
        let shown = if signal.real { len / 2..len } else { 0..len };
        let row = (2. * REACH * symbol_rate * len as f64 / ROWS as f64) as usize;
        let span = ROWS * row.clamp(1, shown.len() / ROWS);
        let middle = ((signal.carrier / signal.sample_rate + 0.5) * len as f64) as usize;
        let first = middle.saturating_sub(span / 2).clamp(shown.start, len - span);
        let stride = len as u64 * (signal.sample_rate / MOST_RATE).ceil().clamp(1., 1e3) as u64;
        let fourier = Fourier::new(len);
        Self {
            window: fourier.hann(),
            fourier,
            stride,
            block: Vec::with_capacity(len),
            skipped: 0,
            samples: 0,
            shown,
            near: first..first + span,
            total: vec![0.; len],
            latest: vec![0.; len],
            peak: vec![0.; len],
            count: 0,
            waterfall: Timeline::new(COLUMNS, stride),
        }
    }

    pub fn add(&mut self, mut samples: &[Complex32]) {
        let len = self.window.len();
        while !samples.is_empty() {
            let place = self.samples % self.stride;
            let is_taken = place < len as u64;
            let left = if is_taken { len as u64 } else { self.stride } - place;
            let (now, later) = samples.split_at(samples.len().min(left as usize));
            (samples, self.samples) = (later, self.samples + now.len() as u64);
            if is_taken {
                self.block
                    .extend(now.iter().map(|&x| if x.is_finite() { x } else { Complex32::ZERO }));
            }
            if self.block.len() == len {
                self.transform();
                self.block.clear();
            }
        }
    }

    fn transform(&mut self) {
        let len = self.window.len();
        // A tone of unit amplitude comes out at 0 dB.
        let gain = 2. / len as f32;
        self.block
            .iter_mut()
            .zip(&self.window)
            .for_each(|(sample, weight)| *sample *= weight * gain);
        self.fourier.forward(&mut self.block);
        self.block.rotate_left(len / 2);
        let power = |bin: &Complex32| f64::from(bin.re).powi(2) + f64::from(bin.im).powi(2);
        self.latest.iter_mut().zip(&self.block).for_each(|(sum, bin)| *sum += power(bin));
        let rows = self.block[self.near.clone()].chunks(self.near.len() / ROWS);
        for (row, bins) in self.waterfall.at(self.skipped + self.samples - 1).0.iter_mut().zip(rows)
        {
            row.add(bins.iter().map(power).sum::<f64>() / bins.len() as f64, 1.);
        }
        self.count += 1;
        if self.count.is_multiple_of(AVERAGED.into()) {
            for ((latest, total), peak) in
                self.latest.iter_mut().zip(&mut self.total).zip(&mut self.peak)
            {
                *total += *latest;
                *peak = peak.max(std::mem::take(latest) / f64::from(AVERAGED));
            }
        }
    }

    /// The mean and the peak hold, as cycles a sample and dB. Silence has no points.
    pub fn traces(&self) -> [Vec<(f64, f64)>; 2] {
        let mean = |bin: usize| (self.total[bin] + self.latest[bin]) / self.count as f64;
        [self.trace(mean), self.trace(|bin| self.peak[bin].max(mean(bin)))]
    }

    /// Each point is the greatest of its bins, so that nothing narrow is lost.
    fn trace(&self, power: impl Fn(usize) -> f64) -> Vec<(f64, f64)> {
        let each = self.shown.len() / POINTS;
        let point = |first: usize| {
            let most = (first..first + each).map(&power).fold(0., f64::max);
            (self.frequency(first + each / 2), 10. * most.log10())
        };
        self.shown.clone().step_by(each).map(point).filter(|point| point.1.is_finite()).collect()
    }

    /// The edges of the traces, in cycles a sample.
    pub fn band(&self) -> [f64; 2] {
        [self.shown.start, self.shown.end].map(|bin| self.frequency(bin))
    }

    pub fn waterfall_band(&self) -> [f64; 2] {
        [self.near.start, self.near.end].map(|bin| self.frequency(bin))
    }

    fn frequency(&self, bin: usize) -> f64 {
        bin as f64 / self.window.len() as f64 - 0.5
    }
}
