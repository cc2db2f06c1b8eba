//! Codes over GF(q): their construction, their files, and decoding without ISI.

use crate::common::{edge_checksum, equal_frames, fer, piloted, random_bits, received, refusal};
use lanefec::{Code, Link, Output, Receiver, Report};

fn code(spec: &str) -> Code {
    spec.parse().unwrap()
}

fn entries(code: &Code) -> Vec<Vec<(usize, u8)>> {
    code.checks().zip(code.coefficients()).map(|(at, h)| at.into_iter().zip(h).collect()).collect()
}

/// Schoolbook arithmetic, apart from the library's tables.
fn meets_every_check(code: &Code, bits: &[u8]) -> bool {
    let width = code.q().ilog2() as usize;
    let times = |h: u8, symbol: usize| {
        bits[symbol * width..][..width].iter().fold(0, |sum, &bit| {
            let doubled =
                if 2 * sum >= code.q() { (2 * sum) ^ code.field_polynomial() } else { 2 * sum };
            doubled ^ usize::from(bit * h)
        })
    };
    entries(code).iter().all(|check| check.iter().fold(0, |sum, &(at, h)| sum ^ times(h, at)) == 0)
}

#[test]
fn specs_name_the_same_codes_for_good() {
    let mut found = Vec::new();
    for spec in [
        "field-qc:q=16,rows=4",
        "field-qc:q=32,rows=11",
        "regular:n=60,dv=2,dc=4,q=16",
        "beidou:msg=bcnav3",
    ] {
        let code = code(spec);
        let weighted =
            code.coefficients().flatten().zip(1..).map(|(h, edge)| u64::from(h) * edge).sum();
        let positions = code.info_positions().iter().map(|&at| (at * at) as u64).sum();
        found.push((code.n(), code.k(), code.edges(), [edge_checksum(&code), weighted, positions]));
    }
    assert_eq!(
        found,
        [
            (225, 173, 840, [94228733, 2813776, 1831753]),
            (961, 765, 10230, [848148186, 836974380, 161340333]),
            (60, 30, 120, [129808820, 56232, 11776]),
            (162, 81, 324, [602590176, 1657630, 173880])
        ]
    );
}

#[test]
fn every_field_encodes_systematically_and_decodes() {
    let random = [4, 8, 16, 32, 64, 128, 256].map(|q| format!("gallager:n=48,dv=2,dc=4,q={q}"));
    let others = [
        "field-qc:q=16,rows=4,poly=25",
        "field-qc:q=8,rows=3",
        "regular:n=60,dv=3,dc=6,poly=0x11b",
        "beidou:msg=bcnav1-sf3",
    ];
    for spec in random.iter().map(String::as_str).chain(others) {
        let (code, link) = (code(spec), Link::new(code(spec)));
        let (info, samples) = received(&link, "awgn", 7., 33);
        let (words, width) = (code.encode(&info).unwrap(), code.q().ilog2() as usize);
        for (word, info) in words.chunks(code.code_bits()).zip(info.chunks(code.info_bits())) {
            let found: Vec<u8> = code
                .info_positions()
                .iter()
                .flat_map(|at| &word[at * width..][..width])
                .copied()
                .collect();
            assert!(
                meets_every_check(&code, word) && code.is_codeword(word) && found == info,
                "{spec}"
            );
            assert!(!code.is_codeword(&[&[word[0] ^ 1], &word[1..]].concat()));
        }
        let builder = Receiver::builder(&link).iterations(5);
        assert_eq!(builder.build().unwrap().decode(&samples).unwrap().bits(), info, "{spec}");
    }
}

