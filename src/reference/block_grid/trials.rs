//! Resolves the phase ambiguity of a frame without pilots, by trial.
//!
//! The detector invents a pilot in mid-frame, and the decoder starts afresh on each of its turns. Only on
//! the right one does what the decoder says of each symbol agree with the samples.

use super::model::cis;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// Where few checks tell two turns apart, the second has this share of the first's agreement, or more.
const TIE: f64 = 0.9;
/// The passes after which the first of two such turns gives way to the second.
const PATIENCE: u32 = 12;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Trials {
    /// The harmonic of the invented pilot, unturned.
    anchor: Complex64,
    turns: usize,
    /// The turn in use.
    turn: usize,
    /// The passes so far, of which the first try a turn each.
    passes: u32,
    /// The two best turns, with their agreements.
    ranking: [(usize, f64); 2],
}

impl Trials {
    /// `phase` is one of the `turns` likeliest phases in mid-frame.
    pub fn new(phase: f64, turns: usize) -> Self {
        // Strong enough to choose among the turns, and too weak to hold the phase.
        let anchor = cis(phase) * (turns * turns) as f64;
        Self { anchor, turns, turn: 0, passes: 0, ranking: [(0, f64::MIN); 2] }
    }

    /// Until all turns are tried, a codeword may be one that only resembles the frame turned.
    pub fn are_open(&self) -> bool {
        self.passes < self.turns as u32
    }

    /// The invented pilot's harmonic.
    pub fn pilot(&self) -> Complex64 {
        self.anchor * cis(TAU * self.turn as f64 / self.turns as f64)
    }

    /// Follows the decoder's answer to a pass. Returns whether it must start afresh, on another turn.
    pub fn conclude(&mut self, agreement: impl FnOnce() -> f64) -> bool {
        let (tried, turns) = (self.turn, self.turns as u32);
        self.passes += 1;
        if self.passes <= turns {
            self.rank(agreement());
        }
        let [first, second] = self.ranking;
        self.turn = match self.passes.checked_sub(turns) {
            None => tried + 1,
            Some(PATIENCE..) if second.1 > TIE * first.1 => second.0,
            Some(_) => first.0,
        };
        self.turn != tried
    }

    fn rank(&mut self, agreement: f64) {
        if agreement > self.ranking[1].1 {
            self.ranking[1] = (self.turn, agreement);
        }
        if agreement > self.ranking[0].1 {
            self.ranking.swap(0, 1);
        }
    }
}
