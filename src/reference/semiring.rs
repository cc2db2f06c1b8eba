//! The sum-product and min-sum semirings. A *weight* is a probability in the first, and a cost in
//! the second.

/// Keeps quotients finite, and a wrong certainty from ruling out everything.
const LEAST_PROBABILITY: f64 = 1e-40;

pub(crate) trait Semiring: Send {
    /// What cannot happen.
    const ZERO: f64;
    /// What changes no product.
    const ONE: f64;

    fn add(a: f64, b: f64) -> f64;
    fn multiply(a: f64, b: f64) -> f64;
    fn divide(a: f64, b: f64) -> f64;
    /// From minus the logarithm of a probability.
    fn from_cost(cost: f64) -> f64;
    fn to_cost(weight: f64) -> f64;
    /// Makes the sum one, in two operations for each entry.
    fn normalise(weights: &mut [f64]);
}

pub(crate) struct SumProduct;

impl Semiring for SumProduct {
    const ZERO: f64 = 0.;
    const ONE: f64 = 1.;

    fn add(a: f64, b: f64) -> f64 {
        a + b
    }

    fn multiply(a: f64, b: f64) -> f64 {
        a * b
    }

    fn divide(a: f64, b: f64) -> f64 {
        a / b
    }

    fn from_cost(cost: f64) -> f64 {
        (-cost).exp().max(LEAST_PROBABILITY)
    }

    fn to_cost(weight: f64) -> f64 {
        -weight.ln()
    }

    fn normalise(weights: &mut [f64]) {
        let scale = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE).recip();
        weights.iter_mut().for_each(|weight| *weight = (*weight * scale).max(LEAST_PROBABILITY));
    }
}

pub(crate) struct MinSum;

impl Semiring for MinSum {
    const ZERO: f64 = f64::INFINITY;
    const ONE: f64 = 0.;

    fn add(a: f64, b: f64) -> f64 {
        a.min(b)
    }

    fn multiply(a: f64, b: f64) -> f64 {
        a + b
    }

    fn divide(a: f64, b: f64) -> f64 {
        a - b
    }

    fn from_cost(cost: f64) -> f64 {
        cost
    }

    fn to_cost(weight: f64) -> f64 {
        weight
    }

    fn normalise(costs: &mut [f64]) {
        let least = costs.iter().copied().fold(f64::MAX, f64::min);
        costs.iter_mut().for_each(|cost| *cost -= least);
    }
}
