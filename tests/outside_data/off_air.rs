//! Signals from the air.

use crate::shell::{Shell, float_bytes, floats};
use crate::{data, hex_bits, table};
use lanefec::{Channel, ChannelSimulator, Code, Complex32, Link, Receiver};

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
