//! Resolves the phase ambiguity of a frame without pilots, by trial.
//!
//! The detector invents a pilot in mid-frame, and the decoder starts afresh on each of its turns. Only on
//! the right one does what the decoder says of each symbol agree with the samples.

use super::model::cis;
use num_complex::Complex64;
use std::f64::consts::TAU;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Trials {
    /// The harmonic of the invented pilot, unturned.
    anchor: Complex64,
    turns: usize,
    /// The turn in use.
    turn: usize,
    /// The best turn so far and its agreement, until all are tried.
    best: Option<(usize, f64)>,
}

impl Trials {
    /// `phase` is one of the `turns` likeliest phases in mid-frame.
    pub fn new(phase: f64, turns: usize) -> Self {
        // Strong enough to choose among the turns, and too weak to hold the phase.
        let anchor = cis(phase) * (turns * turns) as f64;
        Self { anchor, turns, turn: 0, best: Some((0, f64::MIN)) }
    }

    pub fn are_over(&self) -> bool {
        self.best.is_none()
    }

    /// The invented pilot's harmonic.
    pub fn pilot(&self) -> Complex64 {
        self.anchor * cis(TAU * self.turn as f64 / self.turns as f64)
    }

    /// Ends the trial of a turn. Returns whether the decoder must start afresh, on another.
    pub fn conclude(&mut self, agreement: f64) -> bool {
        let Some(earlier) = self.best else { return false };
        let best = if agreement > earlier.1 { (self.turn, agreement) } else { earlier };
        let tried = self.turn;
        (self.turn, self.best) =
            if tried + 1 < self.turns { (tried + 1, Some(best)) } else { (best.0, None) };
        self.turn != tried
    }
}
