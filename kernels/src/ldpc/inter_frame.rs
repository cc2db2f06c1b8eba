//! Inter-frame LDPC decoding: any parity-check matrix, with one frame in each lane.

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
    /// The check-to-bit messages, one row for each edge.
    pub check_to_bit: &'a mut [i8],
    /// The posterior LLRs, one row for each bit.
    pub posterior: &'a mut [i8],
    /// One row for each edge of the largest check.
    pub scratch: &'a mut [i8],
}

/// Runs one layered iteration: the posteriors are updated check by check.
///
/// # Preconditions
///
/// - The code and the rule are as their types state.
#[apply(kernel!)]
pub fn layered<L: Lanes>(lanes: L, iteration: LdpcIteration<'_>) {
    with_node!(lanes, iteration.rule, |node| run::<L, _, false>(lanes, node, iteration, &mut []));
}

/// Runs one flooding iteration: the new messages are added to `next`, and the posteriors stay.
///
/// # Preconditions
///
/// - The code and the rule are as their types state.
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
    iteration.checks.assert_valid();
    iteration.rule.assert_valid();
    let mut updater = CheckUpdater::<L, N, FLOODING> {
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
            |DEGREE| updater.update_unrolled::<DEGREE>(bits, messages),
            updater.update(
                &mut L::rows_mut(iteration.scratch)[..run.degree as usize],
                bits,
                messages
            )
        );
        bits = &bits[run.edges as usize..];
    }
}

struct CheckUpdater<'a, L: Lanes, N, const FLOODING: bool> {
    lanes: L,
    node: N,
    has_messages: L::Mask,
    posterior: &'a mut [L::Row],
    next: &'a mut [L::Row],
}

impl<L: Lanes, N: Node<L>, const FLOODING: bool> CheckUpdater<'_, L, N, FLOODING> {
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
            let [mut inputs, mut prefixes] = [[self.lanes.splat(0); DEGREE]; 2];
            for i in 0..DEGREE {
                inputs[i] = self.bit_to_check(check[i], &messages[i]);
            }
            let mut outputs = self.node.finalise(self.node.summarise(&inputs, &mut prefixes));
            for i in (0..DEGREE).rev() {
                let output = self.node.check_to_bit(
                    &mut outputs,
                    inputs[i],
                    prefixes[i],
                    Ends::of(i, DEGREE),
                );
                self.send(check[i], &mut messages[i], inputs[i], output);
            }
        }
    }

    /// Updates checks of any degree, which is the length of `prefixes`. Min-sum leaves its inputs
    /// in the rows of the messages that they will become, and box-plus works them out again.
    #[inline(always)]
    fn update(&mut self, prefixes: &mut [L::Row], mut bits: &[u32], messages: &mut [L::Row]) {
        for messages in messages.chunks_exact_mut(prefixes.len()) {
            let check;
            (check, bits) = bits.split_at(prefixes.len());
            let mut summary = self.node.start();
            for (i, ((&bit, message), stored)) in
                check.iter().zip(&mut *messages).zip(&mut *prefixes).enumerate()
            {
                self.prefetch(bits.get(i).map_or(&[], core::slice::from_ref));
                let input = self.bit_to_check(bit, message);
                let prefix = self.node.accumulate(&mut summary, input, Ends::UNKNOWN);
                if N::NEEDS_PREFIX { prefix.store(stored) } else { input.store(message) }
            }
            let mut outputs = self.node.finalise(summary);
            for ((&bit, message), stored) in check.iter().zip(messages).zip(&*prefixes).rev() {
                let input = if N::NEEDS_PREFIX {
                    self.bit_to_check(bit, message)
                } else {
                    self.lanes.load(message)
                };
                let output = self.node.check_to_bit(
                    &mut outputs,
                    input,
                    self.lanes.load(stored),
                    Ends::UNKNOWN,
                );
                self.send(bit, message, input, output);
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
    fn bit_to_check(&self, bit: u32, message: &L::Row) -> L::I8 {
        let posterior = self.lanes.load(&self.posterior[bit as usize]);
        posterior.saturating_sub_where(self.has_messages, self.lanes.load(message))
    }

    #[inline(always)]
    fn send(&mut self, bit: u32, message: &mut L::Row, input: L::I8, output: L::I8) {
        if FLOODING {
            output.store(message);
            let row = &mut self.next[bit as usize];
            self.lanes.load(row).saturating_add(output).store(row);
        } else {
            let row = &mut self.posterior[bit as usize];
            let old = [self.lanes.load(row), self.lanes.load(message).keep(self.has_messages)];
            let [posterior, taken] = N::update_posterior(old, input, output);
            taken.store(message);
            posterior.store(row);
        }
    }
}
