//! Builds the detector and the decoder of a plan, in fixed point or in `f64`.

use super::Plan;
use super::choice::least_fourier_variance;
use crate::Schedule;
use crate::channel::{Model, Taps};
use crate::decode::{Correction, Ems, Gmlgd, MinSum, Rule};
use crate::detect::{
    self, IsiSearch, Joint, Kernel, Kind, NcdgOptions, OneShot, WindowMetric, WindowOptions,
};
use crate::exchange::{Decode, Demodulate, Detect, ExactBeliefs, LaneBeliefs, Pair, Process};
use crate::reference::nonbinary::{self, EmsCheck, QspaCheck, SymbolPropagation};
use crate::reference::{self, BeliefPropagation, BranchMetric, CheckRule, Form, Iterated, isi};
use lanefec_kernels::STEPS_PER_NAT;

/// What a worker's loop runs, and the store that it runs on.
pub(crate) type Parts<B> = (Box<dyn Process<B>>, B);

impl Plan<'_> {
    pub fn fixed_point_parts(&self) -> Parts<LaneBeliefs> {
        let (backend, link, schedule) = (self.backend, &self.settings.link, self.settings.schedule);
        let beliefs = match self.decoder.works_on_symbols() {
            true => LaneBeliefs::with_symbols(backend, link),
            false => {
                LaneBeliefs::new(backend, link, self.iterates() || schedule == Schedule::Flooding)
            }
        };
        if let Kind::Ncdg(NcdgOptions { list_len: Some(list_len), sum }) = self.detector {
            return (Box::new(detect::Ncdg::new(backend, link, list_len, sum)), beliefs);
        }
        let decoder: Box<dyn Decode<LaneBeliefs>> = match self.decoder {
            Rule::Ems(options) => {
                Box::new(Ems::new(backend, link.code(), options.rule(), schedule))
            }
            Rule::Gmlgd => Box::new(Gmlgd::new(backend, link.code())),
            rule => {
                let correction =
                    rule.correction(link.code()).unwrap_or(Correction { scale: 1., offset: 0. });
                Box::new(MinSum::new(link.code(), correction, schedule, &beliefs))
            }
        };
        (Box::new(Pair { detector: self.fixed_point_detector(), decoder }), beliefs)
    }

    fn fixed_point_detector(&self) -> Box<dyn Detect<LaneBeliefs>> {
        let (backend, link) = (self.backend, &self.settings.link);
        if let Kind::Isi(options) = self.detector
            && let Some(quantiser) = options.quantiser()
        {
            let dissent = self.dissent() * f64::from(STEPS_PER_NAT);
            let dissent = (options.search == IsiSearch::Viterbi).then_some(dissent as u8);
            let iterates = options.iterates == Some(true);
            return Box::new(detect::Isi::new(
                backend,
                link,
                self.taps(),
                quantiser,
                dissent,
                iterates,
            ));
        }
        match (self.detector, self.kernel()) {
            (Kind::Coherent, _) => Box::new(detect::Coherent::new(link)),
            (_, Some(kernel)) => Box::new(Joint::new(backend, link, kernel)),
            (Kind::Tikhonov, None) => Box::new(detect::Tikhonov::new(backend, link)),
            (_, None) => Box::new(OneShot::new(link, self.demodulator())),
        }
    }

    pub fn reference_parts(&self) -> Parts<ExactBeliefs> {
        let link = &self.settings.link;
        let beliefs = match self.decoder.works_on_symbols() {
            true => ExactBeliefs::with_symbols(link),
            false => ExactBeliefs::new(link.padded_bits()),
        };
        let detector: Box<dyn Detect<ExactBeliefs>> = match self.detector {
            Kind::Ncdg(NcdgOptions { list_len, sum }) => {
                return (Box::new(reference::Ncdg::new(link, list_len, sum)), beliefs);
            }
            Kind::Isi(options) => {
                let search = match (options.quantiser(), options.search) {
                    (None, _) => isi::Search::Bcjr,
                    (Some(quantiser), IsiSearch::Viterbi) => {
                        isi::Search::Viterbi(quantiser, self.dissent())
                    }
                    (Some(quantiser), _) => isi::Search::MaxLogMap(quantiser),
                };
                Box::new(isi::Isi::new(link, self.taps(), search, options.iterates == Some(true)))
            }
            _ if self.iterates() => Box::new(Iterated::new(link, self.demodulator())),
            _ => Box::new(OneShot::new(link, self.demodulator())),
        };
        (Box::new(Pair { detector, decoder: self.reference_decoder() }), beliefs)
    }

    fn reference_decoder(&self) -> Box<dyn Decode<ExactBeliefs>> {
        let (code, flooding) =
            (self.settings.link.code(), self.settings.schedule == Schedule::Flooding);
        let (q, degree, steps) =
            (code.q(), code.graph().largest_degrees()[1], f64::from(STEPS_PER_NAT));
        match (self.decoder, self.decoder.correction(code)) {
            (Rule::Qspa, _) => Box::new(SymbolPropagation::new(code, QspaCheck::new(q), flooding)),
            (Rule::Ems(options), _) => {
                let check = EmsCheck::new(q, degree, options.rule(), steps);
                Box::new(SymbolPropagation::new(code, check, flooding))
            }
            (Rule::Gmlgd, _) => Box::new(nonbinary::Gmlgd::new(code, steps.recip())),
            (_, Some(Correction { scale, offset })) => Box::new(BeliefPropagation::new(
                code,
                CheckRule::MinSum { scale, offset },
                flooding,
            )),
            (_, None) => Box::new(BeliefPropagation::new(code, CheckRule::SumProduct, flooding)),
        }
    }

    fn taps(&self) -> &Taps {
        self.settings.channel.taps().unwrap_or(&Taps::NONE)
    }

    /// What a value costs, in nats, if the Viterbi detector decided on another. Votes are in its
    /// decisions already and must not overrule them; otherwise a bit is taken as wrong once in 20.
    fn dissent(&self) -> f64 {
        match self.decoder {
            Rule::Gmlgd => 1e9,
            _ => 3. + (self.settings.link.code().field().bits() as f64).ln(),
        }
    }

    fn iterates(&self) -> bool {
        !matches!(self.detector, Kind::Coherent | Kind::Pilots | Kind::LeastSquares | Kind::Pll)
    }

    /// The kernel of a detector for any constellation.
    fn kernel(&self) -> Option<Box<dyn Kernel>> {
        let (backend, link) = (self.backend, &self.settings.link);
        Some(match self.detector {
            Kind::Tikhonov if link.modulation().bits_per_symbol() > 2 => {
                Box::new(detect::GeneralTikhonov::new(backend, link))
            }
            Kind::Grid { levels } => Box::new(detect::Grid::new(link, levels?)),
            Kind::Fourier { terms } => {
                Box::new(detect::Fourier::new(link, terms? / 2, least_fourier_variance(terms?)))
            }
            Kind::Pairwise(options) => {
                Box::new(detect::Pairwise::new(backend, link, options.memory?, options))
            }
            Kind::Window(WindowOptions { metric, memory, summed }) => {
                Box::new(detect::Window::new(backend, link, self.form(metric), memory?, summed))
            }
            _ => return None,
        })
    }

    fn demodulator(&self) -> Box<dyn Demodulate> {
        let link = &self.settings.link;
        match self.detector {
            Kind::LeastSquares => Box::new(reference::LeastSquares::new(link)),
            Kind::Pll => Box::new(reference::Pll::new(link)),
            Kind::Pilots if self.settings.channel.fades() => {
                Box::new(reference::Interpolation::new(link))
            }
            // With no word from the decoder, the Tikhonov recursions smooth the pilots alone.
            Kind::Pilots | Kind::Tikhonov => Box::new(reference::Tikhonov::new(
                link,
                if self.decoder.has_kernel() { 0.5 } else { 0. },
            )),
            Kind::Em { window } => Box::new(reference::Em::new(link, window)),
            Kind::Glrt { window } => Box::new(reference::Glrt::new(link, window)),
            Kind::Kalman => Box::new(reference::Kalman::new(link)),
            Kind::Grid { levels: Some(levels) } => Box::new(reference::Grid::new(link, levels)),
            Kind::Fourier { terms: Some(terms) } => {
                Box::new(reference::Fourier::new(link, terms / 2, least_fourier_variance(terms)))
            }
            Kind::Pairwise(detect::PairOptions { memory: Some(memory), cross_terms, exact }) => {
                Box::new(reference::Pairwise::new(link, memory, cross_terms, exact))
            }
            Kind::Window(WindowOptions { metric, memory: Some(memory), summed }) => {
                Box::new(reference::Window::new(
                    link,
                    BranchMetric::new(self.form(metric), link.modulation(), memory),
                    summed,
                ))
            }
            Kind::Coherent => Box::new(reference::Coherent::new(link)),
            other => unreachable!("{other:?} is no demodulator, or was not filled in"),
        }
    }

    fn form(&self, metric: WindowMetric) -> Form {
        match (metric, self.settings.channel.0) {
            (WindowMetric::Predictive, Model::Rayleigh { .. }) => Form::Fading,
            (WindowMetric::Predictive, _) => Form::Phase,
            (WindowMetric::Wiener, Model::Wiener { .. }) => Form::Wiener,
            (WindowMetric::Wiener | WindowMetric::Bessel, _) => Form::Bessel,
        }
    }
}
