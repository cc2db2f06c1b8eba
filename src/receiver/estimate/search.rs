//! Estimates the frequency offset and the phase noise by maximum likelihood, from any layout of known symbols
//! and from the data.
//!
//! Frequencies lie on a grid of *bins*, and one run over the frame scores a *window* of 16. Runs of known
//! symbols say cheaply which windows are worth a run.

use super::belief::{BINS, Belief, frequency_of};
use crate::channel::Channel;
use crate::detect::{FREQUENCY_STEP, Faintness, FrameLikelihood, peak};
use crate::exchange::{Conditions, Observation};
use crate::math::{cis, widen};
use crate::modem::Link;
use lanefec_kernels::Backend;
use num_complex::{Complex32, Complex64};
use std::f64::consts::TAU;

const WINDOW: usize = 16;
/// A window that starts so many nats behind the best is not scored.
const HOPELESS: f64 = 7.;
/// Known symbols are summed coherently over at most this span, and so many spans are looked at.
const SPAN: usize = 64;
const MOST_SPANS: usize = 6;

pub(super) struct CarrierSearch {
    likelihood: FrameLikelihood,
    link: Link,
    channel: Channel,
    faintness: Faintness,
}

impl CarrierSearch {
    pub fn new(backend: Backend, link: &Link, channel: &Channel) -> Self {
        let likelihood = FrameLikelihood::new(backend, link);
        Self {
            likelihood,
            link: link.clone(),
            channel: channel.clone(),
            faintness: Faintness::of(link),
        }
    }

    /// Adds a frame's evidence to a belief, and fills in its conditions with what is then likeliest.
    /// Bins count from the frequency of the frame's conditions.
    pub fn update(&mut self, frame: Observation, belief: &mut Belief) -> Conditions {
        let told =
            self.channel.phase_variance().or(self.faintness.phase_variance(frame.conditions));
        let mut frequency = 0.;
        let mut loaded = None;
        if self.channel.frequency().is_none() {
            let phase_variance = told.unwrap_or(belief.strengths.phase_variance());
            loaded = Some(self.score_frequencies(frame, phase_variance, belief));
            frequency = frequency_of(peak(&belief.frequencies).0);
        }
        if told.is_none() {
            let near =
                |centre: &f64| (centre - frequency).abs() < WINDOW as f64 / 2. * FREQUENCY_STEP;
            let centre = loaded.filter(near).unwrap_or_else(|| self.load(frame, frequency));
            self.likelihood.add_strengths(frequency - centre, &mut belief.strengths);
        }
        Conditions {
            frequency: frame.conditions.frequency + frequency,
            phase_variance: told.unwrap_or(belief.strengths.phase_variance()),
            rivals: loaded.map(|_| belief.rivals()).unwrap_or_default(),
            ..*frame.conditions
        }
    }

    fn load(&mut self, frame: Observation, centre: f64) -> f64 {
        let frequency = frame.conditions.frequency + centre;
        let conditions = &Conditions { frequency, ..*frame.conditions };
        self.likelihood.load(Observation { conditions, ..frame });
        centre
    }

    /// Returns the middle of the window that was scored last.
    fn score_frequencies(&mut self, frame: Observation, variance: f64, belief: &mut Belief) -> f64 {
        let middle = peak(&belief.frequencies).0.ceil() as usize;
        let firsts = ((middle + WINDOW / 2) % WINDOW..=BINS - WINDOW).step_by(WINDOW);
        let mut rough = [f64::NEG_INFINITY; BINS];
        for first in firsts.clone() {
            let halves =
                [3.5, 11.5].map(|bin| self.known_score(frame, frequency_of(first as f64 + bin)));
            for (rough, prior) in
                rough[first..][..WINDOW].iter_mut().zip(&belief.frequencies[first..])
            {
                *rough = prior + halves[0].max(halves[1]);
            }
        }
        let highest = |scores: &[f64]| scores.iter().copied().fold(f64::MIN, f64::max);
        let best_promise = highest(&rough);
        let chosen =
            firsts.filter(|&first| highest(&rough[first..][..WINDOW]) >= best_promise - HOPELESS);
        // Windows are comparable only if they have seen the same symbols.
        let whole = chosen.clone().count() > 1;
        let mut scored = [f64::NEG_INFINITY; BINS];
        let mut centre = 0.;
        for first in chosen {
            centre = self.load(frame, frequency_of(first as f64 + 7.5));
            for (bin, score) in (first..).zip(self.likelihood.frequencies(variance, whole)) {
                scored[bin] = belief.frequencies[bin] + score;
            }
        }
        // The other windows keep what the known symbols said, so that a wrong lock comes undone in time.
        let top = peak(&scored).1;
        belief.frequencies = std::array::from_fn(|bin| {
            if scored[bin].is_finite() { scored[bin] - top } else { rough[bin] - best_promise }
        });
        centre
    }

    /// The log-likelihood of an offset from the first few spans of known symbols, each at its own best phase.
    fn known_score(
        &self,
        Observation { samples, conditions, .. }: Observation,
        offset: f64,
    ) -> f64 {
        let step = cis(-TAU * (conditions.frequency + offset));
        let mut pilots = &self.link.symbol_map().pilots[..];
        let mut total = 0.;
        for _ in 0..MOST_SPANS {
            let adjacent =
                pilots.iter().zip(0..SPAN).take_while(|&(&at, count)| at == pilots[0] + count);
            let span;
            (span, pilots) = pilots.split_at(adjacent.count());
            let terms = span
                .iter()
                .rev()
                .map(|&at| samples[at])
                .map(|r| if r.is_finite() { r } else { Complex32::ZERO });
            total += terms
                .fold(Complex64::ZERO, |sum, sample| sum * step + widen(sample))
                .norm_sqr()
                .sqrt();
        }
        // The phase's walk over a span looks like a frequency, and so counts as noise.
        let size = self.link.constellation().exact_points()[0].norm_sqr().sqrt();
        total * size / (conditions.gain * (conditions.noise + 0.5))
    }
}
