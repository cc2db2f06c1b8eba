//! The cases for what users give as text: specs, and the damage that any text may have.

use super::{Answer, Draw, Outcome, expect_equal, meets_reference};
use crate::channel::Channel;
use crate::code::Code;
use crate::decode::Decoder;
use crate::detect::Detector;
use crate::modem::{Constellation, Crc, Marker, Modulation, Pilots};
use lanefec_kernels::Backend;
use std::fmt::{Debug, Display};
use std::str::FromStr;

/// Splices odd words and bytes into a text, and cuts pieces out of it.
pub(super) fn damage(text: &str, draw: &mut Draw) -> String {
    const ODD: [&str; 34] = [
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
        "\"\"",
        "[",
        "]",
        "(",
        "}",
        ";",
        "\t",
        "...",
        "'",
        "%{\n",
        "//",
        "x",
        "+",
        "H = ",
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

pub(super) fn encodes(code: &Code, draw: &mut Draw) -> Outcome {
    let word = code.encode(&draw.bits(code.info_bits()))?;
    expect_equal("whether its word is a codeword", code.is_codeword(&word), true)
}

/// A damaged spec is refused, or prints as one that means the same.
pub(super) fn specs(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    const SPECS: [&str; 26] = [
        "regular:n=60,dv=2,dc=4,q=4,shortened=1-3",
        "field-qc:q=8,rows=2",
        "nr:bg=2,z=3,k=25,e=60/40,rv=0/2,qm=2",
        "wifi:n=648,rate=1/2,punctured=1-99@7,ones=5,scrambler=ccsds",
        "conv:polys=7/5,invert=0/1,puncture=11/10,k=9",
        "pccc:k=40,feedback=13,forward=15,qpp=3/10",
        "sccc:k=10,outer=7/5,feedback=7,forward=5,block=4",
        "ccsds-turbo:k=1784,rate=1/2,randomiser=long",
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
        "1ACFFC1D:modulation=link",
        "crc24a",
        "16apsk",
        "16apsk:rate=2/3",
        "32apsk:ratios=2.72/4.87",
    ];
    let text = damage(draw.pick(&SPECS), draw);
    if !meets_reference(backend) {
        return Ok(Answer::default());
    }
    reprints::<Channel>(&text)?;
    reprints::<Detector>(&text)?;
    reprints::<Decoder>(&text)?;
    reprints::<Pilots>(&text)?;
    reprints::<Marker>(&text)?;
    reprints::<Crc>(&text)?;
    reprints::<Modulation>(&text)?;
    reprints::<Constellation>(&text)?;
    let _ = crate::text::lists::parse(&text, 5);
    // What is no family's spec would be opened as a path, and a long code takes long.
    let named = crate::io::CODE_FAMILIES
        .iter()
        .any(|family| text.starts_with(&format!("{}:", family.name())));
    let short = text
        .split(|c: char| !c.is_ascii_digit())
        .all(|number| number.len() <= 3 || number.len() > 8 || number == "1784");
    if named
        && short
        && let Ok(code) = text.parse::<Code>()
        && !code.is_endless()
    {
        let again: Code = code.to_string().parse()?;
        let ones = vec![1; code.info_bits()];
        expect_equal(
            "the word of the printed spec",
            again.encode(&ones).ok(),
            code.encode(&ones).ok(),
        )?;
        encodes(&code, draw)?;
    }
    Ok(Answer::default())
}

fn reprints<T: FromStr + Display + PartialEq + Debug>(text: &str) -> Outcome {
    let Ok(value) = text.parse::<T>() else { return Ok(()) };
    expect_equal("the printed spec", value.to_string().parse().ok(), Some(value))
}
