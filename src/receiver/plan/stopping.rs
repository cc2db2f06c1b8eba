//! The stopping rule: when a frame ends.

use crate::decode::{Rule, Schedule, TrellisSearch};
use crate::detect::{Coupling, Design, may_be_faint};
use crate::error::{Error, Result};
use crate::modem::Link;
use crate::receiver::ReceiverBuilder;
use crate::receiver::engine::Stopping;
use crate::reference::block_grid::model::period;

const MAX_ITERATIONS: u32 = 100_000;

pub(super) fn rule(settings: &ReceiverBuilder, design: &Design, decoder: Rule) -> Result<Stopping> {
    let usual = usual_iterations(settings, design, decoder) + trials(&settings.link, design);
    let iterations = settings.iterations.unwrap_or(usual);
    if !(1..=MAX_ITERATIONS).contains(&iterations) {
        return Err(Error::setting(format!(
            "iterations must be from 1 to {MAX_ITERATIONS}, not {iterations}"
        )));
    }
    // One convolutional code alone cannot tell when it is right.
    let alone = settings.link.code().is_lone_trellis();
    Ok(Stopping { iterations, early: settings.early_stop && !alone })
}

/// The iterations that go into trying each turn of a frame without pilots.
fn trials(link: &Link, design: &Design) -> u32 {
    let tries = design.detector.is_block_grid() && !link.symbol_map().has_pilots();
    if tries { period(link) * link.constellation().symmetry() as u32 } else { 0 }
}

fn usual_iterations(settings: &ReceiverBuilder, design: &Design, decoder: Rule) -> u32 {
    let coupling = design.coupling;
    if let Coupling::Combined { iterations: Some(own) } = coupling {
        return own;
    }
    let soft = !matches!(decoder, Rule::Trellis { search: TrellisSearch::Viterbi, .. });
    match settings.link.code().mother().concatenation() {
        // The carrier becomes known a stretch at a time.
        Some(_) if design.detector.is_block_grid() && may_be_faint(&settings.link) => 48,
        Some(code) if code.iterates() && coupling.is_iterated() => 16,
        Some(code) if code.iterates() => 8,
        Some(_) if coupling.is_iterated() && soft => 6,
        Some(_) => 1,
        None if settings.schedule == Schedule::Flooding && !decoder.works_on_symbols() => 100,
        None => 50,
    }
}
