//! SigMF recordings: samples in one file, and what they are in JSON beside it.

use super::datatype::Datatype;
use super::{Format, Sink, Source};
use crate::Usage;
use anyhow::{Context, Result, anyhow, bail};
use serde_json::{Map, Value, json};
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
        let (data, stretches) = (path.to_path_buf(), VecDeque::new());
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
        let (format, stretches) = (datatype.format(), stretches(&meta, datatype.size() as u64)?);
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
        let (len, stretches) = (
            source.len.map_or(u64::MAX, |len| len.saturating_sub(trailing)),
            self.stretches.clone(),
        );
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
    let (mut stretches, mut start) =
        (VecDeque::from([(0, u64::MAX)]), count(&meta["global"], "core:offset")?.unwrap_or(0));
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

/// Samples that go to a plain file, or to a recording if the path names one of its files.
pub struct SampleSink {
    pub data: Sink,
    meta: Option<Sink>,
}

impl SampleSink {
    /// What `source` says of the signal, such as its rate and its annotations, carries over.
    pub fn create(
        path: &Path,
        format: Option<Format>,
        source: Option<&Recording>,
        inputs: &[&Path],
    ) -> Result<Self> {
        let Some(format) =
            format.filter(|_| has_extension(path, META) || has_extension(path, DATA))
        else {
            return Ok(Self { data: Sink::create(path, inputs)?, meta: None });
        };
        let (mut meta, mut sink) = (
            source.map_or_else(|| fresh(format), |source| source.meta.clone()),
            Sink::create(&path.with_extension(META), inputs)?,
        );
        let forget = |object: &mut Map<String, Value>| {
            object.retain(|name, _| {
                !["core:sha512", "core:dataset", "core:trailing_bytes", "core:header_bytes"]
                    .contains(&name.as_str())
            })
        };
        meta["global"].as_object_mut().into_iter().for_each(forget);
        meta["captures"]
            .as_array_mut()
            .into_iter()
            .flatten()
            .filter_map(Value::as_object_mut)
            .for_each(forget);
        meta["global"]["core:datatype"] = Datatype::name_of(format).into();
        sink.write(format!("{meta:#}\n").as_bytes())?;
        Ok(Self { data: Sink::create(&path.with_extension(DATA), inputs)?, meta: Some(sink) })
    }

    pub fn finish(self) -> Result<()> {
        Sink::finish_all([Some(self.data), self.meta].into_iter().flatten())
    }
}

/// A copy of a recording's metadata, to which annotations are added in the order of their starts.
pub struct Annotations {
    sink: Sink,
    first_sample: u64,
    /// The recording's own, latest first.
    earlier: Vec<Value>,
    separator: &'static str,
}

fn start_of(annotation: &Value) -> u64 {
    annotation["core:sample_start"].as_u64().unwrap_or(0)
}

impl Annotations {
    pub fn create(path: &Path, recording: &Recording, inputs: &[&Path]) -> Result<Self> {
        let (mut meta, mut sink) = (recording.meta.clone(), Sink::create(path, inputs)?);
        let mut earlier = meta["annotations"].as_array().cloned().unwrap_or_default();
        earlier.sort_by_key(start_of);
        earlier.reverse();
        let global = &mut meta["global"];
        // A dataset can only be named within the metadata's own folder.
        let beside = recording.data.file_name().filter(|name| {
            same_file::is_same_file(path.with_file_name(name), &recording.data).unwrap_or(false)
        });
        global.as_object_mut().map(|global| global.shift_remove("core:dataset"));
        match beside {
            Some(name) => global["core:dataset"] = name.to_string_lossy().into(),
            None => global["core:metadata_only"] = true.into(),
        }
        let others = global["core:extensions"]
            .as_array()
            .into_iter()
            .flatten()
            .filter(|extension| extension["name"] != "lanefec");
        global["core:extensions"] = others
            .cloned()
            .chain([json!({ "name": "lanefec", "version": "1.0.0", "optional": true })])
            .collect();
        let captures = meta.get("captures").cloned().unwrap_or(json!([]));
        sink.write(
            format!(
                "{{\n\"global\": {:#},\n\"captures\": {captures:#},\n\"annotations\": [",
                meta["global"]
            )
            .as_bytes(),
        )?;
        Ok(Self { sink, first_sample: recording.first_sample(), earlier, separator: "" })
    }

    /// One frame, with the fields of its report.
    pub fn add(&mut self, offset: u64, samples: usize, fields: &Map<String, Value>) -> Result<()> {
        let start = self.first_sample.saturating_add(offset);
        self.catch_up(start)?;
        let label = if fields["ok"] == true { "frame" } else { "failed frame" };
        let mut annotation = json!({ "core:sample_start": start, "core:sample_count": samples, "core:label": label, "core:generator": "lanefec" });
        for (name, value) in fields.iter().filter(|field| !field.1.is_null() && field.0 != "offset")
        {
            annotation[format!("lanefec:{name}")] = value.clone();
        }
        self.write(&annotation)
    }

    fn catch_up(&mut self, start: u64) -> Result<()> {
        while let Some(annotation) = self.earlier.pop_if(|annotation| start_of(annotation) <= start)
        {
            self.write(&annotation)?;
        }
        Ok(())
    }

    fn write(&mut self, annotation: &Value) -> Result<()> {
        self.sink.write(
            format!("{}\n{annotation}", std::mem::replace(&mut self.separator, ",")).as_bytes(),
        )
    }

    /// The sink, ready to be finished.
    pub fn close(mut self) -> Result<Sink> {
        self.catch_up(u64::MAX)?;
        self.sink.write(b"\n]\n}\n")?;
        Ok(self.sink)
    }
}
