//! Inter-frame LDPC decoding: any parity-check matrix, with one frame in each lane.

use super::CheckNodeRule;
use super::pipeline::{self, Posteriors};
use super::rule::{Ends, Node};
use crate::lanes::{Bytes, Lanes};
use crate::{Backend, Checks};

/// How many edges ahead a posterior is fetched; long codes do not fit the second-level cache.
const LOOK_AHEAD: usize = 32;
/// A check of more edges is taken to overlap the one before, since comparing them is quadratic.
const MOST_COMPARED: usize = 64;
/// The mean number of edges between overlaps from which the pipeline beats unrolled checks.
const LEAST_STRETCH: usize = 200;

/// The planes and settings of one iteration.
#[derive(Debug)]
pub struct LdpcIteration<'a> {
    /// The code.
    pub checks: Checks<'a>,
    /// The code's [`overlaps`]; empty if no check shares a bit with the next. Flooding needs none.
    pub overlaps: &'a [u32],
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

/// The first edge of each check that may share a bit with the check before it, in rising order.
pub fn overlaps(checks: Checks<'_>) -> impl Iterator<Item = u32> {
    let degrees = checks.runs.iter().flat_map(|run| {
        core::iter::repeat_n(run.degree as usize, (run.edges / run.degree) as usize)
    });
    let (mut start, mut before) = (0, &checks.bits[..0]);
    degrees.filter_map(move |degree| {
        let check = &checks.bits[start..][..degree];
        let may_share = degree > MOST_COMPARED || check.iter().any(|bit| before.contains(bit));
        let overlap = may_share.then_some(start as u32);
        (start, before) = (start + degree, check);
        overlap
    })
}

/// Runs one layered iteration: the posteriors are updated check by check.
///
/// # Preconditions
///
/// - The code and the rule are as their types state.
pub fn layered(backend: Backend, iteration: LdpcIteration<'_>) {
    with_node!(backend, iteration.rule, (iteration: LdpcIteration<'_>), |lanes, node| {
        run_layered(lanes, node, iteration)
    });
}

/// Runs one flooding iteration: the new messages are added to `next`, and the posteriors stay.
///
/// # Preconditions
///
/// - The code and the rule are as their types state.
pub fn flooding(backend: Backend, iteration: LdpcIteration<'_>, next: &mut [i8]) {
    with_node!(
        backend,
        iteration.rule,
        (iteration: LdpcIteration<'_>, next: &mut [i8]),
        |lanes, node| run::<L, _, true, true>(lanes, node, iteration, next)
    );
}

/// Masking the messages costs AVX2 an operation an edge, which matters only to the cheapest rules.
#[inline(always)]
fn run_layered<L: Lanes, N: Node<L>>(lanes: L, node: &N, iteration: LdpcIteration<'_>) {
    if const { L::WIDTH == 32 && !N::ADDS_CHANGE } && iteration.fresh == 0 {
        run::<L, N, false, false>(lanes, node, iteration, &mut []);
    } else {
        run::<L, N, false, true>(lanes, node, iteration, &mut []);
    }
}

#[inline(always)]
fn run<L: Lanes, N: Node<L>, const FLOODING: bool, const MASKS: bool>(
    lanes: L,
    node: &N,
    iteration: LdpcIteration<'_>,
    next: &mut [i8],
) {
    iteration.checks.assert_valid();
    let mut updater = CheckUpdater::<L, FLOODING, MASKS> {
        lanes,
        has_messages: lanes.mask(!iteration.fresh),
        posterior: L::rows_mut(iteration.posterior),
        next: L::rows_mut(next),
        overlaps: iteration.overlaps,
    };
    let mut rest = L::rows_mut(iteration.check_to_bit);
    let long_stretches = iteration.overlaps.len() * LEAST_STRETCH <= iteration.checks.bits.len();
    let mut start = 0;
    for run in iteration.checks.runs {
        let (degree, bits) = (run.degree as usize, &iteration.checks.bits[start..]);
        let messages;
        (messages, rest) = rest.split_at_mut(run.edges as usize);
        with_degree!(
            degree,
            |DEGREE| if const { pipeline::suits::<L, N>() && !N::HAS_SHORTCUT && !FLOODING }
                && long_stretches
            {
                updater.update_pipelined::<N, DEGREE>(node, degree, start, bits, messages)
            } else {
                updater.update_unrolled::<N, DEGREE>(node, bits, messages)
            },
            if const { pipeline::suits::<L, N>() && !FLOODING } {
                updater.update_pipelined::<N, 0>(node, degree, start, bits, messages)
            } else {
                let prefixes = &mut L::rows_mut(iteration.scratch)[..degree];
                updater.update(node, prefixes, bits, messages)
            }
        );
        start += run.edges as usize;
    }
}

/// Unless it `MASKS`, every lane has messages.
struct CheckUpdater<'a, L: Lanes, const FLOODING: bool, const MASKS: bool> {
    lanes: L,
    has_messages: L::Mask,
    posterior: &'a mut [L::Row],
    next: &'a mut [L::Row],
    /// Those that the pipeline has not passed.
    overlaps: &'a [u32],
}

