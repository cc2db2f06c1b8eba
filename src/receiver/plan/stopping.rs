//! The stopping rule: when a frame ends.

use crate::decode::{Rule, Schedule, TrellisSearch};
use crate::detect::Coupling;
use crate::error::{Error, Result};
use crate::receiver::ReceiverBuilder;
use crate::receiver::engine::Stopping;

const MAX_ITERATIONS: u32 = 100_000;

pub(super) fn rule(
    settings: &ReceiverBuilder,
    coupling: Coupling,
    decoder: Rule,
) -> Result<Stopping> {
    let iterations = settings.iterations.unwrap_or(usual_iterations(settings, coupling, decoder));
    if !(1..=MAX_ITERATIONS).contains(&iterations) {
        return Err(Error::setting(format!(
            "iterations must be from 1 to {MAX_ITERATIONS}, not {iterations}"
        )));
    }
    // One convolutional code alone cannot tell when it is right.
    let alone = settings.link.code().is_lone_trellis();
    Ok(Stopping { iterations, early: settings.early_stop && !alone })
}

fn usual_iterations(settings: &ReceiverBuilder, coupling: Coupling, decoder: Rule) -> u32 {
    if let Coupling::Combined { iterations: Some(own) } = coupling {
        return own;
    }
    let soft = !matches!(decoder, Rule::Trellis { search: TrellisSearch::Viterbi, .. });
    match settings.link.code().mother().concatenation() {
        Some(code) if code.iterates() && coupling.is_iterated() => 16,
        Some(code) if code.iterates() => 8,
        Some(_) if coupling.is_iterated() && soft => 6,
        Some(_) => 1,
        None if settings.schedule == Schedule::Flooding && !decoder.works_on_symbols() => 100,
        None => 50,
    }
}
