//! Simulation results that release 1 saved.

use crate::shell::{Shell, json_lines};
use crate::shell_with;
use serde_json::Value;

const FILE: &str = "results.jsonl";

// The file's three experiments. They name their receivers, since a default may change.
const PLAIN: &str =
    "--code wifi:n=648,rate=1/2 --detector coherent --decoder box-plus --iterations 50";
const EVERY_OPTION: &str = "--code ccsds-tc:n=256 --modulation qpsk --pilots 1:9 --sync 1ACFFC1D \
    --crc crc16 --scramble --channel wiener:deg=3 --detector tikhonov \
    --decoder min-sum:scale=0.75,offset=0.25 --schedule flooding --iterations 12 --no-early-stop \
    --esn0 3.5 --blind --seed 5";
const REFERENCE: &str =
    "--code conv:polys=7/5,k=64 --detector coherent --decoder viterbi --iterations 1 --reference";

/// The Eb/N0, frames, frame errors and bit errors of each point.
fn counts(points: &[Value]) -> Vec<[f64; 4]> {
    let fields = ["ebn0_db", "frames", "frame_errors", "bit_errors"];
    points.iter().map(|point| fields.map(|name| point[name].as_f64().unwrap())).collect()
}

/// Simulates into the file, and returns the lines that were added to it.
fn resume(shell: &Shell, options: &str) -> Vec<Value> {
    let before = shell.read(FILE);
    shell.ok(&format!("simulate {options} --save {FILE}"));
    json_lines(shell.read(FILE).strip_prefix(&before[..]).expect("the saved lines must stay"))
}

/// The numbers of the frames that some lines count.
fn frame_numbers(lines: &[Value]) -> Vec<u64> {
    let range = |line: &Value| {
        let first = line["first_frame"].as_u64().unwrap();
        first..first + line["frames"].as_u64().unwrap()
    };
    lines.iter().flat_map(range).collect()
}

#[test]
fn every_point_is_read() {
    let points = shell_with(&[FILE]).json(&format!("merge {FILE} --json"));
    let expected =
        [[1., 100., 28., 872.], [1.5, 200., 9., 306.], [4., 40., 24., 275.], [2., 20., 4., 19.]];
    assert_eq!(counts(&points), expected);
    assert!((points[0]["ber"].as_f64().unwrap() * 32400. - 872.).abs() < 1e-9);
    assert_eq!(points[0]["mean_iterations"], 22.07);
    assert_eq!(points[2]["settings"]["channel"], "wiener:deg=3");
}

#[test]
fn merging_writes_the_same_lines() {
    let shell = shell_with(&[FILE]);
    assert_eq!(shell.ok(&format!("merge {FILE} {FILE} -o -")).stdout, shell.read(FILE));
}

#[test]
fn saved_frames_are_not_run_again() {
    let shell = shell_with(&[FILE]);
    let saved = shell.read(FILE);
    for (options, expected) in [
        (format!("{PLAIN} --ebn0 1 --frames 100"), [1., 100., 28., 872.]),
        (format!("{REFERENCE} --ebn0 2 --frames 20"), [2., 20., 4., 19.]),
    ] {
        let points = shell.json(&format!("simulate {options} --json --save {FILE}"));
        assert_eq!(counts(&points), [expected]);
        assert!(shell.read(FILE) == saved, "{options} was not recognised");
    }
}

#[test]
fn a_longer_run_adds_the_missing_frames_to_the_same_points() {
    let shell = shell_with(&[FILE]);
    let added = resume(&shell, &format!("{PLAIN} --ebn0 1.5 --frames 350"));
    assert_eq!(frame_numbers(&added), (100..200).chain(300..350).collect::<Vec<_>>());

    let points = shell.json(&format!("merge {FILE} --json"));
    let frames: Vec<f64> = counts(&points).iter().map(|point| point[1]).collect();
    assert_eq!(frames, [100., 350., 40., 20.]);
}

/// Its estimators have been revised, and that is all that tells the two experiments apart.
#[test]
fn a_blind_receiver_starts_afresh_beside_the_saved_counts() {
    let shell = shell_with(&[FILE]);
    let saved = json_lines(&shell.read(FILE));
    let added = resume(&shell, &format!("{EVERY_OPTION} --ebn0 4 --frames 50"));
    assert_eq!(frame_numbers(&added), (0..50).collect::<Vec<_>>());
    let mut settings = added[0]["settings"].as_object().unwrap().clone();
    assert!(settings.shift_remove("revision").is_some());
    // As text, so that the order of the keys counts.
    assert_eq!(Value::from(settings).to_string(), saved[3]["settings"].to_string());

    let points = counts(&shell.json(&format!("merge {FILE} --json")));
    assert!(points.len() == 5 && points.contains(&[4., 40., 24., 275.]), "{points:?}");
}

#[test]
fn every_point_is_plotted() {
    let svg = shell_with(&[FILE]).ok(&format!("plot {FILE} -o -")).stdout;
    let svg = String::from_utf8(svg).unwrap();
    // Four points, in the panel of frame errors and in that of bit errors.
    assert_eq!(svg.matches("<circle").count(), 8);
    for code in ["wifi:n=648,rate=1/2", "ccsds-tc:n=256", "conv:polys=7/5,k=64"] {
        assert!(svg.contains(code), "the legend lacks {code}");
    }
}

#[test]
fn counts_of_a_revised_receiver_open_and_are_not_added_to() {
    const REVISED: &str = "revised.jsonl";
    let shell = shell_with(&[REVISED]);
    shell.ok(&format!(
        "simulate --code dvbs2:n=16200,rate=1/2 --modulation qpsk --pilots 90:8100 --channel phase \
         --detector tikhonov --decoder box-plus --iterations 50 --ebn0 2 --frames 12 --save {REVISED}"
    ));
    let points = shell.json(&format!("merge {REVISED} --json"));
    let frames_and_errors: Vec<_> = counts(&points).iter().map(|row| [row[1], row[2]]).collect();
    assert_eq!(frames_and_errors, [[8., 8.], [12., 0.]]);

    let mut settings = points[1]["settings"].as_object().unwrap().clone();
    assert!(settings.remove("revision").is_some());
    assert_eq!(Some(&settings), points[0]["settings"].as_object());
    let svg = String::from_utf8(shell.ok(&format!("plot {REVISED} -o -")).stdout).unwrap();
    assert!(svg.contains("revision"), "the legend must tell the curves apart");
}
