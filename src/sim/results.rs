//! Simulation results in JSON Lines. Each line counts one range of frames and says all about it, so
//! files merge by putting their lines together.

use super::{ErrorRates, Simulation};
use crate::{Error, Result};
use serde_json::{Map, Value, json};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

const VERSION: u64 = 1;
/// How each line starts.
const OPENING: &str = "{\"lanefec_results\":";
/// The most work that a killed run loses.
const CHECKPOINT: Duration = Duration::from_secs(1);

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
        format!("{object}\n")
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
        match experiments.iter_mut().find(|others| others[0].settings == record.settings) {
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
    let (mut chosen, mut left) = (Vec::new(), records.len());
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
    merge(records).chunk_by(|a, b| a.settings == b.settings).map(curve).collect()
}

/// Ends an unfinished last line, so that the next one stands alone.
fn open_to_append(path: &Path) -> std::io::Result<File> {
    let mut file = File::options().read(true).append(true).create(true).open(path)?;
    let (mut first, mut last) = ([b'{'; 2], [b'\n']);
    if file.metadata()?.len() > 0 {
        let _ = file.read(&mut first)?;
        file.seek(SeekFrom::End(-1)).and_then(|_| file.read_exact(&mut last))?;
    }
    if first.contains(&0) || first[0] >= 0xFE {
        return Err(std::io::Error::other("it is in UTF-16; merge it into a new file first"));
    }
    file.write_all(if last == [b'\n'] { b"" } else { b"\n" }).map(|()| file)
}

/// A file of results that a simulation adds to.
pub struct Journal {
    file: File,
    name: String,
    settings: Map<String, Value>,
    /// Those of this simulation.
    records: Vec<Record>,
}

impl Journal {
    /// Opens or creates the file. Whatever it holds stays in it.
    pub fn open(path: &Path, simulation: &Simulation) -> Result<Self> {
        simulation.receiver.link.code().require_frames().map_err(|_| {
            Error::setting("an endless stream cannot be resumed; give its code a k")
        })?;
        let (settings, name) = (simulation.settings()?, path.display().to_string());
        let mut records = if path.is_file() { load(path)? } else { Vec::new() };
        records.retain(|record| record.settings == settings);
        let file = open_to_append(path)
            .map_err(|error| Error::io(format!("cannot write {name}: {error}")))?;
        Ok(Self { file, name, settings, records })
    }

    /// What it holds of one point.
    pub fn at(&self, ebn0_db: f64) -> impl Iterator<Item = &Record> {
        self.records.iter().filter(move |record| record.rates.ebn0_db == ebn0_db)
    }

    /// Adds a record, unless it is there already. It must be one of this simulation.
    pub fn add(&mut self, record: Record) -> Result<()> {
        if record.settings != self.settings {
            return Err(Error::data("the results are of other settings, or of another matrix"));
        }
        if record.rates.frames > 0
            && !self.at(record.rates.ebn0_db).any(|other| other.frames() == record.frames())
        {
            let written = self.file.write_all(record.line().as_bytes());
            written.map_err(|error| Error::io(format!("cannot write {}: {error}", self.name)))?;
            self.records.push(record);
        }
        Ok(())
    }

