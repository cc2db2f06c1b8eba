//! Tells the format of a matrix file from its content.

use super::array::Array;
use super::coefficients::Options;
use super::entries::{ASK_FOR_Z, refuse_z};
use super::{alist, dense, market, npz, pchk, qc};
use crate::code::{Code, Graph, MAX_NODES};
use crate::error::{Error, ErrorKind, Result};
use crate::text::kind::FileKind;
use crate::text::octave::Variable;
use crate::text::table::{Content, Table};
use crate::text::{self, Source, Token};
use std::io::Read;
use std::path::Path;

/// A text that reads as an alist for more lines than this is a damaged one, and no base matrix.
const MAX_BASE_ROWS: usize = 64;

/// What is known of a file besides its content.
#[derive(Default)]
pub(super) struct Request {
    /// For the code.
    pub name: String,
    pub options: Options,
    /// Whether the file's extension is `.qc`.
    pub named_qc: bool,
}

pub(super) fn load(path: &Path, options: Options, name: String) -> Result<Code> {
    let named_qc = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("qc"));
    let request = Request { name, options, named_qc };
    let code = Source::open(path).and_then(|source| request.read(source));
    code.map_err(|error| error.about(path.display()))
}

impl Request {
    pub fn read(&self, source: Source<impl Read>) -> Result<Code> {
        let (z, name) = (self.options.z, self.name.clone());
        match source.kind() {
            Some(FileKind::Npy) => Array::open(source.stream())?.into_code(z, name),
            Some(FileKind::Npz) => npz::parse(&source.bytes()?, z, name),
            Some(FileKind::Pchk) => pchk::parse(&source.bytes()?, z, name),
            Some(kind) => Err(Error::data(format!("this is {kind}; {}", advice(kind)))),
            None => self.parse(&source.text(|start| self.check_start(start))?),
        }
    }

    /// Refuses a long text on its start, if that has a fault or is not made of whole numbers.
    fn check_start(&self, start: &str) -> Result<()> {
        let is_entry = |word: Token| {
            word.text.len() <= MAX_NODES
                && (word.value().is_some_and(|value| value.fract() == 0. && value >= -1.)
                    || dense::is_digits(word)
                    || qc::is_block(word))
        };
        // A wide table's column names can be most of its first words.
        let below_names = &start[start.find(['\n', '\r']).unwrap_or(0)..];
        if text::is_mostly(start, is_entry) || text::is_mostly(below_names, is_entry) {
            text::check_lines(start, |text| self.parse(text))
        } else {
            self.parse(start).map(drop)
        }
    }

    fn parse(&self, text: &str) -> Result<Code> {
        let (z, name) = (self.options.z, self.name.clone());
        if let Some(banner) = market::banner(text) {
            return market::parse(&banner, text, z, name);
        }
        if let Some(variable) = Variable::of(text, MAX_NODES) {
            return dense::saved_by_octave(&variable?, z, name);
        }
        let start: Vec<Token> = text::untitled(text::tokens(text)).take(4).collect();
        if !starts_with_sizes(&start) {
            return self.table(text);
        }
        // A base matrix can start as a header does, but its first line is longer.
        let long_line = start.get(3).is_some_and(|fourth| fourth.line == start[0].line);
        let is_literal =
            || Table::open(text, Content::Shifts).is_ok_and(|table| table.is_literal());
        match self.sized(text) {
            // The file is whole, and the options are at fault.
            Err(error) if error.kind() == ErrorKind::Setting => Err(error),
            Err(error) if long_line || is_literal() => self.table(text).map_err(|other| {
                // An alist may be wrapped anywhere, or be all on one line.
                let went_far = text::line_of(&error).is_some_and(|line| line > MAX_BASE_ROWS);
                if z.is_some() || !went_far && has_equal_rows(text) { other } else { error }
            }),
            Err(error) if z.is_some() => self.table(text).map_err(|_| error),
            result => result,
        }
    }

    fn table(&self, text: &str) -> Result<Code> {
        let code = dense::parse(text, self.options.z, self.name.clone())?;
        if self.named_qc && self.options.z.is_none() {
            return Err(Error::data(format!(
                "a .qc file starts with its three sizes; {ASK_FOR_Z}"
            )));
        }
        Ok(code)
    }

    /// An alist or a `.qc` file.
    fn sized(&self, text: &str) -> Result<Code> {
        let quasi_cyclic = || qc::parse(text, self.options.z, self.name.clone());
        if self.named_qc || qc::is_recognised(text) {
            return quasi_cyclic();
        }
        match alist::parse(text).and_then(|matrix| graph_of(matrix, text, self.options)) {
            Ok(graph) => {
                refuse_z(self.options.z, "an alist")?;
                Code::new(self.name.clone(), graph)
            }
            // With no empty block, only the count of its numbers shows a `.qc` file.
            Err(error) if qc::has_header(text) => quasi_cyclic().map_err(|_| error),
            Err(error) => Err(error),
        }
    }
}

/// The graph of an alist, with the options that its text notes.
pub(super) fn graph_of(
    matrix: super::coefficients::Matrix,
    text: &str,
    options: Options,
) -> Result<Graph> {
    let options = if matrix.q > 2 { options.with_those_in(text)? } else { options };
    matrix.into_graph(options)
}

/// Whether the first words may be a header: not bits, rows of digits, or the numbers of columns.
fn starts_with_sizes(start: &[Token]) -> bool {
    let [first, second, ..] = *start else { return false };
    let numbers: Vec<_> = start.iter().map(|word| word.number()).collect();
    let packed = dense::is_digits(first) && first.line != second.line;
    let packed = packed && (dense::is_digits(second) || first.text.len() > 6);
    match numbers[..] {
        _ if packed => false,
        [Some(1.), Some(2.), Some(3.), ..] => false,
        [Some(one), Some(other), ..] => one.min(other) >= 1. && one.max(other) > 1.,
        // A damaged header, or a damaged row.
        [Some(one), ..] => one > 1. && one.fract() == 0.,
        _ => false,
    }
}

/// Whether the first rows are equally long, and there are several.
fn has_equal_rows(text: &str) -> bool {
    let Ok(mut table) = Table::open(text, Content::Shifts) else { return true };
    let mut row = text::Row::default();
    let mut len = || table.next(&mut row).is_ok_and(|found| found).then_some(row.cells.len());
    len().is_none_or(|first| Some(first) == len())
}

/// How to make a matrix file of another kind of file.
fn advice(kind: FileKind) -> String {
    match (kind, kind.unpacker()) {
        (_, Some(command)) => format!("unpack it with {command}, and give the matrix file in it"),
        (FileKind::Mat4 | FileKind::Mat5 | FileKind::Mat73 | FileKind::OctaveBinary, _) => {
            "convert it with writematrix(full(H), 'h.csv') in MATLAB, or save -text h.txt H in Octave".into()
        }
        (FileKind::Hdf5 | FileKind::Pickle | FileKind::Parquet | FileKind::Arrow, _) => {
            "load it in Python, and write the matrix with numpy.save or scipy.sparse.save_npz".into()
        }
        (FileKind::Office | FileKind::Workbook | FileKind::Sqlite, _) => "save the matrix as CSV".into(),
        (FileKind::Generator, _) => "give the parity-check file that it was made from".into(),
        _ => "a code is a spec, or a matrix file such as an alist, .qc, .mtx, .csv or .npz".into(),
    }
}
