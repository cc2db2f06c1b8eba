//! Max-log soft demapping of any constellation on a known channel, along one frame.
//!
//! With `r` a sample and `h` its channel gain, each bit's max-log LLR comes from
//!
//! ```text
//! ln U(c) = Re(scale r conj(h c)) - |h c|^2 / 2
//! ```
//!
//! and is then quantised. It works in `f32`, as the samples come, because a fading gain would take
//! most of an integer's range. For BPSK and QPSK max-log is exact.

use crate::complex::{Complex, Sample};
use crate::lanes::{Floats, Lanes};
use crate::math::{Blocks, read_ahead};
use crate::quantise::Quantiser;
use crate::symbols::{Constellation, MAX_POINTS};

/// One frame's samples, and the channel that they came through.
#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    /// The symbols' alphabet.
    pub constellation: &'a Constellation,
    /// A sample that is not finite is an erasure.
    pub samples: &'a [Sample],
    /// The channel's gain at each sample; empty if all are 1.
    pub gains: &'a [Sample],
    /// One over the signal's rms amplitude in the samples.
    pub scale: f32,
}

/// Writes the LLRs of every symbol's bits.
///
/// # Preconditions
///
/// - `gains` is empty, or as long as `samples`.
/// - `out` holds the bits of whole blocks of 16 symbols.
#[apply(kernel!)]
pub fn demap<L: Lanes>(lanes: L, frame: Frame<'_>, quantiser: Quantiser, out: &mut [i8]) {
    debug_assert!(frame.gains.is_empty() || frame.gains.len() == frame.samples.len());
    debug_assert!(
        out.len() >= frame.samples.len().next_multiple_of(16) * frame.constellation.bits()
    );
    let bits = frame.constellation.bits();
    let gains = Blocks::new(frame.gains);
    let mut gains = gains.iter();
    let metrics = &mut [lanes.splat_float(0.); MAX_POINTS][..1 << bits];
    for (block, out) in Blocks::new(frame.samples).iter().zip(out.chunks_exact_mut(16 * bits)) {
        read_ahead(lanes, block);
        let sample = Complex::load(lanes, block).scale(lanes.splat_float(frame.scale));
        let gain = Complex::load(lanes, gains.next().unwrap_or(&[[1., 0.]; 16]));
        score(lanes, frame.constellation, sample, gain, metrics);
        for bit in 0..bits {
            let mut best = [lanes.splat_float(f32::MIN); 2];
            for (label, &metric) in metrics.iter().enumerate() {
                let best = &mut best[usize::from(frame.constellation.has_bit(label, bit))];
                *best = best.max(metric);
            }
            let llrs = quantiser.apply(lanes, best[0] - best[1]);
            out[bit..].iter_mut().step_by(bits).zip(llrs).for_each(|(out, llr)| *out = llr);
        }
    }
}

/// Each label's log-likelihood; zero for all where the sample or the gain is not finite.
#[inline(always)]
fn score<L: Lanes>(
    lanes: L,
    constellation: &Constellation,
    sample: Complex<L::F32>,
    gain: Complex<L::F32>,
    metrics: &mut [L::F32],
) {
    for (metric, &point) in metrics.iter_mut().zip(constellation.points()) {
        let expected = gain * Complex::splat(lanes, point);
        let value = sample.dot(expected) - expected.norm_sqr() * lanes.splat_float(0.5);
        *metric = value.where_at_most(sample.norm_sqr() + gain.norm_sqr(), lanes.splat_float(1e30));
    }
}
