//! NumPy's `.npy` files of samples or soft bits.

use super::array::{Array, Element, Expected};
use super::layout::Layout;
use super::number::{Kind, Number};
use super::{Format, Source, shown};
use crate::note;
use anyhow::{Context, Result, bail};
use lanefec::internal::{NpyHeader, NpyKind};
use std::io::{self, Read};

/// An array in Fortran's order must be held whole to be read by rows.
const MOST_REORDERED: u64 = 128 << 20;

pub struct Npy {
    pub header: NpyHeader,
    number: Number,
}

impl Npy {
    /// Looks at the header, and leaves it unread.
    pub fn peek(source: &mut Source) -> Result<Self> {
        let len = NpyHeader::measure(source.peek(NpyHeader::PREFIX)?)?;
        let header = NpyHeader::parse(source.peek(len)?)?;
        let (kind, bytes) = match (header.kind, header.size) {
            (NpyKind::Bool | NpyKind::Unsigned, size) => (Kind::Unsigned, size),
            (NpyKind::Signed, size) => (Kind::Signed, size),
            (NpyKind::Float, size @ ..=8) => (Kind::Float, size),
            (NpyKind::Complex, size @ ..=16) => (Kind::Float, size / 2),
            _ => bail!(
                "NumPy's type '{}' is not read; convert the array to float64 or complex128",
                shown(&header.descr)
            ),
        };
        Ok(Self { number: Number::new(kind, bytes, header.big_endian), header })
    }

    /// Whether a `--format` can say what the numbers mean.
    pub fn takes(&self, format: Format) -> bool {
        Array::takes(format, self.number, self.header.kind == NpyKind::Complex)
    }

    /// Whether the rows lie in the file one after another.
    pub fn is_in_order(&self) -> bool {
        !self.header.fortran_order || self.axes().len() < 2
    }

    /// The sizes of the axes, but for those of one element.
    fn axes(&self) -> Vec<u64> {
        self.header.shape.iter().copied().filter(|&len| len != 1).collect()
    }

    /// The numbers row by row, and what they mean.
    pub fn values(
        &self,
        source: Source,
        given: Option<Format>,
        expected: Expected,
    ) -> Result<(Source, Layout)> {
        let name = source.name.clone();
        let mut axes = self.axes();
        let element = match (self.header.kind, &axes[..]) {
            (NpyKind::Complex, _) => Element::Complex,
            (_, [_, .., 2]) => Element::Pair,
            (NpyKind::Bool, _) => Element::Bit,
            _ => Element::Real,
        };
        axes.truncate(axes.len() - usize::from(element == Element::Pair));
        let row = axes.last().copied().filter(|_| axes.len() > 1);
        let (source, count) = (self.numbers(source)?, Some(axes.iter().product()));
        let mut array = Array { source, number: self.number, element, row, count };
        let layout = array.layout(given, expected)?;
        let about = || format!("{name} has the shape {:?}", self.header.shape);
        array
            .check_rows(layout.meaning, expected, |row, frame| row == frame)
            .with_context(about)?;
        if expected.frame.is_none()
            && given.is_none()
            && element == Element::Real
            && axes.len() == 2
            && axes[0] == 2
        {
            note(format_args!(
                "warning: {}, and is read row by row; if the rows are I and Q, transpose it",
                about()
            ));
        }
        Ok((array.source, layout))
    }

    /// Whether it could be the result of `numpy.packbits`.
    pub fn holds_bytes(&self) -> bool {
        self.header.kind == NpyKind::Unsigned && self.number == Number::U8
    }

    /// The stored numbers, row by row.
    pub fn numbers(&self, mut source: Source) -> Result<Source> {
        let len = self.header.count() * self.header.size as u64;
        source.skip(self.header.header_len);
        let cut_short =
            |missing| io::Error::other(format!("the array is cut short by {missing} bytes"));
        match source.len {
            Some(left) if left < len => return Err(cut_short(len - left)).context(source.name),
            Some(left) if left > len => note(format_args!(
                "warning: {} goes on for {} bytes after its first array; they are not read",
                source.name,
                left - len
            )),
            _ => {}
        }
        let short = move |missing| Err(cut_short(missing));
        let source = source.announced(len, short);
        if self.is_in_order() { Ok(source) } else { self.reordered(source, len) }
    }

    fn reordered(&self, mut source: Source, len: u64) -> Result<Source> {
        if len > MOST_REORDERED {
            bail!(
                "{} is in Fortran's order, which is read up to {} MiB; save numpy.ascontiguousarray of it",
                source.name,
                MOST_REORDERED >> 20
            );
        }
        let mut stored = Vec::new();
        source.read_to_end(&mut stored).with_context(|| source.failure())?;
        let (size, axes) = (self.header.size, self.axes());
        let mut rows = Vec::with_capacity(stored.len());
        for index in 0..self.header.count() {
            // The index's digits, last axis first, are those of the stored place from the top.
            let digits =
                |(place, rest): (u64, u64), &len: &u64| (place * len + rest % len, rest / len);
            let place = axes.iter().rev().fold((0, index), digits).0 as usize;
            rows.extend_from_slice(&stored[place * size..][..size]);
        }
        Ok(Source::new(source.name, Some(len), io::Cursor::new(rows)))
    }
}