#[test]
fn every_decoder_takes_llrs_and_any_modulation() {
    let link = Link::new(code("field-qc:q=16,rows=6"));
    let (info, samples) = received(&link, "awgn", 6., 4);
    let llrs: Vec<f32> = samples.iter().map(|sample| 4. * sample.re).collect();
    let bytes: Vec<i8> = llrs.iter().map(|llr| (llr * 8.) as i8).collect();
    let word = link.code().encode(&info).unwrap();
    for decoder in [
        "ems",
        "m-ems:ms=6,mb=4",
        "t-ems",
        "d-ems:db=25",
        "mu-ems:cs=-5,cb=0",
        "w-ems:w=1",
        "gmlgd",
        "qspa",
    ] {
        for reference in [false, true] {
            let builder = |link: &Link| {
                Receiver::builder(link).decoder(decoder.parse().unwrap()).reference(reference)
            };
            let mut receiver = builder(&link).build().unwrap();
            assert_eq!(receiver.decode(&llrs).unwrap().bits(), info, "{decoder}");
            let (mut soft, mut reports) = (vec![0.; llrs.len()], [Report::default(); 4]);
            receiver.decode_into(&bytes, Output::Llrs(&mut soft), &mut reports).unwrap();
            assert!(
                soft.iter().zip(&word).all(|(&llr, &bit)| (llr < 0.) == (bit == 1)),
                "{decoder}"
            );
            assert!(reports.iter().all(|report| report.ok));
            assert!(!receiver.decode(&vec![0f32; 900]).unwrap().reports()[0].ok);
            for (modulation, ebn0_db) in [("qpsk", 6.), ("8psk", 10.)] {
                let link = link.clone().with_modulation(modulation.parse().unwrap());
                let (info, samples) = received(&link, "awgn", ebn0_db, 2);
                assert_eq!(
                    builder(&link).build().unwrap().decode(&samples).unwrap().bits(),
                    info,
                    "{decoder}"
                );
            }
        }
    }
}

#[test]
fn beidou_decodes_at_one_and_a_half_db() {
    let receiver = Receiver::builder(&Link::new(code("beidou:msg=bcnav1-sf2"))).threads(0);
    assert!(fer(&receiver, 1.5, 1500) <= 0.02);
}

#[test]
fn the_phase_detectors_serve_any_field() {
    let link = piloted("regular:n=250,dv=2,dc=4,q=16", "bpsk");
    let (info, samples) = received(&link, "wiener:deg=6", 3., 200);
    let right = |detector: &str| {
        let builder = Receiver::builder(&link).channel("wiener:deg=6".parse().unwrap());
        let mut receiver = builder.detector(detector.parse().unwrap()).build().unwrap();
        equal_frames(receiver.decode(&samples).unwrap().bits(), &info, link.code().info_bits())
    };
    assert!(right("tikhonov") >= 180 && right("pairwise") >= 180 && right("pilots") < 180);
}

/// One matrix over GF(8), with x^3 + x + 1: as elements, and as exponents.
const VALUES: [[(usize, u8); 3]; 2] = [[(0, 2), (1, 3), (3, 6)], [(1, 5), (2, 4), (3, 2)]];
const HALVES: &str =
    "4 2 8\n2 3\n1 2 1 2\n3 3\n1 2 0 0\n1 3 2 5\n2 4 0 0\n1 6 2 2\n1 2 2 3 4 6\n2 5 3 4 4 2\n";
const ROWS: &str = "4 2 8 \n\n1 2 1 2\n3 3\n \n1 1  2 3  4 4\n2 6  3 2  4 1";
const SPLIT: &str = "4 2 8\n1 2 1 2\n3 3\n0 1 3\n1 2 3\n\n1 3 4\n6 2 1\n";

fn load(text: &str, options: &str) -> lanefec::Result<Code> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    format!("{}{options}", file.path().display()).parse()
}

