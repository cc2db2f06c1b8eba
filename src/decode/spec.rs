//! The decoders' names and options.

use super::EmsOptions;
use crate::code::{Code, QcMatrix};
use crate::error::{Error, Result};
use crate::spec::{self, Spec};
use lanefec_kernels::formats::Q8;
use lanefec_kernels::{LSB_PER_NAT, ldpc};
use std::fmt;
use std::str::FromStr;

/// The largest message, in LSB. Well below the posterior's limit, so that a saturated posterior
/// less a message is still large.
const MESSAGE_LIMIT: f64 = 63.;

/// The rule at the check nodes.
///
/// | Spec | Decoder |
/// |---|---|
/// | `min-sum` | 8-bit min-sum with a correction suited to the code; the default for other binary codes |
/// | `min-sum:scale=0.8` | normalised: magnitudes times 0.5 to 1 |
/// | `min-sum:offset=0.5` | offset: magnitudes less 0 to 4 nats; may be combined with `scale` |
/// | `box-plus` | 8-bit sum-product by table; the default for soft output, and for standard and `.qc` codes where `min-star` is not |
/// | `min-star` | 8-bit approximate min*; the default for standard and `.qc` codes from rate 1/2 up, unless a detector iterates |
/// | `sum-product` | exact belief propagation, in `f64` only |
/// | `ems[:scale=0.5]` | 8-bit extended min-sum over GF(q), with no truncation; the default for other codes |
/// | `m-ems[:m=8]`, `t-ems[:t=5]`, `d-ems[:d=30]`, `mu-ems[:c=0]` | the same with truncation; `ms` and `mb` and so on set the states' and the branches' apart |
/// | `w-ems[:w=5]` | `ems` on a check's `w` least reliable symbols, with the others merged; the default for long checks |
/// | `gmlgd` | generalised majority logic |
/// | `qspa` | exact belief propagation over GF(q), in `f64` only |
/// | `viterbi` | the best path of a trellis; the default for a convolutional code |
/// | `max-log-map[:scale=0.75]` | forward-backward with maxima, and the extrinsic LLRs scaled; the default for two concatenated ones |
/// | `log-map[:scale=1]`, `bcjr[:scale=1]` | the same with max* from a table, or exactly and in `f64` |
#[derive(Clone, Debug, PartialEq)]
pub struct Decoder(pub(crate) Rule);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    MinSum { scale: Option<f64>, offset: Option<f64> },
    BoxPlus,
    MinStar,
    SumProduct,
    Ems(EmsOptions),
    Gmlgd,
    Qspa,
    Trellis { search: TrellisSearch, scale: Option<f64> },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TrellisSearch {
    Viterbi,
    MaxLog,
    LogMap,
    Bcjr,
}

spec::named!(
    TrellisSearch,
    "decoder",
    Viterbi = "viterbi",
    MaxLog = "max-log-map",
    LogMap = "log-map",
    Bcjr = "bcjr"
);

/// The order in which checks and bits are updated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Schedule {
    /// Each check sees what the checks before it have done. It needs half the iterations.
    #[default]
    Layered,
    /// All checks at once, then all bits.
    Flooding,
}

spec::named!(Schedule, "schedule", Layered = "layered", Flooding = "flooding");

/// What min-sum does to a magnitude: `max(0, scale * magnitude - offset)`, in nats.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Correction {
    pub scale: f64,
    pub offset: f64,
}

impl Rule {
    pub fn works_on_symbols(self) -> bool {
        matches!(self, Self::Ems(_) | Self::Gmlgd | Self::Qspa)
    }

    /// Whether it takes LLRs for what they claim, so that their scale matters.
    pub fn minds_scale(self) -> bool {
        matches!(
            self,
            Self::BoxPlus | Self::MinStar | Self::Trellis { search: TrellisSearch::LogMap, .. }
        )
    }

    /// Whether it gives decisions alone, and no measure of how sure they are.
    pub fn is_hard(self) -> bool {
        matches!(self, Self::Gmlgd | Self::Trellis { search: TrellisSearch::Viterbi, .. })
    }

    pub fn has_kernel(self) -> bool {
        !matches!(
            self,
            Self::SumProduct | Self::Qspa | Self::Trellis { search: TrellisSearch::Bcjr, .. }
        )
    }

    /// The search of a trellis decoder, and the scale of its extrinsic LLRs. The planner gives a trellis
    /// code no other rule.
    pub fn for_trellis(self) -> (TrellisSearch, f64) {
        let Self::Trellis { search, scale } = self else { unreachable!("{self:?} has no trellis") };
        (search, scale.unwrap_or(1.))
    }

    /// Min-sum for a loop with a max-log detector, whose messages are too sure as well. It gains
    /// 0.1 dB on EPR4.
    pub fn damped_min_sum(code: &Code) -> Self {
        let Correction { scale, offset } = Correction::best_for(code);
        Self::MinSum { scale: Some(scale - 0.125), offset: Some((offset * 100.).round() / 100.) }
    }

    /// The correction that min-sum applies on this code; none for the other rules.
    pub fn correction(self, code: &Code) -> Option<Correction> {
        match self {
            Self::MinSum { scale: None, offset: None } => Some(Correction::best_for(code)),
            Self::MinSum { scale, offset } => {
                Some(Correction { scale: scale.unwrap_or(1.), offset: offset.unwrap_or(0.) })
            }
            _ => None,
        }
    }

