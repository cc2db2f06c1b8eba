//! Linear-predictive detection for PSK, as factors between pairs of symbols.

use super::context::Follows;
use super::joint::{Kernel, PassStart, Scaling};
use super::spec::{Entry, Options};
use super::{Constructor, Context, Coupling, Design, Detector, Phase};
use crate::channel::Model;
use crate::error::Result;
use crate::exchange::{Plane, Predictor};
use crate::modem::Link;
use crate::reference;
use crate::spec::{self, Spec};
use lanefec_kernels::formats::{Q15, multiplier};
use lanefec_kernels::{Backend, FramePlanes, Messages, NAT, PerLane, pairwise};
use std::fmt;

pub(super) const PAIRWISE: Entry =
    Entry { usage: "pairwise[:c=20][,weights=q|p][,rule=mean|exact]", parse };

#[derive(Clone, Copy)]
struct PairOptions {
    memory: Option<usize>,
    /// Whether the weights are the paper's `q`, and not its `p`.
    cross_terms: bool,
    /// Whether each pair passes messages, and does not use the symbols' means.
    exact: bool,
}

fn parse(spec: &mut Spec) -> Result<Detector> {
    Ok(Detector::new(PairOptions {
        memory: spec.number("c", 1..=pairwise::MAX_TAPS)?,
        cross_terms: !spec.choice("weights", ["q", "p"])?,
        exact: spec.choice("rule", ["mean", "exact"])?,
    }))
}

impl Options for PairOptions {
    fn design(&self, context: &Context) -> Result<Design> {
        let Self { cross_terms, exact, .. } = *self;
        let walks = matches!(context.channel.0, Model::Wiener { .. });
        let memory = self.memory.unwrap_or(if walks { 20 } else { 40 });
        let options = Self { memory: Some(memory), ..*self };
        let detector = Detector::new(options);
        detector.require(context.check_pilot_aided(Follows::Fading))?;
        let constellation = context.link.constellation();
        if !constellation.is_psk() {
            let reason =
                format!("needs points of equal energy; for {constellation} use predictive");
            detector.require(Err(reason))?;
        }
        Ok(Design {
            detector,
            coupling: Coupling::ITERATED,
            phase: Phase::Unknown,
            least_noise: 0.,
            rows: options.rows(&context.link, memory),
            reference: Constructor::iterated(move |context| {
                reference::Pairwise::new(&context.link, memory, cross_terms, exact)
            }),
            inter_frame: Some(Constructor::joint(move |context| {
                Box::new(Pairwise::new(context.backend, &context.link, memory, options))
            })),
            intra_frame: None,
        })
    }
}

impl PairOptions {
    /// For the messages of the exact rule, or the scratch space of the mean rule.
    fn rows(self, link: &Link, memory: usize) -> usize {
        if self.exact {
            Messages::rows(link.symbols_per_frame(), link.constellation().order(), 2 * memory)
        } else {
            pairwise::scratch_rows(memory)
        }
    }
}

impl fmt::Display for PairOptions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let keys = [
            ("c", self.memory.map(|memory| memory.to_string())),
            ("weights", (!self.cross_terms).then(|| "p".into())),
            ("rule", self.exact.then(|| "exact".into())),
        ];
        spec::write(f, PAIRWISE.name(), &keys)
    }
}

struct Pairwise {
    options: PairOptions,
    predictor: Predictor,
    weights: Vec<f64>,
    taps: Vec<PerLane<Q15>>,
    gain: PerLane<Q15>,
    store: Plane,
}

impl Pairwise {
    fn new(backend: Backend, link: &Link, memory: usize, options: PairOptions) -> Self {
        Self {
            options,
            predictor: Predictor::new(memory, 1.),
            weights: vec![0.; memory],
            taps: vec![PerLane::default(); memory],
            gain: PerLane::default(),
            store: Plane::new(backend, options.rows(link, memory)),
        }
    }
}

impl Kernel for Pairwise {
    /// A long filter costs ten iterations. Running it for every second one loses 0.01 dB, but short
    /// filters, which serve fast channels, would lose 0.05 dB.
    fn period(&self) -> u32 {
        if !self.options.exact && self.taps.len() > 20 { 2 } else { 1 }
    }

    fn tune(&mut self, lane: usize, scaling: &Scaling) {
        let Scaling { amplitude, conditions, .. } = scaling;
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

    fn run(&mut self, backend: Backend, frames: FramePlanes, start: PassStart) {
        if self.options.exact {
            let messages = Messages { fresh: start.fresh, store: &mut self.store };
            pairwise::message_rule(backend, frames, &self.taps, messages);
        } else {
            pairwise::mean_rule(backend, frames, &self.taps, &self.gain, &mut self.store);
        }
    }
}
