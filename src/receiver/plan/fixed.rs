//! Builds the detector and the decoder of a plan in fixed point.

use super::choice::least_fourier_variance;
use super::{Parts, Plan};
use crate::Schedule;
use crate::decode::{Correction, Ems, Gmlgd, MinSum, Rule, TrellisDecoder};
use crate::detect::{
    self, ChannelTrellis, Combined, IsiSearch, Joint, Kernel, Kind, MetricTuning, NcdgOptions,
    OneShot, WindowOptions,
};
use crate::exchange::{Decode, Detect, LaneBeliefs, Pair};
use lanefec_kernels::STEPS_PER_NAT;

impl Plan<'_> {
    pub fn fixed_point_parts(&self) -> Parts<LaneBeliefs> {
        let (backend, link, schedule) = (self.backend, &self.settings.link, self.settings.schedule);
        let beliefs = match self.decoder.works_on_symbols() {
            true => LaneBeliefs::with_symbols(backend, link),
            false => LaneBeliefs::new(
                backend,
                link,
                self.iterates() || schedule == Schedule::Flooding || !link.code().is_ldpc(),
            ),
        };
        if let Kind::Ncdg(NcdgOptions { list_len: Some(list_len), sum }) = self.detector {
            return (Box::new(detect::Ncdg::new(backend, link, list_len, sum)), beliefs);
        }
        let decoder: Box<dyn Decode<LaneBeliefs>> = match self.decoder {
            Rule::Ems(options) => {
                Box::new(Ems::new(backend, link.code(), options.rule(), schedule))
            }
            Rule::Gmlgd => Box::new(Gmlgd::new(backend, link.code())),
            Rule::Trellis { search, scale } => {
                let decoder = TrellisDecoder::new(
                    backend,
                    link,
                    self.stages.clone(),
                    search,
                    scale.unwrap_or(1.),
                    self.iterates(),
                );
                match self.tuning().filter(|_| self.combines()) {
                    Some(metric) => {
                        return (Box::new(Combined::new(backend, link, metric, decoder)), beliefs);
                    }
                    None => Box::new(decoder),
                }
            }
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
            Kind::Window(WindowOptions { summed, .. }) => match self.channel_trellis.clone() {
                Some(tables) => Box::new(ChannelTrellis::new(backend, self.tuning()?, tables)),
                None => Box::new(detect::Window::new(backend, link, self.tuning()?, summed)),
            },
            _ => return None,
        })
    }

    fn tuning(&self) -> Option<MetricTuning> {
        let (form, memory) = self.metric()?;
        Some(MetricTuning::new(form, self.settings.link.modulation(), memory).through(self.taps()))
    }
}
