//! SigMF, held to its specification.

use crate::containers::{CODE, Signal, int16, npy, stored, tar, wav};
use crate::shell::{Shell, json_lines};
use serde_json::{Value, json};

fn metadata(shell: &Shell, name: &str) -> Value {
    serde_json::from_slice(&shell.read(name)).unwrap()
}

/// `a.sigmf-data` in `ci16_le`, with these further global fields.
fn recording(global: Value) -> Signal {
    let signal = Signal::bpsk();
    let mut meta = json!({ "global": global, "captures": [{ "core:sample_start": 0 }] });
    meta["global"]["core:datatype"] = "ci16_le".into();
    signal.shell.write("a.sigmf-meta", meta.to_string());
    signal.shell.write("a.sigmf-data", int16(&signal.parts));
    signal
}

#[track_caller]
fn assert_opens(signal: &Signal, arguments: &str) {
    assert!(signal.shell.ok(&format!("decode {CODE} -o - {arguments}")).stdout == signal.message);
}

#[test]
fn byte_order_and_width_change_no_value() {
    let signal = Signal::bpsk();
    let level = |part: f32| (part * 4096.) as i16;
    let reports = [
        ("ci16_le", int16(&signal.parts)),
        ("ci16_be", stored(&signal.parts, |part| level(part).to_be_bytes())),
        ("ci32_le", stored(&signal.parts, |part| (i32::from(level(part)) << 16).to_le_bytes())),
    ]
    .map(|(datatype, data)| {
        signal
            .shell
            .write("a.sigmf-meta", json!({ "global": { "core:datatype": datatype } }).to_string());
        signal.shell.write("a.sigmf-data", data);
        assert_opens(&signal, "a --report log");
        json_lines(&signal.shell.read("log"))
    });
    assert!(reports[0] == reports[1] && reports[0] == reports[2]);
}

#[test]
fn an_archive_is_read_in_either_order_and_must_hold_one_recording() {
    let signal = recording(json!({}));
    let [meta, data] = ["a.sigmf-meta", "a.sigmf-data"].map(|name| signal.shell.read(name));
    let [meta, data] = [("a/a.sigmf-meta", &meta[..]), ("a/a.sigmf-data", &data[..])];
    signal.assert_decodes_quietly(tar(&[meta, data]), "");
    signal.assert_decodes_quietly(tar(&[data, ("a/._a.sigmf-meta", b"x"), meta]), "");
    signal.assert_refused(tar(&[meta, data, ("b.sigmf-meta", meta.1)]), "holds 2 recordings");
    signal.assert_refused(tar(&[meta]), "has no a/a.sigmf-data");
    signal.assert_refused(tar(&[data]), "no SigMF recording");
    signal.assert_refused(&tar(&[meta, data])[..5000], "cut short");
}

#[test]
fn an_unknown_extension_is_refused_if_it_is_required() {
    let with = |name, optional| {
        recording(
            json!({ "core:extensions": [{ "name": name, "version": "1", "optional": optional }] }),
        )
    };
    assert_opens(&with("packing", true), "a");
    assert_opens(&with("lanefec", false), "a");
    let line = format!("decode {CODE} a -o -");
    with("packing\u{1b}", false).shell.assert_fails(&line, 1, "extension 'packing\\u{1b}'");
}

#[test]
fn a_dataset_that_exists_overrides_metadata_only() {
    let signal = recording(json!({ "core:metadata_only": true, "core:dataset": "raw" }));
    signal.shell.assert_fails(&format!("decode {CODE} a -o -"), 1, "metadata only");
    signal.shell.write("raw", int16(&signal.parts));
    assert_opens(&signal, "a");
    signal.shell.ok("channel --esn0 30 a -o b.sigmf-meta");
    assert_opens(&signal, "b");
}

