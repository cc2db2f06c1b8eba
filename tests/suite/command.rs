//! The command, as scripts use it.

use crate::common::{random_bits, random_bytes};
use crate::shell::{Shell, float_bytes, floats, json_lines};
use std::process::Stdio;

/// Its 299 information bits and 597 code bits fill neither bytes nor QPSK symbols.
const ODD: &str = "--code odd.alist";
const SHORT: &str = "--code regular:n=400,dv=3,dc=6";

fn with_odd_code() -> Shell {
    let shell = Shell::new();
    let regular: lanefec::Code = "regular:n=600,dv=3,dc=6".parse().unwrap();
    let checks: Vec<Vec<usize>> = regular
        .checks()
        .take(298)
        .map(|check| check.into_iter().filter(|&bit| bit < 597).collect())
        .collect();
    shell.write("odd.alist", lanefec::Code::from_checks(597, &checks).unwrap().to_alist().unwrap());
    shell
}

/// Four clean frames in `tx.cf32`, from `message`.
fn with_signal() -> Shell {
    let shell = Shell::new();
    shell.write("message", random_bytes(100, 1));
    shell.ok(&format!("encode {SHORT} message -o tx.cf32"));
    shell
}

#[test]
fn the_readme_example_prints_its_text() {
    let line = include_str!("../../README.md")
        .lines()
        .find_map(|line| line.strip_prefix("cargo run --release -- "))
        .unwrap();
    let output =
        Shell::new().command(line).current_dir(env!("CARGO_MANIFEST_DIR")).output().unwrap();
    assert_eq!(output.stdout, include_bytes!("../../examples/message.txt"));
    let summary = String::from_utf8(output.stderr).unwrap();
    assert!(
        summary.starts_with("4 frames: 4 ok, 0 failed")
            && include_str!("../../README.md").contains(summary.trim())
    );
}

#[test]
fn a_file_survives_the_whole_chain_in_every_format() {
    let shell = with_odd_code();
    // More frames than one batch holds.
    let message = random_bytes(299 * 250, 2);
    shell.write("message", &message);
    for (format, modulation, channel) in [
        ("cf32", "qpsk", "wiener:deg=2,freq=0.003"),
        ("ci16", "bpsk", "wiener"),
        ("ci8", "qpsk", "phase"),
        ("cu8", "bpsk", "phase"),
        ("f32", "bpsk", "awgn"),
    ] {
        let link = format!("{ODD} --modulation {modulation} --pilots 2:15");
        shell.ok(&format!("encode {link} message -o tx.{format}"));
        let noisy = shell.ok(&format!(
            "channel --channel {channel} --esn0 8 --format {format} - -o - < tx.{format}"
        ));
        shell.write("rx", noisy.stdout);
        let name = channel.split(':').next().unwrap();
        let run = shell.ok(&format!(
            "decode {link} --channel {name} --format {format} rx -o - --report log --threads 1"
        ));
        assert!(run.stdout == message, "{format}: {}", run.stderr);
        let log = json_lines(&shell.read("log"));
        assert!(
            log.len() == 2000
                && log
                    .iter()
                    .zip(0..)
                    .all(|(line, frame)| line["frame"] == frame && line["ok"] == true)
        );
        let esn0_db = log.iter().map(|line| line["esn0_db"].as_f64().unwrap()).sum::<f64>() / 2000.;
        assert!((esn0_db - 8.).abs() < 0.2, "{format}: {esn0_db}");
    }
}

