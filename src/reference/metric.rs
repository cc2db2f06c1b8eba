//! Branch metrics: `ln p(r_k | earlier samples, symbols)`, up to a constant.
//!
//! A hypothesis about the earlier symbols is summed up in one complex *state*, so a factor graph
//! and a trellis can use the same metric. The numbers are those of the equations in Colavolpe, "On
//! LDPC Codes over Channels with Memory".

use crate::channel::Taps;
use crate::exchange::{Conditions, Predictor};
use crate::math::ln_i0;
use crate::modem::Constellation;
use lanefec_kernels::metric::Form;
use num_complex::Complex64;

/// The least modulus of a state whose direction is trusted in full. The paper gives a predicted
/// phasor unit length however faint the state; here a fainter one, such as a sum of means near
/// zero, is trusted only in proportion.
const FAINT: f64 = 0.25;

pub(crate) struct BranchMetric {
    form: Form,
    /// The earlier symbols that it looks at.
    pub memory: usize,
    conditions: Conditions,
    predictor: Predictor,
    /// Only for the linear metric.
    channel: Taps,
}

impl BranchMetric {
    pub fn new(form: Form, constellation: &Constellation, memory: usize) -> Self {
        let predictor = Predictor::new(memory, constellation.mean_over_energy(f64::recip));
        Self { form, memory, conditions: Conditions::CLEAN, predictor, channel: Taps::NONE }
    }

    pub fn through(self, channel: &Taps) -> Self {
        Self { channel: *channel, ..self }
    }

    /// The state from before the frame, as seen from symbol `newest`: pilots, with no samples.
    pub fn before(&self, newest: usize, pilot: Complex64) -> Complex64 {
        (newest + 1..=self.memory).map(|lag| self.term(lag, Complex64::ZERO, pilot)).sum()
    }

    fn tap(&self, lag: usize) -> f64 {
        self.channel.values()[lag] / self.channel.norm()
    }

    pub fn tune(&mut self, conditions: &Conditions) {
        self.conditions = *conditions;
        self.predictor.solve(conditions);
    }

    /// What a sample, `lag` symbols before the newest, adds to the state if its symbol is `point`.
    pub fn term(&self, lag: usize, sample: Complex64, point: Complex64) -> Complex64 {
        match (self.form, lag) {
            (Form::Bessel | Form::Wiener, _) => sample * point.conj() / self.conditions.noise,
            (Form::Phase | Form::Fading, 0) => sample / point,
            (Form::Phase | Form::Fading, _) => sample / point * self.predictor.taps[lag - 1],
            (Form::Linear, 0) => sample - point * self.tap(0),
            (Form::Linear, _) => point * self.tap(lag),
        }
    }

    /// The share of a state that survives one symbol. For Wiener phase noise this is (19) with `z`,
    /// and not its modulus, in the numerator.
    pub fn retention(&self, state: Complex64) -> f64 {
        match self.form {
            Form::Wiener => 1. / (1. + self.conditions.phase_variance * state.norm_sqr().sqrt()),
            _ => 1.,
        }
    }

    pub fn advance(&self, state: Complex64, term: Complex64) -> Complex64 {
        (state + term) * self.retention(state + term)
    }

    /// The newest symbol, if it is `point`.
    pub fn branch(&self, sample: Complex64, point: Complex64) -> Branch {
        let term = self.term(0, sample, point);
        let energy = point.norm_sqr();
        let noise = 2. * self.conditions.noise;
        if matches!(self.form, Form::Bessel | Form::Wiener) {
            return Branch { term, gain: 0., bias: -energy / noise };
        }
        if self.form == Form::Linear {
            return Branch { term, gain: noise.sqrt().recip(), bias: 0. };
        }
        // Points of unequal energy differ in the error's variance, and so in its prefactor.
        let variance = self.predictor.error + noise / energy;
        Branch { term, gain: variance.sqrt().recip(), bias: -(variance * energy).ln() }
    }

    /// The metric of each branch from one state.
    pub fn scores(&self, state: Complex64) -> impl Fn(&Branch) -> f64 {
        let size = state.norm_sqr().sqrt();
        let (baseline, prediction, doubt) = match self.form {
            Form::Bessel | Form::Wiener => (Some(ln_i0(size)), state, 0.),
            Form::Phase => (None, state / size.max(FAINT), 1. - (size / FAINT).min(1.).powi(2)),
            Form::Fading | Form::Linear => (None, state, 0.),
        };
        move |&Branch { term, gain, bias }| match baseline {
            // (15), and (18) to (21) with the recursion run from the oldest symbol.
            Some(baseline) => ln_i0((state + term).norm_sqr().sqrt()) - baseline + bias,
            // (22) and (27).
            None => bias - ((term - prediction).norm_sqr() + doubt) * gain * gain,
        }
    }
}

/// What a metric needs to know of the newest symbol.
#[derive(Clone, Copy, Default)]
pub(crate) struct Branch {
    pub term: Complex64,
    pub gain: f64,
    pub bias: f64,
}
