//! Non-coherent correlation with a sync word, over a bank of frequency offsets.

use super::symbols::SymbolBuffer;
use crate::channel::binary_angle;
use lanefec_kernels::Backend;
use lanefec_kernels::formats::Cycles;
use lanefec_kernels::marker::{self, MAX_LEN, MAX_OFFSETS, Pattern, SEGMENT, Scratch};
use std::f64::consts::TAU;
use std::ops::Range;

/// The frequency offset that is searched, in cycles a symbol, to either side of the one that is given.
const FREQUENCY_RANGE: f64 = 0.01;

/// A word with a larger mean would lose over 0.4 dB without it.
const MOST_MEAN: f32 = 0.3;

/// How well the sync word fits at an offset.
#[derive(Clone, Copy)]
pub(super) struct Peak {
    pub offset: u64,
    pub score: f32,
}

pub(super) struct Correlator {
    backend: Backend,
    signs: Vec<f32>,
    /// For each frequency that is tried, the rotation of each segment of the word.
    rotations: Vec<[f32; 2]>,
    /// What takes out the frequency that is given.
    correction: Cycles,
    /// Whether the word has so little mean that a DC offset can be left out.
    centred: bool,
    scratch: Box<Scratch>,
}

impl Correlator {
    /// The frequencies lie half a cycle over the word apart, which loses at most 1 dB.
    pub fn new(backend: Backend, signs: Vec<f32>, frequency: f64) -> Self {
        let spacing = 0.5 / signs.len() as f64;
        let segments = signs.len().div_ceil(SEGMENT);
        let most = (FREQUENCY_RANGE / spacing - 0.5).ceil() as i32;
        let rotations_of = |bin: i32| {
            let angle =
                move |segment: usize| -TAU * f64::from(bin) * spacing * (segment * SEGMENT) as f64;
            (0..segments).map(angle).map(|angle| [libm::cos(angle) as f32, libm::sin(angle) as f32])
        };
        Self {
            backend,
            centred: signs.iter().sum::<f32>().abs() <= MOST_MEAN * signs.len() as f32,
            signs,
            rotations: (-most..=most).flat_map(rotations_of).collect(),
            correction: binary_angle(-frequency),
            scratch: Box::new([[0.; _]; _]),
        }
    }

    pub fn word_len(&self) -> usize {
        self.signs.len()
    }

    /// How many frequencies it tries.
    pub fn frequencies(&self) -> usize {
        self.rotations.len() / self.signs.len().div_ceil(SEGMENT)
    }

    /// The first of the offsets that `accepts` takes.
    pub fn find(
        &mut self,
        buffer: &SymbolBuffer,
        offsets: Range<u64>,
        mut accepts: impl FnMut(&Peak) -> bool,
    ) -> Option<Peak> {
        let pattern = Pattern {
            signs: &self.signs,
            rotations: &self.rotations,
            frequency: self.correction,
            centred: self.centred,
        };
        let mut scores = [0.; MAX_OFFSETS];
        offsets.clone().step_by(MAX_OFFSETS).find_map(|first| {
            let count = MAX_OFFSETS.min((offsets.end - first) as usize);
            let symbols = bytemuck::cast_slice(buffer.get(first, count + self.signs.len() - 1));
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
        let signs = &[1.; MAX_LEN][..self.signs.len()];
        let pattern = Pattern {
            signs,
            rotations: &self.rotations,
            frequency: self.correction,
            centred: false,
        };
        let symbols = bytemuck::cast_slice(buffer.get(offset, signs.len()));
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
