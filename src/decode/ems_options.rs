//! The options of the extended min-sum decoders, and their defaults.

use crate::code::Code;
use crate::error::Result;
use crate::spec::{self, Spec};
use lanefec_kernels::ems::{ConfigurationSet, Cut, Cuts, EmsRule};
use lanefec_kernels::formats::Q15;
use std::fmt;
use std::ops::RangeInclusive;

/// The mean check degree from which W-EMS is faster than the full search, in a large field.
const LONG_CHECK: usize = 14;
/// The size from which a field is large in that sense.
const LARGE_FIELD: usize = 16;

/// The truncation rule: the X in X-EMS of Zhao, Lu, Ma and Bai. `W` is ours, and leaves out edges
/// where the others leave out entries.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Truncation {
    None,
    M,
    T,
    D,
    Mu,
    W,
}

spec::named!(
    Truncation,
    "decoder",
    None = "ems",
    M = "m-ems",
    T = "t-ems",
    D = "d-ems",
    Mu = "mu-ems",
    W = "w-ems"
);

impl Truncation {
    /// The keys of the rule's parameter, and its range. The first key sets it everywhere; any
    /// others set it for the states and for the branches apart.
    fn keys(self) -> Option<(&'static [&'static str], RangeInclusive<i32>)> {
        match self {
            Self::None => None,
            Self::W => Some((&["w"], 1..=64)),
            Self::M => Some((&["m", "ms", "mb"], 1..=256)),
            Self::T => Some((&["t", "ts", "tb"], 0..=255)),
            Self::D => Some((&["d", "ds", "db"], 0..=255)),
            Self::Mu => Some((&["c", "cs", "cb"], -127..=127)),
        }
    }

    fn usual(self, code: &Code) -> i32 {
        match self {
            Self::M => (code.q() as i32 / 2).clamp(3, 32),
            Self::T => 5,
            Self::D => 30,
            Self::W => code.field().bits().max(4) as i32,
            Self::None | Self::Mu => 0,
        }
    }

    fn cut(self, parameter: i32) -> Cut {
        match self {
            Self::None | Self::W => Cut::Nothing,
            Self::M => Cut::AfterBest(parameter.min(255) as u8),
            Self::T => Cut::NearWorst(parameter as u8),
            Self::D => Cut::FarFromBest(parameter as u8),
            Self::Mu => Cut::NearMean(parameter as i8),
        }
    }

    /// The factor on the default scale. Truncation lowers costs, and so does part of the scale's
    /// work.
    fn boost(self, parameter: i32, code: &Code) -> f64 {
        let parameter = f64::from(parameter);
        match self {
            Self::None | Self::T | Self::W => 1.,
            Self::M if parameter + 1. >= code.q() as f64 => 1.,
            Self::M => 1. + (1.6 / parameter).min(0.8),
            Self::D => 1. + (90. / (parameter * parameter)).min(0.8),
            Self::Mu => (1.3 + 0.04 * parameter).clamp(1., 1.8),
        }
    }
}

/// The options of an EMS decoder. They are absent until given, or filled in by the planner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct EmsOptions {
    truncation: Truncation,
    /// The rule's parameter for the states, and for the branches.
    parameters: [Option<i32>; 2],
    scale: Option<f64>,
}

impl EmsOptions {
    /// The fastest of the rules that lose nothing.
    pub fn best_for(code: &Code) -> Self {
        let long = code.edges() >= LONG_CHECK * code.m() && code.q() >= LARGE_FIELD;
        let truncation = if long { Truncation::W } else { Truncation::None };
        Self { truncation, parameters: [None; 2], scale: None }
    }

    pub(super) fn parse(truncation: Truncation, spec: &mut Spec) -> Result<Self> {
        let mut parameters = [None; 2];
        if let Some((keys, range)) = truncation.keys() {
            parameters = [spec.number(keys[0], range.clone())?; 2];
            for (parameter, key) in parameters.iter_mut().zip(&keys[1..]) {
                *parameter = spec.number(key, range.clone())?.or(*parameter);
            }
        }
        Ok(Self { truncation, parameters, scale: spec.number("scale", 0.05..=1.0)? })
    }

    /// These options, with defaults for all that were not given. `reinforced` says that the
    /// detector feeds a symbol's messages back to its neighbours.
    pub fn filled_in(self, code: &Code, reinforced: bool) -> Self {
        let truncation = self.truncation;
        let parameters = self.parameters.map(|given| given.unwrap_or(truncation.usual(code)));
        let boost =
            truncation.boost(parameters[0], code).max(truncation.boost(parameters[1], code));
        let usual = (usual_scale(code, reinforced) * boost).min(1.);
        let scale = self.scale.or(Some((usual * 100.).round() / 100.));
        Self {
            truncation,
            parameters: parameters.map(|value| truncation.keys().and(Some(value))),
            scale,
        }
    }

    pub fn rule(self) -> EmsRule {
        let [state, branch] = self.parameters.map(|value| self.truncation.cut(value.unwrap_or(0)));
        let search = match self.truncation {
            Truncation::W => ConfigurationSet::Weakest(self.parameters[0].unwrap_or(1) as usize),
            _ => ConfigurationSet::Truncated(Cuts { branch, state }),
        };
        EmsRule { scale: Q15::saturating_from_num(self.scale.unwrap_or(1.)), search }
    }
}

/// The default normalisation factor. The minimum overstates every message, the more so the more
/// edges its check has, and the excess adds up over a symbol's checks. Fitted to the best scales of
/// codes with column degrees from 2 to 11.
fn usual_scale(code: &Code, reinforced: bool) -> f64 {
    let degree = (code.edges() as f64 / code.n() as f64).max(2.);
    let scale = 0.9 * (degree / 2.).powf(-0.57);
    (if reinforced { 0.86 * scale } else { scale }).max(0.1)
}

impl fmt::Display for EmsOptions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let [state, branch] = self.parameters.map(|value| value.map(f64::from));
        let keys = self.truncation.keys().map_or(&[][..], |keys| keys.0);
        let values = if state == branch { [state, None, None] } else { [None, state, branch] };
        let pairs: Vec<_> =
            keys.iter().copied().zip(values).chain([("scale", self.scale)]).collect();
        spec::write(f, &self.truncation.to_string(), &pairs)
    }
}
