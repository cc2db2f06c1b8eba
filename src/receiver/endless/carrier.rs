//! An M-th power estimator: it tracks the carrier of BPSK or QPSK with no pilots, and with nothing to tune.
//!
//! The square or the fourth power of the samples holds no data. It is smoothed from both sides, and
//! its angle, unwrapped, is twice or four times the phase. For each stretch of the stream the frequency
//! and the smoother's memory are those under which the other samples best predict each one.

use super::mend::Mender;
use crate::exchange::typical_magnitude;
use crate::modem::Link;
use lanefec_kernels::Backend;
use lanefec_kernels::survey::View;
use num_complex::Complex32;
use std::array::from_fn;
use std::f32::consts::TAU;

/// The symbols of a stretch, and those on either side that inform it.
const STRETCH: usize = 2048;
const MARGIN: usize = 512;
pub(in crate::receiver) const SPAN: usize = STRETCH + 2 * MARGIN;
/// The symbols that are summed before smoothing.
const BLOCK: usize = 4;
const BLOCKS: usize = SPAN / BLOCK;
/// The share that each smoother keeps from block to block: memories of 5 to 256 symbols.
const KEPT: [f32; 8] = [0.3, 0.55, 0.72, 0.84, 0.91, 0.95, 0.973, 0.985];
/// A power this many times the typical one is an impulse.
const IMPULSE: f32 = 25.;

/// One value for each smoother, in a form that vectorises.
#[derive(Clone, Copy, Default)]
struct Bank {
    re: [f32; 8],
    im: [f32; 8],
}

impl Bank {
    fn take_in(&mut self, block: Complex32) {
        *self = Self {
            re: from_fn(|i| (self.re[i] + block.re) * KEPT[i]),
            im: from_fn(|i| (self.im[i] + block.im) * KEPT[i]),
        };
    }
}

pub(in crate::receiver) struct Carrier {
    order: i32,
    /// Frequencies are those of the power, in radians a symbol.
    told: Option<f32>,
    frequency: f32,
    /// The standard errors by which a smoother must beat the longest.
    doubt: f32,
    /// The carrier's phase at the start of the next stretch.
    phase: f32,
    /// From the next stretch's margin on.
    samples: Vec<Complex32>,
    mender: Mender,
    /// The present stretch with its margins, mended.
    span: Vec<Complex32>,
    powers: Vec<Complex32>,
    blocks: Vec<Complex32>,
    /// What the other blocks say of each.
    references: Vec<Bank>,
}

impl Carrier {
    /// `frequency` is in cycles a symbol, if it is known.
    pub fn new(backend: Backend, link: &Link, frequency: Option<f64>) -> Self {
        let order = 2 * link.constellation().bits_per_symbol() as i32;
        let told = frequency.map(|cycles| TAU * cycles as f32 * order as f32);
        let samples = vec![Complex32::ZERO; MARGIN];
        let references = vec![Bank::default(); BLOCKS];
        Self {
            order,
            told,
            frequency: told.unwrap_or(0.),
            doubt: 0.,
            phase: 0.,
            samples,
            mender: Mender::new(backend, link, View::Complex, SPAN),
            span: Vec::new(),
            powers: Vec::new(),
            blocks: Vec::new(),
            references,
        }
    }

    /// For symbols from which a front end has taken the slow part of the phase. A short memory must then earn its
    /// place, or the noise beside a burst would choose it.
    pub fn behind_front_end(backend: Backend, link: &Link) -> Self {
        Self { doubt: 2., ..Self::new(backend, link, Some(0.)) }
    }

    /// Gives `take` each stretch that is complete, with its phase taken out. After the `last` samples it
    /// starts anew.
    pub fn track(&mut self, samples: &[Complex32], last: bool, mut take: impl FnMut(&[Complex32])) {
        self.samples.extend_from_slice(samples);
        let mut left = self.samples.len() - MARGIN;
        if last {
            self.samples.resize(left.next_multiple_of(STRETCH) + 2 * MARGIN, Complex32::ZERO);
        }
        while self.samples.len() >= SPAN {
            self.span.clear();
            self.span.extend_from_slice(self.mender.mend(&self.samples[..SPAN]).samples);
            self.raise_to_power();
            let smoother = self.fit();
            self.correct(smoother);
            take(&self.powers[..left.min(STRETCH)]);
            self.samples.drain(..STRETCH);
            left = left.saturating_sub(STRETCH);
        }
        if last {
            self.mender.restart();
            self.samples.clear();
            self.samples.resize(MARGIN, Complex32::ZERO);
            (self.phase, self.frequency) = (0., self.told.unwrap_or(0.));
        }
    }

