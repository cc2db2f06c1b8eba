//! The cases for the sums that the estimators take over a frame.

use super::along_frame::widen;
use super::{Answer, Draw, Outcome, expect_equal, expect_near};
use lanefec_kernels::statistics::{self, MomentGate, Part};
use lanefec_kernels::survey::{self, View};
use lanefec_kernels::{Backend, information};
use num_complex::Complex64;
use std::f64::consts::LN_2;

/// Samples with impulses and NaNs among them, and the gate that is to keep those out.
struct Problem {
    backend: Backend,
    gate: MomentGate,
    samples: Vec<[f32; 2]>,
}

/// Sums are within 1e-5 of their size.
pub(super) fn sums(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let len = draw.size(0..=70);
    let gate = MomentGate { scale: 0.5, ceiling: draw.int(1..=8) as f32 };
    let samples = draw.hostile_floats(2 * len).as_chunks().0.to_vec();
    let problem = Problem { backend, gate, samples };
    let mut results = problem.moments()?;
    if len > 0 {
        results.push(problem.variance()?);
    }
    results.push(problem.neighbour_moment()?);
    results.extend(correlation(backend, len, draw)?);
    Ok(Answer::of(&[results]))
}

impl Problem {
    fn square(&self, value: f32) -> f32 {
        (value * self.gate.scale).powi(2)
    }

    fn powers(&self) -> Vec<f32> {
        self.samples.iter().map(|&[re, im]| self.square(re) + self.square(im)).collect()
    }

    /// The count and the second and fourth moments, of each view of the samples.
    fn moments(&self) -> Outcome<Vec<f32>> {
        let Self { backend, gate, ref samples } = *self;
        let values = samples.as_flattened();
        let filtered = |inputs: &[[f32; 2]]| {
            (inputs[0][0] * 0.25 - inputs[2][0] * 0.5 + 0. * inputs[1][0]).powi(2)
        };
        let whole_vectors = samples.len().saturating_sub(2) / 16 * 16;
        let views: [(_, Vec<f32>); 4] = [
            (
                statistics::filtered_moments(backend, gate, samples, &[0.5, 0., -1.]),
                samples.windows(3).take(whole_vectors).map(filtered).collect(),
            ),
            (
                statistics::real_moments(backend, gate, values),
                values.iter().map(|&value| self.square(value)).collect(),
            ),
            (
                statistics::complex_moments(backend, gate, samples, Part::Real),
                samples.iter().map(|&[re, _]| self.square(re)).collect(),
            ),
            (statistics::complex_moments(backend, gate, samples, Part::Both), self.powers()),
        ];
        let mut results = Vec::new();
        for (moments, powers) in views {
            let taken = powers.iter().filter(|&&power| power.is_normal() && power <= gate.ceiling);
            for (order, got) in (0..).zip([moments.count, moments.second, moments.fourth]) {
                let want: f64 = taken.clone().map(|&power| f64::from(power).powi(order)).sum();
                expect_near("a moment", got.into(), want, 1e-5 * want + 1e-30)?;
                results.push(got);
            }
        }
        Ok(results)
    }

    /// Of the real parts.
    fn variance(&self) -> Outcome<f32> {
        let taken = self.samples.iter().filter(|&&[re, _]| self.square(re) <= self.gate.ceiling);
        let moment = |order: i32| {
            let terms = taken.clone().map(|[re, _]| f64::from(re * self.gate.scale).powi(order));
            terms.sum::<f64>() / self.samples.len() as f64
        };
        let got = statistics::real_spread(self.backend, self.gate, &self.samples);
        expect_near("the variance", got.into(), moment(2) - moment(1).powi(2), 1e-4)?;
        Ok(got)
    }

    /// The sum of the products of neighbouring samples' powers.
    fn neighbour_moment(&self) -> Outcome<f32> {
        let powers = self.powers();
        let taken =
            powers.windows(2).filter(|pair| pair.iter().all(|&power| power <= self.gate.ceiling));
        let want: f64 = taken.map(|pair| f64::from(pair[0] * pair[1])).sum();
        let (got, _) = statistics::neighbour_moment(self.backend, self.gate, &self.samples);
        expect_near("the neighbours' moment", got.into(), want, 1e-5 * want + 1e-30)?;
        Ok(got)
    }
}

