//! Non-coherent correlation with a sync word, over a bank of frequency offsets.

use super::reading::Reading;
use super::symbols::SymbolBuffer;
use crate::channel::binary_angle;
use crate::error::{Error, Result};
use lanefec_kernels::Backend;
use lanefec_kernels::formats::Cycles;
use lanefec_kernels::marker::{self, MAX_LEN, MAX_OFFSETS, Pattern, SEGMENT, Scratch, Word};
use num_complex::Complex32;
use std::f64::consts::TAU;
use std::ops::Range;

/// The frequency offset that is searched, in cycles a symbol, to either side of the one that is given.
const FREQUENCY_RANGE: f64 = 0.01;

/// A word with a larger mean would lose over 0.4 dB without it.
const MOST_MEAN: f32 = 0.3;

/// Random data would match a word of fewer symbols in most frames.
const LEAST_SYMBOLS: usize = 8;

/// How well the sync word fits at an offset, under the reading that suits it best.
#[derive(Clone, Copy)]
pub(super) struct Peak {
    pub offset: u64,
    pub score: f32,
    pub reading: Reading,
}

/// A sync word at a mean energy of 1.
enum Template {
    /// It takes half the arithmetic.
    Real(Vec<f32>),
    Complex(Vec<[f32; 2]>),
}

impl Template {
    fn new(symbols: &[Complex32]) -> Self {
        let energy = symbols.iter().map(Complex32::norm_sqr).sum::<f32>() / symbols.len() as f32;
        let scaled = symbols.iter().map(|symbol| symbol / energy.sqrt());
        if symbols.len().is_multiple_of(4) && symbols.iter().all(|symbol| symbol.im == 0.) {
            Self::Real(scaled.map(|symbol| symbol.re).collect())
        } else {
            Self::Complex(scaled.map(|symbol| [symbol.re, symbol.im]).collect())
        }
    }

    fn word(&self) -> Word<'_> {
        match self {
            Self::Real(symbols) => Word::Real(symbols),
            Self::Complex(symbols) => Word::Complex(symbols),
        }
    }

    /// As many symbols of a bare carrier.
    fn carrier(&self) -> Word<'static> {
        match self {
            Self::Real(symbols) => Word::Real(&[1.; MAX_LEN][..symbols.len()]),
            Self::Complex(symbols) => Word::Complex(&[[1., 0.]; MAX_LEN][..symbols.len()]),
        }
    }
}

/// Whether symbols have so little mean that a DC offset can be left out.
fn is_balanced(symbols: &[Complex32]) -> bool {
    let energy = symbols.iter().map(Complex32::norm_sqr).sum::<f32>();
    let sum = symbols.iter().sum::<Complex32>();
    sum.norm_sqr().sqrt() <= MOST_MEAN * (energy * symbols.len() as f32).sqrt()
}

/// The sync word as it is received under one reading.
struct Variant {
    reading: Reading,
    template: Template,
    /// Whether a DC offset is left out.
    centred: bool,
}

pub(super) struct Correlator {
    backend: Backend,
    /// At least one, and all of one length.
    variants: Vec<Variant>,
    /// For each frequency that is tried, the rotation of each segment of the word.
    rotations: Vec<[f32; 2]>,
    /// What takes out the frequency that is given.
    correction: Cycles,
    scratch: Box<Scratch>,
}

impl Correlator {
    pub fn new(backend: Backend, word: &[Complex32], frequency: f64) -> Result<Self> {
        Self::of_readings(backend, vec![(Reading::PLAIN, word.into())], frequency)
    }

