//! Error-rate curves as SVG.

use anyhow::Result;
use lanefec::ErrorRates;
use lanefec::internal::results::Curve;
use plotters::coord::Shift;
use plotters::prelude::*;

const WIDTH: u32 = 1000;
const PANEL_HEIGHT: u32 = 420;
const LINE_HEIGHT: u32 = 20;
/// The characters of a line of text.
const LINE: usize = 125;
/// Okabe and Ito's colours, which the colour-blind can tell apart.
const COLOURS: [(u8, u8, u8); 7] = [
    (0, 114, 178),
    (213, 94, 0),
    (0, 158, 115),
    (204, 121, 167),
    (230, 159, 0),
    (86, 180, 233),
    (0, 0, 0),
];
const FOOTNOTE: &str =
    "Bars are 95% intervals. A hollow point had no errors, and is drawn at its upper bound.";

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
/// A rate with its interval.
type Measure = fn(&ErrorRates) -> (f64, (f64, f64));

/// Some of a curve's settings, as text.
pub fn describe(curve: &Curve, shown: impl Fn(&str) -> bool) -> String {
    let settings = curve.settings.iter().filter(|setting| shown(setting.0));
    settings
        .map(|(name, value)| format!("{name} {}", value.as_str().unwrap_or_default()))
        .collect::<Vec<_>>()
        .join("; ")
}

/// XML cannot hold control characters, even escaped.
fn lines(text: &str) -> Vec<String> {
    let printable =
        |c: char| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c };
    let mut lines = vec![String::new()];
    for word in text.chars().map(printable).collect::<String>().split_inclusive(' ') {
        match lines
            .last_mut()
            .filter(|line| line.is_empty() || line.chars().count() + word.chars().count() <= LINE)
        {
            Some(line) => line.push_str(word),
            None => lines.push(word.into()),
        }
    }
    lines
}

fn colour(curve: usize) -> RGBColor {
    let (red, green, blue) = COLOURS[curve % COLOURS.len()];
    RGBColor(red, green, blue)
}

pub fn draw(curves: &[Curve], labels: &[String], title: Option<String>) -> Result<String> {
    let shared = |name: &str| {
        curves.iter().all(|curve| curve.settings.get(name) == curves[0].settings.get(name))
    };
    let heading = lines(&title.unwrap_or_else(|| {
        describe(&curves[0], |name| shared(name) && !["matrix", "seed"].contains(&name))
    }));
    let differs = |name: &str| !shared(name) && (name != "matrix" || shared("code"));
    let label =
        |(index, curve)| labels.get(index).cloned().unwrap_or_else(|| describe(curve, differs));
    let legend: Vec<_> = curves
        .iter()
        .enumerate()
        .map(label)
        .filter(|_| curves.len() + labels.len() > 1)
        .map(|text| lines(&text))
        .collect();
    let top = LINE_HEIGHT * (heading.len() as u32 + 1);
    let (height, mut svg) =
        (top + PANEL_HEIGHT + LINE_HEIGHT * (legend.concat().len() as u32 + 2), String::new());
    let page = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
    page.fill(&WHITE)?;
    let (left, right) =
        page.clone().shrink((0, top), (WIDTH, PANEL_HEIGHT)).split_horizontally(WIDTH / 2);
    panel(&left, "Frame error rate", curves, |rates| (rates.fer(), rates.fer_interval()))?;
    panel(&right, "Bit error rate", curves, |rates| (rates.ber(), rates.ber_interval()))?;
    let (font, mut rows) =
        (("sans-serif", 16).into_text_style(&page), (0..).map(|row| row * LINE_HEIGHT as i32 + 12));
    heading
        .iter()
        .zip(rows.by_ref())
        .try_for_each(|(line, y)| page.draw_text(line, &font, (20, y)))?;
    let mut rows = rows.map(|y| y + (PANEL_HEIGHT + LINE_HEIGHT / 2) as i32);
    for (index, label) in legend.iter().enumerate() {
        for (line, y) in label.iter().zip(rows.by_ref()) {
            page.draw(&PathElement::new(
                [(20, y + 5), (48, y + 5)],
                colour(index).stroke_width(3),
            ))?;
            page.draw_text(line, &font, (56, y))?;
        }
    }
    page.draw_text(
        FOOTNOTE,
        &("sans-serif", 14).into_text_style(&page),
        (20, rows.next().unwrap_or(0) + 4),
    )?;
    page.present()?;
    drop((page, left, right));
    Ok(svg)
}

fn panel(area: &Area, name: &str, curves: &[Curve], measure: Measure) -> Result<()> {
    let points = || curves.iter().flat_map(|curve| &curve.points);
    let shown = |rates: &ErrorRates| match measure(rates) {
        (0., (_, high)) => high,
        (rate, _) => rate,
    };
    let (first, last) = points()
        .map(|rates| rates.ebn0_db.clamp(-1e3, 1e3))
        .fold((f64::MAX, f64::MIN), |(a, b), db| (a.min(db), b.max(db)));
    let (margin, floor) = (
        ((last - first) / 25.).max(0.05),
        10f64.powf((points().map(shown).fold(0.1, f64::min) / 2.).log10().floor()),
    );
    let mut chart = ChartBuilder::on(area)
        .margin(14)
        .x_label_area_size(42)
        .y_label_area_size(62)
        .build_cartesian_2d(first - margin..last + margin, (floor..1.).log_scale())?;
    let mut mesh = chart.configure_mesh();
    mesh.x_desc("Eb/N0, dB")
        .y_desc(name)
        .y_label_formatter(&|rate| format!("{rate:.0e}"))
        .label_style(("sans-serif", 15));
    mesh.x_labels(8).x_max_light_lines(0).light_line_style(BLACK.mix(0.05)).draw()?;
    for (index, curve) in curves.iter().enumerate() {
        let (colour, measured) =
            (colour(index), || curve.points.iter().filter(|rates| rates.frame_errors > 0));
        let place = |rates: &ErrorRates| (rates.ebn0_db, shown(rates));
        let bar = |rates: &ErrorRates| {
            PathElement::new(
                <[f64; 2]>::from(measure(rates).1).map(|rate| (rates.ebn0_db, rate.max(floor))),
                colour,
            )
        };
        let style = |rates: &ErrorRates| {
            if rates.frame_errors > 0 { colour.filled() } else { colour.into() }
        };
        chart.draw_series(LineSeries::new(measured().map(place), colour.stroke_width(2)))?;
        chart.draw_series(measured().map(bar))?;
        chart.draw_series(
            curve.points.iter().map(|rates| Circle::new(place(rates), 3, style(rates))),
        )?;
    }
    Ok(())
}
