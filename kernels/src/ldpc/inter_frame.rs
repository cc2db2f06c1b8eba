//! Any graph, with one frame in each lane.

use super::CheckNodeRule;
use super::rule::{Ends, Node};
use crate::Checks;
use crate::lanes::{Bytes, Lanes};

/// How many edges ahead a posterior is fetched; long codes do not fit the second-level cache.
const LOOK_AHEAD: usize = 32;

/// The planes and settings of one iteration.
#[derive(Debug)]
pub struct LdpcIteration<'a> {
    /// The code.
    pub checks: Checks<'a>,
    /// The check rule.
    pub rule: CheckNodeRule,
    /// Lanes that hold a new frame: their stored messages count as zero.
    pub fresh: u64,
    /// One row for each edge.
    pub check_to_bit: &'a mut [i8],
    /// One row for each bit.
    pub posterior: &'a mut [i8],
    /// One row for each edge of the largest check.
    pub scratch: &'a mut [i8],
}

/// Updates the posteriors check by check.
#[apply(kernel!)]
pub fn layered<L: Lanes>(lanes: L, iteration: LdpcIteration<'_>) {
    with_node!(lanes, iteration.rule, |node| run::<L, _, false>(lanes, node, iteration, &mut []));
}

/// Leaves the posteriors alone and adds the new messages to `next`.
#[apply(kernel!)]
pub fn flooding<L: Lanes>(lanes: L, iteration: LdpcIteration<'_>, next: &mut [i8]) {
    with_node!(lanes, iteration.rule, |node| run::<L, _, true>(lanes, node, iteration, next));
}

#[inline(always)]
fn run<L: Lanes, N: Node<L>, const FLOODING: bool>(
    lanes: L,
    node: N,
    iteration: LdpcIteration<'_>,
    next: &mut [i8],
) {
    let mut nodes = Nodes::<L, N, FLOODING> {
        lanes,
        node,
        has_messages: lanes.mask(!iteration.fresh),
        posterior: L::rows_mut(iteration.posterior),
        next: L::rows_mut(next),
    };
    let mut bits = iteration.checks.bits;
    let mut rest = L::rows_mut(iteration.check_to_bit);
    for run in iteration.checks.runs {
        let messages;
        (messages, rest) = rest.split_at_mut(run.edges as usize);
        with_degree!(
            run.degree,
            |DEGREE| nodes.update_unrolled::<DEGREE>(bits, messages),
            nodes.update(
                &mut L::rows_mut(iteration.scratch)[..run.degree as usize],
                bits,
                messages
            )
        );
        bits = &bits[run.edges as usize..];
    }
}

struct Nodes<'a, L: Lanes, N, const FLOODING: bool> {
    lanes: L,
    node: N,
    has_messages: L::Mask,
    posterior: &'a mut [L::Row],
    next: &'a mut [L::Row],
}

impl<L: Lanes, N: Node<L>, const FLOODING: bool> Nodes<'_, L, N, FLOODING> {
    /// Updates as many checks as `messages` has rows for. `bits` runs on to the end of the code.
    #[inline(always)]
    fn update_unrolled<const DEGREE: usize>(&mut self, bits: &[u32], messages: &mut [L::Row]) {
        let checks = bits.as_chunks::<DEGREE>().0;
        for (index, (&check, messages)) in
            checks.iter().zip(messages.as_chunks_mut::<DEGREE>().0).enumerate()
        {
            if let Some(upcoming) = checks.get(index + LOOK_AHEAD / DEGREE) {
                self.prefetch(upcoming);
            }
            let [mut inputs, mut kept] = [[self.lanes.splat(0); DEGREE]; 2];
            for i in 0..DEGREE {
                inputs[i] = self.receive(check[i], &messages[i]);
            }
            let mut replies = self.node.finalise(self.node.summarise(&inputs, &mut kept));
            for i in (0..DEGREE).rev() {
                let reply =
                    self.node.check_to_bit(&mut replies, inputs[i], kept[i], Ends::of(i, DEGREE));
                self.send(check[i], &mut messages[i], inputs[i], reply);
            }
        }
    }

    /// The same for any degree: min-sum leaves its inputs in the rows of the messages that they will
    /// become, and box-plus works them out again.
    #[inline(always)]
    fn update(&mut self, kept: &mut [L::Row], mut bits: &[u32], messages: &mut [L::Row]) {
        for messages in messages.chunks_exact_mut(kept.len()) {
            let (check, mut summary);
            ((check, bits), summary) = (bits.split_at(kept.len()), self.node.start());
            for (i, ((&bit, message), kept)) in
                check.iter().zip(&mut *messages).zip(&mut *kept).enumerate()
            {
                self.prefetch(bits.get(i).map_or(&[], core::slice::from_ref));
                let input = self.receive(bit, message);
                let note = self.node.accumulate(&mut summary, input, Ends::UNKNOWN);
                if N::REMEMBERS { note.store(kept) } else { input.store(message) }
            }
            let mut replies = self.node.finalise(summary);
            for ((&bit, message), kept) in check.iter().zip(messages).zip(&*kept).rev() {
                let input = if N::REMEMBERS {
                    self.receive(bit, message)
                } else {
                    self.lanes.load(message)
                };
                let reply = self.node.check_to_bit(
                    &mut replies,
                    input,
                    self.lanes.load(kept),
                    Ends::UNKNOWN,
                );
                self.send(bit, message, input, reply);
            }
        }
    }

    #[inline(always)]
    fn prefetch(&self, bits: &[u32]) {
        for &bit in bits {
            self.lanes.prefetch(self.posterior, bit as usize);
        }
    }

    #[inline(always)]
    fn receive(&self, bit: u32, message: &L::Row) -> L::I8 {
        let posterior = self.lanes.load(&self.posterior[bit as usize]);
        posterior.saturating_sub_where(self.has_messages, self.lanes.load(message))
    }

    #[inline(always)]
    fn send(&mut self, bit: u32, message: &mut L::Row, input: L::I8, reply: L::I8) {
        if FLOODING {
            reply.store(message);
            let row = &mut self.next[bit as usize];
            self.lanes.load(row).saturating_add(reply).store(row);
        } else {
            let row = &mut self.posterior[bit as usize];
            let old = [self.lanes.load(row), self.lanes.load(message).keep(self.has_messages)];
            let [posterior, taken] = N::update_posterior(old, input, reply);
            taken.store(message);
            posterior.store(row);
        }
    }
}
