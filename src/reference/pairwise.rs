//! Pairwise linear-prediction factors for PSK: (25), (26) and (29) of Colavolpe, "On LDPC Codes
//! over Channels with Memory".
//!
//! ```text
//! ln factor(k, lag) = weight[lag] Re(r_k conj(c_k) conj(r_(k-lag)) c_(k-lag))
//! ```
//!
//! The paper prints (29) with the symbols' conjugates swapped, which BPSK cannot show. Pairs that
//! leave the frame are left out.

use super::labels::{Labels, MAX_POINTS, log_sum};
use super::symbol_graph::SymbolGraph;
use crate::exchange::{Demodulate, Normalised, Predictor};
use crate::modem::Link;
use num_complex::Complex64;

pub(crate) struct Pairwise {
    predictor: Predictor,
    cross_terms: bool,
    /// From lag 1.
    weights: Vec<f64>,
    update: Update,
}

enum Update {
    /// Sum-product, with a message each way through every factor.
    Messages(SymbolGraph),
    /// Each neighbour is replaced by its posterior mean; this holds `r conj(mean)`.
    Means(Labels, Vec<Complex64>),
}

impl Pairwise {
    pub fn new(link: &Link, memory: usize, cross_terms: bool, exact: bool) -> Self {
        let update = if exact {
            Update::Messages(SymbolGraph::new(link, 2 * memory))
        } else {
            Update::Means(Labels::new(link), vec![Complex64::ZERO; link.symbols_per_frame()])
        };
        Self {
            predictor: Predictor::new(memory, 1.),
            cross_terms,
            weights: vec![0.; memory],
            update,
        }
    }
}

impl Demodulate for Pairwise {
    fn start(&mut self, frame: &Normalised) {
        self.predictor.solve(&frame.conditions);
        self.predictor.pair_weights(&frame.conditions, self.cross_terms, &mut self.weights);
        if let Update::Messages(graph) = &mut self.update {
            graph.forget();
        }
    }

    fn demodulate(&mut self, frame: &Normalised, prior: &[f64], intrinsic: &mut [f64]) {
        let samples = &frame.samples;
        match &mut self.update {
            Update::Messages(graph) => {
                graph.begin(prior);
                for later in 0..samples.len() {
                    for (lag, weight) in (1..=later).zip(&self.weights) {
                        pass_both_ways(
                            graph,
                            later,
                            lag,
                            weight * samples[later] * samples[later - lag].conj(),
                        );
                    }
                }
                graph.finish(prior, intrinsic);
            }
            Update::Means(labels, unmodulated) => {
                for (k, (out, sample)) in unmodulated.iter_mut().zip(samples).enumerate() {
                    *out = sample * labels.moments(k, |bit| prior[bit] + intrinsic[bit]).0.conj();
                }
                for (k, sample) in samples.iter().enumerate() {
                    let before = unmodulated[..k].iter().rev().zip(&self.weights);
                    let after = unmodulated[k + 1..].iter().zip(&self.weights);
                    let gain: Complex64 =
                        before.chain(after).map(|(neighbour, weight)| neighbour * weight).sum();
                    labels.demap(
                        k,
                        |label| (sample * (gain * labels.points[label]).conj()).re,
                        prior,
                        intrinsic,
                    );
                }
            }
        }
    }
}

fn pass_both_ways(graph: &mut SymbolGraph, later: usize, lag: usize, product: Complex64) {
    let [mut first, mut second] = [[0.; MAX_POINTS]; 2];
    let [mut to_later, mut to_earlier] = [[f64::NEG_INFINITY; MAX_POINTS]; 2];
    let later_input = graph.input(later, 2 * lag - 2, &mut first);
    let earlier_input = graph.input(later - lag, 2 * lag - 1, &mut second);
    for (a, own) in later_input.iter().enumerate() {
        for (b, other) in earlier_input.iter().enumerate() {
            let factor = (product * graph.labels.points[a].conj() * graph.labels.points[b]).re;
            to_later[a] = log_sum(to_later[a], factor + other);
            to_earlier[b] = log_sum(to_earlier[b], factor + own);
        }
    }
    graph.send(later, 2 * lag - 2, &mut to_later[..later_input.len()]);
    graph.send(later - lag, 2 * lag - 1, &mut to_earlier[..earlier_input.len()]);
}
