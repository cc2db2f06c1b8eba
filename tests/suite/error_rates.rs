//! Thresholds, on random codewords.

use crate::common::{
    MAIN_CODE, SHORT_CODE, assert_within_a_tenth_db, equal_frames, fer, piloted, received, receiver,
};
use lanefec::{Isa, Link, Receiver, ReceiverBuilder, Schedule, Simulation};

/// The modulation, the degrees of phase noise, and the Eb/N0 by which FER must be 0.1.
const THRESHOLDS: [(&str, u32, f64); 4] =
    [("bpsk", 6, 2.0), ("bpsk", 12, 2.35), ("bpsk", 16, 2.95), ("qpsk", 6, 2.25)];

#[test]
fn the_joint_receiver_meets_its_thresholds_and_estimation_costs_under_a_tenth_db() {
    for (modulation, degrees, ebn0_db) in THRESHOLDS {
        let told = receiver(MAIN_CODE, modulation, &format!("wiener:deg={degrees}"))
            .detector("tikhonov".parse().unwrap());
        assert!(fer(&told, ebn0_db, 2000) <= 0.1, "{modulation} at {degrees} degrees");
        let blind = Simulation::new(told.clone()).blind(true).frames(2000).run(ebn0_db).unwrap();
        assert!(
            blind.fer() <= fer(&told, ebn0_db - 0.1, 2000),
            "{modulation} at {degrees} degrees"
        );
    }
}

#[test]
fn phase_noise_and_frequency_offset_need_not_be_told() {
    let link = piloted(MAIN_CODE, "bpsk");
    let mut receiver = receiver(MAIN_CODE, "bpsk", "wiener").build().unwrap();
    for (channel, ebn0_db) in [
        ("phase", 1.85),
        ("wiener:deg=1,freq=0.02", 1.85),
        ("wiener:deg=6,freq=-0.01", 2.05),
        ("wiener:deg=16,freq=0.004", 3.05),
    ] {
        let (info, samples) = received(&link, channel, ebn0_db, 500);
        assert!(
            equal_frames(receiver.decode(&samples).unwrap().bits(), &info, 2000) >= 450,
            "{channel}"
        );
    }
}

#[test]
fn strong_signals_give_no_errors() {
    for (modulation, channel) in [
        ("bpsk", "awgn"),
        ("qpsk", "phase"),
        ("bpsk", "wiener:deg=6"),
        ("bpsk", "wiener:deg=12"),
        ("qpsk", "wiener:deg=6"),
    ] {
        for ebn0_db in [4., 7., 10., 20., 30., 40.] {
            for blind in [false, true] {
                let simulation = Simulation::new(receiver(MAIN_CODE, modulation, channel))
                    .blind(blind)
                    .frames(300);
                assert_eq!(
                    simulation.run(ebn0_db).unwrap().frame_errors,
                    0,
                    "{modulation} {channel} {ebn0_db} dB"
                );
            }
        }
    }
}

#[test]
fn the_joint_receiver_is_within_a_tenth_db_of_its_reference() {
    for (code, modulation, degrees, ebn0_db) in [
        (MAIN_CODE, "bpsk", 6, 1.8),
        (MAIN_CODE, "bpsk", 16, 2.6),
        (MAIN_CODE, "qpsk", 6, 2.0),
        ("regular:n=2000,dv=3,dc=4", "bpsk", 6, 1.9),
        ("regular:n=2000,dv=4,dc=20", "bpsk", 12, 3.5),
    ] {
        let fixed = receiver(code, modulation, &format!("wiener:deg={degrees}"))
            .detector("tikhonov".parse().unwrap());
        assert_within_a_tenth_db(&fixed, ebn0_db, 128);
    }
}

#[test]
fn every_form_of_min_sum_is_within_a_tenth_db_of_its_reference() {
    for decoder in ["min-sum", "min-sum:scale=0.8", "min-sum:offset=0.5"] {
        for schedule in [Schedule::Layered, Schedule::Flooding] {
            let fixed = receiver(MAIN_CODE, "qpsk", "awgn")
                .decoder(decoder.parse().unwrap())
                .schedule(schedule);
            assert_within_a_tenth_db(&fixed, 1.6, 128);
        }
    }
}

#[test]
fn conventional_receivers_work_and_need_a_db_or_two_more() {
    for (detector, fails_at, works_at) in
        [("coherent", 1.5, 1.8), ("pilots", 2.6, 3.05), ("pll", 3.3, 4.3)]
    {
        let receiver =
            receiver(MAIN_CODE, "bpsk", "wiener:deg=6").detector(detector.parse().unwrap());
        assert!(
            fer(&receiver, fails_at, 400) > 0.1 && fer(&receiver, works_at, 400) < 0.1,
            "{detector}"
        );
    }
}

#[test]
fn counts_depend_on_the_seed_alone() {
    let builder = Receiver::builder(&Link::new(SHORT_CODE.parse().unwrap()));
    let run = |builder: ReceiverBuilder, seed| {
        Simulation::new(builder).seed(seed).errors(77).run(2.).unwrap()
    };
    let first = run(builder.clone(), 5);
    assert_eq!(first.frame_errors, 77);
    assert_ne!(run(builder.clone(), 6), first);
    for (threads, isa) in [2, 3, 7].into_iter().zip(Isa::available().into_iter().cycle()) {
        assert_eq!(run(builder.clone().threads(threads).isa(isa), 5), first);
    }
    assert_eq!(
        Simulation::new(builder.threads(2)).seed(5).frames(first.frames).run(2.).unwrap(),
        first
    );
}

#[test]
fn the_confidence_interval_is_wilsons() {
    let simulation =
        Simulation::new(Receiver::builder(&Link::new(SHORT_CODE.parse().unwrap()))).frames(100);
    let (none, all) =
        (simulation.run(8.).unwrap().fer_interval(), simulation.run(-8.).unwrap().fer_interval());
    assert!(none.0 < 1e-12 && (none.1 - 0.036_993).abs() < 1e-5, "{none:?}");
    assert!((all.0 - 0.963_007).abs() < 1e-5 && all.1 == 1., "{all:?}");
}
