//! Lets the decoder choose among hypotheses that the samples cannot tell apart: the turns of a frame without
//! pilots, or frequencies that fit its pilots alike.
//!
//! The decoder starts afresh on each. Only on the right one does what it says of each symbol agree with the samples.

use crate::math::cis;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// Where few checks tell two hypotheses apart, the second has this share of the first's agreement, or more.
const TIE: f64 = 0.9;
/// The passes after which the first of two such gives way to the second.
const PATIENCE: usize = 12;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Trials {
    count: usize,
    /// The hypothesis in use.
    pub current: usize,
    /// The passes so far, of which the first try a hypothesis each.
    passes: usize,
    /// The two best hypotheses, with their agreements.
    ranking: [(usize, f64); 2],
}

impl Trials {
    pub fn new(count: usize) -> Self {
        Self { count, current: 0, passes: 0, ranking: [(0, f64::MIN); 2] }
    }

    pub fn are_open(&self) -> bool {
        self.passes < self.count
    }

    /// Follows the decoder's answer to a pass. Returns whether it must start afresh, on another hypothesis.
    pub fn conclude(&mut self, agreement: impl FnOnce() -> f64) -> bool {
        let tried = self.current;
        if self.are_open() {
            self.rank(agreement());
        }
        self.passes += 1;
        let [first, second] = self.ranking;
        self.current = match self.passes.checked_sub(self.count) {
            None => tried + 1,
            Some(PATIENCE..) if second.1 > TIE * first.1 => second.0,
            Some(_) => first.0,
        };
        self.current != tried
    }

    fn rank(&mut self, agreement: f64) {
        if agreement > self.ranking[1].1 {
            self.ranking[1] = (self.current, agreement);
        }
        if agreement > self.ranking[0].1 {
            self.ranking.swap(0, 1);
        }
    }
}

/// A pilot that is invented for the middle of a frame that has none, and the trials of its turns. While those are
/// open, a codeword may be one that only resembles the frame turned.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Anchor {
    phase: f64,
    pub trials: Trials,
}

impl Anchor {
    /// `phase` is one of the `turns` likeliest phases in mid-frame.
    pub fn new(phase: f64, turns: usize) -> Self {
        Self { phase, trials: Trials::new(turns) }
    }

    /// It is strong enough to choose among the turns, and too weak to hold the phase.
    pub fn harmonic(&self) -> Complex64 {
        let turns = self.trials.count as f64;
        cis(self.phase + TAU * self.trials.current as f64 / turns) * turns * turns
    }
}