fn correlation(backend: Backend, len: usize, draw: &mut Draw) -> Outcome<[f32; 2]> {
    let [later, earlier] = [(); 2].map(|()| draw.floats(2 * len).as_chunks().0.to_vec());
    let got = statistics::correlation(backend, &later, &earlier);
    let want: Complex64 = later.iter().zip(&earlier).map(|(a, b)| widen(a) * widen(b).conj()).sum();
    let largest_sum = 32. * len as f64;
    expect_near("the correlation's error", (widen(&got) - want).norm(), 0., 1e-5 * largest_sum)?;
    Ok(got)
}

/// Every sum is within 1e-5 of its size, and a sample that is not finite shows.
pub(super) fn survey(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let view = draw.pick(&[View::RealParts, View::Components, View::Complex]);
    let (stride, len) = (draw.pick(&[1, 2]), draw.size(1..=400));
    let mut samples: Vec<[f32; 2]> = draw.random_rest().floats(2 * len).as_chunks().0.to_vec();
    samples[len / 2] = [0.; 2];
    let got = survey::survey(backend, view, 0.5, stride, &samples);
    let whole = 4 * stride * got.quarter_len;
    let is_read = |index: usize| {
        if index < whole { (index / 16).is_multiple_of(stride) } else { stride == 1 || whole == 0 }
    };
    let read = |span: std::ops::Range<usize>| {
        span.filter(|&index| is_read(index)).map(|index| widen(&samples[index]) / 2.)
    };
    let powers = |span| {
        let of = move |x: Complex64| match view {
            View::RealParts => [x.re * x.re, 0.],
            View::Components => [x.re * x.re, x.im * x.im],
            View::Complex => [x.norm_sqr(), 0.],
        };
        read(span).flat_map(of).filter(|&power| power > 0.)
    };
    let sum: Complex64 = read(0..len).sum();
    let mut pairs = vec![
        (got.len as f32, read(0..len).count() as f64),
        (got.peak, powers(0..len).fold(0., f64::max)),
        (got.sum[0], sum.re),
        (got.sum[1], if view == View::RealParts { 0. } else { sum.im }),
    ];
    let moments = [got.moments.count, got.moments.second, got.moments.fourth];
    pairs.extend(
        (0..)
            .zip(moments)
            .map(|(order, got)| (got, powers(0..len).map(|power| power.powi(order)).sum())),
    );
    pairs.extend(
        (0..)
            .zip(got.quarters)
            .map(|(i, got)| (got, powers(i * whole / 4..(i + 1) * whole / 4).sum())),
    );
    for &(got, want) in &pairs {
        expect_near("a sum", got.into(), want, 1e-5 * want.abs() + 1e-4)?;
    }
    let mut headless = samples.clone();
    let start = &samples[..16 * stride * draw.size(0..=whole / 16 / stride)];
    headless[..start.len()].fill([f32::NAN; 2]);
    let spliced = survey::spliced(backend, view, 0.5, stride, start, &headless);
    expect_equal("the survey with its start apart", spliced, got)?;
    samples[0][0] = f32::NAN;
    let spoilt = survey::survey(backend, view, 0.5, stride, &samples).moments.second;
    expect_equal("whether NaN shows", spoilt.is_nan(), true)?;
    Ok(Answer::of(&[pairs.iter().map(|pair| pair.0).collect::<Vec<_>>()]))
}

/// Each LLR's information is within 0.006 bit, and its slope within 0.02.
pub(super) fn information(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let (len, nats) = (draw.size(0..=70), draw.pick(&[0.25, 1., 3.]));
    let llrs = draw.hostile_floats(len);
    let got = information::claimed(backend, &llrs, nats);
    let sizes = || {
        llrs.iter()
            .filter(|llr| llr.abs() >= f32::MIN_POSITIVE)
            .map(|llr| f64::from(llr.abs() * nats).min(100.))
    };
    let doubt = |size: f64| 1. / (1. + size.exp());
    let bits = sizes().map(|size| 1. - ((-size).exp().ln_1p() + size * doubt(size)) / LN_2).sum();
    let slope = sizes().map(|size| size * size * doubt(size) * (1. - doubt(size)) / LN_2).sum();
    expect_near("the information", got.bits.into(), bits, 0.006 * len as f64)?;
    expect_near("its slope", got.slope.into(), slope, 0.02 * len as f64)?;
    expect_near("the LLRs that are not erased", got.most.into(), sizes().count() as f64, 0.)?;
    Ok(Answer::of(&[vec![got.bits, got.slope]]))
}
