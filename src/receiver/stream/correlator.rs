//! The samples of a stream that are still needed, and the marker's score at each place.

use crate::channel::binary_angle;
use lanefec_kernels::Backend;
use lanefec_kernels::formats::Cycles;
use lanefec_kernels::marker::{self, MAX_OFFSETS, Pattern, SEGMENT, Scratch};
use num_complex::Complex32;
use std::f64::consts::TAU;
use std::ops::Range;

/// The frequency offset that is searched, in cycles a symbol, around the one that is given.
const REACH: f64 = 0.01;

/// A part of the stream. Places count from the stream's start.
pub(super) struct SampleBuffer {
    pub start: u64,
    /// As arrays they are copied by `memcpy`, which a `Complex32` is not.
    pub samples: Vec<[f32; 2]>,
}

impl SampleBuffer {
    pub fn end(&self) -> u64 {
        self.start + self.samples.len() as u64
    }

    pub fn get(&self, place: u64, len: usize) -> &[Complex32] {
        bytemuck::cast_slice(&self.samples[(place - self.start) as usize..][..len])
    }

    pub fn forget(&mut self, before: u64) {
        let count = before.clamp(self.start, self.end()) - self.start;
        self.samples.drain(..count as usize);
        self.start += count;
    }
}

pub(super) struct Correlator {
    backend: Backend,
    pub signs: Vec<f32>,
    turns: Vec<[f32; 2]>,
    spin: Cycles,
    scratch: Box<Scratch>,
}

impl Correlator {
    /// The guesses lie half a cycle over the marker apart, which loses at most 1 dB.
    pub fn new(backend: Backend, signs: Vec<f32>, frequency: f64) -> Self {
        let (spacing, segments) = (0.5 / signs.len() as f64, signs.len().div_ceil(SEGMENT));
        let most = (REACH / spacing - 0.5).ceil() as i32;
        let turns = |guess: i32| {
            let angle = move |segment: usize| {
                -TAU * f64::from(guess) * spacing * (segment * SEGMENT) as f64
            };
            (0..segments).map(angle).map(|angle| [libm::cos(angle) as f32, libm::sin(angle) as f32])
        };
        let (turns, spin) = ((-most..=most).flat_map(turns).collect(), binary_angle(-frequency));
        Self { backend, signs, turns, spin, scratch: Box::new([[0.; _]; 3]) }
    }

    pub fn guesses(&self) -> usize {
        self.turns.len() / self.signs.len().div_ceil(SEGMENT)
    }

    /// Shows `visit` each place and its score in turn, until that returns something.
    pub fn scan<T>(
        &mut self,
        buffer: &SampleBuffer,
        places: Range<u64>,
        mut visit: impl FnMut(u64, f32) -> Option<T>,
    ) -> Option<T> {
        let (pattern, mut scores) = (
            Pattern { signs: &self.signs, rotations: &self.turns, frequency: self.spin },
            [0.; MAX_OFFSETS],
        );
        places.clone().step_by(MAX_OFFSETS).find_map(|first| {
            let count = MAX_OFFSETS.min((places.end - first) as usize);
            let samples = buffer.get(first, count + self.signs.len() - 1);
            marker::scores(
                self.backend,
                pattern,
                bytemuck::cast_slice(samples),
                first as u32,
                &mut self.scratch,
                &mut scores,
            );
            (first..).zip(&scores[..count]).find_map(|(place, &score)| visit(place, score))
        })
    }

    /// The first of the places with the highest score, and that score.
    pub fn best(&mut self, buffer: &SampleBuffer, places: Range<u64>) -> (u64, f32) {
        let mut best = (places.start, 0.);
        self.scan(buffer, places, |place, score| {
            best = if score > best.1 { (place, score) } else { best };
            None::<()>
        });
        best
    }
}
