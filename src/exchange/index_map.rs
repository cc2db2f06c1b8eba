//! A list of places in a frame, along which its LLRs are moved.

use std::ops::Range;

/// Shorter runs are not worth a loop of their own.
const LEAST_RUN: usize = 16;

pub(super) struct IndexMap {
    /// The places as runs, or else one by one; the other is empty.
    runs: Vec<Range<usize>>,
    scattered: Vec<u32>,
    /// One more than the last place.
    pub end: usize,
}

impl IndexMap {
    pub fn new(places: &[u32]) -> Self {
        let run = |run: &[u32]| run[0] as usize..run[0] as usize + run.len();
        let runs = places.chunk_by(|a, b| a + 1 == *b).map(run);
        let end = places.iter().max().map_or(0, |&last| last as usize + 1);
        match runs.clone().count() * LEAST_RUN <= places.len() {
            true => Self { runs: runs.collect(), scattered: Vec::new(), end },
            false => Self { runs: Vec::new(), scattered: places.into(), end },
        }
    }

    /// The first `len` places.
    pub fn straight(len: usize) -> Self {
        Self { runs: std::iter::once(0..len).collect(), scattered: Vec::new(), end: len }
    }

    pub fn is_straight(&self) -> bool {
        matches!(self.runs[..], [Range { start: 0, .. }])
    }

    pub fn gather(&self, word: &[i8], mut llrs: &mut [i8]) {
        for run in &self.runs {
            let own;
            (own, llrs) = llrs.split_at_mut(run.len());
            own.copy_from_slice(&word[run.clone()]);
        }
        llrs.iter_mut().zip(&self.scattered).for_each(|(llr, &place)| *llr = word[place as usize]);
    }

    pub fn add(&self, mut llrs: &[i8], word: &mut [i8]) {
        let add = |sum: &mut i8, llr: i8| *sum = sum.saturating_add(llr);
        for run in &self.runs {
            word[run.clone()].iter_mut().zip(llrs).for_each(|(sum, &llr)| add(sum, llr));
            llrs = &llrs[run.len()..];
        }
        llrs.iter()
            .zip(&self.scattered)
            .for_each(|(&llr, &place)| add(&mut word[place as usize], llr));
    }
}
