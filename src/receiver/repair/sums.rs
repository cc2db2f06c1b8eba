//! Moments and correlations of samples among which some are erased.

use crate::modem::Link;
use num_complex::Complex32;

pub(super) const ERASED: Complex32 = Complex32::new(f32::NAN, f32::NAN);
/// The lags at which repeated payloads show: a byte is 2 to 16 symbols, and the longest lag takes in all.
pub(in crate::receiver) const LAGS: [usize; 2] = [1, 16];
/// Partial sums, which let the loops vectorise with the same rounding everywhere.
const LANES: usize = 8;

pub(super) fn is_erased(sample: Complex32) -> bool {
    sample.re.is_nan()
}

/// The sums of `terms` over the samples that are not erased, and how many those are.
pub(in crate::receiver) fn sum<const N: usize>(
    samples: &[Complex32],
    terms: impl Fn(Complex32) -> [f32; N],
) -> ([f32; N], f32) {
    sum_pairs(samples, samples, |sample, _| terms(sample))
}

fn sum_pairs<const N: usize>(
    first: &[Complex32],
    second: &[Complex32],
    terms: impl Fn(Complex32, Complex32) -> [f32; N],
) -> ([f32; N], f32) {
    let (mut sums, mut counts) = ([[0.; LANES]; N], [0.; LANES]);
    let mut add = |lane: usize, a: Complex32, b: Complex32| {
        let taken = !is_erased(a + b);
        for (sum, term) in sums.iter_mut().zip(terms(a, b)) {
            sum[lane] += if taken { term } else { 0. };
        }
        counts[lane] += if taken { 1. } else { 0. };
    };
    let [(first, first_rest), (second, second_rest)] =
        [first, second].map(<[_]>::as_chunks::<LANES>);
    for (a, b) in first.iter().zip(second) {
        (0..LANES).for_each(|lane| add(lane, a[lane], b[lane]));
    }
    first_rest.iter().zip(second_rest).for_each(|(&a, &b)| add(0, a, b));
    (sums.map(|lanes| lanes.iter().sum()), counts.iter().sum())
}

/// The autocorrelation about `centre` at a lag, over the power; and the number of pairs.
pub(in crate::receiver) fn correlation(
    samples: &[Complex32],
    centre: Complex32,
    lag: usize,
) -> (Complex32, f32) {
    let later = samples.get(lag..).unwrap_or_default();
    let ([re, im, power], pairs) = sum_pairs(later, &samples[..later.len()], |a, b| {
        let product = (a - centre) * (b - centre).conj();
        [product.re, product.im, (a - centre).norm_sqr()]
    });
    (Complex32::new(re / power, im / power), pairs)
}

/// The correlation that a link's random frames may have at those lags: that of its pilots, and a little more.
pub(in crate::receiver) fn usual_correlation(link: &Link) -> f32 {
    let map = link.symbol_map();
    let pairs = |lag: usize| {
        map.pilots.iter().filter(|&pilot| map.data_indices.get(pilot + lag) == Some(&None)).count()
    };
    let share = LAGS.map(pairs).into_iter().max().unwrap_or(0) as f32 / map.symbols() as f32;
    0.04 + share * link.constellation().points()[0].norm_sqr().max(1.)
}

/// Whether the samples' correlation about `centre` is clearly more than `allowed`.
pub(super) fn is_coloured(samples: &[Complex32], centre: Complex32, allowed: f32) -> bool {
    LAGS.into_iter().any(|lag| {
        let (found, pairs) = correlation(samples, centre, lag);
        exceeds(found, pairs, allowed)
    })
}

/// Whether symbols repeat, going by their angles alone: a run of weak points then counts as much as any.
pub(in crate::receiver) fn repeats(samples: &[Complex32], scale: f32, allowed: f32) -> bool {
    LAGS.into_iter().filter(|&lag| lag < samples.len()).any(|lag| {
        let ([re, im], pairs) =
            sum_pairs(&samples[lag..], &samples[..samples.len() - lag], |a, b| {
                let product = (a * scale) * (b * scale).conj();
                let size = product.norm_sqr().sqrt() + 1e-12;
                [product.re / size, product.im / size]
            });
        exceeds(Complex32::new(re, im) / pairs, pairs, allowed)
    })
}

/// Whether a correlation over so many pairs is clearly more than `allowed`.
pub(in crate::receiver) fn exceeds(correlation: Complex32, pairs: f32, allowed: f32) -> bool {
    correlation.norm_sqr().sqrt() > allowed + 3. / pairs.sqrt()
}

/// The kurtosis of Gaussian noise, and its standard error times the root of the count.
pub(super) fn gaussian_kurtosis(is_real: bool) -> (f32, f32) {
    if is_real { (3., 4.9) } else { (2., 2.) }
}

/// The M2M4 estimate of the square of the signal's share of the power, and its standard error in noise.
#[derive(Clone, Copy)]
pub(super) struct SignalShare {
    pub squared: f32,
    pub error: f32,
}

impl SignalShare {
    /// From the sums of the power and of its square, for symbols with a `kurtosis`.
    pub fn new([second, fourth]: [f32; 2], count: f32, kurtosis: f32, is_real: bool) -> Self {
        let (gaussian, spread) = gaussian_kurtosis(is_real);
        let found = fourth / second * (count / second);
        Self {
            squared: (gaussian - found) / (gaussian - kurtosis),
            error: spread / (gaussian - kurtosis) / count.sqrt(),
        }
    }
}
