//! The samples or soft bits of an input, however it stores them.

use super::bits::Unpacker;
use super::excerpt::{Excerpt, Origin};
use super::extent::Extent;
use super::layout::{Adjustment, Layout, Meaning};
use super::number::Number;
use super::piece::{Forms, Piece};
use super::source::is_past;
use super::{Format, Source};
use anyhow::{Context, Result};
use lanefec::internal::write_symbols;
use lanefec::{Complex32, Input};
use std::io::Read;
use std::ops::{Range, RangeInclusive};
use std::time::Instant;

/// The bytes that are converted at a time, so that a batch is not held twice.
const PIECE: usize = 1 << 17;

/// Values as floats.
#[derive(Clone)]
pub enum Values {
    /// Real and imaginary parts in turn.
    Samples(Vec<f32>),
    Llrs(Vec<f32>),
}

impl Values {
    pub fn new(meaning: Meaning, floats: Vec<f32>) -> Self {
        if meaning.is_soft_bits() { Self::Llrs(floats) } else { Self::Samples(floats) }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Samples(parts) => parts.len() / 2,
            Self::Llrs(llrs) => llrs.len(),
        }
    }

    pub fn input(&self, range: Range<usize>) -> Input<'_> {
        match self {
            Self::Samples(parts) => Input::Samples(&bytemuck::cast_slice(parts)[range]),
            Self::Llrs(llrs) => Input::Llrs(&llrs[range]),
        }
    }

    /// Those of the first `count` values that are samples.
    pub fn samples_mut(&mut self, count: usize) -> &mut [Complex32] {
        match self {
            Self::Samples(parts) => bytemuck::cast_slice_mut(&mut parts[..2 * count]),
            _ => &mut [],
        }
    }
}

pub struct Reader {
    pub source: Source,
    pub adjustment: Adjustment,
    /// The input's start, as it is stored.
    pub excerpt: Excerpt,
    layout: Layout,
    /// The bytes of a value that is not yet whole.
    partial: Vec<u8>,
    piece: Vec<u8>,
}

impl Reader {
    pub(super) fn new(source: Source, layout: Layout, origin: Origin) -> Self {
        Self {
            excerpt: Excerpt::new(source.name.clone(), layout, origin),
            source,
            adjustment: Adjustment::default(),
            layout,
            partial: Vec::new(),
            piece: Vec::new(),
        }
    }

    /// For a file without a header.
    pub(super) fn raw(mut source: Source, format: Format) -> Self {
        if format == Format::BitsPacked {
            let len = source.len.map(|len| len.saturating_mul(8));
            source = source.through(len, Unpacker::new);
        }
        Self::new(source, format.layout(), Origin::Raw(format))
    }

    pub fn meaning(&self) -> Meaning {
        self.layout.meaning
    }

    /// The number of values, where it is known beforehand.
    pub fn len(&self) -> Option<u64> {
        self.source.len.map(|len| len / self.layout.size() as u64)
    }

    /// The format without a header that is nearest to these samples' own.
    pub fn sample_format(&self) -> Format {
        let floats = if self.meaning() == Meaning::Real { Format::F32 } else { Format::Cf32 };
        let own = Format::storing(self.layout.number, self.meaning());
        match self.excerpt.origin {
            Origin::Raw(format) => format,
            // Release 1 made float32 of a recording's float64.
            _ if self.layout.number == Number::F64 => floats,
            _ => own.filter(|format| format.layout().unit == self.layout.unit).unwrap_or(floats),
        }
    }

    /// Room for `len` values as floats.
    pub fn floats(&self, len: usize) -> Values {
        Values::new(self.meaning(), vec![0.; len * self.meaning().floats()])
    }

    /// An empty buffer for its values. The adjustment must be set first.
    pub fn piece(&self, forms: Forms) -> Piece {
        Piece::new(self.layout, self.adjustment, forms)
    }

    /// The bytes of a value as it is stored.
    pub fn value_size(&self) -> usize {
        self.layout.size()
    }

    /// That of the next value's first byte, in the file or the pipe.
    pub(super) fn position(&self) -> u64 {
        self.source.position() - self.partial.len() as u64
    }

    /// Fills a buffer of this reader's making, as far as the input and the source's patience go.
    /// Returns the number of values, which is 0 only at the end.
    pub fn read(&mut self, values: &mut Values) -> Result<usize> {
        let (Values::Samples(floats) | Values::Llrs(floats)) = values;
        let deadline = self.source.deadline();
        let count = match self.layout.is_native() {
            true => self.fill(bytemuck::cast_slice_mut(floats), deadline)?,
            false => self.convert(floats, deadline)?,
        };
        self.adjustment.apply(&mut floats[..count * self.meaning().floats()]);
        Ok(count)
    }

