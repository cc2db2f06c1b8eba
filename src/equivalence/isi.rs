//! The case for the ISI detector as the receiver scales it.

use super::nonbinary::costs;
use super::{Answer, Draw, Outcome, expect_equal};
use crate::channel::Taps;
use crate::detect;
use crate::exchange::{
    Conditions, Detect, DistanceQuantiser, ExactBeliefs, LaneBeliefs, LaneSlot, Observation,
};
use crate::modem::Link;
use crate::reference::isi::{self as exact, Search};
use lanefec_kernels::{Backend, LSB_PER_NAT, first_lanes};
use num_complex::Complex32;

/// On samples whose distances are whole LSBs, max-log-MAP equals its reference up to the limit of an
/// LLR, for a decoder of bits or of symbols.
pub(super) fn against_reference(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let symbols = draw.flag();
    let link = Link::new(if symbols { draw.field_code() } else { draw.code() });
    let taps = draw.pick(&[&[1., 1., -1., -1.][..], &[0., -1.], &[1., 0., 1., 1., 0., -1.]]);
    let taps = Taps::new(taps)?;
    let quantiser = DistanceQuantiser { bits: 8, max_distance: 255. / 16. };
    let mut word = 0;
    let mut sample = |_| {
        word = (2 * word + usize::from(draw.flag())) % 64;
        Complex32::from(taps.output(word) as f32 + draw.int(-2..=2) as f32 / 4.)
    };
    let samples: Vec<Complex32> = (0..link.symbols_per_frame()).map(&mut sample).collect();
    let frame = Observation { samples: &samples, state: &[], conditions: &Conditions::CLEAN };
    let (mut beliefs, mut want) = match symbols {
        true => (LaneBeliefs::with_symbols(backend, &link), ExactBeliefs::with_symbols(&link)),
        false => (LaneBeliefs::new(backend, &link, true), ExactBeliefs::new(link.padded_bits())),
    };
    let hard_decision_llr = None;
    let iterates = true;
    let mut detector =
        detect::Isi::new(backend, &link, &taps, quantiser, hard_decision_llr, iterates);
    let lane = draw.size(0..=63) % backend.width();
    detector.admit(LaneSlot { lane, slot: 0 }, frame, &mut beliefs);
    detector.detect(first_lanes(1) << lane, &mut beliefs);
    let mut twin = exact::Isi::new(&link, &taps, Search::MaxLogMap(quantiser), iterates);
    twin.admit(LaneSlot { lane: 0, slot: 0 }, frame, &mut want);
    twin.detect(1, &mut want);
    let (plane, want) = match (&beliefs.symbols, &want.symbols) {
        (Some(got), Some(want)) => (&got.intrinsic, &want.intrinsic),
        _ => (&beliefs.posterior, &want.posterior),
    };
    let bytes: Vec<i8> = plane.iter().skip(lane).step_by(backend.width()).copied().collect();
    let got = if symbols { costs(&bytes) } else { bytes.iter().map(|&llr| llr.into()).collect() };
    let limited = |values: &[f64], unit: i16| -> Vec<f64> {
        values.iter().map(|value| (value * f64::from(unit)).round().clamp(-95., 95.)).collect()
    };
    expect_equal("the detector's output", limited(&got, 1), limited(want, LSB_PER_NAT))?;
    Ok(Answer::of(&[bytes]))
}
