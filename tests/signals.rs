//! The conventions of the transmitter, and the statistics of the channels.

mod common;

use common::refusal;
use lanefec::{Channel, ChannelSimulator, Code, Complex32, Decoder, Link, Modulation, Pilots};
use std::f64::consts::TAU;

fn through(channel: &str, esn0_db: f64, seed: u64, count: usize) -> Vec<Complex32> {
    let mut symbols = vec![Complex32::ONE; count];
    let mut simulator = ChannelSimulator::new(&channel.parse().unwrap(), esn0_db, seed).unwrap();
    symbols.chunks_mut(5003).for_each(|chunk| simulator.apply(chunk));
    symbols
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0., 0.), |(sum, count), value| (sum + value, count + 1.));
    sum / count
}

#[test]
fn symbols_and_pilots_follow_the_conventions() {
    let link = Link::new(Code::from_checks(5, &[[3, 4]]).unwrap())
        .with_pilots("2:2".parse().unwrap())
        .unwrap();
    let bpsk = link.transmit(&[0, 1, 1, 1]).unwrap();
    assert_eq!(bpsk, [1., 1., 1., -1., 1., 1., -1., -1., 1., 1., -1.].map(Complex32::from));
    assert!((link.esn0_db(0.) - 10. * (4f64 / 11.).log10()).abs() < 1e-12);

    let qpsk = link.with_modulation(Modulation::Qpsk).transmit(&[0, 1, 1, 1]).unwrap();
    let signs = [(1., 1.), (1., 1.), (1., -1.), (-1., -1.), (1., 1.), (1., 1.), (-1., 1.)];
    assert_eq!(qpsk, signs.map(|(re, im)| Complex32::new(re, im) * 0.5f32.sqrt()));
}

#[test]
fn noise_is_white_and_gaussian_out_to_its_tails() {
    let samples = through("awgn", 10. * 0.5f64.log10(), 1, 4_000_000);
    let noise: Vec<f64> =
        samples.iter().flat_map(|s| [f64::from(s.re) - 1., s.im.into()]).collect();
    let moment = |order| mean(noise.iter().map(|x| x.powi(order)));
    assert!(
        moment(1).abs() < 0.0015
            && (moment(2) - 1.).abs() < 0.002
            && (moment(4) - 3.).abs() < 0.015
    );
    for (beyond, chance) in [(2., 4.550e-2), (3., 2.700e-3), (4., 6.334e-5)] {
        let (seen, due) = (noise.iter().filter(|x| x.abs() > beyond).count() as f64, chance * 8e6);
        assert!((seen - due).abs() < 4. * f64::sqrt(due), "{seen} beyond {beyond}");
    }
    for lag in [1, 2, 32, 64] {
        assert!(
            mean(noise.iter().zip(&noise[lag..]).map(|(a, b)| a * b)).abs() < 0.0015,
            "lag {lag}"
        );
    }
}

#[test]
fn the_phase_walks_and_turns_as_asked() {
    let samples = through("wiener:deg=6,freq=0.01", 100., 2, 400_000);
    for lag in [1, 10, 100] {
        let products = || samples.iter().zip(&samples[lag..]).map(|(a, b)| b * a.conj());
        let found = num_complex::Complex64::new(
            mean(products().map(|p| p.re.into())),
            mean(products().map(|p| p.im.into())),
        );
        let due = num_complex::Complex64::new(-6f64.to_radians().powi(2) / 2., TAU * 0.01)
            .scale(lag as f64)
            .exp();
        assert!((found - due).norm() < 0.0006 * lag as f64, "lag {lag}: {found} against {due}");
    }
}

#[test]
fn an_unknown_phase_is_constant_and_uniform() {
    let starts: Vec<Complex32> = (0..400).map(|seed| through("phase", 100., seed, 1)[0]).collect();
    assert!(starts.iter().sum::<Complex32>().norm() < 60.);
    let samples = through("phase", 100., 3, 20_000);
    assert!(samples.iter().all(|sample| (sample - samples[0]).norm() < 1e-4));
}

#[test]
fn specs_print_as_they_parse() {
    for spec in ["awgn", "phase", "wiener", "wiener:freq=-0.001", "wiener:deg=6,freq=0.001"] {
        assert_eq!(spec.to_uppercase().parse::<Channel>().unwrap().to_string(), spec);
    }
    for spec in ["min-sum", "min-sum:scale=0.8,offset=0.25", "sum-product"] {
        assert_eq!(spec.parse::<Decoder>().unwrap().to_string(), spec);
    }
    assert!(
        refusal("wiener:deg=nan".parse::<Channel>()).contains("deg must be a number from 0 to 90")
    );
    assert!(refusal("awgn:deg=1".parse::<Channel>()).contains("unknown key 'deg'"));
    assert!(refusal("0:19".parse::<Pilots>()).contains("P:D"));
    let link = Link::new(common::SHORT_CODE.parse().unwrap());
    assert!(refusal(link.with_pilots("1000000:1".parse().unwrap())).contains("at most"));
}
