//! Zhao, Lu, Ma and Bai, "Joint Detection/Decoding Algorithms for Nonbinary LDPC Codes over ISI Channels".

use super::super::experiment::Figure::{Gap, Value};
use super::super::experiment::{Claim, Curve, Experiment, Paper, Sweep};
use std::ops::RangeInclusive;

const RULES: [&str; 4] = ["mu-ems", "d-ems", "t-ems", "m-ems"];
const ONE_SHOT: &str = "one-shot ";

pub fn paper() -> Paper {
    let gf32 = Example {
        link: "code=field-qc:q=32,rows=11 channel=dicode",
        weight: 16.,
        start: 4.3,
        step: 0.15,
        votes: true,
    };
    let gf16 = |link, start| Example { link, weight: 1., start, step: 0.25, votes: false };
    let epr4 = gf16("code=field-qc:q=16,rows=4 channel=epr4", 3.75);
    let proakis = gf16("code=field-qc:q=16,rows=4 channel=proakis-b", 4.25);
    Paper {
        title: "Zhao, Lu, Ma and Bai, \"Joint Detection/Decoding Algorithms for Nonbinary LDPC Codes over ISI Channels\"",
        remarks: "Our copy has also lost its formulas, its parameter values, the error rate at which it compares, and the arrows \
            that tell\none-shot from iterated detection. So the parameters are our defaults, and which schedule a claim means is \
            our reading.\nAll decoders flood for at most 50 iterations. `qspa` follows the BCJR detector, `gmlgd` the Viterbi \
            detector, and the\nothers max-log-MAP.",
        experiments: vec![
            dicode(&gf32),
            dicode_complexity(&gf32),
            epr4.rates(
                "epr4",
                "Figure 6: GF(16) on EPR4",
                small_field_claims(0.25..=0.55, "Iterating gains about 0.4 dB"),
            ),
            epr4.complexity(
                "epr4-complexity",
                "Figure 7: complexity, GF(16) on EPR4",
                &[4.4, 4.8, 5.2],
                halved(5.2),
            ),
            proakis.rates(
                "proakis",
                "Figure 8: GF(16) on Proakis B",
                small_field_claims(0.15..=0.45, "Iterating gains about 0.3 dB"),
            ),
            proakis.complexity(
                "proakis-complexity",
                "Figure 9: complexity, GF(16) on Proakis B",
                &[4.9, 5.3, 5.7],
                halved(5.7),
            ),
            appendix(),
        ],
    }
}

struct Example {
    link: &'static str,
    /// The cost of a frame, against one over GF(16).
    weight: f64,
    start: f64,
    step: f64,
    /// Whether it has the majority-logic decoder too.
    votes: bool,
}

impl Example {
    /// The benchmark, and then each rule; iterated and one-shot.
    fn curves(&self) -> Vec<Curve> {
        let decoder = |name: &str| Curve::new(name, format!("decoder={name}"));
        let once = |curve: &Curve, detector| {
            curve.clone().with(ONE_SHOT, &format!("detector={detector}:schedule=one-shot"))
        };
        let benchmark = decoder("qspa").float(0.7 * self.weight);
        let rules =
            RULES.map(|rule| decoder(rule).fixed(0.1 * self.weight).float(8. * self.weight));
        let mut curves = vec![once(&benchmark, "bcjr"), benchmark];
        curves.extend(rules.iter().flat_map(|rule| [once(rule, "max-log-map"), rule.clone()]));
        curves.extend(self.votes.then(|| decoder("gmlgd").fixed(0.2).float(10.).from(4.9)));
        curves
    }

    fn rates(&self, name: &'static str, title: &'static str, claims: Vec<Claim>) -> Experiment {
        Experiment {
            name,
            title,
            settings: format!("{} schedule=flooding", self.link),
            float_settings: "",
            sweep: Sweep::EbN0 { start: self.start, step: self.step, level: 3e-3 },
            curves: self.curves(),
            claims,
            remarks: "",
        }
    }

