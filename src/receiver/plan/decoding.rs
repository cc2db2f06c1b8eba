//! Chooses the decoder and the options of the ISI detectors, which depend on each other.

use crate::decode::{EmsOptions, Rule};
use crate::detect::{IsiOptions, IsiSearch, Kind};
use crate::exchange::{OperatingPoint, PossibilityQuantiser};
use crate::{Code, Decoder, Error, ReceiverBuilder, Result};

/// The most checks of a symbol: its messages share 255 steps.
const MAX_DEGREE: usize = 64;

/// The decoder, with the options of extended min-sum filled in.
pub(super) fn decoder(settings: &ReceiverBuilder, detector: Kind) -> Result<Rule> {
    let code = settings.link.code();
    let reinforced = matches!(detector, Kind::Isi(IsiOptions { iterates: Some(true), .. }));
    let rule = match given_or_best(settings) {
        Rule::Ems(options) => Rule::Ems(options.filled_in(code, reinforced)),
        Rule::MinSum { scale: None, offset: None } if reinforced => Rule::damped_min_sum(code),
        whole => whole,
    };
    match objection(rule, code) {
        Some(reason) => Err(Error::setting(format!("the {} decoder {reason}", Decoder(rule)))),
        None => Ok(rule),
    }
}

fn given_or_best(settings: &ReceiverBuilder) -> Rule {
    let search = settings.detector.as_ref().and_then(|detector| match detector.0 {
        Kind::Isi(options) => Some(options.search),
        _ => None,
    });
    let best = match (search, settings.link.code().q()) {
        (Some(IsiSearch::Bcjr), 2) => Rule::SumProduct,
        (Some(IsiSearch::Bcjr), _) => Rule::Qspa,
        (_, 2) => Decoder::default().0,
        (Some(IsiSearch::Viterbi), _) => Rule::Gmlgd,
        _ => Rule::Ems(EmsOptions::DENSE),
    };
    settings.decoder.as_ref().map_or(best, |decoder| decoder.0)
}

fn objection(rule: Rule, code: &Code) -> Option<String> {
    let degree = code.graph().largest_degrees()[0];
    if !rule.works_on_symbols() {
        let other = if rule == Rule::SumProduct { "qspa" } else { "ems" };
        return (code.q() > 2)
            .then(|| format!("is for binary codes; over GF({}) use {other}", code.q()));
    }
    (degree > MAX_DEGREE)
        .then(|| format!("takes symbols of at most {MAX_DEGREE} checks, not {degree}"))
}

/// The ISI detector that goes with the decoder.
pub(super) fn best_search(settings: &ReceiverBuilder) -> IsiSearch {
    match given_or_best(settings) {
        Rule::SumProduct | Rule::Qspa => IsiSearch::Bcjr,
        Rule::Gmlgd => IsiSearch::Viterbi,
        Rule::MinSum { .. } | Rule::Ems(_) => IsiSearch::MaxLogMap,
    }
}

pub(super) fn isi_options(given: IsiOptions, settings: &ReceiverBuilder) -> IsiOptions {
    let votes = given_or_best(settings) == Rule::Gmlgd;
    // Hard decisions include their priors, so only votes can be fed back to them.
    let iterates = given.iterates.or(Some(votes || given.search != IsiSearch::Viterbi));
    if given.search == IsiSearch::Bcjr {
        return IsiOptions { iterates, ..given };
    }
    // A vote is one step, and is best worth a third of a nat.
    let (bits, coarseness) = (given.bits.unwrap_or(8), if votes { 2. } else { 1. });
    let point = OperatingPoint::for_rate(settings.link.code().rate());
    let usual = PossibilityQuantiser::suiting(point, bits, coarseness);
    IsiOptions { bits: Some(bits), reach: given.reach.or(Some(usual.reach)), iterates, ..given }
}
