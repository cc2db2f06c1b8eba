//! Chooses the detector where none is given: the one with the lowest threshold as measured, and of those
//! within 0.1 dB of it the fastest.

use super::decoding;
use crate::channel::Model;
use crate::decode::{Rule, TrellisSearch};
use crate::detect::{Detector, IsiSearch};
use crate::error::Result;
use crate::modem::Link;
use crate::receiver::ReceiverBuilder;

/// From this much phase noise, and below this many pilots a frame, the phase's density has several
/// peaks. The grid then gains 0.1 to 0.8 dB on the Tikhonov detector, and is worth its cost.
const STRONG_DEGREES: f64 = 14.;
const FEW_PILOTS: usize = 8;
/// The Tikhonov detector bridges so many data symbols as well as the block grid does. At 200 it loses twice
/// the frames on QPSK at 6 degrees.
const LONGEST_BRIDGED: usize = 100;
/// The most states for which one convolutional code is decoded together with ISI.
const MOST_ISI_STATES: usize = 1024;

/// The detector that is given, or the best one to go with the `decoder`.
pub(super) fn detector(settings: &ReceiverBuilder, decoder: Rule) -> Result<Detector> {
    if let Some(given) = decoding::given_detector(settings) {
        return Ok(given.clone());
    }
    if let Some(spec) = on_code_trellis(settings) {
        return spec.parse();
    }
    let link = &settings.link;
    let pilots = link.symbol_map().pilots.len();
    let binary = link.constellation().is_bpsk() && link.code().q() == 2 && link.code().is_ldpc();
    let spec = match settings.channel.0 {
        Model::Awgn => "coherent",
        Model::Isi(_) => return Ok(equaliser(decoder).detector()),
        Model::Phase | Model::Wiener { .. } if pilots == 0 && link.checks_resolve_turns() => {
            "block-grid"
        }
        Model::Phase if pilots == 0 && binary => "ncdg",
        Model::Phase if (1..FEW_PILOTS).contains(&pilots) => "grid",
        Model::Wiener { degrees: Some(degrees), .. } if degrees >= STRONG_DEGREES => "grid",
        Model::Phase | Model::Wiener { .. } if pilots == 0 || may_slip(link) => "block-grid",
        Model::Phase | Model::Wiener { .. } => "tikhonov",
        Model::Rayleigh { .. } if link.constellation().is_psk() => "pairwise",
        Model::Rayleigh { .. } => "predictive:form=graph",
    };
    spec.parse()
}

/// Whether a detector that follows one phase may take a wrong turn and keep to it.
fn may_slip(link: &Link) -> bool {
    link.symbol_map().longest_run() > LONGEST_BRIDGED || link.code().has_staircase()
}

/// The metric for a trellis code's own trellis, where no detector could work apart from it, or as well.
fn on_code_trellis(
    ReceiverBuilder { link, channel, .. }: &ReceiverBuilder,
) -> Option<&'static str> {
    let code = link.code().concatenation()?;
    match channel.0 {
        Model::Awgn => None,
        Model::Isi(taps) => {
            let encoder = &code.constituents()[0].machine;
            let affordable =
                || encoder.states() << (encoder.input_bits() * taps.memory()) <= MOST_ISI_STATES;
            (!code.iterates() && affordable()).then_some("euclidean")
        }
        Model::Phase | Model::Wiener { .. } | Model::Rayleigh { .. }
            if link.symbol_map().has_pilots() =>
        {
            None
        }
        Model::Phase => Some("bessel"),
        Model::Wiener { .. } => Some("wiener-window"),
        Model::Rayleigh { .. } => Some("predictive"),
    }
}

/// The equaliser whose messages the decoder can use.
fn equaliser(decoder: Rule) -> IsiSearch {
    match decoder {
        Rule::SumProduct | Rule::Qspa | Rule::Trellis { search: TrellisSearch::Bcjr, .. } => {
            IsiSearch::Bcjr
        }
        Rule::Gmlgd => IsiSearch::Viterbi,
        Rule::MinSum { .. }
        | Rule::MinStar
        | Rule::BoxPlus
        | Rule::Ems(_)
        | Rule::Trellis { .. } => IsiSearch::MaxLogMap,
    }
}