#[test]
fn llr_files_give_information_codewords_and_llrs() {
    let shell = with_odd_code();
    let info = random_bits(3 * 299, 3);
    shell.write("info", &info);
    let codewords =
        shell.ok(&format!("encode {ODD} info -o - --emit codeword --bits unpacked")).stdout;
    let llrs = || {
        codewords
            .iter()
            .zip(0..)
            .map(|(&bit, i)| (1. - 2. * f32::from(bit)) * if i % 29 == 0 { -3. } else { 9. })
    };
    shell.write("in.llr-f32", float_bytes(llrs()));
    shell.write("in.llr-i8", llrs().map(|llr| llr as i8 as u8).collect::<Vec<_>>());
    for input in [
        "in.llr-f32",
        "in.llr-i8",
        "in.llr-f32 --reference --decoder sum-product --schedule flooding",
    ] {
        let decode = |emit: &str| {
            shell.ok(&format!("decode {ODD} {input} -o - --bits unpacked --emit {emit}")).stdout
        };
        assert_eq!((decode("info"), decode("codeword")), (info.clone(), codewords.clone()));
        assert_eq!(
            floats(&decode("llr")).iter().map(|&llr| u8::from(llr < 0.)).collect::<Vec<_>>(),
            codewords
        );
    }
    let packed = shell.ok(&format!("decode {ODD} in.llr-i8 -o -")).stdout;
    assert_eq!(packed.len(), 113);
    assert!(info.iter().enumerate().all(|(i, &bit)| packed[i / 8] >> (7 - i % 8) & 1 == bit));
    shell.write("packed", packed);
    assert!(shell.ok(&format!("encode {ODD} packed -o tx")).stderr.contains("encoded 3 frames"));
}

#[test]
fn a_failed_frame_keeps_its_place_and_a_partial_one_is_reported() {
    let shell = with_signal();
    let mut signal = shell.read("tx.cf32");
    signal[3200..6400].fill(0);
    signal.extend([1; 13]);
    shell.write("rx.cf32", &signal);
    let run = shell.ok(&format!("decode {SHORT} rx.cf32 -o out --report -"));
    assert_eq!(
        json_lines(&run.stdout).iter().map(|line| line["ok"] == true).collect::<Vec<_>>(),
        [true, false, true, true]
    );
    assert_eq!(shell.read("out")[50..], shell.read("message")[50..]);
    assert!(
        run.stderr.contains("3 ok, 1 failed") && run.stderr.contains("partial frame of 13 bytes"),
        "{}",
        run.stderr
    );
    assert!(
        shell
            .ok(&format!("decode {SHORT},seed=2 tx.cf32 -o -"))
            .stderr
            .contains("no frame decoded; check the code")
    );
    shell.write("three", [1, 2, 3]);
    assert!(
        shell
            .ok(&format!("encode {SHORT} three -o -"))
            .stderr
            .contains("padded with 176 zero bits")
    );
}

#[test]
fn nothing_is_overwritten_by_mistake() {
    let shell = with_signal();
    shell.ok("code export regular:n=400,dv=3,dc=6 -o h.alist");
    shell.write("short.cf32", [0; 100]);
    let names = ["tx.cf32", "h.alist", "message"];
    let before = names.map(|name| shell.read(name));
    for line in [
        "decode --code h.alist tx.cf32 -o ./tx.cf32",
        "decode --code h.alist - -o tx.cf32 < tx.cf32",
        "decode --code h.alist tx.cf32 -o h.alist",
        "decode --code h.alist tx.cf32 -o out --report tx.cf32",
        "encode --code h.alist message -o message",
        "channel --esn0 3 tx.cf32 -o tx.cf32",
        "code export h.alist -o h.alist",
    ] {
        shell.assert_fails(line, 2, "is an input");
    }
    shell.assert_fails(
        "decode --code h.alist tx.cf32 -o out --report ./out",
        2,
        "two different places",
    );
    shell.assert_fails("decode --code h.alist short.cf32 -o message", 1, "no whole frame");
    shell.assert_fails("channel --esn0 3 short.cf32 -o message", 1, "not whole cf32 samples");
    assert_eq!(names.map(|name| shell.read(name)), before);
    assert_eq!(std::fs::read_dir(shell.path("")).unwrap().count(), 4);
}

