//! Plans the intra-frame decoders of trellis codes: Viterbi along the states, and turbo along windows.

use super::{Parts, Plan};
use crate::code::IndexMap;
use crate::decode::{Rule, StateLayout, StateViterbi, TrellisSearch, TurboWindows, WindowLayout};
use crate::detect::{Constructor, Context, Coupling, Design};
use crate::exchange::{Decode, QcLlrs, QcPosteriors};
use lanefec_kernels::Backend;
use std::sync::Arc;

/// From so many information bits, windows can keep up with a batch. Shorter ones spend more of their time warming up.
const LONG_TURBO: usize = 1024;

pub(super) struct OneTrellis {
    detector: Constructor<QcLlrs>,
    layout: Layout,
}

enum Layout {
    States(Arc<StateLayout>),
    Windows { layout: Arc<WindowLayout>, scale: f64 },
}

impl OneTrellis {
    /// For a trellis code and a decoder in fixed point. An error names what stands in the way.
    pub fn plan(context: &Context, design: &Design) -> Result<Self, String> {
        let (code, mother) = (context.link.code(), context.link.code().mother());
        let detector = design.intra_frame.clone();
        let detector = detector.ok_or_else(|| {
            format!("the {} detector needs a frame in each lane", design.detector)
        })?;
        let is_shortened = code.bit_map().is_some_and(|bit_map| bit_map.known().next().is_some());
        if is_shortened || code.info_in_mother() != mother.info_table() {
            return Err("a shortened trellis code needs a frame in each lane".into());
        }
        let layout = match context.decoder {
            Rule::Trellis { search: TrellisSearch::Viterbi, .. } => {
                if design.coupling != Coupling::Once {
                    return Err(
                        "in a loop with a detector, viterbi needs a frame in each lane".into()
                    );
                }
                let layout = StateLayout::new(context.backend, &mother);
                Layout::States(layout.ok_or("the encoder is not a shift register")?.into())
            }
            Rule::Trellis { search: TrellisSearch::MaxLog, scale } if !code.is_lone_trellis() => {
                let layout = WindowLayout::new(&mother)?;
                Layout::Windows { layout: layout.into(), scale: scale.unwrap_or(1.) }
            }
            _ => {
                return Err(
                    "use viterbi for a convolutional code, and max-log-map for a turbo code".into(),
                );
            }
        };
        Ok(Self { detector, layout })
    }

    /// Whether it is within a fifth of a batch's speed.
    pub fn keeps_up(&self, context: &Context, design: &Design) -> bool {
        let Layout::Windows { layout, .. } = &self.layout else { return false };
        let is_long = context.link.code().k() >= LONG_TURBO;
        is_long && layout.interleaves_cheaply() && design.coupling == Coupling::Once
    }

    /// If its results are those of the inter-frame receiver, the most frames for which it takes less time.
    pub fn exact_and_faster_for(&self, backend: Backend) -> Option<usize> {
        let Layout::States(layout) = &self.layout else { return None };
        // A batch's step takes about 12 ns, and one more for each state. This one's takes 5 ns for 64 states or
        // fewer, and several times as long where there is no byte shuffle.
        let states = layout.states();
        let slowness = if backend == Backend::PORTABLE { 4 } else { 1 };
        Some(((states + 12) / (5 * slowness * states.div_ceil(64))).max(1))
    }

    pub fn parts(&self, plan: &Plan) -> Parts<QcLlrs> {
        let Context { backend, link, .. } = &plan.context;
        let code = plan.mother.code();
        let decoder = || -> Box<dyn Decode<QcLlrs>> {
            match &self.layout {
                Layout::States(layout) => Box::new(StateViterbi::new(*backend, layout.clone())),
                Layout::Windows { layout, scale } => {
                    let feeds_back = plan.coupling().is_iterated();
                    Box::new(TurboWindows::new(*backend, code, layout.clone(), *scale, feeds_back))
                }
            }
        };
        let store = QcPosteriors::one_column(*backend, code.code_bits());
        let mut beliefs = QcLlrs::new(link, store, Arc::new(IndexMap::new(Vec::new())));
        beliefs.information = vec![0; code.k()];
        (self.detector.build(&plan.context, decoder), beliefs)
    }
}
