//! How likely a frame is at each frequency offset and each strength of phase noise.
//!
//! The chain's forward recursion gives that for any layout of known symbols, and from the data alone.

use super::summary::FrameSummary;
use super::tables::Tables;
use super::usual_levels;
use crate::exchange::Observation;
use crate::modem::Link;
use crate::reference::block_grid::model::BlockModel;
use lanefec_kernels::Backend;
use lanefec_kernels::block_grid::{
    self, Feedback, GroupTuning, Harmonics, Hypotheses, Parts, Summary,
};
use std::array::from_fn;
use std::f64::consts::TAU;
use std::sync::Arc;

/// From one frequency that is tried to the next, in cycles a symbol. Sixteen reach just past 0.001.
pub(crate) const FREQUENCY_STEP: f64 = 1.4e-4;
/// The symbols between two looks at whether the scores are clear.
const PIECE: usize = 512;
/// A lead, in nats, that more symbols would not overturn.
const CLEAR: f64 = 10.;
/// The degrees a symbol that are tried on BPSK and QPSK. Denser constellations bear half as much.
const DEGREES: [f64; Strengths::COUNT] = [0.25, 0.5, 0.9, 1.4, 2.1, 3., 4.3, 6.2, 9.];
/// The strengths that are tried first. The others take a far wider blur, and so far longer.
const WEAK: usize = 5;

/// The log-likelihoods of 16 hypotheses, in nats.
type Scores = [f64; 16];

/// The blocks of one frame.
#[derive(Clone, Copy)]
pub(super) struct Evidence<'a> {
    pub backend: Backend,
    pub tables: &'a Tables,
    pub block: usize,
    pub harmonics: &'a [Harmonics],
    /// Each block's cell, less `lane`.
    pub cells: &'a [u32],
    pub lane: usize,
}

impl Evidence<'_> {
    fn hypotheses(&self, frequencies: [f64; 16], phase_variances: [f64; 16]) -> Hypotheses {
        let per_block = frequencies.map(|frequency| (frequency * self.block as f64) as f32);
        let blur = self.tables.blur(self.block, phase_variances);
        Hypotheses::new(per_block, blur, self.tables.model.levels)
    }

    fn advance(&self, cells: &[u32], hypotheses: &mut Hypotheses) -> [f32; 16] {
        let (grid, turns) = (self.tables.grid(), self.tables.model.turns());
        let Self { backend, harmonics, lane, .. } = *self;
        block_grid::forward_likelihoods(backend, grid, turns, harmonics, cells, lane, hypotheses)
    }

    /// Goes through the frame until the scores are `enough`.
    fn scores(&self, mut hypotheses: Hypotheses, enough: impl Fn(&Scores) -> bool) -> Scores {
        let mut scores = [0.; 16];
        for cells in self.cells.chunks(PIECE / self.block) {
            let piece = self.advance(cells, &mut hypotheses);
            scores.iter_mut().zip(piece).for_each(|(score, piece)| *score += f64::from(piece));
            if enough(&scores) {
                break;
            }
        }
        scores
    }

    /// The scores of the 16 [`offset`]s from a `centre`. Unless it must see the `whole` frame, it stops once one is clear.
    pub fn frequencies(&self, centre: f64, phase_variance: f64, whole: bool) -> Scores {
        let frequencies = from_fn(|lane| centre + offset(lane as f64));
        let hypotheses = self.hypotheses(frequencies, [phase_variance; 16]);
        self.scores(hypotheses, |scores| {
            let best = best(scores);
            let is_behind =
                |lane: usize| lane.abs_diff(best) <= 2 || scores[lane] < scores[best] - CLEAR;
            !whole && (0..16).all(is_behind)
        })
    }

    /// Adds the scores of the strengths, each at the best of three frequencies around this one.
    pub fn add_strengths(&self, frequency: f64, strengths: &mut Strengths) {
        let mut found = [f64::NEG_INFINITY; Strengths::COUNT];
        found[..WEAK].copy_from_slice(&self.five_strengths(frequency, strengths, 0));
        if best(&from_fn::<_, WEAK, _>(|at| found[at] + strengths.scores[at])) == WEAK - 1 {
            let strong = self.five_strengths(frequency, strengths, WEAK - 1);
            (1..WEAK)
                .for_each(|at| found[WEAK - 1 + at] = found[WEAK - 1] + strong[at] - strong[0]);
        }
        let top = found[best(&found)];
        for (score, found) in strengths.scores.iter_mut().zip(found) {
            *score += (found - top).max(-2. * CLEAR);
        }
    }

    fn five_strengths(&self, frequency: f64, strengths: &Strengths, first: usize) -> [f64; WEAK] {
        let frequencies =
            from_fn(|lane| frequency + ((lane % 3) as f64 - 1.) * FREQUENCY_STEP / 3.);
        let variances =
            from_fn(|lane| strengths.variance_of((first + (lane / 3).min(WEAK - 1)) as f64));
        let merged = |scores: &Scores| -> [f64; WEAK] {
            from_fn(|at| scores[3 * at..][..3].iter().copied().fold(f64::MIN, f64::max))
        };
        merged(&self.scores(self.hypotheses(frequencies, variances), |scores| {
            let scores = merged(scores);
            let best = best(&scores);
            (0..WEAK)
                .all(|at| at.abs_diff(best) <= 1 && at >= best || scores[at] < scores[best] - CLEAR)
        }))
    }

    /// The likeliest phase of the last block.
    pub fn last_phase(&self, phase_variance: f64) -> f64 {
        let mut hypotheses = self.hypotheses([0.; 16], [phase_variance; 16]);
        self.advance(self.cells, &mut hypotheses);
        let density = &hypotheses.density[..self.tables.model.levels];
        let level = (0..density.len()).max_by(|&a, &b| density[a][0].total_cmp(&density[b][0]));
        TAU * level.unwrap_or(0) as f64 / density.len() as f64
    }
}