#[test]
fn bad_input_is_status_1_and_bad_usage_status_2() {
    let shell = with_signal();
    for (line, status, cause) in [
        ("code info missing.alist".to_string(), 1, "missing.alist"),
        ("code info tx.cf32".into(), 1, "binary data"),
        (format!("decode {SHORT} missing -o -"), 1, "cannot read missing"),
        (format!("decode {SHORT} tx.cf32 -o missing/out"), 1, "cannot write missing/out"),
        (format!("encode {SHORT} message -o - --bits unpacked"), 1, "0 or 1"),
        (format!("encode {SHORT} - -o -"), 1, "stdin is empty"),
        ("code info regular:n=7".into(), 2, "dv is missing"),
        (format!("decode {SHORT} tx.cf32 -o - --channel wiener"), 2, "needs pilots"),
        (format!("decode {SHORT} tx.cf32 -o - --channel fog"), 2, "unknown channel"),
        (
            format!("decode {SHORT} tx.cf32 -o - --format llr-f32 --channel phase"),
            2,
            "needs samples",
        ),
        (format!("encode {SHORT} message -o tx.f32 --modulation qpsk"), 2, "real samples"),
        (
            format!("encode {SHORT} message -o tx.f32 --pilots known:at=0,re=0,im=1"),
            2,
            "real pilots",
        ),
        (format!("encode {SHORT} message -o tx.f32 --pilots insert:at=0,deg=90"), 2, "real pilots"),
        (
            "simulate --code conv:polys=7/5,k=100,interleave=1/0 --channel phase --ebn0 8".into(),
            2,
            "needs pilots",
        ),
        (format!("simulate {SHORT} --ebn0 1:0:2"), 2, "STEP"),
        (format!("bench {SHORT} --ebn0 1 --batch 0"), 2, "batch"),
    ] {
        shell.assert_fails(&line, status, cause);
    }
    if cfg!(target_os = "linux") {
        shell.assert_fails(&format!("decode {SHORT} tx.cf32 -o /dev/full"), 1, "No space");
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let shell = Shell::new();
    shell.write("message", random_bytes(100_000, 1));
    let mut command = shell.command(&format!("encode {SHORT} message -o -"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn codes_are_listed_described_and_exported() {
    let shell = Shell::new();
    assert!(shell.ok("code list").stdout.starts_with(b"regular:"));
    shell.ok("code export regular:n=200,dv=4,dc=8 -o h\u{e9}'.txt");
    let [made, loaded] = ["regular:n=200,dv=4,dc=8", "h\u{e9}'.txt"]
        .map(|code| shell.json(&format!("code info {code} --json")).remove(0));
    // With an even bit degree the checks sum to zero, so one is redundant.
    assert_eq!(
        ["n", "m", "k", "edges", "q"].map(|key| loaded[key].as_u64().unwrap()),
        [200, 100, 101, 800, 2]
    );
    assert_eq!((&loaded["girth"], &loaded["asymmetric"]), (&6.into(), &false.into()));
    assert_eq!(
        (&loaded["code"], &loaded["info_positions"]),
        (&"h\u{e9}'.txt".into(), &made["info_positions"])
    );
}

#[test]
fn simulate_and_bench_give_their_fields() {
    let shell = Shell::new();
    let simulate = format!("simulate {SHORT} --ebn0 -0.3:1.1:3 --frames 150 --seed 4");
    let points = shell.json(&format!("{simulate} --json --threads 3"));
    assert_eq!(points, shell.json(&format!("{simulate} --json --threads 1")));
    assert_eq!(
        points.iter().map(|point| point["ebn0_db"].as_f64().unwrap()).collect::<Vec<_>>(),
        [-0.3, 0.8, 1.9, 3.]
    );
    let field = |key: &str| points[2][key].as_f64().unwrap();
    assert!(field("frames") == 150. && field("frame_errors") > 0. && field("mean_iterations") > 1.);
    assert!(
        (field("fer") * 150. - field("frame_errors")).abs()
            + (field("ber") * 30_000. - field("bit_errors")).abs()
            < 1e-6
    );
    assert_eq!(String::from_utf8(shell.ok(&simulate).stdout).unwrap().lines().count(), 5);

    let bench = &shell.json(&format!(
        "bench {SHORT} --ebn0 5 --iterations 7 --no-early-stop --isa portable --batch 1 --json"
    ))[0];
    let field = |key: &str| bench[key].as_f64().unwrap();
    assert_eq!(bench["isa"], "portable");
    assert_eq!(["threads", "edges", "mean_iterations", "fer"].map(field), [1., 1200., 7., 0.]);
    assert!(
        (field("coded_mbps") * field("ns_per_frame") - 4e5).abs() < 1.
            && (field("info_mbps") * 2. - field("coded_mbps")).abs() < 1e-6
    );
}

#[test]
fn a_non_binary_code_goes_through_isi_as_real_samples() {
    let (shell, message) = (Shell::new(), random_bytes(346, 4));
    shell.write("message", &message);
    shell.ok("code export field-qc:q=16,rows=4 -o h");
    let facts = &shell.json("code info h:coefficients=values --json")[0];
    assert_eq!(
        ["n", "k", "m", "q", "info_bits"].map(|key| facts[key].as_u64().unwrap()),
        [225, 173, 60, 16, 692]
    );
    shell.assert_fails("code export h:poly=19 -o h", 2, "h");
    shell.ok("encode --code h message -o tx.f32");
    for frames in ["", "--frame 900"] {
        shell.ok(&format!("channel --channel epr4 --esn0 7 {frames} tx.f32 -o rx.f32"));
        let run = shell.ok("decode --code field-qc:q=16,rows=4 --channel epr4 rx.f32 -o -");
        assert!(
            run.stdout == message && run.stderr.starts_with("4 frames: 4 ok"),
            "{}",
            run.stderr
        );
    }
    shell.write("minus.f32", float_bytes([-1.; 70_000].into_iter()));
    let restarted =
        floats(&shell.ok("channel --channel dicode --esn0 99 --frame 9 minus.f32 -o -").stdout);
    assert!(restarted.iter().enumerate().all(|(time, &y)| (y < -1.9) == (time % 9 == 0)));
    let counts =
        &shell.json("simulate --code h --channel epr4 --ebn0 6 --frames 2 --complexity --json")[0];
    assert!(
        counts["operations"].as_f64().unwrap() > 1e6
            && counts["complexity_ratio"].as_f64().unwrap() > 1.
    );
}

#[test]
fn an_endless_stream_goes_through_pipes_with_an_untracked_phase() {
    let (shell, message, code) =
        (Shell::new(), random_bytes(3000, 6), "--code conv:polys=171/133,puncture=101/110");
    shell.write("message", &message);
    for modulation in ["bpsk", "qpsk"] {
        let link = format!("{code} --modulation {modulation} --differential");
        shell.ok(&format!("encode {link} - -o tx.cf32 < message"));
        shell.ok("channel --channel wiener:deg=1,freq=0.01 --esn0 10 tx.cf32 -o rx.ci16");
        let run = shell.ok(&format!(
            "decode {link} --channel wiener --format ci16 - -o - --report r < rx.ci16"
        ));
        assert!(run.stdout[1..] == message[1..], "{modulation}");
        assert!(
            json_lines(&shell.read("r")).iter().all(|line| line["ok"] == true)
                && run.stderr.starts_with("24 frames")
        );
    }
    shell.assert_fails(&format!("decode {code} rx.ci16 -o - --emit llr"), 2, "only --emit info");
    shell.assert_fails(&format!("decode {code},k=9 rx.ci16 -o - --differential"), 2, "endless");
    shell.assert_fails("code export conv:polys=7/5,k=9 -o h", 2, "no parity-check matrix");
    assert_eq!(shell.json(&format!("simulate {code} --ebn0 9 --frames 7 --json"))[0]["frames"], 7);
}
