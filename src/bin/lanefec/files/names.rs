//! Names that promise a format which an output would not have.

use crate::Usage;
use anyhow::{Result, bail};
use std::path::Path;

/// What an output holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Payload {
    /// These may be written as a SigMF recording.
    Samples,
    Llrs,
    /// These may be any file that was sent.
    Bits,
    Report,
    Annotations,
    Plot,
}

/// The endings of the containers of signals, which no output has unless it is one.
const CONTAINERS: [(&str, &str); 9] = [
    (".sigmf-meta", "SigMF metadata"),
    (".sigmf-data", "a SigMF dataset"),
    (".sigmf-collection", "a SigMF collection"),
    (".sigmf", "a SigMF archive"),
    (".sigmf.gz", "a SigMF archive"),
    (".sigmf.xz", "a SigMF archive"),
    (".sigmf.zip", "a SigMF archive"),
    (".wav", "a WAV file"),
    (".npy", "a NumPy array"),
];

/// Further endings that raw numbers must not have.
const NOT_RAW: [(&str, &str); 8] = [
    (".npz", "a NumPy archive"),
    (".mat", "a MATLAB file"),
    (".h5", "an HDF5 file"),
    (".hdf5", "an HDF5 file"),
    (".flac", "a FLAC file"),
    (".csv", "a CSV file"),
    (".gz", "a gzip file"),
    (".zip", "a zip archive"),
];

/// Those that a plot must not have.
const NOT_SVG: [(&str, &str); 4] = [
    (".png", "a PNG image"),
    (".jpg", "a JPEG image"),
    (".jpeg", "a JPEG image"),
    (".pdf", "a PDF document"),
];

/// Refuses a name under which other programs would take the output for what it is not.
pub fn check_output_name(path: &Path, payload: Payload) -> Result<()> {
    let name = path.to_string_lossy().to_lowercase();
    let (containers, others, advice): (_, &[_], _) = match payload {
        Payload::Samples => (2.., &NOT_RAW, "name a .sigmf-meta file, or a raw one such as .cf32"),
        Payload::Llrs => (0.., &NOT_RAW, "LLRs are raw float32, so name a file such as .llr-f32"),
        Payload::Bits => (0.., &[], "if the bits are such a file, write -o - and redirect them"),
        Payload::Report => (0.., &[], "a report is JSON Lines, so name a file such as .jsonl"),
        Payload::Plot => (0.., &NOT_SVG, "a plot is SVG, so name a .svg file"),
        Payload::Annotations => (1.., &[], "name a .sigmf-meta file"),
    };
    match CONTAINERS[containers].iter().chain(others).find(|entry| name.ends_with(entry.0)) {
        Some((_, kind)) => bail!(Usage(format!(
            "{} is the name of {kind}, which this output is not; {advice}",
            path.display()
        ))),
        None => Ok(()),
    }
}
