//! What the numbers of a NumPy array or a text mean. Neither says, so the link and the values decide.

use super::layout::{Layout, Meaning};
use super::number::Number;
use super::{Format, Source};
use crate::note;
use anyhow::{Result, bail};

/// So many ones among nothing but zeros and ones are hard bits.
const ONES: usize = 16;
/// The search for them ends after so many values.
const MOST_SEARCHED: usize = 1 << 16;

/// What the run can make of an input.
#[derive(Clone, Copy, Default)]
pub struct Expected {
    /// Whether real numbers are samples, and not soft bits.
    pub samples: bool,
    /// Where frames follow each other from the input's start.
    pub frame: Option<FrameSize>,
}

#[derive(Clone, Copy)]
pub struct FrameSize {
    pub code_bits: usize,
    pub symbols: usize,
}

impl FrameSize {
    /// The values of a frame.
    pub fn of(self, meaning: Meaning) -> usize {
        if meaning.is_soft_bits() { self.code_bits } else { self.symbols }
    }

    /// Whether so many values are whole frames, of one kind or the other.
    pub(super) fn divides(self, values: u64) -> bool {
        [self.code_bits, self.symbols].iter().any(|&len| values.is_multiple_of(len as u64))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Element {
    Real,
    /// Two real columns.
    Pair,
    Complex,
    Bit,
}

pub struct Array {
    /// The numbers, row by row.
    pub source: Source,
    pub number: Number,
    pub element: Element,
    /// The elements of a row, where there are rows.
    pub row: Option<u64>,
    /// All the elements, where that is known beforehand.
    pub count: Option<u64>,
}

impl Array {
    /// Whether `--format` can say what an array's numbers mean.
    pub fn takes(format: Format, number: Number, is_complex: bool) -> bool {
        let is_float = [Number::F32, Number::F64].contains(&format.number());
        let meaning = format.meaning();
        let stored_so = meaning.is_soft_bits() || is_float || format.number() == number;
        stored_so && format != Format::BitsPacked && (meaning == Meaning::Complex || !is_complex)
    }

    pub fn layout(&mut self, given: Option<Format>, expected: Expected) -> Result<Layout> {
        let meaning = match given {
            Some(format) => format.meaning(),
            None => self.meaning(expected)?,
        };
        let layout = Layout::new(self.number, meaning);
        // Integers count as they stand, unless a format gives them a unit.
        let scaled = given.is_some_and(|format| format.number() == self.number);
        Ok(if scaled { layout } else { Layout { unit: 1., ..layout } })
    }

    fn meaning(&mut self, expected: Expected) -> Result<Meaning> {
        let element = self.element;
        Ok(match element {
            Element::Complex => Meaning::Complex,
            Element::Bit => Meaning::Hard,
            _ if self.holds_bits()? => Meaning::Hard,
            Element::Pair => Meaning::Complex,
            _ if expected.samples && !self.fits_only_soft_bits(expected) => Meaning::Real,
            _ if self.number == Number::U8 => {
                let name = &self.source.name;
                note(format_args!("note: {name} is read as llr-u8, in which 255 is a sure 1"));
                Meaning::OffsetBinary
            }
            _ => Meaning::Llr,
        })
    }

    /// A link with pilots has more samples than soft bits, so the size can tell them apart.
    fn fits_only_soft_bits(&self, expected: Expected) -> bool {
        let Some((frame, len)) = expected.frame.zip(self.row.or(self.count)) else { return false };
        len.is_multiple_of(frame.code_bits as u64) && !len.is_multiple_of(frame.symbols as u64)
    }

    /// Looks only as far as it must, so as not to hold up a pipe.
    fn holds_bits(&mut self) -> Result<bool> {
        let (size, mut ones) = (self.number.bytes, 0);
        for index in 0..MOST_SEARCHED {
            let bytes = self.source.peek((index + 1) * size)?.get(index * size..(index + 1) * size);
            match bytes.map(|bytes| self.number.value(bytes)) {
                Some(0.) => {}
                Some(1.) if ones < ONES => ones += 1,
                Some(1.) | None => break,
                Some(_) => return Ok(false),
            }
        }
        Ok(ones > 0)
    }

    /// Refuses rows for which `fits` does not hold, given the values of a row and of a frame.
    pub fn check_rows(
        &self,
        meaning: Meaning,
        expected: Expected,
        fits: impl Fn(u64, u64) -> bool,
    ) -> Result<()> {
        let Some((frame, row)) = expected.frame.zip(self.row) else { return Ok(()) };
        let in_element =
            if matches!(self.element, Element::Pair | Element::Complex) { 2 } else { 1 };
        let in_value = if meaning == Meaning::Complex { 2 } else { 1 };
        let (numbers, frame) = (row.saturating_mul(in_element), frame.of(meaning) as u64);
        if numbers % in_value != 0 || !fits(numbers / in_value, frame) {
            bail!(
                "a row has {} {meaning}, but a frame has {frame}; each row must be a frame, so transpose the array if each column is one",
                numbers as f64 / in_value as f64
            );
        }
        Ok(())
    }
}
