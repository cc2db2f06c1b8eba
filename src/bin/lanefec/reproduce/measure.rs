//! Runs an experiment's curves.

use super::experiment::{Arithmetic, Curve, Experiment, Sweep};
use crate::chart::Mark;
use anyhow::{Context, Result};
use lanefec::internal::Settings;
use lanefec::internal::results::Journal;
use lanefec::{ErrorRates, Simulation};
use std::collections::BTreeMap;
use std::path::Path;

/// The bit error rate at which a curve ends.
pub const DEPTH: f64 = 1e-5;
const MOST_POINTS: usize = 24;

/// How much work a point gets.
#[derive(Clone, Copy)]
pub struct Effort {
    /// Of one core, as the curves' costs reckon it.
    pub seconds: f64,
    /// Whether to take long steps, and few.
    pub quick: bool,
}

impl Effort {
    /// The frames and the frame errors that end a point.
    fn limits(self, arithmetic: Arithmetic, milliseconds: f64) -> (u64, u64) {
        // Fewer frames than lanes would cost as much.
        let least = if arithmetic == Arithmetic::Fixed { 64 } else { 1 };
        let frames = ((self.seconds * 1e3 / milliseconds) as u64).max(least);
        (frames, (frames / 50).clamp(16, 200))
    }

    /// The step of a curve, and its most points.
    fn strides(self, step: f64, milliseconds: f64) -> (f64, usize) {
        match milliseconds {
            _ if !self.quick => (step, MOST_POINTS),
            ..2. => (3. * step, 4),
            ..100. => (3. * step, 2),
            _ => (3. * step, 1),
        }
    }
}

fn mark(x: f64, rates: &ErrorRates) -> Mark {
    Mark { x, y: rates.ber(), interval: rates.ber_interval() }
}

/// A curve's points by rising x, in each [`Arithmetic`].
pub type Measured = [Vec<Mark>; 2];

pub struct Bench<'a> {
    pub experiment: &'a Experiment,
    pub effort: Effort,
    pub journal: &'a Path,
}

/// One receiver, ready to give points.
struct Run {
    simulation: Simulation,
    journal: Journal,
    frames: u64,
    errors: u64,
}

impl Run {
    fn at(&mut self, ebn0_db: f64) -> Result<ErrorRates> {
        let ebn0_db = (ebn0_db * 1e3).round() / 1e3;
        let enough =
            |rates: &ErrorRates| rates.frames >= self.frames || rates.frame_errors >= self.errors;
        match self.journal.total(ebn0_db).filter(enough) {
            Some(rates) => Ok(rates),
            None => Ok(self.journal.run(&self.simulation, ebn0_db, |_| true)?),
        }
    }

    /// Climbs from `start` until the errors run out, and starts lower if that is under `level`.
    fn walk(&mut self, start: f64, step: f64, level: f64, most: usize) -> Result<Vec<Mark>> {
        let mut points = vec![self.at(start)?];
        while points.len() < most {
            let first = &points[0];
            let last = &points[points.len() - 1];
            if first.ber() < level {
                points.insert(0, self.at(first.ebn0_db - step)?);
            } else if last.ber() > level
                || last.ber() > DEPTH && last.frame_errors > (self.errors / 8).min(8)
            {
                points.push(self.at(last.ebn0_db + step)?);
            } else {
                break;
            }
        }
        // A last point without errors leaves the level unbracketed.
        if let [.., before, last] = &points[..]
            && last.frame_errors == 0
            && before.ber() > level
            && points.len() < most
        {
            points.insert(points.len() - 1, self.at(last.ebn0_db - step / 2.)?);
        }
        Ok(points.iter().map(|rates| mark(rates.ebn0_db, rates)).collect())
    }
}

