//! Finds the frames of a stream by their markers.
//!
//! Frames that follow each other form a *chain*. While its markers are in place nothing else is
//! searched. Where one is missing a flywheel carries on; after a few, the search starts again from the
//! last marker seen, so that no frame after a slip or a gap is lost. Every choice rests on the samples
//! alone, and waits until all that it needs are there.

use super::correlator::{Correlator, SampleBuffer};

/// The frames in a row that are tried without their markers.
pub(super) const FLYWHEEL: usize = 3;
/// A marker scores at least this share of what its chain's have.
const SHARE: f32 = 0.4;

/// A place where a frame may start.
#[derive(Clone, Copy, Default)]
pub(super) struct Found {
    /// The streams that ended before its own.
    pub stream: u64,
    pub offset: u64,
    pub chain: u64,
    /// Whether a frame is there even if it does not decode.
    pub sure: bool,
}

#[derive(Clone, Copy)]
enum State {
    /// No marker starts before this place.
    Searching(u64),
    /// One may start here, or a better one within a frame; none before `checked` is better.
    Comparing {
        first: u64,
        checked: u64,
        best: (u64, f32),
    },
    Following(Chain),
}

#[derive(Clone, Copy)]
struct Chain {
    /// The last frame whose marker was seen, and the frames tried since.
    marked: u64,
    misses: usize,
    level: f32,
    sure: bool,
}

pub(super) struct Synchroniser {
    pub correlator: Correlator,
    /// Of a frame with its marker, and of the marker.
    frame: u64,
    marker: u64,
    /// The scores that noise reaches at 1 place in 1000 and once in 20 frames; and the one that even
    /// real data reaches only once in 10000 frames.
    keep: f32,
    acquire: f32,
    sure: f32,
    state: State,
    chains: u64,
    streams: u64,
}

impl Synchroniser {
    pub fn new(correlator: Correlator, frame: usize) -> Self {
        let (marker, guesses) = (correlator.signs.len() as f64, correlator.guesses() as f64);
        // In noise, the score over the marker's length has a beta distribution.
        let score = |chance: f64, freedom: f64| {
            (marker * (1. - libm::pow(chance, 1. / (freedom * (marker - 1.))))) as f32
        };
        Self {
            keep: score(1e-3 / guesses, 1.),
            acquire: score((0.05 / frame as f64).min(1e-4) / guesses, 1.),
            sure: score(1e-4 / frame as f64, 0.5),
            correlator,
            frame: frame as u64,
            marker: marker as u64,
            state: State::Searching(0),
            chains: 0,
            streams: 0,
        }
    }

    pub fn restart(&mut self) {
        (self.state, self.streams) = (State::Searching(0), self.streams + 1);
    }

    /// The most samples that it needs at once.
    pub fn reach(&self) -> usize {
        (FLYWHEEL + 3) * self.frame as usize
    }

    /// The first sample that it may yet look at.
    pub fn earliest(&self) -> u64 {
        match self.state {
            State::Searching(place) | State::Comparing { first: place, .. } => place,
            State::Following(chain) => chain.marked + self.marker,
        }
    }

    /// The next frame that lies whole in the window. If the stream has `ended`, nothing is waited for.
    pub fn next(&mut self, buffer: &SampleBuffer, ended: bool) -> Option<Found> {
        // One more than the last place at which a marker fits.
        let end = (buffer.end() + 1).saturating_sub(self.marker);
        loop {
            match self.state {
                State::Searching(from) => {
                    let acquire = self.acquire;
                    let found = self.correlator.scan(buffer, from..end, |place, score| {
                        (score >= acquire).then_some((place, score))
                    });
                    self.state = State::Searching(from.max(end));
                    let best = found?;
                    self.state = State::Comparing { first: best.0, checked: best.0 + 1, best };
                }
                State::Comparing { first, checked, best } => {
                    let limit = first + self.frame + 1 - self.marker;
                    let rival = self.correlator.best(buffer, checked..limit.min(end));
                    let best = if rival.1 > best.1 { rival } else { best };
                    self.state =
                        State::Comparing { first, checked: checked.max(limit.min(end)), best };
                    return self.start_chain(buffer, best);
                }
                State::Following(chain) => match self.follow(buffer, chain, ended) {
                    None if matches!(self.state, State::Searching(_)) => {}
                    found => return found,
                },
            }
        }
    }

    fn start_chain(&mut self, buffer: &SampleBuffer, (offset, score): (u64, f32)) -> Option<Found> {
        (offset + self.frame <= buffer.end()).then_some(())?;
        let sure = score >= self.sure;
        self.state = State::Following(Chain { marked: offset, misses: 0, level: score, sure });
        self.chains += 1;
        Some(Found { stream: self.streams, offset, chain: self.chains, sure })
    }

    fn follow(&mut self, buffer: &SampleBuffer, chain: Chain, ended: bool) -> Option<Found> {
        let offset = chain.marked + (chain.misses as u64 + 1) * self.frame;
        let lost = State::Searching(chain.marked + self.marker);
        if offset + self.frame > buffer.end() {
            self.state = if ended { lost } else { self.state };
            return None;
        }
        let score = self.correlator.best(buffer, offset..offset + 1).1;
        if score >= self.keep.max(SHARE * chain.level) {
            let level = chain.level + (score - chain.level) / 4.;
            self.state = State::Following(Chain { marked: offset, misses: 0, level, sure: true });
            return Some(Found { stream: self.streams, offset, chain: self.chains, sure: true });
        }
        let elsewhere = offset + self.marker - self.frame..offset + self.frame + 1 - self.marker;
        if !chain.sure
            || chain.misses == FLYWHEEL
            || self.correlator.best(buffer, elsewhere).1 >= self.sure
        {
            self.state = lost;
            return None;
        }
        self.state = State::Following(Chain { misses: chain.misses + 1, ..chain });
        Some(Found { stream: self.streams, offset, chain: self.chains, sure: false })
    }
}
