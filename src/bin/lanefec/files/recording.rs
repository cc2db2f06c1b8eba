//! Opens an input of samples or soft bits as what it is.

use super::array::{Array, Expected};
use super::excerpt::Origin;
use super::layout::{Layout, Meaning};
use super::npy::Npy;
use super::number::Number;
use super::sniff::{self, Content};
use super::text::{self, Style};
use super::wav::Wav;
use super::{Format, Reader, Source, has_extension, sigmf};
use crate::note;
use anyhow::{Context, Result, bail};
use lanefec::internal::FileKind;
use serde_json::Value;
use std::fmt::Display;
use std::path::{Path, PathBuf};

/// Where an input is, and what is known about it.
pub struct Recording {
    pub(super) data: PathBuf,
    /// The data's own path if there is no file of metadata.
    pub(super) meta_path: PathBuf,
    /// In SigMF's terms, whatever the input is.
    pub(super) meta: Value,
    /// Whether `meta` tells another program how to read the file `data`.
    pub(super) is_dataset: bool,
}

impl Recording {
    /// What a file is follows from `given`, or else its content, or else its extension.
    pub fn open(path: &Path, given: Option<Format>, expected: Expected) -> Result<(Self, Reader)> {
        if let Some(meta_path) = sigmf::metadata_for(path, given.is_some()) {
            return sigmf::open(&meta_path, given);
        }
        let mut source = Source::open(path)?;
        let format = Format::choose(given, path);
        let opening = Opening { path, given, expected };
        match sniff::content(&mut source, format.number().bytes == 1)? {
            Content::Known(FileKind::Wav | FileKind::Rf64) => opening.wav(source),
            Content::Known(FileKind::Npy) => opening.npy(source),
            Content::Known(FileKind::Tar) => sigmf::open_archive(path, source, given),
            Content::Known(kind) => opening.foreign(source, kind, &sniff::advice(kind)),
            Content::Json => opening.foreign(
                source,
                "JSON",
                "name SigMF metadata .sigmf-meta, and save other values as .npy or CSV",
            ),
            Content::Text(style) => opening.text(source, style),
            Content::Raw if format == Format::BitsText => opening.text(source, Style::default()),
            Content::Raw => Ok(opening.unmarked(source)),
        }
    }

    /// Its data and its metadata.
    pub fn files(&self) -> [&Path; 2] {
        [&self.data, &self.meta_path]
    }

    /// In samples a second, if the input says.
    pub fn sample_rate(&self) -> Option<f64> {
        self.meta["global"]["core:sample_rate"].as_f64().filter(|&rate| rate > 0.)
    }

    /// For one file, in which the values have so many bytes before and after them, if they lie in order.
    fn single(path: &Path, layout: Layout, margins: Option<[u64; 2]>) -> Self {
        let datatype = sigmf::datatype_name(layout);
        let is_dataset = datatype.is_some() && margins.is_some();
        let mut meta = sigmf::fresh(datatype.as_deref().unwrap_or("cf32_le"));
        let [header, trailer] = margins.unwrap_or_default();
        if header > 0 {
            meta["captures"][0]["core:header_bytes"] = header.into();
        }
        if trailer > 0 {
            meta["global"]["core:trailing_bytes"] = trailer.into();
        }
        Self { data: path.into(), meta_path: path.into(), meta, is_dataset }
    }
}

/// The request to open one file.
struct Opening<'a> {
    path: &'a Path,
    given: Option<Format>,
    expected: Expected,
}

