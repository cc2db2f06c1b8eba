//! A buffer that an input is read into, and that the library decodes from.

use super::layout::{Adjustment, Layout, Meaning};
use super::number::Number;
use anyhow::Result;
use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use lanefec::Input;
use std::ops::Range;

const LINE: usize = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u8; LINE]);

/// The forms in which its user can take values.
#[derive(Clone, Copy, PartialEq)]
pub enum Forms {
    Floats,
    /// Any [`Input`].
    Any,
}

/// Some whole values: as they are stored if the library takes them so, and otherwise as floats.
pub struct Piece {
    layout: Layout,
    adjustment: Adjustment,
    /// Absent if they need no conversion.
    floats: Option<Vec<f32>>,
    lines: Vec<CacheLine>,
    /// The bytes of the values, among those of the lines.
    held: Range<usize>,
}

impl Piece {
    pub(super) fn new(layout: Layout, adjustment: Adjustment, forms: Forms) -> Self {
        let Layout { number, meaning, .. } = layout;
        let is_taken = match meaning {
            Meaning::Complex => {
                adjustment == Adjustment::default()
                    && (number.bytes == 1
                        || number == Number::I16 && cfg!(target_endian = "little"))
            }
            Meaning::Llr => number == Number::I8,
            _ => false,
        };
        let is_usual = layout == Layout::new(number, meaning);
        let stays = layout.is_native() || forms == Forms::Any && is_taken && is_usual;
        Self { layout, adjustment, floats: (!stays).then(Vec::new), lines: Vec::new(), held: 0..0 }
    }

    /// Drops its values, and gives room for `len` bytes that lie at `position` in the input.
    ///
    /// They get the same place in a cache line as they have there. The system's copy is otherwise up to five times
    /// slower on AMD's processors.
    pub(super) fn room(&mut self, position: u64, len: usize) -> &mut [u8] {
        let align = if self.floats.is_some() { 1 } else { self.layout.number.bytes };
        let start = (position % LINE as u64) as usize / align * align;
        self.held = start..start;
        self.lines.resize(self.lines.len().max(len.div_ceil(LINE) + 1), CacheLine::zeroed());
        &mut cast_slice_mut(&mut self.lines)[start..start + len]
    }

    /// Takes in the first `count` values of its room.
    pub(super) fn commit(&mut self, count: usize) -> Result<()> {
        let held = self.held.start..self.held.start + count * self.layout.size();
        let bytes = &mut cast_slice_mut(&mut self.lines)[held.clone()];
        if let Some(floats) = &mut self.floats {
            floats.resize(count * self.layout.meaning.floats(), 0.);
            self.layout.widen(bytes, floats)?;
            self.adjustment.apply(floats);
        } else if self.layout.is_native() {
            self.adjustment.apply(cast_slice_mut(bytes));
        } else if self.adjustment.negate {
            cast_slice_mut(bytes).iter_mut().for_each(|llr: &mut i8| *llr = llr.saturating_neg());
        }
        self.held = held;
        Ok(())
    }

    /// Keeps at most so many values.
    pub(super) fn truncate(&mut self, count: usize) {
        self.held.end = self.held.end.min(self.held.start + count * self.layout.size());
    }

    pub fn input(&self) -> Input<'_> {
        let stored: &[u8] = &cast_slice(&self.lines)[self.held.clone()];
        let (number, bytes) = match &self.floats {
            Some(floats) => {
                let len = stored.len() / self.layout.size() * self.layout.meaning.floats();
                (Number::F32, cast_slice(&floats[..len]))
            }
            None => (self.layout.number, stored),
        };
        match (self.layout.meaning.is_soft_bits(), number) {
            (true, Number::I8) => Input::LlrsI8(cast_slice(bytes)),
            (true, _) => Input::Llrs(cast_slice(bytes)),
            (false, Number::I16) => Input::SamplesI16(cast_slice(bytes)),
            (false, Number::I8) => Input::SamplesI8(cast_slice(bytes)),
            (false, Number::U8) => Input::SamplesU8(cast_slice(bytes)),
            (false, _) => Input::Samples(cast_slice(bytes)),
        }
    }
}
