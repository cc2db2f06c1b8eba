//! The identity of saved results: the options that tell one experiment from another.

use super::OPTIONS;
use super::row::Saved;
use crate::code::Code;
use crate::error::Result;
use crate::sim::{Experiment, Simulation};
use std::fmt::Display;

/// All that a simulation's counts depend on besides the Eb/N0, as keys and values, with the planner's
/// choices filled in.
pub fn identity(simulation: &Simulation) -> Result<Vec<(&'static str, String)>> {
    let experiment = Experiment::of(simulation)?;
    let mut readers = Vec::new();
    for row in OPTIONS {
        match row.saved {
            Saved::Value(read) => readers.push((row.name, read)),
            Saved::Keys(keys) => readers.extend(keys),
            Saved::Elsewhere | Saved::NoEffect => {}
        }
    }
    readers.push(("revision", revision));
    Ok(readers.into_iter().filter_map(|(key, read)| Some((key, read(&experiment)?))).collect())
}

/// A simulation's [`identity`], as the `settings` object of its saved results.
#[cfg(feature = "results")]
pub fn settings_of(simulation: &Simulation) -> Result<serde_json::Map<String, serde_json::Value>> {
    Ok(identity(simulation)?.into_iter().map(|(key, value)| (key.into(), value.into())).collect())
}

#[cfg(feature = "results")]
impl crate::sim::results::Journal {
    /// Opens or creates the file of a simulation's results. Whatever it holds stays in it.
    pub fn open(path: &std::path::Path, simulation: &Simulation) -> Result<Self> {
        Self::open_as(path, simulation, settings_of(simulation)?)
    }
}

/// The first revision of a receiver's arithmetic has no key.
fn revision(experiment: &Experiment) -> Option<String> {
    let revision = experiment.planned.as_ref()?.revision;
    (revision > 1).then(|| revision.to_string())
}

pub(super) fn text(value: impl Display) -> Option<String> {
    Some(value.to_string())
}

/// A flag is saved only when it is on.
pub(super) fn if_on(flag: bool) -> Option<String> {
    flag.then(|| "true".into())
}

/// A checksum of an LDPC code's matrix, since a path does not say what the file held.
pub(super) fn matrix_checksum(code: &Code) -> Option<String> {
    const FNV_PRIME: u64 = 0x100_0000_01B3;
    let mut checksum = 0u64;
    for (column, coefficient) in code.checks().flatten().zip(code.coefficients().flatten()) {
        let entry = (column as u64) << 8 | u64::from(coefficient);
        checksum = (checksum ^ entry).wrapping_mul(FNV_PRIME);
    }
    // A file may decide more than the matrix, and no option names that.
    let is_file = !crate::io::names_family(&code.to_string());
    let layout = is_file.then(|| code.layout_checksum()).flatten();
    let suffix = layout.map_or(String::new(), |layout| format!("-{layout}"));
    code.is_ldpc().then(|| format!("{checksum:016x}{suffix}"))
}