impl Bench<'_> {
    pub fn measure(&self, curve: &Curve) -> Result<Measured> {
        let about = || format!("{}, {}", self.experiment.name, curve.label);
        let fixed = self.points(curve, Arithmetic::Fixed, &[]).with_context(about)?;
        let float = self.points(curve, Arithmetic::Float, &fixed).with_context(about)?;
        Ok([fixed, float])
    }

    /// The fixed-point curve shows where the far slower float one should start.
    fn points(&self, curve: &Curve, arithmetic: Arithmetic, guide: &[Mark]) -> Result<Vec<Mark>> {
        let Some(cost) = curve.costs[arithmetic as usize] else { return Ok(Vec::new()) };
        match self.experiment.sweep {
            Sweep::EbN0 { start, step, level } => {
                let above = guide.iter().rfind(|point| point.y > level.max(3e-3));
                let start = above.map(|point| point.x).or(curve.start).unwrap_or(start);
                let (step, most) = self.effort.strides(curve.step.unwrap_or(step), cost);
                self.run(&curve.settings, arithmetic, cost)?.walk(start, step, level, most)
            }
            Sweep::Parameter { values, growth, .. } => {
                let costs = std::iter::successors(Some(cost), |cost| Some(cost * growth));
                self.along(curve, arithmetic, values.iter().copied().zip(costs))
            }
            Sweep::Complexity(places) => self.complexities(curve, cost, places),
        }
    }

    /// A point for each value of a parameter, while its cost allows about ten frames.
    fn along(
        &self,
        curve: &Curve,
        arithmetic: Arithmetic,
        values: impl Iterator<Item = (u32, f64)>,
    ) -> Result<Vec<Mark>> {
        let (most, dearest) =
            if self.effort.quick { (3, 80.) } else { (MOST_POINTS, 100. * self.effort.seconds) };
        let point = |(value, cost): (u32, f64)| {
            let mut run =
                self.run(&curve.settings.replace("{}", &value.to_string()), arithmetic, cost)?;
            Ok(mark(value.into(), &run.at(curve.start.unwrap_or_default())?))
        };
        values.take(most).take_while(|&(_, cost)| cost <= dearest).map(point).collect()
    }

    /// The journal holds no operations, so these are run every time, on fewer frames.
    fn complexities(&self, curve: &Curve, cost: f64, places: &[f64]) -> Result<Vec<Mark>> {
        let frames = self.effort.limits(Arithmetic::Float, 3. * cost).0;
        let simulation = self.simulation(&curve.settings, Arithmetic::Float)?.frames(frames);
        let point = |&x: &f64| {
            let y = simulation.complexity(x)?.ratio();
            Ok(Mark { x, y, interval: (y, y) })
        };
        places.iter().map(point).collect()
    }

    fn run(&self, settings: &str, arithmetic: Arithmetic, cost: f64) -> Result<Run> {
        let (frames, mut errors) = self.effort.limits(arithmetic, cost);
        // Along a parameter it is the rates that are compared, and not where a steep curve lies.
        if matches!(self.experiment.sweep, Sweep::Parameter { .. }) && !self.effort.quick {
            errors = 200;
        }
        let simulation = self.simulation(settings, arithmetic)?.frames(frames).errors(errors);
        Ok(Run { journal: Journal::open(self.journal, &simulation)?, simulation, frames, errors })
    }

    /// A curve's setting replaces the experiment's of the same name.
    fn simulation(&self, own: &str, arithmetic: Arithmetic) -> Result<Simulation> {
        let float = match arithmetic {
            Arithmetic::Fixed => ["", ""],
            Arithmetic::Float => ["reference=true", self.experiment.float_settings],
        };
        let layers = ["threads=0", &self.experiment.settings, float[0], float[1], own];
        let words = layers.into_iter().flat_map(str::split_whitespace);
        let pairs: BTreeMap<_, _> = words.filter_map(|word| word.split_once('=')).collect();
        let pairs = pairs.into_iter().map(|(name, value)| (name.into(), value.into()));
        Ok(Settings::new(pairs).build(Settings::simulation)?)
    }
}
