//! The standard LDPC codes, puncturing, and intra-frame decoding.

use crate::common::{
    SHORT_CODE, assert_within_a_tenth_db, fer, piloted, random_bits, received, refusal,
};
use crate::shell::Shell;
use lanefec::{Code, Isa, Link, Output, Receiver, ReceiverBuilder, Report, Schedule, Simulation};

fn code(spec: &str) -> Code {
    spec.parse().unwrap()
}

fn receiver(spec: &str) -> ReceiverBuilder {
    Receiver::builder(&Link::new(code(spec))).threads(0)
}

fn with_rule(spec: &str, rule: &str) -> ReceiverBuilder {
    receiver(spec).decoder(rule.parse().unwrap())
}

fn every_spec() -> Vec<String> {
    let dvb = ["1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10"];
    let mut specs = vec!["ccsds-c2".to_string()];
    let mut add = |family: &str, sizes: &[usize], rates: &[&str]| {
        for size in sizes {
            specs.extend(rates.iter().map(|rate| format!("{family}={size},rate={rate}")));
        }
    };
    add("dvbs2:n", &[64800], &dvb);
    add("dvbs2:n", &[16200], &dvb[..10]);
    add("wifi:n", &[648, 1296, 1944], &["1/2", "2/3", "3/4", "5/6"]);
    add("ar4ja:k", &[1024, 4096, 16384], &["1/2", "2/3", "4/5"]);
    specs.extend([128, 256, 512].map(|n| format!("ccsds-tc:n={n}")));
    let sizes = (2..=384).filter(|z| format!("nr:bg=2,z={z}").parse::<Code>().is_ok());
    specs.extend(sizes.flat_map(|z| [1, 2].map(|bg| format!("nr:bg={bg},z={z}"))));
    specs
}

fn llrs_of(
    receiver: &ReceiverBuilder,
    link: &Link,
    samples: &[lanefec::Complex32],
) -> (Vec<f32>, Vec<Report>) {
    let frames = samples.len() / link.symbols_per_frame();
    let (mut llrs, mut reports) =
        (vec![0.; frames * link.code().code_bits()], vec![Report::default(); frames]);
    receiver.build().unwrap().decode_into(samples, Output::Llrs(&mut llrs), &mut reports).unwrap();
    (llrs, reports)
}

#[test]
fn every_code_meets_its_checks_and_decodes_in_one_receiver() {
    let specs = every_spec();
    assert_eq!(specs.len(), 1 + 21 + 12 + 9 + 3 + 2 * 51);
    let mut receiver = receiver(&specs[0]).threads(1).build().unwrap();
    for spec in &specs {
        let link = Link::new(code(spec));
        let (info, samples) =
            received(&link, "awgn", if link.code().n() < 600 { 8. } else { 5. }, 1);
        let mut word = link.code().encode(&info).unwrap();
        assert!(link.code().is_codeword(&word), "{spec}");
        word[40] ^= 1;
        assert!(!link.code().is_codeword(&word), "{spec}");
        receiver.set_link(&link).unwrap();
        let decoded = receiver.decode(&samples).unwrap();
        assert!(decoded.reports()[0].ok && decoded.bits() == info, "{spec}");
        assert_eq!(code(&link.code().to_string()).to_string(), link.code().to_string());
    }
}

#[test]
fn the_block_encoders_agree_with_the_general_one() {
    for spec in [
        "wifi:n=1296,rate=2/3",
        "ccsds-tc:n=256",
        "dvbs2:n=16200,rate=3/4",
        "ar4ja:k=1024,rate=2/3",
        "nr:bg=1,z=13",
    ] {
        let (named, skipped) = (code(spec), if spec.starts_with("nr") { 26 } else { 0 });
        let (general, info) =
            (Code::from_alist(&named.to_alist().unwrap()).unwrap(), random_bits(named.k(), 3));
        assert_eq!(
            named.encode(&info).unwrap(),
            general.encode(&info).unwrap()[skipped..][..named.code_bits()],
            "{spec}"
        );
    }
}

#[test]
fn results_depend_on_no_back_end_batch_or_thread() {
    for (spec, modulation, channel, ebn0_db) in [
        ("wifi:n=648,rate=3/4", "bpsk", "awgn", 3.),
        ("ccsds-c2:n=8160", "qpsk", "wiener:deg=2", 4.2),
        ("dvbs2:n=16200,rate=2/3", "8psk", "wiener:deg=1", 3.9),
        ("nr:bg=2,z=128,k=1200,e=9000,qm=2", "bpsk", "wiener:deg=2", 1.2),
    ] {
        let link = piloted(spec, modulation);
        let (_, samples) = received(&link, channel, ebn0_db, 9);
        let builder = Receiver::builder(&link).channel(channel.parse().unwrap());
        let want = llrs_of(&builder, &link, &samples);
        assert!(want.1.iter().any(|report| report.ok), "{spec}");
        for isa in Isa::available() {
            assert!(
                llrs_of(&builder.clone().isa(isa).threads(2), &link, &samples) == want,
                "{spec} on {isa}"
            );
        }
        let last = llrs_of(&builder, &link, &samples[8 * link.symbols_per_frame()..]);
        assert!(last.0 == want.0[8 * link.code().code_bits()..], "{spec}");
    }
}

