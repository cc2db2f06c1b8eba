//! Comparisons: exact, within a tolerance, and by the statistics of many errors.

use super::Outcome;
use std::fmt::{self, Debug, Display};

pub(super) fn expect_near(what: &str, got: f64, want: f64, tolerance: f64) -> Outcome {
    if (got - want).abs() <= tolerance {
        return Ok(());
    }
    Err(format!("{what} is {got}, not within {tolerance} of {want}").into())
}

pub(super) fn expect_equal<T: PartialEq + Debug>(what: &str, got: T, want: T) -> Outcome {
    if got == want { Ok(()) } else { Err(format!("{what} is {got:?}, not {want:?}").into()) }
}

/// How far an approximate kernel was from its reference on one problem.
#[derive(Clone, Debug)]
pub struct Measurement {
    /// Names the statistic and the kind of problem. Within a case, one name has one bound.
    pub what: String,
    /// The measured value.
    pub error: f64,
    /// The most that it may be.
    pub bound: f64,
}

impl Measurement {
    /// Whether the error is a number, and within its bound.
    pub fn holds(&self) -> bool {
        self.error <= self.bound
    }
}

impl Display for Measurement {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} is {:.4}, against a bound of {}", self.what, self.error, self.bound)
    }
}

/// Bounds on the absolute errors of one problem's outputs.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub mean: f64,
    /// On the 99th percentile, which sees a fault that touches only a few outputs.
    pub p99: f64,
}

impl Bounds {
    /// The mean and the 99th percentile of `errors`, of which there must be some.
    pub fn measure(self, kind: &str, mut errors: Vec<f64>) -> [Measurement; 2] {
        errors.iter_mut().for_each(|error| *error = error.abs());
        let mean = errors.iter().sum::<f64>() / errors.len() as f64;
        let rank = errors.len() * 99 / 100;
        let p99 = *errors.select_nth_unstable_by(rank, f64::total_cmp).1;
        [
            Measurement { what: format!("{kind}: mean error"), error: mean, bound: self.mean },
            Measurement { what: format!("{kind}: 99th percentile"), error: p99, bound: self.p99 },
        ]
    }
}
