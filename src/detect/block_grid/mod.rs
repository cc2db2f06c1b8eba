//! The block-grid detector: the forward-backward algorithm on a grid of phases, one step for each block of
//! symbols. It keeps every phase that the samples allow, so pilots may be far apart or absent.

mod carriers;
mod course;
mod faint;
mod inter_frame;
mod intra_frame;
mod likelihood;
mod peaks;
mod refine;
mod summary;
mod tables;
mod tracker;

pub(crate) use carriers::{CarrierScores, WALKS};
pub(crate) use faint::{Faintness, may_be_faint};
pub(crate) use likelihood::{FREQUENCY_STEP, FrameLikelihood, Strengths};
pub(crate) use peaks::{are_apart, peak, peaks, spread};

use super::context::Follows;
use super::spec::{Entry, Fit, Options};
use super::{Constructor, Context, Coupling, Design, Detector, Phase};
use crate::error::Result;
use crate::modem::{Constellation, Link};
use crate::reference::block_grid::BlockGrid;
use crate::reference::block_grid::model::{BlockModel, MIN_BLOCK, lowest_order};
use crate::spec::{self, Spec};
use inter_frame::AcrossFrames;
use intra_frame::WithinFrame;
use lanefec_kernels::block_grid::MAX_BLOCK;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;
use tables::Tables;

pub(super) const BLOCK_GRID: Entry = Entry {
    usage: "block-grid[:block=16][,levels=32]",
    parse: |spec| {
        Ok(Detector::new(BlockGridOptions {
            block: power_of_two(spec, "block", MIN_BLOCK..=MAX_BLOCK)?,
            levels: power_of_two(spec, "levels", 16..=128)?,
        }))
    },
};

/// The fewest levels that fill the lanes along the grid.
const LEAST_LEVELS_ALONG: usize = 32;
/// Frames that share a vector share a block length, which suits so many degrees if they are not told.
const UNKNOWN_DEGREES: f64 = 4.;

fn power_of_two(
    spec: &mut Spec,
    key: &'static str,
    range: RangeInclusive<usize>,
) -> Result<Option<usize>> {
    match spec.number(key, range)? {
        Some(value) if !value.is_power_of_two() => {
            Err(spec.error(format!("{key} must be a power of two, not {value}")))
        }
        value => Ok(value),
    }
}

struct BlockGridOptions {
    block: Option<usize>,
    levels: Option<usize>,
}

impl Options for BlockGridOptions {
    fn design(&self, context: &Context) -> Result<Design> {
        let link = &context.link;
        let least = if context.detects_within_frame() { LEAST_LEVELS_ALONG } else { 0 };
        let levels = self.levels.unwrap_or(usual_levels(link.constellation()).max(least));
        let model = BlockModel::new(link.constellation(), levels);
        let block = self.block.or(context.channel.phase_variance().map(|told| model.block(told)));
        let detector = Detector::new(Self { block, levels: Some(levels) });
        detector.require(context.check_channel(Follows::PhaseNoise))?;
        detector.require(check_levels(&model))?;
        Detector::new(Self { ..*self }).require(check_ambiguity(link))?;
        let suiting = |degrees: f64| block.unwrap_or(model.block(degrees.to_radians().powi(2)));
        let (shared, shortest) = (suiting(UNKNOWN_DEGREES), suiting(most_degrees(context)));
        let tables = Arc::new(Tables::new(model.clone()));
        let within = tables.clone();
        Ok(Design {
            detector,
            coupling: Coupling::ITERATED,
            phase: Phase::Unknown,
            least_noise: 0.,
            rows: link.symbols_per_frame().div_ceil(shared) * (2 * levels + 128),
            reference: Constructor::iterated(move |context| {
                BlockGrid::new(&context.link, model.clone(), block)
            }),
            inter_frame: Some(Constructor::detector(move |context| {
                AcrossFrames::new(context, tables.clone(), shared)
            })),
            intra_frame: (levels >= LEAST_LEVELS_ALONG).then(|| {
                Constructor::detector(move |context| {
                    WithinFrame::new(context, within.clone(), shortest..=block.unwrap_or(MAX_BLOCK))
                })
            }),
        })
    }
}

/// The strongest phase noise that one frame's blocks can be cut for. The shorter they are, the more memory they
/// take, and between sparse pilots only BPSK bears so much. A stream that steers asks for it when a frame has slipped.
fn most_degrees(Context { link, is_steered, .. }: &Context) -> f64 {
    let bears_more = link.constellation().order() == 2 || link.symbol_map().longest_run() <= 256;
    if bears_more || *is_steered { 2. * UNKNOWN_DEGREES } else { UNKNOWN_DEGREES }
}

/// Eight between two phases that look alike, up to 64; and never fewer than three.
fn usual_levels(constellation: &Constellation) -> usize {
    match constellation.bits_per_symbol() {
        1 => 16,
        2 if constellation.is_psk() => 32,
        _ => (3 * lowest_order(constellation)).next_power_of_two().max(64),
    }
}

/// Without pilots a frame that is turned must be no codeword, or it would be called ok.
fn check_ambiguity(link: &Link) -> Fit {
    if link.symbol_map().has_pilots() || link.checks_resolve_turns() {
        return Ok(());
    }
    Err("needs pilots or a sync word here: without them it takes only an LDPC code whose words stop \
         being codewords when the constellation is turned"
        .into())
}

fn check_levels(model: &BlockModel) -> Fit {
    let least = (3 * model.orders[model.orders.len() - 1]).next_power_of_two();
    if model.levels < least {
        return Err(format!("needs {least} levels or more for {}", model.constellation));
    }
    Ok(())
}

impl fmt::Display for BlockGridOptions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        spec::write(f, BLOCK_GRID.name(), &[("block", self.block), ("levels", self.levels)])
    }
}

impl Detector {
    pub(crate) fn is_block_grid(&self) -> bool {
        self.name() == BLOCK_GRID.name()
    }
}
