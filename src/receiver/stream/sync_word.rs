//! Frame synchronisation by a sync word, with a flywheel.
//!
//! Frames that follow each other form a *chain*. While its sync words are where they should be, nothing
//! else is searched. Where one is missing the flywheel carries on; after a few, the search starts again
//! from the last one seen, so that no frame after a slip or a gap is lost.

use super::correlator::{Correlator, Peak};
use super::framer::{Candidate, Framer};
use super::reading::Reading;
use super::symbols::SymbolBuffer;
use crate::modem::Link;

/// The frames in a row that are tried without their sync words.
const FLYWHEEL: usize = 3;
/// A sync word scores at least this share of what its chain's have.
const SHARE: f32 = 0.4;

#[derive(Clone, Copy)]
enum State {
    /// No sync word starts before this offset.
    Searching(u64),
    /// One may start at `first`, or a better one within a frame; none before `checked` beats `best`.
    Comparing {
        first: u64,
        checked: u64,
        best: Peak,
    },
    Locked(Chain),
}

#[derive(Clone, Copy)]
struct Chain {
    /// The offset of the last sync word that was seen.
    last_seen: u64,
    /// The reading that it had.
    reading: Reading,
    /// The frames tried since.
    misses: usize,
    /// The running mean of the scores.
    level: f32,
    sure: bool,
}

/// Scores, set by how often chance reaches them.
struct Thresholds {
    /// Noise: at 1 offset in 1000.
    keep: f32,
    /// Noise: once in 20 frames.
    acquire: f32,
    /// Even real data: once in 10000 frames.
    sure: f32,
}

impl Thresholds {
    fn new(correlator: &Correlator, frame_len: usize) -> Self {
        let len = correlator.word_len() as f64;
        let readings = correlator.readings() as f64;
        let guesses = correlator.frequencies() as f64 * readings;
        // In noise, the score over the word's length has a beta distribution.
        let score = |chance: f64, freedom: f64| {
            (len * (1. - libm::pow(chance, 1. / (freedom * (len - 1.))))) as f32
        };
        Self {
            keep: score(1e-3 / guesses, 1.),
            acquire: score((0.05 / frame_len as f64).min(1e-4) / guesses, 1.),
            sure: score(1e-4 / frame_len as f64 / readings, 0.5),
        }
    }
}

/// The framer of a stream whose frames all have one link.
pub(super) struct SyncWordFramer {
    link: Link,
    correlator: Correlator,
    thresholds: Thresholds,
    /// In symbols, with the sync word.
    frame_len: u64,
    word_len: u64,
    state: State,
    chains: u64,
}

impl SyncWordFramer {
    pub fn new(link: &Link, correlator: Correlator) -> Self {
        Self {
            link: link.clone(),
            thresholds: Thresholds::new(&correlator, link.symbols_per_frame()),
            frame_len: link.symbols_per_frame() as u64,
            word_len: correlator.word_len() as u64,
            correlator,
            state: State::Searching(0),
            chains: 0,
        }
    }

    /// `seen` is the sync word's score, unless it is missing.
    fn candidate(
        &mut self,
        buffer: &SymbolBuffer,
        offset: u64,
        reading: Reading,
        seen: Option<f32>,
        sure: bool,
    ) -> Option<Candidate> {
        let may_be_carrier = seen.is_none_or(|score| {
            score < self.thresholds.sure
                && self.correlator.carrier_score(buffer, offset) > 1.001 * score
        });
        let proves_itself =
            seen.is_some() || !self.link.code().is_lone_trellis() || self.link.crc().is_some();
        let chain = self.chains;
        Some(Candidate { offset, link: 0, reading, chain, sure, proves_itself, may_be_carrier })
    }

    fn start_chain(&mut self, buffer: &SymbolBuffer, peak: Peak) -> Option<Candidate> {
        if peak.offset + self.frame_len > buffer.end() {
            return None;
        }
        let sure = peak.score >= self.thresholds.sure;
        let Peak { offset, score, reading } = peak;
        let chain = Chain { last_seen: offset, reading, misses: 0, level: score, sure };
        self.state = State::Locked(chain);
        self.chains += 1;
        self.candidate(buffer, offset, reading, Some(score), sure)
    }

    fn follow(&mut self, buffer: &SymbolBuffer, chain: Chain, ended: bool) -> Option<Candidate> {
        let offset = chain.last_seen + (chain.misses as u64 + 1) * self.frame_len;
        let lost = State::Searching(chain.last_seen + self.word_len);
        if offset + self.frame_len > buffer.end() {
            if ended {
                self.state = lost;
            }
            return None;
        }
        let Peak { score, reading, .. } = self.correlator.best(buffer, offset..offset + 1);
        if score >= self.thresholds.keep.max(SHARE * chain.level) {
            let level = chain.level + (score - chain.level) / 4.;
            self.state =
                State::Locked(Chain { last_seen: offset, reading, misses: 0, level, sure: true });
            return self.candidate(buffer, offset, reading, Some(score), true);
        }
        let nearby =
            offset + self.word_len - self.frame_len..offset + self.frame_len + 1 - self.word_len;
        if !chain.sure
            || chain.misses == FLYWHEEL
            || self.correlator.best(buffer, nearby).score >= self.thresholds.sure
        {
            self.state = lost;
            return None;
        }
        self.state = State::Locked(Chain { misses: chain.misses + 1, ..chain });
        self.candidate(buffer, offset, chain.reading, None, false)
    }
}

impl Framer for SyncWordFramer {
    fn links(&self) -> &[Link] {
        std::slice::from_ref(&self.link)
    }

    fn span(&self) -> usize {
        (FLYWHEEL + 3) * self.frame_len as usize
    }

    fn next(&mut self, buffer: &SymbolBuffer, ended: bool) -> Option<Candidate> {
        // One more than the last offset at which a sync word fits.
        let end = (buffer.end() + 1).saturating_sub(self.word_len);
        loop {
            match self.state {
                State::Searching(from) => {
                    self.state = State::Searching(from.max(end));
                    let acquire = self.thresholds.acquire;
                    let best =
                        self.correlator.find(buffer, from..end, |peak| peak.score >= acquire)?;
                    self.state =
                        State::Comparing { first: best.offset, checked: best.offset + 1, best };
                }
                State::Comparing { first, checked, best } => {
                    let limit = (first + self.frame_len + 1 - self.word_len).min(end);
                    let rival = self.correlator.best(buffer, checked..limit);
                    let best = if rival.score > best.score { rival } else { best };
                    self.state = State::Comparing { first, checked: checked.max(limit), best };
                    return self.start_chain(buffer, best);
                }
                State::Locked(chain) => match self.follow(buffer, chain, ended) {
                    None if matches!(self.state, State::Searching(_)) => {}
                    found => return found,
                },
            }
        }
    }

    fn earliest(&self) -> u64 {
        match self.state {
            State::Searching(offset) | State::Comparing { first: offset, .. } => offset,
            State::Locked(chain) => chain.last_seen + self.word_len,
        }
    }

    fn restart(&mut self) {
        self.state = State::Searching(0);
    }
}
