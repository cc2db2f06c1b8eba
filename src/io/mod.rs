//! Codes from specs and files, and back.

mod alist;
mod array;
mod coefficients;
mod dense;
mod entries;
mod export;
mod load;
mod market;
pub(crate) mod npy;
mod npz;
mod pchk;
mod qc;
mod rate_match;
pub(crate) mod zip;

pub use export::MatrixFormat;

use crate::code::Code;
use crate::code::{Graph, constructions, standards, trellis::specs};
use crate::error::{Error, Result};
use crate::spec::Spec;
use coefficients::Options;
use load::load;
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
    pub(crate) fn name(&self) -> &'static str {
        self.usage.split([':', '[']).next().unwrap_or_default()
    }
}

/// Every family of codes.
pub const CODE_FAMILIES: &[CodeFamily] = &[
    CodeFamily {
        usage: "regular:n=4000,dv=3,dc=6[,seed=1][,q=2]",
        description: "random, without 4-cycles: n symbols of GF(q) in dv checks each, dc a check",
        build: constructions::regular,
    },
    CodeFamily {
        usage: "gallager:n=100,dv=3,dc=5[,seed=1][,q=2]",
        description: "the same in Gallager's dv bands",
        build: constructions::gallager,
    },
    CodeFamily {
        usage: "peg:n=96,dv=2,dc=3[,seed=1][,q=2]",
        description: "the same by progressive edge growth, for a large girth",
        build: constructions::peg,
    },
    CodeFamily {
        usage: "field-qc:q=16,rows=4[,poly=19]",
        description: "quasi-cyclic over GF(q), of (q - 1)^2 symbols; majority-logic decodable",
        build: constructions::field_qc,
    },
    CodeFamily {
        usage: "dvbs2:n=64800,rate=1/2",
        description: "DVB-S2 without its BCH code: n is 64800 or 16200, the rate 1/4 to 9/10",
        build: standards::dvbs2,
    },
    CodeFamily {
        usage: "nr:bg=1,z=384[,k=6800,e=9600,rv=0,qm=2]",
        description: "5G NR with fillers and rate matching; rv=0/2 combines two transmissions",
        build: standards::nr,
    },
    CodeFamily {
        usage: "wifi:n=648,rate=1/2",
        description: "IEEE 802.11n: n is 648, 1296 or 1944, the rate 1/2, 2/3, 3/4 or 5/6",
        build: standards::wifi,
    },
    CodeFamily {
        usage: "ar4ja:k=1024,rate=1/2",
        description: "CCSDS deep space: k is 1024, 4096 or 16384, the rate 1/2, 2/3 or 4/5",
        build: standards::ar4ja,
    },
    CodeFamily {
        usage: "ccsds-tc:n=128",
        description: "CCSDS telecommand: n is 128, 256 or 512",
        build: standards::ccsds_tc,
    },
    CodeFamily {
        usage: "ccsds-c2[:n=8160]",
        description: "CCSDS near Earth: (8176,7154), or shortened to (8160,7136)",
        build: standards::ccsds_c2,
    },
    CodeFamily {
        usage: "ccsds-turbo:k=1784,rate=1/2",
        description: "CCSDS turbo: k is 1784, 3568, 7136 or 8920, the rate 1/2, 1/3, 1/4 or 1/6",
        build: standards::ccsds_turbo,
    },
    CodeFamily {
        usage: "beidou:msg=bcnav2",
        description: "BeiDou's codes over GF(64): bcnav1-sf2, bcnav1-sf3, bcnav2 or bcnav3",
        build: standards::beidou,
    },
    CodeFamily {
        usage: "conv:polys=171/133[,invert=0/1][,k=1024]",
        description: "convolutional, endless without k; also feedback=23,forward=33 and puncture=101/110",
        build: specs::conv,
    },
    CodeFamily {
        usage: "pccc:k=6144,feedback=13,forward=15",
        description: "turbo; its interleaver is seed=1, block=32 or qpp=263/480; also puncture=11/10/01",
        build: specs::pccc,
    },
    CodeFamily {
        usage: "sccc:k=510,outer=7/5,feedback=7,forward=5",
        description: "two convolutional codes in series, with the same interleavers and puncturing",
        build: specs::sccc,
    },
    CodeFamily {
        usage: "ferrari:code=pccc|sccc",
        description: "the two codes of Ferrari, Colavolpe and Raheli's experiments",
        build: specs::ferrari,
    },
];

