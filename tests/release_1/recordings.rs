//! A SigMF recording that release 1 wrote, and its annotations of the frames in it.

use crate::shell::{Shell, json_lines};
use crate::shell_with;
use serde_json::Value;

const DECODE: &str = "decode --code ccsds-tc:n=256 --pilots 1:9 --sync 034776C7272895B0 \
    --crc crc16 --channel wiener -o -";
const MESSAGE: &[u8] = b"Three frames that lanefec 0.1.0 once sent.";

fn shell() -> Shell {
    shell_with(&["recording.sigmf-meta", "recording.sigmf-data", "annotated.sigmf-meta"])
}

fn metadata(shell: &Shell, name: &str) -> Value {
    serde_json::from_slice(&shell.read(name)).unwrap()
}

fn annotations(metadata: &Value) -> &[Value] {
    metadata["annotations"].as_array().unwrap()
}

#[test]
fn the_recording_decodes_by_either_file_of_metadata() {
    let shell = shell();
    for name in ["recording.sigmf-meta", "annotated.sigmf-meta"] {
        assert_eq!(shell.ok(&format!("{DECODE} {name} --report report")).stdout, MESSAGE);
        let reports = json_lines(&shell.read("report"));
        let offsets: Vec<&Value> = reports.iter().map(|report| &report["offset"]).collect();
        assert_eq!(offsets, [100, 449, 798]);
    }
}

#[test]
fn annotations_have_the_same_fields() {
    // A better receiver may give other values for these.
    const ESTIMATES: [&str; 5] = ["iterations", "esn0_db", "gain", "freq", "phase_noise_deg"];
    let shell = shell();
    shell.ok(&format!("{DECODE} recording --annotations new.sigmf-meta"));
    let old = metadata(&shell, "annotated.sigmf-meta");
    let new = metadata(&shell, "new.sigmf-meta");
    // Release 1 named the dataset in `core:dataset`, which SigMF forbids for a `.sigmf-data`.
    assert_eq!(shell.ok(&format!("{DECODE} new")).stdout, MESSAGE);
    assert_eq!(new["global"]["core:extensions"][0]["name"], "lanefec");
    assert_eq!(annotations(&new).len(), 3);
    for (old, new) in annotations(&old).iter().zip(annotations(&new)) {
        for (name, value) in old.as_object().unwrap() {
            if ESTIMATES.contains(&name.trim_start_matches("lanefec:")) {
                assert!(new[name].is_number(), "{name} is missing");
            } else {
                assert_eq!(new[name], *value, "{name}");
            }
        }
    }
}

#[test]
fn annotations_carry_over_to_a_new_recording() {
    let shell = shell();
    shell.ok("channel --esn0 20 annotated.sigmf-meta -o noisier.sigmf-meta");
    let old = metadata(&shell, "annotated.sigmf-meta");
    let new = metadata(&shell, "noisier.sigmf-meta");
    assert_eq!(annotations(&new).len(), 3);
    // The verdict and the estimates were those of the signal before the channel.
    for name in ["core:sample_start", "core:sample_count", "lanefec:frame", "lanefec:bits"] {
        assert!(annotations(&old).iter().zip(annotations(&new)).all(|(a, b)| a[name] == b[name]));
    }
    assert_eq!(shell.ok(&format!("{DECODE} noisier")).stdout, MESSAGE);
}
