//! What the two algorithms share on any trellis: the weights of a step's branches.

use super::llr_io::{Beliefs, BitRef, Exchange};
use super::window::{BranchMetricInput, Tree};
use crate::lanes::{I16s, Lanes, Stored};
use crate::log_domain::IMPOSSIBLE;
use bytemuck::cast_slice_mut;

/// The steps whose backward weights are kept at a time.
pub(super) const SPAN: usize = 256;
/// The most wires of a step.
pub(super) const MAX_WIRES: usize = 8;

/// One section of a trellis. The branch from state `s` with input `x` has the number `s * inputs + x`.
#[derive(Clone, Copy, Debug)]
pub struct Trellis<'a> {
    /// For each state, whether a frame may start and end in it.
    pub ends: &'a [bool],
    /// For each branch, the state after it.
    pub next: &'a [u32],
    /// For each branch, its place in `patterns`.
    pub classes: &'a [u8],
    /// The bits that a branch may put on a step's wires, the first on top.
    pub patterns: &'a [u8],
    /// The wires of a step.
    pub width: usize,
}

/// One stage's pass.
#[derive(Debug)]
pub struct Pass<'a> {
    /// The stage's machine.
    pub trellis: Trellis<'a>,
    /// Step by step.
    pub bit_refs: &'a [BitRef],
    /// The LLRs.
    pub beliefs: Beliefs<'a>,
    /// The samples, if the stage detects.
    pub window: Option<BranchMetricInput<'a>>,
}

/// The rows of scratch space for either algorithm.
pub fn scratch_rows(trellis: Trellis<'_>) -> usize {
    2 * (3 * trellis.next.len() + 2 * trellis.patterns.len() + (SPAN + 2) * trellis.ends.len())
}

pub(super) struct Walk<'a, L: Lanes> {
    pub lanes: L,
    pub exact: bool,
    pub trellis: Trellis<'a>,
    pub bit_refs: &'a [BitRef],
    pub exchange: Exchange<'a, L>,
    tree: Option<Tree<'a, L>>,
    /// Of the present step: for each wire in steps, for each pattern, and for each branch.
    pub priors: [L::I16; MAX_WIRES],
    by_pattern: &'a mut [Stored<L>],
    weights: &'a mut [Stored<L>],
    /// For each pattern, the weight of all the paths that have it.
    pub totals: &'a mut [Stored<L>],
}

impl<'a, L: Lanes> Walk<'a, L> {
    /// Also returns the rest of the scratch space.
    #[inline(always)]
    pub fn new(
        lanes: L,
        pass: Pass<'a>,
        exact: bool,
        scratch: &'a mut [i8],
    ) -> (Self, &'a mut [Stored<L>]) {
        let Pass { trellis, bit_refs, beliefs, window } = pass;
        let (nodes, rest) = cast_slice_mut(scratch).split_at_mut(2 * trellis.next.len());
        let (weights, rest) = rest.split_at_mut(trellis.next.len());
        let (by_pattern, rest) = rest.split_at_mut(trellis.patterns.len());
        let (totals, rest) = rest.split_at_mut(trellis.patterns.len());
        let mut tree = None;
        if let Some(window) = window {
            tree = Some(Tree::new(lanes, window, nodes.as_chunks_mut().0));
        }
        let (exchange, priors) = (Exchange::new(lanes, beliefs), [lanes.splat_word(0); MAX_WIRES]);
        (
            Self {
                lanes,
                exact,
                trellis,
                bit_refs,
                exchange,
                tree,
                priors,
                by_pattern,
                weights,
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

    /// The weights at a frame's end, or else equal ones.
    #[inline(always)]
    pub fn begin(&self, at_end: bool, weights: &mut [Stored<L>]) {
        for (weight, &allowed) in weights.iter_mut().zip(self.trellis.ends) {
            self.lanes
                .splat_word(if allowed || !at_end { 0 } else { IMPOSSIBLE.to_bits() / 2 })
                .store(weight);
        }
    }

    #[inline(always)]
    pub fn rule_out(&self, weights: &mut [Stored<L>]) {
        for weight in weights {
            self.lanes.splat_fixed(IMPOSSIBLE).store(weight);
        }
    }

    #[inline(always)]
    pub fn normalise(&self, weights: &mut [Stored<L>]) {
        let (lanes, mut best) = (self.lanes, self.lanes.splat_word(i16::MIN));
        for weight in &*weights {
            best = best.max(lanes.load_words(weight));
        }
        for weight in weights {
            lanes.load_words(weight).saturating_sub(best).store(weight);
        }
    }

    #[inline(always)]
    pub fn weigh(&mut self, step: usize) {
        let (lanes, width) = (self.lanes, self.trellis.width);
        for (prior, &wire) in
            self.priors.iter_mut().zip(self.bit_refs[step * width..][..width].iter().rev())
        {
            *prior = lanes.widen(self.exchange.prior(wire)).shift_right(8);
        }
        for (weight, &pattern) in self.by_pattern.iter_mut().zip(self.trellis.patterns) {
            let mut sum = lanes.splat_word(0);
            for bit in crate::members(pattern.into()) {
                sum = sum - self.priors[bit];
            }
            sum.shift_left(2).store(weight);
        }
        if let Some(tree) = &mut self.tree {
            for (weight, &class) in self.weights.iter_mut().zip(self.trellis.classes) {
                *weight = self.by_pattern[usize::from(class)];
            }
            tree.weigh(step, self.exchange.posterior, self.weights);
        }
    }

    #[inline(always)]
    pub fn weight(&self, branch: usize) -> L::I16 {
        self.lanes.load_words(match self.tree {
            Some(_) => &self.weights[branch],
            None => &self.by_pattern[usize::from(self.trellis.classes[branch])],
        })
    }
}
