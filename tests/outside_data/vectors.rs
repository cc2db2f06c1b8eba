//! Other encoders' words.

use crate::{hex_bits, table};
use lanefec::{Channel, ChannelSimulator, Code, Complex32, Link, Receiver};

/// Holds an encoder to an outside one's word, and decodes that word through noise.
fn assert_vector(spec: &str, row: &[String], ebn0_db: f64) {
    let code: Code = spec.parse().unwrap();
    let (info, word) = (hex_bits(&row[1], code.info_bits()), hex_bits(&row[2], code.code_bits()));
    assert!(
        row[0].replace('=', "").contains(&format!("k{}", info.len()))
            && code.encode(&info).unwrap() == word,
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

#[test]
#[ignore = "needs LANEFEC_TEST_DATA"]
fn ccsds_turbo_words_encode_and_decode() {
    let mut rows = table("vectors/ccsds_links.txt");
    rows.retain(|row| row[0] == "turbo");
    assert_eq!(rows.len(), 16);
    for row in &rows {
        assert_vector(&format!("ccsds-turbo:{}", row[1]), &row[1..], 1.7);
    }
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
