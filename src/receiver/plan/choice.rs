//! Chooses the detector and its options, and refuses what cannot work.

use super::{decoding, trellises};
use crate::channel::{Model, Taps};
use crate::code::Shrinking;
use crate::decode::Rule;
use crate::detect::{
    ISI_AMPLITUDE, IsiOptions, Kind, NcdgOptions, PairOptions, WindowMetric, WindowOptions,
};
use crate::exchange::OperatingPoint;
use crate::{Channel, Code, Decoder, Detector, Error, Link, Modulation, ReceiverBuilder, Result};
use lanefec_kernels::{MAX_WIDTH, Messages};

/// The most hypotheses that a window factor may score; the full kernel's range allows no more.
const MAX_HYPOTHESES: f64 = 8192.;
/// The most memory that a detector may take on one thread.
const MAX_BYTES: usize = 1 << 30;
/// The most information bits of a code whose NCDG lists are not clipped.
const MAX_UNCLIPPED_BITS: usize = 16;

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
    let objection = wrong_channel(kind, settings)
        .or_else(|| wrong_link(kind, link, channel))
        .or_else(|| too_costly(kind, settings))
        .or_else(|| {
            if let Kind::Ncdg(options) = kind { against_ncdg(options, settings) } else { None }
        });
    match objection {
        Some(reason) => Err(Error::setting(format!("the {} detector {reason}", Detector(kind)))),
        None => Ok(kind),
    }
}

