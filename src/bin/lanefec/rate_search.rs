//! `--symbol-rate auto`: holds an input's samples until they show their symbol rate.

use crate::files::{Meaning, Reader};
use anyhow::Result;
use lanefec::Complex32;
use lanefec::internal::estimate_symbol_rate;

/// The most samples that are held. If they show no rate, all but the last quarter are dropped.
const MOST_HELD: usize = 1 << 23;
/// A pipe is looked at after so many seconds of signal, or else so many samples.
const STEP_SECONDS: f64 = 3.;
const DEFAULT_STEP: usize = 1 << 17;
const LEAST_STEP: usize = 1 << 14;
/// The samples read at a time.
const PIECE: usize = 1 << 15;

/// What is known of the signal.
pub struct RateSearch {
    /// In hertz. It only paces the search.
    pub sample_rate: Option<f64>,
    /// Roughly where the signal is, in cycles a sample.
    pub carrier: f64,
    /// Whether it is OQPSK.
    pub staggered: bool,
}

pub struct Found {
    /// In symbols a sample; none if the input ended with no signal evident.
    pub rate: Option<f64>,
    /// The samples that were read last, and come before those that the reader still has.
    pub held: Vec<Complex32>,
    /// The samples before those.
    pub dropped: u64,
}

impl RateSearch {
    /// Reads samples until a rate is found or the input ends. The result does not depend on how a pipe delivers.
    pub fn run(&self, reader: &mut Reader) -> Result<Found> {
        let (step, real) = (self.step(reader), reader.meaning() == Meaning::Real);
        let estimate = |samples: &[Complex32]| {
            estimate_symbol_rate(samples, real, self.carrier, self.staggered)
        };
        let (mut held, mut dropped, mut whole_at) = (Vec::new(), 0, step);
        loop {
            let ended = !read_to((held.len() + step).min(MOST_HELD), &mut held, reader)?;
            // All is searched at growing lengths, for a weak signal; between them the latest, for a new one.
            let rate = if ended || held.len() >= whole_at {
                whole_at = (2 * held.len()).min(MOST_HELD);
                estimate(&held)
            } else {
                estimate(&held[held.len().saturating_sub(step + step / 4)..])
            };
            if rate.is_some() || ended {
                return Ok(Found { rate, held, dropped });
            }
            if held.len() == MOST_HELD {
                dropped += held.drain(..MOST_HELD / 4 * 3).len() as u64;
            }
        }
    }

    /// The samples between two searches. Nobody waits for a file, and more samples give a surer rate.
    fn step(&self, reader: &Reader) -> usize {
        let step = self.sample_rate.map_or(DEFAULT_STEP, |rate| (rate * STEP_SECONDS) as usize);
        if reader.len().is_some() { MOST_HELD } else { step.clamp(LEAST_STEP, MOST_HELD) }
    }
}

/// Appends samples until `len` are held. Returns whether the input had so many.
fn read_to(len: usize, held: &mut Vec<Complex32>, reader: &mut Reader) -> Result<bool> {
    while held.len() < len {
        let mut piece = reader.floats(PIECE.min(len - held.len()));
        match reader.read(&mut piece)? {
            0 => return Ok(false),
            count => held.extend_from_slice(piece.samples_mut(count)),
        }
    }
    Ok(true)
}
