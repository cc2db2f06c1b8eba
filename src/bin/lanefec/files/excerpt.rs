//! The start of an input, kept to warn of what it looks like, and to try other readings of it.

use super::layout::{Layout, Meaning};
use super::number::{Kind, Number};
use super::{Format, Packing, looks};
use crate::note;
use clap::ValueEnum;
use std::fmt;

/// The bytes that are kept: four of the longest standard frames, in `cf32`.
const KEPT: usize = 2 << 20;
/// The bytes, after any silence, that the warnings rest on.
const INSPECTED: usize = 1 << 16;

/// What the values came out of.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    Raw(Format),
    Wav,
    Npy,
    Text,
    Sigmf,
}

pub struct Excerpt {
    name: String,
    layout: Layout,
    pub(super) origin: Origin,
    bytes: Vec<u8>,
    /// The zeros that it starts with.
    silence: usize,
    inspected: bool,
}

impl Excerpt {
    pub(super) fn new(name: String, layout: Layout, origin: Origin) -> Self {
        Self { name, layout, origin, bytes: Vec::new(), silence: 0, inspected: false }
    }

    /// Takes the next whole values. No bytes stand for the input's end.
    pub(super) fn add(&mut self, bytes: &[u8]) {
        self.bytes.extend(&bytes[..bytes.len().min(KEPT - self.bytes.len())]);
        if self.inspected {
            return;
        }
        self.silence += self.bytes[self.silence..].iter().take_while(|&&byte| byte == 0).count();
        if bytes.is_empty() || self.bytes.len() >= KEPT.min(self.silence + INSPECTED) {
            self.inspected = true;
            if let Some(warning) = self.warning() {
                note(format_args!("warning: {warning}"));
            }
        }
    }

    /// Whether it needs no more values.
    pub(super) fn is_full(&self) -> bool {
        self.bytes.len() == KEPT
    }

    /// The bytes to judge by.
    fn signal(&self) -> &[u8] {
        // Every size of a value divides 48, so the silence is cut between two of them.
        let rest = &self.bytes[self.silence / 48 * 48..];
        &rest[..rest.len().min(INSPECTED)]
    }

    /// The floats to judge by, as the input was read.
    pub fn signal_floats(&self) -> Vec<f32> {
        self.layout.floats(self.signal()).unwrap_or_default()
    }

    pub fn meaning(&self) -> Meaning {
        self.layout.meaning
    }

    /// Whether it came as rows of numbers whose meaning was inferred.
    pub fn is_array(&self) -> bool {
        matches!(self.origin, Origin::Npy | Origin::Text)
    }

    /// Whether a `--format` would leave the numbers as they are, and change only their meaning.
    pub fn has_numbers_of(&self, format: Format) -> bool {
        self.is_array() || self.layout.number == format.number()
    }

    fn warning(&self) -> Option<String> {
        let (name, floats) = (&self.name, self.signal_floats());
        if self.meaning() == Meaning::Hard {
            return None;
        }
        if let Some(advice) = self.misreading(&floats) {
            return Some(format!("{name} is read as {self}, but {advice}"));
        }
        if looks::never_negative(&floats, self.meaning().floats()) {
            let advice = self.advice_on_positives(&floats);
            return Some(format!("no value is negative at the start of {name}; {advice}"));
        }
        let share = looks::clipped_share(&floats).filter(|_| !self.meaning().is_soft_bits())?;
        Some(format!(
            "{name} is clipped: at its start, {:.0}% of the samples are at their limit; lower the gain",
            100. * share
        ))
    }

    /// What is plainly wrong with the format of a file without a header.
    fn misreading(&self, floats: &[f32]) -> Option<String> {
        let Origin::Raw(format) = self.origin else { return None };
        let (bytes, number) = (self.signal(), format.number());
        let stored_as = |number| Format::storing(number, format.meaning());
        if looks::like_bits(bytes) {
            return Some(
                "its bytes are all 0 or 1, and no value is negative; for hard bits, give --format bits-unpacked"
                    .into(),
            );
        }
        if number == Number::F32 && looks::like_float64(bytes) {
            let wider = stored_as(Number::F64)?;
            return Some(format!("its values look like float64; try --format {wider}"));
        }
        if number.bytes == 1 && looks::wrapped(floats, self.layout.unit as f32) {
            let (other, word) = match format {
                Format::Ci8 => (Format::Cu8, "unsigned"),
                Format::LlrI8 => (Format::LlrU8, "unsigned"),
                Format::Cu8 => (Format::Ci8, "signed"),
                _ => (Format::LlrI8, "signed"),
            };
            return Some(format!("its bytes look {word}; try --format {other}"));
        }
        None
    }

