//! The command on soft bits: streams of them, their unit, and soft outputs.

use crate::common::{bpsk_llrs, gaussian, random_bytes};
use crate::shell::{Shell, float_bytes, floats, json_lines};

const SYNC: &str = "034776C7272895B0";

/// Writes a message of so many bytes, and returns it with its code bits.
fn encoded(shell: &Shell, link: &str, bytes: usize) -> (Vec<u8>, Vec<u8>) {
    let message = random_bytes(bytes, 1);
    shell.write("message", &message);
    let packed = shell.ok(&format!("encode {link} --emit codeword message -o -")).stdout;
    (message, unpacked(&packed))
}

fn unpacked(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1)).collect()
}

#[test]
fn a_sync_word_is_found_among_soft_bits_of_either_sign() {
    let shell = Shell::new();
    let code = "--code wifi:n=648,rate=1/2 --scramble";
    let (message, bits) = encoded(&shell, code, 243);
    let word = unpacked(&u64::from_str_radix(SYNC, 16).unwrap().to_be_bytes());
    let frames: Vec<u8> = bits.chunks(648).flat_map(|frame| [&word[..], frame].concat()).collect();
    let llrs = [gaussian(333, 2), bpsk_llrs(&frames, |_| 1.), gaussian(2000, 3)].concat();
    for (sign, modulation) in [(1., "bpsk"), (-1., "qpsk")] {
        shell.write(
            "soft",
            llrs.iter().map(|llr| (sign * 6. * llr) as i8 as u8).collect::<Vec<_>>(),
        );
        let decode =
            format!("decode {code} --modulation {modulation} --sync {SYNC} --format llr-i8");
        assert_eq!(shell.ok(&format!("{decode} - -o - --report frames < soft")).stdout, message);
        let offsets: Vec<_> = json_lines(&shell.read("frames"))
            .iter()
            .map(|line| line["offset"].as_u64().unwrap())
            .collect();
        assert_eq!(offsets, (0..6).map(|frame| 333 + 712 * frame).collect::<Vec<_>>());
        assert_eq!(
            shell.ok(&format!("{decode} --emit extrinsic soft -o -")).stdout.len(),
            4 * 6 * 648
        );
        shell.assert_fails(&format!("{decode} --pilots 1:9 soft -o -"), 2, "no pilots");
    }
}

#[test]
fn soft_outputs_choose_a_decoder_that_has_them_and_keep_the_inputs_unit() {
    let shell = Shell::new();
    let code = "--code conv:polys=171/133,k=256 --crc crc16";
    let (message, bits) = encoded(&shell, code, 60);
    let llrs = bpsk_llrs(&bits[..2 * 524], |_| 0.);
    shell.write("nats.llr", float_bytes(llrs.iter().copied()));
    shell.write("quarters.llr", float_bytes(llrs.iter().map(|llr| 4. * llr)));
    let output = |options: &str| floats(&shell.ok(&format!("decode {code} {options} -o -")).stdout);

    let info = output("nats.llr --llr-unit 1 --emit info-llr");
    assert_eq!(info.iter().map(|&llr| u8::from(llr < 0.)).collect::<Vec<_>>(), unpacked(&message));
    assert!(info.iter().any(|llr| llr.abs() != info[0].abs()), "these are hard decisions");
    let extrinsic = output("nats.llr --llr-unit 1 --emit extrinsic");
    let in_quarters: Vec<f32> = extrinsic.iter().map(|llr| 4. * llr).collect();
    assert!(
        extrinsic.len() == llrs.len()
            && output("quarters.llr --llr-unit 0.25 --emit extrinsic") == in_quarters
    );

    shell.assert_fails(
        &format!("decode {code} nats.llr --emit extrinsic --decoder viterbi -o -"),
        2,
        "no soft output",
    );
    shell.assert_fails(
        &format!("decode {code} nats.llr --emit extrinsic --format cf32 -o -"),
        2,
        "needs LLRs",
    );
}

#[test]
fn floats_whose_bytes_are_letters_are_not_text() {
    let shell = Shell::new();
    let code = "--code wifi:n=648,rate=1/2";
    let (message, bits) = encoded(&shell, code, 81);
    for zeros in [0, 40] {
        // The zeros of a padded frame make its start valid UTF-8.
        let llrs = (0..648).map(|bit| if bit < zeros || bits[bit] == 0 { 1e9 } else { -1e9 });
        shell.write(
            "known.llr",
            float_bytes(llrs.chain(bits[648..].iter().map(|&bit| 1e9 - 2e9 * f32::from(bit)))),
        );
        assert_eq!(shell.ok(&format!("decode {code} known.llr -o -")).stdout[41..], message[41..]);
    }
    shell.write("zeros.llr", float_bytes([1e9; 648].into_iter()));
    assert_eq!(shell.ok(&format!("decode {code} zeros.llr -o -")).stdout, [0; 41]);

    shell.write("table.csv", format!("frame,llr\n{}", "0,1.5\n0,-2.5\n".repeat(324)));
    shell.assert_fails(&format!("decode {code} table.csv -o -"), 1, "are not I and Q");
}
