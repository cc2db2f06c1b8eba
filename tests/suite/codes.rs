//! Constructions, encoders and matrix files.

use crate::common::{MAIN_CODE, edge_checksum, random_bits, random_bytes, refusal};
use lanefec::{Code, ErrorKind};
use std::collections::HashSet;

/// The (7,4) Hamming code, unpadded.
const HAMMING: &str =
    "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n1 2\n1 3\n2 3\n1 2 3\n1\n2\n3\n1 2 4 5\n1 3 4 6\n2 3 4 7\n";

fn rank(mut rows: Vec<u128>) -> usize {
    let mut rank = 0;
    while let Some(row) = rows.pop() {
        let lowest = row & row.wrapping_neg();
        rank += usize::from(row != 0);
        rows.iter_mut().filter(|other| **other & lowest != 0).for_each(|other| *other ^= row);
    }
    rank
}

fn assert_encodes(code: &Code, frames: usize) {
    let info = random_bits(frames * code.k(), 3);
    let codewords = code.encode(&info).unwrap();
    for (info, word) in info.chunks(code.k()).zip(codewords.chunks(code.n())) {
        assert!(code.checks().all(|check| check.iter().map(|&bit| word[bit]).sum::<u8>() % 2 == 0));
        assert_eq!(code.info_positions().iter().map(|&bit| word[bit]).collect::<Vec<_>>(), info);
    }
}

#[test]
fn regular_codes_have_their_degrees_and_no_4_cycles() {
    let shapes = [(96, 3, 6), (4002, 3, 6), (1000, 4, 8), (3000, 3, 30), (300, 2, 3)];
    for (family, (n, dv, dc)) in ["Regular", "gallager", "peg"]
        .into_iter()
        .flat_map(|family| shapes.map(|shape| (family, shape)))
        .chain([("regular", (4000, 3, 6))])
    {
        let code: Code = format!("{family}: N={n}, dv={dv},dc={dc}").parse().unwrap();
        let (mut degrees, mut pairs) = (vec![0; n], HashSet::new());
        for check in code.checks() {
            assert_eq!(check.len(), dc);
            for (index, &bit) in check.iter().enumerate() {
                degrees[bit] += 1;
                assert!(check[..index].iter().all(|&other| pairs.insert((other, bit))));
            }
        }
        assert_eq!(degrees, vec![dv; n]);
        assert_encodes(&code, 33);
    }
}

/// The shortest cycle, as the shortest way round each edge.
fn girth(code: &Code) -> Option<usize> {
    let edges: Vec<_> = code
        .checks()
        .enumerate()
        .flat_map(|(row, bits)| bits.into_iter().map(move |bit| (bit, code.n() + row)))
        .collect();
    let around = |&(from, to): &(usize, usize)| {
        let mut reached = HashSet::from([from]);
        (2..edges.len() + 2).find(|_| {
            let onward = edges
                .iter()
                .filter(|&&edge| edge != (from, to))
                .flat_map(|&(a, b)| [(a, b), (b, a)]);
            let next: Vec<_> =
                onward.filter(|(a, _)| reached.contains(a)).map(|(_, b)| b).collect();
            reached.extend(next);
            reached.contains(&to)
        })
    };
    edges.iter().filter_map(around).min()
}

#[test]
fn girth_and_asymmetry_are_found() {
    let cycle_code: Code = "peg:n=96,dv=2,dc=3".parse().unwrap();
    assert_eq!((cycle_code.girth(), girth(&cycle_code), cycle_code.k()), (Some(16), Some(16), 33));
    let banded: Code = "gallager:n=100,dv=3,dc=5".parse().unwrap();
    assert_eq!((banded.girth(), banded.k()), (Some(6), 42));
    assert!(
        banded.checks().collect::<Vec<_>>().chunks(20).all(|band| band
            .concat()
            .into_iter()
            .collect::<HashSet<_>>()
            .len()
            == 100)
    );
    let mut seen = HashSet::new();
    for seed in 0..300 {
        let picks = random_bytes(3 * (4 + seed % 9), seed as u64);
        let check = |picks: &[u8]| {
            picks[seed % 2..]
                .iter()
                .map(|pick| usize::from(pick % 16))
                .collect::<HashSet<_>>()
                .into_iter()
                .collect()
        };
        let code =
            Code::from_checks(16, &picks.chunks(3).map(check).collect::<Vec<Vec<_>>>()).unwrap();
        assert_eq!(
            (code.girth(), code.is_asymmetric()),
            (girth(&code), !code.is_codeword(&[1; 16]))
        );
        seen.insert(code.girth());
    }
    assert!(seen.len() >= 5 && seen.contains(&None));
}

/// Stored recordings rely on both.
#[test]
fn a_spec_names_one_matrix_and_one_encoder_for_good() {
    let code: Code = MAIN_CODE.parse().unwrap();
    let positions: u64 =
        code.info_positions().iter().map(|&position| (position as u64).pow(2)).sum();
    assert_eq!((edge_checksum(&code), positions), (694_232_664, 5_513_135_977));
    assert_eq!(edge_checksum(&code.to_string().parse().unwrap()), edge_checksum(&code));
    let others = ["gallager:n=100,dv=3,dc=5", "peg:n=96,dv=2,dc=3"]
        .map(|spec| edge_checksum(&spec.parse().unwrap()));
    assert_eq!(others, [604_012_629, 416_354_386]);
    assert_ne!(
        edge_checksum(&format!("{MAIN_CODE},seed=2").parse().unwrap()),
        edge_checksum(&code)
    );
}

