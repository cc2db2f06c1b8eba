//! 32APSK, tables of 32 points, and the ring ratios of APSK.

use crate::common::{SHORT_CODE, equal_frames, fer, link, received, refusal};
use lanefec::internal::settings::{Settings, identity};
use lanefec::{Complex32, Constellation, Link, Modulation, Receiver, Simulation};

/// DVB-S2's 32APSK as ring:angle for each label, with ring 1 innermost.
const STANDARD: &str = "2:45 2:75 2:-45 2:-75 2:135 2:105 2:-135 2:-105 \
    3:22.5 3:67.5 3:-45 3:-90 3:135 3:90 3:-157.5 3:-112.5 \
    2:15 1:45 2:-15 1:-45 2:165 1:135 2:-165 1:-135 \
    3:0 3:45 3:-22.5 3:-67.5 3:157.5 3:112.5 3:180 3:-135";

fn constellation(spec: &str) -> Constellation {
    spec.parse().unwrap()
}

fn piloted(code: &str, constellation: Constellation) -> Link {
    link(code).with_constellation(constellation).with_pilots("1:9".parse().unwrap()).unwrap()
}

/// Nothing is told of the level.
fn assert_decodes(link: &Link, detector: &str, channel: &str, esn0_db: f64) {
    const FRAMES: usize = 4;
    let (info, mut samples) = received(link, channel, esn0_db - link.esn0_db(0.), FRAMES);
    samples.iter_mut().for_each(|sample| *sample *= 37.);
    let builder = Receiver::builder(link).channel(channel.parse().unwrap());
    let builder = builder.detector(detector.parse().unwrap());
    let decoded = builder.build().unwrap().decode(&samples).unwrap();
    let right = equal_frames(decoded.bits(), &info, link.info_bits());
    assert_eq!(right, FRAMES, "{link:?}, {detector} on {channel} at {esn0_db} dB");
}

#[test]
fn the_points_of_32apsk_are_the_standards() {
    for (spec, radii) in [
        ("32apsk", [1., 2.84, 5.27]),
        ("32apsk:rate=4/5", [1., 2.72, 4.87]),
        ("32apsk:rate=5/6", [1., 2.64, 4.64]),
        ("32apsk:rate=8/9", [1., 2.54, 4.33]),
        ("32apsk:rate=9/10", [1., 2.53, 4.30]),
        ("32apsk:ratios=2/3.5", [1., 2., 3.5]),
    ] {
        let point = |entry: &str| {
            let (ring, degrees) = entry.split_once(':').unwrap();
            let radius = radii[ring.parse::<usize>().unwrap() - 1];
            Complex32::from_polar(radius, degrees.parse::<f32>().unwrap().to_radians())
        };
        let wanted: Vec<Complex32> = STANDARD.split(' ').map(point).collect();
        let rms = (wanted.iter().map(Complex32::norm_sqr).sum::<f32>() / 32.).sqrt();
        let got = constellation(spec);
        assert_eq!(got.points().len(), 32);
        for (got, wanted) in got.points().iter().zip(&wanted) {
            assert!((got - wanted / rms).norm() < 1e-5, "{spec}: {got} for {wanted}");
        }
    }
}

#[test]
fn a_ratio_moves_only_the_rings_of_16apsk() {
    let usual = Constellation::from(Modulation::Apsk16);
    for (rate, ratio) in [("2/3", 3.15), ("4/5", 2.75), ("5/6", 2.7), ("8/9", 2.6), ("9/10", 2.57)]
    {
        let other = constellation(&format!("16apsk:rate={rate}"));
        let points = other.points();
        assert!((points[0].norm() / points[12].norm() - ratio).abs() < 1e-5, "{rate}");
        assert!((points.iter().map(Complex32::norm_sqr).sum::<f32>() - 16.).abs() < 1e-4);
        assert!(points.iter().zip(usual.points()).all(|(a, b)| (a / b).arg().abs() < 1e-6));
        assert_eq!(other.modulation(), None);
        assert_eq!(link(SHORT_CODE).with_constellation(other).modulation(), Modulation::Apsk16);
    }
}