impl<L: Lanes, const FLOODING: bool, const MASKS: bool> Posteriors<L>
    for CheckUpdater<'_, L, FLOODING, MASKS>
{
    type Edge = u32;

    #[inline(always)]
    fn load(&self, bit: u32) -> L::I8 {
        self.lanes.load(&self.posterior[bit as usize])
    }

    #[inline(always)]
    fn store(&mut self, bit: u32, posterior: L::I8) {
        posterior.store(&mut self.posterior[bit as usize]);
    }

    #[inline(always)]
    fn message(&self, row: &L::Row) -> L::I8 {
        if MASKS { self.lanes.load(row).keep(self.has_messages) } else { self.lanes.load(row) }
    }

    #[inline(always)]
    fn prefetch(&mut self, bits: &[u32], degree: usize) {
        if let Some(upcoming) = bits.get(LOOK_AHEAD..LOOK_AHEAD + degree) {
            for &bit in upcoming {
                self.lanes.prefetch(self.posterior, bit as usize);
            }
        }
    }
}

/// Each method updates as many checks as `messages` has rows for. `bits` runs on to the end of the
/// code.
impl<L: Lanes, const FLOODING: bool, const MASKS: bool> CheckUpdater<'_, L, FLOODING, MASKS> {
    /// Sends each stretch between two overlaps through the pipeline. `start` is the first edge.
    #[inline(always)]
    fn update_pipelined<N: Node<L>, const DEGREE: usize>(
        &mut self,
        node: &N,
        degree: usize,
        start: usize,
        bits: &[u32],
        messages: &mut [L::Row],
    ) {
        let mut done = 0;
        while done < messages.len() {
            while self.overlaps.first().is_some_and(|&edge| edge as usize <= start + done) {
                self.overlaps = &self.overlaps[1..];
            }
            let next = self.overlaps.first().map_or(usize::MAX, |&edge| edge as usize - start);
            let end = next.min(messages.len());
            let (bits, rows) = (&bits[done..], &mut messages[done..end]);
            pipeline::update::<L, N, Self, DEGREE>(self.lanes, node, self, degree, bits, rows);
            done = end;
        }
    }

    #[inline(always)]
    fn update_unrolled<N: Node<L>, const DEGREE: usize>(
        &mut self,
        node: &N,
        bits: &[u32],
        messages: &mut [L::Row],
    ) {
        let checks = bits.as_chunks::<DEGREE>().0;
        for (index, (&check, messages)) in
            checks.iter().zip(messages.as_chunks_mut::<DEGREE>().0).enumerate()
        {
            self.prefetch(&bits[index * DEGREE..], DEGREE);
            let mut inputs = [self.lanes.splat(0); DEGREE];
            for i in 0..DEGREE {
                inputs[i] = self.bit_to_check(check[i], &messages[i]);
            }
            let replies = node.replies(&inputs);
            for_edges!(DEGREE, DEGREE, |done, _ends| {
                let i = DEGREE - 1 - done;
                self.send::<N>(check[i], &mut messages[i], inputs[i], replies[i]);
            });
        }
    }

    /// Updates checks of any degree, which is the length of `prefixes`. Min-sum leaves its inputs
    /// in the rows of the messages that they will become, and the other rules work them out again.
    #[inline(always)]
    fn update<N: Node<L>>(
        &mut self,
        node: &N,
        prefixes: &mut [L::Row],
        mut bits: &[u32],
        messages: &mut [L::Row],
    ) {
        let recomputes = N::NEEDS_PREFIX || N::ADDS_CHANGE;
        for messages in messages.chunks_exact_mut(prefixes.len()) {
            let check;
            (check, bits) = bits.split_at(prefixes.len());
            let mut summary = node.start();
            for (i, ((&bit, message), stored)) in
                check.iter().zip(&mut *messages).zip(&mut *prefixes).enumerate()
            {
                if let Some(&upcoming) = bits.get(i) {
                    self.lanes.prefetch(self.posterior, upcoming as usize);
                }
                let input = self.bit_to_check(bit, message);
                let prefix = node.accumulate(&mut summary, input, Ends::UNKNOWN);
                if recomputes { prefix.store(stored) } else { input.store(message) }
            }
            let mut outputs = node.finalise(summary);
            for ((&bit, message), stored) in check.iter().zip(messages).zip(&*prefixes).rev() {
                let input = if recomputes {
                    self.bit_to_check(bit, message)
                } else {
                    self.lanes.load(message)
                };
                let output =
                    node.check_to_bit(&mut outputs, input, self.lanes.load(stored), Ends::UNKNOWN);
                self.send::<N>(bit, message, input, output);
            }
        }
    }

    #[inline(always)]
    fn bit_to_check(&self, bit: u32, message: &L::Row) -> L::I8 {
        if MASKS {
            self.load(bit).saturating_sub_where(self.has_messages, self.lanes.load(message))
        } else {
            self.load(bit).saturating_sub(self.lanes.load(message))
        }
    }

    #[inline(always)]
    fn send<N: Node<L>>(&mut self, bit: u32, message: &mut L::Row, input: L::I8, output: L::I8) {
        if FLOODING {
            output.store(message);
            let row = &mut self.next[bit as usize];
            self.lanes.load(row).saturating_add(output).store(row);
        } else {
            let old = [self.load(bit), self.message(message)];
            let [posterior, taken] = N::update_posterior(old, input, output);
            taken.store(message);
            self.store(bit, posterior);
        }
    }
}
