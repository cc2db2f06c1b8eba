//! Protograph density evolution: the threshold of a quasi-cyclic code, given which of its bits are received.
//!
//! It runs on the erasure channel, where a message is one number. Counted in mutual information, the
//! threshold of a code is nearly the same on every channel.

use crate::code::{Code, QcMatrix};

/// Larger base graphs would take too long.
const MOST_EDGES: usize = 2048;
/// More iterations hardly move a threshold.
const MOST_ITERATIONS: u32 = 40;
/// A decoder that has brought its erasures down to this share goes on to the end.
const CONVERGED: f64 = 3e-3;
/// No message is surer, so that it can be divided out again.
const SUREST: f64 = 1e-6;
const BISECTIONS: usize = 9;

/// The shares of a block column's bits that are received, and that are known. The rest are punctured.
#[derive(Clone, Copy, Default)]
pub(super) struct ColumnShares {
    pub received: f64,
    pub known: f64,
}

/// The probabilities that an edge's message to a check is no erasure, and that none before it is.
#[derive(Clone, Copy, Default)]
struct CheckInput {
    own: f64,
    earlier: f64,
}

pub(super) struct Protograph {
    matrix: QcMatrix,
    degrees: Vec<usize>,
    /// The probabilities of an erasure: of each column's posterior, and of each edge's message to it.
    posteriors: Vec<f64>,
    messages: Vec<f64>,
    inputs: Vec<CheckInput>,
}

impl Protograph {
    /// Absent unless the code is quasi-cyclic, with a base graph of a usual size.
    pub fn of(code: &Code) -> Option<Self> {
        let matrix = code.qc_matrix().filter(|matrix| matrix.blocks() <= MOST_EDGES)?;
        Some(Self {
            degrees: matrix.column_degrees(),
            posteriors: vec![0.; matrix.columns],
            messages: vec![0.; matrix.blocks()],
            inputs: vec![CheckInput::default(); matrix.blocks()],
            matrix: matrix.clone(),
        })
    }

    /// The share of each block column that some of the mother code's bits make up.
    pub fn shares(&self, bits: impl Iterator<Item = u32>) -> Vec<f64> {
        let mut shares = vec![0.; self.matrix.columns];
        let each = (self.matrix.z as f64).recip();
        bits.for_each(|bit| shares[self.matrix.locate(bit as usize).0] += each);
        shares
    }

    /// The least information in each received bit with which so many layered iterations decode, if any does.
    pub fn threshold(&mut self, columns: &[ColumnShares], iterations: u32) -> Option<f64> {
        let iterations = iterations.min(MOST_ITERATIONS);
        let (mut low, mut high) = (0., 1.);
        for _ in 0..BISECTIONS {
            let middle = f64::midpoint(low, high);
            if self.converges(columns, middle, iterations) {
                high = middle;
            } else {
                low = middle;
            }
        }
        (high < 1.).then_some(f64::midpoint(low, high))
    }

    fn converges(&mut self, columns: &[ColumnShares], information: f64, iterations: u32) -> bool {
        for (posterior, column) in self.posteriors.iter_mut().zip(columns) {
            *posterior = (1. - column.known - column.received * information).max(SUREST);
        }
        self.messages.fill(1.);
        let mut before = 1.;
        for _ in 0..iterations {
            self.iterate();
            let erased = self.erased();
            if erased < CONVERGED || erased > before * 0.9999 {
                return erased < CONVERGED;
            }
            before = erased;
        }
        false
    }

    fn iterate(&mut self) {
        let mut rest = &mut self.messages[..];
        for layer in &self.matrix.layers {
            let messages;
            (messages, rest) = rest.split_at_mut(layer.len());
            let mut resolved = 1.;
            for ((block, message), input) in layer.iter().zip(&*messages).zip(&mut self.inputs) {
                let own = 1. - (self.posteriors[block.column] / message).min(1.);
                *input = CheckInput { own, earlier: resolved };
                resolved *= own;
            }
            let mut later = 1.;
            for ((block, message), input) in layer.iter().zip(messages).zip(&self.inputs).rev() {
                let reply = (1. - input.earlier * later).max(SUREST);
                self.posteriors[block.column] *= reply / std::mem::replace(message, reply);
                later *= input.own;
            }
        }
    }

    /// The mean over the columns that several checks protect. The others follow from those.
    fn erased(&self) -> f64 {
        let protected =
            self.posteriors.iter().zip(&self.degrees).filter(|(_, degree)| **degree > 1);
        let count = protected.clone().count().max(1);
        protected.map(|(erased, _)| erased).sum::<f64>() / count as f64
    }
}
