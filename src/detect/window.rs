//! Finite-memory detectors: a branch metric over a window of symbols. It works as factors in the code's
//! graph, on the channel's trellis, or on a trellis code's own, augmented.

use super::context::Follows;
use super::factors::WindowFactors;
use super::metric::MetricTuning;
use super::spec::{Entry, Fit, Options};
use super::trellis::{ChannelTrellis, Combined};
use super::{Constructor, Context, Coupling, Design, Detector, Phase};
use crate::channel::Model;
use crate::error::{Error, Result};
use crate::exchange::{ConstituentTrellis, ExactBeliefs, LaneBeliefs, Memory, OperatingPoint};
use crate::modem::Link;
use crate::reference::{BranchMetric, ReferenceWindowFactors, finite_memory};
use crate::spec::{self, Spec};
use lanefec_kernels::metric::{Form, MAX_MEMORY};
use lanefec_kernels::trellis::Origin;
use lanefec_kernels::{Messages, window};
use std::fmt;
use std::sync::Arc;

pub(super) const BESSEL: Entry = Entry { usage: "bessel[:c=5][,q=1][,form=graph|trellis]", parse };

pub(super) const WIENER: Entry =
    Entry { usage: "wiener-window[:c=5][,q=1][,form=graph|trellis]", parse };

pub(super) const PREDICTIVE: Entry =
    Entry { usage: "predictive[:c=5][,q=1][,form=graph|trellis]", parse };

pub(super) const EUCLIDEAN: Entry = Entry { usage: "euclidean[:form=trellis|graph]", parse };

/// By default a metric on a trellis looks back as far as so many states allow, up to the paper's six steps.
const USUAL_STATES: usize = 256;
const USUAL_STEPS: usize = 6;
/// The most hypotheses that a factor may score; the full kernel's range allows no more.
const MAX_HYPOTHESES: f64 = 8192.;
/// A trellis holds the input and the output of a branch in one byte.
const MAX_TRELLIS_BITS: usize = 4;
const FORMS: [&str; 2] = ["graph", "trellis"];

#[derive(Clone, Copy, PartialEq)]
enum Metric {
    Bessel,
    Wiener,
    Predictive,
    Euclidean,
}

spec::named!(
    Metric,
    "metric",
    Bessel = "bessel",
    Wiener = "wiener-window",
    Predictive = "predictive",
    Euclidean = "euclidean"
);

#[derive(Clone, Copy)]
struct WindowOptions {
    metric: Metric,
    memory: Option<usize>,
    /// The least reliable symbols, which the reduced form sums over; absent for the full form.
    summed: Option<usize>,
    /// Whether the metric works on a trellis, and not as factors in the code's graph.
    trellis: Option<bool>,
}

fn parse(spec: &mut Spec) -> Result<Detector> {
    let metric = spec.name().parse()?;
    let mut options = WindowOptions { metric, memory: None, summed: None, trellis: None };
    if metric != Metric::Euclidean {
        options.memory = spec.number("c", 1..=MAX_MEMORY)?;
        options.summed = spec.number("q", 0..=window::MAX_SUMMED)?;
    }
    options.trellis = spec.word("form", &FORMS)?.map(|form| form == 1);
    if options.trellis == Some(true) && options.summed.is_some() {
        return Err(
            spec.error("q reduces the factors of form=graph; a trellis is searched in full")
        );
    }
    Ok(Detector::new(options))
}

impl fmt::Display for WindowOptions {
    /// `q` implies the graph, and a spec prints without what is implied.
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let memory = self.memory.filter(|_| self.metric != Metric::Euclidean);
        let form = self.trellis.filter(|_| self.summed.is_none());
        let keys = [
            ("c", memory.map(|memory| memory.to_string())),
            ("q", self.summed.map(|summed| summed.to_string())),
            ("form", form.map(|trellis| FORMS[usize::from(trellis)].into())),
        ];
        spec::write(f, &self.metric.to_string(), &keys)
    }
}

/// The options with nothing left open.
#[derive(Clone, Copy)]
struct Window {
    metric: Metric,
    memory: usize,
    site: Site,
}

/// Where the metric works.
#[derive(Clone, Copy, PartialEq)]
enum Site {
    FullFactors,
    /// They sum over so many symbols, and take the others at their means.
    ReducedFactors(usize),
    ChannelTrellis,
    CodeTrellis,
}

/// What differs from one site to another.
struct Placed {
    rows: usize,
    reference: Constructor<ExactBeliefs>,
    inter_frame: Constructor<LaneBeliefs>,
}

