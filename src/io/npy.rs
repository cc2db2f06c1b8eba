//! The header of NumPy's `.npy` files, versions 1 to 3.
//!
//! After a signature, a version and a length comes a Python dictionary, such as
//! `{'descr': '<f4', 'fortran_order': False, 'shape': (3, 6), }`. The elements follow it.

use crate::error::{Error, Result};
use crate::text::kind::NPY_SIGNATURE;
use crate::text::shown;

/// Far more than the header of any array of numbers has.
const MAX_HEADER: usize = 1 << 16;

/// What the elements of an array are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NpyKind {
    /// A byte that is 0 or 1.
    Bool,
    /// An integer in two's complement.
    Signed,
    /// An integer without a sign.
    Unsigned,
    /// A floating-point number.
    Float,
    /// Two floating-point numbers, the real part first.
    Complex,
    /// A string of bytes, or of 32-bit characters.
    Text,
}

/// What a `.npy` file says about its array.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NpyHeader {
    /// The element type in NumPy's notation, such as `<f4`.
    pub descr: String,
    /// What the elements are.
    pub kind: NpyKind,
    /// The bytes of one element; of both parts, if it is complex.
    pub size: usize,
    /// Whether the most significant byte comes first.
    pub big_endian: bool,
    /// Whether the first index varies fastest.
    pub fortran_order: bool,
    /// The size along each axis. A scalar has none.
    pub shape: Vec<u64>,
    /// The bytes before the first element.
    pub header_len: usize,
}

impl NpyHeader {
    /// The bytes that [`measure`](Self::measure) needs.
    pub const PREFIX: usize = 12;

    /// The length of the whole header, from a file's first bytes.
    pub fn measure(start: &[u8]) -> Result<usize> {
        dictionary_span(start).map(|span| span.end)
    }

    /// Parses the start of a file, which must hold the whole header. Arrays of records, of dates
    /// and of Python objects are refused.
    pub fn parse(start: &[u8]) -> Result<Self> {
        let span = dictionary_span(start)?;
        let header_len = span.end;
        let dictionary = String::from_utf8_lossy(start.get(span).ok_or_else(truncated)?);
        let descr = descr(value_of(&dictionary, "descr")?)?;
        let (kind, size, big_endian) = element(descr)?;
        let fortran_order = match value_of(&dictionary, "fortran_order")? {
            value if value.starts_with("True") => true,
            value if value.starts_with("False") => false,
            _ => return Err(damaged("fortran_order")),
        };
        let shape = shape(value_of(&dictionary, "shape")?).ok_or_else(|| damaged("shape"))?;
        let bytes = shape.iter().try_fold(size as u64, |bytes, &len| bytes.checked_mul(len.max(1)));
        bytes.ok_or_else(|| damaged("shape"))?;
        Ok(Self { descr: descr.into(), kind, size, big_endian, fortran_order, shape, header_len })
    }

    /// The number of elements. Their size in bytes fits a `u64` too.
    pub fn count(&self) -> u64 {
        self.shape.iter().product()
    }
}

fn truncated() -> Error {
    Error::data("the file ends within its .npy header")
}

fn damaged(key: &str) -> Error {
    Error::data(format!("the .npy header has no valid '{key}'"))
}

fn dictionary_span(start: &[u8]) -> Result<std::ops::Range<usize>> {
    let rest = start.strip_prefix(NPY_SIGNATURE).ok_or_else(|| Error::data("not a .npy file"))?;
    let (offset, len) = match *rest {
        [1, _, a, b, ..] => (10, u16::from_le_bytes([a, b]).into()),
        [2 | 3, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        [] | [1..=3, ..] => return Err(truncated()),
        [version, ..] => {
            return Err(Error::data(format!(".npy versions 1 to 3 are read, not {version}")));
        }
    };
    if !(2..=MAX_HEADER).contains(&len) {
        return Err(Error::data(format!("a .npy header has 2 to {MAX_HEADER} bytes, not {len}")));
    }
    Ok(offset..offset + len)
}

/// The dictionary from a key's value on.
fn value_of<'a>(dictionary: &'a str, key: &str) -> Result<&'a str> {
    let after = |quote: char| {
        let (_, rest) = dictionary.split_once(&format!("{quote}{key}{quote}"))?;
        Some(rest.trim_start().strip_prefix(':')?.trim_start())
    };
    after('\'').or_else(|| after('"')).ok_or_else(|| damaged(key))
}

