//! Off-air signals, other people's matrix files and other people's curves.
//!
//! The data is not part of the project. Run with `LANEFEC_TEST_DATA=FOLDER cargo test -- --ignored`.

mod common;
#[path = "common/shell.rs"]
mod shell;

use common::{edge_checksum, random_bits, refusal};
use lanefec::{
    Channel, ChannelSimulator, Code, Complex32, Link, Receiver, ReceiverBuilder, Schedule,
    Simulation,
};
use shell::{Shell, float_bytes, floats};
use std::path::PathBuf;

fn data(name: &str) -> PathBuf {
    let path =
        PathBuf::from(std::env::var_os("LANEFEC_TEST_DATA").expect("LANEFEC_TEST_DATA is not set"))
            .join(name);
    path.canonicalize().unwrap_or_else(|_| panic!("{} is missing", path.display()))
}

/// The fields of each line that is not a comment.
fn table(name: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(data(name)).unwrap();
    let lines = text.lines().filter(|line| !line.starts_with('#') && !line.trim().is_empty());
    lines.map(|line| line.split_whitespace().map(String::from).collect()).collect()
}

fn hex_bits(hex: &str, count: usize) -> Vec<u8> {
    let digits = hex.chars().map(|digit| digit.to_digit(16).unwrap() as u8);
    digits.flat_map(|digit| [3, 2, 1, 0].map(|shift| digit >> shift & 1)).take(count).collect()
}

