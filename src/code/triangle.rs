//! Greedy triangulation of a parity-check matrix, after Richardson and Urbanke, "Efficient Encoding
//! of Low-Density Parity-Check Codes".
//!
//! The choices made here decide where information bits stand, which stored recordings rely on.

use super::Graph;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A check that gives the value of one bit, once the bits before it are known.
#[derive(Clone, Copy)]
pub(super) struct Pivot {
    pub check: usize,
    pub bit: usize,
}

pub(super) struct Triangle {
    /// In the order of solving.
    pub pivots: Vec<Pivot>,
    /// The checks without a pivot: the *gap*, left to dense algebra.
    pub leftover: Vec<usize>,
}

impl Triangle {
    /// Finds pivots among the bits from `first` on.
    pub fn new(graph: &Graph, first: usize) -> Self {
        let mut open: Vec<bool> = (0..graph.bit_count()).map(|bit| bit >= first).collect();
        let mut unknowns: Vec<usize> = graph
            .checks()
            .map(|check| check.iter().filter(|&&bit| open[bit as usize]).count())
            .collect();
        let mut queue: BinaryHeap<_> = unknowns.iter().copied().zip(0..).map(Reverse).collect();
        let mut done = vec![false; graph.check_count()];
        let mut triangle = Self { pivots: Vec::new(), leftover: Vec::new() };
        // The check with the fewest unknowns solves its last one, and takes the others as given.
        while let Some(Reverse((_, check))) = queue.pop() {
            if std::mem::replace(&mut done[check], true) {
                continue;
            }
            let mut last = None;
            for bit in graph.bits_of(check).iter().map(|&bit| bit as usize) {
                if std::mem::take(&mut open[bit]) {
                    last = Some(bit);
                    for other in graph.checks_of(bit).iter().map(|&other| other as usize) {
                        unknowns[other] -= 1;
                        queue.push(Reverse((unknowns[other], other)));
                    }
                }
            }
            match last {
                Some(bit) => triangle.pivots.push(Pivot { check, bit }),
                None => triangle.leftover.push(check),
            }
        }
        triangle
    }
}
