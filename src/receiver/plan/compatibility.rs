//! Why a detector cannot work on a link or a channel.

use super::trellises;
use crate::channel::{Channel, Model};
use crate::decode::Decoder;
use crate::detect::{Kind, NcdgOptions, WindowMetric, WindowOptions, least_fourier_variance};
use crate::exchange::NcdgNormalisation;
use crate::modem::Link;
use crate::receiver::ReceiverBuilder;

/// The most information bits of a code whose NCDG lists are not clipped.
const MAX_UNCLIPPED_BITS: usize = 16;

/// The end of a sentence that starts with the detector's name.
pub(super) fn against(kind: Kind, settings: &ReceiverBuilder) -> Option<String> {
    let unfit = wrong_channel(kind, settings)
        .or_else(|| wrong_link(kind, &settings.link, &settings.channel));
    match kind {
        Kind::Ncdg(options) => unfit.or_else(|| against_ncdg(options, settings)),
        _ => unfit,
    }
}

fn wrong_channel(kind: Kind, settings: &ReceiverBuilder) -> Option<String> {
    let channel = &settings.channel;
    let handles_fading = matches!(
        kind,
        Kind::Pilots
            | Kind::Pairwise(_)
            | Kind::Kalman
            | Kind::Window(WindowOptions { metric: WindowMetric::Predictive, .. })
    );
    match (kind, channel.0) {
        (_, Model::Awgn) | (Kind::Isi(_), Model::Isi(_)) => None,
        (Kind::Window(WindowOptions { metric: WindowMetric::Euclidean, .. }), model) => {
            let fits = matches!(model, Model::Isi(_)) && settings.link.constellation().is_bpsk();
            (!fits).then(|| "needs a known channel: awgn, or BPSK through intersymbol interference".into())
        }
        (Kind::Isi(_), _) => Some(format!("is for intersymbol interference, not channel '{channel}'")),
        (_, Model::Isi(_)) => Some("cannot undo intersymbol interference; use max-log-map, viterbi or bcjr".into()),
        (Kind::Coherent, _) => (!settings.told_state).then(|| {
            format!("must be told the phase of channel '{channel}', which only a simulation can do; for samples whose phase is corrected, use channel 'awgn'")
        }),
        (_, Model::Rayleigh { .. }) if !handles_fading => {
            Some("takes the amplitude as constant; for fading use pairwise, predictive, kalman or pilots".into())
        }
        (Kind::LeastSquares | Kind::Ncdg(_), Model::Wiener { .. }) => Some("needs a constant phase: channel 'phase'".into()),
        _ => None,
    }
}

fn wrong_link(kind: Kind, link: &Link, channel: &Channel) -> Option<String> {
    let (layout, modulation) = (link.symbol_map(), link.constellation());
    let gap = layout.runs.iter().map(|run| run.in_frame.len()).max().unwrap_or(0);
    match kind {
        Kind::Coherent | Kind::Window(WindowOptions { metric: WindowMetric::Euclidean, .. }) => {
            None
        }
        _ if trellises::combines(kind, link.code()) && layout.period.is_none() => (channel.fades()
            && !channel.dynamics_known())
        .then(|| "can estimate doppler only from P:D pilots; give it".into()),
        Kind::Isi(_) if layout.has_pilots() => Some("takes no pilots".into()),
        Kind::Ncdg(_) | Kind::Isi(_) => {
            (!modulation.is_bpsk()).then(|| "works on BPSK only".into())
        }
        _ if !layout.has_pilots() => Some("needs pilots to find the phase, such as 1:19".into()),
        _ if layout.period.is_none() && !channel.dynamics_known() => Some(format!(
            "can estimate how fast '{channel}' changes only from P:D pilots; give deg or doppler"
        )),
        Kind::Pairwise(_) if !modulation.is_psk() => {
            Some(format!("needs points of equal energy; for {modulation} use predictive"))
        }
        Kind::Fourier { terms: Some(terms) } if gap as f64 * least_fourier_variance(terms) > 1. => {
            Some(format!(
                "must assume at least {:.1} degrees of phase noise, and would slip in the {gap} symbols between pilots; raise n, or use tikhonov or grid",
                least_fourier_variance(terms).sqrt().to_degrees()
            ))
        }
        _ => None,
    }
}

fn against_ncdg(options: NcdgOptions, settings: &ReceiverBuilder) -> Option<String> {
    let (code, blind) = (settings.link.code(), !settings.link.symbol_map().has_pilots());
    let reason = match options.list_len {
        _ if code.q() > 2 || !code.is_ldpc() => "is for binary codes with a parity-check matrix".into(),
        _ if code.bit_map().is_some() => "takes no punctured or shortened code; add pilots and use tikhonov".into(),
        _ if settings.decoder.as_ref().is_some_and(|decoder| *decoder != Decoder::default()) => "is its own decoder, and takes no other".into(),
        _ if blind && !code.is_asymmetric() => {
            "needs pilots on this code: it contains the all-ones word, so a codeword and its complement look alike under an unknown phase; \
             use pilots, or a code with a check of odd degree".into()
        }
        Some(1) if blind => "needs j of 2 or more without pilots, since sums come in pairs of opposite sign".into(),
        Some(_) if NcdgNormalisation::for_graph(code.graph()).limit < NcdgNormalisation::LEAST_LIMIT => {
            "cannot hold the sums of a code with such high degrees in 16 bits".into()
        }
        None if code.k() > MAX_UNCLIPPED_BITS || code.girth().is_some() => {
            format!("would let its lists explode: j=all needs a code without cycles, of at most {MAX_UNCLIPPED_BITS} information bits")
        }
        _ => return None,
    };
    Some(reason)
}
