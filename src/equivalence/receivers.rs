//! The case for whole receivers.

use super::{Answer, Draw, Outcome, expect_equal, meets_reference, planned};
use crate::channel::{Channel, ChannelSimulator};
use crate::code::{Code, Randomiser, RateMatchSpec};
use crate::modem::{Link, Modulation};
use crate::receiver::{Input, Lanes, Output, ReceiverBuilder, Report};
use lanefec_kernels::Backend;
use num_complex::Complex32;

/// Each with a channel that it is for.
pub(super) const DETECTORS: &[(&str, &str)] = &[
    ("awgn", "coherent"),
    ("phase", "tikhonov"),
    ("wiener", "tikhonov"),
    ("wiener:deg=20,freq=0.01", "tikhonov"),
    ("wiener", "block-grid"),
    ("phase", "block-grid:block=4,levels=128"),
    ("wiener:deg=40,freq=0.2", "block-grid:block=32"),
    ("wiener", "pilots"),
    ("wiener:deg=3", "pll"),
    ("wiener:deg=40", "grid:levels=12"),
    ("wiener", "fourier:n=7"),
    ("rayleigh", "pairwise:c=5"),
    ("wiener", "pairwise:c=2,weights=p,rule=exact"),
    ("phase", "bessel:c=1"),
    ("wiener", "wiener-window:c=3,q=0"),
    ("wiener", "predictive:c=1"),
    ("rayleigh", "predictive:c=1,q=1"),
    ("phase", "ncdg:j=2,output=sum"),
    ("phase", "least-squares"),
    ("rayleigh", "pilots"),
    ("rayleigh", "kalman"),
    ("wiener", "em:window=9"),
    ("wiener", "glrt:window=4"),
    ("epr4", "max-log-map"),
    ("dicode", "max-log-map:p=4,schedule=one-shot"),
    ("isi:taps=0.3/1/-0.6/0.1/0.2", "viterbi"),
    ("proakis-b", "bcjr"),
    ("dicode", "euclidean"),
    ("wiener", "wiener-window:c=1,form=trellis"),
    ("rayleigh", "predictive:c=1,form=trellis"),
];

const SYMBOL_DECODERS: &[&str] =
    &["ems", "m-ems:m=2", "t-ems", "d-ems:ds=9", "mu-ems", "w-ems:w=1", "gmlgd", "qspa"];

/// On any input, a receiver and its reference mark ok only what is a codeword, and give no NaN.
///
/// Not every detector takes every link and every input. The detector is drawn first and the rest until
/// the planner accepts it, so a detector that is always refused fails.
pub(super) fn arbitrary_input(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    let (channel, detector) = draw.pick(DETECTORS);
    let (builder, form) = draw.until_accepted(|draw| {
        let builder = draw_receiver(backend, channel.parse()?, draw)?.detector(detector.parse()?);
        let form = draw.pick(&[Form::Samples, Form::Samples, Form::Floats, Form::Bytes]);
        builder.build()?.decode(form.of(&[], &[], &[]))?;
        Ok((builder, form))
    })?;
    let frames = draw.size(1..=70);
    let samples = draw_samples(&builder.link, frames, draw)?;
    let floats = draw.hostile_floats(frames * builder.link.code().code_bits());
    let bytes = draw.bytes(floats.len());
    let input = form.of(&samples, &floats, &bytes);
    if meets_reference(backend) {
        decode(&builder.clone().reference(true), input, frames)?;
    }
    decode(&builder, input, frames)
}

/// The kinds of [`Input`].
#[derive(Clone, Copy)]
enum Form {
    Samples,
    Floats,
    Bytes,
}

impl Form {
    fn of<'a>(self, samples: &'a [Complex32], floats: &'a [f32], bytes: &'a [i8]) -> Input<'a> {
        match self {
            Self::Samples => samples.into(),
            Self::Floats => floats.into(),
            Self::Bytes => bytes.into(),
        }
    }
}