#[test]
fn an_annotated_copy_shares_its_name_with_a_conforming_dataset() {
    let signal = recording(json!({ "core:meta_doi": "10.1/m", "core:data_doi": "10.1/d" }));
    let shell = &signal.shell;
    for _ in 0..2 {
        assert_opens(&signal, "a --annotations b.sigmf-meta");
    }
    let global = &metadata(shell, "b.sigmf-meta")["global"];
    assert!(
        ["core:dataset", "core:metadata_only", "core:meta_doi"]
            .iter()
            .all(|name| global[name].is_null())
    );
    assert_eq!(global["core:data_doi"], "10.1/d");
    assert!(shell.read("b.sigmf-data") == shell.read("a.sigmf-data"));
    assert_opens(&signal, "b");
    shell.write("c.sigmf-data", "other");
    let line = format!("decode {CODE} a -o - --annotations c.sigmf-meta");
    shell.assert_fails(&line, 2, "another recording");
    assert_eq!(shell.read("c.sigmf-data"), b"other");
    // A new recording under the copy's name leaves the first one's samples alone.
    let samples = shell.read("a.sigmf-data");
    shell.ok(&format!("encode {CODE} message -o b.sigmf-meta"));
    assert!(shell.read("a.sigmf-data") == samples);
    assert_opens(&signal, "b");
}

#[test]
fn an_annotated_copy_names_other_datasets_only_within_its_folder() {
    let signal = Signal::bpsk();
    let (shell, data) = (&signal.shell, int16(&signal.parts));
    std::fs::create_dir(shell.path("other")).unwrap();
    shell.write("in.wav", [wav(1, 2, 16, &data), vec![9; 12]].concat());
    shell.write("in.npy", npy("<i2", &[data.len() / 4, 2], false, &data));
    for name in ["in.npy", "in.wav"] {
        assert_opens(&signal, &format!("{name} --annotations a.sigmf-meta"));
        assert_eq!(metadata(shell, "a.sigmf-meta")["global"]["core:dataset"], name);
        assert_opens(&signal, "a --annotations other/a.sigmf-meta");
        let copy = metadata(shell, "other/a.sigmf-meta");
        assert!(
            copy["global"]["core:metadata_only"] == true && !copy.to_string().contains("_bytes")
        );
    }
    let global = &metadata(shell, "a.sigmf-meta")["global"];
    assert!(global["core:trailing_bytes"] == 12 && global["core:sample_rate"] == 48_000);
}

#[test]
fn channel_carries_over_only_what_stays_true() {
    let signal = recording(json!({
        "core:data_doi": "10.1/d", "core:meta_doi": "10.1/m", "core:collection": "c", "core:hw": "x",
    }));
    assert_opens(&signal, "a --annotations b.sigmf-meta");
    signal.shell.ok("channel --esn0 -20 b -o c.sigmf-meta");
    let meta = metadata(&signal.shell, "c.sigmf-meta");
    let names =
        |object: &Value| object.as_object().unwrap().keys().cloned().collect::<Vec<_>>().join(" ");
    assert_eq!(names(&meta["global"]), "core:hw core:datatype core:extensions");
    assert_eq!(
        names(&meta["annotations"][3]),
        "core:sample_start core:sample_count core:label core:generator lanefec:frame lanefec:bits"
    );
}

#[test]
fn lost_samples_are_warned_of() {
    let signal = recording(json!({}));
    let mut meta = metadata(&signal.shell, "a.sigmf-meta");
    let capture = |start, index| json!({ "core:sample_start": start, "core:global_index": index });
    meta["captures"] = json!([capture(0, 50), capture(100, 150), capture(700, 900)]);
    signal.shell.write("a.sigmf-meta", meta.to_string());
    assert!(signal.shell.ok(&format!("decode {CODE} a -o -")).stderr.contains("before sample 700"));
}

#[test]
fn the_extension_defines_every_field_that_is_written() {
    let signal = Signal::new(&format!("{CODE} --pilots 1:19"));
    for channel in ["wiener", "rayleigh"] {
        let options = format!("--channel {channel} --annotations a.sigmf-meta");
        signal.shell.ok(&format!("decode {} rx.cf32 -o - {options}", signal.link));
        let meta = metadata(&signal.shell, "a.sigmf-meta");
        let fields = meta["annotations"][0].as_object().unwrap().keys();
        for name in fields.filter_map(|name| name.strip_prefix("lanefec:")) {
            let definition = include_str!("../../docs/lanefec.sigmf-ext.md");
            assert!(definition.contains(&format!("| `{name}` |")), "{name}");
        }
    }
}
