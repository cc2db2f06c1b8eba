//! The reference detectors against enumeration and numerical integration, on frames of a few
//! symbols.

use super::labels::log_sum;
use super::*;
use crate::channel::ChannelSimulator;
use crate::code::Code;
use crate::exchange::{Conditions, Demodulate, Normalised, Observation, Predictor};
use crate::math::{Cholesky, ln_i0};
use crate::modem::{Link, Modulation};
use crate::random::Random;
use Modulation::{Apsk16, Bpsk, Psk8, Qam16, Qpsk};
use lanefec_kernels::metric::Form;
use num_complex::{Complex32, Complex64};
use std::f64::consts::TAU;

/// A noisy frame of a few uncoded bits.
struct Toy {
    link: Link,
    frame: Normalised,
    sent: Vec<u8>,
    prior: Vec<f64>,
}

impl Toy {
    /// Random bits and priors, with a pilot before every three symbols.
    fn new(modulation: Modulation, bits: usize, channel: &str, noise: f64) -> Self {
        let mut random = Random::new(bits as u64);
        let sent: Vec<u8> = (0..bits).map(|_| random.below(2) as u8).collect();
        let prior = sent
            .iter()
            .map(|&bit| (1. - 2. * f64::from(bit)) * (random.below(400) as f64 / 100. - 1.))
            .collect();
        Self { prior, ..Self::sending(sent, modulation, "1:3", channel, noise) }
    }

    fn sending(
        sent: Vec<u8>,
        modulation: Modulation,
        pilots: &str,
        channel: &str,
        noise: f64,
    ) -> Self {
        let link = Link::new(Code::from_checks(sent.len(), &[[0, 1]]).unwrap())
            .with_modulation(modulation)
            .with_pilots(pilots.parse().unwrap())
            .unwrap();
        let channel = channel.parse().unwrap();
        let mut samples = vec![Complex32::ZERO; link.symbols_per_frame()];
        link.modulate(&sent, &mut samples);
        ChannelSimulator::new(&channel, -10. * (2. * noise).log10(), 5)
            .unwrap()
            .apply(&mut samples);
        let mut frame = Normalised::new(&link);
        frame.load(Observation {
            samples: &samples,
            state: &[],
            conditions: &Conditions { noise, ..Conditions::of(&channel) },
        });
        Self { link, frame, prior: vec![0.; sent.len()], sent }
    }

    fn sent_word(&self) -> usize {
        self.sent.iter().rev().fold(0, |word, &bit| word << 1 | usize::from(bit))
    }

    fn with_known_bits(self) -> Self {
        Self { prior: self.sent.iter().map(|&bit| 35. - 70. * f64::from(bit)).collect(), ..self }
    }

    fn detect(&self, mut detector: impl Demodulate, passes: usize) -> Vec<f64> {
        let mut llrs = vec![0.; self.sent.len()];
        detector.start(&self.frame);
        (0..passes).for_each(|_| detector.demodulate(&self.frame, &self.prior, &mut llrs));
        llrs
    }

    fn symbols(&self, word: usize) -> Vec<Complex64> {
        let bits = self.link.constellation().bits_per_symbol();
        let label = |data: usize| {
            (0..bits).fold(0, |label, bit| label << 1 | word >> (data * bits + bit) & 1)
        };
        self.link
            .symbol_map()
            .data_indices
            .iter()
            .map(|place| {
                self.link.constellation().exact_points()
                    [place.map_or(0, |data| label(data as usize))]
            })
            .collect()
    }

    /// Each bit's extrinsic LLR over every pattern of bits, given the log-likelihood of a frame of
    /// symbols.
    fn enumerate(&self, likelihood: impl Fn(&[Complex64]) -> f64) -> Vec<f64> {
        let mut totals = vec![[f64::NEG_INFINITY; 2]; self.sent.len()];
        for word in 0..1 << self.sent.len() {
            let prior: f64 = self
                .prior
                .iter()
                .enumerate()
                .map(|(bit, llr)| -llr * (word >> bit & 1) as f64)
                .sum();
            let weight = likelihood(&self.symbols(word)) + prior;
            totals.iter_mut().enumerate().for_each(|(bit, total)| {
                total[word >> bit & 1] = log_sum(total[word >> bit & 1], weight)
            });
        }
        totals.iter().zip(&self.prior).map(|([zero, one], prior)| zero - one - prior).collect()
    }

