//! The pilot patterns.

use crate::error::{Error, Result};
use crate::spec::{self, Spec};
use crate::text::lists;
use num_complex::Complex32;
use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

/// The most symbols in a frame, pilots included.
pub(super) const MAX_SYMBOLS: usize = 1 << 22;
/// The amplitudes of known symbols, beside the data's rms of 1. A receiver scales each to the size of
/// point 0, and its noise with it, so one that is much weaker would be trusted too far.
const AMPLITUDES: RangeInclusive<f32> = 0.5..=2.;
/// The error of a symbol's parts in `f32`.
const ROUNDING: f32 = 1e-6;

/// The known symbols of a frame, and where they stand. Unless it is given, a pilot is the point whose bits
/// are all zero.
///
/// | Spec | Pilots |
/// |---|---|
/// | `1:19` | 1 pilot, then 19 data symbols, repeated from the frame's start; the last block may be short |
/// | `insert:at=0/9/18[,deg=0/180/90]` | at these positions in the frame, from 0, each rotated by its angle |
/// | `insert:file=pilots.txt` | the same from a text file: a row of positions, or lines of a position and maybe an angle |
/// | `known:at=0/9,re=1/0,im=0/-1` | these very symbols at these positions, as from [`known`](Self::known) |
/// | `replace:count=4` | in place of that many code symbols, spread evenly and in no common check |
/// | `replace:at=0/26/50` | in place of these code symbols |
///
/// Replaced symbols are punctured, so the frame keeps its length.
#[derive(Clone, Debug, PartialEq)]
pub struct Pilots(pub(super) Pattern);

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Pattern {
    Periodic { pilots: usize, data: usize },
    Inserted { at: Vec<usize>, degrees: Vec<f64> },
    Known { at: Vec<usize>, symbols: Vec<Complex32> },
    ReplacingEvenly(usize),
    ReplacingAt(Vec<usize>),
}

impl Pilots {
    /// Any symbols at any positions: a header, a preamble, or pilots that are no point of the constellation.
    ///
    /// Positions count the frame's symbols from 0, after any sync word, and must rise; the data fill the
    /// others. The data have a mean energy of 1, and a known symbol has an amplitude from 0.5 to 2.
    pub fn known(symbols: impl IntoIterator<Item = (usize, Complex32)>) -> Result<Self> {
        let (at, symbols): (Vec<_>, Vec<_>) = symbols.into_iter().take(MAX_SYMBOLS + 1).unzip();
        if !at.is_sorted_by(|a, b| a < b) || at.last().is_none_or(|&last| last >= MAX_SYMBOLS) {
            return Err(Error::setting(format!(
                "known symbols need at least one position; positions must rise, and be below {MAX_SYMBOLS}"
            )));
        }
        let allowed = AMPLITUDES.start() - ROUNDING..=AMPLITUDES.end() + ROUNDING;
        if let Some(index) = symbols.iter().position(|symbol| !allowed.contains(&symbol.norm())) {
            return Err(Error::setting(format!(
                "the known symbol at {} must have an amplitude from {} to {}, not {}",
                at[index],
                AMPLITUDES.start(),
                AMPLITUDES.end(),
                symbols[index].norm()
            )));
        }
        Ok(Self(Pattern::Known { at, symbols }))
    }
}

impl Pattern {
    /// Whether every pilot is real, where point 0 is.
    pub fn is_real(&self) -> bool {
        self.factors(Complex32::ONE).iter().all(|factor| factor.im.abs() <= ROUNDING)
    }

    /// Each pilot over the constellation's `point` 0; empty if all are that point.
    pub fn factors(&self, point: Complex32) -> Vec<Complex32> {
        match self {
            Self::Inserted { degrees, .. } => {
                degrees.iter().map(|degrees| Complex32::cis(degrees.to_radians() as f32)).collect()
            }
            Self::Known { symbols, .. } => symbols.iter().map(|symbol| symbol / point).collect(),
            Self::Periodic { .. } | Self::ReplacingEvenly(_) | Self::ReplacingAt(_) => Vec::new(),
        }
    }
}

