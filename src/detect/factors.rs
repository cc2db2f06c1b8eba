//! The detectors that add channel factors to the code's graph.

use super::PairOptions;
use super::joint::Kernel;
use super::metric::MetricTuning;
use crate::exchange::{Conditions, Plane, Predictor};
use crate::modem::Link;
use lanefec_kernels::formats::{Q15, multiplier};
use lanefec_kernels::{Backend, FramePlanes, Messages, NAT, PerLane, pairwise, window};

/// Factors over a window of symbols.
pub(crate) struct WindowFactors {
    metric: MetricTuning,
    summed: Option<usize>,
    messages: Plane,
    scratch: Plane,
}

impl WindowFactors {
    pub fn new(backend: Backend, link: &Link, metric: MetricTuning, summed: Option<usize>) -> Self {
        let (order, memory) = (link.constellation().order(), metric.memory);
        let scratch_rows = match summed {
            Some(_) => window::reduced_scratch_rows(order, memory),
            None => window::full_scratch_rows(order, memory),
        };
        Self {
            metric,
            summed,
            messages: Plane::new(
                backend,
                Messages::rows(link.symbols_per_frame(), order, memory + 1),
            ),
            scratch: Plane::new(backend, scratch_rows),
        }
    }
}

impl Kernel for WindowFactors {
    fn least_noise(&self) -> f64 {
        self.metric.least_noise()
    }

    fn tune(&mut self, lane: usize, amplitude: f64, conditions: &Conditions) {
        self.metric.tune(lane, amplitude, conditions);
    }

    fn run(&mut self, backend: Backend, frames: FramePlanes, fresh: u64) {
        let messages = Messages { fresh, store: &mut self.messages };
        let pass = window::WindowPass {
            frames,
            metric: &self.metric.constants,
            memory: self.metric.memory,
            messages,
        };
        match self.summed {
            Some(summed) => window::reduced(backend, pass, summed, &mut self.scratch),
            None => window::full(backend, pass, &mut self.scratch),
        }
    }
}

/// Factors between pairs of symbols.
pub(crate) struct Pairwise {
    options: PairOptions,
    predictor: Predictor,
    weights: Vec<f64>,
    taps: Vec<PerLane<Q15>>,
    gain: PerLane<Q15>,
    /// The messages of the exact rule, or the scratch space of the mean rule.
    store: Plane,
}

impl Pairwise {
    pub fn new(backend: Backend, link: &Link, memory: usize, options: PairOptions) -> Self {
        let symbols = link.symbols_per_frame();
        let rows = match options.exact {
            true => Messages::rows(symbols, link.constellation().order(), 2 * memory),
            false => pairwise::scratch_rows(symbols, memory),
        };
        Self {
            options,
            predictor: Predictor::new(memory, 1.),
            weights: vec![0.; memory],
            taps: vec![PerLane::default(); memory],
            gain: PerLane::default(),
            store: Plane::new(backend, rows),
        }
    }
}

impl Kernel for Pairwise {
    /// A long filter costs ten iterations. Running it for every second one loses 0.01 dB, but short
    /// filters, which serve fast channels, would lose 0.05 dB.
    fn period(&self) -> u32 {
        if !self.options.exact && self.taps.len() > 20 { 2 } else { 1 }
    }

    fn tune(&mut self, lane: usize, amplitude: f64, conditions: &Conditions) {
        self.predictor.solve(conditions);
        self.predictor.pair_weights(conditions, self.options.cross_terms, &mut self.weights);
        let per_square_lsb = f64::from(NAT) / (amplitude * amplitude);
        // The mean rule's taps must sum to at most 1 even after rounding, and its gain makes up for that.
        let total = 1.01 * self.weights.iter().map(|weight| weight.abs()).sum::<f64>();
        let scale = if self.options.exact { 4. * per_square_lsb } else { total.recip() };
        for (tap, weight) in self.taps.iter_mut().zip(&self.weights) {
            tap.set(lane, multiplier(weight * scale));
        }
        self.gain.set(lane, multiplier(2. * total * per_square_lsb));
    }

    fn run(&mut self, backend: Backend, frames: FramePlanes, fresh: u64) {
        if self.options.exact {
            pairwise::message_rule(
                backend,
                frames,
                &self.taps,
                Messages { fresh, store: &mut self.store },
            );
        } else {
            pairwise::mean_rule(backend, frames, &self.taps, &self.gain, &mut self.store);
        }
    }
}
