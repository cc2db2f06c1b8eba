//! Saved simulations: resuming, merging and plotting.

#[path = "common/shell.rs"]
mod shell;

use shell::Shell;
use std::process::Stdio;

const RUN: &str = "simulate --code regular:n=600,dv=3,dc=6 --json";

#[test]
fn a_killed_run_resumes_to_the_same_counts() {
    let shell = Shell::new();
    let mut child = shell
        .command(&format!("{RUN} --ebn0 1.5 --frames 1000000000 --save r"))
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    while !std::fs::read(shell.path("r")).is_ok_and(|text| text.ends_with(b"\n")) {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    let saved = shell.json("merge r --json")[0]["frames"].as_u64().unwrap();
    // As if it had been killed while writing.
    let before = [shell.read("r"), shell.read("r")[..60].to_vec()].concat();
    shell.write("r", &before);
    let run = format!("{RUN} --ebn0 1.5 --frames {}", saved + 777);
    assert_eq!(shell.json(&format!("{run} --save r")), shell.json(&run));
    let added = shell::json_lines(&shell.read("r").strip_prefix(&before[..]).unwrap()[1..]);
    assert!(added[0]["first_frame"] == saved && added[0]["frames"] == 777);
}

#[test]
fn shards_and_overlapping_runs_merge_with_no_frame_twice() {
    let (shell, run) = (Shell::new(), format!("{RUN} --ebn0 1:0.5:2"));
    (1..=3).for_each(|shard| {
        drop(shell.ok(&format!("{run} --frames 1000 --shard {shard}/3 --save s{shard}")))
    });
    shell.ok(&format!("{run} --frames 500 --save other"));
    shell.ok("merge s3 s1 other s2 s1 -o all");
    let mut merged = shell.json("merge all --json");
    merged
        .iter_mut()
        .for_each(|point| drop(point.as_object_mut().unwrap().shift_remove("settings")));
    assert_eq!(merged, shell.json(&format!("{run} --frames 1000")));
    for limits in ["--frames 1000", "--frames 400", "--errors 150", "--frames 1500 --seed 2"] {
        assert_eq!(
            shell.json(&format!("{run} {limits} --save s2")),
            shell.json(&format!("{run} {limits}"))
        );
    }
    assert_eq!(shell.json("merge s2 --json").len(), 6);
}

/// The first version of the format, which every later release must read.
#[test]
fn version_1_opens_and_other_files_are_left_alone() {
    let shell = Shell::new();
    let line = r#"{"lanefec_results":1,"settings":{"code":"<a&b>\u0001"},"ebn0_db":1.5,"first_frame":64,"frames":100,"frame_errors":4,"bit_errors":30,"bit_errors_squared":300,"iterations":950,"info_bits":300}"#;
    shell.write("r", line);
    let point = &shell.json("merge r --json")[0];
    assert!(point["fer"] == 0.04 && point["ber"] == 0.001 && point["mean_iterations"] == 9.5);
    let svg = String::from_utf8(shell.ok("plot r -o -").stdout).unwrap();
    assert!(
        svg.contains("code &lt;a&amp;b&gt;")
            && !svg.contains('\u{1}')
            && svg.matches("<circle").count() == 2
    );
    for (text, cause) in [
        (line.replace(":1,", ":2,"), "later lanefec"),
        (line.replace(":4,", ":400,"), "contradict"),
        ("my notes".into(), "line 1"),
    ] {
        shell.write("r", &text);
        shell.assert_fails(&format!("{RUN} --ebn0 3 --frames 1 --save r"), 1, cause);
        assert_eq!(shell.read("r"), text.as_bytes());
    }
}

#[test]
fn a_run_is_plotted_with_its_points_that_had_no_errors() {
    let shell = Shell::new();
    shell.ok(&format!("{RUN} --ebn0 1:2:5 --frames 200 --plot p.svg"));
    let svg = String::from_utf8(shell.read("p.svg")).unwrap();
    let circles: Vec<_> = svg.lines().filter(|line| line.starts_with("<circle")).collect();
    assert_eq!(
        (circles.len(), circles.iter().filter(|circle| circle.contains("fill=\"none\"")).count()),
        (6, 4)
    );
    shell.assert_fails(&format!("{RUN} --ebn0 1 --plot r --save r"), 2, "two different places");
}
