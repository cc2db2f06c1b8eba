//! Builds the detector and the decoder of a plan in `f64`.

use super::{Parts, Plan};
use crate::decode::{Correction, Rule, Schedule, TrellisSearch};
use crate::detect::{self, IsiSearch, Kind, NcdgOptions, OneShot, WindowOptions};
use crate::exchange::{Decode, Demodulate, Detect, ExactBeliefs, Pair};
use crate::modem::Link;
use crate::reference::finite_memory::{ChannelTrellis, TrellisDecoder};
use crate::reference::nonbinary::{self, EmsCheck, QspaCheck, SymbolPropagation};
use crate::reference::{self, BeliefPropagation, BranchMetric, CheckRule, Iterated, isi};
use lanefec_kernels::LSB_PER_NAT;

impl Plan<'_> {
    pub fn reference_parts(&self) -> Parts<ExactBeliefs> {
        let link = &self.settings.link;
        let store = |link: &Link| match self.decoder.works_on_symbols()
            && link.code().bit_map().is_none()
        {
            true => ExactBeliefs::with_symbols(link),
            false => ExactBeliefs::of(link),
        };
        let beliefs = store(link);
        let detector: Box<dyn Detect<ExactBeliefs>> = match self.detector {
            Kind::Ncdg(NcdgOptions { list_len, sum }) => {
                return (Box::new(reference::Ncdg::new(link, list_len, sum)), beliefs);
            }
            _ if self.combines() => {
                return (Box::new(self.trellis_decoder(self.branch_metric())), beliefs);
            }
            Kind::Isi(options) => {
                let search = match (options.quantiser(), options.search) {
                    (None, _) => isi::Search::Bcjr,
                    (Some(quantiser), IsiSearch::Viterbi) => {
                        isi::Search::Viterbi(quantiser, self.hard_decision_llr())
                    }
                    (Some(quantiser), _) => isi::Search::MaxLogMap(quantiser),
                };
                Box::new(isi::Isi::new(link, self.taps(), search, options.iterates == Some(true)))
            }
            _ if self.iterates() => Box::new(Iterated::new(link, self.demodulator())),
            _ => Box::new(OneShot::new(link, self.demodulator())),
        };
        let decoder = self.behind_bit_map(self.reference_decoder(), || store(&self.mother));
        (Box::new(Pair { detector, decoder }), beliefs)
    }

    fn reference_decoder(&self) -> Box<dyn Decode<ExactBeliefs>> {
        let (code, flooding) = (self.mother.code(), self.settings.schedule == Schedule::Flooding);
        let (q, degree, lsb_per_nat) =
            (code.q(), code.graph().largest_degrees().check, f64::from(LSB_PER_NAT));
        match (self.decoder, self.decoder.correction(code)) {
            (Rule::Qspa, _) => Box::new(SymbolPropagation::new(code, QspaCheck::new(q), flooding)),
            (Rule::Ems(options), _) => {
                let check = EmsCheck::new(q, degree, options.rule(), lsb_per_nat);
                Box::new(SymbolPropagation::new(code, check, flooding))
            }
            (Rule::Gmlgd, _) => Box::new(nonbinary::Gmlgd::new(code, lsb_per_nat.recip())),
            (Rule::Trellis { .. }, _) => Box::new(self.trellis_decoder(None)),
            (_, Some(Correction { scale, offset })) => Box::new(BeliefPropagation::new(
                code,
                CheckRule::MinSum { scale, offset },
                flooding,
            )),
            (_, None) => Box::new(BeliefPropagation::new(code, CheckRule::SumProduct, flooding)),
        }
    }

    pub(super) fn demodulator(&self) -> Box<dyn Demodulate> {
        let link = &self.settings.link;
        if let (Some(metric), Kind::Window(WindowOptions { summed, .. })) =
            (self.branch_metric(), self.detector)
        {
            return match self.channel_trellis.clone() {
                Some(tables) => Box::new(ChannelTrellis::new(link, metric, tables)),
                None => Box::new(reference::ReferenceWindowFactors::new(link, metric, summed)),
            };
        }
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
            Kind::Fourier { terms: Some(terms) } => Box::new(reference::Fourier::new(
                link,
                terms / 2,
                detect::least_fourier_variance(terms),
            )),
            Kind::Pairwise(detect::PairOptions { memory: Some(memory), cross_terms, exact }) => {
                Box::new(reference::Pairwise::new(link, memory, cross_terms, exact))
            }
            Kind::Coherent => Box::new(reference::Coherent::new(link)),
            other => unreachable!("{other:?} is no demodulator, or was not filled in"),
        }
    }

    fn trellis_decoder(&self, metric: Option<BranchMetric>) -> TrellisDecoder {
        let (search, scale) = match self.decoder {
            Rule::Trellis { search, scale } => (search, scale),
            _ => (TrellisSearch::Bcjr, None),
        };
        TrellisDecoder::new(
            &self.mother,
            self.constituents.clone(),
            search,
            scale.unwrap_or(1.),
            metric,
        )
    }

    fn branch_metric(&self) -> Option<BranchMetric> {
        let (form, memory) = self.metric()?;
        Some(
            BranchMetric::new(form, self.settings.link.constellation(), memory)
                .through(self.taps()),
        )
    }
}
