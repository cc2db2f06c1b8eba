//! Detection on a factor graph of sliding windows. Factor `k` is a branch metric over symbols
//! `k - memory` to `k`, and fewer at the frame's start. It is factor number `lag` of the symbol
//! `lag` before `k`.

use super::labels::MAX_POINTS;
use super::metric::{Branch, BranchMetric};
use super::reduced::Reduced;
use super::symbol_graph::SymbolGraph;
use crate::exchange::{Demodulate, Normalised};
use crate::modem::Link;
use num_complex::Complex64;

pub(crate) struct ReferenceWindowFactors {
    graph: SymbolGraph,
    metric: BranchMetric,
    /// The state and the path metric of each hypothesis, with the newest symbol's label running
    /// fastest.
    hypotheses: Vec<(Complex64, f64)>,
    reduced: Option<Reduced>,
}

impl ReferenceWindowFactors {
    /// `summed` asks for the reduced form.
    pub fn new(link: &Link, metric: BranchMetric, summed: Option<usize>) -> Self {
        let span = metric.memory + 1;
        let hypotheses =
            if summed.is_some() { 0 } else { link.constellation().order().pow(span as u32) };
        Self {
            graph: SymbolGraph::new(link, span),
            metric,
            hypotheses: vec![Default::default(); hypotheses],
            reduced: summed.map(|summed| Reduced::new(span, summed)),
        }
    }

    /// Lists every hypothesis of a window with its log-probability, and returns their number.
    fn enumerate(&mut self, samples: &[Complex64], newest: usize) -> usize {
        let mut count = 1;
        let mut buffer = [0.; MAX_POINTS];
        let mut branches = [Branch::default(); MAX_POINTS];
        for (branch, &point) in branches.iter_mut().zip(&self.graph.labels.points) {
            *branch = self.metric.branch(samples[newest], point);
        }
        self.hypotheses[0] = (self.metric.before(newest, self.graph.labels.points[0]), 0.);
        for lag in (0..=self.metric.memory.min(newest)).rev() {
            let input = self.graph.input(newest - lag, lag, &mut buffer);
            let sample = samples[newest - lag];
            for parent in (0..count).rev() {
                let (state, path_metric) = self.hypotheses[parent];
                let scores = (lag == 0).then(|| self.metric.scores(state));
                for (label, (own, &point)) in
                    input.iter().zip(&self.graph.labels.points).enumerate()
                {
                    self.hypotheses[parent * input.len() + label] = match &scores {
                        Some(score) => (state, path_metric + own + score(&branches[label])),
                        None => (
                            self.metric.advance(state, self.metric.term(lag, sample, point)),
                            path_metric + own,
                        ),
                    };
                }
            }
            count *= input.len();
        }
        count
    }

    fn marginalise_fully(&mut self, samples: &[Complex64], newest: usize) {
        let count = self.enumerate(samples, newest);
        let hypotheses = &mut self.hypotheses[..count];
        let top =
            hypotheses.iter().map(|hypothesis| hypothesis.1).fold(f64::NEG_INFINITY, f64::max);
        hypotheses.iter_mut().for_each(|hypothesis| hypothesis.1 = (hypothesis.1 - top).exp());
        let mut stride = 1;
        let mut buffer = [0.; MAX_POINTS];
        for lag in 0..=self.metric.memory.min(newest) {
            let input = self.graph.input(newest - lag, lag, &mut buffer);
            let message = &mut [0.; MAX_POINTS][..input.len()];
            for (run, label) in hypotheses.chunks(stride).zip((0..input.len()).cycle()) {
                message[label] += run.iter().map(|hypothesis| hypothesis.1).sum::<f64>();
            }
            message.iter_mut().zip(input).for_each(|(total, own)| *total = total.ln() - own);
            self.graph.send(newest - lag, lag, message);
            stride *= input.len();
        }
    }
}

impl Demodulate for ReferenceWindowFactors {
    fn start(&mut self, frame: &Normalised) {
        self.metric.tune(&frame.conditions);
        self.graph.forget();
    }

    fn demodulate(&mut self, frame: &Normalised, prior: &[f64], intrinsic: &mut [f64]) {
        self.graph.begin(prior);
        for newest in 0..frame.samples.len() {
            match &mut self.reduced {
                Some(reduced) => {
                    reduced.marginalise(&mut self.graph, &self.metric, &frame.samples, newest)
                }
                None => self.marginalise_fully(&frame.samples, newest),
            }
        }
        self.graph.finish(prior, intrinsic);
    }
}
