//! Codes from specs and files, and back.

mod alist;
mod coefficients;
pub(crate) mod kind;
mod market;
pub(crate) mod npy;
mod qc;
mod rate_match;

use crate::code::Code;
use crate::code::{Graph, constructions, standards, trellis::specs};
use crate::error::{Error, Result};
use crate::spec::Spec;
use crate::text;
use coefficients::Options;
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
    /// Reads a parity-check matrix in the alist format or one of its non-binary dialects, whatever
    /// the file's extension; in Matrix Market or as a table of zeros and ones; or a quasi-cyclic
    /// one, as in [`from_qc`](Self::from_qc).
    ///
    /// A non-binary file may leave open what its coefficients are, and never names its field. To
    /// say so, parse the path with options: `h.txt:coefficients=exponents,poly=67`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        load(path.as_ref(), Options::default(), path.as_ref().display().to_string())
    }

    /// Parses a parity-check matrix in the alist format or one of its non-binary dialects.
    pub fn from_alist(text: &str) -> Result<Self> {
        Self::unnamed(parse(text, Options::default())?)
    }

    /// Parses a quasi-cyclic matrix in the `.qc` format of AFF3CT, with the columns that it
    /// punctures.
    pub fn from_qc(text: &str) -> Result<Self> {
        qc::parse(text, "quasi-cyclic matrix".into())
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
        let matrix = self.is_ldpc().then(|| alist::write(self.graph()));
        matrix.ok_or_else(|| {
            Error::setting(format!("{self} has no parity-check matrix; its spec names it for good"))
        })
    }
}

fn load(path: &Path, options: Options, name: String) -> Result<Code> {
    let read = |text: String| any_format(&text, has_qc_extension(path), options, name);
    text::read(path).and_then(read).map_err(|error| error.about(path.display()))
}

/// What [`Code::load`] makes of a file's text.
#[cfg(feature = "selftest")]
pub(crate) fn from_text(text: &str, named_qc: bool) -> Result<Code> {
    any_format(text, named_qc, Options::default(), String::new())
}

fn any_format(text: &str, named_qc: bool, options: Options, name: String) -> Result<Code> {
    match market::parse(text, text::untitled(text::tokens(text))).filter(|_| !named_qc) {
        Some(graph) => Code::new(name, graph?),
        None if named_qc || qc::is_recognised(text) => qc::parse(text, name),
        None => Code::new(name, parse(text, options)?),
    }
}

/// Whether a file's name asks for the quasi-cyclic format.
pub fn has_qc_extension(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("qc"))
}

fn parse(text: &str, options: Options) -> Result<Graph> {
    let matrix = alist::parse(text)?;
    let options = if matrix.q > 2 { options.with_those_in(text)? } else { options };
    matrix.into_graph(options)
}

/// The file that a code's spec would name, and the options after it.
pub fn split_matrix_spec(text: &str) -> (&Path, &str) {
    let split = text.rsplit_once(':').filter(|(path, options)| {
        !Path::new(text).exists() && options.contains('=') && Path::new(path).exists()
    });
    let (path, options) = split.unwrap_or((text, ""));
    (Path::new(path), options)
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
    let name = text.split(':').next().unwrap_or_default().trim();
    if let Some(family) = CODE_FAMILIES.iter().find(|f| f.name().eq_ignore_ascii_case(name)) {
        return (family.build)(Spec::parse(text)?);
    }
    let (path, options) = split_matrix_spec(text);
    if text.contains(':') && text.contains('=') && !path.exists() {
        let names: Vec<_> = CODE_FAMILIES.iter().map(CodeFamily::name).collect();
        let choices = format!("{}, or the path of a matrix file", names.join(", "));
        return Err(crate::spec::unknown("code", name, &choices));
    }
    load(path, Options::parse(options)?, text.into())
}
