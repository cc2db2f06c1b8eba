//! New recordings, and annotated copies of their metadata.

use super::{DATA, Datatype, META, Recording, fresh, has_extension};
use crate::files::{Format, Sink};
use anyhow::Result;
use serde_json::{Map, Value, json};
use std::path::Path;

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
        let mut meta = source.map_or_else(|| fresh(format), |source| source.meta.clone());
        let mut sink = Sink::create(&path.with_extension(META), inputs)?;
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
        let mut meta = recording.meta.clone();
        let mut sink = Sink::create(path, inputs)?;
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
