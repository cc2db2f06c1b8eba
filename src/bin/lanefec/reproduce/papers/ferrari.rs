//! Ferrari, Colavolpe and Raheli, "A Unified Framework for Finite-Memory Detection".

use super::super::experiment::Figure::{Gap, Ratio, Rise};
use super::super::experiment::{Curve, Experiment, Paper, Sweep};
use super::colavolpe::full_window;
use super::{known_phase, regular};

pub fn paper() -> Paper {
    Paper {
        title: "Ferrari, Colavolpe and Raheli, \"A Unified Framework for Finite-Memory Detection\"",
        remarks: "The trellis codes have the paper's polynomials, 5 iterations and no pilots. Their interleavers and tails are \
            ours.",
        experiments: vec![serial(), graph(), parallel()],
    }
}

fn serial() -> Experiment {
    let predictive = |c: u32| {
        let states = f64::from(1 << c);
        let curve = Curve::detector(&format!("predictive:c={c}")).fixed(0.1 + states / 25.);
        curve.float(4. + states / 1.5).from(if c < 3 { 5.5 } else { 4. })
    };
    let known = Curve::new("known fading", "detector=coherent").fixed(0.1).float(2.);
    Experiment {
        name: "serial",
        title: "Figure 4: a serially concatenated code, QPSK, Rayleigh fading at a Doppler rate of 0.01",
        settings:
            "code=ferrari:code=sccc modulation=qpsk channel=rayleigh:doppler=0.01 iterations=5"
                .into(),
        float_settings: "decoder=bcjr",
        sweep: Sweep::EbN0 { start: 2.5, step: 0.75, level: 3e-3 },
        curves: std::iter::once(known).chain([1, 2, 3, 4, 6].map(predictive)).collect(),
        claims: vec![
            Gap("predictive:c=2", "predictive:c=4")
                .at_least(0.1, "A longer predictor comes closer to the coherent receiver"),
            Gap("predictive:c=4", "predictive:c=6").at_least(0.1, "And closer still"),
            Gap("predictive:c=6", "known fading")
                .at_least(0.2, "But on a changing channel a loss remains"),
        ],
        remarks: "",
    }
}

fn graph() -> Experiment {
    Experiment {
        curves: std::iter::once(known_phase()).chain([2, 3, 4, 5].map(full_window)).collect(),
        claims: vec![
            Gap("bessel:c=2", "bessel:c=3")
                .at_least(0.1, "A longer window comes closer to the coherent receiver"),
            Gap("bessel:c=3", "bessel:c=5").at_least(0.1, "And closer still"),
        ],
        ..regular(
            "graph",
            "Figure 5: the (3,6) code on the factor graph, constant phase",
            "phase",
            1e-2,
        )
    }
}

fn parallel() -> Experiment {
    let curve = |label: &str, channel: &str| {
        Curve::new(label, format!("detector=bessel:c={{}} channel={channel}")).fixed(1.4)
    };
    let walking = |degrees: u32| curve(&format!("{degrees}°"), &format!("wiener:deg={degrees}"));
    let papers = [curve("0°", "phase"), walking(5), walking(10), walking(15)];
    let ours =
        [walking(10).with("3.5 dB, ", "").from(3.5), walking(15).with("4.5 dB, ", "").from(4.5)];
    Experiment {
        name: "parallel",
        title: "Figure 6: a turbo code under phase noise, BPSK, at an Eb/N0 of 2.5 dB",
        settings: "code=ferrari:code=pccc iterations=5".into(),
        float_settings: "decoder=bcjr",
        sweep: Sweep::Parameter { name: "c", values: &[1, 2, 3, 4, 5, 6], growth: 2. },
        curves: papers.map(|curve| curve.float(75.).from(2.5)).into_iter().chain(ours).collect(),
        claims: vec![
            Ratio(("15°", 1.), ("0°", 1.))
                .at_most(1.5, "With a short memory the phase noise matters little"),
            Ratio(("15°", 3.), ("0°", 3.)).at_least(3., "With a longer one it matters much"),
            Rise("15°").at_least(1.1, "At 15° the best memory is under 6"),
            Rise("10°").at_least(1.1, "So it is at 10°"),
            Rise("5°").at_most(1., "At 5° it is beyond 6"),
            Rise("4.5 dB, 15°")
                .at_least(3., "Ours: with less noise the best memory at 15° stands out"),
        ],
        remarks: "At 2.5 dB and 15° no memory decodes, so the best one means little. The two curves at a higher Eb/N0 are ours.",
    }
}
