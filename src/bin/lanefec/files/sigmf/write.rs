//! New recordings, and annotated copies of their metadata.

use super::{DATA, EXTENSION, META, datatype, fresh};
use crate::Usage;
use crate::files::{Format, Payload, Recording, Sink, check_output_name, has_extension};
use anyhow::{Result, bail};
use same_file::is_same_file;
use serde_json::{Map, Value, json};
use std::path::Path;

/// The fields that say where a dataset's samples lie.
const PLACEMENT: [&str; 4] =
    ["core:dataset", "core:metadata_only", "core:header_bytes", "core:trailing_bytes"];
/// The fields that identify one file of metadata, and one dataset.
const OF_METADATA: [&str; 2] = ["core:meta_doi", "core:collection"];
const OF_DATASET: [&str; 2] = ["core:data_doi", "core:sha512"];

/// Removes fields from the global object and the captures.
fn forget(meta: &mut Value, names: &[&str]) {
    let remove = |object: &mut Value| {
        if let Some(object) = object.as_object_mut() {
            object.retain(|name, _| !names.contains(&name.as_str()));
        }
    };
    remove(&mut meta["global"]);
    meta.get_mut("captures").and_then(Value::as_array_mut).into_iter().flatten().for_each(remove);
}

/// Keeps of our own annotation what a channel leaves true: where the frame is, and what was sent.
fn forget_reception(annotation: &mut Map<String, Value>) {
    let Some(decoded) = annotation.get("lanefec:ok").map(|ok| *ok == true) else { return };
    annotation.retain(|name, _| match name.strip_prefix("lanefec:") {
        Some("bits") => decoded,
        field => field.is_none_or(|field| field == "frame"),
    });
    if let Some(label) = annotation.get_mut("core:label").filter(|label| **label == "failed frame")
    {
        *label = "frame".into();
    }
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
        Self::described(path, format, source.map(|source| source.meta.clone()), inputs)
    }

    /// For a new signal of so many samples a second.
    pub fn at_rate(path: &Path, format: Format, rate: f64, inputs: &[&Path]) -> Result<Self> {
        let mut meta = fresh("");
        meta["global"]["core:sample_rate"] = rate.into();
        Self::described(path, Some(format), Some(meta), inputs)
    }

    fn described(
        path: &Path,
        format: Option<Format>,
        meta: Option<Value>,
        inputs: &[&Path],
    ) -> Result<Self> {
        check_output_name(path, if format.is_some() { Payload::Samples } else { Payload::Bits })?;
        let datatype = format.and_then(|format| datatype::name(format.layout()));
        let Some(datatype) =
            datatype.filter(|_| has_extension(path, META) || has_extension(path, DATA))
        else {
            return Ok(Self { data: Sink::create(path, inputs)?, meta: None });
        };
        let mut meta = meta.unwrap_or_else(|| fresh(&datatype));
        let mut sink = Sink::create(&path.with_extension(META), inputs)?;
        forget(&mut meta, &[&PLACEMENT[..], &OF_METADATA, &OF_DATASET].concat());
        let annotations = meta.get_mut("annotations").and_then(Value::as_array_mut);
        annotations
            .into_iter()
            .flatten()
            .filter_map(Value::as_object_mut)
            .for_each(forget_reception);
        meta["global"]["core:datatype"] = datatype.into();
        sink.write(format!("{meta:#}\n").as_bytes())?;
        let data = path.with_extension(DATA);
        // Through an annotated copy's link, the new samples would replace another recording's.
        let create = if is_earlier_link(&data) { Sink::create_over_link } else { Sink::create };
        Ok(Self { data: create(&data, inputs)?, meta: Some(sink) })
    }

    pub fn finish(self) -> Result<()> {
        Sink::finish_all([Some(self.data), self.meta].into_iter().flatten())
    }
}

