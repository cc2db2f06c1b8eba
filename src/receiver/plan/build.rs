//! Builds one thread's worker from a plan. It makes no choice: only buffers, around the plan's shared tables.

use super::Plan;
use super::arrangement::{Arrangement, IntraFrameQc};
use super::decoding::Decoding;
use crate::decode::{
    Correction, Ems, Gmlgd, InterFrameLdpc, QcLayered, Rule, Schedule, TrellisDecoder,
};
use crate::detect::{Constructor, Context, Coupling};
use crate::exchange::{
    Beliefs, Decode, ExactBeliefs, LaneBeliefs, LlrSettings, MotherStore, Process, QcLlrs,
    RateMatched,
};
use crate::modem::Link;
use crate::receiver::delivery::Delivery;
use crate::receiver::engine::{Engine, Stages, Worker};
use crate::receiver::scrutiny::Scrutiny;
use crate::receiver::twin::Twin;
use crate::receiver::widen::Widener;
use crate::reference::nonbinary::{self, EmsCheck, QspaCheck, SymbolPropagation};
use crate::reference::{BeliefPropagation, CheckRule, finite_memory};
use lanefec_kernels::LSB_PER_NAT;

/// What a worker's loop runs, and the store that it runs on.
pub(crate) type Parts<B> = (Box<dyn Process<B>>, B);

impl Plan {
    pub(in crate::receiver) fn worker(&self) -> Box<dyn Worker> {
        let usual = self.arranged(&self.arrangement);
        let Some((twin, few)) = &self.twin else { return usual };
        Box::new(Twin { inter_frame: usual, intra_frame: self.arranged(twin), few: *few })
    }

    fn arranged(&self, arrangement: &Arrangement) -> Box<dyn Worker> {
        match arrangement {
            Arrangement::Reference => self.engine(self.reference_parts()),
            Arrangement::InterFrame(detector) => self.engine(self.in_lanes(detector)),
            Arrangement::IntraFrameTrellis(plan) => self.engine(plan.parts(self)),
            Arrangement::IntraFrameQc(plan) => self.engine(self.along_circulants(plan)),
            Arrangement::IntraFrameLdpc(plan) => self.engine(plan.parts(self)),
        }
    }

    /// The receiver in `f64`, whatever the arrangement.
    pub fn reference_parts(&self) -> Parts<ExactBeliefs> {
        let decoder =
            || self.behind_bit_map(self.reference_decoder(), || self.exact_store(&self.mother));
        (self.design.reference.build(&self.context, decoder), self.exact_store(&self.context.link))
    }

    /// The receiver with a frame in each lane, unless it works in `f64`.
    pub fn inter_frame_parts(&self) -> Option<Parts<LaneBeliefs>> {
        let detector = self.lanes().and(self.design.inter_frame.as_ref())?;
        Some(self.in_lanes(detector))
    }

    /// The intra-frame receiver, if that is the arrangement.
    #[cfg(feature = "selftest")]
    pub fn intra_frame_parts(&self) -> Option<Parts<QcLlrs>> {
        match &self.arrangement {
            Arrangement::IntraFrameQc(plan) => Some(self.along_circulants(plan)),
            Arrangement::IntraFrameTrellis(plan) => Some(plan.parts(self)),
            Arrangement::IntraFrameLdpc(plan) => Some(plan.parts(self)),
            _ => None,
        }
    }

