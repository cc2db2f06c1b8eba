//! Simulations whose receiver is told another model than the true channel.

use crate::common::{SHORT_CODE, link, piloted, refusal};
use crate::shell::Shell;
use lanefec::{Link, Receiver, Simulation};

const FRAMES: u64 = 16;

fn simulation(link: &Link, channel: &str, assumed: &str) -> Simulation {
    let receiver = Receiver::builder(link).channel(channel.parse().unwrap());
    Simulation::new(receiver).assume(assumed.parse().unwrap()).frames(FRAMES)
}

fn errors(simulation: Simulation) -> u64 {
    simulation.run(7.).unwrap().frame_errors
}

#[test]
fn what_the_model_leaves_out_is_estimated() {
    let link = piloted(SHORT_CODE, "qpsk");
    let assuming = |model| errors(simulation(&link, "wiener:deg=1,freq=0.02", model));
    // Filled in as a simulator does, the frequency would be 0.
    assert_eq!(["wiener", "wiener:deg=1", "wiener:freq=0"].map(assuming), [0, 0, FRAMES]);

    // Pilots 20 symbols apart cannot measure this frequency, so only the truth could supply it.
    let assuming = |model| errors(simulation(&link, "wiener:deg=1,freq=0.05", model));
    assert_eq!(["wiener", "wiener:freq=0.05"].map(assuming), [FRAMES, 0]);
}

#[test]
fn the_true_level_is_told_unless_the_receiver_is_blind() {
    let link = link(SHORT_CODE).with_modulation("16qam".parse().unwrap());
    let plain = Simulation::new(Receiver::builder(&link)).frames(FRAMES);
    let counts = |simulation: Simulation| simulation.run(3.).unwrap();
    let assuming = simulation(&link, "awgn", "awgn");
    assert_eq!(counts(assuming.clone()), counts(plain.clone()));
    assert_eq!(counts(assuming.clone().blind(true)), counts(plain.clone().blind(true)));
    assert_ne!(counts(assuming.blind(true)), counts(plain.clone()));
    // The gain is that of the true channel, and not of the model.
    assert_eq!(errors(simulation(&link, "isi:taps=5/0.01", "awgn")), 0);
}

#[test]
fn other_taps_may_be_assumed() {
    let link = link(SHORT_CODE);
    let assuming = |model| errors(simulation(&link, "dicode", model));
    assert_eq!(["isi:taps=1/-0.9", "isi:taps=1/1", "awgn"].map(assuming), [0, FRAMES, FRAMES]);
}

#[test]
fn an_endless_code_follows_the_carrier_only_if_its_model_has_one() {
    let link = link("conv:polys=171/133");
    let assuming = |model| errors(simulation(&link, "wiener:deg=1,freq=0.002", model));
    assert_eq!(["wiener", "awgn"].map(assuming), [0, FRAMES]);
    assert!(refusal(simulation(&link, "awgn", "rayleigh").run(7.)).contains("through 'rayleigh'"));
}

#[test]
fn a_coherent_detector_is_told_no_state() {
    let receiver = Receiver::builder(&link(SHORT_CODE)).channel("wiener".parse().unwrap());
    let told = Simulation::new(receiver.detector("coherent".parse().unwrap())).frames(FRAMES);
    let assuming = |model: &str| told.clone().assume(model.parse().unwrap());
    assert_eq!(errors(told.clone()), 0);
    assert!(errors(assuming("awgn")) > FRAMES / 2);
    assert!(refusal(assuming("phase").run(7.)).contains("cannot assume 'phase'"));
}

#[test]
fn counts_under_other_assumptions_are_kept_apart() {
    let shell = Shell::new();
    let run = format!("--code {SHORT_CODE} --pilots 1:19 --channel wiener:deg=1 --ebn0 5");
    for flag in ["", "--assume wiener", "--assume wiener:deg=2", "--assume WIENER"] {
        shell.ok(&format!("simulate {run} --frames 4 {flag} --save results"));
    }
    let points = shell.json("merge results --json");
    let mut saved: Vec<_> =
        points.iter().map(|point| point["settings"]["assume"].as_str()).collect();
    saved.sort_unstable();
    assert_eq!(saved, [None, Some("wiener"), Some("wiener:deg=2")]);
    let timed = &shell.json(&format!("bench {run} --assume awgn --batch 4 --json"))[0];
    assert_eq!(timed["detector"], "coherent");
    assert!(timed["fer"].as_f64().unwrap() > 0.2);
}

#[test]
fn a_file_of_assumed_taps_is_not_overwritten() {
    let shell = Shell::new();
    shell.write("taps.svg", "1 -1\n");
    let run = format!("simulate --code {SHORT_CODE} --channel dicode --ebn0 5 --frames 1");
    shell.assert_fails(&format!("{run} --assume isi:file=taps.svg --plot taps.svg"), 2, "taps.svg");
    assert_eq!(shell.read("taps.svg"), b"1 -1\n");
}
