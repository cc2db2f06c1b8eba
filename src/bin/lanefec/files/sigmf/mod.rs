//! SigMF recordings: samples in one file, and what they are in JSON beside it.

mod datatype;
mod write;

pub use write::{Annotations, SampleSink};

use super::{Format, Source};
use crate::Usage;
use anyhow::{Context, Result, anyhow, bail};
use datatype::Datatype;
use serde_json::{Value, json};
use std::collections::VecDeque;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

const META: &str = "sigmf-meta";
const DATA: &str = "sigmf-data";
const VERSION: &str = "1.2.0";

/// The samples of a run, and their metadata if they are a recording.
pub struct Recording {
    pub format: Format,
    pub data: PathBuf,
    /// The data's own path if there is no metadata.
    pub meta_path: PathBuf,
    pub meta: Value,
    datatype: Option<Datatype>,
    /// The bytes to pass over and then to read, for each stretch of samples.
    stretches: VecDeque<(u64, u64)>,
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

impl Recording {
    /// Its data and its metadata.
    pub fn files(&self) -> [&Path; 2] {
        [&self.data, &self.meta_path]
    }

    /// A recording may be named by either of its files, or by what their names share.
    pub fn find(path: &Path, given: Option<Format>) -> Result<Self> {
        if has_extension(path, "sigmf") {
            bail!(
                "{} is a SigMF archive; unpack it with tar, and name its .{META} file",
                path.display()
            );
        }
        let paired =
            has_extension(path, DATA) && (given.is_none() || path.with_extension(META).exists());
        let meta_path = match path.with_added_extension(META) {
            _ if has_extension(path, META) => path.into(),
            _ if paired => path.with_extension(META),
            longer if !path.exists() && longer.exists() => longer,
            _ => return Ok(Self::plain(path, Format::choose(given, path))),
        };
        let text = lanefec::internal::read_text(&meta_path)
            .with_context(|| format!("cannot read {}", meta_path.display()))?;
        let recording =
            Self::parse(&text, &meta_path).with_context(|| meta_path.display().to_string())?;
        match given {
            Some(given) if given != recording.format => {
                bail!(Usage(format!("--format {given} contradicts {}", meta_path.display())))
            }
            _ => Ok(recording),
        }
    }

    fn plain(path: &Path, format: Format) -> Self {
        let data = path.to_path_buf();
        let stretches = VecDeque::new();
        Self {
            format,
            meta_path: data.clone(),
            data,
            meta: fresh(format),
            datatype: None,
            stretches,
        }
    }

    pub fn parse(text: &str, meta_path: &Path) -> Result<Self> {
        let meta: Value =
            serde_json::from_str(text.trim_start_matches('\u{feff}')).context("this is no JSON")?;
        let global = &meta["global"];
        let datatype = Datatype::parse(
            global["core:datatype"].as_str().context("'global' has no 'core:datatype'")?,
        )?;
        if count(global, "core:num_channels")?.is_some_and(|channels| channels != 1) {
            bail!(
                "it interleaves {} channels, and only one can be decoded",
                global["core:num_channels"]
            );
        }
        if global["core:metadata_only"] == true {
            bail!("it is marked as metadata only, so it has no samples");
        }
        let data = match global["core:dataset"].as_str() {
            Some(name) if Path::new(name).file_name().is_some_and(|own| own == name) => {
                meta_path.with_file_name(name)
            }
            Some(name) => bail!("'core:dataset' must name a file in the same folder, not '{name}'"),
            None => meta_path.with_extension(DATA),
        };
        let format = datatype.format();
        let stretches = stretches(&meta, datatype.size() as u64)?;
        Ok(Self {
            format,
            data,
            meta_path: meta_path.into(),
            meta,
            datatype: Some(datatype),
            stretches,
        })
    }

    pub fn open(&self) -> Result<Source> {
        let mut source = Source::open(&self.data)?;
        let Some(datatype) = self.datatype else { return Ok(source) };
        let trailing = count(&self.meta["global"], "core:trailing_bytes")?.unwrap_or(0);
        let len = source.len.map_or(u64::MAX, |len| len.saturating_sub(trailing));
        let stretches = self.stretches.clone();
        source.len = source.len.map(|len| len / datatype.size() as u64 * self.format.size() as u64);
        Ok(source.through(|reader| {
            datatype.converted(Stretches { reader: reader.take(len), stretches })
        }))
    }

    /// The index that the metadata gives the first sample.
    pub fn first_sample(&self) -> u64 {
        self.meta["global"]["core:offset"].as_u64().unwrap_or(0)
    }
}

fn count(object: &Value, name: &str) -> Result<Option<u64>> {
    object
        .get(name)
        .map(|value| {
            value.as_u64().ok_or_else(|| anyhow!("'{name}' must be a whole number, not {value}"))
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

fn fresh(format: Format) -> Value {
    json!({
        "global": { "core:datatype": Datatype::name_of(format), "core:version": VERSION },
        "captures": [{ "core:sample_start": 0 }],
        "annotations": [],
    })
}
