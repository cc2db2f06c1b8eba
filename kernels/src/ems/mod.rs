//! One iteration of extended min-sum over GF(q), dense and in 8 bits, across frames.
//!
//! For each edge of each check, with coefficient `h`:
//!
//! ```text
//! input(h x)  = normalise(intrinsic(x) + feedback(x) - message(x))
//! output(z)   = the least cost at which the other inputs add up to z, as the search finds it
//! message(x)  = min(limit, round(scale * output(h x)))
//! feedback(x) = the sum of the symbol's messages
//! ```
//!
//! All values are [costs](crate::costs). Inputs are lowered to 127, and no output is more. A symbol's
//! limit times its degree is at most 255, so the feedback is exact.

mod convolution;
mod edges;
mod translation;
mod truncation;
mod weakest;

pub use truncation::{Cut, Cuts};

use crate::Checks;
use crate::formats::Q15;
use crate::lanes::Lanes;
use edges::Edges;

/// The largest cost inside a check.
pub const CEILING: u8 = 127;

/// A parity-check matrix over GF(q).
#[derive(Clone, Copy, Debug)]
pub struct FieldChecks<'a> {
    /// Where its entries are; the "bits" are symbols.
    pub checks: Checks<'a>,
    /// One for each edge; none is zero.
    pub coefficients: &'a [u8],
    /// The size of the field.
    pub order: usize,
    /// The field's multiplication table.
    pub products: &'a [u8],
}

/// What a check does.
#[derive(Clone, Copy, Debug)]
pub struct EmsRule {
    /// Positive.
    pub scale: Q15,
    /// How it finds the outputs.
    pub search: ConfigurationSet,
}

/// The words that a check looks at.
#[derive(Clone, Copy, Debug)]
pub enum ConfigurationSet {
    /// All that survive the cuts.
    Truncated(Cuts),
    /// Those that leave the best value on at most one edge besides so many of the weakest; from 1 to 64.
    Weakest(usize),
}

impl ConfigurationSet {
    /// What it comes to on a check of some degree. A short one is searched whole for no more work.
    pub fn on_degree(self, degree: usize) -> Self {
        match self {
            Self::Weakest(weak) if degree <= weak + 2 => Self::Truncated(Cuts::NONE),
            _ => self,
        }
    }
}

/// The planes and settings of one iteration.
#[derive(Debug)]
pub struct EmsIteration<'a> {
    /// The code.
    pub code: FieldChecks<'a>,
    /// The check rule.
    pub rule: EmsRule,
    /// For each symbol, the largest cost in a message to it.
    pub limits: &'a [u8],
    /// Lanes that hold a new frame: their stored messages count as zero.
    pub fresh: u64,
    /// The detector's costs.
    pub intrinsic: &'a [i8],
    /// The sum of the messages to each symbol; zero in the fresh lanes.
    pub feedback: &'a mut [i8],
    /// `q` rows for each edge.
    pub messages: &'a mut [i8],
}

/// The rows of scratch space for checks up to some degree.
pub fn scratch_rows(search: ConfigurationSet, order: usize, degree: usize) -> usize {
    match search {
        ConfigurationSet::Truncated(_) => convolution::scratch_rows(order, degree),
        ConfigurationSet::Weakest(weak) => weakest::scratch_rows(order, degree, weak),
    }
}

/// Updates the feedback check by check. For flooding, `next` is a copy of it, and is updated
/// in its place.
#[apply(kernel!)]
pub fn iterate<L: Lanes>(
    lanes: L,
    iteration: EmsIteration<'_>,
    next: Option<&mut [i8]>,
    scratch: &mut [i8],
) {
    let runs = iteration.code.checks.runs;
    let search = iteration.rule.search;
    let scratch = L::rows_mut(scratch);
    let mut edges = Edges::new(lanes, iteration, next);
    let mut first = 0;
    for run in runs {
        let degree = run.degree as usize;
        for _ in 0..run.edges / run.degree {
            edges.prefetch(first + degree..first + 2 * degree);
            match search.on_degree(degree) {
                ConfigurationSet::Truncated(cuts) => {
                    convolution::update(&mut edges, cuts, first, degree, scratch)
                }
                ConfigurationSet::Weakest(weak) => {
                    weakest::update(&mut edges, weak, first, degree, scratch)
                }
            }
            first += degree;
        }
    }
}