    /// The powers, each with the size of a square so that noise weighs little.
    fn raise_to_power(&mut self) {
        let samples = &self.span;
        let size =
            typical_magnitude::<_, 63>(samples, |sample| sample.re.abs().max(sample.im.abs()));
        let scale = size.map_or(0., f32::recip);
        let quadrature = self.order == 4;
        let power = |sample: &Complex32| {
            let square = (sample * scale) * (sample * scale);
            let energy = (sample * scale).norm_sqr();
            let power = if quadrature { -square * square / (energy + 1e-9) } else { square };
            if energy < IMPULSE { power } else { Complex32::ZERO }
        };
        self.powers.clear();
        self.powers.extend(samples.iter().map(power));
    }

    /// Settles the frequency, and returns the best smoother. A fresh estimate must beat the last one.
    fn fit(&mut self) -> usize {
        let last = self.frequency;
        let fresh = self.told.unwrap_or_else(|| self.estimate());
        let kept = self.told.is_none().then(|| self.smooth(last));
        let found = self.smooth(fresh);
        if kept.is_some_and(|kept| kept.1 > found.1) {
            return self.smooth(last).0;
        }
        self.frequency = fresh;
        found.0
    }

    /// Estimates the frequency from the rotation between blocks, and refines it with ever longer ones.
    fn estimate(&mut self) -> f32 {
        [1, 4, 16, 64].into_iter().fold(0., |frequency, len| {
            self.sum_blocks(frequency, len);
            let rotation: Complex32 =
                self.blocks.windows(2).map(|pair| pair[1] * pair[0].conj()).sum();
            frequency + libm::atan2f(rotation.im, rotation.re) / len as f32
        })
    }

    fn sum_blocks(&mut self, frequency: f32, len: usize) {
        let mut in_block = [Complex32::ONE; 64];
        let step = phasor(-frequency * len as f32);
        let mut block_start = Complex32::ONE;
        in_block[..len]
            .iter_mut()
            .zip(0u8..)
            .for_each(|(entry, i)| *entry = phasor(-frequency * f32::from(i)));
        self.blocks.clear();
        for block in self.powers.chunks(len) {
            self.blocks.push(
                block_start
                    * block
                        .iter()
                        .zip(&in_block)
                        .map(|(power, phasor)| power * phasor)
                        .sum::<Complex32>(),
            );
            block_start *= step;
        }
    }

    /// Runs every smoother at one frequency. Returns the best, and how well it predicts.
    fn smooth(&mut self, frequency: f32) -> (usize, f32) {
        self.sum_blocks(frequency, BLOCK);
        let mut earlier = Bank::default();
        let mut later = Bank::default();
        let (mut fits, mut scatter) = ([0.; 8], [0.; 8]);
        for (reference, &block) in self.references.iter_mut().zip(&self.blocks) {
            *reference = earlier;
            earlier.take_in(block);
        }
        for (Bank { re, im }, &block) in self.references.iter_mut().zip(&self.blocks).rev() {
            (*re, *im) = (from_fn(|i| re[i] + later.re[i]), from_fn(|i| im[i] + later.im[i]));
            let terms: [f32; 8] = from_fn(|i| {
                (block.re * re[i] + block.im * im[i])
                    / (re[i] * re[i] + im[i] * im[i] + 1e-9).sqrt()
            });
            fits = from_fn(|i| fits[i] + terms[i]);
            scatter = from_fn(|i| scatter[i] + (terms[i] - terms[7]).powi(2));
            later.take_in(block);
        }
        // Each pair of blocks counts twice, once in the term of each.
        let fits: [f32; 8] = from_fn(|i| fits[i] - self.doubt * (2. * scatter[i]).sqrt());
        let best = (0..fits.len()).fold(0, |best, i| if fits[i] >= fits[best] { i } else { best });
        (best, fits[best])
    }

    /// Leaves the corrected stretch in `powers`.
    fn correct(&mut self, smoother: usize) {
        let order = self.order as f32;
        let ambiguity = TAU / self.order as f32;
        let step = phasor(-self.frequency / order);
        let blocks = self.span[MARGIN..][..STRETCH].chunks(BLOCK);
        self.powers.clear();
        for (index, samples) in (MARGIN / BLOCK..).zip(blocks) {
            let Bank { re, im } = &self.references[index];
            let ramp =
                (f64::from(self.frequency) * (index * BLOCK) as f64 % std::f64::consts::TAU) as f32;
            let found = (libm::atan2f(im[smoother], re[smoother]) + ramp) / order;
            let phase = found + ambiguity * ((self.phase - found) / ambiguity).round();
            let corrections = std::iter::successors(Some(phasor(-phase)), |last| Some(last * step));
            self.powers.extend(
                samples.iter().zip(corrections).map(|(sample, correction)| sample * correction),
            );
            self.phase = (phase + self.frequency / order * BLOCK as f32) % TAU;
        }
    }
}

fn phasor(angle: f32) -> Complex32 {
    let (im, re) = libm::sincosf(angle);
    Complex32::new(re, im)
}