#[test]
fn box_plus_is_within_a_tenth_db_of_sum_product() {
    for (spec, ebn0_db) in [
        ("nr:bg=2,z=32", -0.2),
        ("wifi:n=648,rate=1/2", 1.3),
        ("ccsds-tc:n=128", 2.3),
        ("ar4ja:k=1024,rate=4/5", 2.7),
    ] {
        assert_within_a_tenth_db(&with_rule(spec, "box-plus"), ebn0_db, 200);
    }
}

#[test]
fn min_star_is_within_a_twentieth_db_of_box_plus() {
    for (spec, ebn0_db) in
        [("wifi:n=648,rate=1/2", 1.3), ("nr:bg=1,z=48,e=1200", 3.6), ("ar4ja:k=1024,rate=4/5", 2.7)]
    {
        let star = fer(&with_rule(spec, "min-star"), ebn0_db + 0.05, 1000);
        let exact = fer(&with_rule(spec, "box-plus"), ebn0_db, 1000);
        assert!(star <= exact && exact > 0.03, "{spec}: {star} against {exact}");
    }
}

/// With min-sum's way of saturating, this code loses one frame in 1000 here.
#[test]
fn box_plus_and_min_star_raise_no_error_floor() {
    for rule in ["box-plus", "min-star"] {
        assert!(fer(&with_rule("wifi:n=1944,rate=1/2", rule), 1.9, 20_000) <= 1e-4, "{rule}");
    }
}

#[test]
fn a_second_transmission_saves_what_the_first_lost() {
    let links = ["rv=0", "rv=0/2"]
        .map(|versions| Link::new(code(&format!("nr:bg=1,z=96,k=2000,e=2400,qm=2,{versions}"))));
    let (info, samples) = received(&links[1], "awgn", 2.5, 1);
    let mut receiver = Receiver::builder(&links[0]).build().unwrap();
    for _ in 0..2 {
        receiver.set_link(&links[0]).unwrap();
        assert!(!receiver.decode(&samples[..2400]).unwrap().reports()[0].ok);
        receiver.set_link(&links[1]).unwrap();
        assert_eq!(receiver.decode(&samples).unwrap().bits(), info);
    }
    assert!(
        links[0].code().edges() < links[1].code().edges()
            && links[1].code().edges() < code("nr:bg=1,z=96").edges()
    );
    assert!(receiver.set_link(&Link::new(code("conv:polys=7/5"))).is_err());
    assert_eq!(receiver.decode(&samples).unwrap().bits(), info);
}

#[test]
fn changes_send_the_bits_that_they_say() {
    let (mother, info) = (code(SHORT_CODE), random_bits(297, 1));
    let whole = mother.encode(&[&[0, 0, 1], &info[..]].concat()).unwrap();
    let (places, by_spec) = (
        mother.info_positions(),
        code(&format!("{},punctured=590-598@4,shortened=0-1,ones=2", SHORT_CODE)),
    );
    let sent = |bit: &usize| ![590, 594, 598, places[0], places[1]].contains(bit);
    let want: Vec<u8> = (0..600).filter(sent).map(|bit| whole[bit]).collect();
    let by_calls = mother
        .punctured(&[590, 594, 598])
        .unwrap()
        .shortened(&[0, 1])
        .unwrap()
        .with_known_bits(&[(0, 1)])
        .unwrap();
    for code in [code(&by_spec.to_string()), by_calls] {
        assert_eq!(code.encode(&info).unwrap(), want);
    }
}

#[test]
fn any_code_takes_changes_with_any_receiver() {
    for spec in [
        SHORT_CODE,
        "wifi:n=648,rate=1/2",
        "peg:n=96,dv=2,dc=4,q=16",
        "pccc:k=200,feedback=13,forward=15",
    ] {
        let changed = format!("{spec},punctured=1/301-380@7,shortened=3-20,zeros=30,ones=31-60@2");
        for (link, channel) in [
            (Link::new(code(&changed)), "awgn"),
            (Link::new(code(&changed)), "dicode"),
            (piloted(&changed, "qpsk"), "wiener:deg=2"),
        ] {
            let (info, samples) = received(&link, channel, 7., 5);
            let builder = Receiver::builder(&link).channel(channel.parse().unwrap());
            for builder in [
                builder.clone(),
                builder.clone().reference(true),
                builder.schedule(Schedule::Flooding),
            ] {
                let (mut receiver, mut reports) =
                    (builder.build().unwrap(), [Report::default(); 5]);
                let mut words = vec![0; 5 * link.code().code_bits()];
                receiver.decode_into(&samples, Output::Codeword(&mut words), &mut reports).unwrap();
                assert!(
                    words == link.code().encode(&info).unwrap()
                        && reports.iter().all(|report| report.ok),
                    "{builder:?}"
                );
                assert!(receiver.decode(&samples).unwrap().bits() == info, "{builder:?}");
            }
        }
    }
}

