//! Simulations that save their counts as they go, and resume from them.

use super::results::{Record, curves, load};
use super::{ErrorRates, Simulation};
use crate::error::{Error, Result};
use serde_json::{Map, Value};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The time between saves, which is the most work that a killed run loses.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);

/// Opens a file for appending, and ends any unfinished last line so that the next one stands alone.
fn open_to_append(path: &Path) -> io::Result<File> {
    let mut file = File::options().read(true).append(true).create(true).open(path)?;
    if file.metadata()?.len() == 0 {
        return Ok(file);
    }
    let mut start = Vec::new();
    (&file).take(2).read_to_end(&mut start)?;
    // UTF-16 starts with a byte order mark, or has a zero byte in its first character.
    if start.contains(&0) || matches!(start.first(), Some(0xFE | 0xFF)) {
        return Err(io::Error::other("it is in UTF-16; merge it into a new file first"));
    }
    let mut last = [0];
    file.seek(SeekFrom::End(-1))?;
    file.read_exact(&mut last)?;
    if last != [b'\n'] {
        file.write_all(b"\n")?;
    }
    Ok(file)
}

/// A file of results that a simulation adds to.
pub struct Journal {
    file: File,
    name: String,
    /// The simulation's identity.
    settings: Map<String, Value>,
    /// The file's records that have this identity.
    records: Vec<Record>,
}

impl Journal {
    /// Opens or creates the file, for a simulation whose identity is `settings`.
    pub(crate) fn open_as(
        path: &Path,
        simulation: &Simulation,
        settings: Map<String, Value>,
    ) -> Result<Self> {
        if simulation.receiver.link.code().is_endless() {
            return Err(Error::setting("an endless stream cannot be resumed; give its code a k"));
        }
        let name = path.display().to_string();
        let mut records = if path.is_file() { load(path)? } else { Vec::new() };
        let info_bits = simulation.receiver.link.info_bits();
        records.retain(|record| {
            record.settings == settings && record.rates.bits_per_frame == info_bits
        });
        let file = open_to_append(path)
            .map_err(|error| Error::io(format!("cannot write {name}: {error}")))?;
        Ok(Self { file, name, settings, records })
    }

    /// The simulation's records at one Eb/N0.
    pub fn at(&self, ebn0_db: f64) -> impl Iterator<Item = &Record> {
        self.records.iter().filter(move |record| record.rates.ebn0_db == ebn0_db)
    }

    /// The sum of the records at one Eb/N0, with no frame counted twice.
    pub fn total(&self, ebn0_db: f64) -> Option<ErrorRates> {
        curves(&self.at(ebn0_db).cloned().collect::<Vec<_>>()).pop()?.points.pop()
    }

    /// Adds a record of this simulation, unless it is there already.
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
            let next = simulation.first_frame + total.frames;
            let frames_left = limits.frames - total.frames;
            let errors_left = limits.errors - total.frame_errors;
            // A record does not tell at which of its frames the last error fell, so one that reaches
            // the limit on errors is run again.
            let fits = |record: &&Record| {
                record.first_frame == next
                    && record.rates.frames <= frames_left
                    && record.rates.frame_errors < errors_left
            };
            if let Some(record) =
                self.at(ebn0_db).filter(fits).max_by_key(|record| record.rates.frames)
            {
                total = total.plus(&record.rates);
                continue;
            }
            let gap = self.frames_to_next_record(ebn0_db, next).unwrap_or(u64::MAX);
            let part = simulation.clone().first_frame(next).frames(gap.min(frames_left));
            let part = part.errors(errors_left);
            let rates = self.run_and_save(&part, ebn0_db, |rates| proceed(&total.plus(rates)))?;
            total = total.plus(&rates);
        }
        Ok(total)
    }

    fn frames_to_next_record(&self, ebn0_db: f64, frame: u64) -> Option<u64> {
        let starts = self.at(ebn0_db).map(|record| record.first_frame);
        starts.filter(|&start| start > frame).min().map(|start| start - frame)
    }

    fn run_and_save(
        &mut self,
        part: &Simulation,
        ebn0_db: f64,
        proceed: impl Fn(&ErrorRates) -> bool + Sync,
    ) -> Result<ErrorRates> {
        let checkpoints = Mutex::new(Checkpoints {
            journal: self,
            first_frame: part.first_frame,
            saved: ErrorRates::new(ebn0_db, part.receiver.link.info_bits()),
            saved_at: Instant::now(),
            outcome: Ok(()),
        });
        let rates = part.run_while(ebn0_db, |rates| {
            let written = checkpoints.lock().unwrap_or_else(PoisonError::into_inner).tick(rates);
            written && proceed(rates)
        })?;
        let mut checkpoints = checkpoints.into_inner().unwrap_or_else(PoisonError::into_inner);
        checkpoints.save(&rates);
        checkpoints.outcome.map(|()| rates)
    }
}

/// Writes a running simulation's counts to its journal, as one record for each interval.
struct Checkpoints<'a> {
    journal: &'a mut Journal,
    first_frame: u64,
    /// The counts that are in the file.
    saved: ErrorRates,
    saved_at: Instant,
    /// The first failure to write, after which nothing more is written.
    outcome: Result<()>,
}

impl Checkpoints<'_> {
    /// Saves the counts if that is due, and returns whether every write has succeeded.
    fn tick(&mut self, rates: &ErrorRates) -> bool {
        if self.saved_at.elapsed() >= CHECKPOINT_INTERVAL {
            self.save(rates);
        }
        self.outcome.is_ok()
    }

    fn save(&mut self, rates: &ErrorRates) {
        if self.outcome.is_err() {
            return;
        }
        self.outcome = self.journal.add(Record {
            settings: self.journal.settings.clone(),
            first_frame: self.first_frame + self.saved.frames,
            rates: rates.minus(&self.saved),
        });
        self.saved = rates.clone();
        self.saved_at = Instant::now();
    }
}
