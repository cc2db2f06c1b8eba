//! The joint receiver on links whose pilots are far apart, or absent.

use crate::common::{assert_within_a_tenth_db, link, random_bits, received, refusal, verdicts};
use lanefec::{
    ChannelSimulator, Complex32, Constellation, Isa, Link, Receiver, ReceiverBuilder, Simulation,
};

pub const MARKER: &str = "034776C7272895B0";
pub const AR4JA: &str = "ar4ja:k=1024,rate=1/2";
const HALF: &str = "dvbs2:n=16200,rate=1/2";
const TURBO: &str = "pccc:k=1024,feedback=13,forward=15";

/// A code, a modulation, a layout, degrees of phase noise, and the Eb/N0 by which FER must be 0.1.
const THRESHOLDS: [(&str, &str, &str, f64, f64); 10] = [
    (HALF, "qpsk", "36:1440", 1., 1.0),
    (HALF, "qpsk", "36:1440", 2., 1.1),
    (HALF, "qpsk", "36:1440", 3., 1.3),
    (HALF, "qpsk", "90:8100", 0.5, 0.95),
    (HALF, "qpsk", "90:8100", 1., 1.1),
    (HALF, "bpsk", "1:19", 6., 1.45),
    ("dvbs2:n=16200,rate=2/3", "8psk", "36:1440", 1., 3.9),
    ("dvbs2:n=16200,rate=3/4", "16apsk", "36:1440", 1., 5.7),
    ("dvbs2:n=16200,rate=3/4,interleave=0/1/2/3/4", "32apsk", "36:1440", 1., 7.0),
    (AR4JA, "bpsk", MARKER, 3., 1.55),
];

/// The layout is pilots, a sync word, or empty.
pub fn laid_out(code: &str, modulation: &str, layout: &str) -> Link {
    let link = link(code).with_modulation(modulation.parse().unwrap());
    match layout {
        "" => link,
        _ if layout.starts_with(MARKER) => link.with_sync(layout.parse().unwrap()).unwrap(),
        _ => link.with_pilots(layout.parse().unwrap()).unwrap(),
    }
}

pub fn receiver(link: &Link, channel: &str) -> ReceiverBuilder {
    Receiver::builder(link).channel(channel.parse().unwrap()).threads(0)
}

fn told(link: &Link, degrees: f64) -> Simulation {
    Simulation::new(receiver(link, &format!("wiener:deg={degrees}")))
}

/// Told neither the level, the noise, the degrees nor the offset.
fn blind(link: &Link, degrees: f64, frequency: f64) -> Simulation {
    let channel = format!("wiener:deg={degrees},freq={frequency}");
    Simulation::new(receiver(link, &channel)).assume("wiener".parse().unwrap()).blind(true)
}

fn assert_fer(simulation: Simulation, ebn0_db: f64, frames: u64, most: f64) {
    let fer = simulation.clone().frames(frames).run(ebn0_db).unwrap().fer();
    assert!(fer <= most, "{fer} at {ebn0_db} dB: {simulation:?}");
}

#[test]
fn the_thresholds_are_met() {
    for (code, modulation, layout, degrees, ebn0_db) in THRESHOLDS {
        assert_fer(told(&laid_out(code, modulation, layout), degrees), ebn0_db, 64, 0.1);
    }
}

#[test]
#[ignore = "slow"]
fn estimating_costs_at_most_two_tenths_db_and_there_are_no_floors() {
    for (code, modulation, layout, degrees, ebn0_db) in THRESHOLDS {
        let link = laid_out(code, modulation, layout);
        assert_fer(told(&link, degrees), ebn0_db, 512, 0.1);
        for frequency in [-0.001, 0.0004] {
            assert_fer(blind(&link, degrees, frequency), ebn0_db + 0.2, 512, 0.1);
        }
        for ebn0_db in [ebn0_db + 2., ebn0_db + 5., 15., 25.] {
            assert_fer(told(&link, degrees), ebn0_db, 512, 0.01);
            // The data of 32APSK say least of the carrier and of the noise level.
            let most = if modulation == "32apsk" && ebn0_db < 10. { 0.02 } else { 0.01 };
            assert_fer(blind(&link, degrees, 0.0007), ebn0_db + 0.2, 512, most);
        }
    }
}