impl FromStr for Pilots {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if let Some(path) = lists::path_in(text, "insert") {
            return lists::read(path, MAX_SYMBOLS, listed).map(Self);
        }
        if !text.contains('=') {
            return periodic(text).map(Self);
        }
        let mut spec = Spec::parse(text)?;
        let at = spec.list("at", 0..=MAX_SYMBOLS)?;
        if !at.is_sorted_by(|a, b| a < b) {
            return Err(spec.error("the places must rise"));
        }
        let pattern = match spec.name() {
            "insert" => {
                let degrees = spec.list("deg", -360.0..=360.0)?;
                if at.is_empty() || !(degrees.is_empty() || degrees.len() == at.len()) {
                    return Err(
                        spec.error("give the places with at, and no deg or one for each place")
                    );
                }
                Pattern::Inserted { at, degrees }
            }
            "known" => known(&mut spec, at)?,
            "replace" if at.is_empty() => {
                Pattern::ReplacingEvenly(spec.required("count", 1..=MAX_SYMBOLS)?)
            }
            "replace" => Pattern::ReplacingAt(at),
            name => {
                return Err(spec::unknown("pilot pattern", name, "P:D, insert, known, replace"));
            }
        };
        spec.finish(Self(pattern))
    }
}

fn known(spec: &mut Spec, at: Vec<usize>) -> Result<Pattern> {
    let range = -f64::from(*AMPLITUDES.end())..=f64::from(*AMPLITUDES.end());
    let re = spec.list("re", range.clone())?;
    let im = spec.list("im", range)?;
    if re.len() != at.len() || im.len() != at.len() {
        return Err(spec.error("give the positions with at, and one re and one im for each"));
    }
    let symbols = re.iter().zip(&im).map(|(&re, &im)| Complex32::new(re as f32, im as f32));
    Ok(Pilots::known(at.into_iter().zip(symbols))?.0)
}

/// From one row of positions, or from a line for each pilot: its position, and maybe its angle.
fn listed(lines: &[lists::Line]) -> Result<Pattern> {
    let mut at = Vec::new();
    let mut degrees = Vec::new();
    for (line, numbers) in lines {
        let fault = |message: &str| Error::data(format!("line {line}: {message}"));
        let (positions, angle) = numbers.split_at(if lines.len() == 1 { numbers.len() } else { 1 });
        if angle.len() > 1
            || numbers.len() != lines[0].1.len()
            || angle.iter().any(|angle| angle.abs() > 360.)
        {
            return Err(fault(
                "every line has a place, or every line a place and an angle from -360 to 360",
            ));
        }
        for &position in positions {
            if position.fract() != 0.
                || !(0.0..=MAX_SYMBOLS as f64).contains(&position)
                || at.last() >= Some(&(position as usize))
            {
                return Err(fault(&format!(
                    "the places are whole numbers from 0 to {MAX_SYMBOLS}, and must rise"
                )));
            }
            at.push(position as usize);
        }
        degrees.extend(angle);
    }
    Ok(Pattern::Inserted { at, degrees })
}

fn periodic(text: &str) -> Result<Pattern> {
    let count = |part: &str| part.trim().parse().ok().filter(|n| (1..=MAX_SYMBOLS).contains(n));
    let parsed = text
        .split_once(':')
        .and_then(|(p, d)| Some(Pattern::Periodic { pilots: count(p)?, data: count(d)? }));
    parsed.ok_or_else(|| {
        Error::setting(format!(
            "pilots are P:D with both from 1 to {MAX_SYMBOLS}, such as 1:19, not '{text}'"
        ))
    })
}

impl fmt::Display for Pilots {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fn list<T: ToString>(values: &[T]) -> String {
            values.iter().map(T::to_string).collect::<Vec<_>>().join("/")
        }
        match &self.0 {
            Pattern::Periodic { pilots, data } => write!(f, "{pilots}:{data}"),
            Pattern::Inserted { at, degrees } if degrees.is_empty() => {
                write!(f, "insert:at={}", list(at))
            }
            Pattern::Inserted { at, degrees } => {
                write!(f, "insert:at={},deg={}", list(at), list(degrees))
            }
            Pattern::Known { at, symbols } => {
                let (re, im): (Vec<_>, Vec<_>) = symbols.iter().map(|s| (s.re, s.im)).unzip();
                write!(f, "known:at={},re={},im={}", list(at), list(&re), list(&im))
            }
            Pattern::ReplacingEvenly(count) => write!(f, "replace:count={count}"),
            Pattern::ReplacingAt(at) => write!(f, "replace:at={}", list(at)),
        }
    }
}
