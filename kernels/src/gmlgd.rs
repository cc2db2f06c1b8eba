//! Generalised majority-logic decoding (GMLGD) over GF(q): one iteration, inter-frame.
//!
//! Given each symbol's decided value, every check votes for the value that would meet it:
//!
//! ```text
//! sum  = XOR of h * decided, over the check's edges
//! vote = decided ^ sum / h
//! ```
//!
//! Votes are never forgotten. They are kept as [costs](crate::costs): each value's *deficit*
//! against the one with the most votes. Deficits are bytes, and saturate at [`MAX_DEFICIT`].

use crate::costs::{MAX_ORDER, normalise};
use crate::ems::FieldChecks;
use crate::lanes::{Bytes, Lanes};

/// The largest deficit. It is below 255, so that a detector can still overrule the votes.
pub const MAX_DEFICIT: u8 = 254;

/// A product with a constant, as two tables: one for each half of the other factor's bits.
pub type Multiplier = [[i8; 16]; 2];

/// The planes and tables of one iteration.
#[derive(Debug)]
pub struct GmlgdIteration<'a> {
    /// The code.
    pub code: FieldChecks<'a>,
    /// For each element, the product with it and with its inverse.
    pub multipliers: &'a [[Multiplier; 2]],
    /// Where each symbol's edges start in `edges`, and the last one's end.
    pub starts: &'a [u32],
    /// The edges, sorted by symbol. No symbol has more than 255.
    pub edges: &'a [u32],
    /// One row for each code bit; the signs are the decisions.
    pub llrs: &'a [i8],
    /// The deficit of each value of each symbol.
    pub deficits: &'a mut [i8],
    /// One row for each symbol and each edge.
    pub scratch: &'a mut [i8],
}

/// Adds one vote for each edge.
///
/// # Preconditions
///
/// - No symbol has more than 255 edges, and the code is as [`FieldChecks`] states.
#[apply(kernel!)]
pub fn vote<L: Lanes>(lanes: L, iteration: GmlgdIteration<'_>) {
    iteration.code.assert_valid();
    debug_assert!(iteration.starts.windows(2).all(|ends| ends[1] - ends[0] <= 255));
    let order = iteration.code.order;
    let (decided, votes) = L::rows_mut(iteration.scratch).split_at_mut(iteration.starts.len() - 1);
    for (value, llrs) in
        decided.iter_mut().zip(L::rows(iteration.llrs).chunks(order.ilog2() as usize))
    {
        decide(lanes, llrs).store(value);
    }
    cast(lanes, iteration.code, iteration.multipliers, decided, votes);
    let mut own = [lanes.splat(0); MAX_ORDER];
    let symbols = L::rows_mut(iteration.deficits).chunks_exact_mut(order);
    for (deficits, ends) in symbols.zip(iteration.starts.windows(2)) {
        let edges = &iteration.edges[ends[0] as usize..ends[1] as usize];
        for (own, &edge) in own.iter_mut().zip(edges) {
            *own = lanes.load(&votes[edge as usize]);
        }
        count(lanes, &own[..edges.len()], deficits);
    }
}

/// A symbol's hard decision, from the signs of its bits' LLRs.
#[inline(always)]
fn decide<L: Lanes>(lanes: L, llrs: &[L::Row]) -> L::I8 {
    let zero = lanes.splat(0);
    let mut value = lanes.splat(0);
    for llr in llrs {
        value = value + value + lanes.load(llr).min(zero).min_unsigned(lanes.splat(1));
    }
    value
}

#[inline(always)]
fn multiply<L: Lanes>(lanes: L, [low, high]: &Multiplier, value: L::I8) -> L::I8 {
    (value & lanes.splat(15)).look_up(low) ^ value.quarter().quarter().look_up(high)
}

/// Computes each edge's vote.
#[inline(always)]
fn cast<L: Lanes>(
    lanes: L,
    code: FieldChecks<'_>,
    multipliers: &[[Multiplier; 2]],
    decided: &[L::Row],
    votes: &mut [L::Row],
) {
    let edge = |edge: usize| {
        (
            &decided[code.checks.bits[edge] as usize],
            &multipliers[usize::from(code.coefficients[edge])],
        )
    };
    let mut edges = 0..0;
    for run in code.checks.runs {
        for _ in 0..run.edges / run.degree {
            edges = edges.end..edges.end + run.degree as usize;
            let mut sum = lanes.splat(0);
            for (value, [times, _]) in edges.clone().map(edge) {
                sum = sum ^ multiply(lanes, times, lanes.load(value));
            }
            for ((value, [_, over]), vote) in edges.clone().map(edge).zip(&mut votes[edges.start..])
            {
                (lanes.load(value) ^ multiply(lanes, over, sum)).store(vote);
            }
        }
    }
}

/// Adds 1 to a value's deficit for each vote that is not for it.
#[inline(always)]
fn count<L: Lanes>(lanes: L, votes: &[L::I8], deficits: &mut [L::Row]) {
    let one = lanes.splat(1);
    for (pair, rows) in deficits.as_chunks_mut::<2>().0.iter_mut().enumerate() {
        let values = [lanes.splat((2 * pair) as i8), lanes.splat((2 * pair + 1) as i8)];
        let mut against = [lanes.splat(votes.len() as i8); 2];
        for &vote in votes {
            for i in 0..2 {
                against[i] = (against[i] - one).select(vote.equals(values[i]), against[i]);
            }
        }
        for i in 0..2 {
            lanes.load(&rows[i]).saturating_add_unsigned(against[i]).store(&mut rows[i]);
        }
    }
    normalise(lanes, deficits, MAX_DEFICIT);
}
