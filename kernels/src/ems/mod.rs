//! Extended min-sum (EMS) decoding over GF(q): one iteration, in 8 bits and inter-frame.
//!
//! Messages are dense, with a row for each of the `q` values. For each edge of each check, with
//! coefficient `h`:
//!
//! ```text
//! input(h x)  = normalise(intrinsic(x) + feedback(x) - message(x))
//! output(z)   = the least cost at which the other inputs add up to z, as the search finds it
//! message(x)  = min(limit, round(scale * output(h x)))
//! feedback(x) = the sum of the symbol's messages
//! ```
//!
//! All values are [costs](crate::costs). Inputs are clamped to 127, and no output is more. A
//! symbol's limit times its degree is at most 255, so the feedback is exact.

mod convolution;
mod edges;
mod translation;
mod truncation;
mod weakest;

pub use truncation::{Cut, Cuts};

use crate::Checks;
use crate::costs::MAX_ORDER;
use crate::formats::Q15;
use crate::lanes::{Bytes, Lanes, first_lanes};
use edges::Edges;

/// The largest cost inside a check.
pub const CEILING: u8 = 127;

/// A parity-check matrix over GF(q).
#[derive(Clone, Copy, Debug)]
pub struct FieldChecks<'a> {
    /// The positions of its entries; the "bits" are symbols.
    pub checks: Checks<'a>,
    /// The entry on each edge; none is zero.
    pub coefficients: &'a [u8],
    /// The size of the field: a power of two up to 256.
    pub order: usize,
    /// The field's multiplication table.
    pub products: &'a [u8],
}

impl FieldChecks<'_> {
    #[inline]
    pub(crate) fn assert_valid(&self) {
        self.checks.assert_valid();
        debug_assert!(self.order.is_power_of_two() && self.order <= MAX_ORDER);
        debug_assert!(self.coefficients.len() == self.checks.bits.len());
        debug_assert!(!self.coefficients.contains(&0));
    }
}

/// The check-node update.
#[derive(Clone, Copy, Debug)]
pub struct EmsRule {
    /// The normalisation factor of the outputs; positive.
    pub scale: Q15,
    /// The configurations that the outputs are minimised over.
    pub search: ConfigurationSet,
}

/// The configurations that a check node searches: assignments of values to its edges.
#[derive(Clone, Copy, Debug)]
pub enum ConfigurationSet {
    /// M-EMS, T-EMS, D-EMS and mu-EMS: all that survive the truncation of messages.
    Truncated(Cuts),
    /// W-EMS: those that deviate from the best value on any of so many least reliable edges, from 1
    /// to 64, and on at most one other.
    Weakest(usize),
}

impl ConfigurationSet {
    /// The set to use on a check of some degree. A short one is searched whole for no more work.
    pub fn on_degree(self, degree: usize) -> Self {
        match self {
            Self::Weakest(weak) if degree <= weak + 2 => Self::Truncated(Cuts::NONE),
            _ => self,
        }
    }
}

impl EmsRule {
    #[inline]
    fn assert_valid(self) {
        debug_assert!(self.scale > 0);
        match self.search {
            ConfigurationSet::Truncated(Cuts { branch, state }) => {
                debug_assert!(![branch, state].contains(&Cut::AfterBest(0)))
            }
            ConfigurationSet::Weakest(weak) => debug_assert!((1..=64).contains(&weak)),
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
    /// For each symbol, the largest cost in a message to it. Times the symbol's degree, it is at
    /// most 255.
    pub limits: &'a [u8],
    /// Lanes that hold a new frame: their stored messages count as zero.
    pub fresh: u64,
    /// The detector's costs.
    pub intrinsic: &'a [i8],
    /// The sum of the messages to each symbol; zero in the fresh lanes.
    pub feedback: &'a mut [i8],
    /// The check-to-symbol messages, `q` rows for each edge.
    pub messages: &'a mut [i8],
}

/// The lanes that hold anything but zero.
#[inline(always)]
fn nonzero_lanes<L: Lanes>(lanes: L, plane: &[i8]) -> u64 {
    let mut any = lanes.splat(0);
    for row in L::rows(plane) {
        any = any | lanes.load(row);
    }
    !lanes.set(any.equals(lanes.splat(0))) & first_lanes(L::WIDTH)
}

/// The rows of scratch space for checks up to some degree.
pub fn scratch_rows(search: ConfigurationSet, order: usize, degree: usize) -> usize {
    match search {
        ConfigurationSet::Truncated(_) => convolution::scratch_rows(order, degree),
        ConfigurationSet::Weakest(weak) => weakest::scratch_rows(order, degree, weak),
    }
}

/// Runs one iteration, which updates the feedback check by check. For flooding, `next` is a copy of
/// the feedback, and is updated instead.
///
/// # Preconditions
///
/// - The code and the rule are as their types state.
/// - The feedback is zero in the fresh lanes.
/// - The limits are as stated. That is left to the caller, which has the symbols' degrees.
#[apply(kernel!)]
pub fn iterate<L: Lanes>(
    lanes: L,
    iteration: EmsIteration<'_>,
    next: Option<&mut [i8]>,
    scratch: &mut [i8],
) {
    iteration.code.assert_valid();
    iteration.rule.assert_valid();
    debug_assert!(
        iteration.fresh == 0 || nonzero_lanes(lanes, iteration.feedback) & iteration.fresh == 0
    );
    // In small fields the loops over the values are so short that they must unroll.
    match iteration.code.order {
        16 => sweep::<L, 16>(lanes, iteration, next, scratch),
        32 => sweep::<L, 32>(lanes, iteration, next, scratch),
        _ => sweep::<L, 0>(lanes, iteration, next, scratch),
    }
}

#[inline(always)]
fn sweep<L: Lanes, const ORDER: usize>(
    lanes: L,
    iteration: EmsIteration<'_>,
    next: Option<&mut [i8]>,
    scratch: &mut [i8],
) {
    let runs = iteration.code.checks.runs;
    let search = iteration.rule.search;
    let scratch = L::rows_mut(scratch);
    let mut edges = Edges::<L, ORDER>::new(lanes, iteration, next);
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
