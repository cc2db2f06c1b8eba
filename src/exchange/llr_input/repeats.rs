//! Soft combining of the code bits that are sent more than once, before any is rounded or clipped.

use crate::code::{Code, IndexMap};

/// A variable of the mother code that is sent, and the row of its first copy.
#[derive(Clone, Copy)]
pub(in crate::exchange) struct FirstCopy {
    pub variable: u32,
    pub row: u32,
}

/// In the order of the mother code.
pub(in crate::exchange) fn first_copies(code: &Code) -> Vec<FirstCopy> {
    let Some(bit_map) = code.bit_map() else {
        return (0..code.code_bits() as u32).map(|row| FirstCopy { variable: row, row }).collect();
    };
    let rows = (0..).zip(bit_map.sent());
    let mut copies: Vec<_> = rows.map(|(row, &variable)| FirstCopy { variable, row }).collect();
    copies.sort_by_key(|copy| copy.variable);
    copies.dedup_by_key(|copy| copy.variable);
    copies
}

pub(super) struct Repeats {
    /// For each row, that of the first copy.
    first: IndexMap,
    /// A 1 for each row that is scrambled otherwise than its first copy; empty if none is scrambled.
    inverted: Vec<u8>,
    widened: Vec<f32>,
    combined: Vec<f32>,
}

impl Repeats {
    /// Absent if no bit is sent twice.
    pub fn of(code: &Code, copies: &[FirstCopy]) -> Option<Self> {
        let bit_map = code.bit_map().filter(|bit_map| bit_map.sent().len() > copies.len())?;
        let first_row =
            |&variable: &u32| copies[copies.partition_point(|copy| copy.variable < variable)].row;
        let first: Vec<u32> = bit_map.sent().iter().map(first_row).collect();
        let flips = bit_map.inverted();
        Some(Self {
            inverted: flips
                .iter()
                .zip(&first)
                .map(|(flip, &row)| flip ^ flips[row as usize])
                .collect(),
            widened: vec![0.; first.len()],
            combined: vec![0.; first.len()],
            first: IndexMap::new(first),
        })
    }

    /// The frame with each bit's sum in the row of its first copy, and zero in the others.
    pub fn combine(&mut self, llrs: &[f32]) -> &[f32] {
        self.combined.fill(0.);
        self.first.scatter_add(llrs, &self.inverted, &mut self.combined);
        &self.combined
    }

    /// [`combine`](Self::combine) for bytes.
    pub fn combine_bytes(&mut self, llrs: &[i8]) -> &[f32] {
        let mut widened = std::mem::take(&mut self.widened);
        widened.iter_mut().zip(llrs).for_each(|(wide, &llr)| *wide = llr.into());
        self.combine(&widened);
        self.widened = widened;
        &self.combined
    }

    /// The last frame's sum for the bit in a row, with the row's own sign.
    pub fn sum_at(&self, row: usize) -> f32 {
        let sum = self.combined[self.first.positions()[row] as usize];
        if self.inverted.get(row) == Some(&1) { -sum } else { sum }
    }
}
