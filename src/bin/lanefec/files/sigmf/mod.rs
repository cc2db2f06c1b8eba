//! SigMF recordings: samples in one file, and what they are in JSON beside it.

mod archive;
mod datatype;
mod write;

pub use archive::open as open_archive;
pub use datatype::name as datatype_name;
pub use write::{Annotations, SampleSink};

use super::excerpt::Origin;
use super::layout::Layout;
use super::number::Number;
use super::recording::described_by;
use super::{Format, Reader, Recording, Source, has_extension, name_of, shown};
use crate::Usage;
use anyhow::{Context, Result, bail};
use serde_json::{Value, json};
use std::collections::VecDeque;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

const META: &str = "sigmf-meta";
const DATA: &str = "sigmf-data";
const VERSION: &str = "1.2.0";
/// The name of our own extension.
const EXTENSION: &str = "lanefec";

/// The metadata of the recording that a path names: by either file, or by what their names share.
/// With a `--format`, a dataset needs none.
pub fn metadata_for(path: &Path, has_format: bool) -> Option<PathBuf> {
    let paired = has_extension(path, DATA) && (!has_format || path.with_extension(META).exists());
    match path.with_added_extension(META) {
        _ if has_extension(path, META) => Some(path.into()),
        _ if paired => Some(path.with_extension(META)),
        longer => (!path.exists() && longer.exists()).then_some(longer),
    }
}

pub fn open(meta_path: &Path, given: Option<Format>) -> Result<(Recording, Reader)> {
    let name = name_of(meta_path);
    let text =
        lanefec::internal::read_text(meta_path).with_context(|| format!("cannot read {name}"))?;
    let metadata = Metadata::parse(&text, meta_path, Path::exists).with_context(|| name.clone())?;
    let reader = metadata.reader(Source::open(&metadata.data)?, given, &name)?;
    let Metadata { meta, data, .. } = metadata;
    Ok((Recording { data, meta_path: meta_path.into(), meta, is_dataset: true }, reader))
}

struct Metadata {
    meta: Value,
    layout: Layout,
    data: PathBuf,
    /// The bytes to pass over and then to read, for each stretch of samples.
    stretches: VecDeque<(u64, u64)>,
    trailing: u64,
}

impl Metadata {
    fn parse(text: &str, meta_path: &Path, exists: impl Fn(&Path) -> bool) -> Result<Self> {
        let meta: Value =
            serde_json::from_str(text.trim_start_matches('\u{feff}')).context("this is no JSON")?;
        let global = &meta["global"];
        let layout = datatype::parse(
            global["core:datatype"].as_str().context("'global' has no 'core:datatype'")?,
        )?;
        if let Some(channels) = count(global, "core:num_channels")?.filter(|&count| count != 1) {
            bail!("it interleaves {channels} channels, and only one can be decoded");
        }
        check_extensions(global)?;
        let dataset = match global["core:dataset"].as_str() {
            Some(name) if Path::new(name).file_name().is_none_or(|own| own != name) => {
                bail!("'core:dataset' must name a file in the same folder, not '{}'", shown(name))
            }
            name => name.map(|name| meta_path.with_file_name(name)),
        };
        // SigMF has a dataset that is named, and is there, override the flag.
        if global["core:metadata_only"] == true && !dataset.as_deref().is_some_and(exists) {
            bail!("it is marked as metadata only, so it has no samples");
        }
        Ok(Self {
            layout,
            data: dataset.unwrap_or_else(|| meta_path.with_extension(DATA)),
            stretches: stretches(&meta, layout.size() as u64)?,
            trailing: count(global, "core:trailing_bytes")?.unwrap_or(0),
            meta,
        })
    }

