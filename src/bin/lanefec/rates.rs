//! Error rates as a table, as JSON and as a figure.

use crate::chart::{EBN0, Figure, INTERVALS, Mark, Panel};
use lanefec::internal::results::Curve;
use lanefec::{Complexity, ErrorRates};
use serde_json::{Value, json};

pub const HEADER: &str =
    "Eb/N0 dB      frames    errors       FER       95% interval       BER  iterations";
pub const COMPLEXITY_HEADER: &str = "  operations   ratio";

pub fn table_row(rates: &ErrorRates, complexity: Option<&Complexity>) -> String {
    let counts =
        complexity.map(|found| format!(" {:11.3e} {:7.3}", found.operations, found.ratio()));
    let (low, high) = rates.fer_interval();
    format!(
        "{:8.2} {:11} {:9} {:9.2e} {low:9.2e} {high:8.2e} {:9.2e} {:11.1}{}",
        rates.ebn0_db,
        rates.frames,
        rates.frame_errors,
        rates.fer(),
        rates.ber(),
        rates.mean_iterations(),
        counts.unwrap_or_default()
    )
}

pub fn json_line(rates: &ErrorRates, complexity: Option<&Complexity>) -> Value {
    let (low, high) = rates.fer_interval();
    let mut object = json!({
        "ebn0_db": rates.ebn0_db,
        "frames": rates.frames,
        "frame_errors": rates.frame_errors,
        "bit_errors": rates.bit_errors,
        "fer": rates.fer(),
        "ber": rates.ber(),
        "mean_iterations": rates.mean_iterations(),
        "fer_low": low,
        "fer_high": high,
    });
    if let Some(complexity) = complexity {
        object["operations"] = complexity.operations.into();
        object["complexity_ratio"] = complexity.ratio().into();
    }
    object
}

/// Some of a curve's settings, as text.
pub fn describe(curve: &Curve, shown: impl Fn(&str) -> bool) -> String {
    let settings = curve.settings.iter().filter(|setting| shown(setting.0));
    settings
        .map(|(name, value)| format!("{name} {}", value.as_str().unwrap_or_default()))
        .collect::<Vec<_>>()
        .join("; ")
}

/// The frame and the bit error rates. Curves without a label are named by what sets them apart.
pub fn figure(curves: &[Curve], labels: &[String], title: Option<String>) -> Figure {
    let shared = |name: &str| {
        curves.iter().all(|curve| curve.settings.get(name) == curves[0].settings.get(name))
    };
    let differs = |name: &str| !shared(name) && (name != "matrix" || shared("code"));
    let label =
        |(index, curve)| labels.get(index).cloned().unwrap_or_else(|| describe(curve, differs));
    let panel = |name: &str, measure: fn(&ErrorRates) -> (f64, (f64, f64))| {
        let mark = |rates: &ErrorRates| {
            let (y, interval) = measure(rates);
            Mark { x: rates.ebn0_db, y, interval }
        };
        let lines = curves.iter().map(|curve| curve.points.iter().map(mark).collect()).collect();
        Panel { x_name: EBN0.into(), y_name: name.into(), lines }
    };
    Figure {
        heading: title.unwrap_or_else(|| {
            describe(&curves[0], |name| shared(name) && !["matrix", "seed"].contains(&name))
        }),
        legend: (curves.iter().enumerate().map(label))
            .filter(|_| curves.len() + labels.len() > 1)
            .collect(),
        panels: vec![
            panel("Frame error rate", |rates| (rates.fer(), rates.fer_interval())),
            panel("Bit error rate", |rates| (rates.ber(), rates.ber_interval())),
        ],
        alike: false,
        footnote: INTERVALS,
    }
}
