//! The description of an experiment: its curves, and what its paper says of them.

use std::ops::RangeInclusive;

pub struct Paper {
    pub title: &'static str,
    /// What all its experiments share, and where ours depart from them.
    pub remarks: &'static str,
    pub experiments: Vec<Experiment>,
}

pub struct Experiment {
    /// Names it on the command line, and its plot.
    pub name: &'static str,
    pub title: &'static str,
    /// Options of `simulate`, as `name=value`, that the curves share.
    pub settings: String,
    /// Those that the float curves add, besides `reference`.
    pub float_settings: &'static str,
    pub sweep: Sweep,
    pub curves: Vec<Curve>,
    pub claims: Vec<Claim>,
    pub remarks: &'static str,
}

pub enum Sweep {
    /// The bit error rate against Eb/N0. Float and fixed point are compared at the rate `level`.
    EbN0 { start: f64, step: f64, level: f64 },
    /// The same against a parameter that takes the place of `{}` in the settings. Each value costs
    /// `growth` times the last.
    Parameter { name: &'static str, values: &'static [u32], growth: f64 },
    /// The complexity ratio at these Eb/N0.
    Complexity(&'static [f64]),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Arithmetic {
    Fixed,
    Float,
}

#[derive(Clone)]
pub struct Curve {
    pub label: String,
    pub settings: String,
    /// Roughly the milliseconds of a frame on one core, in each [`Arithmetic`] that it is run in. The
    /// frames of a point follow from these and not from the clock, so they do not depend on the machine.
    pub costs: [Option<f64>; 2],
    /// Its own first Eb/N0 and step; or, along a parameter, its only Eb/N0.
    pub start: Option<f64>,
    pub step: Option<f64>,
}

impl Curve {
    pub fn new(label: impl Into<String>, settings: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            settings: settings.into(),
            costs: [None; 2],
            start: None,
            step: None,
        }
    }

    /// Labelled with its detector's spec.
    pub fn detector(spec: &str) -> Self {
        Self::new(spec, format!("detector={spec}"))
    }

    pub fn fixed(self, milliseconds: f64) -> Self {
        Self { costs: [Some(milliseconds), self.costs[1]], ..self }
    }

    pub fn float(self, milliseconds: f64) -> Self {
        Self { costs: [self.costs[0], Some(milliseconds)], ..self }
    }

    pub fn from(self, start: f64) -> Self {
        Self { start: Some(start), ..self }
    }

    pub fn by(self, step: f64) -> Self {
        Self { step: Some(step), ..self }
    }

    /// The same curve with another label and one more setting.
    pub fn with(self, label: &str, setting: &str) -> Self {
        Self {
            label: format!("{label}{}", self.label),
            settings: format!("{} {setting}", self.settings),
            ..self
        }
    }
}

/// A statement of a paper, and the values of a figure that would bear it out.
pub struct Claim {
    pub text: &'static str,
    pub figure: Figure,
    pub expected: RangeInclusive<f64>,
}

/// Curves are named by their labels.
pub enum Figure {
    /// How much more Eb/N0 the first needs than the second, for the same bit error rate.
    Gap(&'static str, &'static str),
    /// The first one's value at some x, over the second one's.
    Ratio((&'static str, f64), (&'static str, f64)),
    /// The last value over the least of those before it.
    Rise(&'static str),
    /// The value at some x.
    Value(&'static str, f64),
}

impl Figure {
    pub fn within(self, expected: RangeInclusive<f64>, text: &'static str) -> Claim {
        Claim { text, figure: self, expected }
    }

    pub fn at_most(self, limit: f64, text: &'static str) -> Claim {
        self.within(f64::NEG_INFINITY..=limit, text)
    }

    pub fn at_least(self, limit: f64, text: &'static str) -> Claim {
        self.within(limit..=f64::INFINITY, text)
    }
}
