//! Tells input that cannot be a frame, although a constant word would fit it.
//!
//! Values of one sign decode as the all-zero word, with every check met. That is right for a strong frame of
//! zeros, whose values scatter about one level, or about a few that repeat with the modulation. It is wrong for
//! hard bits, unsigned bytes and probabilities: those hold their data in whether they are high or low.

use num_complex::Complex32;

/// Input is ordinary once one sign has this share of the other's weight, anywhere.
const OPPOSED: f32 = 0.3;
/// One value in so many is few.
const FEW: usize = 32;
/// The values that are weighed together.
const GLANCE: usize = 32;
/// Fewer values tell nothing.
const LEAST_VALUES: usize = 48;
/// The longest period of a modulation or a puncturing pattern that is looked for.
const LONGEST_PERIOD: usize = 64;
/// The values on which that is done.
const LOOKED_AT: usize = 512;
/// Noise with no value of the wrong sign leaves the lower half of the values at least this share of the upper.
const LEAST_RATIO: f32 = 0.38;
/// Two levels have a kurtosis of 1, an even spread 1.8, and noise 3. That of a few values of noise may be
/// lower by the second number, over the root of their count.
const FLAT: f32 = 2.2;
const KURTOSIS_ERROR: f32 = 12.5;
/// LLRs in Rayleigh fading have a relative variance of 1 and a kurtosis of 9. The magnitudes of noise have 0.57 and 3.9.
const FADED_VARIANCE: f64 = 0.82;
const FADED_KURTOSIS: f64 = 4.5;

/// What a frame's values are like.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Look {
    #[default]
    Silent,
    /// They are of one sign, and hold data in their sizes. No word that fits them is true.
    OneSided,
    /// The same, but with a share of small values of the other sign, as noise would add. A constant word is then false.
    NearlyOneSided,
    Ordinary,
}

/// Nearly every frame shows within its first few values that it is ordinary.
pub(super) fn look_at<T>(values: &[T], value: impl Fn(&T) -> f32) -> Look {
    let mut weights = [0f32; 2];
    for chunk in values.chunks(GLANCE) {
        let [positive, negative] = weigh(chunk, &value);
        weights = [weights[0] + positive, weights[1] + negative];
        if chunk.len() == GLANCE && is_mixed([positive, negative]) {
            return Look::Ordinary;
        }
    }
    let is_there = |item: &T| value(item).abs() > 0.;
    let Some(start) = values.iter().position(is_there) else { return Look::Silent };
    let values = &values[start..=values.iter().rposition(is_there).unwrap_or(start)];
    let sign = if weights[0] < weights[1] { -1. } else { 1. };
    let size = |item: &T| if is_there(item) { value(item) * sign } else { 0. };
    let strictly = weights.contains(&0.);
    if is_mixed(weights)
        || values.len() < LEAST_VALUES
        || !(strictly && are_hard_bits(values, size) || vary_as_data(values, size, strictly))
    {
        return Look::Ordinary;
    }
    let opposed = values.iter().filter(|item| size(item) < 0.).count();
    if FEW * opposed <= values.len() { Look::OneSided } else { Look::NearlyOneSided }
}

/// Whether a frame that starts so is ordinary, whatever follows.
pub(super) fn is_plainly_ordinary<T>(start: &[T], value: impl Fn(&T) -> f32) -> bool {
    // A sync word comes first, and is of one sign.
    start.chunks_exact(GLANCE).rev().any(|chunk| is_mixed(weigh(chunk, &value)))
}

/// The value to look at in a sample. Either part will do, since a constellation may lie along one axis.
pub(super) fn part(sample: &Complex32) -> f32 {
    if sample.re == 0. { sample.im } else { sample.re }
}

/// The weights of the positive and of the negative values. NaN is an erasure.
fn weigh<T>(values: &[T], value: impl Fn(&T) -> f32) -> [f32; 2] {
    [1f32, -1.].map(|sign| values.iter().map(|item| (value(item) * sign).max(0.)).sum())
}

fn is_mixed([positive, negative]: [f32; 2]) -> bool {
    positive.min(negative) > OPPOSED * positive.max(negative)
}

/// Whether three bits in four are alike. A convolutional code makes up some of the other kind where the values are weak.
pub(super) fn is_constant(bits: &[u8]) -> bool {
    let ones = bits.iter().filter(|&&bit| bit == 1).count();
    4 * ones.min(bits.len() - ones) <= bits.len()
}

/// Whether there is one level besides zero, and the zeros lie as data would: on half of the bits, or beside a
/// level of exactly 1. Any other share of them is taken for erasures.
fn are_hard_bits<T>(values: &[T], size: impl Fn(&T) -> f32) -> bool {
    let level = size(&values[0]);
    let count = values.len() as f32;
    let zeros = values.iter().filter(|item| size(item) == 0.).count() as f32;
    let like_data = level == 1. || (zeros - count / 2.).abs() < 0.05 * count + 1.7 * count.sqrt();
    like_data
        && values.iter().all(|item| size(item) == 0. || size(item) == level)
        && is_irregular(values, |item| Some(size(item) == 0.))
}

/// Whether the values are high and low at random, and too far apart or too flatly spread for noise. Weak frames are
/// far apart too, so that counts only if they are `strictly` of one sign.
fn vary_as_data<T>(values: &[T], size: impl Fn(&T) -> f32, strictly: bool) -> bool {
    let stride = (values.len() / (4 * LOOKED_AT)) | 1;
    let sizes =
        || values.iter().step_by(stride).map(&size).filter(|size| size.is_normal()).map(f64::from);
    let mean_of =
        |term: &dyn Fn(f64) -> f64| sizes().map(term).sum::<f64>() / sizes().count() as f64;
    let mean = mean_of(&|size| size);
    let low_share = mean_of(&|size| f64::from(size < mean));
    let low = mean_of(&|size| if size < mean { size } else { 0. }) / low_share;
    let ratio = (low / ((mean - low * low_share) / (1. - low_share))) as f32;
    let [second, fourth] = [2, 4].map(|order| mean_of(&|size| (size / mean - 1.).powi(order)));
    let is_flat = ratio < 0.85
        && ((fourth / (second * second)) as f32)
            < FLAT.min(3. - KURTOSIS_ERROR / (sizes().count() as f32).sqrt());
    let fades = second > FADED_VARIANCE && fourth > FADED_KURTOSIS * second * second;
    (strictly && ratio < LEAST_RATIO && !fades || is_flat)
        && is_irregular(values, |item| size(item).is_normal().then(|| f64::from(size(item)) < mean))
}

/// Whether a property of the values follows from that of no earlier one.
fn is_irregular<T>(values: &[T], property: impl Fn(&T) -> Option<bool>) -> bool {
    let stride = (values.len() / LOOKED_AT) | 1;
    (1..=LONGEST_PERIOD.min(values.len() / 4)).all(|lag| {
        let pairs = values.iter().zip(&values[lag..]).step_by(stride);
        let changes = pairs.filter_map(|(a, b)| Some(property(a)? != property(b)?));
        let (changed, all) =
            changes.fold((0, 0), |(changed, all), it| (changed + usize::from(it), all + 1));
        all < LEAST_VALUES / 2 || 4 * changed > all
    })
}
