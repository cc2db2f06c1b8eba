//! A software pipeline over checks that share no bit: one check's inputs are read while the
//! outputs of the one before are written.
//!
//! Every output waits for all of its check's inputs. Taken one check at a time, the waiting
//! operations fill the core's scheduler, and 16 registers cannot hold the inputs meanwhile. Here
//! half of the operations in flight are always ready, and the inputs wait in memory.

use super::rule::{Ends, Node};
use crate::lanes::{Bytes, Lanes};

/// Whether a rule gains by the pipeline. With 64 lanes there are 32 registers, and each operation
/// covers twice as much of another's latency.
pub(super) const fn suits<L: Lanes, N: Node<L>>() -> bool {
    L::WIDTH == 32 && !N::NEEDS_PREFIX
}

/// The posteriors at the ends of the edges.
pub(super) trait Posteriors<L: Lanes> {
    /// Where an edge's posterior is.
    type Edge: Copy;

    fn load(&self, edge: Self::Edge) -> L::I8;
    fn store(&mut self, edge: Self::Edge, posterior: L::I8);
    /// An edge's stored message, as far as it counts.
    fn message(&self, row: &L::Row) -> L::I8;
    /// Called once a check, with the edges from that check's first on.
    fn prefetch(&mut self, edges: &[Self::Edge], degree: usize);
}

/// Updates as many checks as `messages` has rows for, which is at least one. No check may share a
/// bit with the next. `DEGREE` is `degree` if the loops are to unroll, and otherwise zero.
#[inline(always)]
pub(super) fn update<L: Lanes, N: Node<L>, P: Posteriors<L>, const DEGREE: usize>(
    lanes: L,
    node: &N,
    posteriors: &mut P,
    degree: usize,
    mut edges: &[P::Edge],
    messages: &mut [L::Row],
) {
    let degree = if DEGREE == 0 { degree } else { DEGREE };
    let mut stages = Stages { lanes, node, posteriors };
    let (mut own_rows, mut later_rows) = messages.split_at_mut(degree);
    let mut own = &edges[..degree];
    let mut summary = node.start();
    stages.posteriors.prefetch(edges, degree);
    for_edges!(DEGREE, degree, |i, ends| stages.read(&mut summary, own[i], &mut own_rows[i], ends));
    while later_rows.len() >= degree {
        let mut outputs = node.finalise(summary);
        edges = &edges[degree..];
        let (next, next_rows);
        (next, (next_rows, later_rows)) = (&edges[..degree], later_rows.split_at_mut(degree));
        (own, own_rows) = (&own[..degree], &mut own_rows[..degree]);
        summary = node.start();
        stages.posteriors.prefetch(edges, degree);
        for_edges!(DEGREE, degree, |i, ends| {
            stages.read(&mut summary, next[i], &mut next_rows[i], ends);
            stages.write(&mut outputs, own[i], &mut own_rows[i]);
        });
        (own, own_rows) = (next, next_rows);
    }
    let mut outputs = node.finalise(summary);
    for_edges!(DEGREE, degree, |i, _ends| stages.write(&mut outputs, own[i], &mut own_rows[i]));
}

struct Stages<'a, L, N, P> {
    lanes: L,
    node: &'a N,
    posteriors: &'a mut P,
}

impl<L: Lanes, N: Node<L>, P: Posteriors<L>> Stages<'_, L, N, P> {
    /// Takes in an edge's input. That replaces the old message, unless the rule needs it again.
    #[inline(always)]
    fn read(&mut self, summary: &mut N::Summary, edge: P::Edge, row: &mut L::Row, ends: Ends) {
        let input = self.posteriors.load(edge).saturating_sub(self.posteriors.message(row));
        self.node.accumulate(summary, input, ends);
        if !N::ADDS_CHANGE {
            input.store(row);
        }
    }

    #[inline(always)]
    fn write(&mut self, outputs: &mut N::Outputs, edge: P::Edge, row: &mut L::Row) {
        let (old, input) = if N::ADDS_CHANGE {
            let old = [self.posteriors.load(edge), self.posteriors.message(row)];
            (old, old[0].saturating_sub(old[1]))
        } else {
            ([self.lanes.splat(0); 2], self.lanes.load(row))
        };
        let output = self.node.check_to_bit(outputs, input, input, Ends::UNKNOWN);
        let [posterior, message] = N::update_posterior(old, input, output);
        message.store(row);
        self.posteriors.store(edge, posterior);
    }
}
