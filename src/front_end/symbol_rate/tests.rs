use super::*;
use crate::modem::pulse::Shaper;
use crate::random::Random;
use std::f32::consts::FRAC_1_SQRT_2;

/// Complex and Gaussian, of unit power.
fn noise(len: usize, seed: u64) -> Vec<Complex32> {
    let mut random = Random::new(seed);
    let mut uniform = || (random.below(1 << 23) as f32 + 0.5) / (1 << 23) as f32;
    (0..len)
        .map(|_| Complex32::from_polar((-uniform().ln()).sqrt(), TAU as f32 * uniform()))
        .collect()
}

fn qpsk(len: usize) -> Vec<Complex32> {
    let decide = |x: Complex32| Complex32::new(x.re.signum(), x.im.signum()) * FRAC_1_SQRT_2;
    noise(len, 1).into_iter().map(decide).collect()
}

fn shaped(
    symbols: &[Complex32],
    each: f64,
    rolloff: f64,
    carrier: f64,
    late: bool,
) -> Vec<Complex32> {
    let mut samples = Vec::new();
    Shaper::new(each, rolloff, carrier, late).unwrap().push(symbols, &mut samples);
    samples
}

fn add_noise(samples: &mut [Complex32], power: f64) {
    let noise = noise(samples.len(), 2);
    samples
        .iter_mut()
        .zip(noise)
        .for_each(|(sample, noise)| *sample += noise * power.sqrt() as f32);
}

fn add_tone(samples: &mut [Complex32], size: f32, frequency: f64) {
    for (n, sample) in samples.iter_mut().enumerate() {
        *sample += Complex32::from_polar(size, (TAU * (frequency * n as f64).fract()) as f32);
    }
}

fn real(samples: &[Complex32]) -> Vec<Complex32> {
    samples.iter().map(|sample| sample.re.into()).collect()
}

#[track_caller]
fn assert_finds(found: Option<f64>, each: f64) {
    assert!(found.is_some_and(|rate| (rate * each - 1.).abs() < 0.002), "{found:?}, not 1/{each}");
}

#[test]
fn psk_is_found_at_0_db_off_frequency_beside_dc_and_a_tone() {
    for (each, rolloff, offset, staggered) in [
        (1.5, 0.35, 0., false),
        (3.1, 0.2, 0.25, false),
        (5.7, 1., -0.25, false),
        (4.4, 0.35, 0.2, true),
    ] {
        let mut samples = shaped(&qpsk(20000), each, rolloff, 0.03 + offset / each, staggered);
        add_noise(&mut samples, each);
        add_tone(&mut samples, 5., 0.);
        add_tone(&mut samples, 3., 0.7 / each);
        assert_finds(estimate_symbol_rate(&samples, false, 0.03, staggered), each);
    }
}

#[test]
fn audio_is_found_at_any_level_and_not_mistaken_for_its_mirror_image() {
    for (each, carrier, level) in [(5., 0.25, 1e-25), (300., 0.02, 1e25)] {
        let bpsk = real(&qpsk(1000));
        let mut samples = real(&shaped(&bpsk, each, 0.5, carrier + 0.1 / each, false));
        samples.iter_mut().for_each(|sample| *sample *= level);
        assert_finds(estimate_symbol_rate(&samples, true, carrier, false), each);
    }
}

#[test]
fn a_rectangular_burst_is_found_behind_its_idle_pattern_in_louder_noise() {
    for (each, pattern) in [(4.17, 0x5555u16), (8.2, 0x7e7e), (5., 0x3333), (9.03, 0x1acf)] {
        let idle = (0..6000).map(|n| 1. - 2. * f32::from(pattern >> (n % 16) & 1));
        let bits: Vec<f32> = idle.chain(qpsk(2000).iter().map(|x| x.re.signum())).collect();
        let sample = |n: usize| Complex32::from(bits[(n as f64 / each) as usize]);
        let mut burst: Vec<_> = (0..(8000. * each) as usize - 1).map(sample).collect();
        add_noise(&mut burst, 0.05);
        let loud: Vec<_> = noise(100_000, 3).iter().map(|noise| noise * 10.).collect();
        let mut samples = real(&[&loud[..50_000], &burst, &loud[50_000..]].concat());
        samples.iter_mut().step_by(9973).for_each(|sample| sample.re = f32::NAN);
        samples[777].re = f32::INFINITY;
        samples[888].re = f32::MAX;
        assert_finds(estimate_symbol_rate(&samples, true, 0., false), each);
    }
}

#[test]
fn a_burst_is_preferred_to_noise_that_was_clipped_at_twice_its_rate() {
    let (clipped, burst) = (real(&qpsk(40000)), real(&qpsk(2000)));
    let parts = [shaped(&clipped, 2.5, 0.35, 0., false), shaped(&burst, 5., 0.5, 0., false)];
    assert_finds(estimate_symbol_rate(&parts.concat(), true, 0., false), 5.);
}

#[test]
fn what_is_no_signal_has_no_rate() {
    let with_tones = |tones: &[(f32, f64)]| {
        let mut samples = noise(100_000, 4);
        tones.iter().for_each(|&(size, frequency)| add_tone(&mut samples, size, frequency));
        samples
    };
    let hum: Vec<_> = (1..20).map(|k| (30. / k as f32, f64::from(k) / 960.)).collect();
    let mut gated = noise(100_000, 5);
    gated.chunks_mut(3000).skip(1).step_by(2).for_each(|gap| gap.fill(Complex32::ZERO));
    for (name, samples) in [
        ("nothing", Vec::new()),
        ("silence", vec![Complex32::ZERO; 5000]),
        ("NaNs", vec![f32::NAN.into(); 5000]),
        ("DC", vec![Complex32::ONE; 5000]),
        ("noise", with_tones(&[])),
        ("gated noise", gated),
        ("a carrier", with_tones(&[(100., 0.013)])),
        ("two weak tones", with_tones(&[(0.1, 0.21), (0.1, -0.19)])),
        ("hum", with_tones(&hum)),
        ("resampled noise", shaped(&noise(40000, 6), 2.46, 0.06, 0., false)),
    ] {
        for staggered in [false, true] {
            assert_eq!(estimate_symbol_rate(&samples, false, 0., staggered), None, "{name}");
        }
        assert_eq!(estimate_symbol_rate(&real(&samples), true, 0., false), None, "real {name}");
    }
}