    fn engine<B: Beliefs + 'static>(&self, (process, mut beliefs): Parts<B>) -> Box<dyn Worker> {
        let Context { link, channel, .. } = &self.context;
        let mut estimator = self.estimator();
        let scrutiny = Scrutiny::new(
            link,
            channel,
            self.coupling(),
            self.context.decoder,
            beliefs.width(),
            self.in_stream,
        );
        if self.detector().is_coherent() && !scrutiny.as_ref().is_some_and(Scrutiny::needs_samples)
        {
            estimator.leave_sync_word(&self.context);
        }
        beliefs.configure(LlrSettings {
            kept: scrutiny.as_ref().is_some_and(Scrutiny::needs_llrs),
            minds_scale: self.context.decoder.minds_scale(),
            iterations: self.stopping.iterations >> u32::from(self.schedule == Schedule::Flooding),
        });
        let delivery = Delivery::new(self.context.backend, link, &beliefs, scrutiny);
        let widener = Widener::new(self.context.backend, link.symbols_per_frame());
        let stages =
            Stages { widener, estimator, llr_unit: self.llr_unit, process, beliefs, delivery };
        Box::new(Engine::new(stages, self.stopping))
    }

    fn in_lanes(&self, detector: &Constructor<LaneBeliefs>) -> Parts<LaneBeliefs> {
        let decoder = || self.behind_bit_map(self.lane_decoder(), || self.lane_store(&self.mother));
        (detector.build(&self.context, decoder), self.lane_store(&self.context.link))
    }

    fn along_circulants(&self, plan: &IntraFrameQc) -> Parts<QcLlrs> {
        let link = &self.context.link;
        let rule = self.context.decoder.for_kernels(link.code());
        let process = plan
            .detector
            .build(&self.context, || Box::new(QcLayered::new(plan.tables.clone(), rule)));
        (process, QcLlrs::new(link, plan.tables.store(), plan.info.clone()))
    }

    fn behind_bit_map<B: MotherStore + 'static>(
        &self,
        decoder: Box<dyn Decode<B>>,
        mother: impl FnOnce() -> B,
    ) -> Box<dyn Decode<B>> {
        let Some(bit_map) = self.context.link.code().bit_map() else { return decoder };
        Box::new(RateMatched::new(
            bit_map.clone(),
            decoder,
            mother(),
            self.coupling().is_iterated(),
        ))
    }

    /// Whether the store of this link holds costs of symbols too. In front of a bit map there are only bits.
    fn stores_symbols(&self, link: &Link) -> bool {
        self.context.decoder.works_on_symbols() && link.code().bit_map().is_none()
    }

    fn lane_store(&self, link: &Link) -> LaneBeliefs {
        if self.stores_symbols(link) {
            return LaneBeliefs::with_symbols(self.context.backend, link);
        }
        // A layered decoder alone works on the posteriors, and never reads the channel's LLRs again.
        let keep_intrinsic = self.coupling() != Coupling::Once
            || self.schedule == Schedule::Flooding
            || self.context.link.code().bit_map().is_some()
            || !link.code().is_ldpc();
        LaneBeliefs::new(self.context.backend, link, keep_intrinsic)
    }

    fn exact_store(&self, link: &Link) -> ExactBeliefs {
        if self.stores_symbols(link) {
            ExactBeliefs::with_symbols(link)
        } else {
            ExactBeliefs::of(link)
        }
    }

    fn lane_decoder(&self) -> Box<dyn Decode<LaneBeliefs>> {
        let backend = self.context.backend;
        let code = self.mother.code();
        match &self.decoding {
            Decoding::Binary => {
                let rule = self.context.decoder.for_kernels(code);
                let rows = self.mother.padded_bits();
                Box::new(InterFrameLdpc::new(backend, code, rule, self.schedule, rows))
            }
            Decoding::Ems(rule) => Box::new(Ems::new(backend, code, *rule, self.schedule)),
            Decoding::Gmlgd(tables) => Box::new(Gmlgd::new(backend, code, tables.clone())),
            Decoding::Qspa => unreachable!("a plan with qspa works in f64"),
            Decoding::Trellis { search, scale, constituents } => {
                let feeds_back = self.coupling().is_iterated();
                let tables = constituents.clone();
                Box::new(TrellisDecoder::new(
                    backend,
                    &self.mother,
                    tables,
                    *search,
                    *scale,
                    feeds_back,
                ))
            }
        }
    }

    fn reference_decoder(&self) -> Box<dyn Decode<ExactBeliefs>> {
        let code = self.mother.code();
        let flooding = self.schedule == Schedule::Flooding;
        let lsb_per_nat = f64::from(LSB_PER_NAT);
        match &self.decoding {
            Decoding::Binary => {
                let rule = match self.context.decoder.correction(code) {
                    Some(Correction { scale, offset }) => CheckRule::MinSum { scale, offset },
                    None if self.context.decoder == Rule::MinStar => {
                        CheckRule::MinStar { boost: Rule::min_star_boost(code) }
                    }
                    None => CheckRule::SumProduct,
                };
                Box::new(BeliefPropagation::new(code, rule, flooding))
            }
            Decoding::Ems(rule) => {
                let degree = code.graph().largest_degrees().check;
                let check = EmsCheck::new(code.q(), degree, *rule, lsb_per_nat);
                Box::new(SymbolPropagation::new(code, check, flooding))
            }
            Decoding::Gmlgd(_) => Box::new(nonbinary::Gmlgd::new(code, lsb_per_nat.recip())),
            Decoding::Qspa => {
                Box::new(SymbolPropagation::new(code, QspaCheck::new(code.q()), flooding))
            }
            Decoding::Trellis { search, scale, constituents } => {
                let tables = constituents.to_vec();
                Box::new(finite_memory::TrellisDecoder::new(
                    &self.mother,
                    tables,
                    *search,
                    *scale,
                    None,
                ))
            }
        }
    }
}