/// The lowest threshold as measured, and of those within 0.1 dB of it the fastest.
fn best(settings: &ReceiverBuilder) -> Kind {
    let ReceiverBuilder { link, channel, .. } = settings;
    let (modulation, ncdg) =
        (link.modulation(), Kind::Ncdg(NcdgOptions { list_len: Some(4), sum: false }));
    match channel.0 {
        Model::Awgn => Kind::Coherent,
        Model::Isi(_) => Kind::Isi(IsiOptions::open(decoding::best_search(settings))),
        Model::Phase
            if !link.layout().has_pilots()
                && modulation == Modulation::Bpsk
                && link.code().q() == 2 =>
        {
            ncdg
        }
        Model::Phase if (1..FEW_PILOTS).contains(&link.layout().pilots.len()) => {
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
    let bits = link.modulation().bits_per_symbol();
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

/// A narrow density needs more harmonics than the series has, so slower phase noise is taken for this
/// much: 6 degrees with 17 terms.
pub(super) fn least_fourier_variance(terms: usize) -> f64 {
    (48. / (terms / 2) as f64).to_radians().powi(2)
}

/// The reduced predictive form takes the means of unsure symbols at face value. Told of a strong
/// signal it is so sure of its first guesses that it never converges, so it is told of one at most
/// 3.5 dB above the code's threshold without fading.
pub(super) fn least_noise(kind: Kind, link: &Link) -> f64 {
    match kind {
        Kind::Window(WindowOptions {
            metric: WindowMetric::Predictive, summed: Some(_), ..
        }) => OperatingPoint::of(link.code()).noise(link.modulation().bits_per_symbol()) / 2.25,
        _ => 0.,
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
            let fits = matches!(model, Model::Isi(_)) && settings.link.modulation() == Modulation::Bpsk;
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
    let (layout, modulation) = (link.layout(), link.modulation());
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
            (modulation != Modulation::Bpsk).then(|| "works on BPSK only".into())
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

fn too_costly(kind: Kind, settings: &ReceiverBuilder) -> Option<String> {
    let link = &settings.link;
    let (symbols, order) = (link.symbols_per_frame(), link.modulation().order());
    let rows = match kind {
        Kind::Window(WindowOptions {
            memory: Some(memory), summed, trellis: Some(false), ..
        }) => {
            let each = link.modulation().bits_per_symbol();
            let count = match summed {
                None => 2f64.powi(((memory + 1) * each) as i32),
                Some(summed) => ((memory + 1) << ((summed.min(memory) + 1) * each)) as f64,
            };
            if count > MAX_HYPOTHESES {
                let cure = if summed.is_some() { "lower c or q" } else { "lower c, or add q=1" };
                return Some(format!(
                    "would sum over {count:.1e} hypotheses a symbol, and {MAX_HYPOTHESES} is the most; {cure}"
                ));
            }
            Messages::rows(symbols, order, memory + 1)
        }
        Kind::Pairwise(PairOptions { memory: Some(memory), exact: true, .. }) => {
            Messages::rows(symbols, order, 2 * memory)
        }
        Kind::Grid { levels: Some(size) } | Kind::Fourier { terms: Some(size) } => symbols * size,
        Kind::Ncdg(NcdgOptions { list_len: Some(list_len), .. }) => {
            8 * list_len * link.code().edges()
        }
        Kind::Isi(options) => {
            let finest = ISI_AMPLITUDE * ISI_AMPLITUDE / 2.;
            if let Some(quantiser) =
                options.quantiser().filter(|quantiser| quantiser.steps() > finest)
            {
                let least = quantiser.largest() / finest;
                return Some(format!(
                    "would be finer than its samples; dmax must be at least {least:.2}"
                ));
            }
            // The references keep an `f64` for each branch.
            let (bits, sections) = link.code().sections();
            let states = sections << settings.channel.taps().map_or(0, Taps::memory);
            states.max((states << bits) / (MAX_WIDTH / 8))
        }
        _ => 0,
    };
    too_many(rows)
}

/// The costs that a decoder over GF(q) keeps of one frame.
pub(super) fn symbol_rows(code: &Code) -> usize {
    code.q() * (code.edges() + 3 * code.n())
}

/// Refuses a decoder whose messages would not fit.
pub(super) fn check_memory(settings: &ReceiverBuilder, decoder: Rule) -> Result<()> {
    let code = settings.link.code();
    let rows = match decoder {
        Rule::Ems(_) => symbol_rows(code),
        Rule::Qspa => symbol_rows(code) / (MAX_WIDTH / 8),
        Rule::Gmlgd => code.q() * 2 * code.n() + code.edges(),
        Rule::MinSum { .. } | Rule::BoxPlus | Rule::SumProduct | Rule::Trellis { .. } => 0,
    };
    let refusal = |reason| Error::setting(format!("the {} decoder {reason}", Decoder(decoder)));
    too_many(rows).map(refusal).map_or(Ok(()), Err)
}

pub(super) fn too_many(rows: usize) -> Option<String> {
    (rows > MAX_BYTES / MAX_WIDTH).then(|| {
        format!(
            "would take {} MiB a thread, and {} is the most",
            rows / ((1 << 20) / MAX_WIDTH),
            MAX_BYTES >> 20
        )
    })
}

fn against_ncdg(options: NcdgOptions, settings: &ReceiverBuilder) -> Option<String> {
    let (code, blind) = (settings.link.code(), !settings.link.layout().has_pilots());
    let reason = match options.list_len {
        _ if code.q() > 2 || !code.is_ldpc() => "is for binary codes with a parity-check matrix".into(),
        _ if code.mapping().is_some() => "takes no punctured or shortened code; add pilots and use tikhonov".into(),
        _ if settings.decoder.as_ref().is_some_and(|decoder| *decoder != Decoder::default()) => "is its own decoder, and takes no other".into(),
        _ if blind && !code.is_asymmetric() => {
            "needs pilots on this code: it contains the all-ones word, so a codeword and its complement look alike under an unknown phase; \
             use pilots, or a code with a check of odd degree".into()
        }
        Some(1) if blind => "needs j of 2 or more without pilots, since sums come in pairs of opposite sign".into(),
        Some(_) if Shrinking::for_graph(code.graph()).limit < Shrinking::LEAST_LIMIT => {
            "cannot hold the sums of a code with such high degrees in 16 bits".into()
        }
        None if code.k() > MAX_UNCLIPPED_BITS || code.girth().is_some() => {
            format!("would let its lists explode: j=all needs a code without cycles, of at most {MAX_UNCLIPPED_BITS} information bits")
        }
        _ => return None,
    };
    Some(reason)
}
