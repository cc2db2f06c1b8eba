//! One pass over a frame's samples: the moments that give its level, and the sums that show a DC offset, an
//! impulse or a step in the gain.
//!
//! Nothing is left out, so a sample that is not finite, or is far too large, makes the sums so.

use crate::complex::{Complex, Sample};
use crate::lanes::{Backend, Floats, Lanes};
use crate::math::{Blocks, read_ahead, totals};
use crate::statistics::Moments;

/// The real or complex values whose powers are taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// The real parts alone.
    RealParts,
    /// The real and the imaginary parts, each as a value of its own.
    Components,
    /// The samples.
    Complex,
}

/// Sums over the scaled samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Survey {
    /// Of the values that are not zero.
    pub moments: Moments,
    /// The sum of the powers in each quarter of the frame.
    pub quarters: [f32; 4],
    /// The samples in each quarter.
    pub quarter_len: usize,
    /// The sum of the samples, or of their real parts.
    pub sum: Sample,
    /// The largest power. It means nothing unless the moments are finite.
    pub peak: f32,
    /// The samples that were looked at.
    pub len: usize,
}

struct Sums<L: Lanes> {
    count: L::F32,
    second: L::F32,
    fourth: L::F32,
    peak: L::F32,
    /// With [`View::Components`], `re` has both parts in turn.
    first: Complex<L::F32>,
}

impl<L: Lanes> Sums<L> {
    #[inline(always)]
    fn add_power(&mut self, lanes: L, power: L::F32) {
        let least = lanes.splat_float(f32::MIN_POSITIVE);
        self.count = self.count + lanes.splat_float(1.).where_at_most(least, power);
        self.second = self.second + power;
        self.fourth = self.fourth + power * power;
        self.peak = self.peak.max(power);
    }

    #[inline(always)]
    fn add_real(&mut self, lanes: L, values: L::F32) {
        self.first.re = self.first.re + values;
        self.add_power(lanes, values * values);
    }

    #[inline(always)]
    fn add(&mut self, lanes: L, view: View, scale: L::F32, block: &[Sample; 16]) {
        match view {
            View::RealParts => self.add_real(lanes, Complex::load(lanes, block).re * scale),
            View::Components => {
                for half in bytemuck::cast_ref::<_, [[f32; 16]; 2]>(block) {
                    self.add_real(lanes, lanes.load_floats(half) * scale);
                }
            }
            View::Complex => {
                let sample = Complex::load(lanes, block).scale(scale);
                self.first = self.first + sample;
                self.add_power(lanes, sample.norm_sqr());
            }
        }
    }
}

/// Surveys one block of 16 samples in every `stride`, each times `scale`.
///
/// The few samples after the last whole quarter count in all but [`Survey::quarters`], if `stride` is 1.
pub fn survey(
    backend: Backend,
    view: View,
    scale: f32,
    stride: usize,
    samples: &[Sample],
) -> Survey {
    spliced(backend, view, scale, stride, &[], samples)
}

/// [`survey`], with `start` in place of the first samples.
///
/// # Preconditions
///
/// - `start` is whole strides of blocks, and does not reach past the last whole quarter.
#[apply(kernel!)]
pub fn spliced<L: Lanes>(
    lanes: L,
    view: View,
    scale: f32,
    stride: usize,
    start: &[Sample],
    samples: &[Sample],
) -> Survey {
    debug_assert!(start.len().is_multiple_of(16 * stride));
    debug_assert!(start.len() <= samples.len() - samples.len() % (4 * 16 * stride));
    // The view is then a constant in each loop.
    match view {
        View::RealParts => run(lanes, View::RealParts, scale, stride, [start, samples]),
        View::Components => run(lanes, View::Components, scale, stride, [start, samples]),
        View::Complex => run(lanes, View::Complex, scale, stride, [start, samples]),
    }
}

#[inline(always)]
fn run<L: Lanes>(
    lanes: L,
    view: View,
    scale: f32,
    stride: usize,
    [start, samples]: [&[Sample]; 2],
) -> Survey {
    let (zero, scale) = (lanes.splat_float(0.), lanes.splat_float(scale));
    let first = Complex { re: zero, im: zero };
    let mut sums = Sums::<L> { count: zero, second: zero, fourth: zero, peak: zero, first };
    let blocks = samples.len() / (4 * 16 * stride);
    let (whole, rest) = samples.split_at(4 * 16 * stride * blocks);
    let mut quarters = [zero; 4];
    let (start, whole) = (start.as_chunks().0, whole.as_chunks().0);
    for (quarter, sum) in quarters.iter_mut().enumerate() {
        let [first, end] = [quarter, quarter + 1].map(|quarters| quarters * blocks * stride);
        let seam = start.len().clamp(first, end);
        for part in [start.get(first..seam).unwrap_or_default(), &whole[seam..end]] {
            for block in part.iter().step_by(stride) {
                read_ahead(lanes, block);
                sums.add(lanes, view, scale, block);
            }
        }
        *sum = core::mem::replace(&mut sums.second, zero);
    }
    let rest = if stride == 1 || blocks == 0 { rest } else { &[] };
    for block in Blocks::new(rest).iter() {
        sums.add(lanes, view, scale, block);
    }
    let [a, b, c, d] = quarters;
    let (re, im) = match view {
        View::Components => sums.first.re.unzip(zero),
        _ => (sums.first.re, sums.first.im),
    };
    let all = (a + b) + (c + d) + sums.second;
    let [a, b, c, d, count, fourth, re, im] =
        totals(lanes, [a, b, c, d, sums.count, sums.fourth, re, im]);
    let [second] = totals(lanes, [all]);
    Survey {
        moments: Moments { count, second, fourth },
        quarters: [a, b, c, d],
        quarter_len: 16 * blocks,
        sum: [re, im],
        peak: largest(sums.peak),
        len: 4 * 16 * blocks + rest.len(),
    }
}

#[inline(always)]
fn largest(mut values: impl Floats) -> f32 {
    for _ in 0..4 {
        let (even, odd) = values.unzip(values);
        values = even.max(odd);
    }
    values.to_array()[0]
}
