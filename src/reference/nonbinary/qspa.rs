//! The check rule of the q-ary sum-product algorithm.
//!
//! The distribution of a sum in GF(2^m) is a convolution under XOR, which the Walsh-Hadamard
//! transform turns into a product.

use super::CheckNode;
use crate::reference::semiring::SumProduct;

/// Rounding in the transform can make anything smaller negative.
const LEAST_PROBABILITY: f64 = 1e-14;

pub(crate) struct QspaCheck {
    running: Vec<f64>,
}

impl QspaCheck {
    pub fn new(q: usize) -> Self {
        Self { running: vec![1.; q] }
    }

    /// Multiplies each reply by the inputs that come before its own.
    fn sweep<'a>(&mut self, start: f64, edges: impl Iterator<Item = (&'a [f64], &'a mut [f64])>) {
        self.running.fill(start);
        for (input, reply) in edges {
            for ((running, input), reply) in self.running.iter_mut().zip(input).zip(reply) {
                *reply *= *running;
                *running *= input;
            }
        }
    }
}

impl CheckNode for QspaCheck {
    type Weights = SumProduct;

    fn reply(&mut self, inputs: &mut [f64], replies: &mut [f64]) -> u64 {
        let q = self.running.len();
        inputs.chunks_mut(q).for_each(transform);
        replies.fill(1.);
        self.sweep(1., inputs.chunks(q).zip(replies.chunks_mut(q)));
        self.sweep(1. / q as f64, inputs.chunks(q).zip(replies.chunks_mut(q)).rev());
        replies.chunks_mut(q).for_each(transform);
        replies.iter_mut().for_each(|reply| *reply = reply.max(LEAST_PROBABILITY));
        inputs.len() as u64 * (2 * u64::from(q.ilog2()) + 4)
    }
}

fn transform(values: &mut [f64]) {
    for half in (0..values.len().ilog2()).map(|stage| 1 << stage) {
        for block in values.chunks_exact_mut(2 * half) {
            let (lower, upper) = block.split_at_mut(half);
            lower.iter_mut().zip(upper).for_each(|(a, b)| (*a, *b) = (*a + *b, *a - *b));
        }
    }
}
