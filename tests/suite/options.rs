//! The table of options: the command, the bindings' settings, saved results and the manual agree.

use crate::common::{random_bytes, refusal};
use crate::shell::{Shell, json_lines};
use lanefec::Simulation;
use lanefec::internal::settings::{Group, OPTIONS, Row, Settings, Syntax, identity};

const CODE: &str = "regular:n=200,dv=3,dc=6";

/// A simulation in which every option of a link and a receiver can matter.
const BASE: [(&str, &str); 3] = [("code", CODE), ("pilots", "1:9"), ("channel", "wiener:deg=3")];

/// The groups whose options apply to each frame of a simulation.
const PER_FRAME: [Group; 3] = [Group::Link, Group::Receiver, Group::Trial];

/// A value of each option that differs from the one in [`BASE`], and from the default.
fn other_value(row: &Row) -> &'static str {
    match row.name {
        _ if is_flag(row) => "true",
        "code" => "regular:n=200,dv=3,dc=6,seed=2",
        "modulation" => "qpsk",
        "pilots" => "1:7",
        "sync" => "1ACF",
        "crc" => "crc16",
        "randomiser" => "long",
        "channel" => "wiener:deg=6",
        "assume" => "wiener",
        "detector" => "pilots",
        "decoder" => "box-plus",
        "schedule" => "flooding",
        "lanes" => "intra-frame",
        "isa" => "portable",
        "esn0" => "-4",
        "gain" | "llr-unit" | "iterations" | "threads" | "seed" => "4",
        name => panic!("the option {name} needs a value here"),
    }
}

fn is_flag(row: &Row) -> bool {
    matches!(row.syntax, Syntax::Flag | Syntax::FlagWithOpposite(_))
}

fn base_with(row: &'static Row) -> Vec<(&'static str, &'static str)> {
    let others = BASE.into_iter().filter(|(name, _)| *name != row.name);
    others.chain([(row.name, other_value(row))]).collect()
}

fn simulation(pairs: &[(&str, &str)]) -> lanefec::Result<Simulation> {
    Settings::new(pairs.iter().map(|&(name, value)| (name.into(), value.into())))
        .build(Settings::simulation)
}

fn counts(simulation: Simulation) -> lanefec::ErrorRates {
    simulation.frames(16).run(2.).unwrap()
}

#[test]
fn an_option_is_saved_exactly_if_it_changes_the_counts() {
    let base = simulation(&BASE).unwrap();
    for row in PER_FRAME.into_iter().flat_map(Group::rows) {
        let changed = simulation(&base_with(row)).unwrap();
        let is_saved = identity(&changed).unwrap() != identity(&base).unwrap();
        assert_eq!(is_saved, counts(changed) != counts(base.clone()), "{}", row.name);
    }
}

#[test]
fn each_flag_does_what_its_setting_does() {
    let shell = Shell::new();
    for row in PER_FRAME.into_iter().flat_map(Group::rows) {
        let pairs = base_with(row);
        let flag = |&(name, value): &(&str, &str)| match value {
            "true" => format!("--{name}"),
            _ => format!("--{name} {value}"),
        };
        let flags = pairs.iter().map(flag).collect::<Vec<_>>().join(" ");
        shell.ok(&format!("simulate {flags} --ebn0 2 --frames 16 --save {}.jsonl", row.name));
        let point = &shell.json(&format!("merge {}.jsonl --json", row.name))[0];

        let simulation = simulation(&pairs).unwrap();
        let saved = point["settings"].as_object().unwrap();
        let saved: Vec<(&str, String)> =
            saved.iter().map(|(key, value)| (&key[..], value.as_str().unwrap().into())).collect();
        assert_eq!(saved, identity(&simulation).unwrap(), "{flags}");
        assert_eq!(point["bit_errors"], counts(simulation).bit_errors, "{flags}");
    }
}

/// The keys and their order are those of release 1, and a revision comes after them.
#[test]
fn saved_keys_keep_their_names_and_order() {
    const KEYS: &str = "code matrix modulation pilots sync crc channel detector decoder iterations \
        schedule esn0 gain no-early-stop reference blind seed";
    let keys: Vec<&str> = KEYS.split_whitespace().collect();
    let rows = OPTIONS.iter().filter(|row| keys.contains(&row.name));
    let pairs: Vec<_> = rows.map(|row| (row.name, other_value(row))).collect();
    let identity = identity(&simulation(&pairs).unwrap()).unwrap();
    assert_eq!(
        identity.iter().map(|(key, _)| *key).collect::<Vec<_>>(),
        [&keys[..], &["revision"]].concat()
    );
    assert!(identity.contains(&("gain", "4".into())));
}

