//! Files as people save them, limits, and runs that go wrong.

use crate::common::refusal;
use crate::shell::Shell;
use lanefec::{Channel, Code, Pilots};

const HAMMING: [[usize; 4]; 3] = [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]];

/// A text as editors, spreadsheets and shells save it.
fn as_saved(text: &str, titled: bool) -> Vec<Vec<u8>> {
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}").encode_utf16().flat_map(unit).collect()
    };
    let mut forms = vec![
        format!("\u{feff}{text}"),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.replace('\n', "\n\n"),
        text.trim_end().into(),
    ];
    if titled {
        forms.extend([format!("Messung 3, März\n{text}"), format!("# a note\n{text}% another\n")]);
    }
    forms
        .into_iter()
        .map(String::into_bytes)
        .chain([utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)])
        .collect()
}

#[test]
fn matrices_read_alike_in_every_format_however_they_were_saved() {
    let (shell, code) = (Shell::new(), Code::from_checks(7, &HAMMING).unwrap());
    let dense = |[zero, one]: [&str; 2], between: &str| {
        HAMMING
            .map(|row| {
                (0..7)
                    .map(|bit| if row.contains(&bit) { one } else { zero })
                    .collect::<Vec<_>>()
                    .join(between)
                    + "\n"
            })
            .concat()
    };
    let entries = |value: &str| {
        (0..12)
            .map(|edge| format!("{} {}{value}\n", edge / 4 + 1, HAMMING[edge / 4][edge % 4] + 1))
            .collect::<String>()
    };
    let array: String = (0..21)
        .map(|index| format!("{}\n", u8::from(HAMMING[index % 3].contains(&(index / 3)))))
        .collect();
    for text in [
        code.to_alist().unwrap(),
        dense(["0", "1"], ","),
        dense(["0", "1"], ";"),
        dense(["0.000000000000000000e+00", "1.000000000000000000e+00"], " "),
        format!("7 3 1\n{}", dense(["-1", "0"], " ")),
        format!("%%MatrixMarket matrix coordinate pattern general\n%\n3 7 12\n{}", entries("")),
        format!(
            "%%MatrixMarket matrix coordinate real general\n3 7 13\n1 7 0\n{}",
            entries(" 1.0000000000000000e+00")
        ),
        format!("%%MatrixMarket matrix array integer general\n3 7\n{array}"),
    ] {
        for bytes in as_saved(&text, !text.starts_with('%')) {
            shell.write("h", &bytes);
            assert!(
                Code::load(shell.path("h")).unwrap().checks().eq(HAMMING),
                "{}",
                String::from_utf8_lossy(&bytes)
            );
        }
    }
}

#[test]
fn taps_and_pilots_read_alike_however_they_were_saved() {
    let shell = Shell::new();
    let spec = |name: &str| format!("{name}:file={}", shell.path("My List.txt").display());
    for bytes in
        ["1\n0.5\n-0.2\n", "1, 0.5, -2e-1\n"].into_iter().flat_map(|text| as_saved(text, true))
    {
        shell.write("My List.txt", bytes);
        assert_eq!(spec("isi").parse::<Channel>().unwrap(), "isi:taps=1/0.5/-0.2".parse().unwrap());
    }
    for (text, same) in [
        ("0,9,18\n", "insert:at=0/9/18"),
        ("0 0\n9 180\n18 -90.5\n", "insert:at=0/9/18,deg=0/180/-90.5"),
    ] {
        for bytes in as_saved(text, true) {
            shell.write("My List.txt", bytes);
            assert_eq!(spec("insert").parse::<Pilots>().unwrap(), same.parse().unwrap());
        }
    }
    for (text, cause) in [
        ("1\n0,5\n", "line 2: the taps are one row"),
        ("1;0,5\n", "line 1: a comma"),
        ("1\n2j\n", "line 2: expected a number"),
        ("n/a\n1\n", "line 1"),
        ("#N/A\n1\n", "line 1"),
        ("", "no number"),
    ] {
        shell.write("My List.txt", text);
        assert!(refusal(spec("isi").parse::<Channel>()).contains(cause), "{text}");
    }
    shell.write("My List.txt", "4\n4\n");
    assert!(refusal(spec("insert").parse::<Pilots>()).contains("line 2: the places"));
}

#[test]
fn metadata_reads_alike_however_it_was_saved() {
    let shell = Shell::new();
    shell.write("message", [7; 8]);
    shell.ok("encode --code ccsds-tc:n=128 message --format ci8 -o a.sigmf-data");
    for bytes in as_saved(&String::from_utf8(shell.read("a.sigmf-meta")).unwrap(), false) {
        shell.write("a.sigmf-meta", bytes);
        assert_eq!(shell.ok("decode --code ccsds-tc:n=128 a -o -").stdout, [7; 8]);
    }
}

