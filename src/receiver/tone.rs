//! Tells a carrier off frequency, which a trellis code would take for runs of equal bits.

use super::repair::sums::{correlation, sum};
use num_complex::Complex32;

/// The samples that are looked at in turn, before all are.
const GLANCES: [usize; 2] = [32, 256];
/// Neighbouring samples with less correlation are no tone.
const TONAL: f32 = 0.35;

/// Like a run of equal symbols, a tone repeats itself; unlike one, it does not keep to the angles of a constellation
/// with this `symmetry`.
pub(super) fn is_tone(samples: &[Complex32], gain: f64, symmetry: usize) -> bool {
    let scale = gain.recip() as f32;
    if is_plainly_no_tone(samples, gain) {
        return false;
    }
    let coherence = |order: u32| {
        let ([re, im], count) = sum(samples, |sample| {
            let phasor = (sample * scale / ((sample * scale).norm_sqr().sqrt() + 1e-9)).powu(order);
            [phasor.re, phasor.im]
        });
        (re * re + im * im).sqrt() / count
    };
    let (repetition, pairs) = correlation(samples, Complex32::ZERO, 1);
    let repetition = repetition.norm_sqr().sqrt();
    // What a constant symbol would give, at the SNR that the repetition shows.
    let expected = libm::expf(-((symmetry * symmetry) as f32) * (1. / repetition - 1.) / 4.);
    repetition > TONAL && expected > 8. / pairs.sqrt() && coherence(symmetry as u32) < expected / 2.
}

/// Whether a frame's first samples show that it is none.
pub(super) fn is_plainly_no_tone(samples: &[Complex32], gain: f64) -> bool {
    let scale = gain.recip() as f32;
    GLANCES.into_iter().any(|len| is_plainly_white(&samples[..len.min(samples.len())], scale))
}

/// Whether neighbouring samples are unlike each other. An erased one leaves that open.
fn is_plainly_white(samples: &[Complex32], scale: f32) -> bool {
    let (mut product, mut power, mut last) = (Complex32::ZERO, 0., Complex32::ZERO);
    for sample in samples.iter().map(|sample| sample * scale) {
        product += sample * std::mem::replace(&mut last, sample).conj();
        power += sample.norm_sqr();
    }
    product.norm_sqr() < (TONAL * power).powi(2)
}
