//! Simulations that save their counts as they go, and resume from them.

use super::results::{Record, curves, load};
use super::{ErrorRates, Simulation};
use crate::error::{Error, Result};
use serde_json::{Map, Value};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The most work that a killed run loses.
const CHECKPOINT: Duration = Duration::from_secs(1);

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
        let (settings, name) = (settings_of(simulation)?, path.display().to_string());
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

    /// The sum of those records, with no frame counted twice.
    pub fn total(&self, ebn0_db: f64) -> Option<ErrorRates> {
        curves(&self.at(ebn0_db).cloned().collect::<Vec<_>>()).pop()?.points.pop()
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

/// All that a simulation's counts depend on, with the receiver's choices filled in. A path does not say what
/// a file held, so the matrix has a checksum.
pub fn settings_of(simulation: &Simulation) -> Result<Map<String, Value>> {
    let (given, link) = (&simulation.receiver, &simulation.receiver.link);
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
        let told = simulation.told(0.)?.0;
        let plan = crate::receiver::Plan::new(&told)?;
        set("detector", Some(crate::detect::Detector(plan.detector).to_string()));
        set("decoder", Some(crate::decode::Decoder(plan.decoder).to_string()));
        set("iterations", Some(plan.iterations().to_string()));
    }
    set("schedule", Some(given.schedule.to_string()));
    set("esn0", given.esn0_db.map(|db| db.to_string()));
    set("gain", given.gain.map(|gain| gain.to_string()));
    set("no-early-stop", flag(!given.early_stop));
    set("reference", flag(given.reference));
    set("blind", flag(simulation.blind));
    set("seed", Some(simulation.seed.to_string()));
    Ok(settings)
}
