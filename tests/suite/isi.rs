//! Intersymbol interference: the channel, and the receivers' thresholds.

use crate::common::{
    SHORT_CODE, assert_within_a_tenth_db, equal_frames, fer, piloted, random_bits, received,
    refusal,
};
use lanefec::{
    Channel, ChannelSimulator, Complex32, Link, Receiver, ReceiverBuilder, Schedule, Simulation,
};

const GF16: &str = "field-qc:q=16,rows=4";
const GF32: &str = "field-qc:q=32,rows=11";
const ONE_SHOT: &str = "max-log-map:schedule=one-shot";

/// An empty spec leaves the choice to the receiver.
fn receiver(code: &str, channel: &str, detector: &str, decoder: &str) -> ReceiverBuilder {
    let link = Link::new(code.parse().unwrap());
    let builder = Receiver::builder(&link).channel(channel.parse().unwrap()).threads(0);
    let builder =
        if detector.is_empty() { builder } else { builder.detector(detector.parse().unwrap()) };
    if decoder.is_empty() { builder } else { builder.decoder(decoder.parse().unwrap()) }
}

#[test]
fn the_channel_filters_from_inputs_of_one_and_scales_its_noise_to_the_taps() {
    let sent = [-1., 1., 1., -1., -1.].map(Complex32::from);
    let mut channel = ChannelSimulator::new(&"EPR4".parse().unwrap(), 200., 1).unwrap();
    for _ in 0..2 {
        let mut samples = sent;
        samples.chunks_mut(2).for_each(|part| channel.apply(part));
        assert_eq!(samples.map(|sample| sample.re.round()), [-2., -2., 2., 0., -4.]);
        channel.start_frame();
    }
    let mut samples = vec![Complex32::ONE; 40_000];
    ChannelSimulator::new(&"isi:taps=3/-3".parse().unwrap(), 10., 1).unwrap().apply(&mut samples);
    let variance = samples.iter().map(|sample| sample.re * sample.re).sum::<f32>() / 40_000.;
    assert!((variance / 0.9 - 1.).abs() < 0.03, "{variance}");
    for spec in ["dicode", "epr4", "proakis-b", "isi:taps=1/0.5/-0.2"] {
        assert_eq!(spec.parse::<Channel>().unwrap().to_string(), spec);
    }
}

/// The thresholds come from a separate program, and each must be met within 0.1 dB.
fn assert_thresholds(rows: &[(&str, &str, &str, &str, f64)], schedule: Schedule, frames: u64) {
    for &(code, channel, detector, decoder, threshold) in rows {
        let found = fer(
            &receiver(code, channel, detector, decoder).schedule(schedule),
            threshold + 0.1,
            frames,
        );
        assert!(found <= 0.1 && found > 0., "{code} {channel} {detector} {decoder}: {found}");
    }
}

#[test]
fn the_default_receivers_meet_their_thresholds() {
    let rows = [
        (GF16, "epr4", "", "", 4.4),
        (GF16, "epr4", ONE_SHOT, "", 4.82),
        (GF16, "proakis-b", "", "", 4.92),
        (GF32, "dicode", "", "gmlgd", 5.2),
    ];
    assert_thresholds(&rows, Schedule::Layered, 1000);
}

#[test]
#[ignore = "long"]
fn every_rule_meets_its_threshold() {
    let epr4 = |detector, decoder, threshold| (GF16, "epr4", detector, decoder, threshold);
    let dicode = |detector, decoder, threshold| (GF32, "dicode", detector, decoder, threshold);
    let short = [
        epr4("", "ems", 4.47),
        epr4(ONE_SHOT, "ems", 4.85),
        epr4("", "m-ems:m=8", 4.48),
        epr4("", "m-ems:m=4", 4.59),
        epr4("", "d-ems:d=30", 4.47),
        epr4("", "t-ems:t=5", 4.47),
        epr4("", "mu-ems:c=0", 4.52),
        epr4("", "mu-ems:c=-5", 4.47),
        epr4("", "gmlgd", 5.55),
        epr4("bcjr", "", 4.36),
        epr4("bcjr:schedule=one-shot", "", 4.73),
        (GF16, "proakis-b", "", "qspa", 4.86),
    ];
    assert_thresholds(&short, Schedule::Flooding, 2000);
    let long = [
        dicode("", "ems", 4.61),
        dicode(ONE_SHOT, "ems", 4.68),
        dicode("", "m-ems:m=16", 4.62),
        dicode("", "d-ems:d=30", 4.62),
        dicode("", "t-ems:t=5", 4.63),
        dicode("", "mu-ems:c=0", 4.66),
        dicode("", "w-ems", 4.61),
        dicode("bcjr", "", 4.51),
        dicode("bcjr:schedule=one-shot", "", 4.57),
    ];
    assert_thresholds(&long, Schedule::Flooding, 384);
}

#[test]
fn fixed_point_is_within_a_tenth_db_of_its_reference() {
    let small = "regular:n=200,dv=3,dc=10,q=4";
    for (code, channel, detector, decoder, ebn0_db) in [
        (small, "isi:taps=1/0.5/-0.2/0.4/0.3", "", "", 3.),
        (small, "epr4", ONE_SHOT, "mu-ems", 4.5),
        (GF16, "epr4", "viterbi:p=9", "", 5.3),
        (SHORT_CODE, "dicode", "", "", 2.7),
    ] {
        assert_within_a_tenth_db(&receiver(code, channel, detector, decoder), ebn0_db, 128);
    }
}