impl WindowOptions {
    fn filled_in(self, context: &Context) -> Window {
        let link = &context.link;
        let known = self.metric == Metric::Euclidean;
        let given = if known { Some(context.taps().memory()) } else { self.memory };
        let trellis_code = link.code().concatenation().is_some();
        if self.trellis.unwrap_or(self.summed.is_none() && (known || trellis_code)) {
            let site = if trellis_code { Site::CodeTrellis } else { Site::ChannelTrellis };
            return Window {
                metric: self.metric,
                memory: given.unwrap_or(usual_steps(link)),
                site,
            };
        }
        let (memory, summed) = match (given, link.constellation().bits_per_symbol(), self.summed) {
            (Some(memory), _, summed) => (memory, summed),
            (None, 1, None) => (5, None),
            (None, bits, summed) => {
                let memory = if context.channel.fades() { 10 } else { 20 };
                (memory, Some(summed.unwrap_or(usize::from(bits == 2))))
            }
        };
        Window {
            metric: self.metric,
            memory,
            site: summed.map_or(Site::FullFactors, Site::ReducedFactors),
        }
    }
}

fn usual_steps(link: &Link) -> usize {
    let (states, bits) = match link.code().concatenation() {
        Some(code) => {
            let encoder = &code.constituents()[0].machine;
            (encoder.states(), encoder.input_bits())
        }
        None => (1, link.constellation().bits_per_symbol()),
    };
    ((USUAL_STATES / states).max(1).ilog2() as usize / bits).clamp(1, USUAL_STEPS)
}

fn sends_only_some(tables: &ConstituentTrellis) -> bool {
    let mut origins = tables.reach.iter().flat_map(|reach| &reach.origins);
    origins.any(|origin| matches!(origin, Origin::Other(_)))
}

impl Options for WindowOptions {
    fn design(&self, context: &Context) -> Result<Design> {
        let window = self.filled_in(context);
        let detector = window.detector();
        detector.require(window.check_channel(context))?;
        detector.require(window.check_hypotheses(&context.link))?;
        let placed = match window.site {
            Site::FullFactors | Site::ReducedFactors(_) => Ok(window.as_factors(context)),
            Site::ChannelTrellis => window.on_channel_trellis(context),
            Site::CodeTrellis => window.on_code_trellis(context),
        };
        let placed =
            placed.map_err(|error| error.about(format_args!("the {detector} detector")))?;
        let combined = window.site == Site::CodeTrellis;
        Ok(Design {
            detector,
            coupling: if combined {
                Coupling::Combined { iterations: None }
            } else {
                Coupling::ITERATED
            },
            phase: if window.metric == Metric::Euclidean { Phase::Known } else { Phase::Unknown },
            least_noise: window.least_noise(&context.link),
            rows: placed.rows,
            reference: placed.reference,
            inter_frame: Some(placed.inter_frame),
            intra_frame: None,
        })
    }
}

impl Window {
    fn summed(self) -> Option<usize> {
        if let Site::ReducedFactors(summed) = self.site { Some(summed) } else { None }
    }

    fn on_trellis(self) -> bool {
        matches!(self.site, Site::ChannelTrellis | Site::CodeTrellis)
    }

    fn detector(self) -> Detector {
        Detector::new(WindowOptions {
            metric: self.metric,
            memory: Some(self.memory),
            summed: self.summed(),
            trellis: Some(self.on_trellis()),
        })
    }

    fn check_channel(self, context: &Context) -> Fit {
        let link = &context.link;
        let channel = &context.channel;
        let follows = match self.metric {
            Metric::Bessel | Metric::Wiener => Follows::PhaseNoise,
            Metric::Predictive => Follows::Fading,
            Metric::Euclidean => {
                let through_isi = channel.taps().is_some() && link.constellation().is_bpsk();
                if channel.0 == Model::Awgn || through_isi {
                    return Ok(());
                }
                let reason =
                    "needs a known channel: awgn, or BPSK through intersymbol interference";
                return Err(reason.into());
            }
        };
        if self.site != Site::CodeTrellis {
            return context.check_pilot_aided(follows);
        }
        context.check_channel(follows)?;
        if link.symbol_map().period.is_none() && channel.fades() && !channel.dynamics_known() {
            return Err("can estimate doppler only from P:D pilots; give it".into());
        }
        Ok(())
    }

    fn check_hypotheses(self, link: &Link) -> Fit {
        let bits = link.constellation().bits_per_symbol();
        let span = self.memory + 1;
        let (count, cure) = match self.site {
            Site::FullFactors => (2f64.powi((span * bits) as i32), "lower c, or add q=1"),
            Site::ReducedFactors(summed) => {
                ((span << ((summed.min(self.memory) + 1) * bits)) as f64, "lower c or q")
            }
            Site::ChannelTrellis if bits > MAX_TRELLIS_BITS => {
                return Err(format!(
                    "takes at most {} points on the channel's trellis; use form=graph",
                    1 << MAX_TRELLIS_BITS
                ));
            }
            Site::ChannelTrellis | Site::CodeTrellis => return Ok(()),
        };
        if count <= MAX_HYPOTHESES {
            return Ok(());
        }
        Err(format!(
            "would sum over {count:.1e} hypotheses a symbol, and {MAX_HYPOTHESES} is the most; {cure}"
        ))
    }

