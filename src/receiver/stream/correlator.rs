//! Non-coherent correlation with a sync word, over a bank of frequency offsets.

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

/// How well the sync word fits at an offset.
#[derive(Clone, Copy)]
pub(super) struct Peak {
    pub offset: u64,
    pub score: f32,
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

pub(super) struct Correlator {
    backend: Backend,
    template: Template,
    /// For each frequency that is tried, the rotation of each segment of the word.
    rotations: Vec<[f32; 2]>,
    /// What takes out the frequency that is given.
    correction: Cycles,
    /// Whether a DC offset is left out.
    centred: bool,
    scratch: Box<Scratch>,
}

impl Correlator {
    /// The frequencies lie half a cycle over the word apart, which loses at most 1 dB.
    pub fn new(backend: Backend, word: &[Complex32], frequency: f64) -> Result<Self> {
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
        Ok(Self {
            backend,
            centred: is_balanced(word),
            template: Template::new(word),
            rotations: (-most..=most).flat_map(rotations_of).collect(),
            correction: binary_angle(-frequency),
            scratch: Box::new([[0.; _]; _]),
        })
    }

    pub fn word_len(&self) -> usize {
        self.template.word().symbols()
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
        let pattern = Pattern {
            word: self.template.word(),
            rotations: &self.rotations,
            frequency: self.correction,
            centred: self.centred,
        };
        let mut scores = [0.; MAX_OFFSETS];
        offsets.clone().step_by(MAX_OFFSETS).find_map(|first| {
            let count = MAX_OFFSETS.min((offsets.end - first) as usize);
            let symbols =
                bytemuck::cast_slice(buffer.get(first, count + pattern.word.symbols() - 1));
            marker::scores(
                self.backend,
                pattern,
                symbols,
                first as u32,
                &mut self.scratch,
                &mut scores,
            );
            let mut peaks =
                (first..).zip(&scores[..count]).map(|(offset, &score)| Peak { offset, score });
            peaks.find(&mut accepts)
        })
    }

    /// The score that a word of equal symbols has at an offset.
    pub fn carrier_score(&mut self, buffer: &SymbolBuffer, offset: u64) -> f32 {
        let pattern = Pattern {
            word: self.template.carrier(),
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
        let mut best = Peak { offset: offsets.start, score: 0. };
        self.find(buffer, offsets, |&peak| {
            if peak.score > best.score {
                best = peak;
            }
            false
        });
        best
    }
}
