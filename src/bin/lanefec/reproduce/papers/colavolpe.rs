//! Colavolpe, "On LDPC Codes over Channels with Memory".

use super::super::experiment::Figure::Gap;
use super::super::experiment::{Curve, Experiment, Paper, Sweep};
use super::{known_phase, regular};

pub fn paper() -> Paper {
    Paper {
        title: "Colavolpe, \"On LDPC Codes over Channels with Memory\"",
        remarks: "The code is `regular:n=4000,dv=3,dc=6`, not the paper's matrix, with BPSK and pilots 1:19. The paper's \
            three algorithms are\n`bessel`, `wiener-window` and `pairwise:weights=p,rule=exact`; in fading, with `weights=q`.\n\
            It floods for up to 200 iterations; \
            we run 50 layered ones, and Figure 4 shows what that changes.",
        experiments: vec![windows(), pairs(), walking_phase(), rivals(), fading()],
    }
}

pub fn full_window(c: u32) -> Curve {
    let hypotheses = f64::from(1 << c);
    Curve::detector(&format!("bessel:c={c}"))
        .fixed(0.1 * hypotheses)
        .float(8. * hypotheses)
        .from(2.8 - 0.2 * f64::from(c))
}

fn reduced(metric: &str, c: u32, start: f64) -> Curve {
    let span = f64::from(c + 1);
    Curve::detector(&format!("{metric}:c={c},q=1")).fixed(0.35 * span).float(20. * span).from(start)
}

/// With a message each way through every pair, as in the paper.
fn exact(c: u32, weights: char) -> Curve {
    let settings = format!("detector=pairwise:c={c},weights={weights},rule=exact");
    let c = f64::from(c);
    Curve::new(format!("pairwise:c={c}"), settings).fixed(0.09 * c).float(4. * c)
}

fn pairwise(c: u32) -> Curve {
    exact(c, 'p').from(1.6)
}

/// Ours, with other weights and the mean rule.
fn default_pairwise() -> Curve {
    Curve::new("pairwise, our default", "detector=pairwise").fixed(0.1).float(15.)
}

fn windows() -> Experiment {
    let trellis = |c: u32| {
        let curve = Curve::detector(&format!("bessel:c={c},form=trellis"));
        Curve { costs: full_window(c).costs, start: full_window(c).start, ..curve }
    };
    Experiment {
        curves: vec![
            known_phase(),
            full_window(3),
            trellis(3),
            full_window(5),
            trellis(5),
            reduced("bessel", 5, 2.1),
            reduced("bessel", 10, 1.8),
            reduced("bessel", 20, 1.6),
        ],
        claims: vec![
            Gap("bessel:c=3", "bessel:c=3,form=trellis")
                .at_most(0.1, "The graph's short cycles cost next to nothing against BCJR"),
            Gap("bessel:c=5", "bessel:c=5,form=trellis")
                .at_most(0.1, "The same with a longer window"),
            Gap("bessel:c=5,q=1", "bessel:c=5")
                .at_most(0.1, "Summing over one symbol does as well as over all"),
            Gap("bessel:c=20,q=1", "known phase")
                .at_most(0.25, "A long window approaches the coherent receiver"),
        ],
        remarks: "Our reduced form takes the other symbols at their means, where the paper takes decisions and does not say how \
            they start.",
        ..regular("windows", "Figure 3: window factors, constant phase", "phase", 1e-2)
    }
}

fn pairs() -> Experiment {
    let literal = "detector=pairwise:c=10,weights=p,rule=exact schedule=flooding iterations=200";
    let mut curves = vec![known_phase(), full_window(5)];
    curves.extend([5, 10, 20, 40].map(pairwise));
    curves.push(Curve::new("c=10, 200 floods", literal).fixed(1.5).float(150.).from(1.8));
    curves.push(default_pairwise());
    Experiment {
        curves,
        claims: vec![
            Gap("pairwise:c=5", "bessel:c=5")
                .at_least(0.05, "It needs a longer memory than the window factors"),
            Gap("pairwise:c=40", "known phase")
                .at_least(0.2, "It does not reach the coherent receiver"),
            Gap("pairwise:c=10", "c=10, 200 floods").within(
                -0.1..=0.1,
                "Ours: 50 layered iterations do as well as the paper's schedule",
            ),
        ],
        remarks: "The paper's weights are about twice too confident. Sum-product minds that, and min-sum less; \
            `weights=q`, our\ndefault, mends it.",
        ..regular("pairs", "Figure 4: pairwise factors, constant phase", "phase", 1e-2)
    }
}

