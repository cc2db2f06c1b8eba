//! The experiments, a file for each paper.

mod colavolpe;
mod ferrari;
mod fourier;
mod scherb;
mod zhao;

use super::experiment::{Curve, Experiment, Paper, Sweep};

pub fn all() -> Vec<Paper> {
    vec![
        overview(),
        colavolpe::paper(),
        fourier::paper(),
        ferrari::paper(),
        scherb::paper(),
        zhao::paper(),
    ]
}

pub fn names() -> Vec<&'static str> {
    all().iter().flat_map(|paper| &paper.experiments).map(|experiment| experiment.name).collect()
}

/// The link that three of the papers share, with curves that are compared at the rate `level`.
fn regular(name: &'static str, title: &'static str, channel: &str, level: f64) -> Experiment {
    Experiment {
        name,
        title,
        settings: format!("code=regular:n=4000,dv=3,dc=6 pilots=1:19 channel={channel}"),
        float_settings: "decoder=sum-product",
        sweep: Sweep::EbN0 { start: 1.4, step: 0.1, level },
        curves: Vec::new(),
        claims: Vec::new(),
        remarks: "",
    }
}

/// On `awgn`, so that every experiment finds the same counts in the journal.
fn known_phase() -> Curve {
    Curve::new("known phase", "channel=awgn").fixed(0.05).float(10.)
}

fn overview() -> Paper {
    let title = "A (3,6) code of 4000 bits, BPSK, a pilot in 20, and 6° of phase noise a symbol";
    let curves = vec![
        Curve { costs: [known_phase().costs[0], None], ..known_phase() },
        Curve::new("joint receiver", "detector=tikhonov").fixed(0.05),
        Curve::new("pilots alone", "detector=pilots").fixed(0.5).from(2.).by(0.25),
        Curve::new("phase-locked loop", "detector=pll").fixed(0.4).from(2.).by(0.5),
    ];
    Paper {
        title: "What joint decoding gains",
        remarks: "The default receiver, beside two that settle the phase before they decode. All have the same decoder.",
        experiments: vec![Experiment { curves, ..regular("joint", title, "wiener:deg=6", 1e-3) }],
    }
}
