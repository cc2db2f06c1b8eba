//! The cases for what users give as text, and for streams.

use super::{Answer, Draw, expect_equal};
use crate::channel::{Channel, ChannelSimulator};
use crate::code::Code;
use crate::decode::Decoder;
use crate::detect::Detector;
use crate::error::Result;
use crate::exchange::Emit;
use crate::modem::{Crc, Link, Marker, Modulation, Pilots};
use crate::receiver::{Isa, Receiver};
use lanefec_kernels::Backend;
use num_complex::Complex32;
use std::fmt::{Debug, Display};
use std::str::FromStr;

/// Splices odd words and bytes into a text, and cuts pieces out of it.
pub(super) fn damage(text: &str, draw: &mut Draw) -> String {
    const ODD: [&str; 20] = [
        "0",
        "1",
        "-1",
        "2",
        "33",
        "1e9",
        "nan",
        "1048576",
        "18446744073709551615",
        "\n",
        "\r",
        " ",
        ",",
        "/",
        "=",
        ":",
        "#",
        "\u{feff}",
        "é",
        "\"",
    ];
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..draw.size(0..=3) {
        let start = draw.size(0..=bytes.len());
        let end = bytes.len().min(start + draw.pick(&[0, 0, 1, 1, 2, 5, 10_000]));
        let new = if draw.byte() < 64 { vec![draw.byte()] } else { draw.pick(&ODD).into() };
        bytes.splice(start..end, new);
    }
    String::from_utf8_lossy(&bytes).into()
}

/// Every format gives back the matrix that was written. A damaged file is refused, or is a working code.
pub(super) fn matrices(backend: Backend, draw: &mut Draw) -> Answer {
    let failed = |error: crate::error::Error| error.to_string();
    let qc_matrix = super::intra_frame::draw_qc_matrix(draw).map_err(failed)?;
    let quasi_cyclic = Code::from_qc_matrix(String::new(), qc_matrix, None)
        .and_then(|code| Ok((code.to_qc()?, code)));
    let (text, code) = match (draw.size(0..=4), quasi_cyclic) {
        (0, Ok(written)) => written,
        (1, _) => written(0, draw.field_code()).map_err(failed)?,
        (form, _) => written(form, draw.code()).map_err(failed)?,
    };
    let damaged = damage(&text, draw);
    if backend != Backend::PORTABLE {
        return Ok(Vec::new());
    }
    let read = |text: &str| crate::io::from_text(text, code.qc_matrix().is_some());
    expect_equal("the matrix", read(&text).map_err(failed)?.graph(), code.graph())?;
    // A header may announce a large code that is truly there, and takes long.
    read(&damaged)
        .ok()
        .filter(|code| code.n() < 20_000)
        .map_or(Ok(()), |code| encodes(&code, draw))?;
    Ok(Vec::new())
}

fn written(form: usize, code: Code) -> Result<(String, Code)> {
    let (n, m, entry) =
        (code.n(), code.m(), |row: &[usize], bit| if row.contains(&bit) { "1" } else { "0" });
    let text = match form {
        2 if n > 2 => code
            .checks()
            .map(|row| (0..n).map(|bit| entry(&row, bit)).collect::<Vec<_>>().join(",") + "\n")
            .collect(),
        3 => {
            let entries = code.checks().zip(1..).flat_map(|(row, check)| {
                row.into_iter().map(move |bit| format!("{check} {} 1.0\n", bit + 1))
            });
            format!(
                "%%MatrixMarket matrix coordinate real general\n{m} {n} {}\n{}",
                code.edges(),
                entries.collect::<String>()
            )
        }
        _ => code.to_alist()?,
    };
    Ok((text, code))
}

fn encodes(code: &Code, draw: &mut Draw) -> Result<(), String> {
    let info: Vec<u8> = (0..code.info_bits()).map(|_| draw.byte() & 1).collect();
    let word = code.encode(&info).map_err(|error| error.to_string())?;
    expect_equal("whether its word is a codeword", code.is_codeword(&word), true)
}

