//! The frame that every panel of the page has.

use crate::chart::Area;
use anyhow::Result;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

pub type Chart<'a, 'b> =
    ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// The pixels above a panel for its heading, and below it for its axis' name.
const HEADING: u32 = 26;
pub const X_NAME: u32 = 20;

pub struct Axes<'a> {
    /// In parts, each in the colour of what it names.
    pub heading: &'a [(&'a str, RGBColor)],
    /// It may be empty.
    pub x_name: &'a str,
    pub x: [f64; 2],
    pub y: [f64; 2],
}

impl Axes<'_> {
    pub fn draw<'a, 'b>(&self, area: &'a Area<'b>) -> Result<Chart<'a, 'b>> {
        let mut left = 80;
        for (text, colour) in self.heading {
            let font = ("sans-serif", 15).into_font();
            area.draw_text(text, &font.color(colour), (left, 9))?;
            left += 7 * text.len() as i32 + 20;
        }
        let mut chart = ChartBuilder::on(area)
            .margin_top(HEADING)
            .margin_right(30)
            .x_label_area_size(22 + if self.x_name.is_empty() { 0 } else { X_NAME })
            .y_label_area_size(80)
            .build_cartesian_2d(self.x[0]..self.x[1], self.y[0]..self.y[1])?;
        let (width, height) = area.dim_in_pixel();
        (chart.configure_mesh().x_desc(self.x_name).label_style(("sans-serif", 14)))
            .x_label_formatter(&|&x| number(x))
            .y_label_formatter(&|&y| number(y))
            .x_labels(width as usize / 70)
            .y_labels(height as usize / 28)
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .draw()?;
        Ok(chart)
    }
}

/// Says in the middle of a panel why it has nothing to show.
pub fn say(chart: &Chart, text: &str) -> Result<()> {
    let area = chart.plotting_area().strip_coord_spec();
    let (width, height) = area.dim_in_pixel();
    let place = (width as i32 / 2 - 3 * text.len() as i32, height as i32 / 2 - 6);
    Ok(area.draw_text(text, &("sans-serif", 15).into_font().color(&BLACK.mix(0.6)), place)?)
}

/// To a millionth, without the zeros at its end.
pub fn number(value: f64) -> String {
    let decimals = if value.abs() < 1e3 { 1e6 } else { 10. };
    // Adding 0 makes 0 of -0.
    ((value * decimals).round() / decimals + 0.).to_string()
}

/// A range that holds the values with a margin, and is at least so wide.
pub fn extent(values: impl Iterator<Item = f64>, least: f64) -> [f64; 2] {
    let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
    let [low, high] = values.fold([f64::MAX, f64::MIN], widen);
    if low > high {
        return [0., least];
    }
    let half = (0.56 * (high - low)).max(least / 2.).max(1e-9 * high.abs());
    [low.midpoint(high) - half, low.midpoint(high) + half]
}
