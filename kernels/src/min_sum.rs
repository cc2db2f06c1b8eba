//! One iteration of 8-bit min-sum, across frames.
//!
//! For each edge of each check, with `others` the check's other edges:
//!
//! ```text
//! bit_to_check = posterior - check_to_bit
//! check_to_bit = prod sign(others) * rule(min |others|)
//! layered:  posterior = bit_to_check + check_to_bit
//! flooding: next += check_to_bit
//! ```
//!
//! All values are signed bytes in one unit. Sums saturate, and the rule's output is at most 127, so
//! nothing overflows. The layered form stores only as much of a message as the saturated posterior
//! took in. Otherwise the next iteration would take out more than was put in, and bits of high degree
//! would flip just as the frame converges.

use crate::Checks;
use crate::lanes::{Bytes, Lanes, Words};
use fixed::types::U8F8;

/// How many edges ahead a posterior is fetched; long codes do not fit the second-level cache.
const LOOK_AHEAD: usize = 32;

/// The correction `max(0, round(scale * min(magnitude, ceiling)) - offset)`.
#[derive(Clone, Copy, Debug)]
pub struct Rule {
    /// From 1/2 to 1. Multiples of 1/16 round exactly, half up; others within 0.51.
    pub scale: U8F8,
    /// Not negative.
    pub offset: i8,
    /// Not negative.
    pub ceiling: i8,
}

/// The planes and settings of one iteration.
#[derive(Debug)]
pub struct Sweep<'a> {
    /// The code.
    pub checks: Checks<'a>,
    /// The check rule.
    pub rule: Rule,
    /// Lanes that hold a new frame: their stored messages count as zero.
    pub fresh: u64,
    /// One row for each edge.
    pub check_to_bit: &'a mut [i8],
    /// One row for each bit.
    pub posterior: &'a mut [i8],
}

kernel! {
    /// Updates the posteriors check by check.
    pub fn layered<L>(lanes, sweep: Sweep<'_>) {
        run::<L, false>(lanes, sweep, &mut []);
    }
}

kernel! {
    /// Leaves the posteriors alone and adds the new messages to `next`.
    pub fn flooding<L>(lanes, sweep: Sweep<'_>, next: &mut [i8]) {
        run::<L, true>(lanes, sweep, next);
    }
}

#[inline(always)]
fn run<L: Lanes, const FLOODING: bool>(lanes: L, sweep: Sweep<'_>, next: &mut [i8]) {
    let mut nodes = Nodes::<L, FLOODING> {
        lanes,
        rule: Correction::new(lanes, sweep.rule),
        seasoned: lanes.mask(!sweep.fresh),
        posterior: L::rows_mut(sweep.posterior),
        next: L::rows_mut(next),
    };
    let (mut bits, mut rest) = (sweep.checks.bits, L::rows_mut(sweep.check_to_bit));
    for run in sweep.checks.runs {
        let messages;
        (messages, rest) = rest.split_at_mut(run.edges as usize);
        with_degree!(
            run.degree,
            |DEGREE| nodes.update_unrolled::<DEGREE>(bits, messages),
            nodes.update(run.degree as usize, bits, messages)
        );
        bits = &bits[run.edges as usize..];
    }
}

/// A [`Rule`] in registers.
struct Correction<L: Lanes> {
    ceiling: L::I8,
    offset: L::I8,
    scale: L::I16,
    /// A low byte that, once scaled, is one half.
    rounding: L::I8,
    scaled: bool,
}

impl<L: Lanes> Correction<L> {
    #[inline(always)]
    fn new(lanes: L, rule: Rule) -> Self {
        // Half of 128 would need a rounding byte of 256; 129 gives the same products.
        let scale = rule.scale.to_bits().max(129);
        Self {
            ceiling: lanes.splat(rule.ceiling),
            offset: lanes.splat(rule.offset),
            scale: lanes.splat_word(scale as i16),
            rounding: lanes.splat(32768u16.div_ceil(scale) as i8),
            scaled: rule.scale != U8F8::ONE,
        }
    }

