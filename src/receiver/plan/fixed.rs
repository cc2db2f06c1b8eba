//! Builds the detector and the decoder of a plan in fixed point, across frames.

use super::{Parts, Plan};
use crate::decode::{Ems, Gmlgd, InterFrameLdpc, Rule, Schedule, TrellisDecoder};
use crate::detect::{
    self, ChannelTrellis, Combined, IsiSearch, Joint, Kernel, Kind, MetricTuning, NcdgOptions,
    OneShot, WindowOptions,
};
use crate::exchange::{Decode, Detect, LaneBeliefs, Pair};
use crate::modem::Link;
use lanefec_kernels::LSB_PER_NAT;

impl Plan<'_> {
    pub fn fixed_point_parts(&self) -> Parts<LaneBeliefs> {
        let (backend, link) = (self.backend, &self.settings.link);
        let beliefs = self.lane_store(link);
        if let Kind::Ncdg(NcdgOptions { list_len: Some(list_len), sum }) = self.detector {
            return (Box::new(detect::Ncdg::new(backend, link, list_len, sum)), beliefs);
        }
        let (code, schedule) = (self.mother.code(), self.settings.schedule);
        let decoder: Box<dyn Decode<LaneBeliefs>> = match self.decoder {
            Rule::Ems(options) => Box::new(Ems::new(backend, code, options.rule(), schedule)),
            Rule::Gmlgd => Box::new(Gmlgd::new(backend, code)),
            Rule::Trellis { search, scale } => {
                let (constituents, scale) = (self.constituents.clone(), scale.unwrap_or(1.));
                let decoder = TrellisDecoder::new(
                    backend,
                    &self.mother,
                    constituents,
                    search,
                    scale,
                    self.iterates(),
                );
                match self.tuning().filter(|_| self.combines()) {
                    Some(metric) => {
                        return (Box::new(Combined::new(backend, link, metric, decoder)), beliefs);
                    }
                    None => Box::new(decoder),
                }
            }
            rule => Box::new(InterFrameLdpc::new(
                backend,
                code,
                rule.for_kernels(code),
                schedule,
                self.mother.padded_bits(),
            )),
        };
        let decoder = self.behind_bit_map(decoder, || self.lane_store(&self.mother));
        (Box::new(Pair { detector: self.fixed_point_detector(), decoder }), beliefs)
    }

    fn lane_store(&self, link: &Link) -> LaneBeliefs {
        if self.decoder.works_on_symbols() && link.code().bit_map().is_none() {
            return LaneBeliefs::with_symbols(self.backend, link);
        }
        let floods = self.settings.schedule == Schedule::Flooding;
        LaneBeliefs::new(
            self.backend,
            link,
            self.iterates() || floods || self.is_mapped() || !link.code().is_ldpc(),
        )
    }

    fn fixed_point_detector(&self) -> Box<dyn Detect<LaneBeliefs>> {
        let (backend, link) = (self.backend, &self.settings.link);
        if let Kind::Isi(options) = self.detector
            && let Some(quantiser) = options.quantiser()
        {
            let hard_decision_llr = self.hard_decision_llr() * f64::from(LSB_PER_NAT);
            let hard_decision_llr =
                (options.search == IsiSearch::Viterbi).then_some(hard_decision_llr as u8);
            let iterates = options.iterates == Some(true);
            return Box::new(detect::Isi::new(
                backend,
                link,
                self.taps(),
                quantiser,
                hard_decision_llr,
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
            Kind::Grid { levels } => Box::new(detect::Grid::new(link, levels?)),
            Kind::Fourier { terms } => Box::new(detect::Fourier::new(
                link,
                terms? / 2,
                detect::least_fourier_variance(terms?),
            )),
            Kind::Pairwise(options) => {
                Box::new(detect::Pairwise::new(backend, link, options.memory?, options))
            }
            Kind::Window(WindowOptions { summed, .. }) => match self.channel_trellis.clone() {
                Some(tables) => Box::new(ChannelTrellis::new(backend, self.tuning()?, tables)),
                None => Box::new(detect::WindowFactors::new(backend, link, self.tuning()?, summed)),
            },
            _ => return None,
        })
    }

    fn tuning(&self) -> Option<MetricTuning> {
        let (form, memory) = self.metric()?;
        Some(
            MetricTuning::new(form, self.settings.link.constellation(), memory)
                .through(self.taps()),
        )
    }
}
