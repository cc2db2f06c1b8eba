//! Writes a code's parity-check matrix in each of the formats that are read.

use super::dense::Style;
use super::{array, market, npz, pchk};
use crate::code::Code;
use crate::error::{Error, Result};
use crate::text::MAX_BYTES;
use std::path::Path;

/// Extensions that promise a format which is not written.
const FOREIGN: [&str; 34] = [
    "mat", "h5", "hdf5", "hdf", "xls", "xlsx", "ods", "pkl", "pickle", "parquet", "feather", "gen",
    "gz", "tgz", "xz", "bz2", "zst", "lz4", "zip", "7z", "tar", "png", "jpg", "jpeg", "gif", "svg",
    "pdf", "wav", "xml", "yaml", "yml", "pt", "rds", "jld2",
];

/// A format of matrix files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MatrixFormat {
    /// MacKay's lists.
    Alist,
    /// AFF3CT's shifts.
    Qc,
    /// Matrix Market.
    Market,
    /// Dense, with commas.
    Csv,
    /// Dense, with tabs.
    Tsv,
    /// Dense, as nested lists.
    Json,
    /// Dense, as a script that sets `H`.
    Matlab,
    /// NumPy's dense array.
    Npy,
    /// SciPy's sparse matrix.
    Npz,
    /// Radford Neal's binary lists.
    Pchk,
}

impl MatrixFormat {
    /// Every format with its name, which is also its extension.
    pub const ALL: [(&str, Self); 10] = [
        ("alist", Self::Alist),
        ("qc", Self::Qc),
        ("mtx", Self::Market),
        ("csv", Self::Csv),
        ("tsv", Self::Tsv),
        ("json", Self::Json),
        ("m", Self::Matlab),
        ("npy", Self::Npy),
        ("npz", Self::Npz),
        ("pchk", Self::Pchk),
    ];

    /// The format of this name, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().find(|format| format.0.eq_ignore_ascii_case(name)).map(|format| format.1)
    }

    /// The format that a file's extension asks for; an alist if it is no known one.
    pub fn of_path(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if FOREIGN.contains(&extension.as_str()) {
            let instead =
                if extension == "mat" { "; MATLAB runs a .m file, and reads .csv" } else { "" };
            return Err(Error::setting(format!(
                ".{extension} files are not written; the formats are {}{instead}",
                Self::ALL.map(|format| format.0).join(", ")
            )));
        }
        Ok(Self::named(&extension).unwrap_or(Self::Alist))
    }

    /// The file's content. Only [`Qc`](Self::Qc) says which bits are not sent.
    pub fn write(self, code: &Code) -> Result<Vec<u8>> {
        if self == Self::Qc {
            return code.to_qc().map(String::into_bytes);
        }
        let graph = code.require_matrix()?;
        let fits = |len: u64, most: u64| {
            let refusal = format!(
                "written out in full, {code} would take {} MiB, and at most {} can be read back; export .mtx or .npz",
                len.div_ceil(1 << 20),
                most >> 20
            );
            if len > most { Err(Error::setting(refusal)) } else { Ok(()) }
        };
        let dense =
            |style: Style| fits(style.len(graph), MAX_BYTES as u64).map(|()| style.write(graph));
        match self {
            Self::Alist | Self::Qc => code.to_alist().map(String::into_bytes),
            _ if code.q() > 2 => Err(Error::setting(format!(
                "{code} is over GF({}), which only an alist can say; export .alist",
                code.q()
            ))),
            Self::Market => Ok(market::write(graph).into_bytes()),
            Self::Csv => dense(Style::CSV),
            Self::Tsv => dense(Style::TSV),
            Self::Json => dense(Style::JSON),
            Self::Matlab => dense(Style::MATLAB),
            Self::Npy => fits(code.m() as u64 * code.n() as u64, array::MAX_ARRAY)
                .map(|()| array::write(graph)),
            Self::Npz => npz::write(graph),
            Self::Pchk => Ok(pchk::write(graph)),
        }
    }
}
