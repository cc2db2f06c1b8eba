//! A shift register's encoder along one frame, which turns a Viterbi path into its inputs and outputs.
//!
//! A step's *label* has its outputs in the low bits, the first on top, and its input in the sign. It is linear in
//! the register's bits, so each of those adds a label of its own.

use crate::MAX_LLR;
use crate::lanes::{Bytes, NARROW_WIDTH, NarrowLanes};

/// An encoder with 2 to 4 outputs and up to 8 bits.
#[derive(Clone, Debug)]
pub struct PathEncoder {
    memory: usize,
    outputs: usize,
    /// The label of a register of zeros.
    inverted: i8,
    /// What a one adds to it, from the oldest bit to the entering one.
    taps: [i8; 9],
    /// For each lane of a vector of outputs: its step, and its bit of the label.
    picks: [[i8; NARROW_WIDTH]; 2],
}

impl PathEncoder {
    /// `branch` gives the outputs and the input for the register's bits and the entering one, the newest lowest.
    pub fn new(memory: usize, outputs: usize, branch: impl Fn(usize) -> (usize, bool)) -> Self {
        use core::array::from_fn;
        let label = |bits: usize| branch(bits).0 as i8 | (i8::MIN * i8::from(branch(bits).1));
        Self {
            memory,
            outputs,
            inverted: label(0),
            taps: from_fn(|place| label(1 << memory >> place) ^ label(0)),
            picks: [
                from_fn(|lane| (lane / outputs) as i8),
                from_fn(|lane| 1 << (outputs - 1 - lane % outputs)),
            ],
        }
    }
}

/// Writes the label of each step, and the outputs as LLRs of full size. `path` has a byte for each bit of the first
/// state and for each bit that entered.
///
/// # Preconditions
///
/// - The labels are whole vectors, and at least 16 more than the steps.
/// - The path runs on for a vector past them, and the outputs have room for all.
#[apply(kernel!)]
pub fn reencode<L: NarrowLanes>(
    lanes: L,
    encoder: &PathEncoder,
    path: &[i8],
    labels: &mut [i8],
    outputs: &mut [i8],
) {
    let zero = lanes.splat(0);
    for (vector, labels) in L::rows_mut(labels).iter_mut().enumerate() {
        let path = &path[vector * L::WIDTH..][..L::WIDTH + 8];
        let mut label = lanes.splat(encoder.inverted);
        for (place, &tap) in encoder.taps.iter().enumerate().take(encoder.memory + 1) {
            let bits = lanes.load(&L::rows(&path[place..place + L::WIDTH])[0]);
            label = label ^ ((zero - bits) & lanes.splat(tap));
        }
        label.store(labels);
    }
    let (steps, masks) =
        (lanes.load(&L::rows(&encoder.picks[0])[0]), lanes.load(&L::rows(&encoder.picks[1])[0]));
    let stride = L::WIDTH / encoder.outputs;
    let mut step = 0;
    while let Some(labels) = labels.get(step..).and_then(<[i8]>::first_chunk) {
        let is_one = (steps.look_up(labels) & masks).equals(masks);
        let row = &mut L::rows_mut(&mut outputs[step * encoder.outputs..][..L::WIDTH])[0];
        lanes.splat(-MAX_LLR).select(is_one, lanes.splat(MAX_LLR)).store(row);
        step += stride;
    }
}