#[test]
fn a_constellation_is_printed_and_saved_under_one_spec() {
    for (spec, printed) in [
        ("QPSK", "qpsk"),
        ("16apsk:ratio=2.85", "16apsk"),
        ("16apsk:rate=2/3", "16apsk:ratio=3.15"),
        ("32apsk:rate=3/4", "32apsk"),
        ("32apsk:rate=9/10", "32apsk:ratios=2.53/4.3"),
    ] {
        assert_eq!(constellation(spec).to_string(), printed);
        assert_eq!(constellation(spec), constellation(printed));
        let pairs = [("code", SHORT_CODE), ("modulation", spec)];
        let settings = Settings::new(pairs.map(|(name, value)| (name.into(), value.into())));
        let saved = identity(&settings.build(Settings::simulation).unwrap()).unwrap();
        assert!(saved.contains(&("modulation", printed.into())), "{saved:?}");
    }
}

#[test]
fn bad_ratios_are_refused_with_their_cause() {
    for (spec, cause) in [
        ("64apsk", "unknown modulation '64apsk'"),
        ("qpsk:ratio=2", "unknown key 'ratio'"),
        ("32apsk:ratio=2", "it takes ratios, rate"),
        ("16apsk:ratio=nan", "ratio must be a number"),
        ("16apsk:ratio=9", "16apsk:ratio=9: point 12"),
        ("16apsk:ratio=3,rate=2/3", "give only one"),
        ("32apsk:rate=2/3", "rate must be 3/4 or"),
        ("32apsk:ratios=2.84", "such as 2.84/5.27"),
        ("32apsk:ratios=5/3", "such as 2.84/5.27"),
    ] {
        let message = refusal(spec.parse::<Constellation>());
        assert!(message.contains(cause), "{spec}: {message}");
    }
}

#[test]
fn detectors_take_32_points_up_to_strong_signals() {
    let levels = || [-5., -3., -1., 1., 3., 5.].into_iter();
    let square = levels().flat_map(|re| levels().map(move |im| Complex32::new(re, im)));
    let cross: Vec<Complex32> = square.filter(|point| point.norm() < 7.).collect();
    for points in [constellation("32apsk"), Constellation::new(&cross).unwrap()] {
        let link = piloted("wifi:n=1944,rate=2/3", points);
        for esn0_db in [17., 25.] {
            assert_decodes(&link, "coherent", "awgn", esn0_db);
            for detector in ["tikhonov", "grid", "pll", "pilots", "wiener-window", "predictive"] {
                assert_decodes(&link, detector, "wiener:deg=1", esn0_db);
            }
        }
        let fading = Receiver::builder(&link).channel("rayleigh:doppler=0.005".parse().unwrap());
        assert_eq!(fer(&fading.detector("pilots".parse().unwrap()), 20., 4), 0.);
    }
}

#[test]
fn the_channels_trellis_refuses_32_points() {
    let builder = Receiver::builder(&piloted(SHORT_CODE, constellation("32apsk")));
    let on_trellis = builder.detector("bessel:c=1,form=trellis".parse().unwrap());
    assert!(refusal(on_trellis.build()).contains("at most 16 points"));
}

/// The standard's Es/N0 for frames of 64800 bits is 12.73 dB at rate 3/4 and 15.69 dB at 8/9.
#[test]
fn short_frames_of_32apsk_decode_near_the_standards_threshold() {
    for (rate, esn0_db) in [("3/4", 13.1), ("8/9", 16.3)] {
        let link = link(&format!("dvbs2:n=16200,rate={rate},interleave=0/1/2/3/4"))
            .with_constellation(constellation(&format!("32apsk:rate={rate}")));
        let (receiver, ebn0_db) = (Receiver::builder(&link), esn0_db - link.esn0_db(0.));
        let blind = Simulation::new(receiver.clone()).blind(true).frames(16);
        assert_eq!(blind.run(ebn0_db).unwrap().frame_errors, 0, "{rate}");
        assert_eq!(fer(&receiver, ebn0_db - 1.5, 4), 1., "{rate}");
    }
}

/// Its level comes from a fit over all 32 points.
#[test]
fn a_constant_payload_decodes_on_32apsk() {
    let link = piloted("wifi:n=1944,rate=2/3", constellation("32apsk"));
    for bit in [0, 1] {
        let info = vec![bit; link.info_bits()];
        let mut samples = link.transmit(&info).unwrap();
        let awgn = lanefec::Channel::default();
        lanefec::ChannelSimulator::new(&awgn, 20., 3).unwrap().apply(&mut samples);
        let decoded = Receiver::builder(&link).build().unwrap().decode(&samples).unwrap();
        assert_eq!(decoded.bits(), info);
        assert!((decoded.reports()[0].gain.unwrap() - 1.).abs() < 0.05, "{bit}");
    }
}