/// The frequency of a lane, or of a position between two, from the middle of the 16.
pub(super) fn offset(lane: f64) -> f64 {
    (lane - 7.5) * FREQUENCY_STEP
}

/// The inverse of [`offset`], within the lanes.
pub(super) fn lane_of(offset: f64) -> f64 {
    (offset / FREQUENCY_STEP + 7.5).clamp(0., 15.)
}

/// The index of the first of the highest scores.
fn best(scores: &[f64]) -> usize {
    (1..scores.len()).fold(0, |best, at| if scores[at] > scores[best] { at } else { best })
}

/// What is believed of the phase noise, as a score for each of a few strengths.
#[derive(Clone, Copy)]
pub(crate) struct Strengths {
    /// Of [`DEGREES`].
    share: f64,
    scores: [f64; Self::COUNT],
}

impl Strengths {
    const COUNT: usize = 9;

    /// Before any frame. Both extremes need evidence: too little is followed by slips, and too much erases the frame.
    pub fn new(link: &Link) -> Self {
        let share = if link.constellation().order() <= 4 { 1. } else { 0.6 };
        Self { share, scores: [-6., -3., 0., 0., -1., -2., -2.7, -3.5, -4.5] }
    }

    /// Lets earlier frames count for less.
    pub fn fade(&mut self, kept: f64) {
        let top = self.scores[best(&self.scores)];
        self.scores.iter_mut().for_each(|score| *score = (*score - top) * kept);
    }

    fn variance_of(&self, position: f64) -> f64 {
        let below = (position as usize).min(Self::COUNT - 2);
        let degrees =
            DEGREES[below] + (DEGREES[below + 1] - DEGREES[below]) * (position - below as f64);
        (degrees * self.share).to_radians().powi(2)
    }

