//! The check-node update of the q-ary sum-product algorithm (FFT-QSPA).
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

    /// Multiplies each output by the inputs that come before its own.
    fn multiply_by_earlier<'a>(
        &mut self,
        start: f64,
        edges: impl Iterator<Item = (&'a [f64], &'a mut [f64])>,
    ) {
        self.running.fill(start);
        for (input, output) in edges {
            for ((running, input), output) in self.running.iter_mut().zip(input).zip(output) {
                *output *= *running;
                *running *= input;
            }
        }
    }
}

impl CheckNode for QspaCheck {
    type Weights = SumProduct;

    fn update(&mut self, inputs: &mut [f64], outputs: &mut [f64]) -> u64 {
        let q = self.running.len();
        inputs.chunks_mut(q).for_each(transform);
        outputs.fill(1.);
        self.multiply_by_earlier(1., inputs.chunks(q).zip(outputs.chunks_mut(q)));
        self.multiply_by_earlier(1. / q as f64, inputs.chunks(q).zip(outputs.chunks_mut(q)).rev());
        outputs.chunks_mut(q).for_each(transform);
        outputs.iter_mut().for_each(|output| *output = output.max(LEAST_PROBABILITY));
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
