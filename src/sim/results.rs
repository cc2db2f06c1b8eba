//! Simulation results in JSON Lines. Each line counts one range of frames and says all about it, so
//! files merge by putting their lines together.

pub use super::journal::Journal;

use super::ErrorRates;
use crate::error::{Error, Result};
use serde_json::{Map, Value, json};
use std::ops::Range;
use std::path::Path;

const VERSION: u64 = 1;
/// How each line starts.
const OPENING: &str = "{\"lanefec_results\":";

/// The counts of some consecutive frames.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// All that the counts depend on, besides the Eb/N0.
    pub settings: Map<String, Value>,
    /// The number of the first frame.
    pub first_frame: u64,
    /// The counts.
    pub rates: ErrorRates,
}

/// The results of one experiment, by rising Eb/N0.
#[derive(Clone, Debug)]
pub struct Curve {
    /// As in a [`Record`].
    pub settings: Map<String, Value>,
    /// With no frame counted twice.
    pub points: Vec<ErrorRates>,
}

impl Record {
    /// The numbers of its frames.
    pub fn frames(&self) -> Range<u64> {
        self.first_frame..self.first_frame + self.rates.frames
    }

    /// Whether both count the same experiment. Frames of another size show that a file has changed,
    /// even where its checksums do not.
    pub fn is_like(&self, other: &Self) -> bool {
        self.settings == other.settings && self.rates.bits_per_frame == other.rates.bits_per_frame
    }

    /// With its line end.
    pub fn line(&self) -> String {
        let rates = &self.rates;
        let object = json!({
            "lanefec_results": VERSION,
            "settings": self.settings,
            "ebn0_db": rates.ebn0_db,
            "first_frame": self.first_frame,
            "frames": rates.frames,
            "frame_errors": rates.frame_errors,
            "bit_errors": rates.bit_errors,
            "bit_errors_squared": rates.squares,
            "iterations": rates.iterations,
            "info_bits": rates.bits_per_frame,
        });
        crate::text::printable(&object.to_string()) + "\n"
    }

    fn parse(object: &Value) -> Result<Self> {
        let count = |name: &str| {
            let count = object[name].as_u64().filter(|&count| count < 1 << 62);
            count.ok_or_else(|| {
                Error::data(format!(
                    "'{name}' is missing or is no count; results are written by simulate --save"
                ))
            })
        };
        if count("lanefec_results")? != VERSION {
            return Err(Error::data(format!(
                "version {} is from a later lanefec; this one reads {VERSION}",
                object["lanefec_results"]
            )));
        }
        let (Some(settings), Some(ebn0_db)) =
            (object["settings"].as_object(), object["ebn0_db"].as_f64())
        else {
            return Err(Error::data("'settings' or 'ebn0_db' is missing"));
        };
        let mut rates = ErrorRates::new(ebn0_db, count("info_bits")? as usize);
        (rates.frames, rates.frame_errors, rates.bit_errors) =
            (count("frames")?, count("frame_errors")?, count("bit_errors")?);
        (rates.squares, rates.iterations) = (count("bit_errors_squared")?, count("iterations")?);
        let most = rates.frame_errors.saturating_mul(rates.bits_per_frame as u64);
        if rates.frames < rates.frame_errors.max(1)
            || rates.bits_per_frame == 0
            || !(rates.frame_errors..=most).contains(&rates.bit_errors)
        {
            return Err(Error::data("the counts contradict each other"));
        }
        Ok(Self { settings: settings.clone(), first_frame: count("first_frame")?, rates })
    }
}

/// The records of a text. A line that a killed run left unfinished is passed over.
pub fn parse(text: &str) -> Result<Vec<Record>> {
    let mut records = Vec::new();
    for (line, number) in
        crate::text::lines(text).map(|line| line.trim_start_matches('\u{feff}').trim()).zip(1..)
    {
        let record = match serde_json::from_str(line) {
            Ok(object) => Record::parse(&object),
            Err(error)
                if error.is_eof() && (line.starts_with(OPENING) || OPENING.starts_with(line)) =>
            {
                continue;
            }
            Err(_) => {
                Err(Error::data("this is no line of JSON; results are written by simulate --save"))
            }
        };
        records.push(record.map_err(|error| error.about(format_args!("line {number}")))?);
    }
    Ok(records)
}

/// The records of a file.
pub fn load(path: &Path) -> Result<Vec<Record>> {
    crate::text::read(path)
        .and_then(|text| parse(&text))
        .map_err(|error| error.about(path.display()))
}

/// For each experiment and each of its points, the records that count the most frames and none twice.
pub fn merge(records: &[Record]) -> Vec<Record> {
    let mut experiments: Vec<Vec<&Record>> = Vec::new();
    for record in records {
        match experiments.iter_mut().find(|others| others[0].is_like(record)) {
            Some(others) => others.push(record),
            None => experiments.push(vec![record]),
        }
    }
    let mut merged = Vec::new();
    for mut records in experiments {
        records.sort_by(|a, b| {
            a.rates.ebn0_db.total_cmp(&b.rates.ebn0_db).then(a.frames().end.cmp(&b.frames().end))
        });
        records
            .chunk_by(|a, b| a.rates.ebn0_db == b.rates.ebn0_db)
            .for_each(|point| merged.extend(disjoint(point)));
    }
    merged
}

/// The best choice among records that are sorted by their ends.
fn disjoint(records: &[&Record]) -> Vec<Record> {
    let before = |index: usize| {
        records[..index].partition_point(|other| other.frames().end <= records[index].first_frame)
    };
    let mut covered = vec![0];
    for (index, record) in records.iter().enumerate() {
        covered.push(covered[index].max(covered[before(index)] + record.rates.frames));
    }
    let mut chosen = Vec::new();
    let mut left = records.len();
    while let Some(index) = left.checked_sub(1) {
        let taken = covered[left] > covered[index];
        chosen.extend(taken.then(|| records[index].clone()));
        left = if taken { before(index) } else { index };
    }
    chosen.reverse();
    chosen
}

/// The sums of the merged records.
pub fn curves(records: &[Record]) -> Vec<Curve> {
    let sum = |point: &[Record]| {
        point[1..].iter().fold(point[0].rates.clone(), |sum, record| sum.plus(&record.rates))
    };
    let curve = |records: &[Record]| Curve {
        settings: records[0].settings.clone(),
        points: records.chunk_by(|a, b| a.rates.ebn0_db == b.rates.ebn0_db).map(sum).collect(),
    };
    merge(records).chunk_by(Record::is_like).map(curve).collect()
}
