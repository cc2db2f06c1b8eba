//! `lanefec transmit`: its inputs, its outputs and what it refuses.

use crate::common::random_bytes;
use crate::shell::{Shell, floats};
use lanefec::Complex32;
use std::f32::consts::{FRAC_1_SQRT_2, SQRT_2, TAU};

const LEN: usize = 40;
/// A link whose code bits are the marker and the frame.
const PLAIN: &str = "transmit ccsds:frame=40,conv=off,rs=off,randomiser=off";
const RATES: &str = "--sample-rate 48k --symbol-rate 9.6e3";

/// Three frames in the file `in`, the first with the bytes that KISS escapes.
fn shell() -> (Shell, Vec<u8>) {
    let (shell, mut frames) = (Shell::new(), random_bytes(3 * LEN, 1));
    frames[3..7].copy_from_slice(&[0xc0, 0xdb, 0xdc, 0xdd]);
    shell.write("in", &frames);
    (shell, frames)
}

fn marked(frames: &[u8]) -> Vec<u8> {
    frames.chunks(LEN).flat_map(|frame| [&[0x1a, 0xcf, 0xfc, 0x1d], frame].concat()).collect()
}

/// +1 for bit 0.
fn signs(frames: &[u8]) -> Vec<f32> {
    let signs = |byte: u8| (0..8).rev().map(move |bit| 1. - 2. * f32::from(byte >> bit & 1));
    marked(frames).into_iter().flat_map(signs).collect()
}

fn samples(bytes: &[u8]) -> Vec<Complex32> {
    floats(bytes).chunks(2).map(|parts| Complex32::new(parts[0], parts[1])).collect()
}

