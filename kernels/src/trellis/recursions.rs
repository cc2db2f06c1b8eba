//! What the Viterbi and BCJR algorithms share on any trellis: the branch metrics of a step.

use super::channel_metric::{BranchMetricInput, Tree};
use super::llr_io::{BitRef, ConstituentLlrs, Exchange};
use crate::lanes::{I16s, Lanes, StoredI16s};
use crate::log_domain::IMPOSSIBLE;
use bytemuck::cast_slice_mut;

/// The length of the sliding window: the steps whose beta is kept at a time.
pub(super) const WINDOW: usize = 256;
/// The most input and output bits of a step.
pub(super) const MAX_BITS: usize = 8;

/// How the BCJR algorithm adds probabilities in the log domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bcjr {
    /// By their maximum.
    MaxLogMap,
    /// By max*, the maximum with its Jacobian correction.
    LogMap,
}

/// One section of a trellis. The branch from state `s` with input `x` has the number
/// `s * inputs + x`.
#[derive(Clone, Copy, Debug)]
pub struct Trellis<'a> {
    /// For each state, whether a frame may start and end in it.
    pub ends: &'a [bool],
    /// For each branch, the state after it.
    pub next: &'a [u32],
    /// For each branch, the index of its bits in `patterns`.
    pub classes: &'a [u8],
    /// The distinct patterns of a branch's input and output bits, the first on top.
    pub patterns: &'a [u8],
    /// The input and output bits of a step; from 1 to 8.
    pub width: usize,
}

/// One pass over a constituent's trellis.
#[derive(Debug)]
pub struct ConstituentPass<'a> {
    /// The constituent's trellis.
    pub trellis: Trellis<'a>,
    /// The references of each step's bits, `trellis.width` to a step.
    pub bit_refs: &'a [BitRef],
    /// The LLRs.
    pub beliefs: ConstituentLlrs<'a>,
    /// The samples and the channel's metric, if the pass detects as well.
    pub window: Option<BranchMetricInput<'a>>,
}

/// The rows of scratch space for either algorithm.
pub fn scratch_rows(trellis: Trellis<'_>) -> usize {
    2 * (3 * trellis.next.len() + 2 * trellis.patterns.len() + (WINDOW + 2) * trellis.ends.len())
}

/// Where a recursion starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Start {
    /// At either end of the frame, in the states that the trellis allows there.
    FrameEnd,
    /// Within the frame, with all states alike.
    WarmUp,
}

pub(super) struct Recursions<'a, L: Lanes> {
    pub lanes: L,
    pub algorithm: Bcjr,
    pub trellis: Trellis<'a>,
    pub bit_refs: &'a [BitRef],
    pub exchange: Exchange<'a, L>,
    tree: Option<Tree<'a, L>>,
    /// The prior LLR of each bit of the present step, in LSB.
    pub priors: [L::I16; MAX_BITS],
    /// The present step's branch metric for each pattern, from the priors alone.
    by_pattern: &'a mut [StoredI16s<L>],
    /// Its metric for each branch; used only with a channel metric.
    branch_metrics: &'a mut [StoredI16s<L>],
    /// For each pattern, the combined metric of all the paths that have it at the present step.
    pub totals: &'a mut [StoredI16s<L>],
}

impl<'a, L: Lanes> Recursions<'a, L> {
    /// Lays itself out in the scratch space, and returns the rest of that too.
    #[inline(always)]
    pub fn new(
        lanes: L,
        pass: ConstituentPass<'a>,
        algorithm: Bcjr,
        scratch: &'a mut [i8],
    ) -> (Self, &'a mut [StoredI16s<L>]) {
        debug_assert!((1..=MAX_BITS).contains(&pass.trellis.width));
        debug_assert!(pass.bit_refs.len().is_multiple_of(pass.trellis.width));
        debug_assert!(scratch.len() >= scratch_rows(pass.trellis) * L::WIDTH);
        let ConstituentPass { trellis, bit_refs, beliefs, window: channel } = pass;
        let (nodes, rest) = cast_slice_mut(scratch).split_at_mut(2 * trellis.next.len());
        let (branch_metrics, rest) = rest.split_at_mut(trellis.next.len());
        let (by_pattern, rest) = rest.split_at_mut(trellis.patterns.len());
        let (totals, rest) = rest.split_at_mut(trellis.patterns.len());
        let mut tree = None;
        if let Some(channel) = channel {
            tree = Some(Tree::new(lanes, channel, nodes.as_chunks_mut().0));
        }
        let exchange = Exchange::new(lanes, beliefs);
        let priors = [lanes.splat_i16(0); MAX_BITS];
        (
            Self {
                lanes,
                algorithm,
                trellis,
                bit_refs,
                exchange,
                tree,
                priors,
                by_pattern,
                branch_metrics,
                totals,
            },
            rest,
        )
    }

    #[inline(always)]
    pub fn steps(&self) -> usize {
        self.bit_refs.len() / self.trellis.width
    }

    #[inline(always)]
    pub fn inputs(&self) -> usize {
        self.trellis.next.len() / self.trellis.ends.len()
    }

    /// Sets the state metrics from which a recursion starts.
    #[inline(always)]
    pub fn begin(&self, start: Start, metrics: &mut [StoredI16s<L>]) {
        for (metric, &allowed) in metrics.iter_mut().zip(self.trellis.ends) {
            self.lanes
                .splat_i16(if allowed || start == Start::WarmUp {
                    0
                } else {
                    IMPOSSIBLE.to_bits() / 2
                })
                .store(metric);
        }
    }

    #[inline(always)]
    pub fn rule_out(&self, metrics: &mut [StoredI16s<L>]) {
        for metric in metrics {
            self.lanes.splat_fixed(IMPOSSIBLE).store(metric);
        }
    }

    /// Makes the best state's metric zero.
    #[inline(always)]
    pub fn normalise(&self, metrics: &mut [StoredI16s<L>]) {
        let lanes = self.lanes;
        let mut best = self.lanes.splat_i16(i16::MIN);
        for metric in &*metrics {
            best = best.max(lanes.load_i16s(metric));
        }
        for metric in metrics {
            lanes.load_i16s(metric).saturating_sub(best).store(metric);
        }
    }

    #[inline(always)]
    pub fn compute_branch_metrics(&mut self, step: usize) {
        let lanes = self.lanes;
        let width = self.trellis.width;
        for (prior, &bit_ref) in
            self.priors.iter_mut().zip(self.bit_refs[step * width..][..width].iter().rev())
        {
            *prior = lanes.widen(self.exchange.prior(bit_ref)).shift_right(8);
        }
        for (metric, &pattern) in self.by_pattern.iter_mut().zip(self.trellis.patterns) {
            let mut sum = lanes.splat_i16(0);
            for bit in crate::members(pattern.into()) {
                sum = sum - self.priors[bit];
            }
            sum.shift_left(2).store(metric);
        }
        if let Some(tree) = &mut self.tree {
            for (metric, &class) in self.branch_metrics.iter_mut().zip(self.trellis.classes) {
                *metric = self.by_pattern[usize::from(class)];
            }
            tree.add_branch_metrics(step, self.exchange.posterior, self.branch_metrics);
        }
    }

    #[inline(always)]
    pub fn branch_metric(&self, branch: usize) -> L::I16 {
        self.lanes.load_i16s(match self.tree {
            Some(_) => &self.branch_metrics[branch],
            None => &self.by_pattern[usize::from(self.trellis.classes[branch])],
        })
    }
}
