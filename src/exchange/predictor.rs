//! Linear prediction of the channel from earlier samples, which references and kernels share.

use super::Conditions;
use crate::math::levinson;

/// The Wiener-Hopf predictor of some order, (23) and (24) of Colavolpe, "On LDPC Codes over
/// Channels with Memory".
pub(crate) struct Predictor {
    /// The weight of each earlier sample, from lag 1.
    pub taps: Vec<f64>,
    /// The variance of the error in the channel's gain, without the newest sample's noise.
    pub error: f64,
    /// The noise enhancement of dividing a sample by its symbol: the mean of one over a symbol's
    /// energy. The exact predictor depends on the earlier symbols' energies; taking their mean
    /// keeps it the same for every hypothesis.
    noise_rise: f64,
    correlation: Vec<f64>,
    solved_for: Option<Conditions>,
}

impl Predictor {
    pub fn new(order: usize, noise_rise: f64) -> Self {
        Self {
            taps: vec![0.; order],
            error: 0.,
            noise_rise,
            correlation: vec![0.; order + 1],
            solved_for: None,
        }
    }

    pub fn solve(&mut self, conditions: &Conditions) {
        if self.solved_for.replace(*conditions) == Some(*conditions) {
            return;
        }
        for (lag, correlation) in self.correlation.iter_mut().enumerate() {
            *correlation = conditions.correlation(lag);
        }
        // A smooth process with less noise than this is too nearly singular.
        let noise = (2. * conditions.noise * self.noise_rise).max(1e-9);
        self.correlation[0] += noise;
        self.error = (levinson(&self.correlation, &mut self.taps) - noise).max(0.);
    }

    /// The weights `2 v / e` of the pairwise factors for PSK, from lag 1. With `cross_terms`, `v`
    /// is the `q` of (29). Without, it is `p`; over `|sum p|` as in (26), unless the channel fades.
    pub fn pair_weights(&self, conditions: &Conditions, cross_terms: bool, weights: &mut [f64]) {
        let taps = &self.taps;
        let noise = conditions.noise;
        let sum = if conditions.doppler.is_some() {
            1.
        } else {
            taps.iter().sum::<f64>().abs().max(1e-9)
        };
        for (index, weight) in weights.iter_mut().enumerate() {
            let cross: f64 = taps.iter().zip(&taps[index + 1..]).map(|(a, b)| a * b).sum();
            let share = if cross_terms { taps[index] - cross } else { taps[index] / sum };
            *weight = 2. * share / (self.error + 2. * noise);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The figures come from a separate program that solves the system by elimination.
    #[test]
    fn matches_known_solutions() {
        let phase_noise = Conditions {
            noise: 0.664240,
            phase_variance: 6f64.to_radians().powi(2),
            ..Conditions::CLEAN
        };
        let fading = Conditions { noise: 0.332909, doppler: Some(0.01), ..Conditions::CLEAN };
        for (conditions, e, p, q) in [
            (
                phase_noise,
                1.558403,
                [0.165769, 0.159839, 0.155233, 0.151914, 0.149853],
                [0.068113, 0.086562, 0.106098, 0.127073, 0.149853],
            ),
            (
                fading,
                0.798789,
                [0.192029, 0.183962, 0.175533, 0.166769, 0.157695],
                [0.068839, 0.091894, 0.114499, 0.136487, 0.157695],
            ),
        ] {
            let mut predictor = Predictor::new(5, 1.);
            let mut weights = [0.; 5];
            predictor.solve(&conditions);
            predictor.pair_weights(&conditions, true, &mut weights);
            assert!((predictor.error + 2. * conditions.noise - e).abs() < 3e-6);
            for i in 0..5 {
                assert!(
                    (predictor.taps[i] - p[i]).abs() < 2e-6
                        && (weights[i] * e / 2. - q[i]).abs() < 2e-6
                );
            }
        }
    }
}
