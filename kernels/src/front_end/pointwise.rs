//! Mixers, products and powers.
//!
//! A sample whose power is not below [`MOST_POWER`] counts as zero where it enters, in [`clean`] and [`mix`].
//! So no later sum of powers overflows.

use crate::complex::{Complex, Sample};
use crate::formats::Cycles;
use crate::lanes::{Floats, Lanes};
use crate::math::{Blocks, phasor, totals, write_block};

const MOST_POWER: f32 = 1e33;

/// What some samples add up to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sums {
    /// Of the samples.
    pub values: Sample,
    /// Of their powers.
    pub energy: f32,
}

#[inline(always)]
fn load_clean<L: Lanes>(lanes: L, block: &[Sample; 16]) -> Complex<L::F32> {
    let sample = Complex::load(lanes, block);
    let (power, most) = (sample.norm_sqr(), lanes.splat_float(MOST_POWER));
    Complex { re: sample.re.where_at_most(power, most), im: sample.im.where_at_most(power, most) }
}

/// Sets to zero the samples that are huge or no number, and sums all of them.
#[apply(kernel!)]
pub fn clean<L: Lanes>(lanes: L, samples: &mut [[Sample; 16]]) -> Sums {
    let mut sum = Complex::splat(lanes, [0., 0.]);
    let mut energy = sum.re;
    for block in samples {
        let sample = load_clean(lanes, block);
        *block = sample.to_array();
        sum = sum + sample;
        energy = energy + sample.norm_sqr();
    }
    let [re, im, energy] = totals(lanes, [sum.re, sum.im, energy]);
    Sums { values: [re, im], energy }
}

/// `exp(j 2 pi (first + k step))` in lane `k`.
#[inline(always)]
fn ramp<L: Lanes>(lanes: L, first: i32, step: i32) -> Complex<L::F32> {
    let phases = core::array::from_fn(|k| first.wrapping_add(step.wrapping_mul(k as i32)));
    phasor(lanes, lanes.load_ints(&phases))
}

/// `out[n] = samples[n] exp(j 2 pi (phase + n frequency))`, for slices of one length.
///
/// Each phasor is the product of one for the lane and one for the vector, so no error builds up.
#[apply(kernel!)]
pub fn mix<L: Lanes>(
    lanes: L,
    samples: &[Sample],
    phase: Cycles,
    frequency: Cycles,
    out: &mut [Sample],
) {
    debug_assert_eq!(samples.len(), out.len());
    let (mut phase, frequency) = (phase.to_bits(), frequency.to_bits());
    let within = ramp(lanes, 0, frequency);
    for (samples, out) in samples.chunks(256).zip(out.chunks_mut(256)) {
        let [re, im] = ramp(lanes, phase, frequency.wrapping_mul(16)).to_parts();
        let blocks = Blocks::new(samples);
        for (k, (block, out)) in blocks.iter().zip(out.chunks_mut(16)).enumerate() {
            let rotation = within * Complex::splat(lanes, [re[k % 16], im[k % 16]]);
            write_block(out, (load_clean(lanes, block) * rotation).to_array());
        }
        phase = phase.wrapping_add(frequency.wrapping_mul(256));
    }
}

/// `left[n] = left[n] conj(right[n])`. Returns the energy that both had.
#[apply(kernel!)]
pub fn cross<L: Lanes>(lanes: L, left: &mut [[Sample; 16]], right: &[[Sample; 16]]) -> f32 {
    let mut energy = lanes.splat_float(0.);
    for (left, right) in left.iter_mut().zip(right) {
        let (a, b) = (Complex::load(lanes, left), Complex::load(lanes, right));
        energy = energy + a.norm_sqr() + b.norm_sqr();
        *left = Complex { re: a.dot(b), im: a.im * b.re - a.re * b.im }.to_array();
    }
    totals(lanes, [energy])[0]
}

/// A nonlinearity that takes the data out of a constellation.
#[derive(Clone, Copy, Debug)]
pub struct Power {
    /// What the angle is multiplied by; at least 1.
    pub order: u32,
    /// The exponent of the power that gives the magnitude; at least 1.
    pub emphasis: u32,
    /// The most that a sample's power counts for, as a multiple of the mean.
    pub ceiling: f32,
}

/// With `p = |x|^2 / mean |x|^2`, replaces each `x` by `min(p, ceiling)^emphasis exp(j order arg x)`.
///
/// The samples must be clean. Silence stays zero.
#[apply(kernel!)]
pub fn raise<L: Lanes>(lanes: L, power: Power, samples: &mut [[Sample; 16]]) {
    let mut energy = lanes.splat_float(0.);
    for block in samples.iter() {
        energy = energy + Complex::load(lanes, block).norm_sqr();
    }
    let mean = totals(lanes, [energy])[0] / (16 * samples.len()) as f32;
    let scale = lanes.splat_float(1.) / lanes.splat_float(mean.max(f32::MIN_POSITIVE)).sqrt();
    for block in samples {
        let sample = Complex::load(lanes, block).scale(scale);
        let share = sample.norm_sqr();
        let unit = sample.scale(lanes.splat_float(1.) / (share + lanes.splat_float(1e-12)).sqrt());
        let share = share.min(lanes.splat_float(power.ceiling));
        let mut raised = unit;
        for bit in (0..power.order.ilog2()).rev() {
            raised = raised * raised;
            if power.order >> bit & 1 == 1 {
                raised = raised * unit;
            }
        }
        for _ in 0..power.emphasis {
            raised = raised.scale(share);
        }
        *block = raised.to_array();
    }
}
