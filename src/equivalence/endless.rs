//! Cases for the continuous Viterbi decoder, which cuts a stream into overlapping windows.

use super::trellis::path_cost;
use super::{Answer, Draw, Measurement, Outcome, expect_equal, meets_reference, planned};
use crate::channel::ChannelSimulator;
use crate::code::Code;
use crate::modem::{EndlessEncoder, Link, Modulation};
use crate::receiver::{EndlessReceiver, Input, Receiver};
use lanefec_kernels::Backend;

const CODES: &[&str] = &[
    "conv:polys=171/133",
    "conv:polys=133/171,invert=0/1",
    "conv:polys=171/133,puncture=101/110",
    "conv:polys=7/5",
    "conv:polys=13/15/17",
];

/// Decodes a whole stream, in pieces whose lengths `piece` gives.
fn decode(
    receiver: &mut EndlessReceiver,
    input: Input,
    mut piece: impl FnMut() -> usize,
) -> Vec<u8> {
    let mut bits = Vec::new();
    let mut start = 0;
    while start < input.len() {
        let end = input.len().min(start + piece());
        bits.extend(receiver.push(input.part(start..end)).bits());
        start = end;
    }
    bits.extend(receiver.finish().bits());
    bits
}

/// The windows' joined decisions are nearly as likely as those of one unbroken `f64` Viterbi pass.
///
/// Both are re-encoded, and their path costs compared in units of a noiseless LLR. Quantisation only
/// turns near ties, which costs little; a bad joint between windows costs several units.
pub(super) fn against_one_pass(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    const EXCESS_COST: f64 = 0.7;
    // The stream's decoder knows neither the first state nor the last, so both ends are kept clean.
    const CLEAN_END: usize = 64;
    let spec = draw.pick(CODES);
    let k = draw.size(5000..=7000);
    let framed: Code = format!("{spec},k={k}").parse()?;
    let ebn0 = 10f64.powf(f64::from(draw.int(3..=4)) / 10.);
    let deviation = (2. * framed.rate() * ebn0).sqrt().recip();
    let mut bulk = draw.random_rest();
    let word = framed.encode(&bulk.bits(k))?;
    let mut llrs: Vec<f32> = word.iter().map(|&bit| 1. - 2. * f32::from(bit)).collect();
    for llr in &mut llrs[CLEAN_END..word.len() - CLEAN_END] {
        *llr += (deviation * bulk.normal()) as f32;
    }
    let mut receiver = planned::builder(&Link::new(spec.parse()?), backend)?.build_endless()?;
    let got = decode(&mut receiver, Input::from(&llrs), || llrs.len());
    if !meets_reference(backend) {
        return Ok(got.into());
    }
    let mut reference = Receiver::builder(&Link::new(framed.clone())).reference(true).build()?;
    let want = framed.encode(reference.decode(&llrs)?.bits())?;
    let path = framed.encode(got.get(..k).ok_or("the stream gave too few bits")?)?;
    let error = path_cost(&path, &llrs) - path_cost(&want, &llrs);
    let excess = Measurement { what: "excess path cost".into(), error, bound: EXCESS_COST };
    Ok(Answer::from(got).with([excess]))
}

/// A strong signal is decoded without error, whichever symbol it starts with and whatever its phase.
/// That takes node synchronisation, carrier tracking, and resolving the phase ambiguity.
pub(super) fn synchronisation(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    // A stream that starts within a codeword leaves its first bits open, and any stream its last.
    const MARGIN: usize = 40;
    const MOST_SKIPPED: usize = 5;
    let modulation = draw.pick(&[Modulation::Bpsk, Modulation::Qpsk]);
    let link = Link::new(draw.pick(CODES).parse()?).with_modulation(modulation);
    let (true_channel, assumed_channel) =
        draw.pick(&[("awgn", "awgn"), ("phase", "phase"), ("wiener:deg=1,freq=0.005", "wiener")]);
    let skipped = draw.size(0..=MOST_SKIPPED);
    let mut bulk = draw.random_rest();
    let message = bulk.bits(3000);
    let mut samples = EndlessEncoder::new(&link)?.differential(true).transmit(&message)?;
    ChannelSimulator::new(&true_channel.parse()?, 15., bulk.u32().into())?.apply(&mut samples);
    let builder = planned::builder(&link, backend)?.channel(assumed_channel.parse()?);
    let mut receiver = builder.build_endless()?.differential(true);
    let got = decode(&mut receiver, Input::from(&samples[skipped..]), || samples.len());
    let inner = got.get(MARGIN..message.len() - MARGIN).ok_or("the stream gave too few bits")?;
    // The skipped symbols held less than two information bits each.
    let found = (0..=2 * MOST_SKIPPED).any(|lost| message[MARGIN + lost..].starts_with(inner));
    expect_equal("whether the output is the message", found, true)?;
    Ok(got.into())
}

/// On any samples, the bits do not depend on how the stream is cut, nor on the stream before it.
pub(super) fn in_pieces(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let modulation = draw.pick(&[Modulation::Bpsk, Modulation::Qpsk]);
    let link = Link::new(draw.pick(CODES).parse()?).with_modulation(modulation);
    let channel = draw.pick(&["awgn", "phase", "wiener"]).parse()?;
    let longest_piece = draw.pick(&[1, 50, 3000]);
    let len = draw.size(0..=5000);
    let samples = draw.hostile_samples(len);
    let mut receiver = planned::builder(&link, backend)?.channel(channel).build_endless()?;
    let whole = decode(&mut receiver, Input::from(&samples), || len);
    let cut = decode(&mut receiver, Input::from(&samples), || draw.size(1..=longest_piece));
    expect_equal("the bits of a stream in pieces", &cut, &whole)?;
    Ok(whole.into())
}
