//! The equivalence harness, which `lanefec selftest`, the property tests and the fuzz targets share.
//!
//! A case turns arbitrary bytes into a problem, solves it with a kernel, and compares the answer
//! with a reference. The harness runs it on every back end, and their answers must be the same bits.
//! Back ends differ in width, so a frame also meets other lanes and other neighbours on each.
//! `docs/testing.md` lists what is compared with what, and says how the bounds are set.

mod along_frame;
mod any_matrix;
mod cases;
mod convert;
mod decoders;
mod detector_families;
mod detectors;
mod draw;
mod dvbs2;
mod endless;
mod expect;
mod frames;
mod front_end;
mod functions;
mod intra_frame;
mod isi;
mod isi_paths;
mod long_trellis;
mod matrix_files;
mod ncdg;
mod nonbinary;
mod one_trellis;
mod planned;
mod receivers;
mod statistics;
mod streams;
mod texts;
mod tikhonov;
mod trellis;
mod windowed;

pub use cases::CASES;
pub use expect::Measurement;

use crate::random::Random;
use draw::Draw;
use expect::{Bounds, expect_equal, expect_near};
use lanefec_kernels::Backend;

/// An error is a failed comparison, or settings that the library should not have refused.
type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// What a case found on one back end.
#[derive(Default)]
struct Answer {
    /// The kernel's output, which must be the same on every back end.
    bytes: Vec<u8>,
    /// The errors of an approximate kernel, which the harness holds to their bounds.
    measurements: Vec<Measurement>,
}

impl Answer {
    fn of<T: bytemuck::Pod>(rows: &[Vec<T>]) -> Self {
        bytemuck::cast_slice(&rows.concat()).to_vec().into()
    }

    fn with(mut self, measurements: impl IntoIterator<Item = Measurement>) -> Self {
        self.measurements.extend(measurements);
        self
    }
}

impl From<Vec<u8>> for Answer {
    fn from(bytes: Vec<u8>) -> Self {
        Self { bytes, measurements: Vec::new() }
    }
}

/// Whether a slow reference is run beside this back end. Once is enough, since the other back ends
/// must give the same bits.
fn meets_reference(backend: Backend) -> bool {
    backend == Backend::PORTABLE
}

/// One kernel, or one whole receiver, against its reference.
pub struct Case {
    /// What is tested.
    pub name: &'static str,
    run: fn(Backend, &mut Draw) -> Outcome<Answer>,
}

impl Case {
    /// The bytes of one of the problems that a seed stands for.
    pub fn seeded_problem(seed: u64, round: u64) -> [u8; 8] {
        Random::for_part(seed, round).bits().to_le_bytes()
    }

    /// Runs the problem that `bytes` stand for, on every back end of this CPU.
    pub fn check(&self, bytes: &[u8]) -> Result<(), String> {
        match self.measure(bytes)?.iter().find(|measurement| !measurement.holds()) {
            Some(measurement) => Err(format!("{}: {measurement}", self.name)),
            None => Ok(()),
        }
    }

    /// Runs a problem as [`Self::check`] does, but returns the measured errors without judging them.
    pub fn measure(&self, bytes: &[u8]) -> Result<Vec<Measurement>, String> {
        let mut first = None;
        let mut measurements = Vec::new();
        for backend in Backend::available() {
            let failure = |cause: &str| format!("{} on {}: {cause}", self.name, backend.name());
            let answer = (self.run)(backend, &mut Draw::new(bytes))
                .map_err(|cause| failure(&cause.to_string()))?;
            if *first.get_or_insert_with(|| answer.bytes.clone()) != answer.bytes {
                return Err(failure("the bits differ from those of the portable back end"));
            }
            measurements.extend(answer.measurements);
        }
        Ok(measurements)
    }
}

/// A text with a few faults that `bytes` choose.
pub fn damaged(text: &str, bytes: &[u8]) -> String {
    texts::damage(text, &mut Draw::new(bytes))
}
