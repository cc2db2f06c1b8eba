//! Chooses the decoder and the options of the ISI detectors, which depend on each other.

use super::trellises::combines;
use crate::code::Code;
use crate::decode::{Decoder, EmsOptions, Rule, TrellisSearch};
use crate::detect::{IsiOptions, IsiSearch, Kind};
use crate::error::{Error, Result};
use crate::exchange::{DistanceQuantiser, OperatingPoint};
use crate::receiver::ReceiverBuilder;

/// The most checks of a symbol: its messages share 255 steps.
const MAX_DEGREE: usize = 64;

/// The decoder, with the options of extended min-sum filled in.
pub(super) fn decoder(settings: &ReceiverBuilder, detector: Kind) -> Result<Rule> {
    let code = &settings.link.code().mother();
    let reinforced = matches!(detector, Kind::Isi(IsiOptions { iterates: Some(true), .. }));
    let rule = match given_or_best(settings) {
        Rule::Ems(options) => Rule::Ems(options.filled_in(code, reinforced)),
        Rule::MinSum { scale: None, offset: None } if reinforced => Rule::damped_min_sum(code),
        Rule::Trellis { search, scale } => trellis_rule(settings, detector, search, scale),
        whole => whole,
    };
    match objection(rule, code) {
        Some(reason) => Err(Error::setting(format!("the {} decoder {reason}", Decoder(rule)))),
        None => Ok(rule),
    }
}

/// A trellis code needs no ISI detector on another channel, so there its name is taken for the decoder's.
pub(super) fn given_detector(settings: &ReceiverBuilder) -> Option<Kind> {
    let borrowed = !settings.link.code().is_ldpc() && settings.channel.taps().is_none();
    settings
        .detector
        .as_ref()
        .map(|detector| detector.0)
        .filter(|kind| !(borrowed && matches!(kind, Kind::Isi(_))))
}

fn trellis_rule(
    settings: &ReceiverBuilder,
    detector: Kind,
    search: TrellisSearch,
    scale: Option<f64>,
) -> Rule {
    let code = settings.link.code();
    let (combined, alone) = (
        combines(detector, code),
        code.mother().concatenation().is_some_and(|code| !code.iterates()),
    );
    let named = settings.decoder.is_some()
        || settings.detector.as_ref().is_some_and(|given| matches!(given.0, Kind::Isi(_)));
    let search = match (alone, combined) {
        _ if named => search,
        (true, _) if combined || !detector.iterates() => TrellisSearch::Viterbi,
        // A detecting stage's messages hold the channel's word too, which a scale would weaken.
        (false, true) => TrellisSearch::LogMap,
        _ => TrellisSearch::MaxLog,
    };
    Rule::Trellis {
        search,
        scale: scale.or((search == TrellisSearch::MaxLog && !alone).then_some(0.75)),
    }
}

fn given_or_best(settings: &ReceiverBuilder) -> Rule {
    let search = settings.detector.as_ref().and_then(|detector| match detector.0 {
        Kind::Isi(options) => Some(options.search),
        _ => None,
    });
    let (code, trellis) = (settings.link.code(), |search| Rule::Trellis { search, scale: None });
    let best = match (search, code.q()) {
        (Some(IsiSearch::Bcjr), _) if !code.is_ldpc() => trellis(TrellisSearch::Bcjr),
        (Some(IsiSearch::Viterbi), _) if !code.is_ldpc() && given_detector(settings).is_none() => {
            trellis(TrellisSearch::Viterbi)
        }
        _ if !code.is_ldpc() => trellis(TrellisSearch::MaxLog),
        (Some(IsiSearch::Bcjr), 2) => Rule::SumProduct,
        (Some(IsiSearch::Bcjr), _) => Rule::Qspa,
        // Max-log detectors are too sure of themselves, which min-sum does not mind.
        (None, 2) if code.qc_matrix().is_some() && settings.channel.taps().is_none() => {
            Rule::BoxPlus
        }
        (_, 2) => Decoder::default().0,
        (Some(IsiSearch::Viterbi), _) => Rule::Gmlgd,
        _ => Rule::Ems(EmsOptions::best_for(&code.mother())),
    };
    settings.decoder.as_ref().map_or(best, |decoder| decoder.0)
}

fn objection(rule: Rule, code: &Code) -> Option<String> {
    match (rule, code.concatenation()) {
        (Rule::Trellis { search: TrellisSearch::Viterbi, .. }, Some(code)) if code.iterates() => {
            return Some("gives no soft output for a second machine; use max-log-map".into());
        }
        (Rule::Trellis { .. }, Some(_)) => return None,
        (Rule::Trellis { .. }, None) => return Some("is for trellis codes".into()),
        (_, Some(_)) => {
            return Some(
                "needs a parity-check matrix; use viterbi, max-log-map, log-map or bcjr".into(),
            );
        }
        _ => {}
    }
    if !rule.works_on_symbols() {
        let other = if rule == Rule::SumProduct { "qspa" } else { "ems" };
        return (code.q() > 2)
            .then(|| format!("is for binary codes; over GF({}) use {other}", code.q()));
    }
    let degree = code.graph().largest_degrees().bit;
    (degree > MAX_DEGREE)
        .then(|| format!("takes symbols of at most {MAX_DEGREE} checks, not {degree}"))
}

/// The ISI detector that goes with the decoder.
pub(super) fn best_search(settings: &ReceiverBuilder) -> IsiSearch {
    match given_or_best(settings) {
        Rule::SumProduct | Rule::Qspa | Rule::Trellis { search: TrellisSearch::Bcjr, .. } => {
            IsiSearch::Bcjr
        }
        Rule::Gmlgd => IsiSearch::Viterbi,
        Rule::MinSum { .. } | Rule::BoxPlus | Rule::Ems(_) | Rule::Trellis { .. } => {
            IsiSearch::MaxLogMap
        }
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
    let point = OperatingPoint::of(settings.link.code());
    let usual = DistanceQuantiser::suiting(point, bits, coarseness);
    IsiOptions {
        bits: Some(bits),
        max_distance: given.max_distance.or(Some(usual.max_distance)),
        iterates,
        ..given
    }
}