    /// The variance of the phase's step, at the mean position.
    pub fn phase_variance(&self) -> f64 {
        let top = self.scores[best(&self.scores)];
        let weights = self.scores.map(|score| libm::exp(score - top));
        let moment: f64 = (0..).zip(weights).map(|(at, weight)| f64::from(at) * weight).sum();
        self.variance_of(moment / weights.iter().sum::<f64>())
    }
}

/// The likelihoods of a frame whose data are unknown.
pub(crate) struct FrameLikelihood {
    summary: FrameSummary,
    lines: [Vec<i8>; 2],
    harmonics: Vec<Harmonics>,
    cells: Vec<u32>,
}

impl FrameLikelihood {
    /// A longer frame is judged by its start.
    pub const MOST_SYMBOLS: usize = 16384;

    pub fn new(backend: Backend, link: &Link) -> Self {
        let constellation = link.constellation();
        let model = BlockModel::new(constellation, usual_levels(constellation));
        // The highest harmonic turns by under a third of a cycle in a block.
        let block = if constellation.order() <= 4 { 32 } else { 16 };
        let blocks = link.symbols_per_frame().min(Self::MOST_SYMBOLS).div_ceil(block);
        let len = FrameSummary::line_len(link).min(Self::MOST_SYMBOLS);
        Self {
            summary: FrameSummary::new(backend, link, Arc::new(Tables::new(model)), block),
            lines: [(); 2].map(|()| vec![0; len]),
            harmonics: vec![Harmonics::default(); blocks.div_ceil(16)],
            cells: (0..blocks as u32).collect(),
        }
    }

    /// Takes in a frame, for offsets around the frequency of its conditions.
    pub fn load(&mut self, frame: Observation) {
        let samples = &frame.samples[..frame.samples.len().min(Self::MOST_SYMBOLS)];
        let summary = &mut self.summary;
        let lines = self.lines.each_mut().map(|line| &mut line[..]);
        summary.load(Observation { samples, ..frame }, summary.block, lines);
        let model = &summary.tables.model;
        // More than the detector's, or frequencies that keep to the grid's levels would score best.
        let softening = 1.8 * model.softening();
        let mut group = GroupTuning::default();
        (0..16).for_each(|lane| summary.levels.tune(lane, softening, &mut group));
        for (tile, harmonics) in summary.tiles().chunks(1).zip(self.harmonics.chunks_mut(1)) {
            let (grid, nothing) = (summary.tables.grid(), [Feedback::default()]);
            block_grid::combine(summary.backend, grid, 0., &[group], tile, &nothing, harmonics);
        }
    }

    fn evidence(&self) -> Evidence<'_> {
        let FrameSummary { backend, ref tables, block, .. } = self.summary;
        Evidence { backend, tables, block, harmonics: &self.harmonics, cells: &self.cells, lane: 0 }
    }

    /// See [`Evidence::frequencies`]. Scores of the `whole` frame may be compared with those of another load.
    pub fn frequencies(&self, phase_variance: f64, whole: bool) -> Scores {
        let lost = if whole { self.lost_height() } else { 0. };
        self.evidence().frequencies(0., phase_variance, whole).map(|score| score + lost)
    }

    /// The nats that softening took off the blocks' peaks. At a high Es/N0 it leaves all of one height, even
    /// those that a wrong frequency has nearly cancelled.
    fn lost_height(&self) -> f64 {
        let height = |[re, im]: &Parts| -> f64 {
            re.iter().zip(im).map(|(re, im)| f64::from((re * re + im * im).sqrt())).sum()
        };
        let lost = |(tile, softened): (&Summary, &Harmonics)| {
            let before: f64 = tile.blind.iter().chain([&tile.known]).map(height).sum();
            before - softened.0.iter().map(height).sum::<f64>()
        };
        self.summary.tiles().iter().zip(&self.harmonics).map(lost).sum()
    }

    /// See [`Evidence::add_strengths`]. The frequency counts from the one that was loaded.
    pub fn add_strengths(&self, frequency: f64, strengths: &mut Strengths) {
        self.evidence().add_strengths(frequency, strengths);
    }
}
