//! Plans the trellises: a code's stages, or the channel's own, and how far their metric looks back.

use super::memory::too_many;
use crate::channel::{Model, Taps};
use crate::code::Code;
use crate::detect::{Detector, Kind, WindowMetric, WindowOptions};
use crate::error::{Error, Result};
use crate::exchange::{ConstituentTrellis, Memory};
use crate::modem::Link;
use crate::receiver::ReceiverBuilder;
use lanefec_kernels::MAX_WIDTH;
use lanefec_kernels::trellis::{Origin, scratch_rows};

/// By default a metric looks back as far as so many states allow, up to the paper's six steps.
const USUAL_STATES: usize = 256;
const USUAL_STEPS: usize = 6;
/// The most states for which one convolutional code is decoded together with ISI by default.
const MOST_ISI_STATES: usize = 1024;

/// Whether the detector works on the code's own trellis.
pub(crate) fn combines(kind: Kind, code: &Code) -> bool {
    matches!(kind, Kind::Window(WindowOptions { trellis: Some(true), .. }))
        && code.concatenation().is_some()
}

/// The states and the input bits of the stage that meets the channel.
fn outermost(code: &Code) -> Option<(usize, usize)> {
    let constituents = code.concatenation()?.constituents();
    Some((constituents[0].machine.states(), constituents[0].machine.input_bits()))
}

/// The metric for the code's trellis, where no detector could work apart from it, or as well.
pub(super) fn best(ReceiverBuilder { link, channel, .. }: &ReceiverBuilder) -> Option<Kind> {
    let ((states, bits), alone) =
        (outermost(link.code())?, !link.code().concatenation()?.iterates());
    let metric = match channel.0 {
        Model::Isi(taps) if alone && states << (bits * taps.memory()) <= MOST_ISI_STATES => {
            WindowMetric::Euclidean
        }
        Model::Awgn | Model::Isi(_) => return None,
        _ if link.symbol_map().has_pilots() => return None,
        Model::Phase => WindowMetric::Bessel,
        Model::Wiener { .. } => WindowMetric::Wiener,
        Model::Rayleigh { .. } => WindowMetric::Predictive,
    };
    Some(Kind::Window(WindowOptions { metric, memory: None, summed: None, trellis: None }))
}

/// Settles the form, and the memory unless it is that of a window factor.
pub(super) fn filled_in(
    given: WindowOptions,
    ReceiverBuilder { link, channel, .. }: &ReceiverBuilder,
) -> WindowOptions {
    let known = given.metric == WindowMetric::Euclidean;
    let trellis = given
        .trellis
        .unwrap_or(given.summed.is_none() && (known || link.code().concatenation().is_some()));
    let (states, bits) =
        outermost(link.code()).unwrap_or((1, link.constellation().bits_per_symbol()));
    let usual = ((USUAL_STATES / states).max(1).ilog2() as usize / bits).clamp(1, USUAL_STEPS);
    let memory = match known {
        true => Some(channel.taps().map_or(0, Taps::memory)),
        false => given.memory.or(trellis.then_some(usual)),
    };
    WindowOptions { memory, trellis: Some(trellis), ..given }
}

/// The code's stages, and the channel's trellis if the detector is one apart from them.
pub(super) fn plan(
    settings: &ReceiverBuilder,
    mother: &Link,
    kind: Kind,
) -> Result<(Vec<ConstituentTrellis>, Option<ConstituentTrellis>)> {
    let link = &settings.link;
    let Kind::Window(WindowOptions { metric, memory: Some(memory), trellis: Some(true), .. }) =
        kind
    else {
        let constituents = ConstituentTrellis::of_code(mother, None)?;
        return constituents
            .iter()
            .try_for_each(|constituent| check(constituent, false, settings))
            .map(|()| (constituents, None));
    };
    let known = metric == WindowMetric::Euclidean;
    let planned = match combines(kind, link.code()) {
        true => ConstituentTrellis::of_code(
            link,
            Some(if known { Memory::Symbols(memory) } else { Memory::Steps(memory) }),
        )
        .map(|constituents| (constituents, None)),
        false => ConstituentTrellis::of_channel(link, memory)
            .and_then(|channel| Ok((ConstituentTrellis::of_code(mother, None)?, Some(channel)))),
    };
    let checked = planned.and_then(|(constituents, channel)| {
        constituents
            .iter()
            .chain(&channel)
            .try_for_each(|constituent| check(constituent, known && memory > 0, settings))?;
        Ok((constituents, channel))
    });
    checked.map_err(|error| error.about(format_args!("the {} detector", Detector(kind))))
}

fn check(tables: &ConstituentTrellis, interferes: bool, settings: &ReceiverBuilder) -> Result<()> {
    let mut origins = tables.reach.iter().flat_map(|reach| &reach.origins);
    if interferes && origins.any(|origin| matches!(origin, Origin::Other(_))) {
        return Err(Error::setting(
            "each machine of this code sends only some of the symbols; use max-log-map",
        ));
    }
    // The Viterbi algorithm keeps a word for each branch, and a reference two.
    let words =
        tables.next.len() * tables.constituent.steps() * if settings.reference { 2 } else { 1 };
    let rows = scratch_rows(tables.for_kernels()) + words / (MAX_WIDTH / 8);
    too_many(rows).map_or(Ok(()), |reason| Err(Error::setting(format!("the trellis {reason}"))))
}
