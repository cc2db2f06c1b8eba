//! Simulations, and the files that they are saved in.

use crate::{Pairs, build, failure};
use lanefec::ErrorRates;
use lanefec::internal::Settings;
use lanefec::internal::results::{self, Journal, Record};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// The fields of the package's `ErrorRates`, which reach it as a dictionary.
#[derive(IntoPyObject)]
struct Figures {
    frames: u64,
    frame_errors: u64,
    bit_errors: u64,
    fer: f64,
    ber: f64,
    mean_iterations: f64,
    fer_interval: (f64, f64),
    ber_interval: (f64, f64),
}

#[pyclass]
pub struct Simulation {
    simulation: lanefec::Simulation,
    journal: Option<Journal>,
}

/// Works on another thread, so that this one can answer Ctrl-C. `work` is told whether to go on.
fn interruptibly<T: Send>(
    py: Python,
    work: impl FnOnce(&(dyn Fn(&ErrorRates) -> bool + Sync)) -> lanefec::Result<T> + Send,
) -> PyResult<T> {
    let proceed = &AtomicBool::new(true);
    py.detach(|| {
        std::thread::scope(|scope| {
            let (sender, outcome) = mpsc::channel();
            scope.spawn(move || sender.send(work(&|_| proceed.load(Ordering::Relaxed))));
            loop {
                match outcome.recv_timeout(Duration::from_millis(50)) {
                    Ok(result) => return result.map_err(failure),
                    Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())
                        .inspect_err(|_| proceed.store(false, Ordering::Relaxed))?,
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(pyo3::exceptions::PyRuntimeError::new_err(
                            "the simulation failed",
                        ));
                    }
                }
            }
        })
    })
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(py: Python, settings: Pairs, save: Option<PathBuf>) -> PyResult<Self> {
        let simulation = build(py, settings, Settings::simulation)?;
        let journal = py
            .detach(|| save.map(|path| Journal::open(&path, &simulation)).transpose())
            .map_err(failure)?;
        Ok(Self { simulation, journal })
    }

    fn run(&mut self, py: Python, ebn0_db: f64) -> PyResult<Figures> {
        let Self { simulation, journal } = self;
        let rates = interruptibly(py, |proceed| match journal {
            Some(journal) => journal.run(simulation, ebn0_db, proceed),
            None => simulation.run_while(ebn0_db, proceed),
        })?;
        Ok(Figures {
            frames: rates.frames,
            frame_errors: rates.frame_errors,
            bit_errors: rates.bit_errors,
            fer: rates.fer(),
            ber: rates.ber(),
            mean_iterations: rates.mean_iterations(),
            fer_interval: rates.fer_interval(),
            ber_interval: rates.ber_interval(),
        })
    }

    /// Runs exactly these frames, and returns their line of results.
    fn shard(&self, py: Python, ebn0_db: f64, first_frame: u64, frames: u64) -> PyResult<String> {
        let part = self.simulation.clone().first_frame(first_frame).frames(frames).errors(u64::MAX);
        interruptibly(py, |proceed| {
            Ok(Record {
                settings: results::settings_of(&part)?,
                first_frame,
                rates: part.run_while(ebn0_db, proceed)?,
            }
            .line())
        })
    }

    /// Saves a line of results.
    fn add(&mut self, line: &str) -> PyResult<()> {
        let Some(journal) = &mut self.journal else { return Ok(()) };
        results::parse(line)
            .and_then(|records| records.into_iter().try_for_each(|record| journal.add(record)))
            .map_err(failure)
    }

    /// The first frame, the frames and the frame errors of what is saved of a point, with no frame twice.
    fn saved(&self, ebn0_db: f64) -> Vec<(u64, u64, u64)> {
        let records: Vec<Record> =
            self.journal.iter().flat_map(|journal| journal.at(ebn0_db)).cloned().collect();
        results::merge(&records)
            .iter()
            .map(|record| (record.first_frame, record.rates.frames, record.rates.frame_errors))
            .collect()
    }
}
