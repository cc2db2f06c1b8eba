//! Codes from specs and files, and back.

mod alist;
mod text;

use crate::code::constructions;
use crate::spec::Spec;
use crate::{Code, Error, Result};
use std::path::Path;
use std::str::FromStr;

/// A family of codes that a spec can name.
pub struct CodeFamily {
    /// A spec with every key, the optional ones in brackets.
    pub usage: &'static str,
    /// What the codes are.
    pub description: &'static str,
    build: fn(Spec) -> Result<Code>,
}

impl CodeFamily {
    fn name(&self) -> &'static str {
        self.usage.split(':').next().unwrap_or_default()
    }
}

/// Every family of codes.
pub const CODE_FAMILIES: &[CodeFamily] = &[
    CodeFamily {
        usage: "regular:n=4000,dv=3,dc=6[,seed=1]",
        description: "random, without 4-cycles: n bits in dv checks each, dc bits a check",
        build: constructions::regular,
    },
    CodeFamily {
        usage: "gallager:n=100,dv=3,dc=5[,seed=1]",
        description: "the same in Gallager's dv bands",
        build: constructions::gallager,
    },
    CodeFamily {
        usage: "peg:n=96,dv=2,dc=3[,seed=1]",
        description: "the same by progressive edge growth, for a large girth",
        build: constructions::peg,
    },
];

impl Code {
    /// Reads a parity-check matrix in the alist format, whatever the file's extension.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        let graph = text::read(path.as_ref()).and_then(|text| alist::parse(&text));
        graph.and_then(|graph| Self::new(name.clone(), graph)).map_err(|error| error.about(name))
    }

    /// Parses a parity-check matrix in the alist format.
    pub fn from_alist(text: &str) -> Result<Self> {
        let graph = alist::parse(text)?;
        Self::new(format!("{} x {} matrix", graph.check_count(), graph.bit_count()), graph)
    }

    /// The parity-check matrix in the alist format, padded with zeros.
    pub fn to_alist(&self) -> String {
        alist::write(self.graph())
    }
}

/// Builds the code that a spec names, or loads the file at a path.
impl FromStr for Code {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = text.split(':').next().unwrap_or_default().trim();
        if let Some(family) = CODE_FAMILIES.iter().find(|f| f.name().eq_ignore_ascii_case(name)) {
            return (family.build)(Spec::parse(text)?);
        }
        if text.contains(':') && text.contains('=') && !Path::new(text).exists() {
            let names: Vec<_> = CODE_FAMILIES.iter().map(CodeFamily::name).collect();
            let choices = format!("{}, or the path of a matrix file", names.join(", "));
            return Err(crate::spec::unknown("code", name, &choices));
        }
        Self::load(text)
    }
}