#[test]
fn strong_signals_do_not_slip() {
    let psk8 = laid_out("dvbs2:n=16200,rate=3/5", "8psk", "36:1440");
    assert_fer(told(&psk8, 2.), 17., 64, 0.);
    assert_fer(blind(&psk8, 1., 0.0006), 12., 64, 0.);
    let header = laid_out(HALF, "qpsk", "90:8100");
    assert_fer(Simulation::new(receiver(&header, "phase")), 1.5, 32, 0.);
    let marked = laid_out(AR4JA, "bpsk", MARKER);
    assert_fer(blind(&marked, 1., 0.001), 7. - marked.esn0_db(0.), 100, 0.);
}

#[test]
fn the_carrier_is_reported_from_any_layout() {
    for layout in ["36:1440", MARKER, "insert:at=0/1/2/3/500/501/502/503/900/901", "1:99", ""] {
        let link = laid_out(AR4JA, "qpsk", layout);
        // Evenly spaced pilots reach further, as far as half a cycle from one to the next.
        let frequency = if layout == "1:99" { -0.004 } else { -0.0008 };
        let (info, samples) = received(&link, &format!("wiener:deg=1.5,freq={frequency}"), 6., 16);
        let decoded = receiver(&link, "wiener").build().unwrap().decode(&samples).unwrap();
        assert_eq!(verdicts(&decoded, &info), [16, 0], "{layout}");
        let mean = |of: fn(&lanefec::Report) -> Option<f32>| {
            decoded.reports().iter().map(|report| of(report).unwrap()).sum::<f32>() / 16.
        };
        let (found, degrees) =
            (mean(|report| report.frequency), mean(|report| report.phase_noise_deg));
        assert!((found - frequency).abs() < 1.5e-4, "{layout}: {found}");
        assert!((1.1..2.).contains(&degrees), "{layout}: {degrees}");
    }
}

#[test]
fn turbo_codes_and_sync_words_in_the_links_modulation_are_served() {
    let mapped = format!("{MARKER}:modulation=link");
    for (code, layout, ebn0_db) in
        [(TURBO, MARKER, 2.5), (TURBO, &mapped, 2.5), (AR4JA, &mapped, 2.)]
    {
        assert_fer(blind(&laid_out(code, "qpsk", layout), 1., 0.0005), ebn0_db, 64, 0.1);
    }
}

#[test]
fn without_pilots_the_checks_find_the_turn_and_no_wrong_word_is_ok() {
    // In AR4JA an inverted word is a codeword but for bits of degree 1. At rate 2/3 one check alone tells it.
    for (code, modulation, threshold, frames) in [
        (AR4JA, "bpsk", 1.6, 64),
        ("ar4ja:k=1024,rate=4/5", "qpsk", 3.5, 64),
        (HALF, "qpsk", 1.2, 12),
        ("dvbs2:n=16200,rate=2/3", "qpsk", 2.6, 12),
        ("dvbs2:n=16200,rate=3/4,interleave=0/1/2/3", "16apsk", 5.8, 12),
    ] {
        let link = laid_out(code, modulation, "");
        let mut receiver = receiver(&link, "wiener:deg=0.5").build().unwrap();
        for above in [-1., 0., 3., 20.] {
            let (info, samples) = received(&link, "wiener:deg=0.5", threshold + above, frames);
            let [right, wrong] = verdicts(&receiver.decode(&samples).unwrap(), &info);
            let least = if above > 0. {
                frames
            } else if above == 0. {
                frames * 3 / 4
            } else {
                0
            };
            assert!(wrong == 0 && right >= least, "{code} at {above} dB: {right}, {wrong}");
        }
    }
}

