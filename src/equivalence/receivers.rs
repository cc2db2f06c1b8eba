//! The case for whole receivers.

use super::{Answer, Draw, expect_equal};
use crate::channel::{Channel, ChannelSimulator};
use crate::code::{Code, RateMatchSpec};
use crate::decode::Schedule;
use crate::error::Result;
use crate::modem::{Link, Modulation};
use crate::receiver::{Input, Isa, Output, Receiver, ReceiverBuilder, Report};
use lanefec_kernels::Backend;
use num_complex::Complex32;

const DETECTORS: &[(&str, &str)] = &[
    ("awgn", "coherent"),
    ("phase", "tikhonov"),
    ("wiener", "tikhonov"),
    ("wiener:deg=20,freq=0.01", "tikhonov"),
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
pub(super) fn arbitrary_input(backend: Backend, draw: &mut Draw) -> Answer {
    let failed = |error: crate::error::Error| error.to_string();
    let (builder, link) = draw_receiver(backend, draw).map_err(failed)?;
    let frames = draw.size(1..=70);
    let samples = draw_samples(&link, frames, draw).map_err(failed)?;
    let (floats, bytes) = (
        draw.hostile_floats(frames * link.code().code_bits()),
        draw.bytes(frames * link.code().code_bits()),
    );
    let input = draw.pick(&[
        Input::from(&samples),
        Input::from(&samples),
        Input::from(&floats),
        Input::from(&bytes),
    ]);
    // Not every detector takes every link and every input.
    if builder.build().and_then(|mut receiver| receiver.decode(input.part(0..0))).is_err() {
        return Ok(Vec::new());
    }
    let mut answer = Vec::new();
    for reference in [true, false] {
        // The reference is the same on every back end.
        if reference && backend != Backend::PORTABLE {
            continue;
        }
        let (mut llrs, mut reports) = (vec![0.; floats.len()], vec![Report::default(); frames]);
        let mut receiver = builder.clone().reference(reference).build().map_err(failed)?;
        receiver.decode_into(input, Output::Llrs(&mut llrs), &mut reports).map_err(failed)?;
        let mut bits = vec![0; llrs.len()];
        receiver.decode_into(input, Output::Codeword(&mut bits), &mut reports).map_err(failed)?;
        expect_equal("whether all LLRs are finite", llrs.iter().all(|llr| llr.is_finite()), true)?;
        for (report, word) in reports.iter().zip(bits.chunks(link.code().code_bits())) {
            expect_equal(
                "whether a false word is ok",
                report.ok && !link.code().is_codeword(word),
                false,
            )?;
        }
        answer =
            [bytemuck::cast_slice(&llrs), &bits[..], format!("{reports:?}").as_bytes()].concat();
    }
    Ok(answer)
}

fn draw_code(draw: &mut Draw) -> Result<(Code, &'static str)> {
    const STANDARD: [&str; 3] =
        ["ccsds-tc:n=128", "nr:bg=2,z=2", "nr:bg=2,z=3,k=20,e=48,rv=0/3,qm=2"];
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
        104..136 => (draw.pick(&STANDARD).parse()?, draw.pick(&["min-sum", "box-plus"])),
        _ => (draw.code(), draw.pick(&["min-sum", "box-plus"])),
    };
    let rate_match = RateMatchSpec {
        punctured: vec![draw.size(0..=code.code_bits() - 1)],
        known: vec![(draw.size(0..=code.info_bits() - 1), draw.byte() & 1)],
        scrambled: draw.flag(),
        ..RateMatchSpec::default()
    };
    let changed =
        code.rate_matched(code.to_string(), &rate_match).ok().filter(|_| draw.byte() < 64);
    Ok((changed.unwrap_or(code), decoder))
}

fn draw_receiver(backend: Backend, draw: &mut Draw) -> Result<(ReceiverBuilder, Link)> {
    let (channel, detector) = draw.pick(DETECTORS);
    let (code, decoder) = draw_code(draw)?;
    let mut link = Link::new(code);
    if channel.parse::<Channel>()?.taps().is_none() {
        let modulation =
            if draw.flag() { Modulation::Bpsk } else { draw.pick(super::detectors::ANY) };
        let pilots = format!("{}:{}", draw.size(1..=3), draw.size(1..=20));
        link = link.with_modulation(modulation).with_pilots(pilots.parse()?)?;
    }
    let builder = Receiver::builder(&link)
        .isa(backend.name().parse::<Isa>()?)
        .channel(channel.parse()?)
        .detector(detector.parse()?)
        .decoder(decoder.parse()?)
        .schedule(draw.pick(&[Schedule::Layered, Schedule::Flooding]))
        .iterations(draw.int(1..=7) as u32)
        .early_stop(draw.flag());
    let esn0_db = draw.int(-100..=200).into();
    Ok((if draw.byte() < 64 { builder.esn0_db(esn0_db) } else { builder }, link))
}

/// Noisy codewords at any gain, or rubbish.
fn draw_samples(link: &Link, frames: usize, draw: &mut Draw) -> Result<Vec<Complex32>> {
    let info: Vec<u8> = (0..frames * link.code().info_bits()).map(|_| draw.byte() & 1).collect();
    let mut samples = link.transmit(&info)?;
    if draw.flag() {
        return Ok(bytemuck::cast_slice(&draw.hostile_floats(2 * samples.len())).to_vec());
    }
    ChannelSimulator::new(&"wiener:deg=3".parse()?, draw.int(-5..=40).into(), draw.word().into())?
        .apply(&mut samples);
    let gain = 10f32.powi(draw.int(-40..=38));
    Ok(samples.iter().map(|sample| sample * gain).collect())
}