#[test]
fn names_are_unique() {
    let names: Vec<&str> = OPTIONS.iter().flat_map(Row::names).collect();
    for (index, name) in names.iter().enumerate() {
        assert!(!names[..index].contains(name), "{name} is there twice");
    }
}

#[test]
fn the_manual_lists_the_options_of_links_and_receivers() {
    let page = include_str!("../../docs/command.md");
    let section = page.split("\n## ").find(|part| part.starts_with("Link and receiver options"));
    let first_cells = section.unwrap().lines().filter_map(|line| line.split('|').nth(1));
    let listed: Vec<&str> = first_cells
        .flat_map(|cell| cell.split(['`', ' ']))
        .filter_map(|word| word.strip_prefix("--").filter(|name| !name.starts_with('-')))
        .collect();
    let rows = Group::Link.rows().chain(Group::Receiver.rows());
    assert_eq!(listed, rows.flat_map(Row::names).collect::<Vec<_>>());
}

#[test]
fn early_stop_has_two_spellings() {
    let shell = Shell::new();
    let run = format!("simulate --code {CODE} --iterations 9 --ebn0 8 --frames 4 --json");
    for (flag, setting, runs_all) in [
        ("--no-early-stop", ("no-early-stop", "true"), true),
        ("--early-stop=false", ("Early_Stop", "0"), true),
        ("--early-stop", ("early-stop", "true"), false),
        ("--early-stop=true", ("no_early_stop", "False"), false),
    ] {
        let point = &shell.json(&format!("{run} {flag}"))[0];
        assert_eq!(point["mean_iterations"] == 9., runs_all, "{flag}");
        let simulation = simulation(&[("code", CODE), ("iterations", "9"), setting]).unwrap();
        let rates = simulation.frames(4).run(8.).unwrap();
        assert_eq!(rates.mean_iterations() == 9., runs_all, "{setting:?}");
    }
    shell.assert_fails(&format!("{run} --early-stop --no-early-stop"), 2, "cannot be used with");
    shell.assert_fails(&format!("{run} --early-stop=maybe"), 2, "true or false");
}

#[test]
fn bad_settings_are_refused_by_name() {
    for (pairs, cause) in [
        (&[("early-stop", "true"), ("no-early-stop", "true")][..], "'early-stop' is given twice"),
        (&[("seed", "1"), ("seed", "1")], "'seed' is given twice"),
        (&[("early-stop", "maybe")], "early-stop cannot be 'maybe': it must be true or false"),
        (&[("gain", "loud")], "gain cannot be 'loud'"),
        (&[("latency", "5")], "unknown setting 'latency'; the choices are code, modulation"),
    ] {
        let message = refusal(simulation(&[&BASE[..], pairs].concat()));
        assert!(message.contains(cause), "{message}");
    }
    assert!(refusal(simulation(&[])).contains("'code' is missing"));
}

#[test]
fn a_given_gain_replaces_the_estimate() {
    let shell = Shell::new();
    let message = random_bytes(100, 1);
    shell.write("message", &message);
    // 16QAM cannot be decoded without its amplitude. Integers are scaled to the unit amplitude.
    let link = format!("--code {CODE} --modulation 16qam");
    shell.ok(&format!("encode {link} message -o tx.cf32"));
    shell.ok("channel --esn0 14 tx.cf32 -o rx.ci16");
    let decode = |gain: &str| {
        let bits = shell.ok(&format!("decode {link} rx.ci16 {gain} -o - --report log")).stdout;
        let gains = json_lines(&shell.read("log")).into_iter().map(|line| line["gain"].as_f64());
        (bits == message, gains.collect::<Option<Vec<f64>>>().unwrap())
    };
    let (is_right, estimates) = decode("");
    assert!(is_right && estimates.iter().all(|&gain| gain != 1. && (gain - 1.).abs() < 0.2));
    assert_eq!(decode("--gain 1"), (true, vec![1.; 8]));
    assert_eq!(decode("--gain 0.1"), (false, vec![0.1; 8]));
    for gain in ["0", "-1", "nan", "inf"] {
        let line = format!("decode {link} rx.ci16 -o - --gain {gain}");
        shell.assert_fails(&line, 2, "the gain must be");
    }
}

#[test]
fn a_simulated_receiver_can_be_told_a_wrong_gain() {
    let shell = Shell::new();
    let errors = |gain: &str| {
        let run = format!("simulate --code {CODE} --modulation 16qam --ebn0 10 --frames 20 --json");
        shell.json(&format!("{run} {gain} --save results"))[0]["frame_errors"].as_u64().unwrap()
    };
    assert_eq!(["", "--gain 1", "--gain 0.1"].map(errors), [0, 0, 20]);
    assert_eq!(shell.json("merge results --json").len(), 3);
}
