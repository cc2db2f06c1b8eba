//! The phase and fading detectors beyond the default: thresholds, references, and the planner's rules.

use crate::common::{
    MAIN_CODE, SHORT_CODE, assert_within_a_tenth_db, equal_frames, fer, piloted, received,
    receiver, refusal,
};
use lanefec::{Detector, Link, Output, Receiver, Report, Simulation};

const FADING: &str = "rayleigh:doppler=0.01";

#[test]
fn every_detector_meets_its_threshold() {
    for (modulation, channel, detector, ebn0_db) in [
        ("bpsk", "wiener:deg=16", "grid", 2.6),
        ("bpsk", "wiener:deg=6", "fourier", 2.05),
        ("qpsk", "wiener:deg=6", "fourier", 2.3),
        ("bpsk", "wiener:deg=6", "pairwise", 2.1),
        ("qpsk", "wiener:deg=6", "pairwise:rule=exact,c=10", 2.6),
        ("bpsk", "wiener:deg=6", "pairwise:weights=p", 2.2),
        ("bpsk", "phase", "bessel:c=3", 2.75),
        ("bpsk", "wiener:deg=6", "bessel:c=10,q=1", 2.3),
        ("bpsk", "wiener:deg=12", "wiener-window:c=4", 2.75),
        ("bpsk", "wiener:deg=6", "predictive:c=4", 2.75),
        ("bpsk", FADING, "predictive:c=10,q=1", 5.0),
        ("bpsk", "wiener:deg=6", "em", 2.5),
        ("bpsk", "phase", "least-squares", 1.85),
        ("8psk", "wiener:deg=2", "tikhonov", 3.5),
        ("16qam", "wiener:deg=2", "tikhonov", 4.5),
        ("16apsk", "wiener:deg=2", "grid", 4.4),
        ("16qam", "wiener:deg=2", "predictive", 4.9),
        ("16qam", "awgn", "coherent", 4.4),
        ("8psk", FADING, "pairwise", 7.0),
        ("16apsk", FADING, "coherent", 8.0),
        ("bpsk", FADING, "pilots", 6.9),
    ] {
        let receiver = receiver(MAIN_CODE, modulation, channel).detector(detector.parse().unwrap());
        let found = fer(&receiver, ebn0_db, 128);
        assert!(found <= 0.1, "{modulation} {channel} {detector}: {found}");
    }
}

#[test]
fn the_fading_receiver_meets_its_threshold_told_or_blind() {
    assert!(fer(&receiver(MAIN_CODE, "bpsk", FADING), 4.7, 2000) <= 0.1);
    let blind = Simulation::new(receiver(MAIN_CODE, "bpsk", "rayleigh")).blind(true).frames(2000);
    assert!(blind.run(4.7).unwrap().fer() <= 0.1);
}

#[test]
fn doppler_gain_and_noise_are_estimated_for_any_constellation() {
    for (modulation, channel, ebn0_db) in [
        ("bpsk", "rayleigh:doppler=0.003", 7.),
        ("qpsk", "rayleigh:doppler=0.015", 7.5),
        ("16qam", FADING, 11.),
        ("8psk", "wiener:deg=2,freq=0.005", 4.),
        ("16qam", "wiener:deg=2,freq=-0.01", 5.),
        ("16apsk", "awgn", 5.),
    ] {
        let link = piloted(MAIN_CODE, modulation);
        let (info, samples) = received(&link, channel, ebn0_db, 64);
        let mut receiver =
            receiver(MAIN_CODE, modulation, channel.split(':').next().unwrap()).build().unwrap();
        let decoded = receiver
            .decode(&samples.iter().map(|sample| sample * 300.).collect::<Vec<_>>())
            .unwrap();
        assert!(equal_frames(decoded.bits(), &info, 2000) >= 60, "{modulation} {channel}");
        let esn0_db =
            decoded.reports().iter().map(|report| f64::from(report.esn0_db.unwrap())).sum::<f64>()
                / 64.;
        assert!((esn0_db - link.esn0_db(ebn0_db)).abs() < 0.5, "{modulation} {channel}: {esn0_db}");
    }
}

/// On a short code, so that the references finish in seconds.
#[test]
#[ignore = "the references are slow"]
fn fixed_point_receivers_are_within_a_tenth_db_of_their_references() {
    for (modulation, channel, detector, ebn0_db) in [
        ("bpsk", "wiener:deg=12", "grid", 2.1),
        ("qpsk", "wiener:deg=6", "fourier", 2.1),
        ("qpsk", "wiener:deg=6", "pairwise", 2.2),
        ("bpsk", FADING, "pairwise", 4.),
        ("bpsk", "wiener:deg=6", "pairwise:c=6,rule=exact", 2.2),
        ("bpsk", "phase", "bessel:c=3", 2.5),
        ("bpsk", "wiener:deg=12", "wiener-window:c=6,q=1", 2.6),
        ("bpsk", FADING, "predictive:c=3", 5.),
        ("8psk", "wiener:deg=2", "tikhonov", 3.2),
        ("16qam", "awgn", "coherent", 4.2),
    ] {
        let fixed = receiver(SHORT_CODE, modulation, channel)
            .detector(detector.parse().unwrap())
            .iterations(25);
        assert_within_a_tenth_db(&fixed, ebn0_db, 256);
    }
}

