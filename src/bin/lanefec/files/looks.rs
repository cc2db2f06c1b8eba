//! Statistics that tell what some bytes or values look like. Too few of them look like nothing.

use super::number::Number;
use lanefec::Complex32;

const LEAST_VALUES: usize = 64;

fn share<T>(values: &[T], holds: impl Fn(&T) -> bool) -> f32 {
    values.iter().filter(|value| holds(value)).count() as f32 / values.len().max(1) as f32
}

/// The magnitudes that are not zero, of every `step`th number.
fn magnitudes(bytes: &[u8], number: Number, step: usize) -> Vec<f64> {
    let numbers = bytes.chunks_exact(number.bytes).step_by(step).take(2048);
    numbers.map(|bytes| number.value(bytes).abs()).filter(|&value| value != 0.).collect()
}

/// Whether nearly all magnitudes are moderate. Other bytes, read as floats, have exponents of any size.
fn are_moderate(magnitudes: &[f64], limit: f64) -> bool {
    share(magnitudes, |value| (limit.recip()..limit).contains(value)) > 0.95
}

/// Whether the bytes are float64. Read as float32, every other number is then a low half: bits at
/// random, or zeros beside a high half that reads as about 2 whatever the value's size.
pub fn like_float64(bytes: &[u8]) -> bool {
    let doubles = magnitudes(bytes, Number::F64, 1);
    let low_halves = magnitudes(bytes, Number::F32, 2);
    if doubles.len() < LEAST_VALUES / 2 || !are_moderate(&doubles, 1e12) {
        return false;
    }
    match low_halves.len() {
        // Not for the float32 pair (0, 1), which reads as 1/128.
        0 => share(&doubles, |value| (0.1..4e4).contains(value)) > 0.8,
        _ => !are_moderate(&low_halves, 1e18),
    }
}

/// The kind of float that the bytes are, if they are floats.
pub fn like_floats(bytes: &[u8]) -> Option<Number> {
    if like_float64(bytes) {
        return Some(Number::F64);
    }
    let singles = magnitudes(bytes, Number::F32, 1);
    (singles.len() >= LEAST_VALUES && are_moderate(&singles, 1e6)).then_some(Number::F32)
}

/// The kind of integer that the bytes are, if they are a signal well within its range.
pub fn like_integers(bytes: &[u8]) -> Option<Number> {
    // As int8, bytes at random have a mean size of 64, and unsigned ones near their middle nearly 128.
    let size = |first: usize| {
        let sizes = bytes.iter().skip(first).step_by(2).map(|&byte| f32::from(byte as i8).abs());
        sizes.sum::<f32>() / (bytes.len() / 2) as f32
    };
    let repeats = |byte: u8| share(bytes, |&own| own == byte);
    let (low, high) = (size(0), size(1));
    match (low, high) {
        _ if bytes.len() < 4 * LEAST_VALUES || repeats(0) > 0.9 => None,
        (58.0..70., ..44.) if repeats(0) < 0.3 || high < 2. => Some(Number::I16),
        (1.0..48., ..48.) => Some(Number::I8),
        (84.0.., 84.0..) => Some(Number::U8),
        _ => None,
    }
}

/// Whether the bytes are 0 and 1, and nothing else.
pub fn like_bits(bytes: &[u8]) -> bool {
    // An int16 of 1 or 256 alone is no signal either.
    bytes.len() >= LEAST_VALUES && bytes.iter().all(|&byte| byte <= 1) && bytes.contains(&1)
}

/// Whether no float is negative, although the values differ. A value is `each` floats.
pub fn never_negative(floats: &[f32], each: usize) -> bool {
    // A codeword of zeros is one value throughout, perhaps after silence.
    let mut sounding = floats.chunks_exact(each).skip_while(|value| value.iter().all(|&v| v == 0.));
    let varies = sounding.next().is_some_and(|first| sounding.any(|value| value != first));
    floats.len() >= each * LEAST_VALUES && varies && floats.iter().all(|&value| value >= 0.)
}

/// Whether bytes were read with the wrong sign bit, given the steps in a unit of the floats.
///
/// What should be near zero then lies at both ends of the range, as dense at the very ends as
/// before them. Clipping would leave a heap there, and a strong signal a falling tail.
pub fn wrapped(floats: &[f32], unit: f32) -> bool {
    let within = |low: f32, high: f32| share(floats, |v| (low..high).contains(&(v * unit).abs()));
    let (ends, near_ends, before) = (within(126.5, 129.), within(122., 126.5), within(112., 122.));
    let outer = ends + near_ends + before;
    floats.len() >= 4 * LEAST_VALUES
        && outer > 0.05 + 2. * within(0., 16.)
        && ends < near_ends
        && near_ends > 0.25 * before
}

/// The share of I or of Q that is heaped at its limit, where that is large.
pub fn clipped_share(parts: &[f32]) -> Option<f32> {
    let of_part = |first: usize| {
        let part: Vec<f32> = parts.iter().skip(first).step_by(2).copied().collect();
        let top = part.iter().copied().fold(0., f32::max);
        let bottom = part.iter().copied().fold(0., f32::min);
        let at_limit = |&value: &f32| value != 0. && (value == top || value == bottom);
        let heap = share(&part, at_limit);
        let near = share(&part, |&value| value > 0.95 * top || value < 0.95 * bottom) - heap;
        // Symbols without noise have few levels; under a turning phase they have a slope, and no heap.
        (heap >= 0.15 && heap > 2. * near && levels(part) >= 48).then_some(heap)
    };
    [0, 1].into_iter().filter_map(of_part).reduce(f32::max)
}

fn levels(mut values: Vec<f32>) -> usize {
    values.sort_unstable_by(f32::total_cmp);
    values.dedup();
    values.len()
}

/// Whether every other number is far the weaker, as Q is beside I in BPSK.
pub fn alternates(numbers: impl Iterator<Item = f32>) -> bool {
    let mut sums = [0.; 2];
    numbers.enumerate().for_each(|(index, number)| sums[index % 2] += number.abs());
    sums[0] > 1.5 * sums[1] || sums[1] > 1.5 * sums[0]
}

/// The size of the correlation of values with their neighbours, from 0 to 1. A value is `each` floats.
pub fn neighbour_correlation(floats: &[f32], each: usize) -> Option<f32> {
    let complex = |value: &[f32]| Complex32::new(value[0], value.get(1).copied().unwrap_or(0.));
    let mut values: Vec<Complex32> = floats.chunks_exact(each).map(complex).collect();
    let mean = values.iter().sum::<Complex32>() / values.len() as f32;
    values.iter_mut().for_each(|value| *value -= mean);
    let power: f32 = values.iter().map(Complex32::norm_sqr).sum();
    let lagged = |lag: usize| {
        values
            .iter()
            .zip(values.iter().skip(lag))
            .map(|(a, b)| b * a.conj())
            .sum::<Complex32>()
            .norm()
    };
    // A real signal around a quarter of the sample rate shows only at the second lag.
    let size = lagged(1).max(lagged(2)) / power;
    (size.is_finite() && values.len() >= 4 * LEAST_VALUES).then_some(size)
}
