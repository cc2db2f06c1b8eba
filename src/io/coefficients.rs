//! What the coefficients in a matrix file mean: elements of a field, or exponents of `x`.

use crate::code::{Entry, Field, Graph, MAX_NODES};
use crate::error::{Error, Result};
use crate::spec::Spec;

/// Opens a comment that holds a file's own options.
const NOTE: &str = "# lanefec:";

/// A matrix as a file has it.
pub(super) struct Matrix {
    pub q: usize,
    pub n: usize,
    pub rows: Vec<Vec<Entry>>,
    /// Whether the file's dialect is known to count exponents from 1 to `q - 1`. That scales every
    /// check by `x`, and so changes no code.
    pub exponents_may_start_at_one: bool,
}

/// How to read a file's entries, as its spec or its own note says.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Options {
    exponents: Option<bool>,
    polynomial: Option<usize>,
    /// The lifting size of a base matrix.
    pub z: Option<usize>,
}

impl Options {
    /// From a list of `key=value`.
    pub fn parse(list: &str) -> Result<Self> {
        let mut spec = Spec::parse(&format!("matrix options:{list}"))?;
        let exponents =
            spec.word("coefficients", &["values", "exponents"])?.map(|choice| choice == 1);
        let polynomial = spec.number("poly", 2..=511)?;
        let z = spec.number("z", 1..=MAX_NODES)?;
        spec.finish(Self { exponents, polynomial, z })
    }

    /// Merges these options with those that the file notes itself.
    pub fn with_those_in(self, text: &str) -> Result<Self> {
        let list = text.split(['\n', '\r']).find_map(|line| line.trim().strip_prefix(NOTE));
        let own = Self::parse(list.unwrap_or_default())
            .map_err(|e| Error::data(crate::text::printable(&e.to_string())))?;
        if self.or(own) != own.or(self) {
            return Err(Error::setting(format!(
                "the options contradict the line '{NOTE}' in the file"
            )));
        }
        Ok(self.or(own))
    }

    fn or(self, other: Self) -> Self {
        Self {
            exponents: self.exponents.or(other.exponents),
            polynomial: self.polynomial.or(other.polynomial),
            z: self.z.or(other.z),
        }
    }
}

impl Matrix {
    pub fn into_graph(mut self, options: Options) -> Result<Graph> {
        let field = Field::new(self.q, options.polynomial)?;
        if options.exponents.or_else(|| self.holds_exponents()).ok_or_else(|| self.ambiguous())? {
            let powers = field.powers()?;
            for (_, coefficient) in self.rows.iter_mut().flatten() {
                *coefficient = powers[usize::from(*coefficient) % powers.len()];
            }
        }
        Graph::over(field, self.n, &self.rows)
    }

    /// Whether the coefficients are exponents, if that is certain or makes no difference to the
    /// code.
    fn holds_exponents(&self) -> Option<bool> {
        let has =
            |number: usize| self.rows.iter().flatten().any(|entry| number == usize::from(entry.1));
        let uniform = |row: &Vec<Entry>| row.iter().all(|entry| entry.1 == row[0].1);
        if has(0) {
            return Some(true);
        }
        let values = has(self.q - 1) && !self.exponents_may_start_at_one;
        (values || self.rows.iter().all(uniform)).then_some(false)
    }

    fn ambiguous(&self) -> Error {
        Error::data(format!(
            "the coefficients could be elements of GF({}) or their exponents; add \
             ':coefficients=values' or ':coefficients=exponents' to the file's name",
            self.q
        ))
    }
}

/// The last line of an exported file, if it would not read back without one. Other programs stop
/// reading before it.
pub(super) fn note(graph: &Graph) -> String {
    let field = graph.field();
    let evident = graph.coefficients().contains(&((field.order() - 1) as u8));
    if evident && field.unusual_polynomial().is_none() {
        return String::new();
    }
    format!("{NOTE} coefficients=values,poly={}\n", field.polynomial())
}
