//! The conventions of the transmitter, and the statistics of the channels.

use crate::common::{SHORT_CODE, refusal};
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
fn fading_is_rayleigh_with_the_autocorrelation_j0() {
    let j0 = |x: f64| mean((0..512).map(|i| (x * (TAU * f64::from(i) / 512.).cos()).cos()));
    for doppler in [0.002f64, 0.01, 0.2] {
        let gains =
            through(&format!("rayleigh:doppler={doppler}"), 100., 4, (1e4 / doppler) as usize);
        for cycles in [0., 0.2, 0.4, 0.6, 1.2, 3.] {
            let lag = (cycles / doppler).round() as usize;
            let products = || gains.iter().zip(&gains[lag..]).map(|(a, b)| b * a.conj());
            let (re, im) =
                (mean(products().map(|p| p.re.into())), mean(products().map(|p| p.im.into())));
            assert!(
                (re - j0(TAU * doppler * lag as f64)).abs() < 0.025 && im.abs() < 0.025,
                "{doppler} at {lag}: {re} {im}"
            );
        }
        for depth in [0.1f32, 1., 3.] {
            let share = mean(gains.iter().map(|gain| f64::from(u8::from(gain.norm_sqr() < depth))));
            assert!(
                (share - f64::from(1. - (-depth).exp())).abs() < 0.012,
                "{doppler} below {depth}: {share}"
            );
        }
        let largest_step =
            gains.windows(2).map(|pair| (pair[1] - pair[0]).norm()).fold(0., f32::max);
        assert!(f64::from(largest_step) < 3. * TAU * doppler, "a jump between calls");
    }
}

#[test]
fn dense_constellations_have_unit_energy_and_their_labels() {
    let points = |modulation: Modulation| {
        let bits = modulation.bits_per_symbol();
        let info: Vec<u8> = (0..1u8 << bits)
            .flat_map(|label| (0..bits).rev().map(move |bit| label >> bit & 1))
            .collect();
        let link = Link::new(Code::from_checks(info.len() + 1, &[[info.len()]]).unwrap())
            .with_modulation(modulation);
        link.transmit(&info).unwrap()[..1 << bits].to_vec()
    };
    let degrees = |points: &[Complex32]| {
        points
            .iter()
            .map(|p| (p.arg().to_degrees().round() as i32).rem_euclid(360))
            .collect::<Vec<_>>()
    };
    let [psk, qam, apsk] = [Modulation::Psk8, Modulation::Qam16, Modulation::Apsk16].map(points);
    assert_eq!(degrees(&psk), [45, 0, 180, 225, 90, 315, 135, 270]);
    assert_eq!(
        degrees(&apsk),
        [45, 315, 135, 225, 15, 345, 165, 195, 75, 285, 105, 255, 45, 315, 135, 225]
    );
    assert!(
        (apsk[0].norm() / apsk[12].norm() - 2.85).abs() < 1e-5
            && (qam[0b0110] * 10f32.sqrt() - Complex32::new(1., -3.)).norm() < 1e-5
    );
    for points in [&psk, &qam, &apsk] {
        assert!((mean(points.iter().map(|p| p.norm_sqr().into())) - 1.).abs() < 1e-6);
    }
    let neighbours = (0..256usize)
        .map(|i| (i / 16, i % 16))
        .filter(|&(a, b)| a != b && (qam[a] - qam[b]).norm() < 0.7);
    assert!(neighbours.map(|(a, b)| (a ^ b).count_ones()).eq([1; 48]));
}

#[test]
fn listed_pilots_are_inserted_or_replace_symbols() {
    let link = Link::new(Code::from_checks(6, &[[0, 3, 5]]).unwrap());
    let send = |pilots: &str| {
        assert_eq!(pilots.parse::<Pilots>().unwrap().to_string(), pilots);
        let symbols = link.clone().with_pilots(pilots.parse().unwrap())?.transmit(&[1; 5])?;
        Ok(symbols
            .iter()
            .map(|symbol| (symbol.arg().to_degrees().round() as i32).rem_euclid(360))
            .collect::<Vec<_>>())
    };
    assert_eq!(send("insert:at=1/7,deg=90/0").unwrap(), [180, 90, 180, 180, 180, 180, 0, 0]);
    assert_eq!(send("replace:at=2").unwrap(), [180, 180, 0, 180, 180, 0]);
    // The second would fall on bit 3, but that shares a check with the first.
    assert_eq!(send("replace:count=2").unwrap(), [0, 180, 180, 180, 0, 0]);
    assert!(
        refusal(send("insert:at=1/8")).contains("do not fit")
            && refusal(send("replace:count=6")).contains("do not fit")
    );
    assert!(refusal("insert:at=3/1".parse::<Pilots>()).contains("must rise"));
}

#[test]
fn specs_print_as_they_parse() {
    for spec in [
        "awgn",
        "phase",
        "wiener",
        "wiener:freq=-0.001",
        "wiener:deg=6,freq=0.001",
        "rayleigh",
        "rayleigh:doppler=0.02",
    ] {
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
    let link = Link::new(SHORT_CODE.parse().unwrap());
    assert!(refusal(link.with_pilots("1000000:1".parse().unwrap())).contains("at most"));
}