fn walking_phase() -> Experiment {
    let at = |degrees: u32, curves: [Curve; 3]| {
        curves.map(|curve| {
            curve.with(&format!("{degrees}°, "), &format!("channel=wiener:deg={degrees}"))
        })
    };
    let wiener = |c| Curve {
        costs: full_window(c).costs,
        ..Curve::detector(&format!("wiener-window:c={c}"))
    };
    let curves = [
        at(6, [reduced("bessel", 14, 1.9), reduced("wiener-window", 14, 1.8), pairwise(20)]),
        at(
            12,
            [full_window(5).from(2.3), reduced("wiener-window", 10, 2.2), pairwise(20).from(2.)],
        ),
        at(16, [full_window(5).from(2.8), wiener(5).from(2.5), pairwise(20).from(2.4)]),
    ];
    Experiment {
        curves: std::iter::once(known_phase()).chain(curves.into_iter().flatten()).collect(),
        claims: vec![
            Gap("6°, bessel:c=14,q=1", "known phase").at_most(1., "All three are very robust"),
            Gap("12°, bessel:c=5", "known phase").at_most(1.5, "The same at 12°"),
            Gap("16°, bessel:c=5", "known phase").at_most(2., "The same at 16°"),
            Gap("16°, bessel:c=5", "16°, wiener-window:c=5")
                .at_least(0.05, "Those that know the channel's statistics are more so"),
            Gap("16°, bessel:c=5", "16°, pairwise:c=20")
                .at_least(0.05, "The same for linear prediction"),
        ],
        remarks: "Each `c` is from a coarse search, in which full windows went up to 5.",
        ..regular(
            "walking-phase",
            "Figure 5: the three algorithms under phase noise",
            "wiener",
            1e-2,
        )
    }
}

pub fn grid(levels: u32) -> Curve {
    let levels = f64::from(levels);
    Curve::detector(&format!("grid:levels={levels}"))
        .fixed(0.08 * levels)
        .float(1.8 * levels)
        .from(1.6)
}

fn rivals() -> Experiment {
    const PAIRWISE: &str = "pairwise:c=20";
    Experiment {
        curves: vec![
            known_phase(),
            pairwise(20),
            grid(16),
            grid(32),
            Curve::detector("tikhonov").fixed(0.05).float(15.),
            Curve::detector("glrt").float(30.).from(1.7),
            Curve::detector("em").float(15.).from(1.7),
            default_pairwise(),
        ],
        claims: vec![
            Gap("grid:levels=16", "grid:levels=32").at_most(0.05, "16 phases lose nothing"),
            Gap("tikhonov", "grid:levels=16")
                .at_most(0.1, "The Tikhonov algorithm is as good as the grid"),
            Gap(PAIRWISE, "grid:levels=16").at_most(0.2, "Linear prediction is almost optimal"),
            Gap("glrt", PAIRWISE).at_least(0.05, "The \"ultra fast\" algorithm is worse than that"),
            Gap("em", PAIRWISE).at_least(0.05, "So is EM in a sliding window"),
        ],
        remarks: "Our `glrt` is rebuilt from an outline, and may not be the algorithm that the paper ran.",
        ..regular(
            "rivals",
            "Figure 6: against other algorithms, 6° of phase noise",
            "wiener:deg=6",
            3e-3,
        )
    }
}

fn fading() -> Experiment {
    let mut curves = vec![Curve::new("known fading", "detector=coherent").fixed(0.1).float(6.)];
    curves.extend([5, 10, 20, 40].map(|c| exact(c, 'q')));
    curves.push(default_pairwise());
    curves.push(Curve::detector("kalman").float(15.).from(6.));
    Experiment {
        sweep: Sweep::EbN0 { start: 3.2, step: 0.4, level: 1e-2 },
        curves,
        claims: vec![
            Gap("pairwise:c=5", "pairwise:c=40").at_least(0.1, "A longer memory is better"),
            Gap("pairwise:c=40", "known fading")
                .at_most(0.5, "It closely approaches the known channel"),
            Gap("kalman", "pairwise:c=40")
                .at_least(1., "The scalar Kalman smoother is not good enough"),
        ],
        ..regular(
            "fading",
            "Figure 7: Rayleigh fading at a Doppler rate of 0.01",
            "rayleigh:doppler=0.01",
            0.,
        )
    }
}
