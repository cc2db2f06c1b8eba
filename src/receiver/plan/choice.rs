//! Chooses the detector and its options.

use super::{compatibility, decoding, memory, trellises};
use crate::channel::{Channel, Model};
use crate::detect::{
    Detector, IsiOptions, Kind, NcdgOptions, PairOptions, WindowMetric, WindowOptions,
};
use crate::error::{Error, Result};
use crate::exchange::OperatingPoint;
use crate::modem::Link;
use crate::receiver::ReceiverBuilder;

/// From this much phase noise, and below this many pilots a frame, the phase's density has several
/// peaks. The grid then gains 0.1 to 0.8 dB on the Tikhonov detector, and is worth its cost.
const STRONG_DEGREES: f64 = 14.;
const FEW_PILOTS: usize = 8;

/// The detector, with every option filled in.
pub(super) fn detector(settings: &ReceiverBuilder) -> Result<Kind> {
    let ReceiverBuilder { link, channel, .. } = settings;
    let kind = decoding::given_detector(settings)
        .or_else(|| trellises::best(settings))
        .unwrap_or_else(|| best(settings));
    let kind = match kind {
        Kind::Isi(options) => Kind::Isi(decoding::isi_options(options, settings)),
        Kind::Window(options) => {
            filled_in(Kind::Window(trellises::filled_in(options, settings)), link, channel)
        }
        _ => filled_in(kind, link, channel),
    };
    let objection =
        compatibility::against(kind, settings).or_else(|| memory::too_costly(kind, settings));
    match objection {
        Some(reason) => Err(Error::setting(format!("the {} detector {reason}", Detector(kind)))),
        None => Ok(kind),
    }
}

/// The lowest threshold as measured, and of those within 0.1 dB of it the fastest.
fn best(settings: &ReceiverBuilder) -> Kind {
    let ReceiverBuilder { link, channel, .. } = settings;
    let (modulation, ncdg) =
        (link.constellation(), Kind::Ncdg(NcdgOptions { list_len: Some(4), sum: false }));
    match channel.0 {
        Model::Awgn => Kind::Coherent,
        Model::Isi(_) => Kind::Isi(IsiOptions::open(decoding::best_search(settings))),
        Model::Phase
            if !link.symbol_map().has_pilots() && modulation.is_bpsk() && link.code().q() == 2 =>
        {
            ncdg
        }
        Model::Phase if (1..FEW_PILOTS).contains(&link.symbol_map().pilots.len()) => {
            Kind::Grid { levels: None }
        }
        Model::Wiener { degrees: Some(degrees), .. } if degrees >= STRONG_DEGREES => {
            Kind::Grid { levels: None }
        }
        Model::Phase | Model::Wiener { .. } => Kind::Tikhonov,
        Model::Rayleigh { .. } if modulation.is_psk() => {
            Kind::Pairwise(PairOptions { memory: None, cross_terms: true, exact: false })
        }
        Model::Rayleigh { .. } => Kind::Window(WindowOptions {
            metric: WindowMetric::Predictive,
            memory: None,
            summed: None,
            trellis: Some(false),
        }),
    }
}

fn filled_in(kind: Kind, link: &Link, channel: &Channel) -> Kind {
    let bits = link.constellation().bits_per_symbol();
    match kind {
        Kind::Grid { levels: None } => Kind::Grid { levels: Some(8 << bits.min(3)) },
        Kind::Fourier { terms: None } => {
            Kind::Fourier { terms: Some(if bits <= 2 { 17 } else { 33 }) }
        }
        Kind::Pairwise(options @ PairOptions { memory: None, .. }) => {
            let walks = matches!(channel.0, Model::Wiener { .. });
            Kind::Pairwise(PairOptions { memory: Some(if walks { 20 } else { 40 }), ..options })
        }
        Kind::Window(options @ WindowOptions { memory: None, summed, .. }) => {
            let (memory, summed) = match (bits, summed) {
                (1, None) => (5, None),
                _ => {
                    (if channel.fades() { 10 } else { 20 }, summed.or(Some(usize::from(bits == 2))))
                }
            };
            Kind::Window(WindowOptions { memory: Some(memory), summed, ..options })
        }
        whole => whole,
    }
}

/// The reduced predictive form takes the means of unsure symbols at face value. Told of a strong
/// signal it is so sure of its first guesses that it never converges, so it is told of one at most
/// 3.5 dB above the code's threshold without fading.
pub(super) fn least_noise(kind: Kind, link: &Link) -> f64 {
    match kind {
        Kind::Window(WindowOptions {
            metric: WindowMetric::Predictive, summed: Some(_), ..
        }) => OperatingPoint::of(link.code()).noise(link.constellation().bits_per_symbol()) / 2.25,
        _ => 0.,
    }
}
