//! `lanefec receive`, and `lanefec decode` behind a front end.

use crate::common::{gaussian, random_bytes};
use crate::shell::{Shell, float_bytes, floats, json_lines};
use std::io::{Read, Write};
use std::process::Stdio;

const RATES: &str = "--sample-rate 48k --symbol-rate 9600";

/// Writes three frames of 50 bytes as `in`, and returns them.
fn frames(shell: &Shell) -> Vec<u8> {
    let mut bytes = random_bytes(150, 1);
    bytes[..2].copy_from_slice(&[0xC0, 0xDB]);
    shell.write("in", &bytes);
    bytes
}

#[test]
fn a_wav_file_gives_its_frames_in_each_framing_with_a_report() {
    let shell = Shell::new();
    let sent = frames(&shell);
    shell.ok(&format!("transmit ccsds:frame=50 in -o pass.wav {RATES} --carrier 11.3k"));
    let line = "receive ccsds:frame=50 pass.wav --symbol-rate 9.6k --carrier 12000";
    let run = shell.ok(&format!("{line} -o - --report r.jsonl"));
    assert!(
        run.stdout == sent && run.stderr.starts_with("3 frames: 3 ok, 0 failed"),
        "{}",
        run.stderr
    );
    let hex =
        String::from_utf8(shell.ok(&format!("{line} -o - --emit hex --reference")).stdout).unwrap();
    assert!(hex.starts_with("c0db") && hex.lines().map(str::len).eq([100; 3]));
    assert!(
        shell
            .ok(&format!("{line} -o - --emit kiss"))
            .stdout
            .starts_with(&[0xC0, 0, 0xDB, 0xDC, 0xDB, 0xDD])
    );
    let report = json_lines(&shell.read("r.jsonl"));
    assert_eq!(report.len(), 3);
    for ((frame, index), hex) in report.iter().zip(0..).zip(hex.lines()) {
        assert!(frame["ok"] == true && frame["corrected"] == 0 && frame["hex"] == hex, "{frame}");
        assert_eq!(frame["offset"], 5 * (12 + index * 16 * 86));
        assert!((frame["carrier_hz"].as_f64().unwrap() - 11300.).abs() < 2., "{frame}");
    }
}

#[test]
fn a_frame_that_fails_is_reported_and_not_written() {
    let shell = Shell::new();
    let sent = frames(&shell);
    let mut llrs = floats(&shell.ok("transmit ccsds:frame=50 in -o - --format llr").stdout);
    llrs[2000..2700].copy_from_slice(&gaussian(700, 1));
    shell.write("soft.llr", float_bytes(llrs.into_iter()));
    shell.ok("receive ccsds:frame=50 soft.llr -o out --report r.jsonl");
    assert_eq!(shell.read("out"), [&sent[..50], &sent[100..]].concat());
    let report = json_lines(&shell.read("r.jsonl"));
    assert!(report.iter().map(|frame| frame["ok"] == true).eq([true, false, true]));
}

#[test]
fn frames_leave_a_pipe_that_stays_open() {
    let shell = Shell::new();
    let sent = frames(&shell);
    let signal = shell.ok(&format!("transmit ccsds:frame=50 in -o - {RATES}")).stdout;
    let mut command = shell.command(&format!("receive ccsds:frame=50 - -o - {RATES}"));
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let two_seconds = float_bytes(gaussian(4 * 48_000, 1).iter().map(|noise| noise / 4.));
    stdin.write_all(&[signal, two_seconds].concat()).unwrap();
    let mut received = vec![0; sent.len()];
    child.stdout.take().unwrap().read_exact(&mut received).unwrap();
    drop(stdin);
    assert!(received == sent && child.wait().unwrap().success());
}