#[test]
fn known_bits_help_and_are_held_to() {
    for spec in [SHORT_CODE, "wifi:n=648,rate=1/2"] {
        let [plain, known] =
            [spec.to_string(), format!("{spec},ones=0-199")].map(|spec| Link::new(code(&spec)));
        let lost = |link: &Link| fer(&Receiver::builder(link), -3.5 - link.esn0_db(0.), 200);
        assert!(lost(&plain) > 0.9 && lost(&known) < 0.3, "{spec}");
        let other = plain.transmit(&random_bits(plain.code().k(), 1)).unwrap();
        assert!(
            !Receiver::builder(&known).build().unwrap().decode(&other).unwrap().reports()[0].ok
        );
    }
}

#[test]
fn silence_and_noise_are_never_ok() {
    for spec in
        ["nr:bg=2,z=16,k=100", "ccsds-c2:n=8160", "dvbs2:n=16200,rate=1/2", "wifi:n=648,rate=5/6"]
    {
        let link = piloted(spec, "bpsk");
        let (len, noise) = (link.code().code_bits(), received(&link, "awgn", -60., 8).1);
        for channel in ["awgn", "wiener"] {
            let mut receiver =
                Receiver::builder(&link).channel(channel.parse().unwrap()).build().unwrap();
            let (zeros, erased, silent) =
                (vec![0f32; len], vec![f32::NAN; len], vec![lanefec::Complex32::ZERO; noise.len()]);
            for input in
                [(&zeros).into(), (&erased).into(), (&silent).into(), lanefec::Input::from(&noise)]
            {
                assert!(
                    receiver.decode(input).unwrap().reports().iter().all(|report| !report.ok),
                    "{spec}"
                );
            }
        }
    }
}

#[test]
fn one_long_frame_is_detected_as_well_as_many() {
    let link = Link::new(code("dvbs2:n=64800,rate=1/2")).with_modulation("qpsk".parse().unwrap());
    let link = link.with_pilots("36:1440".parse().unwrap()).unwrap();
    let (info, samples) = received(&link, "wiener:deg=1", 1.1, 4);
    let default = Receiver::builder(&link).channel("wiener".parse().unwrap());
    let told = default.clone().channel("wiener:deg=1,freq=0".parse().unwrap());
    let tikhonov = told.detector("tikhonov".parse().unwrap());
    for (builder, most_bytes) in [(default, 3_200_000), (tikhonov, 2_000_000)] {
        let (mut blind, mut bits, mut reports) =
            (None, vec![0; info.len()], [Report::default(); 4]);
        let bytes = allocation_counter::measure(|| blind = builder.build().ok()).bytes_max;
        assert!(bytes < most_bytes, "{bytes}");
        let mut blind = blind.unwrap();
        let decode = || blind.decode_into(&samples, Output::Info(&mut bits), &mut reports).unwrap();
        assert!(allocation_counter::measure(decode).count_total == 0 && bits == info);
    }
    let known = Receiver::builder(&link).threads(0);
    let (theirs, ours) =
        (fer(&known, 0.82, 48), fer(&known.channel("wiener:deg=1".parse().unwrap()), 1.02, 48));
    assert!(ours <= theirs && theirs > 0.05, "{ours} against {theirs}");
}

#[test]
fn every_detector_works_on_a_punctured_standard_code() {
    for (channel, detector) in [
        ("wiener:deg=4", "tikhonov"),
        ("wiener:deg=4", "grid"),
        ("wiener:deg=4", "pilots"),
        ("rayleigh:doppler=0.01", "pairwise"),
        ("wiener:deg=4", "bessel:c=2,form=trellis"),
    ] {
        let builder = crate::common::receiver("ar4ja:k=1024,rate=1/2", "bpsk", channel)
            .detector(detector.parse().unwrap());
        assert_eq!(
            fer(&builder, if detector == "pairwise" { 6.5 } else { 4.5 }, 32),
            0.,
            "{detector}"
        );
    }
}