/// A damaged spec is refused, or prints as one that means the same.
pub(super) fn specs(backend: Backend, draw: &mut Draw) -> Answer {
    const SPECS: [&str; 22] = [
        "regular:n=60,dv=2,dc=4,q=4,shortened=1-3",
        "field-qc:q=8,rows=2",
        "nr:bg=2,z=3,k=25,e=60/40,rv=0/2,qm=2",
        "wifi:n=648,rate=1/2,punctured=1-99@7,ones=5,scrambler=ccsds",
        "conv:polys=7/5,invert=0/1,puncture=11/10,k=9",
        "pccc:k=40,feedback=13,forward=15,qpp=3/10",
        "sccc:k=10,outer=7/5,feedback=7,forward=5,block=4",
        "wiener:deg=6,freq=0.01",
        "isi:taps=1/0.5/-0.2",
        "rayleigh:doppler=0.01",
        "bessel:c=3,q=1,form=graph",
        "pairwise:c=4,weights=p,rule=exact",
        "max-log-map:p=4,schedule=one-shot",
        "ncdg:j=2,output=sum",
        "min-sum:scale=0.8,offset=0.5",
        "t-ems:ts=3,tb=2,scale=0.5",
        "2:19",
        "insert:at=0/9/18,deg=0/180/90",
        "replace:count=4",
        "1ACFFC1D",
        "crc24a",
        "16apsk",
    ];
    let text = damage(draw.pick(&SPECS), draw);
    if backend != Backend::PORTABLE {
        return Ok(Vec::new());
    }
    reprints::<Channel>(&text)?;
    reprints::<Detector>(&text)?;
    reprints::<Decoder>(&text)?;
    reprints::<Pilots>(&text)?;
    reprints::<Marker>(&text)?;
    reprints::<Crc>(&text)?;
    reprints::<Modulation>(&text)?;
    let _ = crate::text::lists::parse(&text, 5);
    // What is no family's spec would be opened as a path, and a long code takes long.
    let named = crate::io::CODE_FAMILIES
        .iter()
        .any(|family| text.starts_with(&format!("{}:", family.name())));
    let short = text
        .split(|c: char| !c.is_ascii_digit())
        .all(|number| number.len() <= 3 || number.len() > 8);
    if let Some(code) = (named && short)
        .then(|| text.parse::<Code>().ok())
        .flatten()
        .filter(|code| !code.is_endless())
    {
        let again: Code =
            code.to_string().parse().map_err(|error: crate::error::Error| error.to_string())?;
        let ones = vec![1; code.info_bits()];
        expect_equal(
            "the word of the printed spec",
            again.encode(&ones).ok(),
            code.encode(&ones).ok(),
        )?;
        encodes(&code, draw)?;
    }
    Ok(Vec::new())
}

fn reprints<T: FromStr + Display + PartialEq + Debug>(text: &str) -> Result<(), String> {
    let Ok(value) = text.parse::<T>() else { return Ok(()) };
    expect_equal("the printed spec", value.to_string().parse().ok(), Some(value))
}

/// A stream gives the same frames however it is cut, in order, and only codewords as ok.
pub(super) fn streams(backend: Backend, draw: &mut Draw) -> Answer {
    let failed = |error: crate::error::Error| error.to_string();
    let marker: String =
        (0..draw.pick(&[4, 5, 8, 16, 64])).map(|_| format!("{:x}", draw.byte() & 15)).collect();
    let code = if draw.flag() { draw.code() } else { "ccsds-tc:n=128".parse().map_err(failed)? };
    let link = Link::new(code).with_modulation(draw.pick(super::detectors::ANY));
    let link = marker
        .parse()
        .and_then(|marker| link.with_pilots("1:9".parse()?)?.with_sync(marker))
        .map_err(failed)?;
    let samples = draw_stream(&link, draw).map_err(failed)?;
    let channel =
        draw.pick(&["awgn", "wiener", "wiener:freq=0.1", "rayleigh"]).parse().map_err(failed)?;
    let builder = Receiver::builder(&link)
        .channel(channel)
        .iterations(4)
        .isa(backend.name().parse::<Isa>().map_err(failed)?);
    let (mut stream, mut runs) =
        (builder.build_stream(Emit::Codeword).map_err(failed)?, Vec::new());
    for most in [usize::MAX >> 40, draw.pick(&[1, 17, 600])] {
        let (mut rest, mut frames, mut done, mut sizes) =
            (&samples[..], Vec::new(), false, draw.random_rest());
        while !done {
            rest = &rest[stream.push(&rest[..rest.len().min(sizes.size(1..=most))])..];
            done = rest.is_empty() && stream.finish();
            while let Some(frame) = stream.pull() {
                expect_equal(
                    "whether a false word is ok",
                    frame.report.ok && !link.code().is_codeword(frame.bits),
                    false,
                )?;
                frames.push((frame.offset, format!("{:?}", frame.report), frame.bits.to_vec()));
            }
        }
        runs.push(frames);
    }
    expect_equal("whether the offsets rise", runs[0].is_sorted_by(|a, b| a.0 < b.0), true)?;
    expect_equal("the frames of a stream in pieces", &runs[1], &runs[0])?;
    Ok(format!("{:?}", runs[0]).into_bytes())
}

fn draw_stream(link: &Link, draw: &mut Draw) -> Result<Vec<Complex32>> {
    let mut samples = Vec::new();
    for _ in 0..draw.size(0..=6) {
        let info: Vec<u8> =
            (0..draw.pick(&[1, 2, 9]) * link.info_bits()).map(|_| draw.byte() & 1).collect();
        let mut burst = link.transmit(&info)?;
        ChannelSimulator::new(
            &"wiener:deg=2".parse()?,
            draw.int(-3..=30).into(),
            draw.word().into(),
        )?
        .apply(&mut burst);
        let (gain, len) = (10f32.powi(draw.pick(&[0, 0, 0, 5, -25, 25])), burst.len());
        samples.extend(
            burst[..len - draw.pick(&[0, 0, 1, len / 2])].iter().map(|sample| sample * gain),
        );
        let rubbish = 2 * draw.pick(&[0, 0, 1, 90]);
        samples.extend(bytemuck::cast_slice::<_, Complex32>(&draw.hostile_floats(rubbish)));
    }
    Ok(samples)
}
