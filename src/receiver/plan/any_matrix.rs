//! Plans the intra-frame receivers that need no circulants: with the lanes along the checks of a binary
//! LDPC code, or along the field of any other.

use super::arrangement::Wish;
use super::{Parts, Plan};
use crate::code::IndexMap;
use crate::decode::{AlongChecks, AlongField, Decoder, LayerTables, Rule, Schedule};
use crate::detect::{Constructor, Context, Design};
use crate::exchange::{Decode, QcLlrs, QcPosteriors};
use lanefec_kernels::ems::{ConfigurationSet, Cut, Cuts, EmsRule};
use std::sync::Arc;

/// The least field, and mean check degree, at which one frame at a time is within a fifth of a batch's speed.
const LARGE_FIELD: usize = 64;
const LEAST_DEGREE: usize = 4;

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
    pub fn plan(
        context: &Context,
        design: &Design,
        schedule: Schedule,
        wish: Wish,
    ) -> Result<Self, String> {
        let code = context.link.code();
        let detector = design.intra_frame.clone().ok_or_else(|| {
            format!("the {} detector needs a frame in each lane", design.detector)
        })?;
        if wish == Wish::Throughput && !keeps_up_with_batches(context, design) {
            return Err("a batch is faster".into());
        }
        let along = match context.decoder {
            Rule::Ems(options) => Along::Field(options.rule()),
            rule if rule.works_on_symbols() || !code.is_ldpc() => {
                return Err(format!("the {} decoder needs a frame in each lane", Decoder(rule)));
            }
            _ if schedule == Schedule::Flooding => {
                return Err("a binary code needs the layered schedule, not flooding".into());
            }
            _ => Along::Checks(Arc::new(LayerTables::new(context.backend, &code.mother()))),
        };
        Ok(Self { detector, along, info: Arc::new(IndexMap::new(code.info_in_mother().into())) })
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

/// Only where the convolutions of a large field are nearly all the work. Truncation, W-EMS and a binary
/// code's gathering are much cheaper with a frame in each lane.
fn keeps_up_with_batches(context: &Context, design: &Design) -> bool {
    let Rule::Ems(options) = context.decoder else { return false };
    let is_full = matches!(
        options.rule().search,
        ConfigurationSet::Truncated(Cuts { branch: Cut::Nothing, state: Cut::Nothing })
    );
    let code = context.link.code();
    let is_large = code.q() >= LARGE_FIELD && code.edges() >= LEAST_DEGREE * code.m();
    is_full && is_large && !design.coupling.is_iterated()
}
