//! The elements of a `.npy` file, read as a stream so that no size in its header is allocated.

use super::entries::{Entries, checked_sizes};
use super::npy::{NpyHeader, NpyKind};
use crate::code::{Code, Graph};
use crate::error::{Error, Result};
use crate::text::kind::NPY_SIGNATURE;
use std::io::{self, Read};

/// The most bytes of an array, which bounds the time that a small archive can take.
pub(super) const MAX_ARRAY: u64 = 1 << 30;
/// The elements that are read at once.
const BLOCK: u64 = 1 << 13;

pub(super) struct Array<R> {
    pub header: NpyHeader,
    reader: R,
}

fn failed(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => Error::data("the array is truncated"),
        io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => {
            Error::data(format!("the archive is damaged: {error}"))
        }
        _ => Error::io(error.to_string()),
    }
}

impl<R: Read> Array<R> {
    pub fn open(mut reader: R) -> Result<Self> {
        let mut start = vec![0; NpyHeader::PREFIX];
        reader.read_exact(&mut start).map_err(failed)?;
        start.resize(NpyHeader::measure(&start)?, 0);
        reader.read_exact(&mut start[NpyHeader::PREFIX..]).map_err(failed)?;
        Ok(Self { header: NpyHeader::parse(&start)?, reader })
    }

    /// Gives the bytes of each element, in the file's order, and makes sure that nothing follows.
    fn for_each_element(mut self, mut take: impl FnMut(&mut [u8]) -> Result<()>) -> Result<()> {
        let (size, mut left) = (self.header.size, self.header.count());
        if left * size as u64 > MAX_ARRAY {
            return Err(Error::data(format!(
                "an array may have at most {} MiB; save a large matrix with scipy.sparse.save_npz",
                MAX_ARRAY >> 20
            )));
        }
        let mut block = Vec::new();
        while left > 0 {
            block.resize(left.min(BLOCK) as usize * size, 0);
            self.reader.read_exact(&mut block).map_err(failed)?;
            block.chunks_exact_mut(size).try_for_each(&mut take)?;
            left -= left.min(BLOCK);
        }
        match self.reader.read(&mut [0]).map_err(failed)? {
            0 => Ok(()),
            _ => Err(Error::data("more bytes follow the array; the file must hold only one")),
        }
    }

    /// Gives each number, in the file's order.
    pub fn for_each(self, mut take: impl FnMut(f64) -> Result<()>) -> Result<()> {
        let NpyHeader { kind, big_endian, size, .. } = self.header;
        if kind == NpyKind::Text {
            return Err(Error::data("the array holds strings, not numbers"));
        }
        let part = if kind == NpyKind::Complex { size / 2 } else { size };
        self.for_each_element(|bytes| {
            if big_endian {
                bytes.chunks_exact_mut(part).for_each(<[u8]>::reverse);
            }
            let (real, imaginary) = bytes.split_at(part);
            if !imaginary.is_empty() && number(kind, imaginary) != 0. {
                return Err(Error::data("the array holds complex numbers, as samples do"));
            }
            take(number(kind, real))
        })
    }

    /// The ASCII of a short string.
    pub fn word(self) -> Result<String> {
        if self.header.kind != NpyKind::Text || self.header.count() != 1 {
            return Err(Error::data("expected one string"));
        }
        let mut word = String::new();
        self.for_each_element(|bytes| {
            word.extend(bytes.iter().filter(|&&byte| byte != 0).map(|&byte| char::from(byte)));
            Ok(())
        })?;
        Ok(word)
    }

    /// The code of a dense matrix.
    pub fn into_code(self, z: Option<usize>, name: String) -> Result<Code> {
        let &[rows, columns] = &self.header.shape[..] else {
            let shape = &self.header.shape[..self.header.shape.len().min(8)];
            return Err(Error::data(format!(
                "a matrix has two dimensions, and this NumPy array has the shape {shape:?}"
            )));
        };
        let sizes = checked_sizes([rows, columns])?;
        let fast = usize::from(!self.header.fortran_order);
        let mut entries = Entries::dense(z);
        let mut place = [0, 0];
        self.for_each(|value| {
            let [row, column] = place;
            place[fast] += 1;
            if place[fast] == sizes[fast] {
                place[fast] = 0;
                place[1 - fast] += 1;
            }
            entries
                .put(row, column, value)
                .map_err(|e| e.about(format_args!("element [{row}, {column}]")))
        })?;
        entries.into_code(sizes, name)
    }
}

/// A number from its little-endian bytes.
fn number(kind: NpyKind, bytes: &[u8]) -> f64 {
    let bits = bytes.iter().rev().fold(0u128, |bits, &byte| bits << 8 | u128::from(byte));
    let unused = 64 - 8 * bytes.len().min(8);
    match (kind, bytes.len()) {
        (NpyKind::Bool, _) => f64::from(bits != 0),
        (NpyKind::Unsigned, _) => bits as u64 as f64,
        (NpyKind::Signed, _) => ((bits as i64) << unused >> unused) as f64,
        (_, 2) => float(bits, 5, 10, true),
        (_, 4) => f32::from_bits(bits as u32).into(),
        (_, 8) => f64::from_bits(bits as u64),
        // `longdouble` is the x87's 80 bits with any padding, or elsewhere IEEE's 128 bits. In the
        // latter a small whole number has its low 96 bits clear.
        (_, 16) if bits << 32 == 0 && (0x3fff..0x400f).contains(&(bits >> 112 & 0x7fff)) => {
            float(bits, 15, 112, true)
        }
        _ => float(bits, 15, 64, false),
    }
}

/// A float with so many bits of exponent and of mantissa, whose leading 1 may be implied.
fn float(bits: u128, exponent_bits: u32, mantissa_bits: u32, implied: bool) -> f64 {
    let exponent = (bits >> mantissa_bits) as i32 & ((1 << exponent_bits) - 1);
    if exponent == (1 << exponent_bits) - 1 {
        return f64::NAN;
    }
    let mantissa =
        bits & ((1 << mantissa_bits) - 1) | u128::from(implied && exponent > 0) << mantissa_bits;
    let point = mantissa_bits as i32 - i32::from(!implied);
    let size =
        libm::ldexp(mantissa as f64, exponent.max(1) - ((1 << (exponent_bits - 1)) - 1) - point);
    if bits >> (mantissa_bits + exponent_bits) & 1 == 1 { -size } else { size }
}

/// A header of version 1, padded so that the elements are aligned to 64 bytes.
pub(super) fn header(descr: &str, shape: &[usize]) -> Vec<u8> {
    let shape: String = shape.iter().map(|len| format!("{len},")).collect();
    let dictionary =
        format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}");
    let len = (dictionary.len() + 11).next_multiple_of(64) - 10;
    let padded = format!("{dictionary:0$}\n", len - 1);
    [NPY_SIGNATURE, &[1, 0], &(len as u16).to_le_bytes(), padded.as_bytes()].concat()
}

pub(super) fn write(graph: &Graph) -> Vec<u8> {
    let mut bytes = header("|u1", &[graph.check_count(), graph.bit_count()]);
    for check in graph.checks() {
        let start = bytes.len();
        bytes.resize(start + graph.bit_count(), 0);
        check.iter().for_each(|&bit| bytes[start + bit as usize] = 1);
    }
    bytes
}
