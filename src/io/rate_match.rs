//! The rate-matching keys that any code's spec takes: bits to puncture, to shorten and to know.

use crate::code::{MAX_NODES, Randomiser, RateMatchSpec};
use crate::error::{Error, Result};

/// Splits a spec into that of the plain code, the changes to it, and the keys that name those.
pub(super) fn split(text: &str) -> Result<(String, RateMatchSpec, String)> {
    let mut rate_match = RateMatchSpec::default();
    let mut own = Vec::new();
    let mut others = Vec::new();
    let (name, list) = text.rsplit_once(':').unwrap_or((text, ""));
    for pair in list.split(',') {
        let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
        let key = key.trim().to_lowercase();
        let bits = || positions(value).map_err(|error| error.about(&key));
        match key.as_str() {
            "scrambler" if value.trim().eq_ignore_ascii_case("ccsds") => {
                Randomiser::Short.enter(&mut rate_match.randomiser)?
            }
            "scrambler" => return Err(crate::spec::unknown("scrambler", value, "ccsds")),
            "randomiser" => {
                let randomiser: Randomiser = value.parse()?;
                randomiser.enter(&mut rate_match.randomiser)?;
                own.push(randomiser.key());
                continue;
            }
            "interleave" if !rate_match.columns.is_empty() => {
                return Err(Error::setting("'interleave' is given twice"));
            }
            "interleave" => rate_match.columns = columns(value)?,
            "punctured" => rate_match.punctured.extend(bits()?),
            "shortened" => rate_match.shortened.extend(bits()?),
            "zeros" | "ones" => {
                rate_match.known.extend(bits()?.iter().map(|&bit| (bit, u8::from(key == "ones"))))
            }
            _ => {
                others.push(pair);
                continue;
            }
        }
        own.push(format!("{key}={}", value.replace(' ', "")));
    }
    let plain = if own.is_empty() {
        text.into()
    } else if others.is_empty() {
        name.into()
    } else {
        format!("{name}:{}", others.join(","))
    };
    Ok((plain, rate_match, own.join(",")))
}

/// The order of a block interleaver's columns, such as `2/1/0`.
fn columns(text: &str) -> Result<Vec<usize>> {
    let columns: Option<Vec<usize>> =
        text.split('/').map(|item| item.trim().parse().ok()).collect();
    columns.filter(|columns| columns.len() > 1).ok_or_else(|| {
        Error::setting(format!(
            "interleave: expected two or more columns in the order that they are read, as in 0/1/2, not '{text}'"
        ))
    })
}

/// Parses positions such as `5/100-199/300-399@4`, where `@` gives a stride.
fn positions(text: &str) -> Result<Vec<usize>> {
    let range = |item: &str| {
        let (span, step) = item.split_once('@').unwrap_or((item, "1"));
        let (first, last) = span.split_once('-').unwrap_or((span, span));
        let [first, last, step] =
            [first, last, step].map(|number| number.trim().parse::<usize>().ok());
        let first = first?;
        let last = last?;
        let step = step?;
        (first <= last && last < MAX_NODES && step > 0).then(|| (first..=last).step_by(step))
    };
    let mut listed = vec![false; MAX_NODES];
    for item in text.split('/') {
        let fault = || {
            Error::setting(format!(
                "expected places below {MAX_NODES}, as in 5/100-199/300-399@4, not '{item}'"
            ))
        };
        range(item).ok_or_else(fault)?.for_each(|position| listed[position] = true);
    }
    Ok((0..MAX_NODES).filter(|&position| listed[position]).collect())
}
