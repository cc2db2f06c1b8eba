//! The case for the sums that the channel estimators take over a frame.

use super::along_frame::widen;
use super::{Answer, Draw, Outcome, expect_near};
use lanefec_kernels::Backend;
use lanefec_kernels::statistics::{self, MomentGate, Part};
use num_complex::Complex64;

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
