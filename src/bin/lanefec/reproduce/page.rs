//! The page of results in Markdown, and its plots.

use super::experiment::{Claim, Experiment, Figure, Paper, Sweep};
use super::measure::{Effort, Measured};
use super::verdict::{Finding, Reading, Verdict};
use crate::chart::{self, EBN0, INTERVALS, Panel};

/// The page's first line, which shows that nobody's writing is lost in replacing it.
pub const STAMP: &str = "<!-- Written by `lanefec reproduce`; a new run replaces it. -->";
const OURS: &str = "Ours";
/// The folder of the plots, beside the page.
pub const PLOTS: &str = "plots";

/// `verdicts` are those on the papers' own claims.
pub fn opening(effort: Effort, verdicts: &[Verdict]) -> String {
    let method = include_str!("method.md");
    let effort = if effort.quick {
        "**This page is from a quick run, and its figures are rough.**".into()
    } else {
        format!("A point here had about {} seconds of one core at most.", effort.seconds)
    };
    let [yes, partly, no, undecided] =
        [Verdict::Yes, Verdict::Partly, Verdict::No, Verdict::Undecided]
            .map(|wanted| verdicts.iter().filter(|&&verdict| verdict == wanted).count());
    format!(
        "{STAMP}\n{method}{effort} Of the papers' claims below, **{yes} hold, {partly} hold partly, {no} fail,\n\
        and {undecided} are undecided**. Rows marked \"{OURS}\" are checks of our own.\n"
    )
}

pub fn paper(paper: &Paper) -> String {
    format!("\n## {}\n\n{}\n", paper.title, paper.remarks)
}

/// Adds the verdicts on the paper's own claims to `verdicts`.
pub fn section(
    experiment: &Experiment,
    measured: &[Measured],
    verdicts: &mut Vec<Verdict>,
) -> String {
    let Experiment { name, title, remarks, claims, .. } = experiment;
    let mut text = format!("\n### {title}\n\n![{title}]({PLOTS}/{name}.svg)\n");
    if !claims.is_empty() {
        text += &header(&experiment.sweep);
    }
    for claim in claims {
        let finding = Finding::of(claim, experiment, measured);
        text += &row(claim, &experiment.sweep, &finding);
        verdicts.extend((!claim.text.starts_with(OURS)).then(|| finding.verdict(claim)));
    }
    if remarks.is_empty() { text } else { format!("{text}\n{remarks}\n") }
}

fn header(sweep: &Sweep) -> String {
    let columns = match sweep {
        Sweep::EbN0 { level, .. } => {
            format!(
                "Gap, dB | Expected | Float, at {level:e} | Fixed point, at {level:e} | Fixed point, lower"
            )
        }
        Sweep::Parameter { .. } => {
            "Ratio of bit error rates | Expected | Float | Fixed point".into()
        }
        Sweep::Complexity(_) => "Complexity ratio | Expected | Float".into(),
    };
    format!("\n| Claim | {columns} | Holds |\n|{}\n", "---|".repeat(columns.split('|').count() + 2))
}

fn row(claim: &Claim, sweep: &Sweep, finding: &Finding) -> String {
    let cell = |reading: Option<Reading>| reading.map_or("–".into(), number);
    let deep =
        finding.deep.map_or("–".into(), |(gap, level)| format!("{} at {level:e}", number(gap)));
    let cells = [cell(finding.float), cell(finding.fixed), deep];
    let (columns, variable) = match sweep {
        Sweep::EbN0 { .. } => (3, ""),
        Sweep::Parameter { name, .. } => (2, *name),
        Sweep::Complexity(_) => (1, ""),
    };
    let figure = match claim.figure {
        Figure::Gap(a, b) => format!("`{a}` − `{b}`"),
        Figure::Ratio((a, x), (b, y)) => format!("`{a}`, {variable}={x} ÷ `{b}`, {variable}={y}"),
        Figure::Rise(label) => format!("`{label}`: last {variable} ÷ best before it"),
        Figure::Value(label, x) => format!("`{label}` at {x} dB"),
    };
    let expected = match (*claim.expected.start(), *claim.expected.end()) {
        (f64::NEG_INFINITY, high) => format!("≤ {high}"),
        (low, f64::INFINITY) => format!("≥ {low}"),
        (low, high) => format!("{low} to {high}"),
    };
    let cells = cells[..columns].join(" | ");
    let verdict = finding.verdict(claim).word();
    format!("| {} | {figure} | {expected} | {cells} | **{verdict}** |\n", claim.text)
}

fn number(Reading { value, deviation }: Reading) -> String {
    let digits = if value.abs() < 10. { 2 } else { 0 };
    // What rounds to zero has no sign.
    let value = if value.abs() < 0.005 { 0. } else { value };
    match deviation {
        0. => format!("{value:.digits$}"),
        _ => format!("{value:.digits$}\u{a0}±\u{a0}{:.digits$}", deviation.max(0.01)),
    }
}

/// A panel for each arithmetic that has any points.
pub fn plot(experiment: &Experiment, measured: &[Measured]) -> chart::Figure {
    let (x_name, y_name, footnote) = match experiment.sweep {
        Sweep::EbN0 { .. } => (EBN0, "Bit error rate", INTERVALS),
        Sweep::Parameter { name, .. } => (name, "Bit error rate", INTERVALS),
        Sweep::Complexity(_) => (EBN0, "Operations against BCJR with QSPA", ""),
    };
    let panel = |(index, arithmetic): (usize, &str)| Panel {
        x_name: x_name.into(),
        y_name: format!("{y_name}, {arithmetic}"),
        lines: measured.iter().map(|curve| curve[index].clone()).collect(),
    };
    let panels = ["fixed point", "float"].into_iter().enumerate().map(panel);
    chart::Figure {
        heading: experiment.title.into(),
        legend: experiment.curves.iter().map(|curve| curve.label.clone()).collect(),
        panels: panels.filter(|panel| panel.lines.iter().any(|line| !line.is_empty())).collect(),
        alike: true,
        footnote,
    }
}
