//! The check-node rules, and what the sweeps ask of each: it accumulates its bit-to-check messages
//! one by one, and then gives the check-to-bit messages from last to first.

use crate::formats::Q8;
use crate::lanes::{Bytes, Lanes};

/// The check-node update: how the magnitude of an output follows from those of the other inputs.
#[derive(Clone, Copy, Debug)]
pub enum CheckNodeRule {
    /// Min-sum: from the least of them alone.
    MinSum(MinSum),
    /// Sum-product, pair by pair: `min(a, b) + ln(1 + exp(-a - b)) - ln(1 + exp(-|a - b|))`, with
    /// each logarithm rounded to an LSB.
    BoxPlus {
        /// The largest magnitude of an output, in LSB; from 0 to 63.
        limit: i8,
    },
    /// Approximate min*: sum-product for the least reliable edges, and one output for all others.
    MinStar(MinStar),
}

/// Approximate min* (Jones and others, 2003). The least reliable edges get the box-plus of all the
/// inputs but one of theirs, the *rest*. The others get that of the least input and `rest + boost`.
#[derive(Clone, Copy, Debug)]
pub struct MinStar {
    /// In LSB, from 0 to 8. It makes up for those edges' own inputs being part of the rest.
    pub boost: i8,
    /// The largest magnitude of an output, in LSB; from 0 to 63.
    pub limit: i8,
}

/// Min-sum's correction, `max(0, round(scale * min(magnitude, ceiling)) - offset)`.
#[derive(Clone, Copy, Debug)]
pub struct MinSum {
    /// The normalisation factor, from 1/2 to 1. Multiples of 1/16 round exactly, half up; others
    /// within 1.
    pub scale: Q8,
    /// The offset, in LSB; not negative.
    pub offset: i8,
    /// The largest magnitude that counts, in LSB; not negative.
    pub ceiling: i8,
}

impl CheckNodeRule {
    #[inline]
    pub(super) fn assert_valid(self) {
        match self {
            Self::MinSum(MinSum { scale, offset, ceiling }) => {
                debug_assert!((Q8::ONE / 2..=Q8::ONE).contains(&scale));
                debug_assert!(offset >= 0 && ceiling >= 0);
            }
            Self::BoxPlus { limit } => debug_assert!((0..=63).contains(&limit)),
            Self::MinStar(MinStar { boost, limit }) => {
                debug_assert!((0..=8).contains(&boost) && (0..=63).contains(&limit));
            }
        }
    }
}

/// Runs `$body` as a kernel on `$arguments`, with `$node` as the rule in registers. Each rule gets a
/// kernel of its own, since the time to compile a function grows faster than its size.
macro_rules! with_node {
    ($backend:expr, $rule:expr, $arguments:tt, |$lanes:ident, $node:ident| $body:expr) => {{
        use $crate::ldpc::box_plus::{BoxPlusNode, MinStarNode};
        use $crate::ldpc::min_sum::MinSumNode;
        use $crate::ldpc::{CheckNodeRule, MinStar, MinSum};
        macro_rules! run_as {
            ($Node:ty, $options:ident: $Options:ty) => {
                with_node!($backend, $options: $Options, $arguments, $lanes, {
                    let $node = &<$Node>::new($lanes, $options);
                    $body
                })
            };
        }
        $rule.assert_valid();
        match $rule {
            CheckNodeRule::MinSum(rule) if rule.scale == $crate::formats::Q8::ONE => {
                run_as!(MinSumNode<L, false>, rule: MinSum)
            }
            CheckNodeRule::MinSum(rule) => run_as!(MinSumNode<L, true>, rule: MinSum),
            CheckNodeRule::BoxPlus { limit } => run_as!(BoxPlusNode<L>, limit: i8),
            CheckNodeRule::MinStar(rule) => run_as!(MinStarNode<L>, rule: MinStar),
        }
    }};
    (
        $backend:expr, $options:ident: $Options:ty, ($($name:ident: $type:ty),*),
        $lanes:ident, $body:block
    ) => {{
        kernel! {
            #[inline(never)]
            pub fn sweep<L: Lanes>($lanes: L, $options: $Options, $($name: $type),*) $body
        }
        sweep($backend, $options, $($name),*)
    }};
}

/// Runs `$body` for each edge `$i` of a check, with its [`Ends`]. If the constant `$known` is not
/// zero it is the degree, and the loop is written out; the compiler unrolls none this big.
macro_rules! for_edges {
    ($known:expr, $degree:expr, |$i:ident, $ends:ident| $body:expr) => {
        if const { $known == 0 } {
            for $i in 0..$degree {
                let $ends = $crate::ldpc::rule::Ends::UNKNOWN;
                $body;
            }
        } else {
            for_edges!($known, $i, $ends, $body, 0 1 2 3 4 5 6 7 8 9);
        }
    };
    ($known:expr, $i:ident, $ends:ident, $body:expr, $($edge:literal)*) => {
        const { assert!($known <= [$($edge),*].len()) };
        $(if const { $edge < $known } {
            let $i: usize = $edge;
            let $ends = $crate::ldpc::rule::Ends::of($i, $known);
            $body;
        })*
    };
}

