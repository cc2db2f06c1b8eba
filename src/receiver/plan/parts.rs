//! Builds the detector and the decoder of a plan, in fixed point or in `f64`.

use super::Plan;
use super::choice::least_fourier_variance;
use crate::Schedule;
use crate::channel::Model;
use crate::decode::{Correction, MinSum};
use crate::detect::{self, Joint, Kernel, Kind, NcdgOptions, OneShot, WindowMetric, WindowOptions};
use crate::exchange::{Demodulate, Detect, ExactBeliefs, LaneBeliefs, Pair, Process};
use crate::reference::{self, BeliefPropagation, BranchMetric, CheckRule, Form, Iterated};

/// What a worker's loop runs, and the store that it runs on.
pub(crate) type Parts<B> = (Box<dyn Process<B>>, B);

impl Plan<'_> {
    pub fn fixed_point_parts(&self) -> Parts<LaneBeliefs> {
        let (link, schedule) = (&self.settings.link, self.settings.schedule);
        let beliefs =
            LaneBeliefs::new(self.backend, link, self.iterates() || schedule == Schedule::Flooding);
        if let Kind::Ncdg(NcdgOptions { list_len: Some(list_len), sum }) = self.detector {
            return (Box::new(detect::Ncdg::new(self.backend, link, list_len, sum)), beliefs);
        }
        let detector: Box<dyn Detect<LaneBeliefs>> = match (self.detector, self.kernel()) {
            (Kind::Coherent, _) => Box::new(detect::Coherent::new(link)),
            (_, Some(kernel)) => Box::new(Joint::new(self.backend, link, kernel)),
            (Kind::Tikhonov, None) => Box::new(detect::Tikhonov::new(self.backend, link)),
            (_, None) => Box::new(OneShot::new(link, self.demodulator())),
        };
        let correction = self.correction.unwrap_or(Correction { scale: 1., offset: 0. });
        let decoder = Box::new(MinSum::new(link.code(), correction, schedule, &beliefs));
        (Box::new(Pair { detector, decoder }), beliefs)
    }

    pub fn reference_parts(&self) -> Parts<ExactBeliefs> {
        let link = &self.settings.link;
        let beliefs = ExactBeliefs::new(link.padded_bits());
        let detector: Box<dyn Detect<ExactBeliefs>> = match self.detector {
            Kind::Ncdg(NcdgOptions { list_len, sum }) => {
                return (Box::new(reference::Ncdg::new(link, list_len, sum)), beliefs);
            }
            _ if self.iterates() => Box::new(Iterated::new(link, self.demodulator())),
            _ => Box::new(OneShot::new(link, self.demodulator())),
        };
        let rule = match self.correction {
            Some(Correction { scale, offset }) => CheckRule::MinSum { scale, offset },
            None => CheckRule::SumProduct,
        };
        let decoder = Box::new(BeliefPropagation::new(
            link.code(),
            rule,
            self.settings.schedule == Schedule::Flooding,
        ));
        (Box::new(Pair { detector, decoder }), beliefs)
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
                if self.correction.is_some() { 0.5 } else { 0. },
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