    /// Reads the dataset that the metadata of this name describes.
    fn reader(&self, source: Source, given: Option<Format>, name: &str) -> Result<Reader> {
        let layout = match given {
            Some(given) if !self.is_read_as(given) => described_by(self.layout, given)
                .ok_or_else(|| Usage(format!("--format {given} contradicts {name}")))?,
            _ => self.layout,
        };
        let len = source.len.map(|len| len.saturating_sub(self.trailing));
        let mut samples = source.announced(len.unwrap_or(u64::MAX), |_| Ok(()));
        if self.stretches.len() > 1 {
            let stretches = self.stretches.clone();
            samples = samples.through(len, |reader| Stretches { reader, stretches });
        }
        Ok(Reader::new(samples, layout, Origin::Sigmf))
    }

    /// Whether the format is that of the floats that an uncommon datatype is turned into.
    fn is_read_as(&self, format: Format) -> bool {
        let Layout { number, meaning, .. } = self.layout;
        let uncommon = number == Number::F64 || Format::storing(number, meaning).is_none();
        uncommon && Format::storing(Number::F32, meaning) == Some(format)
    }
}

/// An extension that is not optional may change what the samples mean.
fn check_extensions(global: &Value) -> Result<()> {
    let mut extensions = global["core:extensions"].as_array().into_iter().flatten();
    match extensions.find(|one| one["optional"] == false && one["name"] != EXTENSION) {
        Some(extension) => bail!(
            "it requires the extension '{}', which lanefec does not know; if the samples are plain, mark it as optional",
            shown(extension["name"].as_str().unwrap_or_default())
        ),
        None => Ok(()),
    }
}

impl Recording {
    /// The index that the metadata gives the first sample.
    fn first_sample(&self) -> u64 {
        self.meta["global"]["core:offset"].as_u64().unwrap_or(0)
    }

    /// The first sample before which, by the captures' global indices, others were lost.
    pub fn first_gap(&self) -> Option<u64> {
        let start = |capture: &Value| capture["core:sample_start"].as_u64().unwrap_or(0);
        let lost = |capture: &Value| {
            capture["core:global_index"].as_u64().map(|index| index.wrapping_sub(start(capture)))
        };
        let (first, later) = self.meta["captures"].as_array()?.split_first()?;
        let before = lost(first).unwrap_or(0);
        later.iter().find(|capture| lost(capture).is_some_and(|lost| lost != before)).map(start)
    }
}

fn count(object: &Value, name: &str) -> Result<Option<u64>> {
    object
        .get(name)
        .map(|value| {
            let fault =
                || format!("'{name}' must be a whole number, not {}", shown(&value.to_string()));
            value.as_u64().with_context(fault)
        })
        .transpose()
}

/// Each capture may have a header before its samples.
fn stretches(meta: &Value, size: u64) -> Result<VecDeque<(u64, u64)>> {
    let mut stretches = VecDeque::from([(0, u64::MAX)]);
    let mut start = count(&meta["global"], "core:offset")?.unwrap_or(0);
    for capture in meta["captures"].as_array().into_iter().flatten() {
        let Some(header @ 1..) = count(capture, "core:header_bytes")? else { continue };
        let first = count(capture, "core:sample_start")?.unwrap_or(0).max(start);
        stretches
            .back_mut()
            .into_iter()
            .for_each(|last| last.1 = (first - start).saturating_mul(size));
        stretches.push_back((header, u64::MAX));
        start = first;
    }
    Ok(stretches)
}

struct Stretches<R> {
    reader: R,
    stretches: VecDeque<(u64, u64)>,
}

impl<R: Read> Read for Stretches<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some((header, left)) = self.stretches.front_mut() {
            io::copy(&mut (&mut self.reader).take(std::mem::take(header)), &mut io::sink())?;
            if *left > 0 {
                let read = (&mut self.reader).take(*left).read(buffer)?;
                *left -= read as u64;
                return Ok(read);
            }
            self.stretches.pop_front();
        }
        Ok(0)
    }
}

pub fn fresh(datatype: &str) -> Value {
    json!({
        "global": { "core:datatype": datatype, "core:version": VERSION },
        "captures": [{ "core:sample_start": 0 }],
        "annotations": [],
    })
}