fn decode(builder: &ReceiverBuilder, input: Input, frames: usize) -> Outcome<Answer> {
    let code = builder.link.code();
    let mut receiver = builder.build()?;
    let mut llrs = vec![0.; frames * code.code_bits()];
    let mut bits = vec![0; llrs.len()];
    let mut reports = vec![Report::default(); frames];
    receiver.decode_into(input, Output::Llrs(&mut llrs), &mut reports)?;
    receiver.decode_into(input, Output::Codeword(&mut bits), &mut reports)?;
    expect_equal("whether all LLRs are finite", llrs.iter().all(|llr| llr.is_finite()), true)?;
    for (report, word) in reports.iter().zip(bits.chunks(code.code_bits())) {
        expect_equal("whether a false word is ok", report.ok && !code.is_codeword(word), false)?;
    }
    Ok([bytemuck::cast_slice(&llrs), &bits[..], format!("{reports:?}").as_bytes()].concat().into())
}

fn draw_code(draw: &mut Draw) -> Outcome<(Code, &'static str)> {
    const STANDARD: [&str; 3] =
        ["ccsds-tc:n=128", "nr:bg=2,z=2", "nr:bg=2,z=3,k=20,e=48,rv=0/3,qm=2"];
    const BINARY_RULES: [&str; 3] = ["min-sum", "min-star", "box-plus"];
    const TRELLISES: [&str; 3] =
        ["conv:polys=15/17", "pccc:feedback=7,forward=5", "sccc:outer=7/5,feedback=7,forward=5"];
    let (code, decoder) = match draw.byte() {
        ..56 => {
            let code = draw.field_code();
            let decoder = if code.q() <= 16 { draw.pick(SYMBOL_DECODERS) } else { "gmlgd" };
            (code, decoder)
        }
        56..104 => {
            let code = format!("{},k={}", draw.pick(&TRELLISES), draw.size(1..=9)).parse()?;
            (code, draw.pick(&["viterbi", "max-log-map", "log-map"]))
        }
        104..136 => (draw.pick(&STANDARD).parse()?, draw.pick(&BINARY_RULES)),
        _ => (draw.code(), draw.pick(&BINARY_RULES)),
    };
    let rate_match = RateMatchSpec {
        punctured: vec![draw.size(0..=code.code_bits() - 1)],
        known: vec![(draw.size(0..=code.info_bits() - 1), draw.byte() & 1)],
        randomiser: draw.flag().then_some(Randomiser::Short),
        ..RateMatchSpec::default()
    };
    let changed =
        code.rate_matched(code.to_string(), &rate_match).ok().filter(|_| draw.byte() < 64);
    Ok((changed.unwrap_or(code), decoder))
}

fn draw_receiver(backend: Backend, channel: Channel, draw: &mut Draw) -> Outcome<ReceiverBuilder> {
    let (code, decoder) = draw_code(draw)?;
    let mut link = Link::new(code);
    if channel.taps().is_none() {
        let modulation =
            if draw.flag() { Modulation::Bpsk } else { draw.pick(super::detector_families::ANY) };
        let pilots = format!("{}:{}", draw.size(1..=3), draw.size(1..=20));
        link = link.with_modulation(modulation).with_pilots(pilots.parse()?)?;
    }
    let builder = planned::builder(&link, backend)?
        .channel(channel)
        .decoder(decoder.parse()?)
        .schedule(draw.schedule())
        .iterations(draw.int(1..=7) as u32)
        .early_stop(draw.flag());
    let builder = if draw.byte() >= 160 { builder.lanes(Lanes::IntraFrame) } else { builder };
    let esn0_db = draw.int(-100..=200).into();
    Ok(if draw.byte() < 64 { builder.esn0_db(esn0_db) } else { builder })
}

/// Noisy codewords at any gain, or rubbish.
fn draw_samples(link: &Link, frames: usize, draw: &mut Draw) -> Outcome<Vec<Complex32>> {
    let mut samples = link.transmit(&draw.bits(frames * link.code().info_bits()))?;
    if draw.flag() {
        return Ok(draw.hostile_samples(samples.len()));
    }
    ChannelSimulator::new(&"wiener:deg=3".parse()?, draw.int(-5..=40).into(), draw.u32().into())?
        .apply(&mut samples);
    let gain = 10f32.powi(draw.int(-40..=38));
    Ok(samples.iter().map(|sample| sample * gain).collect())
}
