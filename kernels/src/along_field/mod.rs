//! Extended min-sum (EMS) decoding of one frame, with the lanes along the values of GF(q).
//!
//! The equations, the limits and the order of the checks are those of [`ems`](crate::ems), and so
//! are the results, bit for bit. Only the layout differs. A message is `q` consecutive bytes, and
//! one that is shorter than a vector is repeated to fill it:
//!
//! ```text
//! GF(64), 32 lanes    [ c0 c1 ... c31 ] [ c32 c33 ... c63 ]
//! GF(8), 32 lanes     [ c0 ... c7  c0 ... c7  c0 ... c7  c0 ... c7 ]
//! ```
//!
//! Adding a field element to each value of a message, or multiplying by one, is then a shuffle of
//! bytes. Shuffles work within a *group* of 16 lanes, so each kernel is compiled for each number of
//! groups that a field can have.

/// Evaluates `$body` with `$field` as the [`Field`] of `$order` values.
macro_rules! with_field {
    ($lanes:expr, $order:expr, |$field:ident| $body:expr) => {
        with_field!($lanes, $order, $field, $body, 1 2 4 8 16)
    };
    ($lanes:expr, $order:expr, $field:ident, $body:expr, $($groups:literal)*) => {
        match $order.div_ceil(16) {
            $($groups => {
                let $field = Field::<_, $groups> { lanes: $lanes, order: $order };
                $body
            })*
            _ => unreachable!("a field has a power of two of values, up to 256"),
        }
    };
}

mod bits;
mod check;
mod convolution;
mod edges;
mod field;
mod truncation;

use crate::Backend;
use crate::ems::{EmsRule, FieldChecks};
use crate::lanes::Lanes;
use check::CheckNode;
use edges::Edges;
use field::Field;

/// The planes and settings of one iteration. Each message takes [`message_len`] bytes.
#[derive(Debug)]
pub struct FieldIteration<'a> {
    /// The code.
    pub code: FieldChecks<'a>,
    /// The inverse of each edge's coefficient.
    pub inverses: &'a [u8],
    /// For each element `h` of the field, a message that holds `h x` for each value `x`.
    pub multiples: &'a [i8],
    /// The check rule.
    pub rule: EmsRule,
    /// For each symbol, the largest cost in a message to it. Times the symbol's degree, it is at
    /// most 255.
    pub limits: &'a [u8],
    /// The detector's costs.
    pub intrinsic: &'a [i8],
    /// The sum of the messages to each symbol.
    pub feedback: &'a mut [i8],
    /// The check-to-symbol messages, one for each edge.
    pub messages: &'a mut [i8],
}

/// The bytes of a message over a field of `order` values.
pub fn message_len(backend: Backend, order: usize) -> usize {
    order.max(backend.width())
}

/// The messages of scratch space for checks up to some degree.
pub fn scratch_messages(degree: usize) -> usize {
    check::scratch_messages(degree)
}

/// Runs one iteration, which updates the feedback check by check. For flooding, `next` is a copy of
/// the feedback, and is updated instead. `bests` has a pair for each edge of the largest check.
///
/// # Preconditions
///
/// - The code, the rule and the limits are as their types state.
#[apply(kernel!)]
pub fn iterate<L: Lanes>(
    lanes: L,
    iteration: FieldIteration<'_>,
    next: Option<&mut [i8]>,
    scratch: &mut [i8],
    bests: &mut [[u8; 2]],
) {
    iteration.code.assert_valid();
    with_field!(lanes, iteration.code.order, |field| {
        let (runs, search) = (iteration.code.checks.runs, iteration.rule.search);
        let edges = Edges::new(field, iteration, next);
        CheckNode { field, edges, scratch: L::rows_mut(scratch), bests }.update_all(runs, search);
    });
}

/// The costs of symbols, from the LLRs of their bits: [`costs::from_bits`](crate::costs::from_bits)
/// in this layout.
///
/// # Preconditions
///
/// - `order` is a power of two from 2 to 256.
#[apply(kernel!)]
pub fn from_bits<L: Lanes>(lanes: L, order: usize, llrs: &[i8], costs: &mut [i8]) {
    debug_assert!(order.is_power_of_two() && order > 1);
    with_field!(lanes, order, |field| field.costs_of_bits(llrs, L::rows_mut(costs)));
}

/// The max-log LLRs of the bits, given the sum of two sets of costs:
/// [`costs::to_bits`](crate::costs::to_bits) in this layout.
///
/// # Preconditions
///
/// - `order` is a power of two from 2 to 256.
#[apply(kernel!)]
pub fn to_bits<L: Lanes>(lanes: L, order: usize, terms: [&[i8]; 2], llrs: &mut [i8]) {
    debug_assert!(order.is_power_of_two() && order > 1);
    with_field!(lanes, order, |field| field.llrs_of_costs(terms.map(L::rows), llrs));
}