#[test]
fn turbo_equalisation_gains_on_one_pass_and_soft_decisions_on_hard() {
    for (detector, fails_at, works_at) in
        [("", 2.8, 3.8), (ONE_SHOT, 4.3, 5.6), ("viterbi", 6., 7.6)]
    {
        let receiver = receiver(SHORT_CODE, "epr4", detector, "");
        assert!(
            fer(&receiver, fails_at, 300) > 0.1 && fer(&receiver, works_at, 300) < 0.1,
            "{detector}"
        );
    }
}

#[test]
fn estimating_the_gain_costs_under_a_tenth_db() {
    for (channel, ebn0_db) in [("epr4", 4.4), ("proakis-b", 4.9), ("isi:taps=1/0.5/-0.2", 3.4)] {
        let told = receiver(GF16, channel, "", "");
        let blind = Simulation::new(told.clone()).blind(true).frames(500).run(ebn0_db).unwrap();
        assert!(blind.fer() <= fer(&told, ebn0_db - 0.1, 500) && blind.fer() > 0.01, "{channel}");
    }
}

#[test]
fn frames_decode_at_any_gain_when_they_run_on_through_one_filter_or_are_mostly_zeros() {
    for (code, decoder) in [(GF16, ""), (GF16, "gmlgd"), (GF16, "qspa"), (SHORT_CODE, "")] {
        for channel in ["dicode", "epr4", "proakis-b", "isi:taps=0.2/1/-0.4"] {
            let link = Link::new(code.parse().unwrap());
            let (k, mut info) =
                (link.code().info_bits(), random_bits(6 * link.code().info_bits(), 3));
            info[5 * k + 40..].fill(0);
            for (esn0_db, gain) in [(12., 1e-4), (40., 3e3)] {
                let mut samples = link.transmit(&info).unwrap();
                ChannelSimulator::new(&channel.parse().unwrap(), esn0_db, 1)
                    .unwrap()
                    .apply(&mut samples);
                samples.iter_mut().for_each(|sample| *sample *= gain);
                let decoded =
                    receiver(code, channel, "", decoder).build().unwrap().decode(&samples).unwrap();
                assert_eq!(
                    equal_frames(decoded.bits(), &info, k),
                    6,
                    "{code} {decoder} {channel} {esn0_db}"
                );
            }
        }
    }
}

#[test]
fn the_noise_level_is_reported_and_no_signal_is_no_frame() {
    let link = Link::new(GF16.parse().unwrap());
    for channel in ["dicode", "epr4", "proakis-b", "isi:taps=1/0.2"] {
        let mut receiver = receiver(GF16, channel, "", "").iterations(8).build().unwrap();
        let decoded = receiver.decode(&received(&link, channel, 6., 40).1).unwrap();
        let mean =
            decoded.reports().iter().map(|report| report.esn0_db.unwrap()).sum::<f32>() / 40.;
        assert!((f64::from(mean) - link.esn0_db(6.)).abs() < 0.4, "{channel}: {mean}");
        let mut nothing = received(&link, channel, -90., 3).1;
        nothing[..900].fill(Complex32::ZERO);
        nothing[900..1800].fill(f32::NAN.into());
        assert!(
            receiver.decode(&nothing).unwrap().reports().iter().all(|report| !report.ok),
            "{channel}"
        );
    }
}

#[test]
fn operations_are_counted_against_bcjr_with_qspa() {
    let count = |decoder| {
        let twice = receiver(GF16, "epr4", "", decoder).iterations(2).early_stop(false);
        Simulation::new(twice).frames(4).complexity(6.).unwrap()
    };
    let [qspa, dense, truncated, votes] = ["qspa", "ems", "m-ems:m=4", "gmlgd"].map(count);
    // Sixty checks of 36 convolutions, with three operations a pair, against 840 edges of 16 values
    // with two transforms of four stages and four products.
    let (convolutions, transforms) = (60. * 36. * 3. * 256., 840. * 16. * 12.);
    assert_eq!(dense.operations - qspa.operations, 2. * (convolutions + 840. * 16. - transforms));
    assert!(qspa.ratio() == 1. && dense.benchmark_operations == qspa.operations);
    assert!(truncated.ratio() < dense.ratio() / 2. && votes.ratio() < 0.25);
    assert!(
        refusal(Simulation::new(receiver(GF16, "awgn", "", "")).complexity(6.))
            .contains("counted only")
    );
}

#[test]
fn what_cannot_work_is_refused() {
    for (channel, detector, cause) in [
        ("epr4", "coherent", "cannot undo"),
        ("wiener", "viterbi", "is for intersymbol interference"),
        ("epr4", "max-log-map:p=16,dmax=1", "dmax must be at least"),
    ] {
        let simulation = Simulation::new(receiver(GF16, channel, detector, ""));
        assert!(refusal(simulation.run(5.)).contains(cause), "{detector}");
    }
    let qpsk = Link::new(GF16.parse().unwrap()).with_modulation("qpsk".parse().unwrap());
    for (link, cause) in [(piloted(GF16, "bpsk"), "no pilots"), (qpsk, "BPSK only")] {
        assert!(
            refusal(Receiver::builder(&link).channel("dicode".parse().unwrap()).build())
                .contains(cause)
        );
    }
    for (spec, cause) in [
        ("isi", "1 to 11"),
        ("isi:taps=0/0", "all zero"),
        ("isi:taps=1/nan", "nan"),
        ("epr4:taps=1", "unknown key"),
    ] {
        assert!(refusal(spec.parse::<Channel>()).contains(cause), "{spec}");
    }
}
