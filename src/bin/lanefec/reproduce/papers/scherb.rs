//! Scherb and Kammeyer, "Non-Coherent LDPC Decoding on Graphs".

use super::super::experiment::Figure::{Gap, Ratio};
use super::super::experiment::{Curve, Experiment, Paper, Sweep};

const GALLAGER: &str = "gallager:n=100,dv=3,dc=5";
const CYCLE: &str = "peg:n=96,dv=2,dc=3";
/// NCDG takes no decoder but the default, which it does not use.
const OWN_DECODER: &str = "decoder=min-sum";

pub fn paper() -> Paper {
    Paper {
        title: "Scherb and Kammeyer, \"Non-Coherent LDPC Decoding on Graphs\"",
        remarks: "The phase is unknown and constant, and pilots replace code bits. The matrices and the pilots' places are ours. \
            The paper\ngives no limit on iterations; all receivers here flood for at most 30. The coherent ones, `known phase` and \
            `least-squares`,\nrun min-sum in fixed point and sum-product in float.",
        experiments: vec![gallager(), cycle(), list_length()],
    }
}

fn ncdg() -> Curve {
    Curve::new("ncdg", format!("detector=ncdg:j=4 {OWN_DECODER}")).fixed(0.12).float(1.2)
}

fn with_pilots(curve: Curve, count: u32) -> Curve {
    curve.with(&format!("{count} pilots, "), &format!("pilots=replace:count={count}"))
}

fn comparison(name: &'static str, title: &'static str, code: &str) -> Experiment {
    let coherent =
        |label, detector| Curve::new(label, format!("detector={detector}")).fixed(0.03).float(0.2);
    let estimated = || coherent("least-squares", "least-squares");
    let mut curves = vec![coherent("known phase", "coherent"), ncdg()];
    curves.extend(
        [4, 8]
            .into_iter()
            .flat_map(|count| [ncdg(), estimated()].map(|curve| with_pilots(curve, count))),
    );
    Experiment {
        name,
        title,
        settings: format!("code={code} channel=phase schedule=flooding iterations=30"),
        float_settings: "decoder=sum-product",
        sweep: Sweep::EbN0 { start: 1., step: 1., level: 1e-3 },
        curves,
        claims: Vec::new(),
        remarks: "",
    }
}

fn gallager() -> Experiment {
    let mut experiment =
        comparison("ncdg-gallager", "Figure 2: a (3,5) code of 100 bits", GALLAGER);
    let hurried = |curve: Curve| curve.with("5 iterations, ", "iterations=5").from(3.);
    experiment.curves.extend([ncdg(), with_pilots(ncdg(), 4)].map(hurried));
    Experiment {
        claims: vec![
            Gap("ncdg", "4 pilots, ncdg").within(1.5..=2.5, "Pilots gain about 2 dB"),
            Gap("ncdg", "8 pilots, ncdg").within(1.5..=2.5, "The same with 8"),
            Gap("4 pilots, least-squares", "4 pilots, ncdg")
                .at_least(0.1, "It beats a coherent receiver with the same pilots"),
            Gap("8 pilots, least-squares", "8 pilots, ncdg").at_least(0.1, "The same with 8"),
            Gap("5 iterations, ncdg", "5 iterations, 4 pilots, ncdg")
                .at_least(1., "Ours: pilots do gain over 1 dB if decoding is cut short"),
        ],
        remarks: "Once NCDG has converged it is so close to a known phase that pilots can only cost the bits that they replace. \
            They do\nspeed it up, so a low limit on iterations may be behind the paper's 2 dB.",
        ..experiment
    }
}

fn cycle() -> Experiment {
    Experiment {
        claims: vec![
            Gap("ncdg", "known phase")
                .at_most(0.5, "Without pilots it is within 0.5 dB of a known phase"),
            Gap("4 pilots, ncdg", "ncdg").at_least(0.05, "That is its best result"),
            Gap("8 pilots, ncdg", "ncdg")
                .at_least(1., "8 pilots puncture so much that it does poorly"),
            Gap("4 pilots, least-squares", "4 pilots, ncdg")
                .at_least(1., "4 pilots are too few for the coherent receiver"),
        ],
        ..comparison("ncdg-cycle", "Figure 3: a (2,3) code of 96 bits", CYCLE)
    }
}

fn list_length() -> Experiment {
    let listing = || {
        Curve::new("ncdg", format!("detector=ncdg:j={{}} {OWN_DECODER}"))
            .fixed(0.03)
            .float(0.6)
            .from(5.)
    };
    Experiment {
        sweep: Sweep::Parameter { name: "j", values: &[2, 3, 4, 6, 8], growth: 1.8 },
        curves: vec![listing(), with_pilots(listing(), 4)],
        claims: vec![
            Ratio(("ncdg", 2.), ("ncdg", 4.)).at_least(1.1, "Longer lists are better"),
            Ratio(("4 pilots, ncdg", 2.), ("4 pilots, ncdg", 4.))
                .at_least(1.1, "The same with pilots"),
            Ratio(("ncdg", 4.), ("ncdg", 8.)).at_most(2., "Beyond 4 the gain is moderate"),
        ],
        ..comparison(
            "ncdg-lists",
            "Figure 4: the length of the lists, on the (2,3) code at 5 dB",
            CYCLE,
        )
    }
}