    /// For a word as it is received under each of one or more readings. The frequencies lie half a cycle over the
    /// word apart, which loses at most 1 dB.
    pub fn of_readings(
        backend: Backend,
        words: Vec<(Reading, Vec<Complex32>)>,
        frequency: f64,
    ) -> Result<Self> {
        let word = &words[0].1;
        if word.len() < LEAST_SYMBOLS {
            return Err(Error::setting(format!(
                "the sync word has {} symbols, and a stream is searched for {LEAST_SYMBOLS} or \
                 more; make it longer, or send it as BPSK",
                word.len()
            )));
        }
        let spacing = 0.5 / word.len() as f64;
        let segments = word.len().div_ceil(SEGMENT);
        let most = (FREQUENCY_RANGE / spacing - 0.5).ceil() as i32;
        let rotations_of = |bin: i32| {
            let angle =
                move |segment: usize| -TAU * f64::from(bin) * spacing * (segment * SEGMENT) as f64;
            (0..segments).map(angle).map(|angle| [libm::cos(angle) as f32, libm::sin(angle) as f32])
        };
        let variant = |(reading, word): &(Reading, Vec<Complex32>)| Variant {
            reading: *reading,
            template: Template::new(word),
            centred: is_balanced(word),
        };
        Ok(Self {
            backend,
            variants: words.iter().map(variant).collect(),
            rotations: (-most..=most).flat_map(rotations_of).collect(),
            correction: binary_angle(-frequency),
            scratch: Box::new([[0.; _]; _]),
        })
    }

    pub fn word_len(&self) -> usize {
        self.variants[0].template.word().symbols()
    }

    /// How many readings it tries.
    pub fn readings(&self) -> usize {
        self.variants.len()
    }

    /// How many frequencies it tries.
    pub fn frequencies(&self) -> usize {
        self.rotations.len() / self.word_len().div_ceil(SEGMENT)
    }

    /// The first of the offsets that `accepts` takes.
    pub fn find(
        &mut self,
        buffer: &SymbolBuffer,
        offsets: Range<u64>,
        mut accepts: impl FnMut(&Peak) -> bool,
    ) -> Option<Peak> {
        let mut scores = [0.; MAX_OFFSETS];
        let mut readings = [Reading::PLAIN; MAX_OFFSETS];
        offsets.clone().step_by(MAX_OFFSETS).find_map(|first| {
            let count = MAX_OFFSETS.min((offsets.end - first) as usize);
            let symbols = buffer.get(first, count + self.word_len() - 1);
            self.score(0, symbols, first, &mut scores);
            readings[..count].fill(self.variants[0].reading);
            for variant in 1..self.variants.len() {
                let mut rivals = [0.; MAX_OFFSETS];
                self.score(variant, symbols, first, &mut rivals);
                for at in 0..count {
                    if rivals[at] > scores[at] {
                        (scores[at], readings[at]) = (rivals[at], self.variants[variant].reading);
                    }
                }
            }
            let peak = |at: usize| Peak {
                offset: first + at as u64,
                score: scores[at],
                reading: readings[at],
            };
            (0..count).map(peak).find(&mut accepts)
        })
    }

    /// Scores one variant at each offset where it fits `symbols`, which start at `first`.
    fn score(
        &mut self,
        variant: usize,
        symbols: &[Complex32],
        first: u64,
        scores: &mut [f32; MAX_OFFSETS],
    ) {
        let Variant { template, centred, .. } = &self.variants[variant];
        let pattern = Pattern {
            word: template.word(),
            rotations: &self.rotations,
            frequency: self.correction,
            centred: *centred,
        };
        let symbols = bytemuck::cast_slice(symbols);
        marker::scores(self.backend, pattern, symbols, first as u32, &mut self.scratch, scores);
    }

    /// The score that a word of equal symbols has at an offset.
    pub fn carrier_score(&mut self, buffer: &SymbolBuffer, offset: u64) -> f32 {
        let pattern = Pattern {
            word: self.variants[0].template.carrier(),
            rotations: &self.rotations,
            frequency: self.correction,
            centred: false,
        };
        let symbols = bytemuck::cast_slice(buffer.get(offset, self.word_len()));
        let mut scores = [0.; MAX_OFFSETS];
        marker::scores(
            self.backend,
            pattern,
            symbols,
            offset as u32,
            &mut self.scratch,
            &mut scores,
        );
        scores[0]
    }

    /// The first of the offsets with the highest score.
    pub fn best(&mut self, buffer: &SymbolBuffer, offsets: Range<u64>) -> Peak {
        let mut best = Peak { offset: offsets.start, score: 0., reading: Reading::PLAIN };
        self.find(buffer, offsets, |&peak| {
            if peak.score > best.score {
                best = peak;
            }
            false
        });
        best
    }
}