    /// `ln p(samples | symbols)` for Wiener phase noise, summed over a fine grid of phase paths.
    fn over_phase_paths(&self, symbols: &[Complex64]) -> f64 {
        const GRID: usize = 96;
        let angle = |i: usize| TAU * i as f64 / GRID as f64;
        let Conditions { noise, phase_variance, .. } = self.frame.conditions;
        let step: Vec<f64> = (0..GRID)
            .map(|i| (-angle(i.min(GRID - i)).powi(2) / (2. * phase_variance + 1e-300)).exp())
            .collect();
        let mut density = vec![1.; GRID];
        for (sample, symbol) in self.frame.samples.iter().zip(symbols) {
            let walked = |to: usize| {
                (0..GRID).map(|from| density[from] * step[(GRID + to - from) % GRID]).sum::<f64>()
            };
            let fit = |i: usize| {
                (-(sample - symbol * Complex64::cis(angle(i))).norm_sqr() / (2. * noise)).exp()
            };
            density = (0..GRID).map(|i| walked(i) * fit(i)).collect();
        }
        density.iter().sum::<f64>().ln()
    }

    /// `ln p(samples | symbols)` at the positions `taken`, for a Gaussian gain of this
    /// autocorrelation.
    fn gaussian(
        &self,
        symbols: &[Complex64],
        taken: &[usize],
        correlation: impl Fn(usize) -> f64,
    ) -> f64 {
        let noise = |k: usize| 2. * self.frame.conditions.noise / symbols[k].norm_sqr();
        let entry = |i: usize, j: usize| {
            correlation(taken[i].abs_diff(taken[j])) + if i == j { noise(taken[i]) } else { 0. }
        };
        let factor = Cholesky::<12>::new(taken.len(), entry);
        let gains = taken.iter().map(|&k| self.frame.samples[k] / symbols[k]);
        let mut parts: [Vec<f64>; 2] =
            [gains.clone().map(|gain| gain.re).collect(), gains.map(|gain| gain.im).collect()];
        parts.iter_mut().for_each(|part| factor.whiten(part));
        let inverse_pivot = |i: usize| {
            let mut unit = vec![0.; i + 1];
            unit[i] = 1.;
            factor.whiten(&mut unit);
            unit[i]
        };
        let prefactor: f64 = (0..taken.len())
            .map(|i| (inverse_pivot(i).powi(2) / symbols[taken[i]].norm_sqr()).ln())
            .sum();
        prefactor - parts.iter().flatten().map(|x| x * x).sum::<f64>()
    }

    fn metric(&self, form: Form, memory: usize) -> BranchMetric {
        let mut metric = BranchMetric::new(form, self.link.constellation(), memory);
        metric.tune(&self.frame.conditions);
        metric
    }

    /// The metric of symbol `k`, given those before it.
    fn score(&self, metric: &BranchMetric, symbols: &[Complex64], k: usize) -> f64 {
        let term = |lag: usize| metric.term(lag, self.frame.samples[k - lag], symbols[k - lag]);
        let state = (1..=metric.memory.min(k))
            .rev()
            .fold(Complex64::ZERO, |state, lag| metric.advance(state, term(lag)));
        metric.scores(state)(&metric.branch(self.frame.samples[k], symbols[k]))
    }

    fn chain(&self, metric: &BranchMetric, symbols: &[Complex64]) -> f64 {
        (0..symbols.len()).map(|k| self.score(metric, symbols, k)).sum()
    }
}

#[track_caller]
fn assert_near(got: &[f64], want: &[f64], bound: f64) {
    assert!(want.iter().any(|llr| llr.abs() > 0.3));
    assert!(
        got.iter().zip(want).all(|(got, want)| (got - want).abs() < bound),
        "{got:.3?}\n{want:.3?}"
    );
}

/// With every other bit known the true density is Tikhonov for a constant phase, and nearly so for
/// a walking one.
#[test]
fn tikhonov_equals_integration_when_the_other_bits_are_known() {
    for (modulation, degrees, bound) in
        [(Bpsk, 0, 1e-5), (Qpsk, 0, 1e-5), (Qam16, 0, 1e-5), (Bpsk, 12, 0.15), (Qpsk, 6, 0.1)]
    {
        let toy = Toy::new(modulation, 8, &format!("wiener:deg={degrees}"), 0.7).with_known_bits();
        assert_near(
            &toy.detect(Tikhonov::new(&toy.link, 0.), 1),
            &toy.enumerate(|symbols| toy.over_phase_paths(symbols)),
            bound,
        );
    }
}