    /// In nats, as measured on the standard codes. The fewer edges a check has, the more an edge's own input
    /// weakens what min* sends it.
    pub fn min_star_boost(code: &Code) -> f64 {
        let degree = match code.qc_matrix() {
            Some(matrix) => matrix.layers.iter().map(Vec::len).max().unwrap_or(0),
            None => code.graph().largest_degrees().check,
        };
        match degree {
            ..=8 => 2. / 6.,
            9..=16 => 1. / 6.,
            _ => 0.,
        }
    }

    /// The rule of a binary decoder, in LSB.
    pub fn for_kernels(self, code: &Code) -> ldpc::CheckNodeRule {
        let Some(Correction { scale, offset }) = self.correction(code) else {
            let limit = MESSAGE_LIMIT as i8;
            return match self {
                Self::MinStar => {
                    let boost = (Self::min_star_boost(code) * f64::from(LSB_PER_NAT)).round() as i8;
                    ldpc::CheckNodeRule::MinStar(ldpc::MinStar { boost, limit })
                }
                _ => ldpc::CheckNodeRule::BoxPlus { limit },
            };
        };
        let offset = (offset * f64::from(LSB_PER_NAT)).round();
        let ceiling = ((MESSAGE_LIMIT + offset) / scale) as i8;
        ldpc::CheckNodeRule::MinSum(ldpc::MinSum {
            scale: Q8::from_num(scale),
            offset: offset as i8,
            ceiling,
        })
    }
}

impl Correction {
    /// Measured on regular, WiMAX, Wi-Fi, Ethernet and DVB-S2 codes. Min-sum's excess adds up over a
    /// bit's checks, so higher degrees want more correction; but a message along a chain of
    /// degree-2 bits is corrected at every link, and too much makes it die out.
    fn best_for(code: &Code) -> Self {
        if let Some(qc_matrix) = code.qc_matrix() {
            return Self::best_for_qc(qc_matrix);
        }
        let n = code.n() as f64;
        let chained = code.graph().bits().filter(|checks| checks.len() <= 2).count() as f64 / n;
        let (scale, sixths) = match code.edges() as f64 / n {
            _ if chained > 0.67 => (1., 1.),
            _ if chained > 0.5 => (0.9375, 1.),
            ..4.0 => (0.875, 1.),
            ..5.5 => (0.875, 2.),
            _ => (0.75, 2.),
        };
        Self { scale, offset: sixths / 6. }
    }

    /// Measured on the standard codes. Those with bits of degree 1 are NR and AR4JA.
    fn best_for_qc(code: &QcMatrix) -> Self {
        let (scale, sixths) = match 100 - 100 * code.layers.len().min(code.columns) / code.columns {
            ..30 if code.dual_diagonal => (1., 1.),
            ..50 if code.dual_diagonal => (1., 2.),
            50 if code.dual_diagonal => (1., 3.),
            ..65 if code.dual_diagonal => (0.875, 2.),
            _ if code.column_degrees().contains(&1) => (0.875, 2.),
            _ => (0.875, 1.),
        };
        Self { scale, offset: sixths / 6. }
    }
}

impl Default for Decoder {
    fn default() -> Self {
        Self(Rule::MinSum { scale: None, offset: None })
    }
}

const NAMES: &str = "min-sum, min-star, box-plus, sum-product, ems, m-ems, t-ems, d-ems, mu-ems, w-ems, gmlgd, qspa, viterbi, max-log-map, log-map, bcjr";

impl FromStr for Decoder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut spec = Spec::parse(text)?;
        let rule = match spec.name() {
            "min-sum" => Rule::MinSum {
                scale: spec.number("scale", 0.5..=1.0)?,
                offset: spec.number("offset", 0.0..=4.0)?,
            },
            "min-star" => Rule::MinStar,
            "box-plus" => Rule::BoxPlus,
            "sum-product" => Rule::SumProduct,
            "gmlgd" => Rule::Gmlgd,
            "qspa" => Rule::Qspa,
            "viterbi" => Rule::Trellis { search: TrellisSearch::Viterbi, scale: None },
            name @ ("max-log-map" | "log-map" | "bcjr") => {
                Rule::Trellis { search: name.parse()?, scale: spec.number("scale", 0.05..=1.0)? }
            }
            name => {
                let truncation = name.parse().map_err(|_| spec::unknown("decoder", name, NAMES))?;
                Rule::Ems(EmsOptions::parse(truncation, &mut spec)?)
            }
        };
        spec.finish(Self(rule))
    }
}

impl fmt::Display for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            Rule::MinSum { scale, offset } => {
                spec::write(f, "min-sum", &[("scale", scale), ("offset", offset)])
            }
            Rule::MinStar => f.write_str("min-star"),
            Rule::BoxPlus => f.write_str("box-plus"),
            Rule::SumProduct => f.write_str("sum-product"),
            Rule::Ems(options) => options.fmt(f),
            Rule::Gmlgd => f.write_str("gmlgd"),
            Rule::Qspa => f.write_str("qspa"),
            Rule::Trellis { search, scale } => {
                spec::write(f, &search.to_string(), &[("scale", scale)])
            }
        }
    }
}
