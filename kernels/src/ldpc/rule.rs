//! The check-node updates: normalised or offset min-sum, and box-plus. Each accumulates its
//! bit-to-check messages one by one, and then gives the check-to-bit messages from last to first.

use crate::LSB_PER_NAT;
use crate::formats::Q8;
use crate::lanes::{Bytes, I16s, Lanes};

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
        }
    }
}

/// Evaluates `$body` with `$node` as the rule in registers.
macro_rules! with_node {
    ($lanes:expr, $rule:expr, |$node:ident| $body:expr) => {
        match $rule {
            $crate::ldpc::CheckNodeRule::MinSum(rule) => {
                let $node = $crate::ldpc::rule::MinSumNode::new($lanes, rule);
                $body
            }
            $crate::ldpc::CheckNodeRule::BoxPlus { limit } => {
                let $node = $crate::ldpc::rule::BoxPlusNode::new($lanes, limit);
                $body
            }
        }
    };
}

/// Whether an edge is known to be its check's first or last. That saves work, and changes no
/// result.
#[derive(Clone, Copy)]
pub(super) struct Ends {
    first: bool,
    last: bool,
}

impl Ends {
    pub const UNKNOWN: Self = Self { first: false, last: false };

    #[inline(always)]
    pub fn of(edge: usize, degree: usize) -> Self {
        Self { first: edge == 0, last: edge + 1 == degree }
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

    /// Takes in all the inputs of a check whose degree is known at compile time.
    #[inline(always)]
    fn summarise<const DEGREE: usize>(
        &self,
        inputs: &[L::I8; DEGREE],
        prefix: &mut [L::I8; DEGREE],
    ) -> Self::Summary {
        let mut summary = self.start();
        for i in 0..DEGREE {
            prefix[i] = self.accumulate(&mut summary, inputs[i], Ends::of(i, DEGREE));
        }
        summary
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

pub(super) struct MinSumNode<L: Lanes> {
    lanes: L,
    ceiling: L::I8,
    offset: L::I8,
    /// The scale times a magnitude's low four bits, and times its high ones.
    products: [[i8; 16]; 2],
    scale: Q8,
}

impl<L: Lanes> MinSumNode<L> {
    #[inline(always)]
    pub fn new(lanes: L, rule: MinSum) -> Self {
        let product =
            |factor: usize| ((factor * usize::from(rule.scale.to_bits()) + 128) >> 8) as i8;
        Self {
            lanes,
            ceiling: lanes.splat(rule.ceiling),
            offset: lanes.splat(rule.offset),
            products: [1, 16].map(|unit| core::array::from_fn(|digit| product(unit * digit))),
            scale: rule.scale,
        }
    }

    /// Scales and offsets a magnitude. Two tables have less latency than a multiplication, and
    /// every output waits for this.
    #[inline(always)]
    fn correct(&self, mut magnitude: L::I8) -> L::I8 {
        let (low, high) = (magnitude & self.lanes.splat(15), magnitude.quarter().quarter());
        if self.scale != Q8::ONE {
            magnitude = if L::LOOKS_UP_FAST {
                magnitude.look_up(&self.products[0]) + high.look_up(&self.products[1])
            } else {
                self.multiply(low) + self.multiply(magnitude - low)
            };
        }
        magnitude.saturating_sub_unsigned(self.offset)
    }

    /// Computes what the tables hold, for a back end with no fast look-up.
    #[inline(always)]
    fn multiply(&self, digit: L::I8) -> L::I8 {
        let twice =
            self.lanes.widen(digit).mul_high(self.lanes.splat_i16(2 * self.scale.to_bits() as i16));
        (twice + self.lanes.splat_i16(1)).shift_right(1).narrow()
    }
}

/// The greater of two magnitudes, given the lesser. AVX-512 has one port for minima and two for
/// logic on three operands.
#[inline(always)]
fn greater_of<L: Lanes>([a, b]: [L::I8; 2], lesser: L::I8) -> L::I8 {
    if L::SELECTS_FAST { a ^ b ^ lesser } else { a.max_unsigned(b) }
}

/// The two least magnitudes and the parity of a check's inputs.
pub(super) struct TwoLeast<B> {
    least: B,
    second: B,
    parity: B,
}

/// A check's two outputs, signed by the parity of all its inputs.
pub(super) struct TwoOutputs<B> {
    least: B,
    to_others: B,
    /// The output to the least reliable edge; where selecting is slow, what to subtract from
    /// `to_others` to get it.
    to_weakest: B,
}

impl<L: Lanes> Node<L> for MinSumNode<L> {
    type Summary = TwoLeast<L::I8>;
    type Outputs = TwoOutputs<L::I8>;
    const NEEDS_PREFIX: bool = false;
    const ADDS_CHANGE: bool = false;

    #[inline(always)]
    fn start(&self) -> Self::Summary {
        TwoLeast { least: self.ceiling, second: self.ceiling, parity: self.lanes.splat(0) }
    }

    #[inline(always)]
    fn accumulate(&self, summary: &mut Self::Summary, input: L::I8, _: Ends) -> L::I8 {
        let magnitude = input.abs();
        summary.second = summary.second.min_unsigned(summary.least.max_unsigned(magnitude));
        summary.least = summary.least.min_unsigned(magnitude);
        summary.parity = summary.parity ^ input;
        input
    }

    /// Accumulates the inputs in pairs. That is no less work, but it halves the chain that every
    /// output waits for.
    #[inline(always)]
    fn summarise<const DEGREE: usize>(
        &self,
        inputs: &[L::I8; DEGREE],
        _: &mut [L::I8; DEGREE],
    ) -> Self::Summary {
        let mut summary = self.start();
        let (pairs, odd) = inputs.as_chunks();
        for (index, &[a, b]) in pairs.iter().enumerate() {
            let lower = a.abs().min_unsigned(b.abs());
            summary.second =
                summary.second.min_unsigned(greater_of::<L>([a.abs(), b.abs()], lower));
            if index > 0 {
                summary.second = summary.second.min_unsigned(summary.least.max_unsigned(lower));
            }
            summary.least = summary.least.min_unsigned(lower);
            summary.parity = summary.parity ^ a ^ b;
        }
        if let &[last] = odd {
            self.accumulate(&mut summary, last, Ends::UNKNOWN);
        }
        summary
    }

    #[inline(always)]
    fn finalise(&self, TwoLeast { least, second, parity }: Self::Summary) -> Self::Outputs {
        let to_others = self.correct(least).flip_by(parity);
        let other = self.correct(second).flip_by(parity);
        TwoOutputs {
            least,
            to_others,
            to_weakest: if L::SELECTS_FAST { other } else { to_others - other },
        }
    }

    #[inline(always)]
    fn check_to_bit(&self, outputs: &mut Self::Outputs, input: L::I8, _: L::I8, _: Ends) -> L::I8 {
        let weakest = input.abs().equals(outputs.least);
        let TwoOutputs { to_others, to_weakest, .. } = outputs;
        if L::SELECTS_FAST {
            to_weakest.select(weakest, *to_others).flip_by(input)
        } else {
            (*to_others - to_weakest.keep(weakest)).flip_by(input)
        }
    }
}

/// The Jacobian correction `ln(1 + exp(-x))`, in LSB. Entry `x` counts the rounding thresholds `h`
/// with `exp(h) - 1 <= exp(-x)`.
const JACOBIAN_CORRECTION: [i8; 16] = {
    const fn exp(lsb: f64) -> f64 {
        let mut sum = 1.;
        let mut term = 1.;
        let mut order = 1.;
        while order < 30. {
            term *= lsb / LSB_PER_NAT as f64 / order;
            sum += term;
            order += 1.;
        }
        sum
    }
    let mut table = [0; 16];
    let mut x = 0;
    while x < 16 {
        while exp(table[x] as f64 + 0.5) - 1. <= exp(-(x as f64)) {
            table[x] += 1;
        }
        x += 1;
    }
    assert!(table[15] == 0, "larger arguments read the last entry");
    table
};

pub(super) struct BoxPlusNode<L: Lanes> {
    lanes: L,
    limit: L::I8,
}

impl<L: Lanes> BoxPlusNode<L> {
    #[inline(always)]
    pub fn new(lanes: L, limit: i8) -> Self {
        Self { lanes, limit: lanes.splat(limit) }
    }

    /// Box-plus of two unsigned magnitudes up to 128, for which 255 is neutral. The table falls by
    /// at most one in two entries, so the result is not negative.
    #[inline(always)]
    fn box_plus(&self, a: L::I8, b: L::I8) -> L::I8 {
        let least = a.min_unsigned(b);
        let last = self.lanes.splat(15);
        let gap = (a ^ b ^ least) - least;
        let sum = a.saturating_add_unsigned(b);
        least + sum.min_unsigned(last).look_up(&JACOBIAN_CORRECTION)
            - gap.min_unsigned(last).look_up(&JACOBIAN_CORRECTION)
    }

    #[inline(always)]
    fn neutral(&self) -> L::I8 {
        self.lanes.splat(-1)
    }
}

/// The box-plus of the magnitudes so far, and the parity of all the inputs.
pub(super) struct BoxPlusSum<B> {
    size: B,
    parity: B,
}

impl<L: Lanes> Node<L> for BoxPlusNode<L> {
    type Summary = BoxPlusSum<L::I8>;
    type Outputs = BoxPlusSum<L::I8>;
    const NEEDS_PREFIX: bool = true;
    const ADDS_CHANGE: bool = true;

    #[inline(always)]
    fn start(&self) -> Self::Summary {
        BoxPlusSum { size: self.neutral(), parity: self.lanes.splat(0) }
    }

    #[inline(always)]
    fn accumulate(&self, summary: &mut Self::Summary, input: L::I8, ends: Ends) -> L::I8 {
        let before = summary.size;
        summary.size = if ends.first { input.abs() } else { self.box_plus(before, input.abs()) };
        summary.parity = summary.parity ^ input;
        before
    }

    #[inline(always)]
    fn finalise(&self, summary: Self::Summary) -> Self::Outputs {
        BoxPlusSum { size: self.neutral(), ..summary }
    }

    #[inline(always)]
    fn check_to_bit(
        &self,
        after: &mut Self::Outputs,
        input: L::I8,
        before: L::I8,
        ends: Ends,
    ) -> L::I8 {
        let size = match ends {
            Ends { last: true, .. } => before,
            Ends { first: true, .. } => after.size,
            _ => self.box_plus(before, after.size),
        };
        after.size = if ends.last { input.abs() } else { self.box_plus(after.size, input.abs()) };
        size.min_unsigned(self.limit).flip_by(after.parity ^ input)
    }
}
