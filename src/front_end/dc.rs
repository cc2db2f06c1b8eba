//! Takes out a DC offset: the mean of the blocks around each one, weighted by how alike their variances are.
//!
//! So a burst is not measured by the silence or the louder noise beside it, nor by a constant preamble.
//! Impulses are blanked first, before the later filters spread them.

use super::arithmetic::Arithmetic;
use super::tape::Tape;
use num_complex::Complex32;

/// The blocks for which nothing is taken out, once the mean was seen to be the signal's own.
const HOLD: i64 = 2048;
/// A block with this many times the variance of those on both sides may hold an impulse: samples with the second number of
/// times their power. They are at most one in so many.
const LOUD: f32 = 2.;
const IMPULSE: f32 = 16.;
const SPARSE: usize = 6;
/// Fewer zeros in a row may be a coarse converter's.
const SILENCE: usize = 8;

#[derive(Clone, Copy, Default)]
struct Block {
    mean: Complex32,
    variance: f32,
}

impl Block {
    fn of(arithmetic: Arithmetic, samples: &mut [Complex32]) -> Self {
        let (sum, energy) = arithmetic.clean(samples);
        let (mean, power) = (sum / samples.len() as f32, energy / samples.len() as f32);
        // Rounding leaves a share of the power in doubt.
        Self { mean, variance: (power - mean.norm_sqr()).max(1e-6 * power) }
    }

    /// Its mean power, were `offset` taken out.
    fn power(self, offset: Complex32) -> f64 {
        f64::from((self.mean - offset).norm_sqr() + self.variance)
    }
}

pub(super) struct DcRemover {
    arithmetic: Arithmetic,
    /// The blocks to either side that are averaged.
    reach: usize,
    /// Whether the data have no mean, as behind a randomiser.
    is_balanced: bool,
    samples: Tape<Complex32>,
    blocks: Tape<Block>,
    /// The block that is being filled, and the one that goes out.
    filling: Vec<Complex32>,
    leaving: Vec<Complex32>,
    next: i64,
    held_until: i64,
}

impl DcRemover {
    /// A block has about `len` samples.
    pub fn new(arithmetic: Arithmetic, len: usize, reach: usize, is_balanced: bool) -> Self {
        let len = len.next_multiple_of(16);
        Self {
            arithmetic,
            reach,
            is_balanced,
            samples: Tape::new(0, (reach + 2) * len),
            blocks: Tape::new(reach, 2 * reach + 2),
            filling: Vec::with_capacity(len),
            leaving: vec![Complex32::ZERO; len],
            next: 0,
            held_until: 0,
        }
    }

    pub fn restart(&mut self) {
        self.samples.restart();
        self.blocks.restart();
        self.filling.clear();
        (self.next, self.held_until) = (0, 0);
    }

    pub fn block_len(&self) -> usize {
        self.leaving.len()
    }

    pub fn push(&mut self, mut samples: &[Complex32], out: &mut Tape<Complex32>) {
        let len = self.block_len();
        while !samples.is_empty() {
            let first;
            (first, samples) = samples.split_at(samples.len().min(len - self.filling.len()));
            self.filling.extend_from_slice(first);
            if self.filling.len() == len {
                self.measure();
                self.blank(self.blocks.end() - 3);
                self.release(out);
            }
        }
    }

    fn measure(&mut self) {
        self.blocks.extend(&[Block::of(self.arithmetic, &mut self.filling)]);
        self.samples.extend(&self.filling);
        self.filling.clear();
    }

    /// Looks into a block that has two more on either side. One of those may share its impulse.
    fn blank(&mut self, index: i64) -> Option<()> {
        let len = self.block_len();
        let [a, b, own, c, d] = self.blocks.get_mut(index - 2, 5)? else { return None };
        let quieter = |a: Block, b: Block| if a.variance < b.variance { a } else { b };
        let (before, after) = (quieter(*a, *b), quieter(*c, *d));
        let usual = if before.variance > after.variance { before } else { after };
        if own.variance <= LOUD * usual.variance {
            return None;
        }
        let most = IMPULSE * (usual.variance + usual.mean.norm_sqr());
        let is_impulse = |sample: &Complex32| (sample - usual.mean).norm_sqr() > most;
        let samples = self.samples.get_mut(index * len as i64, len)?;
        if samples.iter().filter(|sample| is_impulse(sample)).count() <= len / SPARSE {
            samples
                .iter_mut()
                .filter(|sample| is_impulse(sample))
                .for_each(|sample| *sample = usual.mean);
            *own = Block::of(self.arithmetic, samples);
        }
        Some(())
    }

    fn release(&mut self, out: &mut Tape<Complex32>) -> Option<()> {
        let (first, len) = (self.next - self.reach as i64, self.block_len());
        let around = self.blocks.get(first, 2 * self.reach + 1)?;
        let mean = weighted_mean(around);
        if !self.is_balanced && is_signal(around, mean) {
            self.held_until = self.next + HOLD;
        }
        let offset = if self.next < self.held_until { Complex32::ZERO } else { mean };
        let samples = self.samples.get(self.next * len as i64, len)?;
        self.leaving.iter_mut().zip(samples).for_each(|(out, sample)| *out = sample - offset);
        // Where digital silence starts or ends in a block, it must not become a carrier.
        let is_zero = |sample: &&Complex32| **sample == Complex32::ZERO;
        let runs = [
            samples.iter().take_while(is_zero).count(),
            samples.iter().rev().take_while(is_zero).count(),
        ];
        let [before, after] = runs.map(|run| if run < SILENCE { 0 } else { run });
        self.leaving[..before].fill(Complex32::ZERO);
        self.leaving[len - after..].fill(Complex32::ZERO);
        out.extend(&self.leaving);
        self.next += 1;
        self.samples.forget(self.next * len as i64);
        self.blocks.forget(first + 1);
        Some(())
    }
}

/// For the middle one of some blocks.
fn weighted_mean(blocks: &[Block]) -> Complex32 {
    let middle = blocks.len() / 2;
    let own = blocks[middle].variance.max(f32::MIN_POSITIVE);
    let (mut sum, mut weights) = (Complex32::ZERO, f32::MIN_POSITIVE);
    for (index, block) in blocks.iter().enumerate() {
        let likeness = block.variance.min(own) / block.variance.max(own);
        let weight = (middle + 1 - index.abs_diff(middle)) as f32 * likeness * likeness;
        sum += block.mean * weight;
        weights += weight;
    }
    sum / weights
}

/// Whether the mean is that of nearly constant data. The envelope is then far steadier with it than without.
fn is_signal(blocks: &[Block], mean: Complex32) -> bool {
    let own = blocks[blocks.len() / 2].power(Complex32::ZERO);
    let is_alike = |block: &&Block| (own / 2. ..2. * own).contains(&block.power(Complex32::ZERO));
    let unsteadiness = |offset: Complex32| {
        let powers = blocks.iter().filter(is_alike).map(|block| block.power(offset));
        let [count, sum, squares] =
            powers.fold([0.; 3], |[a, b, c], power| [a + 1., b + power, c + power * power]);
        squares - sum * sum / count
    };
    f64::from(mean.norm_sqr()) > own / 16.
        && unsteadiness(mean) > 2. * unsteadiness(Complex32::ZERO)
}
