//! The detectors' names and options.

use crate::error::{Error, Result};
use crate::exchange::DistanceQuantiser;
use crate::spec::{self, Spec};
use lanefec_kernels::{fourier, metric, ncdg, pairwise, window};
use std::fmt;
use std::str::FromStr;

/// How samples become LLRs. A receiver picks the best one for its link and channel unless told, and
/// fills in the options that are left out.
///
/// | Spec | Detector |
/// |---|---|
/// | `coherent` | the channel is known |
/// | `tikhonov` | tracks the phase jointly with the decoder |
/// | `grid[:levels=16]` | the same on a grid of phases |
/// | `fourier[:n=17]` | the same with `n` harmonics |
/// | `pairwise[:c=20][,weights=p\|q][,rule=mean\|exact]` | linear prediction as factors between pairs of symbols |
/// | `bessel`, `wiener-window`, `predictive` `[:c=5][,q=1]` | factors over `c + 1` symbols, summed over all or over the `q` least reliable |
/// | the same `[:c=5],form=trellis` | the same metrics on a trellis: the channel's, or for a trellis code its own, augmented by `c` steps |
/// | `euclidean[:form=trellis\|graph]` | the metric of a known channel, with or without ISI, in either form |
/// | `ncdg[:j=4\|all][,output=max\|sum]` | non-coherent decoding on the code's graph; it is its own decoder |
/// | `max-log-map`, `viterbi` `[:p=8][,dmax=20][,schedule=iterative\|one-shot]` | the trellis of an ISI channel, with distances up to `dmax` in `p` bits |
/// | `bcjr[:schedule=iterative\|one-shot]` | the same with exact probabilities, in `f64` only |
/// | `pilots`, `least-squares`, `pll` | conventional receivers, which run once |
/// | `em[:window=60]`, `glrt[:window=40]`, `kalman` | iterating baselines, in `f64` only |
#[derive(Clone, Debug, PartialEq)]
pub struct Detector(pub(crate) Kind);

/// Options are absent until given, or filled in by the planner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Coherent,
    Pilots,
    LeastSquares,
    Pll,
    Tikhonov,
    Grid { levels: Option<usize> },
    Fourier { terms: Option<usize> },
    Pairwise(PairOptions),
    Window(WindowOptions),
    Ncdg(NcdgOptions),
    Em { window: usize },
    Glrt { window: usize },
    Kalman,
    Isi(IsiOptions),
}

