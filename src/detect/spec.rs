//! A detector as a user names it, and a line of the table of detectors.

use super::{Context, DETECTORS, Design};
use crate::error::{Error, Result};
use crate::spec::{self, Spec};
use std::fmt;
use std::panic::RefUnwindSafe;
use std::str::FromStr;
use std::sync::Arc;

/// How samples become LLRs. A receiver picks the best one for its link and channel unless told, and
/// fills in the options that are left out.
///
#[doc = include_str!("../../docs/detectors.md")]
#[derive(Clone)]
pub struct Detector(Arc<dyn Options>);

/// A detector's options, of which some may be left open. They print as its spec.
pub(super) trait Options: fmt::Display + Send + Sync + RefUnwindSafe {
    /// Fills in what is open, and says how to build the detector; or why it cannot work.
    fn design(&self, context: &Context) -> Result<Design>;
}

pub(super) struct Entry {
    /// The name, and then its keys.
    pub usage: &'static str,
    /// Takes the keys that it knows.
    pub parse: fn(&mut Spec) -> Result<Detector>,
}

impl Entry {
    pub fn name(&self) -> &'static str {
        self.usage.split('[').next().unwrap_or_default()
    }
}

/// Whether a detector can work, or else the end of a sentence that starts with its name.
pub(crate) type Fit = Result<(), String>;

impl Detector {
    pub(super) fn new(options: impl Options + 'static) -> Self {
        Self(Arc::new(options))
    }

    pub(crate) fn design(&self, context: &Context) -> Result<Design> {
        self.0.design(context)
    }

    /// Its spec without the keys.
    pub(crate) fn name(&self) -> String {
        self.to_string().split(':').next().unwrap_or_default().into()
    }

    /// Refuses in this detector's name.
    pub(crate) fn require(&self, fit: Fit) -> Result<()> {
        fit.map_err(|reason| Error::setting(format!("the {self} detector {reason}")))
    }
}

impl FromStr for Detector {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut spec = Spec::parse(text)?;
        let Some(entry) = DETECTORS.iter().find(|entry| entry.name() == spec.name()) else {
            let names: Vec<_> = DETECTORS.iter().map(Entry::name).collect();
            return Err(spec::unknown("detector", spec.name(), &names.join(", ")));
        };
        let detector = (entry.parse)(&mut spec)?;
        spec.finish(detector)
    }
}

impl fmt::Display for Detector {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Detector {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Detector({self})")
    }
}

/// Detectors are equal if they print alike.
impl PartialEq for Detector {
    fn eq(&self, other: &Self) -> bool {
        self.to_string() == other.to_string()
    }
}

/// The usage of every detector.
pub(crate) fn detectors_help() -> String {
    DETECTORS.iter().map(|entry| entry.usage).collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_detector_prints_as_its_name_and_is_in_the_manual() {
        let manual = include_str!("../../docs/detectors.md");
        for entry in DETECTORS {
            assert_eq!(entry.name().parse::<Detector>().unwrap().name(), entry.name());
            let row = format!("| `{}` |", entry.usage.replace('|', "\\|"));
            assert!(manual.contains(&row), "docs/detectors.md lacks the row\n{row}");
        }
        let rows = manual.lines().filter(|line| line.starts_with("| `"));
        assert_eq!(rows.count(), DETECTORS.len());
    }
}
