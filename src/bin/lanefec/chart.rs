//! Curves on a logarithmic scale, as SVG.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;

const WIDTH: u32 = 1000;
const PANEL_HEIGHT: u32 = 420;
const LINE_HEIGHT: u32 = 20;
/// The characters of a line of text.
const LINE: usize = 125;
/// Okabe and Ito's colours, then four of Tol's. The colour-blind can tell them apart.
const COLOURS: [(u8, u8, u8); 11] = [
    (0, 114, 178),
    (213, 94, 0),
    (0, 158, 115),
    (204, 121, 167),
    (230, 159, 0),
    (86, 180, 233),
    (0, 0, 0),
    (136, 34, 85),
    (153, 153, 51),
    (51, 34, 136),
    (153, 153, 153),
];
pub const EBN0: &str = "Eb/N0, dB";
pub const INTERVALS: &str =
    "Bars are 95% intervals. A hollow point had no errors, and is drawn at its upper bound.";

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

pub struct Figure {
    pub heading: String,
    /// A name for each line of the panels, or none.
    pub legend: Vec<String>,
    pub panels: Vec<Panel>,
    /// Whether the panels have the same axes.
    pub alike: bool,
    pub footnote: &'static str,
}

pub struct Panel {
    pub x_name: String,
    pub y_name: String,
    pub lines: Vec<Vec<Mark>>,
}

#[derive(Clone, Copy)]
pub struct Mark {
    pub x: f64,
    /// Zero if only the interval is known.
    pub y: f64,
    pub interval: (f64, f64),
}

impl Mark {
    fn position(&self) -> (f64, f64) {
        (self.x, if self.y > 0. { self.y } else { self.interval.1 })
    }
}

/// XML cannot hold control characters, even escaped.
pub fn wrapped(text: &str) -> Vec<String> {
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

pub fn colour(line: usize) -> RGBColor {
    let (red, green, blue) = COLOURS[line % COLOURS.len()];
    RGBColor(red, green, blue)
}

/// The lines of the legend, each with the curve that it names, and the columns that they fit in.
fn legend(names: &[String]) -> (Vec<(usize, String)>, usize) {
    let lines: Vec<_> = (names.iter().enumerate())
        .flat_map(|(curve, name)| wrapped(name).into_iter().map(move |line| (curve, line)))
        .collect();
    let longest = lines.iter().map(|line| line.1.chars().count()).max().unwrap_or(0);
    (lines, (LINE / (longest + 10)).clamp(1, 3))
}

impl Figure {
    pub fn draw(&self) -> Result<String> {
        let heading = wrapped(&self.heading);
        let (legend, columns) = legend(&self.legend);
        let top = LINE_HEIGHT * (heading.len() as u32 + 1);
        let rows = legend.len().div_ceil(columns);
        let height = top + PANEL_HEIGHT + LINE_HEIGHT * (rows as u32 + 2);
        let mut svg = String::new();
        let page = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        page.fill(&WHITE)?;
        self.draw_panels(&page.clone().shrink((0, top), (WIDTH, PANEL_HEIGHT)))?;
        let font = ("sans-serif", 16).into_text_style(&page);
        let level = |top: u32, row: usize| (top + row as u32 * LINE_HEIGHT) as i32;
        for (row, line) in heading.iter().enumerate() {
            page.draw_text(line, &font, (20, level(12, row)))?;
        }
        let below = top + PANEL_HEIGHT + 2;
        for (position, (curve, line)) in legend.iter().enumerate() {
            let x = 20 + (position / rows * WIDTH as usize / columns) as i32;
            let y = level(below, position % rows);
            let stroke = colour(*curve).stroke_width(3);
            page.draw(&PathElement::new([(x, y + 5), (x + 28, y + 5)], stroke))?;
            page.draw_text(line, &font, (x + 36, y))?;
        }
        let small = ("sans-serif", 14).into_text_style(&page);
        page.draw_text(self.footnote, &small, (20, level(below + 6, rows)))?;
        page.present()?;
        drop(page);
        Ok(svg)
    }

    fn draw_panels(&self, area: &Area) -> Result<()> {
        for (area, panel) in area.split_evenly((1, self.panels.len())).iter().zip(&self.panels) {
            let peers = if self.alike { &self.panels } else { std::slice::from_ref(panel) };
            panel.draw(area, extent(peers))?;
        }
        Ok(())
    }
}

/// The least and the greatest x, and the decades that hold every y.
fn extent(panels: &[Panel]) -> [[f64; 2]; 2] {
    let positions = || panels.iter().flat_map(|panel| &panel.lines).flatten().map(Mark::position);
    let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
    let [first, last] =
        positions().map(|(x, _)| x.clamp(-1e3, 1e3)).fold([f64::MAX, f64::MIN], widen);
    let [low, high] = positions().map(|(_, y)| y).fold([0.1, 1.], widen);
    let margin = ((last - first) / 25.).max(0.05);
    let decades = [(low / 2.).log10().floor(), high.log10().ceil()];
    [[first - margin, last + margin], decades.map(|power| 10f64.powf(power))]
}

impl Panel {
    fn draw(&self, area: &Area, [[left, right], [floor, ceiling]]: [[f64; 2]; 2]) -> Result<()> {
        let mut chart = ChartBuilder::on(area)
            .margin(14)
            .x_label_area_size(42)
            .y_label_area_size(62)
            .build_cartesian_2d(left..right, (floor..ceiling).log_scale())?;
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(&self.x_name)
            .y_desc(&self.y_name)
            .y_label_formatter(&|rate| format!("{rate:.0e}"))
            .label_style(("sans-serif", 15));
        mesh.x_labels(8).x_max_light_lines(0).light_line_style(BLACK.mix(0.05)).draw()?;
        for (index, marks) in self.lines.iter().enumerate() {
            let colour = colour(index);
            let measured = || marks.iter().filter(|mark| mark.y > 0.);
            let bar = |mark: &Mark| {
                let ends = <[f64; 2]>::from(mark.interval);
                PathElement::new(ends.map(|y| (mark.x, y.max(floor))), colour)
            };
            let style = |mark: &Mark| if mark.y > 0. { colour.filled() } else { colour.into() };
            chart.draw_series(LineSeries::new(
                measured().map(Mark::position),
                colour.stroke_width(2),
            ))?;
            chart.draw_series(measured().map(bar))?;
            chart.draw_series(
                marks.iter().map(|mark| Circle::new(mark.position(), 3, style(mark))),
            )?;
        }
        Ok(())
    }
}