#[test]
fn strong_signals_give_no_errors() {
    for (modulation, channel, detector) in [
        ("16qam", "wiener:deg=2", "tikhonov"),
        ("8psk", "phase", "grid"),
        ("bpsk", "phase", "fourier"),
        ("16apsk", "wiener:deg=1", "fourier"),
        ("qpsk", "wiener:deg=6", "bessel"),
        ("8psk", FADING, "pairwise"),
        ("16qam", FADING, "predictive"),
        ("qpsk", FADING, "kalman"),
        ("qpsk", "wiener:deg=3", "glrt"),
    ] {
        let receiver = receiver("regular:n=2000,dv=3,dc=6", modulation, channel)
            .detector(detector.parse().unwrap());
        assert_eq!(
            [18., 40.].map(|ebn0_db| fer(&receiver, ebn0_db, 32)),
            [0.; 2],
            "{modulation} {channel} {detector}"
        );
    }
}

#[test]
fn pilots_may_stand_anywhere() {
    let places: Vec<String> = (0..40).map(|i| (i * 8 + i % 3).to_string()).collect();
    let turns: Vec<String> = (0..40).map(|i| (i * i * 45 % 360).to_string()).collect();
    for pilots in [
        format!("insert:at={},deg={}", places.join("/"), turns.join("/")),
        "replace:count=20".into(),
    ] {
        let link = Link::new(SHORT_CODE.parse().unwrap()).with_modulation("qpsk".parse().unwrap());
        let link = link.with_pilots(pilots.parse().unwrap()).unwrap();
        for (channel, reference) in [
            ("awgn", false),
            ("wiener:deg=3", false),
            ("wiener:deg=3", true),
            ("rayleigh:doppler=0.005", false),
        ] {
            let (info, samples) =
                received(&link, channel, if channel.starts_with('r') { 16. } else { 5. }, 20);
            let mut receiver = Receiver::builder(&link)
                .channel(channel.parse().unwrap())
                .reference(reference)
                .build()
                .unwrap();
            assert_eq!(
                equal_frames(receiver.decode(&samples).unwrap().bits(), &info, 300),
                20,
                "{pilots} {channel}"
            );
        }
        assert!(
            refusal(Receiver::builder(&link).channel("rayleigh".parse().unwrap()).build())
                .contains("give doppler")
        );
    }
}

#[test]
fn no_detector_allocates_once_built_or_needs_the_channel_named() {
    let link = piloted("gallager:n=200,dv=3,dc=5", "bpsk");
    let (info, samples) = received(&link, "phase", 8., 3);
    for detector in [
        "block-grid",
        "grid",
        "fourier",
        "pairwise",
        "pairwise:rule=exact",
        "bessel",
        "predictive:q=1",
        "ncdg",
        "pilots",
        "least-squares",
        "pll",
        "em",
        "glrt",
        "kalman",
    ] {
        for reference in [false, true] {
            let mut receiver = Receiver::builder(&link)
                .detector(detector.parse().unwrap())
                .reference(reference)
                .build()
                .unwrap();
            let (mut bits, mut reports) = (vec![0; info.len()], [Report::default(); 3]);
            let decode =
                || receiver.decode_into(&samples, Output::Info(&mut bits), &mut reports).unwrap();
            assert_eq!(
                (allocation_counter::measure(decode).count_total, &bits),
                (0, &info),
                "{detector}"
            );
        }
    }
}

#[test]
fn the_planner_picks_a_detector_for_each_channel() {
    for (modulation, channel, detector) in [
        ("16qam", "awgn", "coherent"),
        ("bpsk", "wiener:deg=12", "tikhonov"),
        ("bpsk", "wiener:deg=16", "grid:levels=16"),
        ("8psk", "phase", "tikhonov"),
        ("qpsk", "rayleigh", "pairwise:c=40"),
        ("16qam", "rayleigh", "predictive:c=10,q=0"),
    ] {
        let chosen = receiver(SHORT_CODE, modulation, channel).build().unwrap().detector().clone();
        assert_eq!(
            (chosen.to_string().as_str(), chosen.to_string().parse::<Detector>().unwrap()),
            (detector, chosen.clone())
        );
    }
}

#[test]
fn what_cannot_work_is_refused_with_the_reason() {
    for (modulation, channel, detector, reason) in [
        ("bpsk", "phase", "bessel:c=20", "add q=1"),
        ("16qam", FADING, "predictive:c=10,q=3", "lower c or q"),
        ("16qam", FADING, "pairwise", "equal energy"),
        ("bpsk", FADING, "tikhonov", "amplitude as constant"),
        ("bpsk", FADING, "coherent", "only a simulation"),
        ("bpsk", "wiener", "least-squares", "constant phase"),
    ] {
        let refused = refusal(
            receiver(SHORT_CODE, modulation, channel).detector(detector.parse().unwrap()).build(),
        );
        assert!(refused.contains(reason), "{refused}");
    }
    let sparse =
        Link::new(MAIN_CODE.parse().unwrap()).with_pilots("36:1440".parse().unwrap()).unwrap();
    let fourier = Receiver::builder(&sparse)
        .channel("phase".parse().unwrap())
        .detector("fourier".parse().unwrap());
    assert!(refusal(fourier.build()).contains("would slip"));
    let long = receiver("regular:n=60000,dv=3,dc=6", "bpsk", "phase")
        .detector("pairwise:c=128,rule=exact".parse().unwrap());
    assert!(refusal(long.build()).contains("MiB a thread"));
    for (spec, cause) in [
        ("fourier:n=16", "odd"),
        ("pairwise:weights=r", "q or p"),
        ("grid:levels=1", "from 4"),
        ("fano", "unknown detector"),
    ] {
        assert!(refusal(spec.parse::<Detector>()).contains(cause));
    }
}
