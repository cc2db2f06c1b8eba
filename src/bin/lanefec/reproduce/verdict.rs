//! Reads a claim's figure off the curves, and judges it.

use super::experiment::{Arithmetic, Claim, Experiment, Figure, Sweep};
use super::measure::{DEPTH, Measured};
use crate::chart::Mark;

/// A figure, with one standard deviation of its sampling error.
#[derive(Clone, Copy)]
pub struct Reading {
    pub value: f64,
    pub deviation: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Yes,
    Partly,
    No,
    Undecided,
}

impl Verdict {
    pub fn word(self) -> &'static str {
        ["yes", "partly", "no", "undecided"][self as usize]
    }
}

pub struct Finding {
    pub float: Option<Reading>,
    pub fixed: Option<Reading>,
    /// A gap in fixed point at the lowest power of ten that both curves reach.
    pub deep: Option<(Reading, f64)>,
}

impl Finding {
    /// `measured` follows the experiment's curves.
    pub fn of(claim: &Claim, experiment: &Experiment, measured: &[Measured]) -> Self {
        let read = |arithmetic, level| {
            Curves { experiment, measured, arithmetic }.read(&claim.figure, level)
        };
        let level = if let Sweep::EbN0 { level, .. } = experiment.sweep { level } else { 0. };
        let mut lower = [DEPTH, 1e-4, 1e-3].into_iter().filter(|&lower| lower < level);
        Self {
            float: read(Arithmetic::Float, level),
            fixed: read(Arithmetic::Fixed, level),
            deep: lower.find_map(|lower| Some((read(Arithmetic::Fixed, lower)?, lower))),
        }
    }

    /// A reading that lies within its deviation of a limit counts neither for nor against.
    pub fn verdict(&self, claim: &Claim) -> Verdict {
        let readings = [self.float, self.fixed, self.deep.map(|deep| deep.0)];
        let miss = |reading: &Reading| {
            (claim.expected.start() - reading.value).max(reading.value - claim.expected.end())
        };
        let agrees = readings.iter().flatten().any(|reading| miss(reading) <= -reading.deviation);
        let objects = readings.iter().flatten().any(|reading| miss(reading) > reading.deviation);
        match (agrees, objects) {
            (true, false) => Verdict::Yes,
            (true, true) => Verdict::Partly,
            (false, true) => Verdict::No,
            (false, false) => Verdict::Undecided,
        }
    }
}

struct Curves<'a> {
    experiment: &'a Experiment,
    measured: &'a [Measured],
    arithmetic: Arithmetic,
}

impl Curves<'_> {
    fn measured(&self, label: &str) -> &Measured {
        let place = self.experiment.curves.iter().position(|curve| curve.label == label);
        &self.measured[place.unwrap_or_else(|| unreachable!("no curve is labelled '{label}'"))]
    }

    fn points(&self, label: &str) -> &[Mark] {
        &self.measured(label)[self.arithmetic as usize]
    }

    fn at(&self, (label, x): (&str, f64)) -> Option<&Mark> {
        self.points(label).iter().find(|point| point.x == x)
    }

    fn read(&self, figure: &Figure, level: f64) -> Option<Reading> {
        match *figure {
            Figure::Gap(a, b) => self.gap([a, b], level),
            Figure::Ratio(a, b) => ratio(self.at(a)?, self.at(b)?),
            Figure::Rise(label) => {
                let Sweep::Parameter { values, .. } = self.experiment.sweep else { return None };
                let (last, others) = self.points(label).get(..values.len())?.split_last()?;
                ratio(last, others.iter().min_by(|a, b| a.y.total_cmp(&b.y))?)
            }
            Figure::Value(label, x) => {
                Some(Reading { value: self.at((label, x))?.y, deviation: 0. })
            }
        }
    }

    /// A receiver that exists only in float is also held against the other one's fixed point.
    fn gap(&self, labels: [&str; 2], level: f64) -> Option<Reading> {
        labels.iter().find(|label| !self.points(label).is_empty())?;
        let [a, b] = labels.map(|label| match self.points(label) {
            [] => crossing(&self.measured(label)[Arithmetic::Float as usize], level),
            points => crossing(points, level),
        });
        let a = a?;
        let b = b?;
        Some(Reading { value: a.value - b.value, deviation: a.deviation.hypot(b.deviation) })
    }
}

/// The deviation of the logarithm of a rate, from its 95% interval.
fn scatter(&Mark { y, interval: (low, high), .. }: &Mark) -> Option<f64> {
    (y > 0.).then(|| (high / low).ln() / 3.92)
}

fn ratio(a: &Mark, b: &Mark) -> Option<Reading> {
    let value = a.y / b.y;
    let scatter = scatter(a)?.hypot(scatter(b)?);
    Some(Reading { value, deviation: value * scatter })
}

/// Where a curve first falls through a level, between two points, on a logarithmic scale.
fn crossing(points: &[Mark], level: f64) -> Option<Reading> {
    let pair = points.windows(2).find(|pair| pair[0].y > level && pair[1].y <= level)?;
    let before = pair[0];
    let after = pair[1];
    let scatters = [scatter(&pair[0])?, scatter(&pair[1])?];
    let fall = (before.y / after.y).ln();
    let step = after.x - before.x;
    let share = (before.y / level).ln() / fall;
    let scatter = ((1. - share) * scatters[0]).hypot(share * scatters[1]);
    // Two points that happen to lie level say nothing of the slope.
    Some(Reading { value: before.x + share * step, deviation: step * (scatter / fall).min(1.) })
}
