//! The mutual information that a code needs of a frame, in order to decode it.
//!
//! It depends on which bits are there. A *segment* is a run of the bits that are sent, in the order of the
//! mother code; a frame may lack some, as a HARQ buffer does, and know others, as with padding.

use super::repeats::SentBits;
use crate::code::Code;
use crate::exchange::protograph::{ColumnShares, Protograph};
use crate::exchange::scale::{gap_to_capacity_db, information_with_margin, waterfall_margin_db};
use lanefec_kernels::members;

/// The patterns whose answers are kept.
const REMEMBERED: usize = 16;

/// Sets of segments.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Pattern {
    pub missing: u64,
    pub known: u64,
}

pub(super) struct Demand {
    code: Code,
    iterations: u32,
    segments: usize,
    /// The distinct bits that are sent.
    sent: usize,
    graph: Option<Graph>,
    /// The latest answer first.
    remembered: Vec<(Pattern, f32)>,
}

/// A protograph, and the share of each of its columns that is in each segment or is never sent but known.
struct Graph {
    protograph: Protograph,
    segments: Vec<Vec<f64>>,
    shortened: Vec<f64>,
    columns: Vec<ColumnShares>,
}

impl Demand {
    pub fn new(code: &Code, sent: &SentBits, segments: usize, iterations: u32) -> Self {
        let graph = Protograph::of(code).map(|protograph| {
            let edge = |segment: usize| segment * sent.len / segments;
            let shares = |segment: usize| {
                protograph
                    .shares((edge(segment)..edge(segment + 1)).map(|index| sent.variable(index)))
            };
            let shortened =
                protograph.shares(code.bit_map().into_iter().flat_map(|map| map.known()));
            Graph {
                segments: (0..segments).map(shares).collect(),
                columns: vec![ColumnShares::default(); shortened.len()],
                shortened,
                protograph,
            }
        });
        let remembered = Vec::with_capacity(REMEMBERED);
        Self { code: code.clone(), iterations, segments, sent: sent.len, graph, remembered }
    }

    /// The least that any code could do with, for each distinct bit that is sent.
    pub fn at_capacity(&self) -> f32 {
        self.code.info_bits() as f32 / self.sent as f32
    }

    /// What this code needs for each distinct bit that is sent, missing and known ones included.
    pub fn of(&mut self, pattern: Pattern) -> f32 {
        if let Some(&(_, answer)) = self.remembered.iter().find(|(seen, _)| *seen == pattern) {
            return answer;
        }
        // Bits that cannot be done without are not taken for missing, however weak they are.
        let answer = self.work_out(pattern).or_else(|| self.work_out(Pattern::default()));
        let answer = answer.map_or(1., |answer| answer as f32);
        self.remembered.truncate(REMEMBERED - 1);
        self.remembered.insert(0, (pattern, answer));
        answer
    }

    fn work_out(&mut self, pattern: Pattern) -> Option<f64> {
        let share = |set: u64| f64::from(set.count_ones()) / self.segments as f64;
        let known = share(pattern.known);
        let received = 1. - known - share(pattern.missing);
        let unknown_bits = self.code.info_bits() as f64 - known * self.sent as f64;
        let rate = unknown_bits / (received * self.sent as f64);
        if !(rate > 0. && rate < 1.) {
            return None;
        }
        let threshold = self.graph.as_mut().map(|graph| graph.threshold(pattern, self.iterations));
        let each = match threshold {
            Some(Some(threshold)) => {
                information_with_margin(threshold, waterfall_margin_db(unknown_bits))
            }
            Some(None) if pattern != Pattern::default() => return None,
            _ => information_with_margin(rate, gap_to_capacity_db(&self.code)),
        };
        Some(known + received * each)
    }
}

impl Graph {
    fn threshold(&mut self, Pattern { missing, known }: Pattern, iterations: u32) -> Option<f64> {
        let received = !(missing | known) & lanefec_kernels::first_lanes(self.segments.len());
        for (index, column) in self.columns.iter_mut().enumerate() {
            let share = |set: u64| members(set).map(|segment| self.segments[segment][index]).sum();
            let known: f64 = share(known);
            *column =
                ColumnShares { received: share(received), known: known + self.shortened[index] };
        }
        self.protograph.threshold(&self.columns, iterations)
    }
}