#[test]
fn damaged_tables_name_the_line_and_no_header_is_believed() {
    let (shell, market) = (Shell::new(), "%%MatrixMarket matrix coordinate integer general\n");
    for (text, cause) in [
        ("1,0,1,1\n0,1,1\n".into(), "line 2: this row has 3 entries"),
        ("x,0,1,1\n0,1,1,1\n".into(), "line 1: expected a whole number"),
        ("1,0,1,1\n0,2,1,1\n".into(), "line 2: expected 0 or 1"),
        (format!("{market}2 4 1\n3 1 1\n"), "line 3: a row must be from 1 to 2"),
        (format!("{market}2 4 2\n1 1 1\n1 1 1\n"), "listed twice"),
        (format!("{market}2 4 1\n1 1 1\n1 2 1\n"), "line 4: more entries"),
        (format!("{market}1000000 1000000 8000000\n1 1 1\n"), "truncated"),
        (market.replace("general", "banded"), "line 1: expected 'matrix'"),
        ("1000000 1000000 1000000\n-1 0\n".into(), "a code has 1 to"),
    ] {
        shell.write("h", &text);
        shell.assert_fails("code info h", 1, cause);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn what_is_too_large_is_refused_under_a_memory_cap() {
    let shell = Shell::new();
    shell.write("in.cf32", [0; 80]);
    for (options, cause) in [
        ("--code regular:n=1048576,dv=3,dc=6", "n * dv may be at most"),
        ("--code peg:n=1000000,dv=3,dc=6", "n * dv may be at most"),
        ("--code dvbs2:n=64800,rate=1/2 --schedule flooding --threads 200", "not enough memory"),
        (
            "--code regular:n=600,dv=3,dc=6 --pilots 3000:1 --channel wiener --threads 1",
            "no whole frame",
        ),
        ("--code field-qc:q=256,rows=4", "MiB a thread"),
    ] {
        let line = format!("ulimit -v 2000000; exec \"$0\" decode {options} in.cf32 -o -");
        let mut command = std::process::Command::new("sh");
        let output = command
            .args(["-c", &line, env!("CARGO_BIN_EXE_lanefec")])
            .current_dir(shell.path(""))
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            matches!(output.status.code(), Some(1 | 2)) && message.contains(cause),
            "{options}: {message}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_and_replaces_no_other_output() {
    let shell = Shell::new();
    shell.write("message", [7; 8]);
    shell.write("kept", "earlier");
    shell.assert_fails("encode --code ccsds-tc:n=128 message -o /dev/full", 1, "No space left");
    shell.ok("encode --code ccsds-tc:n=128 message -o in.cf32");
    for outputs in [
        "-o /dev/full --report kept",
        "-o kept --report /dev/full",
        "-o kept --annotations /dev/full",
    ] {
        shell.assert_fails(
            &format!("decode --code ccsds-tc:n=128 in.cf32 {outputs}"),
            1,
            "No space left",
        );
        assert_eq!(shell.read("kept"), b"earlier");
    }
    shell.assert_fails(
        "simulate --code ccsds-tc:n=128 --ebn0 1 --frames 9 --save /dev/full",
        1,
        "No space left",
    );
}

#[test]
fn lists_in_files_are_inputs_too() {
    let shell = Shell::new();
    shell.write("list", "1\n3\n");
    shell.write("in.cf32", [0; 2000]);
    shell.assert_fails(
        "channel --channel isi:file=list --esn0 3 in.cf32 -o list",
        2,
        "will not be overwritten",
    );
    shell.assert_fails(
        "decode --code ccsds-tc:n=128 --channel isi:file=list in.cf32 -o list",
        2,
        "will not be overwritten",
    );
    shell.assert_fails(
        "encode --code ccsds-tc:n=128 --pilots insert:file=list in.cf32 -o list",
        2,
        "will not be overwritten",
    );
}

#[test]
fn an_implied_option_changes_no_spec() {
    let [plain, spelt] = ["bessel:c=3,q=1", "bessel:c=3,q=1,form=graph"]
        .map(|spec| spec.parse::<lanefec::Detector>().unwrap());
    assert_eq!(plain, spelt);
}

#[test]
fn the_self_test_runs_its_cases() {
    let shell = Shell::new();
    assert!(shell.ok("selftest --only syndrome").stderr.contains("1 cases passed on portable"));
    shell.assert_fails("selftest --only nothing", 2, "no case");
}