fn descr(value: &str) -> Result<&str> {
    if value.starts_with('[') {
        return Err(Error::data("the array holds records; save a plain array of numbers"));
    }
    let quoted = value.strip_prefix(['\'', '"']).and_then(|rest| rest.split_once(['\'', '"']));
    quoted.map(|parts| parts.0).ok_or_else(|| damaged("descr"))
}

/// An element's kind and size, and whether it is big-endian.
fn element(descr: &str) -> Result<(NpyKind, usize, bool)> {
    let mut code = descr.strip_prefix(['<', '>', '|', '=']).unwrap_or(descr).chars();
    let (kind, size) = match (code.next(), code.as_str().parse::<u16>().map(usize::from)) {
        (Some('b'), Ok(1)) => (NpyKind::Bool, 1),
        (Some('i'), Ok(size @ (1 | 2 | 4 | 8))) => (NpyKind::Signed, size),
        (Some('u'), Ok(size @ (1 | 2 | 4 | 8))) => (NpyKind::Unsigned, size),
        (Some('f'), Ok(size @ (2 | 4 | 8 | 12 | 16))) => (NpyKind::Float, size),
        (Some('c'), Ok(size @ (8 | 16 | 24 | 32))) => (NpyKind::Complex, size),
        (Some('S'), Ok(size @ 1..)) => (NpyKind::Text, size),
        (Some('U'), Ok(size @ 1..)) => (NpyKind::Text, 4 * size),
        (Some('O'), _) => {
            return Err(Error::data(
                "the array holds pickled Python objects; save a plain array of numbers",
            ));
        }
        _ => {
            return Err(Error::data(format!("the array's type '{}' is no number", shown(descr))));
        }
    };
    Ok((kind, size, descr.starts_with('>')))
}

fn shape(value: &str) -> Option<Vec<u64>> {
    let (list, _) = value.strip_prefix('(')?.split_once(')')?;
    // Python 2 wrote long integers with a suffix.
    list.trim()
        .split_terminator(',')
        .map(|len| len.trim().trim_end_matches('L').parse().ok())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(version: u8, dictionary: &str) -> Vec<u8> {
        let len = (dictionary.len() as u32).to_le_bytes();
        let len = &len[..if version == 1 { 2 } else { 4 }];
        [NPY_SIGNATURE, &[version, 0], len, dictionary.as_bytes()].concat()
    }

    #[test]
    fn every_version_is_parsed_and_no_part_of_one() {
        for version in 1..=3 {
            let bytes =
                file(version, "{'descr': '>c8', 'fortran_order': True, 'shape': (3L, 6), }");
            let header = NpyHeader::parse(&bytes).unwrap();
            assert_eq!((header.kind, header.size), (NpyKind::Complex, 8));
            assert!(header.big_endian && header.fortran_order);
            assert_eq!((&header.shape[..], header.count()), (&[3, 6][..], 18));
            assert_eq!(header.header_len, bytes.len());
            assert_eq!(NpyHeader::measure(&bytes[..NpyHeader::PREFIX]).unwrap(), bytes.len());
            assert!((0..bytes.len()).all(|len| NpyHeader::parse(&bytes[..len]).is_err()));
        }
    }

    #[test]
    fn shapes_and_types_are_checked() {
        let parse = |descr: &str, shape: &str| {
            let text = format!("{{'shape': {shape}, 'descr': {descr}, 'fortran_order': False}}");
            NpyHeader::parse(&file(1, &text)).map_err(|error| error.to_string())
        };
        assert_eq!(parse("'|b1'", "()").unwrap().count(), 1);
        assert_eq!(parse("'<i2'", "(7,)").unwrap().shape, [7]);
        assert!(parse("'<f8'", "(4294967296, 4294967296, 0)").unwrap_err().contains("shape"));
        assert!(parse("'|O'", "()").unwrap_err().contains("pickled"));
        assert!(parse("[('re', '<i2')]", "(1,)").unwrap_err().contains("records"));
        assert!(parse("'<M8[s]'", "(1,)").unwrap_err().contains("<M8[s]"));
    }
}