    /// [`Self::read`] for up to `most` values in a piece.
    pub fn read_piece(&mut self, piece: &mut Piece, most: usize) -> Result<usize> {
        let room = piece.room(self.position(), most * self.layout.size());
        let count = self.fill(room, self.source.deadline())?;
        piece.commit(count).with_context(|| self.source.failure()).map(|()| count)
    }

    /// Reads once, and writes the symbols that a stream would make of the values. Returns as [`Self::read_once`].
    pub fn read_symbols(
        &mut self,
        scratch: &mut Piece,
        out: &mut [Complex32],
    ) -> Result<Option<usize>> {
        if self.layout.is_symbols() {
            let count = self.read_once(bytemuck::cast_slice_mut(out))?;
            self.adjustment.apply(bytemuck::cast_slice_mut(&mut out[..count.unwrap_or(0)]));
            return Ok(count);
        }
        let count =
            self.read_once(scratch.room(self.position(), out.len() * self.layout.size()))?;
        scratch.commit(count.unwrap_or(0)).with_context(|| self.source.failure())?;
        write_symbols(scratch.input(), &mut out[..count.unwrap_or(0)]);
        Ok(count)
    }

    /// Sets the next values aside, as many of a range as it can. It can set none aside of a pipe, or of a file's start,
    /// which the excerpt must see in order.
    pub fn reserve(&mut self, wanted: RangeInclusive<usize>) -> Option<Extent> {
        let size = self.layout.size() as u64;
        let len = (self.source.stored_ahead() / size).min(*wanted.end() as u64) as usize;
        if !(wanted.contains(&len) && self.partial.is_empty() && self.excerpt.is_full()) {
            return None;
        }
        let (position, layout, adjustment) = (self.position(), self.layout, self.adjustment);
        let handle = self.source.set_aside(len as u64 * size)?;
        Some(Extent { handle, position, layout, adjustment, len })
    }

    fn convert(&mut self, floats: &mut [f32], deadline: Option<Instant>) -> Result<usize> {
        let (size, each) = (self.layout.size(), self.meaning().floats());
        let mut piece = std::mem::take(&mut self.piece);
        piece.resize(PIECE, 0);
        let mut total = 0;
        for floats in floats.chunks_mut(PIECE / size * each) {
            let wanted = floats.len() / each;
            let count = self.fill(&mut piece[..wanted * size], deadline)?;
            self.layout
                .widen(&piece[..count * size], &mut floats[..count * each])
                .with_context(|| self.source.failure())?;
            total += count;
            if count < wanted || is_past(deadline) {
                break;
            }
        }
        self.piece = piece;
        Ok(total)
    }

    /// Reads whole values as they are stored, and returns their number.
    fn fill(&mut self, bytes: &mut [u8], deadline: Option<Instant>) -> Result<usize> {
        let (size, held) = (self.layout.size(), self.partial.len());
        let read = self.source.fill_until(&mut bytes[held..], size - held, deadline)?;
        let whole = self.whole_values(&mut bytes[..held + read]);
        self.excerpt.add(whole);
        Ok(whole.len() / size)
    }

    /// The same with one read of the source, which may complete no value. Returns nothing at the input's end.
    pub(super) fn read_once(&mut self, bytes: &mut [u8]) -> Result<Option<usize>> {
        let held = self.partial.len();
        let read = self.source.read(&mut bytes[held..]).with_context(|| self.source.failure())?;
        let whole = self.whole_values(&mut bytes[..held + read]);
        if read == 0 || !whole.is_empty() {
            self.excerpt.add(whole);
        }
        Ok((read > 0).then_some(whole.len() / self.layout.size()))
    }

    /// Puts the last read's partial value at the start, where room was left for it, and keeps this read's.
    fn whole_values<'a>(&mut self, bytes: &'a mut [u8]) -> &'a [u8] {
        bytes[..self.partial.len()].copy_from_slice(&self.partial);
        let (whole, partial) =
            bytes.split_at(bytes.len() / self.layout.size() * self.layout.size());
        partial.clone_into(&mut self.partial);
        whole
    }

    /// The size of so many values, in the terms in which the user sees the file.
    pub fn size_of(&self, values: usize) -> String {
        self.amount(values, 0)
    }

    /// What is left at the input's end, if anything, given the whole values that were not used.
    pub fn leftover(&self, values: usize) -> Option<String> {
        let only_filler = self.excerpt.origin == Origin::Raw(Format::BitsPacked) && values < 8;
        let some = values + self.partial.len() > 0 && !only_filler;
        some.then(|| self.amount(values, self.partial.len()))
    }

    fn amount(&self, values: usize, bytes: usize) -> String {
        let bytes = values * self.layout.size() + bytes;
        match self.excerpt.origin {
            Origin::Raw(Format::BitsPacked) => format!("{values} bits"),
            Origin::Text | Origin::Npy => format!("{} numbers", bytes / self.layout.number.bytes),
            _ => format!("{bytes} bytes"),
        }
    }
}