#[test]
fn any_matrix_gets_its_true_dimension_and_information_first_where_possible() {
    let (mut redundant, mut in_front) = (0, 0);
    for seed in 0..400 {
        let (n, m, density) =
            (20 + seed % 100, 1 + seed % 19 * (1 + seed % 100 / 20), [12, 40, 128][seed % 3]);
        let row = |entries: &[u8]| {
            (0..n).filter(|&bit| entries[bit] < density).fold(0u128, |row, bit| row | 1 << bit)
        };
        let mut rows: Vec<u128> = random_bytes(n * m, seed as u64).chunks(n).map(row).collect();
        rows.push(if seed % 2 == 0 {
            rows[0] ^ rows[m / 2] | u128::from(m == 1)
        } else {
            1 << (n - 1)
        });
        let checks: Vec<Vec<usize>> =
            rows.iter().map(|row| (0..n).filter(|bit| row >> bit & 1 == 1).collect()).collect();
        let code = Code::from_checks(n, &checks).unwrap();
        let k = n - rank(rows.clone());
        assert_eq!(code.k(), k);
        assert_encodes(&code, 3);
        redundant += usize::from(n - k < rows.len());
        if rank(rows.iter().map(|row| row >> k).collect()) == n - k {
            assert_eq!(code.info_positions(), (0..k).collect::<Vec<_>>());
            in_front += 1;
        }
    }
    assert!(redundant > 100 && in_front > 30, "{redundant} and {in_front}");
}

#[test]
fn alist_files_read_alike_however_they_were_saved() {
    let clean = Code::from_alist(HAMMING).unwrap();
    assert_eq!(clean.checks().collect::<Vec<_>>(), [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]]);
    let transposed =
        "3 7\n4 3\n4 4 4\n2 2 2 3 1 1 1\n5 4 2 1\n1 3 4 6\n2 3 4 7\n1 2\n1 3\n2 3\n1 2 3\n1\n2\n3";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{HAMMING}").encode_utf16().flat_map(bytes).collect()
    };
    let files: [Vec<u8>; 9] = [
        clean.to_alist().unwrap().into(),
        transposed.into(),
        format!("# 12 of 34\n{}", HAMMING.replace('\n', " # 5 6\n\n")).into(),
        HAMMING.replace(' ', "\t").replace('\n', "  \r\n").into(),
        HAMMING.replace(' ', ",").replace('\n', "\r").into(),
        format!("\u{feff}{HAMMING}").into(),
        [b"% caf\xe9\n", HAMMING.as_bytes()].concat(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ];
    let folder = tempfile::tempdir().unwrap();
    for (index, bytes) in files.iter().enumerate() {
        let path = folder.path().join("matrix.h");
        std::fs::write(&path, bytes).unwrap();
        assert_eq!(
            Code::load(&path).unwrap().to_alist().unwrap(),
            clean.to_alist().unwrap(),
            "file {index}"
        );
    }
}

#[test]
fn a_matrix_with_more_checks_than_bits_survives_export() {
    let code =
        Code::from_checks(3, &[vec![0, 1], vec![1, 2], vec![0, 2], vec![], vec![0, 1]]).unwrap();
    let again = Code::from_alist(&code.to_alist().unwrap()).unwrap();
    assert_eq!((again.n(), again.k()), (3, 1));
    assert!(again.checks().eq(code.checks()));
}

#[test]
fn damaged_alist_files_name_the_cause() {
    for (text, cause) in [
        ("".to_string(), "ends before its sizes"),
        (HAMMING.replace("1 3 4 6\n2 3 4 7\n", "1 3"), "the last 2 of the 3 row lists are missing"),
        ("7 3\n3 4\n2 2".into(), "the last 5 of the 7 column degrees are missing"),
        (HAMMING.replace("4 7", "4 8"), "line 14: row 3 lists column 8, but there are 7"),
        (HAMMING.replace("4 7", "4 4"), "row 3 lists column 4 twice"),
        (HAMMING.replace("4 7", "4 6"), "column 7 lists row 3, but row 3 does not list column 7"),
        (HAMMING.replace("4 4 4", "4 x 4"), "line 4: expected a whole number, found 'x'"),
        (format!("{HAMMING}5"), "line 15: more entries"),
        (HAMMING.replace("7 3\n", "7 3 65\n"), "q is a power of two"),
        ("99999999999 3\n1 1\n".into(), "not 99999999999"),
        ("1 1\n1 1\n1\n1\n1\n1".into(), "no information"),
    ] {
        let error = Code::from_alist(&text).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!(error.kind(), ErrorKind::Data);
    }
}

#[test]
fn bad_specs_and_bits_name_the_cause() {
    for (spec, cause) in [
        ("regular:n=100,dv=3", "dc is missing"),
        ("regular:n=101,dv=3,dc=6", "multiple of dc"),
        ("regular:n=12,dv=3,dc=6", "4-cycles"),
        ("regular:n=96,dv=6,dc=3", "dc must exceed dv"),
        ("regular:n=-1,dv=3,dc=6", "n must be a whole number"),
        ("regular:n=96,dv=3,dc=6,z=2", "unknown key 'z'"),
        ("regular:n=96,n=96", "twice"),
        ("ragular:n=96", "unknown code 'ragular'"),
    ] {
        assert!(refusal(spec.parse::<Code>()).contains(cause), "{spec}");
    }
    let code = Code::from_alist(HAMMING).unwrap();
    assert!(refusal(code.encode(&[0, 1, 1])).contains("not whole frames of 4"));
    assert!(refusal(code.encode(b"0110")).contains("0 or 1"));
    assert!(refusal(Code::from_checks(3, &[[0, 3]])).contains("bit 3 is outside"));
}