#[test]
fn quasi_cyclic_files_round_trip() {
    let shell = Shell::new();
    for spec in ["wifi:n=648,rate=2/3", "ccsds-tc:n=128", "ar4ja:k=1024,rate=4/5", "nr:bg=2,z=5"] {
        shell.ok(&format!("code export {spec} -o h.qc"));
        shell.write("h.txt", shell.ok("code export h.qc --format qc -o -").stdout);
        let (named, loaded) = (code(spec), Code::load(shell.path("h.txt")).unwrap());
        let info = random_bits(named.k(), 2);
        assert!(
            loaded.checks().eq(named.checks())
                && loaded.encode(&info).unwrap() == named.encode(&info).unwrap()
        );
    }
    // Redundant checks leave the encoding to the general method.
    let link = Link::new(Code::from_qc(&code("ccsds-c2").to_qc().unwrap()).unwrap());
    let (info, samples) = received(&link, "awgn", 4.5, 1);
    assert!(
        link.code().k() == 7156
            && Receiver::builder(&link).build().unwrap().decode(&samples).unwrap().bits() == info
    );
}

#[test]
fn refusals_name_their_cause() {
    for (spec, cause) in [
        ("dvbs2:n=16200,rate=9/10", "rate must be 1/4 or"),
        ("dvbs2:rate=1/2", "n is missing"),
        ("nr:bg=1,z=17", "no lifting size"),
        ("nr:bg=2,z=8,k=81", "k must be a whole number from 17 to 80"),
        ("nr:bg=2,z=8,e=101,qm=2", "no multiple of qm=2"),
        ("nr:bg=2,z=8,e=40", "80 information bits would be sent as 40"),
        ("nr:bg=2,z=8,e=100/100/100,rv=0/2", "one for each of 3"),
        ("ccsds-tc:n=128,punctured=128", "code bit 128 is outside"),
        ("ccsds-tc:n=128,zeros=3,ones=3", "both values"),
        ("ccsds-tc:n=128,shortened=9-2", "shortened: expected places"),
        ("conv:polys=7/5,k=9,zeros=1", "cannot be fixed"),
    ] {
        let message = refusal(spec.parse::<Code>());
        assert!(message.contains(cause), "{spec}: {message}");
    }
    for (text, cause) in [
        ("3 1 4\n0 1", "ends in block row 1"),
        ("3 1 4\n0 x 1", "line 2: expected a whole number"),
        ("3 1 4\n0 1 2\n1 1", "line 3: only a 0 or 1"),
        ("3 1 0\n0 1 2", "block size"),
        ("3 1 999999\n0 1 2", "a code has 1 to"),
    ] {
        assert!(refusal(Code::from_qc(text)).contains(cause), "{text}");
    }
    assert!(refusal(code("dvbs2:n=16200,rate=1/2").to_qc()).contains("export an alist"));
    assert!(refusal(code("ccsds-c2:n=8160").to_qc()).contains("whole block columns"));
}

/// A low, a middle and a high rate of each family, where sum-product loses about 1 frame in 100.
#[test]
#[ignore = "long"]
fn standard_codes_follow_sum_product_down_to_their_floors() {
    for (spec, ebn0_db, further) in [
        ("dvbs2:n=16200,rate=1/4", 0.1, 0.4),
        ("dvbs2:n=16200,rate=1/2", 0.85, 0.4),
        ("dvbs2:n=16200,rate=8/9", 3.72, 0.4),
        ("nr:bg=2,z=96", 0., 0.6),
        ("nr:bg=1,z=96,e=4224", 1.05, 0.5),
        ("nr:bg=1,z=96,e=2376", 3.95, 0.8),
        ("wifi:n=1944,rate=1/2", 1.38, 0.6),
        ("wifi:n=1944,rate=3/4", 2.7, 0.7),
        ("wifi:n=1944,rate=5/6", 3.42, 0.7),
        ("ar4ja:k=1024,rate=1/2", 1.4, 0.6),
        ("ar4ja:k=1024,rate=2/3", 2.25, 0.6),
        ("ccsds-c2", 3.66, 0.3),
    ] {
        let (fixed, frames) = (receiver(spec), if code(spec).n() > 8000 { 300 } else { 600 });
        let (theirs, ours) = (
            fer(&fixed.clone().reference(true), ebn0_db, frames),
            fer(&fixed, ebn0_db + 0.15, frames),
        );
        let deep = Simulation::new(fixed).frames(40_000).run(ebn0_db + further).unwrap().fer();
        println!(
            "{spec}: {ours:.1e} at 0.15 dB above {ebn0_db}, against {theirs:.1e}; {deep:.1e} at {further} dB above"
        );
        assert!(ours <= theirs && (0.001..0.05).contains(&theirs) && deep <= 1e-4, "{spec}");
    }
}
