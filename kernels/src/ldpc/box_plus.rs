//! Sum-product by the Jacobian logarithm: box-plus for every edge, or approximate min*, which
//! works it out for the least reliable edge alone.

use super::MinStar;
use super::rule::{Ends, Node, TwoOutputs, greater_of};
use crate::LSB_PER_NAT;
use crate::lanes::{Bytes, Lanes};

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

    /// Box-plus of two unsigned magnitudes, the lesser up to 128; 240 and more are neutral. The
    /// table falls by at most one in two entries, so the result is not negative.
    #[inline(always)]
    fn box_plus(&self, a: L::I8, b: L::I8) -> L::I8 {
        let least = a.min_unsigned(b);
        let greater = greater_of::<L>([a, b], least);
        let [sum, gap] = if L::LOOKS_UP_FAST {
            // Arguments past the table then have their top bit set, and so read zero.
            let raised = greater.saturating_add_unsigned(self.lanes.splat(112));
            [raised.saturating_add_unsigned(least), raised - least]
        } else {
            let last = self.lanes.splat(15);
            [a.saturating_add_unsigned(b).min_unsigned(last), (greater - least).min_unsigned(last)]
        };
        least + sum.look_up(&JACOBIAN_CORRECTION) - gap.look_up(&JACOBIAN_CORRECTION)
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

pub(super) struct MinStarNode<L: Lanes> {
    exact: BoxPlusNode<L>,
    boost: L::I8,
}

impl<L: Lanes> MinStarNode<L> {
    #[inline(always)]
    pub fn new(lanes: L, rule: MinStar) -> Self {
        Self { exact: BoxPlusNode::new(lanes, rule.limit), boost: lanes.splat(rule.boost) }
    }
}

/// The least magnitude so far, the box-plus of the others, and the parity.
pub(super) struct LeastAndRest<B> {
    least: B,
    rest: B,
    parity: B,
}

impl<L: Lanes> Node<L> for MinStarNode<L> {
    type Summary = LeastAndRest<L::I8>;
    type Outputs = TwoOutputs<L>;
    const NEEDS_PREFIX: bool = false;
    const ADDS_CHANGE: bool = true;

    #[inline(always)]
    fn start(&self) -> Self::Summary {
        let neutral = self.exact.neutral();
        LeastAndRest { least: neutral, rest: neutral, parity: self.exact.lanes.splat(0) }
    }

    #[inline(always)]
    fn accumulate(&self, summary: &mut Self::Summary, input: L::I8, ends: Ends) -> L::I8 {
        let least = summary.least.min_unsigned(input.abs());
        let other = greater_of::<L>([summary.least, input.abs()], least);
        if !ends.first {
            summary.rest =
                if ends.second { other } else { self.exact.box_plus(summary.rest, other) };
        }
        // Left alone, the compiler moves this chain behind all of the pipeline's other work.
        summary.rest.compute_here();
        summary.least = least;
        summary.parity = summary.parity ^ input;
        input
    }

    #[inline(always)]
    fn finalise(&self, LeastAndRest { least, rest, parity }: Self::Summary) -> Self::Outputs {
        let boosted = rest.saturating_add_unsigned(self.boost);
        let (all, limit) = (self.exact.box_plus(least, boosted), self.exact.limit);
        TwoOutputs::new(least, [rest.min_unsigned(limit), all.min_unsigned(limit)], parity)
    }

    #[inline(always)]
    fn check_to_bit(&self, outputs: &mut Self::Outputs, input: L::I8, _: L::I8, _: Ends) -> L::I8 {
        outputs.reply_to(input)
    }
}