    fn advice_on_positives(&self, floats: &[f32]) -> &'static str {
        let all = |holds: fn(f32) -> bool| floats.iter().all(|&value| holds(value));
        match self.meaning() {
            Meaning::OffsetBinary => "llr-u8 is centred on 127.5, so scale the values to 0 to 255",
            Meaning::Complex => "samples must be centred on zero; unsigned bytes are --format cu8",
            _ if self.layout.unit != 1. => "samples must be centred on zero",
            _ if all(|value| value == 0. || value == 1.) => {
                "hard bits need --format bits-unpacked, as bytes, or an array or text of 0 and 1"
            }
            _ if all(|value| value <= 1.) => {
                "if they are probabilities, turn them into LLRs, ln P(0)/P(1), for --format llr-f32"
            }
            _ => "soft bits must be centred on zero; for those from 0 to 255, give --format llr-u8",
        }
    }

    /// The floats of the whole excerpt as it was read.
    pub fn floats(&self) -> Vec<f32> {
        self.layout.floats(&self.bytes).unwrap_or_default()
    }

    /// The same under another `--format`, if that can read it.
    pub fn floats_as(&self, format: Format) -> Option<Vec<f32>> {
        match (self.origin, format) {
            (Origin::Raw(_), Format::BitsPacked) => {
                let bytes = &self.bytes[..self.bytes.len().min(KEPT / 8)];
                format.layout().floats(&Packing::Packed.unpack(bytes))
            }
            (Origin::Raw(_), _) => format.layout().floats(&self.bytes),
            _ => Layout::new(self.layout.number, format.meaning()).floats(&self.bytes),
        }
        .ok()
    }

    /// The other formats that the bytes do not rule out, the likeliest first.
    pub fn other_formats(&self) -> Vec<Format> {
        let mut formats = match self.origin {
            Origin::Raw(Format::BitsPacked) | Origin::Wav | Origin::Sigmf => Vec::new(),
            Origin::Raw(own) => {
                let float = looks::like_floats(self.signal());
                let possible = |format: &Format| match float {
                    Some(number) => format.number() == number,
                    None => format.number().kind != Kind::Float,
                };
                let others = Format::value_variants().iter().copied();
                others.filter(possible).filter(|f| ![own, Format::BitsText].contains(f)).collect()
            }
            Origin::Npy | Origin::Text => {
                [Format::LlrF32, Format::F32, Format::Cf32, Format::LlrU8]
                    .into_iter()
                    .filter(|format| format.meaning() != self.meaning())
                    .collect()
            }
        };
        let likely = self.likely_format();
        formats.sort_by_key(|&format| {
            let (own, other) = (self.meaning(), format.meaning());
            (
                other != Meaning::Hard || format == Format::BitsPacked,
                Some(format) != likely,
                own != other,
            )
        });
        formats
    }

    /// Whether a file without a header looks like floats in the other byte order.
    pub fn looks_big_endian(&self) -> bool {
        let reversed = |len: usize| -> Vec<u8> {
            self.signal()
                .chunks_exact(len)
                .flat_map(|number| number.iter().rev())
                .copied()
                .collect()
        };
        matches!(self.origin, Origin::Raw(_))
            && looks::like_floats(self.signal()).is_none()
            && [4, 8].into_iter().any(|len| looks::like_floats(&reversed(len)).is_some())
    }

    /// The format that the bytes of a file without a header look like, if it is not the one assumed.
    pub fn likely_format(&self) -> Option<Format> {
        let Origin::Raw(own) = self.origin else { return None };
        let integers = || match (own.meaning().is_soft_bits(), own.number().bytes) {
            // Strong soft bits fill their bytes in any way.
            (true, 1) => {
                looks::like_integers(self.signal()).filter(|&number| number == Number::I16)
            }
            _ => looks::like_integers(self.signal()),
        };
        let number = looks::like_floats(self.signal()).or_else(integers)?;
        let meaning = match own.meaning() {
            Meaning::OffsetBinary | Meaning::Hard => Meaning::Llr,
            Meaning::Llr if number == Number::U8 => Meaning::OffsetBinary,
            meaning => meaning,
        };
        let format = Format::storing(number, meaning).or(Format::storing(number, Meaning::Complex));
        format.filter(|_| number != own.number() && own != Format::BitsPacked)
    }
}

/// How the input is read, as in "read as cf32".
impl fmt::Display for Excerpt {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let holder = match self.origin {
            Origin::Raw(format) => return format.fmt(f),
            Origin::Wav => "WAV",
            Origin::Npy => "NumPy's format",
            Origin::Text => "text",
            Origin::Sigmf => "SigMF",
        };
        write!(f, "{} in {holder}", self.meaning())
    }
}
