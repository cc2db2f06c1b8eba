//! When a frame ends.

use super::trellises::combines;
use crate::decode::{Rule, Schedule, TrellisSearch};
use crate::detect::Kind;
use crate::error::{Error, Result};
use crate::receiver::ReceiverBuilder;
use crate::receiver::engine::Stopping;

const MAX_ITERATIONS: u32 = 100_000;

pub(super) fn rule(settings: &ReceiverBuilder, detector: Kind, decoder: Rule) -> Result<Stopping> {
    let code = settings.link.code();
    let looped = detector.iterates() && !combines(detector, code);
    let concatenated = code.mother().concatenation().map(|code| code.iterates());
    let soft = !matches!(decoder, Rule::Trellis { search: TrellisSearch::Viterbi, .. });
    let usual = match (concatenated, detector, settings.schedule) {
        (Some(true), ..) if looped => 16,
        (Some(true), ..) => 8,
        (Some(false), ..) if looped && soft => 6,
        (Some(false), ..) => 1,
        (_, Kind::Ncdg(_), _) => 30,
        (.., Schedule::Flooding) if !decoder.works_on_symbols() => 100,
        _ => 50,
    };
    // One machine alone cannot tell when it is right.
    let early = settings.early_stop && concatenated != Some(false);
    match settings.iterations.unwrap_or(usual) {
        iterations @ 1..=MAX_ITERATIONS => Ok(Stopping { iterations, early }),
        other => Err(Error::setting(format!(
            "iterations must be from 1 to {MAX_ITERATIONS}, not {other}"
        ))),
    }
}