/// The Tikhonov detector equals integration at less noise and with rarer pilots too, one bit at a
/// time.
#[test]
fn tikhonov_equals_integration_on_a_longer_frame() {
    for (modulation, degrees, bound) in
        [(Bpsk, 0, 1e-5), (Qpsk, 0, 1e-5), (Bpsk, 12, 0.15), (Qpsk, 6, 0.1)]
    {
        let sent = vec![1, 0, 0, 1, 1, 1, 0, 1, 0, 0, 1, 1];
        let toy = Toy::sending(sent, modulation, "1:4", &format!("wiener:deg={degrees}"), 0.5)
            .with_known_bits();
        let (word, likelihood) = (toy.sent_word(), |word| toy.over_phase_paths(&toy.symbols(word)));
        let exact: Vec<f64> = (0..toy.sent.len())
            .map(|bit| likelihood(word & !(1 << bit)) - likelihood(word | 1 << bit))
            .collect();
        assert_near(&toy.detect(Tikhonov::new(&toy.link, 0.), 1), &exact, bound);
    }
}

#[test]
fn a_fine_grid_and_a_long_series_equal_integration() {
    for (modulation, bits) in [(Bpsk, 7), (Qpsk, 8), (Psk8, 9), (Qam16, 8), (Apsk16, 8)] {
        let toy = Toy::new(modulation, bits, "wiener:deg=12", 0.6);
        let exact = toy.enumerate(|symbols| toy.over_phase_paths(symbols));
        assert_near(&toy.detect(Grid::new(&toy.link, 192), 1), &exact, 1e-3);
        let mut fourier = Fourier::new(&toy.link, 32, 0.);
        fourier.window.fill(1.);
        // The floor on each likelihood is all that is left to differ.
        assert_near(&toy.detect(fourier, 1), &exact, 0.05);
    }
}

#[test]
fn window_metrics_multiply_to_the_likelihood() {
    for modulation in [Qpsk, Qam16] {
        for (form, channel, bound) in
            [(Form::Bessel, "phase", 1e-6), (Form::Wiener, "wiener:deg=12", 0.15)]
        {
            let toy = Toy::new(modulation, 8, channel, 0.6);
            let metric = toy.metric(form, 12);
            assert_near(
                &toy.enumerate(|symbols| toy.chain(&metric, symbols)),
                &toy.enumerate(|symbols| toy.over_phase_paths(symbols)),
                bound,
            );
        }
    }
}

/// With PSK the predictor is exact, and so it is for the newest symbol of any constellation.
#[test]
fn the_predictive_metric_is_the_conditional_density() {
    let toy = Toy::new(Psk8, 9, "rayleigh:doppler=0.05", 0.2);
    let metric = toy.metric(Form::Fading, 3);
    let correlation = |lag| toy.frame.conditions.correlation(lag);
    for word in 0..512 {
        let mut symbols = toy.symbols(word);
        symbols[3] *= 0.4 + word as f64 / 400.;
        let density = toy.gaussian(&symbols, &[0, 1, 2, 3], correlation)
            - toy.gaussian(&symbols, &[0, 1, 2], correlation);
        assert!((toy.score(&metric, &symbols, 3) - density).abs() < 1e-9);
    }
}

/// With a memory of one symbol the factors form a chain, on which message passing is exact.
#[test]
fn factor_graphs_equal_enumeration_on_a_chain() {
    for (modulation, bits) in [(Bpsk, 8), (Qpsk, 8), (Psk8, 9), (Apsk16, 8)] {
        for (form, channel) in [
            (Form::Bessel, "phase"),
            (Form::Wiener, "wiener:deg=20"),
            (Form::Phase, "wiener:deg=9"),
            (Form::Fading, "rayleigh:doppler=0.02"),
        ] {
            let toy = Toy::new(modulation, bits, channel, 0.3);
            let metric = toy.metric(form, 1);
            let window = ReferenceWindowFactors::new(&toy.link, toy.metric(form, 1), None);
            assert_near(
                &toy.detect(window, 12),
                &toy.enumerate(|symbols| toy.chain(&metric, symbols)),
                1e-6,
            );
            if form == Form::Fading && crate::Constellation::from(modulation).is_psk() {
                let pairwise = toy.detect(Pairwise::new(&toy.link, 1, true, true), 12);
                assert_near(&pairwise, &toy.enumerate(|symbols| toy.chain(&metric, symbols)), 1e-6);
            }
        }
    }
}