fn hex(frame: &[u8]) -> String {
    frame.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn without_rates_it_writes_bits_or_symbols() {
    let (shell, frames) = shell();
    let signs = signs(&frames);
    let output = |rest: &str| shell.ok(&format!("{PLAIN}{rest} - -o - < in")).stdout;
    let bytes = |zero: u8, one: u8| -> Vec<u8> {
        signs.iter().map(|&sign| if sign > 0. { zero } else { one }).collect()
    };
    assert_eq!(output(" --format bits-packed"), marked(&frames));
    assert_eq!(output(" --format bits-unpacked"), bytes(0, 1));
    assert_eq!(output(" --format bits-text").trim_ascii_end(), bytes(b'0', b'1'));
    assert_eq!(output(" --format llr-u8"), bytes(0, 255));
    assert_eq!(output(" --format llr-i8"), bytes(32, 224));
    assert!(floats(&output(" --format llr")).iter().map(|llr| llr / 8.).eq(signs.clone()));
    assert_eq!(floats(&output(" --format f32")), signs);
    let qpsk: Vec<_> = signs.iter().map(|sign| sign * FRAC_1_SQRT_2).collect();
    assert_eq!(floats(&output(",modulation=qpsk")), qpsk);
}

#[test]
fn qpsk_carries_an_odd_bit_into_the_next_frame() {
    let (shell, _) = shell();
    let link = "transmit ccsds:frame=40,rs=off,rate=3/4,modulation=qpsk in -o -";
    let bits = shell.ok(&format!("{link} --format bits-unpacked")).stdout;
    let parts = floats(&shell.ok(link).stdout);
    assert_eq!(parts.len(), bits.len().next_multiple_of(2));
    assert!(parts.iter().zip(&bits).all(|(&part, &bit)| (part < 0.) == (bit == 1)));
}

#[test]
fn a_waveform_has_its_symbols_in_place_on_its_carrier() {
    let (shell, frames) = shell();
    let rates = "--sample-rate 48k --symbol-rate 4800 --carrier -6k --rolloff 0.5";
    let mut wave = samples(&shell.ok(&format!("{PLAIN},modulation=oqpsk in -o - {rates}")).stdout);
    for (n, sample) in wave.iter_mut().enumerate() {
        *sample *= Complex32::cis(TAU * (n % 8) as f32 / 8.);
    }
    let signs = signs(&frames);
    // The pulse reaches 8 symbols either way, and Q is 5 samples late.
    assert_eq!(wave.len(), 10 * (signs.len() / 2 + 16));
    for (symbol, pair) in signs.chunks(2).enumerate() {
        let peak = 10 * (symbol + 8);
        assert!(wave[peak].re * pair[0] > 0.4 && wave[peak + 5].im * pair[1] > 0.4, "{symbol}");
    }
    let energy: f32 = wave.iter().map(Complex32::norm_sqr).sum();
    assert!((energy / (5 * signs.len()) as f32 - 1.).abs() < 0.01);
}

#[test]
fn wav_and_sigmf_files_describe_their_samples() {
    let (shell, _) = shell();
    for (options, channels, gain) in [
        (" --carrier 12k", 1, SQRT_2),
        (",modulation=nrz", 1, 1.),
        (",modulation=qpsk", 2, 1.),
        (" --carrier 12k --format ci16", 2, 1.),
    ] {
        let raw = format!("{PLAIN}{options} in -o - {RATES}").replace("ci16", "cf32");
        let parts = floats(&shell.ok(&raw).stdout);
        shell.ok(&format!("{PLAIN}{options} in -o out.WAV {RATES}"));
        let wav = shell.read("out.WAV");
        let field = |at: usize| u32::from_le_bytes(wav[at..at + 4].try_into().unwrap()) as usize;
        let data_len = parts.len() * channels;
        assert_eq!(
            [wav.len(), field(4), field(20), field(24), field(28), field(40)],
            [44 + data_len, 36 + data_len, 1 | channels << 16, 48000, 96000 * channels, data_len]
        );
        let stored = wav[44..].as_chunks().0.iter().map(|&bytes| i16::from_le_bytes(bytes));
        let mut pairs = stored.zip(parts.iter().step_by(2 / channels));
        assert!(pairs.all(|(stored, part)| (f32::from(stored) - 4096. * gain * part).abs() < 0.51));
    }
    shell.ok(&format!("{PLAIN} in -o out.sigmf-meta --sample-rate 1.001k --symbol-rate 300"));
    let meta: serde_json::Value = serde_json::from_slice(&shell.read("out.sigmf-meta")).unwrap();
    assert_eq!(meta["global"]["core:sample_rate"], 1001.);
    assert_eq!(meta["global"]["core:datatype"], "cf32_le");
}

#[test]
fn hex_and_kiss_give_the_same_frames() {
    let (shell, frames) = shell();
    let [a, b, c] = [0, 1, 2].map(|frame| hex(&frames[frame * LEN..][..LEN]));
    let typed = format!("\u{feff}# three\r\n{}\r\n\r\n 0x{b} \r{c}", a.to_uppercase());
    let escape = |&byte: &u8| match byte {
        0xc0 => vec![0xdb, 0xdc],
        0xdb => vec![0xdb, 0xdd],
        _ => vec![byte],
    };
    // Each frame follows a time stamp, and is for port 1.
    let kiss = frames.chunks(LEN).flat_map(|frame| {
        [0xc0, 9, 1, 2, 0xc0, 0xc0, 0x10]
            .into_iter()
            .chain(frame.iter().flat_map(escape))
            .chain([0xc0])
    });
    for (framing, bytes) in [
        ("hex", typed.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("hex", typed.into_bytes()),
        ("kiss", kiss.collect()),
    ] {
        shell.write("other", bytes);
        let run = shell.ok(&format!("{PLAIN} other -o - --frames {framing} --format bits-packed"));
        assert_eq!(run.stdout, marked(&frames), "{framing}");
    }
}

#[test]
fn bad_frames_are_named_and_nothing_is_overwritten() {
    let (shell, frames) = shell();
    let line = hex(&frames[..LEN]);
    shell.write("out.wav", "earlier");
    for (bytes, input, cause) in [
        (frames[..100].to_vec(), "bad", "100 bytes, which leaves 20 after whole frames of 40"),
        (frames[..100].to_vec(), "- < bad", "frame 3: it has 20 bytes, but a frame has 40"),
        (Vec::new(), "bad", "holds no frames"),
        (format!("{line}\r\n\r\nabg").into(), "bad --frames hex", "line 3: 'g' is no hex digit"),
        (format!("{line}\nabc\n").into(), "bad --frames hex", "line 2: 3 hex digits"),
        (format!("{line}00\n").into(), "bad --frames hex", "line 1: it has 41 bytes"),
        (vec![1, 2], "bad --frames kiss", "is not KISS"),
        (vec![0xc0, 0, 1], "bad --frames kiss", "ends before"),
        (vec![0xc0, 0, 0xdb, 1, 0xc0], "bad --frames kiss", "escape"),
    ] {
        shell.write("bad", bytes);
        shell.assert_fails(&format!("{PLAIN} -o out.wav {RATES} {input}"), 1, cause);
    }
    shell.assert_fails(&format!("{PLAIN},crc=on in -o out.wav {RATES}"), 1, "in, frame 1");
    shell.assert_fails(&format!("{PLAIN} out.wav -o out.wav {RATES}"), 2, "is an input");
    assert_eq!(shell.read("out.wav"), b"earlier");
}

#[test]
fn a_signal_that_its_output_cannot_hold_is_refused() {
    let (shell, _) = shell();
    for (options, cause) in [
        (format!(" -o - {RATES} --carrier -18k"), "from -24480 to -11520 Hz, passes half"),
        (format!(" -o x.wav {RATES} --carrier 6k"), "mirror image"),
        (format!(",modulation=qpsk -o x.f32 {RATES}"), "only on a --carrier"),
        (format!(",modulation=nrz -o - {RATES} --carrier 12k"), "takes no --carrier"),
        (format!(" -o - {RATES} --rolloff 1.5"), "roll-off"),
        (format!(" -o x.llr-i8 {RATES}"), "not a waveform"),
        (format!(" -o x.wav {RATES} --format cu8"), "16-bit PCM"),
        (" -o x.wav".into(), "needs --sample-rate"),
        (" -o x.wav --sample-rate 8000.5 --symbol-rate 1k".into(), "whole sample rate"),
        (" -o - --sample-rate 1k --symbol-rate 1k".into(), "samples a symbol"),
        (" -o - --sample-rate 2.4m --symbol-rate 1k".into(), "48k or 2.4M"),
        (" -o - --sample-rate 1k --symbol-rate 0".into(), "above 0"),
        (" -o - --symbol-rate 1k".into(), "--sample-rate"),
    ] {
        shell.assert_fails(&format!("{PLAIN}{options} in"), 2, cause);
    }
}