/// At each of three scales, how many of the frames that `counts` are decoded right by the command.
fn off_air(folder: &str, matrix: &str, n: usize, counts: fn(&[String]) -> bool) -> [usize; 3] {
    let shell = Shell::new();
    std::fs::copy(data(&format!("offair/{folder}/{matrix}")), shell.path("h")).unwrap();
    let llrs = floats(&std::fs::read(data(&format!("offair/{folder}/llr.f32"))).unwrap());
    let answers = table(&format!("offair/{folder}/frames.txt"));
    [0.1, 1., 10.].map(|scale| {
        shell.write("in", float_bytes(llrs.iter().map(|llr| llr * scale)));
        let words = shell
            .ok("decode --code h --format llr-f32 in -o - --emit codeword --bits unpacked")
            .stdout;
        assert_eq!(words.len(), answers.len() * n);
        words
            .chunks(n)
            .zip(&answers)
            .filter(|(word, row)| counts(row) && **word == hex_bits(row.last().unwrap(), n))
            .count()
    })
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn off_air_frames_decode_at_any_scale() {
    let ft8 = off_air("ft8", "ft8_174_91.alist", 174, |row| row[3] != "C");
    let freedv = off_air("freedv700d", "hra_224_112.alist", 224, |_| true);
    println!("FT8: {ft8:?} of 694; FreeDV 700D: {freedv:?} of 108");
    assert!(
        ft8.iter().all(|&right| right * 100 >= 97 * 694)
            && freedv.iter().all(|&right| right >= 106)
    );
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn encoders_reproduce_words_from_the_air() {
    for (matrix, words) in [
        ("offair/ft8/ft8_174_91.alist", "offair/ft8/frames.txt"),
        ("offair/freedv700d/hra_224_112.alist", "offair/freedv700d/frames.txt"),
    ] {
        let code = Code::load(data(matrix)).unwrap();
        for row in table(words) {
            let word = hex_bits(row.last().unwrap(), code.n());
            assert_eq!(code.encode(&word[..code.k()]).unwrap(), word);
        }
    }
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn binary_alist_files_load_as_indexed() {
    let mut loaded = 0;
    for row in
        table("matrices/INDEX.tsv").iter().filter(|row| row[0].ends_with(".alist") && row[5] == "2")
    {
        let result = Code::load(data(&format!("matrices/{}", row[0])));
        if row[0].contains("truncated") {
            assert!(refusal(result).contains("the last 12 of the 648 column lists are missing"));
            continue;
        }
        let code = result.unwrap();
        let found = [
            code.n(),
            code.m(),
            code.n() - code.k(),
            code.edges(),
            2,
            edge_checksum(&code) as usize,
        ];
        assert_eq!(found.map(|figure| figure.to_string()), row[1..7], "{}", row[0]);
        let (link, info) = (Link::new(code.clone()), random_bits(5 * code.k(), 1));
        assert_eq!(
            Receiver::builder(&link)
                .build()
                .unwrap()
                .decode(&link.transmit(&info).unwrap())
                .unwrap()
                .bits(),
            info
        );
        loaded += 1;
    }
    assert_eq!(loaded, 7);
    assert_eq!(Code::load(data("matrices/ethernet_2048_384.alist")).unwrap().k(), 1723);
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn the_reference_reproduces_published_curves() {
    let wimax = ("wimax_576_288", [1., 1.5, 2., 2.25]);
    for (curve, (matrix, points), decoder, schedule) in [
        ("N576_K288_flooding_SPA_i100_WiMAX", wimax, "sum-product", Schedule::Flooding),
        ("N576_K288_hlayered_SPA_i100_WiMAX", wimax, "sum-product", Schedule::Layered),
        ("N576_K288_hlayered_NMS_i100_WiMAX", wimax, "min-sum:scale=0.825", Schedule::Layered),
        (
            "N2048_K1723_flooding_SPA_i100_eth_10Gbps",
            ("ethernet_2048_384", [3., 3.2, 3.4, 3.6]),
            "sum-product",
            Schedule::Flooding,
        ),
    ] {
        let link = Link::new(Code::load(data(&format!("matrices/{matrix}.alist"))).unwrap());
        let receiver =
            Receiver::builder(&link).decoder(decoder.parse().unwrap()).schedule(schedule);
        let simulation =
            Simulation::new(receiver.iterations(100).reference(true).threads(0)).errors(100);
        let rows = table(&format!("curves/LDPC_{curve}.txt"));
        for ebn0_db in points {
            let row = rows
                .iter()
                .find(|row| row.get(2).is_some_and(|cell| cell.parse() == Ok(ebn0_db)))
                .unwrap();
            let [frames, errors] = [4, 8].map(|column| row[column].parse::<f64>().unwrap());
            let (theirs, ours) = (errors / frames, simulation.run(ebn0_db).unwrap().fer());
            let deviations =
                (ours / theirs).ln() / ((1. - theirs) / errors + (1. - ours) / 100.).sqrt();
            println!(
                "{curve} at {ebn0_db} dB: {ours:.3e} against {theirs:.3e}, {deviations:+.1} deviations"
            );
            assert!(deviations.abs() < 3.);
        }
    }
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn non_binary_files_load_as_indexed() {
    let load = |name: &str| {
        let path = data(&format!("matrices/{name}")).display().to_string();
        assert!(refusal(path.parse::<Code>()).contains("':coefficients=values'"), "{name}");
        let values = name.contains("beidou") || name.contains("davey");
        format!("{path}:coefficients={}", if values { "values" } else { "exponents" })
            .parse::<Code>()
            .unwrap()
    };
    let index = table("matrices/INDEX.tsv");
    let rows: Vec<_> = index.iter().skip(1).filter(|row| row[5] != "2").collect();
    for row in &rows {
        let code = load(&row[0]);
        let rank = if row[3] == "-" { "-".into() } else { (code.n() - code.k()).to_string() };
        let found = format!(
            "{} {} {rank} {} {} {}",
            code.n(),
            code.m(),
            code.edges(),
            code.q(),
            edge_checksum(&code)
        );
        assert_eq!(found, row[1..7].join(" "));
        let link = Link::new(code);
        let (info, samples) = common::received(&link, "awgn", 6., 3);
        assert_eq!(
            Receiver::builder(&link).build().unwrap().decode(&samples).unwrap().bits(),
            info
        );
    }
    assert_eq!(rows.len(), 5);
    let beidou: Code = "beidou:msg=bcnav2".parse().unwrap();
    for (one, other) in [
        (load("ubs_kn_beidou_b2a.txt"), beidou),
        (load("kl_gf64_16_8.alist"), load("ubs_kn_gf64_16_8.txt")),
    ] {
        assert!(other.is_codeword(&one.encode(&random_bits(one.info_bits(), 2)).unwrap()));
    }
}

/// Holds an encoder to an outside one's word, and decodes that word through noise.
fn assert_vector(spec: &str, row: &[String], ebn0_db: f64) {
    let code: Code = spec.parse().unwrap();
    let (info, word) = (hex_bits(&row[1], code.info_bits()), hex_bits(&row[2], code.code_bits()));
    assert!(
        row[0].contains(&format!("k{}", info.len())) && code.encode(&info).unwrap() == word,
        "{}",
        row[0]
    );
    let link = Link::new(code);
    let mut samples: Vec<Complex32> =
        word.iter().map(|&bit| (1. - 2. * f32::from(bit)).into()).collect();
    ChannelSimulator::new(&Channel::default(), link.esn0_db(ebn0_db), 1)
        .unwrap()
        .apply(&mut samples);
    let decoded = Receiver::builder(&link).build().unwrap().decode(&samples).unwrap();
    assert!(decoded.reports()[0].ok && decoded.bits() == info, "{}", row[0]);
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn beidou_words_encode_and_decode() {
    let rows = table("vectors/beidou.txt");
    for row in &rows {
        let message =
            row[0].split("_received").flat_map(|name| name.split("_derived")).next().unwrap();
        assert_vector(&format!("beidou:msg={}", message.replace('_', "-")), row, 3.);
    }
    assert_eq!(rows.len(), 8);
}

/// The spec of a vector such as `nr_bg2_z72_k704_e2400_rv1_qm4` or `dvbs2_short_1_4_n16200_k3240`.
fn spec_of(name: &str) -> String {
    let parts: Vec<&str> = name.split('_').collect();
    let key = |part: &&str| {
        let digits = part.find(|c: char| c.is_ascii_digit()).unwrap();
        format!("{}={}", &part[..digits], &part[digits..])
    };
    match parts[..] {
        ["dvbs2", _, a, b, n, _] => format!("dvbs2:{},rate={a}/{b}", key(&n)),
        ["wifi", a, b, n, _] => format!("wifi:{},rate={a}/{b}", key(&n)),
        ["ar4ja", a, b, _, k] => format!("ar4ja:{},rate={a}/{b}", key(&k)),
        ["tc" | "c2", n, _] => format!("ccsds-{}:{}", parts[0], key(&n)),
        _ => format!(
            "nr:{}",
            parts[1..]
                .iter()
                .filter(|part| !part.starts_with('n'))
                .map(key)
                .collect::<Vec<_>>()
                .join(",")
        ),
    }
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn standard_words_encode_and_decode() {
    for (file, count) in [("dvbs2", 21), ("wifi", 12), ("ccsds", 14), ("nr_mother", 52)] {
        let rows = table(&format!("vectors/{file}.txt"));
        assert_eq!(rows.len(), count);
        for mut row in rows {
            let spec = spec_of(&row[0]);
            let code: Code = spec.parse().unwrap();
            if file == "nr_mother" {
                let sent = &hex_bits(&row[2], code.n())[code.n() - code.code_bits()..];
                let digit = |bits: &[u8]| {
                    bits.iter().zip([8, 4, 2, 1]).map(|(bit, value)| bit * value).sum::<u8>()
                };
                row[2] = sent.chunks(4).map(|bits| format!("{:x}", digit(bits))).collect();
            }
            assert_vector(&spec, &row, if code.n() < 600 { 7. } else { 5. });
        }
    }
}

/// Versions 1 and 2 cannot be decoded alone, so each word is decoded together with version 0.
#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn rate_matched_words_encode_and_decode() {
    let rows = table("vectors/nr_ratematched.txt");
    assert_eq!(rows.len(), 27);
    for row in &rows {
        let spec = spec_of(&row[0]);
        if spec.contains("rv=0") {
            assert_vector(&spec, row, 9.);
        }
        let both: Code = spec.replace("rv=", "rv=0/").parse().unwrap();
        let (info, word) =
            (hex_bits(&row[1], both.info_bits()), hex_bits(&row[2], both.code_bits() / 2));
        assert_eq!(spec.parse::<Code>().unwrap().encode(&info).unwrap(), word, "{spec}");
        let bits = [&both.encode(&info).unwrap()[..word.len()], &word].concat();
        let llrs: Vec<f32> = bits.iter().map(|&bit| 0.5 - f32::from(bit)).collect();
        let decoded = Receiver::builder(&Link::new(both)).build().unwrap().decode(&llrs).unwrap();
        assert!(decoded.reports()[0].ok && decoded.bits() == info, "{spec}");
    }
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn a_quasi_cyclic_file_loads_as_indexed() {
    let code = Code::load(data("matrices/ar4ja_10240_6144.qc")).unwrap();
    let found = [
        code.n(),
        code.m(),
        code.k(),
        code.edges(),
        code.code_bits(),
        edge_checksum(&code) as usize,
    ];
    assert_eq!(found, [10240, 6144, 4096, 30720, 8192, 797679732]);
    let link = Link::new(code);
    let (info, samples) = common::received(&link, "awgn", 2., 3);
    assert_eq!(Receiver::builder(&link).build().unwrap().decode(&samples).unwrap().bits(), info);
}

/// The bits that the command makes of a recording's samples, as floats in pairs.
fn stream(samples: &[f32], options: &str) -> Vec<u8> {
    let shell = Shell::new();
    shell.write("in.cf32", float_bytes(samples.iter().copied()));
    let bits = shell.ok(&format!("decode {options} in.cf32 -o - --bits unpacked")).stdout;
    assert_eq!(bits.len(), samples.len() / 4);
    bits
}

fn scrambler(len: usize) -> Vec<u8> {
    let mut bits = vec![1; 8];
    (8..len).for_each(|n| bits.push(bits[n - 1] ^ bits[n - 3] ^ bits[n - 5] ^ bits[n - 8]));
    bits
}

/// Its frequency jumps about, and its bits are differential and interleaved, so it goes in as LLRs.
#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn ao73_decodes_from_differential_llrs() {
    let (parts, row) = (
        floats(&std::fs::read(data("offair/ao73/symbols.cf32")).unwrap()),
        &table("offair/ao73/frames.txt")[0],
    );
    let symbols = &parts.as_chunks::<2>().0[row[0].parse::<usize>().unwrap()..];
    let llr = |bit: usize| {
        -(symbols[bit][0] * symbols[bit + 1][0] + symbols[bit][1] * symbols[bit + 1][1])
    };
    let llrs: Vec<f32> = (65..65 + 5132).map(|place| llr(80 * (place % 65) + place / 65)).collect();
    let link = Link::new("conv:polys=171/133,invert=0/1,k=2560".parse().unwrap());
    let decoded = Receiver::builder(&link).build().unwrap().decode(&llrs).unwrap();
    assert!(
        decoded
            .bits()
            .iter()
            .zip(scrambler(2560))
            .map(|(bit, mask)| bit ^ mask)
            .eq(hex_bits(&row[2], 2560))
    );
}

fn wrong_bytes<'a>(got: &'a [u8], want: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
    got.chunks(8)
        .zip(want.chunks(8))
        .enumerate()
        .filter(|(_, (got, want))| got != want)
        .map(|pair| pair.0)
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn by70_decodes_from_untracked_symbols() {
    let samples = floats(&std::fs::read(data("offair/by70_1/symbols.cf32")).unwrap());
    let scrambler = scrambler(1168);
    let frames = table("offair/by70_1/frames.txt");
    let recovered = |samples: &[f32], dropped: isize, slack: usize| {
        let bits = stream(
            &samples[2 * dropped.max(0) as usize..],
            "--code conv:polys=171/133,invert=0/1 --channel wiener --differential",
        );
        let found = |row: &&Vec<String>| {
            let word: Vec<u8> = hex_bits(&row[4], 1168)
                .iter()
                .zip(&scrambler)
                .map(|(bit, mask)| bit ^ mask)
                .collect();
            wrong_bytes(
                &bits[(row[0].parse::<isize>().unwrap() - dropped) as usize / 2 + 32..],
                &word,
            )
            .count()
                <= slack
        };
        frames.iter().filter(found).count()
    };
    assert_eq!([recovered(&samples, 0, 0), recovered(&samples, 1, 0)], [15, 15]);
    let mut late = vec![Complex32::ZERO; 1_000_001];
    ChannelSimulator::new(&Channel::default(), -3., 1).unwrap().apply(&mut late);
    let late: Vec<f32> = late
        .iter()
        .flat_map(|sample| [sample.re, sample.im])
        .chain(samples.iter().copied())
        .collect();
    assert_eq!(recovered(&late, -1_000_001, 0), 15, "after long noise");
    let noisy = |seed| {
        let mut samples: Vec<Complex32> =
            samples.chunks(2).map(|pair| Complex32::new(pair[0], pair[1])).collect();
        ChannelSimulator::new(&Channel::default(), 10. * 2f64.log10(), seed)
            .unwrap()
            .apply(&mut samples);
        recovered(
            &samples.iter().flat_map(|sample| [sample.re, sample.im]).collect::<Vec<_>>(),
            0,
            16,
        )
    };
    let total: usize = (0..40).map(noisy).sum();
    println!("BY70-1 with noise of variance 0.5: {} frames", total as f64 / 40.);
    assert!(total >= 13 * 40);
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn voyager_decodes_within_its_outer_codes_reach() {
    let samples = floats(&std::fs::read(data("offair/voyager1/symbols.cf32")).unwrap());
    let frames = table("offair/voyager1/frames.txt");
    for dropped in [0, 1] {
        let bits = stream(&samples[2 * dropped..], "--code conv:polys=133/171,invert=1/0");
        for row in &frames {
            let mut by_word = [0; 4];
            let start = (row[0].parse::<usize>().unwrap() - dropped) / 2;
            wrong_bytes(&bits[start..], &hex_bits(&row[5], 956 * 8))
                .for_each(|byte| by_word[byte % 4] += 1);
            println!("Voyager 1, wrong bytes in each word: {by_word:?}");
            assert!(by_word.iter().all(|&wrong| wrong <= 3));
        }
    }
    assert_eq!(frames.len(), 5);
}

/// At 0.1 dB more, a receiver must lose no more frames than a published curve does at each point.
fn assert_meets_curve(curve: &str, receiver: ReceiverBuilder, points: &[f64]) {
    let rows = table(&format!("curves/{curve}.txt"));
    for &ebn0_db in points {
        let row = rows
            .iter()
            .find(|row| row.get(2).is_some_and(|cell| cell.parse() == Ok(ebn0_db)))
            .unwrap();
        let theirs: f64 = row[12].parse().unwrap();
        let frames = (1000. / theirs).min(100. / theirs + 40_000.) as u64;
        let ours = Simulation::new(receiver.clone().threads(0))
            .frames(frames)
            .run(ebn0_db + 0.1)
            .unwrap()
            .fer();
        println!("{curve}: {ours:.2e} at 0.1 dB above {ebn0_db}, against {theirs:.2e}");
        assert!(ours <= theirs);
    }
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn trellis_decoders_meet_published_curves() {
    let receiver = |spec: &str| Receiver::builder(&Link::new(spec.parse().unwrap()));
    for decoder in ["viterbi", "max-log-map"] {
        let single =
            receiver("conv:feedback=23,forward=33,k=1024").decoder(decoder.parse().unwrap());
        assert_meets_curve("RSC_N2056_K1024_BCJR_p32", single, &[2.5, 3.5, 4., 4.5]);
    }
    let turbo = receiver("pccc:k=6144,feedback=13,forward=15,qpp=263/480").iterations(6);
    assert_meets_curve("Turbo_N18432_K6144_BCJR_i6_p32_LTE", turbo, &[0.4, 0.5, 0.6, 0.7, 0.8]);
}

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn standard_codes_meet_published_curves() {
    let receiver = |spec: &str| Receiver::builder(&Link::new(spec.parse().unwrap()));
    assert_meets_curve(
        "LDPC_N128_K64_hlayered_SPA_i50_CCSDS",
        receiver("ccsds-tc:n=128"),
        &[2., 3., 4., 4.5],
    );
    assert_meets_curve(
        "LDPC_N648_K540_hlayered_SPA_i20_Wi-Fi",
        receiver("wifi:n=648,rate=5/6").iterations(20),
        &[3., 3.5, 4., 4.5],
    );
    assert_meets_curve(
        "LDPC_N16200_K14400_hlayered_SPA_i50_DVB-S2",
        receiver("dvbs2:n=16200,rate=8/9"),
        &[3.5, 3.6, 3.7, 3.8],
    );
}