impl Code {
    /// Reads a parity-check matrix, whose format is known from its content: an alist or one of its
    /// non-binary dialects; a quasi-cyclic matrix, as in [`from_qc`](Self::from_qc); Matrix Market;
    /// a table or a literal of zeros and ones; Octave's text; `.npy` or `.npz`; or Neal's `pchk`.
    ///
    /// A non-binary file may leave open what its coefficients are, and never names its field. A bare
    /// base matrix lacks its lifting size. To give these, parse the path with options:
    /// `h.txt:coefficients=exponents,poly=67` or `base.txt:z=27`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        load(path.as_ref(), Options::default(), path.as_ref().display().to_string())
    }

    /// Parses a parity-check matrix in the alist format or one of its non-binary dialects.
    pub fn from_alist(text: &str) -> Result<Self> {
        Self::unnamed(load::graph_of(alist::parse(text)?, text, Options::default())?)
    }

    /// Parses a quasi-cyclic matrix in the `.qc` format of AFF3CT, with the columns that it
    /// punctures.
    pub fn from_qc(text: &str) -> Result<Self> {
        qc::parse(text, None, "quasi-cyclic matrix".into())
    }

    /// The code in the `.qc` format, if it is made of circulants and punctures only whole columns
    /// of them.
    pub fn to_qc(&self) -> Result<String> {
        qc::write(self)
    }

    /// The parity-check matrix in the alist format, padded with zeros. In a non-binary code, `q`
    /// follows the sizes and a field element follows each index. A trellis code has no matrix.
    /// The format cannot say which bits are punctured or known, or in which order they are sent.
    pub fn to_alist(&self) -> Result<String> {
        self.require_matrix().map(alist::write)
    }

    fn require_matrix(&self) -> Result<&Graph> {
        self.is_ldpc().then(|| self.graph()).ok_or_else(|| {
            Error::setting(format!("{self} has no parity-check matrix; its spec names it for good"))
        })
    }
}

/// What [`Code::load`] makes of a file's content, given some options.
#[cfg(feature = "selftest")]
pub(crate) fn from_bytes(bytes: &[u8], options: &str, named_qc: bool) -> Result<Code> {
    let request =
        load::Request { options: Options::parse(options)?, named_qc, name: String::new() };
    request.read(crate::text::Source::new(bytes, bytes.len() as u64)?)
}

/// The file that a code's spec would name, and its options: from `FILE:OPTIONS`, or from
/// `qc:file=FILE` with options on either side.
pub fn split_matrix_spec(text: &str) -> (&Path, String) {
    if Path::new(text).exists() {
        return (Path::new(text), String::new());
    }
    let split = text
        .rsplit_once(':')
        .filter(|(path, options)| options.contains('=') && Path::new(path).exists());
    let split = split.map(|(path, options)| (path, options.into()));
    let (path, options) = split_file_key(text).or(split).unwrap_or((text, String::new()));
    (Path::new(path), options)
}

fn split_file_key(text: &str) -> Option<(&str, String)> {
    let (_, list) =
        text.split_once(':').filter(|(name, _)| name.trim().eq_ignore_ascii_case("qc"))?;
    let start = list.to_ascii_lowercase().find("file=")?;
    let (before, rest) = (&list[..start], &list[start + "file=".len()..]);
    // A path may have commas too, so the longest that exists is taken.
    let mut ends = rest.match_indices(',').map(|comma| comma.0).chain([rest.len()]);
    let end = ends.clone().rfind(|&end| Path::new(&rest[..end]).exists()).or(ends.next())?;
    Some((&rest[..end], format!("{before}{}", &rest[end..])))
}

fn family_of(spec: &str) -> Option<&'static CodeFamily> {
    let name = spec.split(':').next().unwrap_or_default().trim();
    CODE_FAMILIES.iter().find(|family| family.name().eq_ignore_ascii_case(name))
}

/// Whether a code's name is a spec that builds it, and not a path.
pub(crate) fn names_family(name: &str) -> bool {
    family_of(name).is_some()
}

/// Builds the code that a spec names, or loads the file at a path.
impl FromStr for Code {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if Path::new(text).exists() {
            return plain(text);
        }
        let (rest, rate_match, keys) = rate_match::split(text)?;
        let code = plain(&rest)?;
        if keys.is_empty() {
            return Ok(code);
        }
        code.rate_matched(code.name_with(&keys), &rate_match)
    }
}

fn plain(text: &str) -> Result<Code> {
    if let Some(family) = family_of(text) {
        return (family.build)(Spec::parse(text)?);
    }
    let (path, options) = split_matrix_spec(text);
    if text.contains(':') && text.contains('=') && path == text && !path.exists() {
        let name = text.split(':').next().unwrap_or_default().trim();
        let names: Vec<_> = CODE_FAMILIES.iter().map(CodeFamily::name).collect();
        let choices = format!("{}, or the path of a matrix file", names.join(", "));
        return Err(crate::spec::unknown("code", name, &choices));
    }
    load(path, Options::parse(&options)?, text.into())
}