impl Kind {
    /// Whether it takes the decoder's word into account.
    pub fn iterates(self) -> bool {
        !matches!(self, Self::Coherent | Self::Pilots | Self::LeastSquares | Self::Pll)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct IsiOptions {
    pub search: IsiSearch,
    /// Of the possibility quantiser.
    pub bits: Option<usize>,
    pub max_distance: Option<f64>,
    pub iterates: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum IsiSearch {
    Bcjr,
    MaxLogMap,
    Viterbi,
}

spec::named!(IsiSearch, "detector", Bcjr = "bcjr", MaxLogMap = "max-log-map", Viterbi = "viterbi");

const SCHEDULES: [&str; 2] = ["one-shot", "iterative"];

impl IsiOptions {
    pub fn open(search: IsiSearch) -> Self {
        Self { search, bits: None, max_distance: None, iterates: None }
    }

    fn parse(spec: &mut Spec) -> Result<Self> {
        let mut options = Self::open(spec.name().parse()?);
        if options.search != IsiSearch::Bcjr {
            (options.bits, options.max_distance) =
                (spec.number("p", 2..=16)?, spec.number("dmax", 0.01..=1e6)?);
        }
        Ok(Self { iterates: spec.word("schedule", &SCHEDULES)?.map(|word| word == 1), ..options })
    }

    /// Absent for BCJR, and until the options are filled in.
    pub fn quantiser(self) -> Option<DistanceQuantiser> {
        Some(DistanceQuantiser { bits: self.bits?, max_distance: self.max_distance? })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PairOptions {
    pub memory: Option<usize>,
    /// Whether the weights are `q`, and not `p`.
    pub cross_terms: bool,
    /// Whether each pair passes messages, and does not use the means.
    pub exact: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct WindowOptions {
    pub metric: WindowMetric,
    pub memory: Option<usize>,
    /// The symbols that the reduced form sums over; absent for the full form.
    pub summed: Option<usize>,
    /// Whether the metric works on a trellis, and not as factors in the code's graph.
    pub trellis: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum WindowMetric {
    Bessel,
    Wiener,
    Predictive,
    Euclidean,
}

spec::named!(
    WindowMetric,
    "metric",
    Bessel = "bessel",
    Wiener = "wiener-window",
    Predictive = "predictive",
    Euclidean = "euclidean"
);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct NcdgOptions {
    /// Absent if lists are not clipped.
    pub list_len: Option<usize>,
    /// Whether the output sums Bessel terms, and does not take the largest.
    pub sum: bool,
}

const NAMES: &str = "coherent, tikhonov, grid, fourier, pairwise, bessel, wiener-window, predictive, euclidean, ncdg, \
                     max-log-map, viterbi, bcjr, pilots, least-squares, pll, em, glrt, kalman";

/// A narrow density needs more harmonics than the series has, so slower phase noise is taken for this
/// much: 6 degrees with 17 terms.
pub(crate) fn least_fourier_variance(terms: usize) -> f64 {
    (48. / (terms / 2) as f64).to_radians().powi(2)
}

impl FromStr for Detector {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut spec = Spec::parse(text)?;
        let kind = match spec.name() {
            "coherent" => Kind::Coherent,
            "pilots" => Kind::Pilots,
            "least-squares" => Kind::LeastSquares,
            "pll" => Kind::Pll,
            "tikhonov" => Kind::Tikhonov,
            "kalman" => Kind::Kalman,
            "bcjr" | "max-log-map" | "viterbi" => Kind::Isi(IsiOptions::parse(&mut spec)?),
            "em" => Kind::Em { window: spec.number("window", 2..=4096)?.unwrap_or(60) },
            "glrt" => Kind::Glrt { window: spec.number("window", 2..=4096)?.unwrap_or(40) },
            "grid" => Kind::Grid { levels: spec.number("levels", 4..=256)? },
            "fourier" => Kind::Fourier { terms: fourier_terms(&mut spec)? },
            "pairwise" => Kind::Pairwise(PairOptions {
                memory: spec.number("c", 1..=pairwise::MAX_TAPS)?,
                cross_terms: !spec.choice("weights", ["q", "p"])?,
                exact: spec.choice("rule", ["mean", "exact"])?,
            }),
            "ncdg" => Kind::Ncdg(NcdgOptions {
                list_len: if spec.take_if("j", "all") {
                    None
                } else {
                    spec.number("j", 1..=ncdg::MAX_LIST)?.or(Some(4))
                },
                sum: spec.choice("output", ["max", "sum"])?,
            }),
            _ => Kind::Window(WindowOptions::parse(&mut spec)?),
        };
        spec.finish(Self(kind))
    }
}

const FORMS: [&str; 2] = ["graph", "trellis"];

impl WindowOptions {
    fn parse(spec: &mut Spec) -> Result<Self> {
        let metric =
            spec.name().parse().map_err(|_| spec::unknown("detector", spec.name(), NAMES))?;
        let (memory, summed) = match metric {
            WindowMetric::Euclidean => (None, None),
            _ => (
                spec.number("c", 1..=metric::MAX_MEMORY)?,
                spec.number("q", 0..=window::MAX_SUMMED)?,
            ),
        };
        let trellis = spec.word("form", &FORMS)?.map(|form| form == 1);
        if trellis == Some(true) && summed.is_some() {
            return Err(
                spec.error("q reduces the factors of form=graph; a trellis is searched in full")
            );
        }
        // `q` implies the graph, and a spec prints without what is implied.
        Ok(Self { metric, memory, summed, trellis: trellis.or(summed.map(|_| false)) })
    }
}

fn fourier_terms(spec: &mut Spec) -> Result<Option<usize>> {
    match spec.number("n", 3..=2 * fourier::MAX_HARMONICS + 1)? {
        Some(terms) if terms % 2 == 0 => {
            Err(spec.error("n counts harmonics from -l to l, so it must be odd"))
        }
        terms => Ok(terms),
    }
}

impl fmt::Display for Detector {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let number = |value: Option<usize>| value.map(|value| value.to_string());
        let word = |given: bool, word: &str| given.then(|| word.to_string());
        match self.0 {
            Kind::Coherent => f.write_str("coherent"),
            Kind::Pilots => f.write_str("pilots"),
            Kind::LeastSquares => f.write_str("least-squares"),
            Kind::Pll => f.write_str("pll"),
            Kind::Tikhonov => f.write_str("tikhonov"),
            Kind::Kalman => f.write_str("kalman"),
            Kind::Em { window } => write!(f, "em:window={window}"),
            Kind::Glrt { window } => write!(f, "glrt:window={window}"),
            Kind::Grid { levels } => spec::write(f, "grid", &[("levels", levels)]),
            Kind::Fourier { terms } => spec::write(f, "fourier", &[("n", terms)]),
            Kind::Window(WindowOptions { metric, memory, summed, trellis }) => spec::write(
                f,
                &metric.to_string(),
                &[
                    ("c", number(memory.filter(|_| metric != WindowMetric::Euclidean))),
                    ("q", number(summed)),
                    (
                        "form",
                        trellis
                            .filter(|_| summed.is_none())
                            .map(|trellis| FORMS[usize::from(trellis)].into()),
                    ),
                ],
            ),
            Kind::Pairwise(PairOptions { memory, cross_terms, exact }) => spec::write(
                f,
                "pairwise",
                &[
                    ("c", number(memory)),
                    ("weights", word(!cross_terms, "p")),
                    ("rule", word(exact, "exact")),
                ],
            ),
            Kind::Isi(IsiOptions { search, bits, max_distance, iterates }) => spec::write(
                f,
                &search.to_string(),
                &[
                    ("p", number(bits)),
                    ("dmax", max_distance.map(|max_distance| max_distance.to_string())),
                    ("schedule", iterates.map(|iterates| SCHEDULES[usize::from(iterates)].into())),
                ],
            ),
            Kind::Ncdg(NcdgOptions { list_len, sum }) => spec::write(
                f,
                "ncdg",
                &[("j", number(list_len).or(word(true, "all"))), ("output", word(sum, "sum"))],
            ),
        }
    }
}