    /// The reduced predictive form takes the means of unsure symbols at face value. Told of a strong
    /// signal it is so sure of its first guesses that it never converges, so it is told of one at most
    /// 3.5 dB above the code's threshold without fading.
    fn least_noise(self, link: &Link) -> f64 {
        if self.metric != Metric::Predictive || self.summed().is_none() {
            return 0.;
        }
        OperatingPoint::of(link).noise / 2.25
    }

    fn form(self, context: &Context) -> Form {
        match self.metric {
            Metric::Euclidean => Form::Linear,
            Metric::Predictive if context.channel.fades() => Form::Fading,
            Metric::Predictive => Form::Phase,
            Metric::Wiener if matches!(context.channel.0, Model::Wiener { .. }) => Form::Wiener,
            Metric::Wiener | Metric::Bessel => Form::Bessel,
        }
    }

    fn exact_metric(self, context: &Context) -> BranchMetric {
        BranchMetric::new(self.form(context), context.link.constellation(), self.memory)
            .through(context.taps())
    }

    fn tuning(self, context: &Context) -> MetricTuning {
        MetricTuning::new(self.form(context), context.link.constellation(), self.memory)
            .through(context.taps())
    }

    fn as_factors(self, context: &Context) -> Placed {
        let link = &context.link;
        Placed {
            rows: Messages::rows(
                link.symbols_per_frame(),
                link.constellation().order(),
                self.memory + 1,
            ),
            reference: Constructor::iterated(move |context| {
                ReferenceWindowFactors::new(
                    &context.link,
                    self.exact_metric(context),
                    self.summed(),
                )
            }),
            inter_frame: Constructor::joint(move |context| {
                let metric = self.tuning(context);
                Box::new(WindowFactors::new(context.backend, &context.link, metric, self.summed()))
            }),
        }
    }

    fn on_channel_trellis(self, context: &Context) -> Result<Placed> {
        let tables = Arc::new(ConstituentTrellis::of_channel(&context.link, self.memory)?);
        context.check_trellis(&tables)?;
        let shared = tables.clone();
        Ok(Placed {
            rows: 0,
            reference: Constructor::iterated(move |context| {
                let metric = self.exact_metric(context);
                finite_memory::ChannelTrellis::new(&context.link, metric, (*tables).clone())
            }),
            inter_frame: Constructor::joint(move |context| {
                Box::new(ChannelTrellis::new(context.backend, self.tuning(context), shared.clone()))
            }),
        })
    }

    /// A constituent takes the symbols that another sends at their means.
    fn check_shared_symbols(self, context: &Context) -> Fit {
        if self.metric == Metric::Euclidean && self.memory > 0 {
            return Err(
                "each machine of this code sends only some of the symbols; use max-log-map".into(),
            );
        }
        if !self.tuning(context).constants.can_average_factors() {
            return Err(
                "a point is too near zero for this code's trellis; add pilots and use form=graph"
                    .into(),
            );
        }
        Ok(())
    }

    fn on_code_trellis(self, context: &Context) -> Result<Placed> {
        let known = self.metric == Metric::Euclidean;
        let memory = if known { Memory::Symbols(self.memory) } else { Memory::Steps(self.memory) };
        let tables: Arc<[_]> = ConstituentTrellis::of_code(&context.link, Some(memory))?.into();
        if tables.iter().any(sends_only_some) {
            self.check_shared_symbols(context).map_err(Error::setting)?;
        }
        tables.iter().try_for_each(|constituent| context.check_trellis(constituent))?;
        // The metric's own memory counts symbols, and not steps.
        let symbols = tables.iter().filter_map(|tables| Some(tables.reach.as_ref()?.memory)).max();
        let window = Self { memory: symbols.unwrap_or(self.memory), ..self };
        let shared = tables.clone();
        Ok(Placed {
            rows: 0,
            reference: Constructor::combined(move |context| {
                let (search, scale) = context.decoder.for_trellis();
                let metric = Some(window.exact_metric(context));
                finite_memory::TrellisDecoder::new(
                    &context.link,
                    tables.to_vec(),
                    search,
                    scale,
                    metric,
                )
            }),
            inter_frame: Constructor::combined(move |context| {
                Combined::new(context, window.tuning(context), shared.clone())
            }),
        })
    }
}