impl Opening<'_> {
    fn raw(&self, source: Source) -> (Recording, Reader) {
        let format = Format::choose(self.given, self.path);
        (Recording::single(self.path, format.layout(), Some([0, 0])), Reader::raw(source, format))
    }

    /// A file with no signature is raw, even under the name of a container.
    fn unmarked(&self, source: Source) -> (Recording, Reader) {
        let promising =
            ["wav", "npy", "sigmf", "npz", "mat", "h5", "flac", "ogg", "mp3", "gz", "zip"];
        if self.given.is_none() && promising.iter().any(|name| has_extension(self.path, name)) {
            note(format_args!(
                "warning: {} lacks the header that its name promises, and is read as cf32",
                source.name
            ));
        }
        self.raw(source)
    }

    /// Reads a file as `--format` says, although it is plainly something else.
    fn obey(&self, source: Source, kind: impl Display) -> (Recording, Reader) {
        let (name, format) = (&source.name, Format::choose(self.given, self.path));
        note(format_args!(
            "warning: {name} is {kind}, but is read as raw {format}, as --format says"
        ));
        self.raw(source)
    }

    fn foreign(
        &self,
        source: Source,
        kind: impl Display,
        advice: &str,
    ) -> Result<(Recording, Reader)> {
        if self.given.is_none() {
            bail!("{} is {kind}; {advice}", source.name);
        }
        Ok(self.obey(source, kind))
    }

    /// Tells that `--format` does not make a container raw.
    fn note_meaning(&self, source: &Source, kind: impl Display) {
        if let Some(format) = self.given.filter(|&format| format != Format::BitsText) {
            let (name, meaning) = (&source.name, format.meaning());
            note(format_args!("note: {name} is {kind}; by --format, its numbers are {meaning}"));
        }
    }

    fn wav(&self, mut source: Source) -> Result<(Recording, Reader)> {
        let wav = Wav::peek(&mut source).with_context(|| source.name.clone());
        let layout = match (&wav, self.given) {
            (Ok(wav), Some(format)) => described_by(wav.layout, format),
            (Ok(wav), None) => Some(wav.layout),
            (Err(_), _) => None,
        };
        if self.given.is_some() && layout.is_none() {
            return Ok(self.obey(source, FileKind::Wav));
        }
        let (wav, whole) = (wav?, source.len);
        let layout = layout.unwrap_or(wav.layout);
        self.note_meaning(&source, FileKind::Wav);
        let source = wav.samples(source);
        let margins = margins(whole, wav.header_len, &source);
        let mut recording = Recording::single(self.path, layout, margins);
        if wav.sample_rate > 0 {
            recording.meta["global"]["core:sample_rate"] = wav.sample_rate.into();
        }
        Ok((recording, Reader::new(source, layout, Origin::Wav)))
    }

    fn npy(&self, mut source: Source) -> Result<(Recording, Reader)> {
        let npy = Npy::peek(&mut source).with_context(|| source.name.clone())?;
        if self.given == Some(Format::BitsPacked) && npy.holds_bytes() {
            return Ok(self.raw(npy.numbers(source)?));
        }
        if self.given.is_some_and(|format| !npy.takes(format)) {
            return Ok(self.obey(source, FileKind::Npy));
        }
        self.note_meaning(&source, FileKind::Npy);
        let whole = source.len.filter(|_| npy.is_in_order());
        let (source, layout) = npy.values(source, self.given, self.expected)?;
        let margins = margins(whole, npy.header.header_len, &source);
        Ok((
            Recording::single(self.path, layout, margins),
            Reader::new(source, layout, Origin::Npy),
        ))
    }

    fn text(&self, source: Source, style: Style) -> Result<(Recording, Reader)> {
        let is_bits = Format::choose(self.given, self.path) == Format::BitsText;
        let given = self.given.or(is_bits.then_some(Format::BitsText));
        if given.is_some_and(|format| !Array::takes(format, Number::F32, style.is_complex())) {
            return Ok(self.obey(source, "text"));
        }
        self.note_meaning(&source, "text");
        let (source, layout) = text::values(source, style, given, self.expected)?;
        Ok((Recording::single(self.path, layout, None), Reader::new(source, layout, Origin::Text)))
    }
}

/// The bytes before and after the values, in a file of `whole` bytes.
fn margins(whole: Option<u64>, header: usize, values: &Source) -> Option<[u64; 2]> {
    Some([header as u64, whole?.saturating_sub(header as u64 + values.len?)])
}

/// The layout of stored samples under a `--format`, if that agrees with them or makes soft bits of
/// real ones.
pub(super) fn described_by(stored: Layout, format: Format) -> Option<Layout> {
    let soft = format.meaning().is_soft_bits() && format != Format::BitsPacked;
    match stored.meaning {
        Meaning::Real if soft => Some(Layout::new(stored.number, format.meaning())),
        meaning => Some(stored).filter(|_| Format::storing(stored.number, meaning) == Some(format)),
    }
}