#[test]
fn the_reduced_form_that_sums_every_symbol_is_the_full_one() {
    for (modulation, form, channel) in [
        (Bpsk, Form::Bessel, "phase"),
        (Qpsk, Form::Phase, "wiener:deg=9"),
        (Qam16, Form::Fading, "rayleigh:doppler=0.02"),
    ] {
        let toy = Toy::new(modulation, 24, channel, 0.3);
        let [full, reduced] = [None, Some(2)].map(|summed| {
            toy.detect(ReferenceWindowFactors::new(&toy.link, toy.metric(form, 2), summed), 3)
        });
        assert_near(&reduced, &full, 1e-6);
    }
}

/// Away from the frame's end the pairwise factors multiply to the predictive ones. QPSK shows the
/// conjugates, which BPSK does not.
#[test]
fn pairwise_factors_multiply_to_the_predictive_metric() {
    let toy = Toy::new(Qpsk, 24, "rayleigh:doppler=0.02", 0.3).with_known_bits();
    let window =
        toy.detect(ReferenceWindowFactors::new(&toy.link, toy.metric(Form::Fading, 3), None), 1);
    for exact in [false, true] {
        assert_near(
            &toy.detect(Pairwise::new(&toy.link, 3, true, exact), 1)[..16],
            &window[..16],
            1e-6,
        );
    }
    let mut predictor = Predictor::new(3, 1.);
    let mut weights = [0.; 3];
    let walking = Conditions { noise: 0.3, phase_variance: 0.01, ..Conditions::CLEAN };
    predictor.solve(&walking);
    predictor.pair_weights(&walking, false, &mut weights);
    assert!((weights.iter().sum::<f64>() * (predictor.error + 0.6) - 2.).abs() < 1e-12);
}

#[test]
fn the_kalman_smoother_and_pilot_interpolation_are_exact_for_their_models() {
    let toy = Toy::new(Qam16, 12, "rayleigh:doppler=0.05", 0.2).with_known_bits();
    let first_order = |lag: usize| toy.frame.conditions.correlation(1).powi(lag as i32);
    assert_near(
        &toy.detect(Kalman::new(&toy.link), 1),
        &toy.enumerate(|symbols| toy.gaussian(symbols, &[0, 1, 2, 3], first_order)),
        1e-6,
    );

    let toy = Toy::new(Qpsk, 10, "rayleigh:doppler=0.05", 0.2);
    let with_pilots = |symbols: &[Complex64], k: usize| {
        toy.gaussian(symbols, &[0, 4, k], |lag| toy.frame.conditions.correlation(lag))
    };
    let exact =
        toy.enumerate(|symbols| [1, 2, 3, 5, 6].iter().map(|&k| with_pilots(symbols, k)).sum());
    assert_near(&toy.detect(Interpolation::new(&toy.link), 1), &exact, 1e-6);
}

#[test]
fn the_phase_baselines_follow_their_definitions() {
    let toy = Toy::new(Qpsk, 8, "phase", 0.3).with_known_bits();
    let correlate = |symbols: &[Complex64], taken: &[usize]| {
        taken.iter().map(|&k| toy.frame.samples[k] * symbols[k].conj() / 0.3).sum::<Complex64>()
    };
    let all = [0, 1, 2, 3, 4, 5];
    let sent = toy.symbols(toy.sent_word());
    let coherent = |phasor: Complex64| {
        toy.enumerate(|symbols| (correlate(symbols, &all) * phasor.conj()).re / phasor.norm())
    };
    assert_near(
        &toy.detect(LeastSquares::new(&toy.link), 1),
        &coherent(correlate(&sent, &[0, 4])),
        1e-6,
    );
    assert_near(&toy.detect(Em::new(&toy.link, 60), 1), &coherent(correlate(&sent, &all)), 1e-6);
    let glrt = toy.detect(Glrt::new(&toy.link, 40), 1);
    assert_near(&glrt, &toy.enumerate(|symbols| correlate(symbols, &all).norm()), 1e-6);
    assert_near(&glrt, &toy.enumerate(|symbols| ln_i0(correlate(symbols, &all).norm())), 0.3);
}
