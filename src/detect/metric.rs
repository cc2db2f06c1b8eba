//! Turns a frame's conditions into the constants of a branch metric.

use crate::channel::Taps;
use crate::exchange::{Conditions, Predictor};
use crate::modem::Constellation;
use lanefec_kernels::formats::{Nats, Q13, multiplier, nearest};
use lanefec_kernels::metric::{Constants, Form, MAX_WIENER_MEMORY};
use lanefec_kernels::{FACTOR_LIMIT, NAT};

/// The unit of a sample times a point, before the taps.
const PER_LSB: f64 = 64.;
/// The predictive metrics work at this share of that unit, so that their taps may reach 4.
const HEADROOM: f64 = 0.25;

pub(crate) struct MetricTuning {
    pub constants: Constants,
    pub memory: usize,
    /// Only for the linear metric.
    channel: Taps,
    energies: Vec<f64>,
    /// What the predictive metrics' factors are scaled by, and with them their states.
    factor_scale: f32,
    /// Only for the predictive metrics.
    predictor: Option<Predictor>,
}

impl MetricTuning {
    pub fn new(form: Form, constellation: &Constellation, memory: usize) -> Self {
        let predictive = matches!(form, Form::Phase | Form::Fading);
        let points = constellation.points();
        let factor_scale = factor_scale(constellation);
        // The conjugate of c / |c|^2 is 1 / c.
        let factors: Vec<_> = points
            .iter()
            .map(|&c| if predictive { c / c.norm_sqr() * factor_scale } else { c })
            .collect();
        Self {
            constants: Constants::new(form, bytemuck::cast_slice(&factors)),
            memory,
            channel: Taps::NONE,
            energies: points.iter().map(|point| point.norm_sqr().into()).collect(),
            factor_scale,
            predictor: predictive
                .then(|| Predictor::new(memory, constellation.mean_over_energy(f64::recip))),
        }
    }

    pub fn through(self, channel: &Taps) -> Self {
        Self { channel: *channel, ..self }
    }

    /// Below this, a Bessel metric's state of `memory + 1` samples would saturate.
    pub fn least_noise(&self) -> f64 {
        let bessel = matches!(self.constants.form, Form::Bessel | Form::Wiener);
        if bessel { 0.002 * (self.memory + 1) as f64 } else { 0. }
    }

    pub fn tune(&mut self, lane: usize, amplitude: f64, conditions: &Conditions) {
        let nat = f64::from(NAT);
        let noise = conditions.noise;
        let constants = &mut self.constants;
        if constants.form == Form::Linear {
            let radius = HEADROOM * PER_LSB * amplitude;
            for (tap, weight) in constants.taps.iter_mut().zip(self.channel.values()) {
                // The tap multiplies the raw bits of a Q13 factor.
                let size = radius * weight / self.channel.norm();
                tap.set(lane, nearest(size * f64::from(Q13::DELTA)));
            }
            return constants
                .gains
                .iter_mut()
                .for_each(|gain| gain.set(lane, multiplier((64. * nat / noise).sqrt() / radius)));
        }
        let Some(predictor) = &mut self.predictor else {
            let tap = multiplier(nat / (PER_LSB * amplitude * noise));
            constants.taps[..=self.memory].iter_mut().for_each(|taps| taps.set(lane, tap));
            let memory = nearest::<Nats>(0.25 / conditions.phase_variance);
            constants.memory.set(lane, memory.clamp(Nats::DELTA, MAX_WIENER_MEMORY));
            for (bias, energy) in constants.biases.iter_mut().zip(&self.energies) {
                bias.set(lane, nearest(-energy / (2. * noise)));
            }
            return;
        };
        predictor.solve(conditions);
        for (taps, weight) in constants.taps.iter_mut().zip([1.].iter().chain(&predictor.taps)) {
            taps.set(lane, multiplier(HEADROOM * weight));
        }
        let radius = HEADROOM * PER_LSB * amplitude * f64::from(self.factor_scale);
        constants.radius.set(lane, nearest(radius));
        for (label, energy) in self.energies.iter().enumerate() {
            let variance = predictor.error + 2. * noise / energy;
            constants.gains[label].set(lane, multiplier((128. * nat / variance).sqrt() / radius));
            constants.biases[label].set(lane, nearest(-(variance * energy).ln()));
        }
    }
}

/// 1, unless the reciprocal of a point would pass the kernels' limit, as that of 32APSK's inner ring does.
fn factor_scale(constellation: &Constellation) -> f32 {
    let most = 0.999 * FACTOR_LIMIT;
    constellation.points().iter().map(|point| most * point.norm_sqr().sqrt()).fold(1., f32::min)
}
