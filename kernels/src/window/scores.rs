//! The branch metric of every hypothesis of a window, from the tree of its earlier symbols.
//!
//! A metric of an unknown channel gives a hypothesis and its negative the same score. Labels are
//! put in an order in which those two are equally far from the ends of the table, so only its first
//! half is worked out.

use crate::complex::Complex;
use crate::formats::Nats;
use crate::lanes::{I16s, Lanes, StoredI16s};
use crate::metric::{Branch, Metric};
use crate::symbols::{MAX_POINTS, Symbols};

/// The bound on a score's size.
const SCORE_LIMIT: Nats = Nats::from_bits(15000);

pub(super) struct Scorer<'a, L: Lanes> {
    lanes: L,
    metric: &'a Metric<'a, L>,
    memory: usize,
    /// The label at each place of a symbol's digit. Label 0 is first.
    pub labels: [usize; MAX_POINTS],
    /// Whether the reverse of that order negates each point, and so changes no score.
    is_symmetric: bool,
    /// The states of one level of the tree, in place. A node's children stand side by side.
    states: &'a mut [[StoredI16s<L>; 2]],
    terms: [Complex<L::I16>; MAX_POINTS],
    branches: [Branch<L::I16>; MAX_POINTS],
}

/// The labels in an order whose reverse negates each point, if the points come in such pairs.
fn antipodal_order(points: &[[f32; 2]]) -> Option<[usize; MAX_POINTS]> {
    let mut labels = [0; MAX_POINTS];
    let mut placed = 0u32;
    for place in 0..points.len() / 2 {
        let label = placed.trailing_ones() as usize;
        placed |= 1 << label;
        let [re, im] = points[label];
        let opposite = (0..points.len()).find(|&other| {
            let distance = (re + points[other][0]).abs() + (im + points[other][1]).abs();
            placed >> other & 1 == 0 && distance < 1e-5
        })?;
        placed |= 1 << opposite;
        (labels[place], labels[points.len() - 1 - place]) = (label, opposite);
    }
    Some(labels)
}

impl<'a, L: Lanes> Scorer<'a, L> {
    /// `states` has room for each hypothesis of `memory` symbols.
    #[inline(always)]
    pub fn new(
        symbols: &Symbols<'_, L>,
        metric: &'a Metric<'a, L>,
        memory: usize,
        states: &'a mut [[StoredI16s<L>; 2]],
    ) -> Self {
        let antipodal = antipodal_order(symbols.constellation.points());
        Self {
            lanes: symbols.lanes,
            metric,
            memory,
            labels: antipodal.unwrap_or(core::array::from_fn(|label| label)),
            is_symmetric: antipodal.is_some() && metric.ignores_sign(),
            states,
            terms: [metric.start(); MAX_POINTS],
            branches: [Branch::zero(symbols.lanes); MAX_POINTS],
        }
    }

    /// Scores the window that ends at `newest`. That symbol's digit of the index runs fastest.
    #[inline(always)]
    pub fn score(&mut self, symbols: &Symbols<'_, L>, newest: usize, scores: &mut [StoredI16s<L>]) {
        let earlier = self.memory.min(newest);
        let window = &symbols.data_indices[newest - earlier..=newest];
        let mirrored = self.is_symmetric && earlier > 0 && !window.contains(&None);
        self.metric.before(newest, self.memory).store(&mut self.states[0]);
        let mut parents = 1;
        for lag in (1..=earlier).rev() {
            let choices = symbols.choices(newest - lag) >> usize::from(mirrored && lag == earlier);
            self.grow(parents, lag, symbols.sample(newest - lag), choices);
            parents *= choices;
        }
        let choices = symbols.choices(newest);
        for (branch, &label) in self.branches[..choices].iter_mut().zip(&self.labels) {
            *branch = self.metric.branch(symbols.sample(newest), label);
        }
        let scores = &mut scores[..(parents * choices) << usize::from(mirrored)];
        match self.metric.as_bessel() {
            Some(bessel) => self.score_leaves(&bessel, parents, choices, scores),
            None => self.score_leaves(self.metric, parents, choices, scores),
        }
    }

    /// Extends every hypothesis by the first `choices` labels of one more symbol.
    #[inline(always)]
    fn grow(&mut self, parents: usize, lag: usize, sample: Complex<L::I16>, choices: usize) {
        let metric = self.metric;
        let terms = &mut self.terms[..choices];
        for (term, &label) in terms.iter_mut().zip(&self.labels) {
            *term = metric.term(lag, sample, metric.factor(label));
        }
        for parent in (0..parents).rev() {
            let state = Complex::load_i16s(self.lanes, &self.states[parent]);
            for (child, &term) in self.states[parent * choices..].iter_mut().zip(&*terms) {
                metric.advance(state, term).store(child);
            }
        }
    }

    /// If `scores` has room for twice the leaves, its second half becomes the reverse of the first.
    #[inline(always)]
    fn score_leaves(
        &self,
        metric: &Metric<'_, L>,
        parents: usize,
        choices: usize,
        scores: &mut [StoredI16s<L>],
    ) {
        let (scores, mirror) = scores.split_at_mut(parents * choices);
        let mut mirror = mirror.iter_mut().rev();
        for (parent, state) in self.states[..parents].iter().enumerate() {
            let prediction = metric.predict(Complex::load_i16s(self.lanes, state));
            for (out, branch) in
                scores[parent * choices..].iter_mut().zip(&self.branches[..choices])
            {
                let score =
                    self.lanes.clamp(metric.score(&prediction, branch), SCORE_LIMIT.to_bits());
                score.store(out);
                if let Some(out) = mirror.next() {
                    score.store(out);
                }
            }
        }
    }
}