/// A copy of a recording's metadata, to which annotations are added in the order of their starts.
pub struct Annotations {
    sink: Sink,
    /// The link that gives the dataset the copy's name.
    link: Option<Sink>,
    first_sample: u64,
    /// The recording's own, latest first.
    earlier: Vec<Value>,
    separator: &'static str,
}

fn start_of(annotation: &Value) -> u64 {
    annotation["core:sample_start"].as_u64().unwrap_or(0)
}

/// Ties a copy of the metadata at `path` to the samples, or else marks it as metadata only.
///
/// SigMF lets `core:dataset` name only a file in the same folder that is no `.sigmf-data`. One of
/// those must share the metadata's name, so it gets a link, which is returned.
fn attach_dataset(meta: &mut Value, path: &Path, recording: &Recording) -> Result<Option<Sink>> {
    let is_data = |path: &Path| is_same_file(path, &recording.data).unwrap_or(false);
    let beside = recording.data.file_name().filter(|name| {
        recording.is_dataset && recording.data.is_file() && is_data(&path.with_file_name(name))
    });
    forget(meta, &["core:dataset", "core:metadata_only"]);
    let twin = path.with_extension(DATA);
    match beside {
        Some(name) if !has_extension(&recording.data, DATA) => {
            meta["global"]["core:dataset"] = name.to_string_lossy().into();
            return Ok(None);
        }
        Some(_) if !has_extension(path, META) => {}
        Some(_) if is_data(&twin) => return Ok(None),
        Some(_) if twin.symlink_metadata().is_ok() && !is_earlier_link(&twin) => {
            bail!(Usage(format!(
                "{} would describe {}, which is another recording; choose another name",
                path.display(),
                twin.display()
            )))
        }
        Some(name) => {
            // Some file systems have no links.
            if let Ok(link) = Sink::link(&twin, name) {
                return Ok(Some(link));
            }
        }
        None => {}
    }
    forget(meta, &PLACEMENT);
    meta["global"]["core:metadata_only"] = true.into();
    Ok(None)
}

/// Whether a path is a link as [`attach_dataset`] makes them.
fn is_earlier_link(path: &Path) -> bool {
    let is_neighbour = |target: &Path| target.file_name() == Some(target.as_os_str());
    // If both files are links, they are the user's other name for a recording.
    !path.with_extension(META).is_symlink()
        && path
            .read_link()
            .is_ok_and(|target| is_neighbour(&target) && has_extension(&target, DATA))
}

impl Annotations {
    pub fn create(path: &Path, recording: &Recording, inputs: &[&Path]) -> Result<Self> {
        check_output_name(path, Payload::Annotations)?;
        let mut meta = recording.meta.clone();
        let mut sink = Sink::create(path, inputs)?;
        let mut earlier = meta["annotations"].as_array().cloned().unwrap_or_default();
        earlier.sort_by_key(start_of);
        earlier.reverse();
        forget(&mut meta, &OF_METADATA);
        let link = attach_dataset(&mut meta, path, recording)?;
        let global = &mut meta["global"];
        let others = global["core:extensions"]
            .as_array()
            .into_iter()
            .flatten()
            .filter(|extension| extension["name"] != EXTENSION);
        global["core:extensions"] = others
            .cloned()
            .chain([json!({ "name": EXTENSION, "version": "1.0.0", "optional": true })])
            .collect();
        let captures = meta.get("captures").cloned().unwrap_or(json!([]));
        sink.write(
            format!(
                "{{\n\"global\": {:#},\n\"captures\": {captures:#},\n\"annotations\": [",
                meta["global"]
            )
            .as_bytes(),
        )?;
        Ok(Self { sink, link, first_sample: recording.first_sample(), earlier, separator: "" })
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

    /// The sinks, ready to be finished.
    pub fn close(mut self) -> Result<Vec<Sink>> {
        self.catch_up(u64::MAX)?;
        self.sink.write(b"\n]\n}\n")?;
        Ok(self.link.into_iter().chain([self.sink]).collect())
    }
}