#[test]
#[ignore = "slow"]
fn a_slip_between_two_block_columns_gives_no_wrong_word_that_is_ok() {
    const FRAMES: usize = 2000;
    let ones = vec![1; FRAMES * 1024];
    for (modulation, degrees, esn0_db, info) in
        [("bpsk", 5, 0., random_bits(ones.len(), 9)), ("qpsk", 1, 2., ones)]
    {
        let link = laid_out(AR4JA, modulation, "");
        let mut samples = link.transmit(&info).unwrap();
        let channel = format!("wiener:deg={degrees},freq=0.0003").parse().unwrap();
        ChannelSimulator::new(&channel, esn0_db, 1).unwrap().apply(&mut samples);
        let decoded = receiver(&link, "wiener").build().unwrap().decode(&samples).unwrap();
        let [right, wrong] = verdicts(&decoded, &info);
        assert!(wrong == 0 && right > FRAMES * 9 / 10, "{modulation}: {right}, {wrong}");
    }
}

#[test]
fn a_frame_that_ends_while_turns_are_tried_is_not_ok() {
    let link = laid_out(AR4JA, "bpsk", "");
    let (info, samples) = received(&link, "wiener:deg=1", 20., 32);
    for reference in [false, true] {
        let verdicts = |iterations| {
            let builder =
                receiver(&link, "wiener:deg=1").reference(reference).iterations(iterations);
            verdicts(&builder.build().unwrap().decode(&samples).unwrap(), &info)
        };
        assert_eq!([4, 8].map(verdicts), [[0, 0], [32, 0]]);
    }
}

#[test]
fn a_code_that_holds_its_own_inverse_is_refused_without_pilots() {
    for (code, modulation) in [("regular:n=600,dv=3,dc=6", "bpsk"), ("ccsds-c2", "qpsk")] {
        let message = refusal(receiver(&laid_out(code, modulation, ""), "wiener").build());
        assert!(message.contains("needs pilots or a sync word"), "{message}");
    }
}

#[test]
fn constant_payloads_decode() {
    for (code, modulation, layout, degrees, ebn0_db) in THRESHOLDS {
        let link = laid_out(code, modulation, layout);
        let info = [0, 1].map(|bit| vec![bit; 2 * link.info_bits()]).concat();
        let mut receiver = receiver(&link, "wiener").build().unwrap();
        // On one ring of APSK more turns look alike than on all.
        for above in [if modulation.ends_with("apsk") { 10. } else { 3. }, 20.] {
            let mut samples = link.transmit(&info).unwrap();
            let channel = format!("wiener:deg={degrees},freq=0.0003").parse().unwrap();
            ChannelSimulator::new(&channel, link.esn0_db(ebn0_db + above), 3)
                .unwrap()
                .apply(&mut samples);
            let found = verdicts(&receiver.decode(&samples).unwrap(), &info);
            assert_eq!(found, [4, 0], "{modulation} {layout} {degrees} at {above} dB");
        }
    }
}

#[test]
fn without_pilots_a_frame_on_one_point_of_qam_is_not_taken_for_another() {
    let link = laid_out("wifi:n=648,rate=5/6", "16qam", "");
    let info = [vec![1; 8 * link.info_bits()], random_bits(8 * link.info_bits(), 1)].concat();
    let mut samples = link.transmit(&info).unwrap();
    ChannelSimulator::new(&"wiener:deg=0.3".parse().unwrap(), 25., 3).unwrap().apply(&mut samples);
    let decoded = receiver(&link, "wiener").build().unwrap().decode(&samples).unwrap();
    assert_eq!(verdicts(&decoded, &info), [8, 0]);
}

#[test]
fn a_table_of_points_may_be_turned() {
    let turned = |point: &Complex32| point * Complex32::cis(0.4);
    let qpsk = laid_out(AR4JA, "qpsk", "32:2000");
    let points: Vec<_> = qpsk.constellation().points().iter().map(turned).collect();
    let link = qpsk.with_constellation(Constellation::new(&points).unwrap());
    assert_fer(told(&link, 1.), 2.2, 128, 0.05);
    let reference = receiver(&link, "wiener:deg=1").reference(true);
    assert_fer(Simulation::new(reference), 2.2, 16, 0.1);
}

#[test]
fn fixed_point_is_within_a_tenth_db_of_the_reference() {
    assert_within_a_tenth_db(&receiver(&laid_out(AR4JA, "bpsk", MARKER), "wiener:deg=3"), 1.2, 64);
}