    #[inline(always)]
    fn apply(&self, mut magnitude: L::I8) -> L::I8 {
        if self.scaled {
            magnitude = magnitude.join(self.rounding).mul_high(self.scale).narrow();
        }
        magnitude.saturating_sub_unsigned(self.offset)
    }
}

/// The two least magnitudes and the parity of a check's inputs.
struct Summary<B> {
    least: B,
    second: B,
    parity: B,
}

impl<B: Bytes> Summary<B> {
    #[inline(always)]
    fn include(&mut self, input: B) {
        let magnitude = input.abs();
        self.second = self.second.min_unsigned(self.least.max_unsigned(magnitude));
        self.least = self.least.min_unsigned(magnitude);
        self.parity = self.parity ^ input;
    }
}

/// A check's two outputs, signed by the parity of all its inputs.
struct Replies<B> {
    least: B,
    to_others: B,
    /// What to take from `to_others` for the weakest input. A blend would be slower on AVX2.
    difference: B,
}

impl<B: Bytes> Replies<B> {
    #[inline(always)]
    fn to(&self, input: B) -> B {
        (self.to_others - self.difference.keep(input.abs().equals(self.least))).flip_by(input)
    }
}

struct Nodes<'a, L: Lanes, const FLOODING: bool> {
    lanes: L,
    rule: Correction<L>,
    seasoned: L::Mask,
    posterior: &'a mut [L::Row],
    next: &'a mut [L::Row],
}

impl<L: Lanes, const FLOODING: bool> Nodes<'_, L, FLOODING> {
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
            let (mut inputs, mut summary) = ([self.lanes.splat(0); DEGREE], self.summary());
            for i in 0..DEGREE {
                inputs[i] = self.receive(check[i], &messages[i]);
                summary.include(inputs[i]);
            }
            let replies = self.replies(summary);
            for i in 0..DEGREE {
                self.send(check[i], &mut messages[i], inputs[i], &replies);
            }
        }
    }

    /// The same for any degree: the inputs wait in the rows of the messages that they will become.
    #[inline(always)]
    fn update(&mut self, degree: usize, mut bits: &[u32], messages: &mut [L::Row]) {
        for messages in messages.chunks_exact_mut(degree) {
            let (check, mut summary);
            ((check, bits), summary) = (bits.split_at(degree), self.summary());
            for (i, (&bit, message)) in check.iter().zip(&mut *messages).enumerate() {
                self.prefetch(bits.get(i).map_or(&[], core::slice::from_ref));
                let input = self.receive(bit, message);
                summary.include(input);
                input.store(message);
            }
            let replies = self.replies(summary);
            for (&bit, message) in check.iter().zip(messages) {
                self.send(bit, message, self.lanes.load(message), &replies);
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
    fn summary(&self) -> Summary<L::I8> {
        Summary { least: self.rule.ceiling, second: self.rule.ceiling, parity: self.lanes.splat(0) }
    }

    #[inline(always)]
    fn receive(&self, bit: u32, message: &L::Row) -> L::I8 {
        let posterior = self.lanes.load(&self.posterior[bit as usize]);
        posterior.saturating_sub_where(self.seasoned, self.lanes.load(message))
    }

    #[inline(always)]
    fn replies(&self, Summary { least, second, parity }: Summary<L::I8>) -> Replies<L::I8> {
        let to_others = self.rule.apply(least).flip_by(parity);
        Replies {
            least,
            to_others,
            difference: to_others - self.rule.apply(second).flip_by(parity),
        }
    }

    #[inline(always)]
    fn send(&mut self, bit: u32, message: &mut L::Row, input: L::I8, replies: &Replies<L::I8>) {
        let reply = replies.to(input);
        if FLOODING {
            reply.store(message);
            let row = &mut self.next[bit as usize];
            self.lanes.load(row).saturating_add(reply).store(row);
        } else {
            let posterior = input.saturating_add(reply);
            (posterior - input).store(message);
            posterior.store(&mut self.posterior[bit as usize]);
        }
    }
}
