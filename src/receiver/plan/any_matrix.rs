//! Plans the intra-frame receivers that need no circulants: with the lanes along the checks of a binary
//! LDPC code, or along the field of any other.

use super::{Parts, Plan};
use crate::code::IndexMap;
use crate::decode::{
    AlongChecks, AlongField, Decoder, LayerTables, Rule, Schedule, runs_side_by_side,
};
use crate::detect::{Constructor, Context, Design};
use crate::exchange::{Decode, QcLlrs, QcPosteriors};
use lanefec_kernels::Backend;
use lanefec_kernels::ems::{ConfigurationSet, Cut, Cuts, EmsRule};
use std::sync::Arc;

/// The least field in which the convolutions are nearly all the work, and fill the lanes.
const LARGE_FIELD: usize = 64;

pub(super) struct AnyMatrix {
    detector: Constructor<QcLlrs>,
    along: Along,
    /// Where the information stands in the mother's codeword.
    info: Arc<IndexMap>,
}

/// What the lanes run along.
enum Along {
    Checks(Arc<LayerTables>),
    Field(EmsRule),
}

impl AnyMatrix {
    /// For an LDPC code and a decoder in fixed point. An error names what stands in the way.
    pub fn plan(context: &Context, design: &Design, schedule: Schedule) -> Result<Self, String> {
        let code = context.link.code();
        let detector = design.intra_frame.clone().ok_or_else(|| {
            format!("the {} detector needs a frame in each lane", design.detector)
        })?;
        let along = match context.decoder {
            Rule::Ems(options) => Along::Field(options.rule()),
            rule if rule.works_on_symbols() => {
                return Err(format!("the {} decoder needs a frame in each lane", Decoder(rule)));
            }
            _ if schedule == Schedule::Flooding => {
                return Err("a binary code needs the layered schedule, not flooding".into());
            }
            _ => Along::Checks(Arc::new(LayerTables::new(context.backend, &code.mother()))),
        };
        Ok(Self { detector, along, info: Arc::new(IndexMap::new(code.info_in_mother().into())) })
    }

    /// If its results behind a detector that runs once are those of the inter-frame receiver, the most frames for
    /// which it takes less time. Truncation and a binary code's gathering are far cheaper with a frame in each lane.
    pub fn exact_and_faster_for(context: &Context) -> Option<usize> {
        let code = context.link.code().mother();
        let has_shuffles = context.backend != Backend::PORTABLE;
        let Rule::Ems(options) = context.decoder else {
            return runs_side_by_side(code.graph()).then_some(if has_shuffles { 3 } else { 1 });
        };
        let is_full = matches!(
            options.rule().search,
            ConfigurationSet::Truncated(Cuts { branch: Cut::Nothing, state: Cut::Nothing })
        );
        let lanes_worth = if is_full && code.q() >= LARGE_FIELD { 16 } else { 3 };
        Some(if has_shuffles { lanes_worth } else { lanes_worth / 3 })
    }

    pub fn parts(&self, plan: &Plan) -> Parts<QcLlrs> {
        let Plan { context, mother, schedule, .. } = plan;
        let (backend, code) = (context.backend, mother.code());
        let decoder = || -> Box<dyn Decode<QcLlrs>> {
            match &self.along {
                Along::Checks(tables) => {
                    Box::new(AlongChecks::new(tables.clone(), context.decoder.for_kernels(code)))
                }
                Along::Field(rule) => Box::new(AlongField::new(backend, code, *rule, *schedule)),
            }
        };
        let store = QcPosteriors::one_column(backend, code.code_bits());
        (
            self.detector.build(context, decoder),
            QcLlrs::new(&context.link, store, self.info.clone()),
        )
    }
}