#[test]
fn a_pass_with_no_frame_says_what_to_change() {
    let shell = Shell::new();
    frames(&shell);
    shell.ok(&format!(
        "transmit ccsds:frame=50,conv=nasa-dsn,basis=conventional in -o pass.wav {RATES}"
    ));
    for (options, advice) in [
        (
            "ccsds:frame=50 --symbol-rate 9600",
            "they would as ccsds:frame=50,conv=nasa-dsn,basis=conventional",
        ),
        ("ccsds:frame=50,sync=930b51de --symbol-rate 9600", "no sync word under any convention"),
        ("ccsds:frame=50 --symbol-rate 8000", "no symbols at this rate"),
        ("ccsds:frame=50", "give --symbol-rate"),
    ] {
        let run = shell.ok(&format!("receive {options} pass.wav -o -"));
        assert!(run.stdout.is_empty() && run.stderr.contains(advice), "{options}: {}", run.stderr);
    }
}

#[test]
fn bad_usage_and_bad_input_name_their_cause_and_keep_every_file() {
    let shell = Shell::new();
    shell.write("x.cf32", [0; 800]);
    shell.write("empty.cf32", []);
    shell.write("out", "kept");
    for (options, status, cause) in [
        ("x.cf32 -o out --symbol-rate 9600".into(), 2, "give --sample-rate"),
        ("x.cf32 -o out --carrier 12k".into(), 2, "--symbol-rate"),
        ("x.cf32 -o out --sample-rate 9600 --symbol-rate 9600".into(), 2, "samples a symbol"),
        (format!("x.cf32 -o out {RATES} --format llr"), 2, "is for samples"),
        (format!("x.cf32 -o out {RATES} --carrier 437M"), 2, "outside the sampled band"),
        (format!("x.cf32 -o x.cf32 {RATES}"), 2, "will not be overwritten"),
        (format!("x.cf32 -o out {RATES} --report out"), 2, "two different places"),
        (format!("x.cf32 -o out {RATES} --plot p.png"), 2, "a plot is SVG"),
        (format!("empty.cf32 -o out {RATES}"), 1, "holds no samples"),
    ] {
        shell.assert_fails(&format!("receive ccsds:frame=50 {options}"), status, cause);
    }
    shell.assert_fails(
        &format!("receive ccsds:frame=50,modulation=nrz x.cf32 -o out {RATES}"),
        2,
        "holds I and Q",
    );
    shell.assert_fails(
        &format!("decode --code ccsds-tc:n=128 x.cf32 -o out {RATES}"),
        2,
        "give --sync",
    );
    assert_eq!((shell.read("out"), shell.read("x.cf32").len()), (b"kept".into(), 800));
}

#[test]
fn decode_takes_the_front_end_with_a_sync_word_or_an_endless_code() {
    let shell = Shell::new();
    let sent = random_bytes(3 * 128, 1);
    shell.write("in", &sent);
    let framed = "--code ar4ja:k=1024,rate=1/2 --scramble --sync 034776C7272895B0";
    for (modulation, carrier) in [("bpsk", "--carrier 11k"), ("nrz", "")] {
        shell.ok(&format!("transmit ccsds:frame=128,ldpc=1/2,modulation={modulation} in -o a.wav {RATES} {carrier}"));
        let run = shell.ok(&format!(
            "decode {framed} a.wav -o - --symbol-rate 9650 {carrier} --report r.jsonl"
        ));
        assert_eq!(run.stdout, sent, "{modulation}");
        assert_eq!(json_lines(&shell.read("r.jsonl"))[1]["offset"], 5 * (12 + 2112));
    }
    shell.ok(&format!("transmit ccsds:frame=384,rs=off,randomiser=off,differential=on in -o b.cf32 {RATES} --carrier 900"));
    let endless = "--code conv:polys=171/133,invert=0/1 --differential --bits unpacked";
    let bits = shell.ok(&format!("decode {endless} b.cf32 -o - {RATES}")).stdout;
    let wanted: Vec<u8> =
        sent.iter().flat_map(|byte| (0..8).rev().map(move |shift| byte >> shift & 1)).collect();
    assert!(bits.windows(wanted.len()).any(|window| window == wanted));
}
