//! Proposes where a frame may start: soft bits are correlated with the code bits that the sync word becomes.
//!
//! But for the first few, those depend on nothing before the word. So one correlation gives the place, the node
//! synchronisation, the puncturing's phase, the reading of I and Q and the polarity, and a lone burst needs no time
//! to lock. The word itself is then checked behind the Viterbi decoder.

use super::layout::Layout;
use crate::modem::ConcatenatedLink;
use crate::receiver::stream::reading::Reading;
use crate::receiver::stream::symbols::SymbolBuffer;
use lanefec_kernels::Backend;
use lanefec_kernels::formats::Cycles;
use lanefec_kernels::marker::{self, MAX_LEN, MAX_OFFSETS, Pattern, SEGMENT, Scratch, Word};

/// The chance that noise is proposed at an offset, unless a threshold that high would miss weak frames.
const FALSE_ALARM: f64 = 1e-4;
/// The standard deviations by which a sync word at the weakest level may fall short.
const SHORTFALL: f64 = 3.;
/// The correlation that is enough where the last frame ended.
const FLYWHEEL: f32 = 0.3;
/// The offsets that are scored first. Where frames are back to back, the next one is among them.
const FIRST_GLANCE: usize = 32;

/// The code bits of the sync word, for one phase of the puncturing.
struct Template {
    /// +1 and -1.
    signs: Vec<f32>,
    /// The code bits of the word that come before them.
    lead: usize,
    /// The least squared correlation.
    threshold: f32,
}

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    /// Of the template.
    pub at: u64,
    /// Of the sync word's first code bit. It may lie before the stream's start.
    pub start: i64,
    pub reading: Reading,
    /// The step of the puncturing pattern at which the word starts.
    pub phase: usize,
    /// Whether the last frame ended here.
    pub follows: bool,
}

pub(super) struct Search {
    backend: Backend,
    readings: &'static [Reading],
    templates: Vec<Template>,
    longest: usize,
    values: Vec<[f32; 2]>,
    scratch: Box<Scratch>,
}

impl Search {
    /// `weakest` is the lowest Es/N0 of a code bit, as a ratio.
    pub fn new(
        backend: Backend,
        link: &ConcatenatedLink,
        layout: &Layout,
        readings: &'static [Reading],
        weakest: f64,
    ) -> Self {
        let chance = FALSE_ALARM / (readings.len() * layout.period()) as f64;
        let template = |phase: usize| {
            let mut signs = layout.known_signs(&link.precoded_sync(), phase);
            signs.truncate(signs.len().min(MAX_LEN) / 4 * 4);
            let threshold = threshold(signs.len() as f64, chance, 2. * weakest);
            Template { signs, lead: layout.sent(phase, layout.memory() as i64) as usize, threshold }
        };
        let templates: Vec<_> = (0..layout.period()).map(template).collect();
        let longest = templates.iter().map(|template| template.signs.len()).max().unwrap_or(0);
        let (values, scratch) = (vec![[0.; 2]; MAX_OFFSETS + longest], Box::new([[0.; _]; _]));
        Self { backend, readings, templates, longest, values, scratch }
    }

    /// The first candidate from `from` on, or else the first offset that the buffer is too short to score. The last
    /// frame ended at `due`.
    pub fn next(
        &mut self,
        buffer: &SymbolBuffer,
        mut from: u64,
        due: Option<i64>,
    ) -> Result<Candidate, u64> {
        // A reading may take the value after the last.
        let end = buffer.end().saturating_sub(self.longest as u64);
        let mut glance = FIRST_GLANCE;
        while from < end {
            let count = glance.min((end - from) as usize);
            if let Some(candidate) = self.first_of(buffer, from, count, due) {
                return Ok(candidate);
            }
            (from, glance) = (from + count as u64, MAX_OFFSETS);
        }
        Err(from)
    }

    /// The template's signs for a candidate, and where they start among the frame's code bits.
    pub fn template(&self, candidate: &Candidate) -> (&[f32], usize) {
        let template = &self.templates[candidate.phase];
        (&template.signs, template.lead)
    }

    /// The best candidate at the first of `count` offsets that has any.
    fn first_of(
        &mut self,
        buffer: &SymbolBuffer,
        from: u64,
        count: usize,
        due: Option<i64>,
    ) -> Option<Candidate> {
        let mut best: Option<(Candidate, f32)> = None;
        let mut scores = [0.; MAX_OFFSETS];
        for &reading in self.readings {
            let values = self.values[..count + self.longest - 1].iter_mut().map(|[re, _]| re);
            super::layout::read(buffer, reading, from as i64, values);
            for (phase, Template { signs, lead, threshold }) in self.templates.iter().enumerate() {
                let pattern = Pattern {
                    word: Word::Real(signs),
                    rotations: &[[1., 0.]; MAX_LEN / SEGMENT][..signs.len().div_ceil(SEGMENT)],
                    frequency: Cycles::ZERO,
                    centred: false,
                };
                let values = &self.values[..count + signs.len() - 1];
                marker::scores(self.backend, pattern, values, 0, &mut self.scratch, &mut scores);
                let found = (from..).zip(&scores[..count]).find_map(|(at, score)| {
                    let (start, square) = (at as i64 - *lead as i64, score / signs.len() as f32);
                    let follows = due == Some(start);
                    let least = if follows { FLYWHEEL * FLYWHEEL } else { *threshold };
                    (square >= least)
                        .then_some((Candidate { at, start, reading, phase, follows }, square))
                });
                let rank =
                    |(candidate, square): &(Candidate, f32)| (u64::MAX - candidate.at, *square);
                if found.as_ref().map(rank) > best.as_ref().map(rank) {
                    best = found;
                }
            }
        }
        best.map(|(candidate, _)| candidate)
    }
}

/// The squared correlation over `len` values that noise reaches by some chance, or if that is lower, the least of a
/// word at a signal-to-noise ratio.
fn threshold(len: f64, chance: f64, snr: f64) -> f32 {
    let of_noise = 1. - libm::pow(chance, 2. / (len - 1.));
    let deviation = ((1. + snr / 2.) / len / (1. + snr).powi(3)).sqrt();
    let of_word = (snr / (1. + snr)).sqrt() - SHORTFALL * deviation;
    of_noise.min(of_word * of_word) as f32
}
