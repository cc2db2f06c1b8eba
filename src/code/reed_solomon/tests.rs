use super::*;
use crate::random::Random;

fn codes() -> [ReedSolomon; 4] {
    [(16, Basis::Dual), (16, Basis::Conventional), (8, Basis::Dual), (8, Basis::Conventional)]
        .map(|(correctable, basis)| ReedSolomon::ccsds(correctable, basis))
}

fn codeword(code: &ReedSolomon, len: usize, random: &mut Random) -> Vec<u8> {
    let mut word: Vec<u8> = (0..len).map(|_| random.bits() as u8).collect();
    code.encode(&mut word);
    word
}

/// A word with errors and with erasures, some of which are right, and the indices of the erasures.
fn damaged(word: &[u8], errors: usize, erased: usize, random: &mut Random) -> (Vec<u8>, Vec<u8>) {
    let mut indices: Vec<u8> = (0..word.len() as u8).collect();
    random.shuffle(&mut indices);
    let mut word = word.to_vec();
    for (rank, &index) in indices[..erased + errors].iter().enumerate() {
        if rank >= erased || random.below(4) > 0 {
            word[usize::from(index)] ^= 1 + random.below(255) as u8;
        }
    }
    (word, indices[..erased].into())
}

fn distance(first: &[u8], second: &[u8]) -> usize {
    first.iter().zip(second).filter(|(a, b)| a != b).count()
}

#[test]
fn the_word_of_a_lone_one_is_the_standards_generator() {
    for (correctable, generator) in [
        (16, "015b7f56101e0deb61a5082a3656ab207120ab56362a08a561eb0d1e10567f5b01"),
        (8, "01a5691b9f6898654a6598689f1b69a501"),
    ] {
        let mut word = vec![1; 2 * correctable + 1];
        ReedSolomon::ccsds(correctable, Basis::Conventional).encode(&mut word);
        assert_eq!(word.iter().map(|byte| format!("{byte:02x}")).collect::<String>(), generator);
    }
}

#[test]
fn a_dual_byte_holds_traces_and_a_dual_word_is_a_conventional_one_changed() {
    let trace = |z: u8| (0..8).fold((0, z), |(sum, z), _| (sum ^ z, multiply(z, z))).0;
    for element in 0..=255 {
        let bit = |i: usize| trace(multiply(element, power(log(2) * 117 * i)));
        let byte = (0..8).fold(0, |byte, i| byte << 1 | bit(i));
        assert_eq!((Basis::Dual.byte(element), Basis::Dual.element(byte)), (byte, element));
    }
    let [dual, conventional, ..] = codes();
    let word = codeword(&conventional, 200, &mut Random::new(1));
    let changed: Vec<u8> = word.iter().map(|&element| Basis::Dual.byte(element)).collect();
    let mut encoded = changed.clone();
    dual.encode(&mut encoded);
    assert_eq!(encoded, changed);
}

#[test]
fn every_mix_of_errors_and_erasures_within_the_distance_is_corrected() {
    let mut random = Random::new(2);
    for code in codes() {
        let parity = code.parity_len();
        for erased in 0..=parity {
            for errors in 0..=(parity - erased) / 2 {
                for len in [parity, parity + random.below(LEN - parity), LEN] {
                    let sent = codeword(&code, len, &mut random);
                    let (mut word, erasures) = damaged(&sent, errors, erased, &mut random);
                    let wrong = distance(&word, &sent);
                    assert_eq!((code.decode(&mut word, &erasures), word), (Some(wrong), sent));
                }
            }
        }
    }
}

#[test]
fn beyond_the_distance_a_word_is_untouched_or_becomes_a_near_codeword() {
    let mut random = Random::new(3);
    for code in codes() {
        let parity = code.parity_len();
        for _ in 0..3000 {
            let erased = random.below(parity + 1);
            let errors = (parity - erased) / 2 + 1 + random.below(3);
            let sent = codeword(&code, 40 + random.below(216), &mut random);
            let (received, erasures) = damaged(&sent, errors, erased, &mut random);
            let mut word = received.clone();
            let changed = code.decode(&mut word, &erasures);
            assert_eq!(distance(&word, &received), changed.unwrap_or(0));
            if changed.is_some() {
                assert_eq!(code.remainder(&word), [0; 4]);
                erasures.iter().for_each(|&at| word[at as usize] = received[at as usize]);
                assert!(2 * distance(&word, &received) + erased <= parity);
            }
        }
    }
}

#[test]
fn a_correction_in_the_fill_is_a_failure() {
    for code in codes() {
        let mut word = codeword(&code, LEN, &mut Random::new(4));
        assert!(word[0] != 0 && code.decode(&mut word[1..], &[]).is_none());
        word[0] = 0;
        assert_eq!(code.decode(&mut word, &[]), Some(1));
    }
}

#[test]
fn odd_arguments_fail_and_nothing_is_allocated() {
    let code = ReedSolomon::ccsds(16, Basis::Dual);
    let mut word = codeword(&code, 100, &mut Random::new(5));
    let too_many: Vec<u8> = (0..33).collect();
    word[7] ^= 1;
    let allocations = allocation_counter::measure(|| {
        assert_eq!(code.decode(&mut word, &too_many), None);
        assert_eq!(code.decode(&mut word, &[100]), None);
        assert_eq!(code.decode(&mut word[..31], &[]), None);
        assert_eq!(code.decode(&mut [0; 256], &[]), None);
        assert_eq!(code.decode(&mut word, &[9; 40]), Some(1));
    });
    assert_eq!(allocations.count_total, 0);
}
