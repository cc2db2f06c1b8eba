//! The split of a signal into what lies above and below its carrier, by overlap-add.

use super::tones;
use crate::math::Fourier;
use num_complex::Complex32;
use std::ops::Range;

/// The samples of a short-time spectrum. Its bins are kept in order of frequency, with 0 Hz at `HALF`.
pub(super) const BLOCK: usize = 512;
pub(super) const HALF: usize = BLOCK / 2;
/// The bins between 0 Hz and either side. The band edges of this octave's rates lie further out.
pub(super) const GAP: usize = 32;
/// The bins of the upper side, and of the lower.
pub(super) const SIDES: [Range<usize>; 2] = [HALF + GAP..BLOCK, 0..HALF - GAP];
/// The spectra in which lasting tones are sought together.
const BATCH: usize = 64;
/// Sides with less than this share of the power hold only rounding errors and the window's leakage.
const FAINTEST: f32 = 1e-5;
/// So do those below this level, 77 dB under the input's own, which the octaves above may have held.
const QUIETEST: f32 = 1e-3;

pub(super) type Spectrum = [Complex32; BLOCK];

#[derive(Default)]
pub(super) struct Sides {
    /// The upper and the lower, each shifted to start at 0 Hz. Every block is scaled to the same power,
    /// since an FM receiver's noise is louder than its signal.
    pub samples: [Vec<Complex32>; 2],
    /// The size of the sides' product in each block before that, or 0. Blocks start `HALF` samples apart.
    pub levels: Vec<f32>,
}

pub(super) struct Splitter {
    window: Vec<f32>,
    fourier: Fourier,
    sides: Sides,
}

impl Splitter {
    pub fn new() -> Self {
        let fourier = Fourier::new(BLOCK);
        Self { window: fourier.hann(), fourier, sides: Sides::default() }
    }

    /// The signal fills a block at least. Only what lies within `band`, in cycles a sample, is kept.
    pub fn split(&mut self, signal: &[Complex32], band: [f64; 2]) -> &Sides {
        let blocks = signal.len() / HALF - 1;
        self.sides.levels.clear();
        for samples in &mut self.sides.samples {
            samples.clear();
            samples.resize((blocks + 1) * HALF, Complex32::ZERO);
        }
        let [low, high] = band.map(|edge| ((edge + 0.5).clamp(0., 1.) * BLOCK as f64) as usize);
        // Equal batches, since a short one would miss weak tones.
        let batches = blocks.div_ceil(BATCH);
        let mut spectra = Vec::with_capacity(BATCH);
        for batch in 0..batches {
            let blocks = batch * blocks / batches..(batch + 1) * blocks / batches;
            spectra.clear();
            spectra.extend(blocks.map(|block| self.spectrum(&signal[block * HALF..])));
            let powers: Vec<_> = spectra.iter().map(|spectrum| power(spectrum)).collect();
            tones::excise(&mut spectra);
            for (spectrum, power) in spectra.iter_mut().zip(powers) {
                spectrum[..low].fill(Complex32::ZERO);
                spectrum[high..].fill(Complex32::ZERO);
                self.add(spectrum, QUIETEST.max(FAINTEST * power));
            }
        }
        &self.sides
    }

    fn spectrum(&mut self, signal: &[Complex32]) -> Spectrum {
        let mut bins = [Complex32::ZERO; BLOCK];
        (bins.iter_mut().zip(signal).zip(&self.window)).for_each(|((bin, x), w)| *bin = x * w);
        self.fourier.forward(&mut bins);
        let (positive, negative) = bins.split_at_mut(HALF);
        positive.swap_with_slice(negative);
        bins
    }

    fn add(&mut self, spectrum: &Spectrum, faintest: f32) {
        let start = self.sides.levels.len() * HALF;
        let sizes = SIDES.map(|side| power(&spectrum[side]).sqrt());
        let level = sizes[0] * sizes[1];
        if level <= faintest || !level.is_normal() {
            return self.sides.levels.push(0.);
        }
        self.sides.levels.push(level);
        for ((samples, bins), size) in self.sides.samples.iter_mut().zip(SIDES).zip(sizes) {
            let (mut side, gain) = ([Complex32::ZERO; BLOCK], 1. / size);
            side.iter_mut().zip(&spectrum[bins]).for_each(|(scaled, bin)| *scaled = bin * gain);
            self.fourier.inverse(&mut side);
            samples[start..].iter_mut().zip(&side).for_each(|(sum, sample)| *sum += sample);
        }
    }
}

/// That of a multiple of 8 bins.
pub(super) fn power(bins: &[Complex32]) -> f32 {
    // Sums side by side, which need not wait for each other.
    let mut sums = [0.; 8];
    for bins in bins.as_chunks::<8>().0 {
        sums.iter_mut().zip(bins).for_each(|(sum, bin)| *sum += bin.norm_sqr());
    }
    sums.iter().sum()
}
