//! Saved simulations: resuming, merging, plotting, and the papers' experiments.

use crate::shell::{Shell, json_lines};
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
    let added = json_lines(&shell.read("r").strip_prefix(&before[..]).unwrap()[1..]);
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

/// Where the fixed-point curve of one code falls through a bit error rate of 1e-3.
fn crossing(points: &[serde_json::Value], code: &str) -> f64 {
    let own = points.iter().filter(|point| {
        let settings = &point["settings"];
        settings["code"].as_str().unwrap().contains(code)
            && settings["channel"] == "epr4"
            && settings["reference"].is_null()
    });
    let curve: Vec<_> =
        own.map(|point| ["ebn0_db", "ber"].map(|name| point[name].as_f64().unwrap())).collect();
    let pair = curve.windows(2).find(|pair| pair[1][1] <= 1e-3).unwrap();
    let [[x0, y0], [x1, y1]] = [pair[0], pair[1]].map(|[x, y]| [x, y.log10()]);
    x0 + (x1 - x0) * (-3. - y0) / (y1 - y0)
}

#[test]
fn reproduce_reads_its_claims_off_the_counts_and_replaces_only_its_own_files() {
    let (shell, run) = (Shell::new(), "reproduce --quick --only fields -o out");
    shell.ok(run);
    let page = String::from_utf8(shell.read("out/results.md")).unwrap();
    let points = shell.json("merge out/counts.jsonl --json");
    let gap = crossing(&points, "n=1008") - crossing(&points, "q=16");
    let row = page.lines().find(|row| row.contains("On EPR4")).unwrap();
    let cells: Vec<&str> = row.split(" | ").collect();
    let (shown, deviation) = cells[4].split_once('±').unwrap();
    assert_eq!(shown.trim(), format!("{gap:.2}"));
    // Inside the range, but by less than these few frames can tell.
    assert!(gap < 0.8 && gap + deviation.trim().parse::<f64>().unwrap() > 0.8, "{row}");
    assert_eq!(cells[6], "**undecided** |");
    assert!(
        String::from_utf8(shell.read("out/plots/fields.svg")).unwrap().contains("epr4, GF(16)")
    );

    let counts = shell.read("out/counts.jsonl");
    shell.ok(run);
    assert_eq!(
        (shell.read("out/counts.jsonl"), shell.read("out/results.md")),
        (counts, page.into())
    );

    shell.write("out/results.md", "# My notes");
    shell.assert_fails(run, 2, "will not be overwritten");
    assert_eq!(shell.read("out/results.md"), b"# My notes");
    shell.assert_fails("reproduce --only nothing", 2, "ncdg-gallager");
}
