//! A branch metric as factors in the code's graph, each over a window of symbols.

use super::joint::{Kernel, PassStart, Scaling};
use super::metric::MetricTuning;
use crate::exchange::{Conditions, OperatingPoint, Plane};
use crate::modem::Link;
use lanefec_kernels::{Backend, FramePlanes, Messages, window};

pub(crate) struct WindowFactors {
    metric: MetricTuning,
    summed: Option<usize>,
    messages: Plane,
    scratch: Plane,
}

impl WindowFactors {
    pub fn new(backend: Backend, link: &Link, metric: MetricTuning, summed: Option<usize>) -> Self {
        let order = link.constellation().order();
        let memory = metric.memory;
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
    fn scaling(&self, conditions: &Conditions, point: OperatingPoint) -> Scaling {
        Scaling::in_true_nats(conditions, point, self.metric.least_noise())
    }

    fn tune(&mut self, lane: usize, scaling: &Scaling) {
        self.metric.tune(lane, scaling.amplitude, &scaling.conditions);
    }

    fn run(&mut self, backend: Backend, frames: FramePlanes, start: PassStart) {
        let messages = Messages { fresh: start.fresh, store: &mut self.messages };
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