    /// Gives the counts that the simulation would, and runs only the frames that it has no counts of.
    /// The run ends early once `proceed`, which sees the counts so far, returns `false`.
    pub fn run(
        &mut self,
        simulation: &Simulation,
        ebn0_db: f64,
        proceed: impl Fn(&ErrorRates) -> bool + Sync,
    ) -> Result<ErrorRates> {
        let limits = simulation.limits();
        let mut total = ErrorRates::new(ebn0_db, simulation.receiver.link.info_bits());
        while !limits.reached(&total) && proceed(&total) {
            let (next, frames, errors) = (
                simulation.first_frame + total.frames,
                limits.frames - total.frames,
                limits.errors - total.frame_errors,
            );
            // A record does not tell at which of its frames the last error fell.
            let fits = |record: &&Record| {
                record.first_frame == next
                    && record.rates.frames <= frames
                    && record.rates.frame_errors < errors
            };
            if let Some(record) =
                self.at(ebn0_db).filter(fits).max_by_key(|record| record.rates.frames)
            {
                total = total.plus(&record.rates);
                continue;
            }
            let gap = self
                .at(ebn0_db)
                .filter(|record| record.first_frame > next)
                .map(|record| record.first_frame - next);
            let part = simulation
                .clone()
                .first_frame(next)
                .frames(gap.fold(frames, u64::min))
                .errors(errors);
            total = total.plus(&self.fill(&part, ebn0_db, |rates| proceed(&total.plus(rates)))?);
        }
        Ok(total)
    }

    fn fill(
        &mut self,
        part: &Simulation,
        ebn0_db: f64,
        proceed: impl Fn(&ErrorRates) -> bool + Sync,
    ) -> Result<ErrorRates> {
        let state = Mutex::new((
            self,
            ErrorRates::new(ebn0_db, part.receiver.link.info_bits()),
            Instant::now(),
            Ok(()),
        ));
        let save = |rates: &ErrorRates, patience: Duration| {
            let (journal, saved, since, outcome) =
                &mut *state.lock().unwrap_or_else(PoisonError::into_inner);
            if since.elapsed() >= patience && outcome.is_ok() {
                let (settings, first_frame) =
                    (journal.settings.clone(), part.first_frame + saved.frames);
                *outcome = journal.add(Record { settings, first_frame, rates: rates.minus(saved) });
                (*saved, *since) = (rates.clone(), Instant::now());
            }
            outcome.is_ok()
        };
        let rates = part.run_while(ebn0_db, |rates| save(rates, CHECKPOINT) && proceed(rates))?;
        save(&rates, Duration::ZERO);
        state.into_inner().unwrap_or_else(PoisonError::into_inner).3.map(|()| rates)
    }
}

impl Simulation {
    /// All that its counts depend on, with the receiver's choices filled in. A path does not say what
    /// a file held, so the matrix has a checksum.
    pub fn settings(&self) -> Result<Map<String, Value>> {
        let (given, link) = (&self.receiver, &self.receiver.link);
        let mut settings = Map::new();
        let mut set = |name: &str, value: Option<String>| {
            value.map(|value| settings.insert(name.into(), value.into()))
        };
        let (code, flag) = (link.code(), |on: bool| on.then(|| "true".to_string()));
        let entries = code.checks().flatten().zip(code.coefficients().flatten());
        let checksum = entries.fold(0u64, |sum, (bit, factor)| {
            (sum ^ ((bit as u64) << 8 | u64::from(factor))).wrapping_mul(0x100_0000_01B3)
        });
        set("code", Some(code.to_string()));
        set("matrix", code.is_ldpc().then(|| format!("{checksum:016x}")));
        set("modulation", Some(link.modulation().to_string()));
        set("pilots", link.pilots().map(ToString::to_string));
        set("sync", link.sync().map(ToString::to_string));
        set("crc", link.crc().map(|crc| crc.to_string()));
        set("channel", Some(given.channel.to_string()));
        if !code.is_endless() {
            let told = self.told(0.)?.0;
            let plan = crate::receiver::Plan::new(&told)?;
            set("detector", Some(crate::Detector(plan.detector).to_string()));
            set("decoder", Some(crate::Decoder(plan.decoder).to_string()));
            set("iterations", Some(plan.iterations().to_string()));
        }
        set("schedule", Some(given.schedule.to_string()));
        set("esn0", given.esn0_db.map(|db| db.to_string()));
        set("gain", given.gain.map(|gain| gain.to_string()));
        set("no-early-stop", flag(!given.early_stop));
        set("reference", flag(given.reference));
        set("blind", flag(self.blind));
        set("seed", Some(self.seed.to_string()));
        Ok(settings)
    }
}
