//! Chooses the decoder, fills in its options, and makes the tables that its workers share.

use crate::code::Code;
use crate::decode::{Decoder, EmsOptions, GmlgdTables, Rule, TrellisSearch};
use crate::detect::{Context, Coupling, Detector, IsiSearch};
use crate::error::{Error, Result};
use crate::exchange::ConstituentTrellis;
use crate::modem::Link;
use crate::receiver::ReceiverBuilder;
use lanefec_kernels::ems::EmsRule;
use std::sync::Arc;

/// The most checks of a symbol: its messages share 255 LSB.
const MAX_DEGREE: usize = 64;

/// A decoder by its family, with its tables.
pub(super) enum Decoding {
    /// Belief propagation on a binary code.
    Binary,
    Ems(EmsRule),
    Gmlgd(Arc<GmlgdTables>),
    Qspa,
    Trellis {
        search: TrellisSearch,
        scale: f64,
        constituents: Arc<[ConstituentTrellis]>,
    },
}

impl Decoding {
    pub fn new(context: &Context, mother: &Link, coupling: Coupling) -> Result<Self> {
        Ok(match context.decoder {
            Rule::MinSum { .. } | Rule::MinStar | Rule::BoxPlus | Rule::SumProduct => Self::Binary,
            Rule::Ems(options) => Self::Ems(options.rule()),
            Rule::Gmlgd => Self::Gmlgd(Arc::new(GmlgdTables::new(mother.code()))),
            Rule::Qspa => Self::Qspa,
            Rule::Trellis { search, scale } => {
                // A detector that decodes has trellises of its own.
                let constituents = if coupling.is_combined() {
                    Vec::new()
                } else {
                    ConstituentTrellis::of_code(mother, None)?
                };
                constituents.iter().try_for_each(|tables| context.check_trellis(tables))?;
                Self::Trellis {
                    search,
                    scale: scale.unwrap_or(1.),
                    constituents: constituents.into(),
                }
            }
        })
    }
}

/// The detector that is given. A trellis code needs no equaliser on a channel without intersymbol
/// interference, so there an equaliser's name is taken for the decoder's.
pub(super) fn given_detector(settings: &ReceiverBuilder) -> Option<&Detector> {
    let names_decoder = !settings.link.code().is_ldpc()
        && settings.channel.taps().is_none()
        && given_equaliser(settings).is_some();
    settings.detector.as_ref().filter(|_| !names_decoder)
}

fn given_equaliser(settings: &ReceiverBuilder) -> Option<IsiSearch> {
    settings.detector.as_ref()?.isi_search()
}

/// The decoder that is given, or the one that suits the code and any equaliser that is given.
pub(super) fn given_or_best(settings: &ReceiverBuilder) -> Rule {
    if let Some(given) = &settings.decoder {
        return given.0;
    }
    let code = settings.link.code();
    let equaliser = given_equaliser(settings);
    if !code.is_ldpc() {
        let search = match equaliser {
            Some(IsiSearch::Bcjr) => TrellisSearch::Bcjr,
            Some(IsiSearch::Viterbi) if given_detector(settings).is_none() => {
                TrellisSearch::Viterbi
            }
            Some(IsiSearch::Viterbi | IsiSearch::MaxLogMap) | None => TrellisSearch::MaxLog,
        };
        return Rule::Trellis { search, scale: None };
    }
    if code.q() > 2 {
        return match equaliser {
            Some(IsiSearch::Bcjr) => Rule::Qspa,
            Some(IsiSearch::Viterbi) => Rule::Gmlgd,
            Some(IsiSearch::MaxLogMap) | None => Rule::Ems(EmsOptions::best_for(&code.mother())),
        };
    }
    match equaliser {
        Some(IsiSearch::Bcjr) => Rule::SumProduct,
        None if (code.qc_matrix().is_some() || settings.soft_output)
            && settings.channel.taps().is_none() =>
        {
            Rule::BoxPlus
        }
        // Max-log equalisers overstate their LLRs, which min-sum does not mind.
        Some(IsiSearch::MaxLogMap | IsiSearch::Viterbi) | None => Decoder::default().0,
    }
}

/// The rule with its options suited to the detector, unless it cannot decode the code.
pub(super) fn filled_in(
    rule: Rule,
    settings: &ReceiverBuilder,
    coupling: Coupling,
) -> Result<Rule> {
    let code = &settings.link.code().mother();
    let damped = coupling == Coupling::Iterated { damps: true };
    let rule = match rule {
        Rule::Ems(options) => Rule::Ems(options.filled_in(code, damped)),
        Rule::MinSum { scale: None, offset: None } if damped => Rule::damped_min_sum(code),
        Rule::BoxPlus if settings.decoder.is_none() && suits_min_star(settings, coupling) => {
            Rule::MinStar
        }
        Rule::Trellis { search, scale } => {
            let alone = code.is_lone_trellis();
            let named = settings.decoder.is_some() || given_equaliser(settings).is_some();
            let search = match (named, settings.soft_output) {
                (true, _) => search,
                (false, true) => TrellisSearch::LogMap,
                (false, false) => best_search(alone, coupling),
            };
            let usual_scale = (search == TrellisSearch::MaxLog && !alone).then_some(0.75);
            Rule::Trellis { search, scale: scale.or(usual_scale) }
        }
        Rule::MinSum { .. }
        | Rule::MinStar
        | Rule::BoxPlus
        | Rule::SumProduct
        | Rule::Gmlgd
        | Rule::Qspa => rule,
    };
    match check_code(rule, code) {
        Ok(()) => Ok(rule),
        Err(reason) => Err(Error::setting(format!("the {} decoder {reason}", Decoder(rule)))),
    }
}

/// Whether min* is as good as box-plus. Its messages are approximate, which shows in LLRs that a user or a
/// detector reads, and at low rates.
fn suits_min_star(settings: &ReceiverBuilder, coupling: Coupling) -> bool {
    coupling == Coupling::Once && !settings.soft_output && settings.link.code().rate() >= 0.5
}

/// For a trellis code that is one convolutional code `alone`, or else a concatenation.
fn best_search(alone: bool, coupling: Coupling) -> TrellisSearch {
    match coupling {
        Coupling::Once | Coupling::Combined { .. } if alone => TrellisSearch::Viterbi,
        // A constituent that also detects passes on the channel's evidence, which a scale would weaken.
        Coupling::Combined { .. } => TrellisSearch::LogMap,
        Coupling::Once | Coupling::Iterated { .. } => TrellisSearch::MaxLog,
    }
}

fn check_code(rule: Rule, code: &Code) -> Result<(), String> {
    if let Rule::Trellis { search, .. } = rule {
        return match code.concatenation() {
            None => Err("is for trellis codes".into()),
            Some(code) if code.iterates() && search == TrellisSearch::Viterbi => {
                Err("gives no soft output for a second machine; use max-log-map".into())
            }
            Some(_) => Ok(()),
        };
    }
    if !code.is_ldpc() {
        return Err("needs a parity-check matrix; use viterbi, max-log-map, log-map or bcjr".into());
    }
    if rule.works_on_symbols() {
        let degree = code.graph().largest_degrees().bit;
        if degree > MAX_DEGREE {
            return Err(format!("takes symbols of at most {MAX_DEGREE} checks, not {degree}"));
        }
    } else if code.q() > 2 {
        let other = if rule == Rule::SumProduct { "qspa" } else { "ems" };
        return Err(format!("is for binary codes; over GF({}) use {other}", code.q()));
    }
    Ok(())
}