    fn complexity(
        &self,
        name: &'static str,
        title: &'static str,
        places: &'static [f64],
        claims: Vec<Claim>,
    ) -> Experiment {
        let counted = |curve: &Curve| match curve.label.strip_prefix(ONE_SHOT) {
            Some(decoder) => decoder == "qspa",
            None => curve.label != "qspa",
        };
        // Each frame goes through the benchmark too.
        let in_float = |curve: Curve| Curve {
            costs: [None, curve.costs[1].map(|cost| cost + 3. * self.weight)],
            ..curve
        };
        Experiment {
            sweep: Sweep::Complexity(places),
            curves: self.curves().into_iter().filter(counted).map(in_float).collect(),
            ..self.rates(name, title, claims)
        }
    }
}

fn dicode(example: &Example) -> Experiment {
    let claims = vec![
        Gap("d-ems", "one-shot qspa").at_most(0.1, "Iterated X-EMS does as well as one-shot QSPA"),
        Gap("d-ems", "qspa").within(0.0..=0.2, "It is about 0.1 dB behind iterated QSPA"),
        Gap("mu-ems", "t-ems").within(-0.1..=0.1, "The rules do almost alike"),
        Gap("gmlgd", "qspa").within(0.4..=0.8, "Viterbi with GMLGD is about 0.6 dB behind"),
    ];
    example.rates("dicode", "Figure 4: GF(32) on the dicode channel", claims)
}

fn dicode_complexity(example: &Example) -> Experiment {
    let mut claims = halved(4.9);
    claims.push(Value("gmlgd", 5.6).at_most(0.1, "Viterbi with GMLGD needs about a twentieth"));
    claims.push(Value("t-ems", 4.9).at_least(1., "T-EMS needs more than the benchmark"));
    claims.push(Value("one-shot qspa", 4.9).at_least(1., "So does one-shot QSPA"));
    Experiment {
        remarks: "The benchmark is iterated BCJR with a QSPA that uses the Walsh-Hadamard transform, and any addition, \
            multiplication,\ncomparison or field operation counts as one. The paper's table of counts is lost, and its QSPA may be a \
            costlier one.\nEach ratio rests on a few dozen to a few hundred frames.",
        ..example.complexity(
            "dicode-complexity",
            "Figure 5: complexity, GF(32) on the dicode channel",
            &[4.6, 4.9, 5.25, 5.6],
            claims,
        )
    }
}

fn small_field_claims(gain: RangeInclusive<f64>, text: &'static str) -> Vec<Claim> {
    vec![
        Gap("one-shot d-ems", "one-shot qspa")
            .at_most(0.15, "One-shot X-EMS does as well as one-shot QSPA"),
        Gap("d-ems", "qspa").at_most(0.15, "Iterated X-EMS does as well as iterated QSPA"),
        Gap("mu-ems", "qspa").at_most(0.15, "So does the new rule"),
        Gap("one-shot qspa", "d-ems").within(gain, text),
    ]
}

fn halved(ebn0_db: f64) -> Vec<Claim> {
    vec![
        Value("mu-ems", ebn0_db)
            .at_most(0.7, "The new rule needs about half the benchmark's operations"),
        Value("d-ems", ebn0_db).at_most(0.7, "So does D-EMS"),
    ]
}

fn appendix() -> Experiment {
    let codes = |channel: &str, start| {
        let binary = Curve::new("binary", "code=peg:n=1008,dv=3,dc=6").fixed(0.04).float(5.);
        let symbols = Curve::new("GF(16)", "code=peg:n=252,dv=2,dc=4,q=16").fixed(0.06).float(5.);
        [binary, symbols].map(|curve| {
            curve.with(&format!("{channel}, "), &format!("channel={channel}")).from(start)
        })
    };
    Experiment {
        name: "fields",
        title: "Figure 10: a binary code against one over GF(16), both of 1008 bits and rate 1/2",
        settings: String::new(),
        float_settings: "",
        sweep: Sweep::EbN0 { start: 0., step: 0.25, level: 1e-3 },
        curves: [codes("awgn", 1.), codes("epr4", 2.25)].concat(),
        claims: vec![
            Gap("epr4, binary", "epr4, GF(16)")
                .within(0.4..=0.8, "On EPR4 the larger field gains about 0.6 dB"),
            Gap("awgn, binary", "awgn, GF(16)")
                .within(0.05..=0.35, "Without ISI it gains only 0.2 dB"),
        ],
        remarks: "The sizes of the paper's codes are lost. These have the default receivers, and their `f64` references.\n\
            The code over GF(16) has an error floor, so its gain shrinks at low rates.",
    }
}