/// Whether an edge is known to be its check's first, second or last. That saves work, and changes
/// no result.
#[derive(Clone, Copy)]
pub(super) struct Ends {
    pub first: bool,
    pub second: bool,
    pub last: bool,
}

impl Ends {
    pub const UNKNOWN: Self = Self { first: false, second: false, last: false };

    #[inline(always)]
    pub fn of(edge: usize, degree: usize) -> Self {
        Self { first: edge == 0, second: edge == 1, last: edge + 1 == degree }
    }
}

/// A check node's update, with its constants in registers.
pub(super) trait Node<L: Lanes> {
    /// What is accumulated over the inputs.
    type Summary;
    /// What the outputs are made from.
    type Outputs;
    /// Whether an output needs the prefix that [`Self::accumulate`] returned for its edge.
    const NEEDS_PREFIX: bool;
    /// Whether a posterior moves by the change in a message, instead of being rebuilt from the
    /// input.
    const ADDS_CHANGE: bool;
    /// Whether [`Self::replies`] is faster than any way that goes edge by edge.
    const HAS_SHORTCUT: bool = false;

    fn start(&self) -> Self::Summary;
    fn accumulate(&self, summary: &mut Self::Summary, input: L::I8, ends: Ends) -> L::I8;
    fn finalise(&self, summary: Self::Summary) -> Self::Outputs;
    fn check_to_bit(
        &self,
        outputs: &mut Self::Outputs,
        input: L::I8,
        prefix: L::I8,
        ends: Ends,
    ) -> L::I8;

    /// All the outputs of a check whose degree is known at compile time.
    #[inline(always)]
    fn replies<const DEGREE: usize>(&self, inputs: &[L::I8; DEGREE]) -> [L::I8; DEGREE] {
        let mut replies = *inputs;
        let mut summary = self.start();
        for_edges!(DEGREE, DEGREE, |i, ends| {
            replies[i] = self.accumulate(&mut summary, inputs[i], ends);
        });
        let mut outputs = self.finalise(summary);
        for_edges!(DEGREE, DEGREE, |done, _ends| {
            let i = DEGREE - 1 - done;
            replies[i] =
                self.check_to_bit(&mut outputs, inputs[i], replies[i], Ends::of(i, DEGREE));
        });
        replies
    }

    /// The variable-node update: the new posterior and the message to store, from the old ones.
    #[inline(always)]
    fn update_posterior(
        [posterior, message]: [L::I8; 2],
        input: L::I8,
        output: L::I8,
    ) -> [L::I8; 2] {
        if Self::ADDS_CHANGE {
            let new = posterior.saturating_add(output - message);
            return [new, new - posterior + message];
        }
        let new = input.saturating_add(output);
        [new, new - input]
    }
}

/// The outputs of a rule that has only two magnitudes, signed by the parity of all the inputs.
pub(super) struct TwoOutputs<L: Lanes> {
    least: L::I8,
    to_others: L::I8,
    /// The output to the least reliable edge; where selecting is slow, what to subtract from
    /// `to_others` to get it.
    to_weakest: L::I8,
}

impl<L: Lanes> TwoOutputs<L> {
    /// SSE2 has no instruction for it.
    const SELECTS: bool = L::WIDTH > 16;

    /// `least` is the magnitude of the least reliable input.
    #[inline(always)]
    pub fn new(least: L::I8, [to_weakest, to_others]: [L::I8; 2], parity: L::I8) -> Self {
        let to_weakest = if Self::SELECTS { to_weakest } else { to_others - to_weakest };
        Self { least, to_others: to_others.flip_by(parity), to_weakest: to_weakest.flip_by(parity) }
    }

    #[inline(always)]
    pub fn reply_to(&self, input: L::I8) -> L::I8 {
        let weakest = input.abs().equals(self.least);
        if Self::SELECTS {
            self.to_weakest.select(weakest, self.to_others).flip_by(input)
        } else {
            (self.to_others - self.to_weakest.keep(weakest)).flip_by(input)
        }
    }
}

/// The greater of two magnitudes, given the lesser. AVX-512 has one port for minima and two for
/// logic on three operands.
#[inline(always)]
pub(super) fn greater_of<L: Lanes>([a, b]: [L::I8; 2], lesser: L::I8) -> L::I8 {
    if L::SELECTS_FAST { a ^ b ^ lesser } else { a.max_unsigned(b) }
}
