//! What is believed of the carrier before a frame is looked at, and after.

use crate::detect::{FREQUENCY_STEP, Strengths, are_apart, peak, peaks, spread};
use crate::exchange::Rivals;
use crate::modem::Link;
use std::array::from_fn;

/// Frequencies lie on a grid of bins, which reach 0.0123 cycles a symbol to either side.
pub(super) const BINS: usize = 176;
/// The offset of a frame alone, in cycles a symbol, that needs no strong evidence.
const ALIGNED_RANGE: f64 = 1e-3;
/// The cost in nats of a frequency that nothing before the frame spoke for.
const UNEXPECTED: f64 = 12.;
/// The same in the first frame of a burst.
const UNEXPECTED_AT_START: f64 = 3.;
/// The same in a few later frames, so that a wrong lock does not last. It is low enough for a full search.
const UNEXPECTED_AT_TIMES: f64 = 6.5;
/// The cost of each bin that the frequency moves from one frame to the next, beyond its drift.
const MOVE: f64 = 2.;
/// The bins to either side that count as the same frequency.
const NEAR: usize = 4;
/// A rival of the best frequency is at most so many nats behind it, and so many bins away.
const RIVAL: (f64, f64) = (6., 12.);
/// The weight of the evidence on the phase noise, one frame later.
const KEPT: f64 = 0.85;

/// Scores in nats.
#[derive(Clone, Copy)]
pub(in crate::receiver) struct Belief {
    /// For each bin, with 0 for the best.
    pub(super) frequencies: [f64; BINS],
    pub(super) strengths: Strengths,
    /// Where the last frame but one was, and how far a frame is from the one before; both in bins.
    last: Option<f64>,
    drift: f64,
    /// The frames since the burst's first.
    steps: u64,
}

pub(super) fn frequency_of(bin: f64) -> f64 {
    (bin - (BINS - 1) as f64 / 2.) * FREQUENCY_STEP
}

impl Belief {
    /// Of a frame alone.
    pub fn of_aligned(link: &Link) -> Self {
        let score = |bin: usize| {
            let offset = frequency_of(bin as f64) / ALIGNED_RANGE;
            if offset.abs() < 1.1 { -offset * offset / 4. } else { -UNEXPECTED }
        };
        Self {
            frequencies: from_fn(score),
            strengths: Strengths::new(link),
            last: None,
            drift: 0.,
            steps: 0,
        }
    }

    /// Admits a frequency beyond the range of a frame alone, which something else speaks for.
    pub(super) fn suggest(&mut self, frequency: f64) {
        for (bin, score) in self.frequencies.iter_mut().enumerate() {
            let distance = (frequency_of(bin as f64) - frequency).abs() / FREQUENCY_STEP;
            if frequency.abs() > ALIGNED_RANGE && distance <= NEAR as f64 {
                *score = score.max(-1.);
            }
        }
    }

    /// Before a frame that follows no other. The last burst's carrier is only a little likelier than any.
    pub fn start_burst(&mut self) {
        self.frequencies = self.frequencies.map(|score| (score / 4.).max(-UNEXPECTED_AT_START));
        self.strengths.fade(KEPT / 2.);
        (self.last, self.drift, self.steps) = (None, 0., 0);
    }

    /// Before a frame that follows the last.
    pub fn step(&mut self) {
        let position = peak(&self.frequencies).0;
        let surprise = self.last.replace(position).map_or(0., |last| position - last - self.drift);
        if surprise.abs() < 2. * NEAR as f64 {
            // A broad belief's peak hops about. Taken for a drift, that would smear what the frames add up to.
            self.drift += surprise / 4. / spread(&self.frequencies).powi(2).max(1.);
        }
        let mut scores: [f64; BINS] = from_fn(|bin| self.score_at(bin as f64 - self.drift));
        for (from, to) in
            (1..BINS).map(|to| (to - 1, to)).chain((1..BINS).rev().map(|at| (at, at - 1)))
        {
            scores[to] = scores[to].max(scores[from] - MOVE);
        }
        self.steps += 1;
        let looks_around = self.steps.is_power_of_two() || self.steps.is_multiple_of(64);
        let least = if looks_around { -UNEXPECTED_AT_TIMES } else { -UNEXPECTED };
        self.frequencies = scores.map(|score| score.max(least));
        self.strengths.fade(KEPT);
    }

    fn score_at(&self, position: f64) -> f64 {
        let position = position.clamp(0., (BINS - 1) as f64);
        let below = (position as usize).min(BINS - 2);
        let [from, to] = [below, below + 1].map(|bin| self.frequencies[bin].max(-UNEXPECTED));
        from + (to - from) * (position - below as f64)
    }

    /// Blocks of pilots fit frequencies alike that differ by a whole cycle from one to the next.
    pub fn rivals(&self) -> Rivals {
        let scores = &self.frequencies;
        let (best, top) = peak(scores);
        let next = |taken: f64| {
            let is_rival = |&(bin, height): &(f64, f64)| {
                let is_close = height > top - RIVAL.0 && (bin - best).abs() < RIVAL.1;
                is_close && are_apart(scores, bin, best) && are_apart(scores, bin, taken)
            };
            peaks(scores).filter(is_rival).max_by(|a, b| a.1.total_cmp(&b.1)).map(|peak| peak.0)
        };
        let first = next(best);
        [first, first.and_then(next)]
            .map(|bin| bin.map(|bin| ((bin - best) * FREQUENCY_STEP) as f32))
    }

    /// The nats by which it favours the best frequency of a `later` belief over all that are not near it.
    pub fn support_for(&self, later: &Self) -> f64 {
        let best = peak(&later.frequencies).0.round() as usize;
        let others = (0..BINS).filter(|bin| bin.abs_diff(best) > NEAR);
        let rival = others.map(|bin| self.frequencies[bin]).fold(f64::MIN, f64::max);
        (self.frequencies[best] - rival).clamp(0., UNEXPECTED)
    }
}
