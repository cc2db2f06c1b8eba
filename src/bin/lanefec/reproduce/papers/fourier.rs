//! Colavolpe, Barbieri and Caire, "A Bayesian Method for Iterative Joint Detection and Decoding in the
//! Presence of Phase Noise".

use super::super::experiment::Figure::Gap;
use super::super::experiment::{Curve, Experiment, Paper};
use super::colavolpe::grid;
use super::{known_phase, regular};

pub fn paper() -> Paper {
    Paper {
        title: "Colavolpe, Barbieri and Caire, \"A Bayesian Method for Iterative Joint Detection and Decoding in the \
            Presence of Phase Noise\"",
        remarks: "The link and the iterations are as for the first paper.",
        experiments: vec![binary(), quaternary()],
    }
}

fn fourier(terms: u32) -> Curve {
    let work = f64::from(terms * terms + 100);
    Curve::detector(&format!("fourier:n={terms}")).fixed(work / 160.).float(work / 10.).from(1.6)
}

fn binary() -> Experiment {
    let mut curves = vec![known_phase(), grid(16)];
    curves.extend([9, 13, 17, 25].map(fourier));
    curves.extend(
        [grid(16), fourier(17)].map(|curve| curve.with("12°, ", "channel=wiener:deg=12").from(1.9)),
    );
    Experiment {
        curves,
        claims: vec![
            Gap("fourier:n=17", "fourier:n=25").at_most(0.05, "More than 17 terms gain nothing"),
            Gap("fourier:n=17", "known phase")
                .within(0.1..=0.3, "The gap to a known phase is about 0.2 dB"),
            Gap("fourier:n=17", "grid:levels=16").at_most(0.1, "The series is as good as the grid"),
            Gap("12°, fourier:n=17", "12°, grid:levels=16").at_most(0.1, "The same at 12°"),
        ],
        remarks: "With fewer than 17 terms our detector assumes more phase noise than there is, since the series cannot hold a \
            narrower\ndensity.",
        ..regular("fourier", "Figure 2: BPSK, 6° and 12° of phase noise", "wiener:deg=6", 3e-3)
    }
}

fn quaternary() -> Experiment {
    let title = "Figure 3: QPSK, 6° of phase noise";
    Experiment {
        curves: vec![known_phase(), grid(32), fourier(17)],
        claims: vec![
            Gap("fourier:n=17", "grid:levels=32")
                .at_most(0.1, "17 terms still suffice, where the grid needs 32 phases"),
        ],
        ..regular("fourier-qpsk", title, "wiener:deg=6 modulation=qpsk", 3e-3)
    }
}
