//! What `decode` says of input that is not what it was taken for.

use crate::common::random_bytes;
use crate::containers::{CODE, Signal, float32, float64, hard_bits, int16, stored, table, wav};
use crate::shell::floats;

/// The inverse of one of its codewords is far from any other.
const ODD_CHECKS: &str = "--code regular:n=1080,dv=3,dc=5";

#[track_caller]
fn assert_once(said: &str, words: &str) {
    assert_eq!(said.matches(words).count(), 1, "{words}: {said}");
}

#[test]
fn float64_read_as_float32_is_warned_of() {
    let signal = Signal::bpsk();
    let real = signal.real();
    let widened = stored(&real, |value| f64::from(value).to_le_bytes());
    let clean = stored(&real, |value| f64::from(value.signum()).to_le_bytes());
    for bytes in [float64(&real), widened, clean, [vec![0; 100_000], float64(&real)].concat()] {
        let said = signal.remarks(&bytes, "--format llr-f32");
        assert_once(&said, "look like float64; try --format llr-f64");
        assert_once(&signal.shell.ok("channel --esn0 3 in -o -").stderr, "try --format cf64");
    }
    // These are float32, although every other one is zero or tiny.
    for other in [0., 6e-17] {
        for pair in [|a, b| [a, b], |a, b| [b, a]] as [fn(f32, f32) -> [f32; 2]; 2] {
            let parts: Vec<f32> =
                real.iter().flat_map(|value| pair(value.signum(), other)).collect();
            let said = signal.remarks(float32(&parts), "");
            assert!(!said.contains("float64"), "{said}");
        }
    }
}

#[test]
fn input_that_is_never_negative_is_warned_of() {
    let signal = Signal::bpsk();
    let real = signal.real();
    let probabilities: Vec<f32> = real.iter().map(|value| 1. / (1. + (4. * value).exp())).collect();
    let offset: Vec<f32> = real.iter().map(|value| (128. - 40. * value).round()).collect();
    let weak = stored(&signal.parts, |value| [(128. - 12. * value) as u8]);
    for (bytes, options, words) in [
        (hard_bits(&real), "--format llr-i8", "--format bits-unpacked"),
        (hard_bits(&real).repeat(2), "", "--format bits-unpacked"),
        (float32(&probabilities), "--format llr-f32", "probabilities"),
        (table(&offset, 1, "").into(), "", "give --format llr-u8"),
        (weak, "--format llr-i8", "look unsigned; try --format llr-u8"),
    ] {
        let said = signal.remarks(bytes, options);
        assert!(
            said.starts_with("warning") && said.lines().next().unwrap().contains(words),
            "{said}"
        );
    }
    signal.assert_decodes_quietly(table(&offset, 1, ""), "--format llr-u8");
}

#[test]
fn clipping_is_warned_of_and_clean_signals_are_not() {
    let signal = Signal::qpsk();
    let loud: Vec<f32> = signal.parts.iter().map(|part| part * 14.).collect();
    assert_once(&signal.assert_decodes(int16(&loud), "--format ci16"), "is clipped");
    assert_once(&signal.assert_decodes(wav(1, 2, 16, &int16(&loud)), ""), "is clipped");
    let limited: Vec<f32> = signal.parts.iter().map(|part| part.clamp(-0.6, 0.6)).collect();
    assert_once(&signal.assert_decodes(float32(&limited), ""), "is clipped");
    let shell = &signal.shell;
    for channel in ["awgn", "wiener:deg=0.3", "wiener:deg=5", "rayleigh", "proakis-b"] {
        for output in ["out.ci8", "out.cf32"] {
            shell.ok(&format!("channel --channel {channel} --esn0 99 tx.cf32 -o {output}"));
            let said = shell.ok(&format!("channel --esn0 3 {output} -o -")).stderr;
            assert!(!said.contains("warning"), "{channel} {output}: {said}");
        }
    }
}

#[test]
fn a_sign_or_a_swap_is_found_by_trying_it() {
    let signal = Signal::new(ODD_CHECKS);
    let negated: Vec<f32> = signal.real().iter().map(|value| -value).collect();
    let said = signal.remarks(float32(&negated), "--format llr-f32");
    assert_once(&said, "the other sign: the first frames decode with --negate");
    signal.assert_decodes_quietly(float32(&negated), "--format llr-f32 --negate");
    assert_once(&signal.remarks(float32(&signal.parts), "--negate"), "decode without --negate");
    signal.shell.assert_fails(
        &format!("decode {CODE} in --format f32 --swap-iq -o -"),
        2,
        "I and Q",
    );
    for link in ["", "--sync 034776C7272895B0"] {
        let signal = Signal::new(&format!("{CODE} --modulation qpsk {link}"));
        let changed = |change: fn(&[f32]) -> [f32; 2]| {
            float32(&signal.parts.chunks(2).flat_map(change).collect::<Vec<_>>())
        };
        for (bytes, flag) in
            [(changed(|v| [v[1], v[0]]), "--swap-iq"), (changed(|v| [v[0], -v[1]]), "--conjugate")]
        {
            signal.assert_decodes_quietly(&bytes, flag);
            assert_once(&signal.remarks(&bytes, ""), "I and Q are swapped");
        }
    }
}

#[test]
fn the_right_format_is_found_by_trying_it() {
    for link in [ODD_CHECKS, &format!("{ODD_CHECKS} --sync 034776C7272895B0")] {
        let signal = Signal::new(link);
        let parts = &signal.parts;
        for (bytes, options, format) in [
            (int16(parts), "", "ci16"),
            (stored(parts, |part| [(part * 30.) as i8 as u8]), "", "ci8"),
            (stored(parts, |part| [(part * 30. + 128.) as u8]), "--format ci16", "cu8"),
            (float64(parts), "", "cf64"),
            (float32(&signal.real()), "", "f32"),
            (float32(parts), "--format f32", "cf32"),
        ] {
            let said = signal.remarks(bytes, options);
            assert_once(&said, &format!("the first frames decode with --format {format}\n"));
        }
    }
}

#[test]
fn unsigned_bytes_are_not_taken_for_negated_ones() {
    let signal = Signal::new(ODD_CHECKS);
    let said =
        signal.remarks(stored(&signal.parts, |part| [(part * 30. + 128.) as u8]), "--format ci8");
    assert_once(&said, "the first frames decode with --format cu8");
}

#[test]
fn other_hints_need_the_input_to_support_them() {
    let mut signal = Signal::bpsk();
    let twice: Vec<f32> = signal.parts.chunks(2).flat_map(|sample| sample.repeat(2)).collect();
    let said = signal.remarks(wav(1, 2, 16, &int16(&twice)), "");
    assert_once(&said, "looks oversampled at 48000 samples a second");
    signal.shell.ok("channel --esn0 -9 tx.cf32 -o noise.cf32");
    let noise = floats(&signal.shell.read("noise.cf32"));
    let fading = float32(&[&signal.parts[..], &noise, &noise].concat());
    assert_once(&signal.remarks(fading, ""), "most frames failed; the first frames decode");
    assert_once(&signal.remarks(float32(&noise), ""), "no frame decoded; check the code");
    signal.link = "--code wifi:n=648,rate=1/2".into();
    assert_once(&signal.remarks(float32(&signal.parts), ""), "no frame decoded; check the code");
    assert_once(&signal.remarks(int16(&signal.parts), ""), "the bytes look like ci16");
    assert_once(&signal.remarks(stored(&noise, f32::to_be_bytes), ""), "big-endian");
    assert_once(&signal.remarks(random_bytes(9000, 1), "--format ci8"), "decoded; check the code");
}