#[test]
fn dialects_load_once_their_coefficients_are_known() {
    for (text, kind) in [(HALVES, "values"), (ROWS, "exponents"), (SPLIT, "Exponents")] {
        assert!(
            refusal(load(text, "")).contains("':coefficients=values' or ':coefficients=exponents'")
        );
        assert_eq!(entries(&load(text, &format!(":coefficients={kind}")).unwrap()), VALUES);
    }
    assert_eq!(
        entries(&load(ROWS, ":coefficients=exponents,poly=13").unwrap())[0],
        [(0, 2), (1, 5), (3, 7)]
    );
    // Zero is no element of a check, and 7 is no exponent, except where they count from 1.
    assert_eq!(
        entries(&load(&ROWS.replace("4 4", "4 0"), "").unwrap())[0],
        [(0, 2), (1, 3), (3, 1)]
    );
    assert_eq!(
        entries(&load(&ROWS.replace("4 4", "4 7"), "").unwrap())[0],
        [(0, 1), (1, 3), (3, 7)]
    );
    assert!(load(&SPLIT.replace("6 2 1", "7 2 1"), "").is_err());
}

#[test]
fn exports_read_back_with_no_option() {
    let plain = Code::from_field_checks(8, None, 4, &VALUES).unwrap();
    assert_eq!(
        plain.to_alist().unwrap(),
        format!("{HALVES}# lanefec: coefficients=values,poly=11\n")
    );
    for code in [
        plain,
        code("field-qc:q=16,rows=4"),
        code("field-qc:q=16,rows=2,poly=25"),
        code("beidou:msg=bcnav2"),
    ] {
        let (again, info) = (
            Code::from_alist(&code.to_alist().unwrap()).unwrap(),
            random_bits(code.info_bits(), 1),
        );
        assert_eq!(
            (entries(&again), again.encode(&info).unwrap()),
            (entries(&code), code.encode(&info).unwrap())
        );
    }
}

#[test]
fn faults_are_named() {
    let noted = format!("{HALVES}# lanefec: coefficients=values\n");
    for (text, options, cause) in [
        (
            &HALVES.replace("2 5 3 4", "2 1 3 4")[..],
            "",
            "column 2 has 5 in row 2, but row 2 has 1 there",
        ),
        (&ROWS.replace("2 6", "2 8"), "", "line 7: 8 is no coefficient in GF(8)"),
        (&ROWS.replace("3 2", "1 2"), "", "column 1 has degree 1, but 2 rows list it"),
        (&ROWS.replace("4 2 8", "4 2 6"), "", "q is a power of two"),
        (
            &SPLIT.replace("6 2 1", "6"),
            "",
            "the last 1 of the 2 row lists of coefficients are missing",
        ),
        (&SPLIT.replace("0 1 3", "0 1 4"), "", "row 1 lists column 4, but there are 4"),
        (&ROWS.replace("4 4", "4 0"), ":coefficients=values", "from 1 to 7, not 0"),
        (ROWS, ":coefficients=powers", "values or exponents"),
        (ROWS, ":poly=9", "reducible"),
        (ROWS, ":poly=19", "degree 3"),
        (&noted, ":coefficients=exponents", "contradict"),
    ] {
        let message = refusal(load(text, options));
        assert!(message.contains(cause), "{message}");
    }
    for (spec, cause) in [
        ("field-qc:rows=4", "q must be given"),
        ("field-qc:q=16,rows=16", "rows must be"),
        ("field-qc:q=16,rows=2,poly=31", "primitive"),
        ("peg:n=96,dv=2,dc=3,q=12", "power of two"),
        ("beidou", "msg is missing"),
        ("beidou:msg=d1", "bcnav1-sf2"),
    ] {
        assert!(refusal(spec.parse::<Code>()).contains(cause), "{spec}");
    }
    let builder = Receiver::builder(&Link::new(code("beidou:msg=bcnav2")));
    assert!(
        refusal(builder.clone().decoder("min-sum".parse().unwrap()).build()).contains("use ems")
    );
    let unknown_phase = builder.channel("phase".parse().unwrap());
    assert!(
        refusal(unknown_phase.detector("ncdg".parse().unwrap()).build()).contains("binary codes")
    );
    let huge = Link::new(code("regular:n=30000,dv=2,dc=4,q=256"));
    assert!(refusal(Receiver::builder(&huge).build()).contains("MiB a thread"));
}