#[test]
fn a_frames_result_depends_on_neither_the_instructions_nor_its_company() {
    for (code, modulation, layout, ebn0_db) in
        [(AR4JA, "qpsk", "", 1.8), (AR4JA, "16qam", MARKER, 4.), (HALF, "qpsk", "36:1440", 1.)]
    {
        let link = laid_out(code, modulation, layout);
        let count = if code == HALF { 3 } else { 40 };
        let mut samples = link.transmit(&random_bits(count * link.info_bits(), 5)).unwrap();
        let channel = "wiener:deg=1,freq=0.0005".parse().unwrap();
        ChannelSimulator::new(&channel, link.esn0_db(ebn0_db), 6).unwrap().apply(&mut samples);
        let builder = receiver(&link, "wiener").threads(1);
        let all = builder.build().unwrap().decode(&samples).unwrap();
        for isa in Isa::available() {
            let later = &samples[link.symbols_per_frame()..];
            let rest = builder.clone().isa(isa).build().unwrap().decode(later).unwrap();
            assert_eq!(rest.reports(), &all.reports()[1..], "{code} on {isa}");
            assert!(rest.bits() == &all.bits()[link.info_bits()..], "{code} on {isa}");
        }
    }
}

/// Each family with the Eb/N0 that it needs on BPSK, and the frames of a point.
const FAMILIES: [(&str, f64, u64); 8] = [
    ("dvbs2:n=16200,rate=3/5", 1.4, 32),
    ("regular:n=2000,dv=3,dc=6", 1.9, 64),
    ("wifi:n=1944,rate=3/4", 2.7, 64),
    (AR4JA, 1.3, 64),
    ("nr:bg=2,z=64", 0.6, 64),
    (TURBO, 0.9, 64),
    ("conv:polys=171/133,k=512", 3.2, 64),
    ("regular:n=384,dv=2,dc=4,q=16", 1.9, 32),
];

/// The detectors that lose clearly fewer of the same frames than the default: by three standard deviations.
/// One that itself loses three in four does not count, since the link is then of no use.
fn better_detectors(builder: &ReceiverBuilder, ebn0_db: f64, frames: u64) -> Vec<String> {
    let errors = |builder: ReceiverBuilder| {
        Simulation::new(builder).frames(frames).run(ebn0_db).unwrap().frame_errors as f64
    };
    let own = errors(builder.clone());
    let rivals = ["tikhonov", "pll", "pilots"].into_iter().filter(|_| own > 0.);
    let counted =
        rivals.map(|name| (name, errors(builder.clone().detector(name.parse().unwrap()))));
    let variance = |other: f64| (own + other) * (1. - (own + other) / (2 * frames) as f64);
    let better = counted.filter(|&(_, other)| {
        own - other > 3. * variance(other).sqrt() && other < 0.75 * frames as f64
    });
    better.map(|(name, other)| format!("{name} loses {other} and not {own}")).collect()
}

/// Each link meets each strength of phase noise, at a level that goes round with the others.
#[test]
#[ignore = "slow"]
fn the_default_never_loses_clearly_more_than_a_simpler_detector() {
    let mut levels = [0.7, 3., 8., 20., 1.5, 5., 12.].into_iter().cycle();
    let mut losses = Vec::new();
    for (code, threshold, frames) in FAMILIES {
        for (modulation, more) in
            [("bpsk", 0.), ("qpsk", 0.), ("8psk", 1.8), ("16qam", 2.9), ("32apsk", 4.6)]
        {
            for layout in ["1:19", "8:200", "36:1440", MARKER] {
                let link = laid_out(code, modulation, layout);
                for channel in ["phase", "wiener:deg=1", "wiener:deg=2", "wiener:deg=3"] {
                    let ebn0_db = threshold + more + levels.next().unwrap();
                    let point = format!("{code} {modulation} {layout} {channel} {ebn0_db:.1} dB");
                    let better = better_detectors(&receiver(&link, channel), ebn0_db, frames);
                    losses.extend(better.iter().map(|rival| format!("{point}: {rival}")));
                }
            }
        }
    }
    assert!(losses.is_empty(), "{losses:#?}");
}
