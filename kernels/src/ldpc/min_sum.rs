//! Normalised and offset min-sum: `max(0, scale * min(others) - offset)`.

use super::MinSum;
use super::rule::{Ends, Node, TwoOutputs, greater_of};
use crate::formats::Q8;
use crate::lanes::{Bytes, I16s, Lanes};

/// Unless it is `SCALED`, the scale is 1.
pub(super) struct MinSumNode<L: Lanes, const SCALED: bool> {
    lanes: L,
    ceiling: L::I8,
    offset: L::I8,
    /// The scale times a magnitude's low four bits, and times its high ones.
    products: [[i8; 16]; 2],
    scale: Q8,
}

impl<L: Lanes, const SCALED: bool> MinSumNode<L, SCALED> {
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
        if SCALED {
            magnitude = if L::LOOKS_UP_FAST {
                magnitude.look_up(&self.products[0]) + high.look_up(&self.products[1])
            } else {
                self.multiply(low) + self.multiply(magnitude - low)
            };
        }
        magnitude.saturating_sub_unsigned(self.offset)
    }

    /// Accumulates the inputs in pairs. That is no less work, but it halves the chain that every
    /// output waits for.
    #[inline(always)]
    fn summarise<const DEGREE: usize>(&self, inputs: &[L::I8; DEGREE]) -> TwoLeast<L::I8> {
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

    /// Finds for each edge the least of the other magnitudes, by way of the least of each pair. No
    /// output then needs a comparison, but each needs a correction of its own.
    #[inline(always)]
    fn least_of_others<const DEGREE: usize>(&self, inputs: &[L::I8; DEGREE]) -> [L::I8; DEGREE] {
        let pairs = DEGREE.div_ceil(2);
        let [mut lower, mut outside] = [[self.ceiling; DEGREE]; 2];
        for (lower, pair) in lower.iter_mut().zip(inputs.chunks(2)) {
            *lower = pair[0].abs().min_unsigned(pair[pair.len() - 1].abs());
        }
        for pair in 1..pairs {
            outside[pair] = outside[pair - 1].min_unsigned(lower[pair - 1]);
        }
        let mut after = lower[pairs - 1];
        for pair in (0..pairs - 1).rev() {
            outside[pair] = outside[pair].min_unsigned(after);
            after = after.min_unsigned(lower[pair]);
        }
        let mut parity = self.lanes.splat(0);
        for &input in inputs {
            parity = parity ^ input;
        }
        let mut replies = *inputs;
        for_edges!(DEGREE, DEGREE, |i, _ends| {
            let least = match inputs.get(i ^ 1) {
                Some(partner) => outside[i / 2].min_unsigned(partner.abs()),
                None => outside[i / 2],
            };
            replies[i] = self.correct(least).flip_by(parity ^ inputs[i]);
        });
        replies
    }

    /// Computes what the tables hold, for a back end with no fast look-up.
    #[inline(always)]
    fn multiply(&self, digit: L::I8) -> L::I8 {
        let twice =
            self.lanes.widen(digit).mul_high(self.lanes.splat_i16(2 * self.scale.to_bits() as i16));
        (twice + self.lanes.splat_i16(1)).shift_right(1).narrow()
    }
}

/// The two least magnitudes and the parity of a check's inputs.
pub(super) struct TwoLeast<B> {
    least: B,
    second: B,
    parity: B,
}

impl<L: Lanes, const SCALED: bool> Node<L> for MinSumNode<L, SCALED> {
    type Summary = TwoLeast<L::I8>;
    type Outputs = TwoOutputs<L>;
    const NEEDS_PREFIX: bool = false;
    const ADDS_CHANGE: bool = false;
    const HAS_SHORTCUT: bool = !SCALED;

    #[inline(always)]
    fn start(&self) -> Self::Summary {
        TwoLeast { least: self.ceiling, second: self.ceiling, parity: self.lanes.splat(0) }
    }

    #[inline(always)]
    fn accumulate(&self, summary: &mut Self::Summary, input: L::I8, ends: Ends) -> L::I8 {
        let magnitude = input.abs();
        if !ends.first {
            summary.second = summary.second.min_unsigned(summary.least.max_unsigned(magnitude));
        }
        summary.least = summary.least.min_unsigned(magnitude);
        summary.parity = summary.parity ^ input;
        input
    }

    #[inline(always)]
    fn replies<const DEGREE: usize>(&self, inputs: &[L::I8; DEGREE]) -> [L::I8; DEGREE] {
        if Self::HAS_SHORTCUT {
            return self.least_of_others(inputs);
        }
        let outputs = self.finalise(self.summarise(inputs));
        let mut replies = *inputs;
        for reply in &mut replies {
            *reply = outputs.reply_to(*reply);
        }
        replies
    }

    #[inline(always)]
    fn finalise(&self, TwoLeast { least, second, parity }: Self::Summary) -> Self::Outputs {
        TwoOutputs::new(least, [self.correct(second), self.correct(least)], parity)
    }

    #[inline(always)]
    fn check_to_bit(&self, outputs: &mut Self::Outputs, input: L::I8, _: L::I8, _: Ends) -> L::I8 {
        outputs.reply_to(input)
    }
}
