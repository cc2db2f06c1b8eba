//! The sample types of SigMF.

use crate::files::layout::{Layout, Meaning};
use crate::files::number::{Kind, Number};
use crate::files::shown;
use anyhow::{Context, Result};

const NUMBERS: [(&str, Kind, usize); 8] = [
    ("f32", Kind::Float, 4),
    ("f64", Kind::Float, 8),
    ("i8", Kind::Signed, 1),
    ("i16", Kind::Signed, 2),
    ("i32", Kind::Signed, 4),
    ("u8", Kind::Unsigned, 1),
    ("u16", Kind::Unsigned, 2),
    ("u32", Kind::Unsigned, 4),
];

pub fn parse(text: &str) -> Result<Layout> {
    let name = text.trim().to_lowercase();
    let (body, order) = name.split_once('_').unwrap_or((&name, ""));
    let number = body.strip_prefix(['c', 'r']);
    let found = NUMBERS.iter().find(|&&(own, _, bytes)| {
        Some(own) == number && (matches!(order, "le" | "be") || order.is_empty() && bytes == 1)
    });
    let &(_, kind, bytes) = found.with_context(|| {
        format!("'{}' is no datatype of SigMF, such as cf32_le or ci8", shown(text))
    })?;
    let meaning = if body.starts_with('c') { Meaning::Complex } else { Meaning::Real };
    Ok(Layout::new(Number::new(kind, bytes, order == "be"), meaning))
}

/// The datatype that stores values so, if SigMF has one.
pub fn name(layout: Layout) -> Option<String> {
    let Number { kind, bytes, big_endian } = layout.number;
    let (number, ..) = NUMBERS.iter().find(|entry| (entry.1, entry.2) == (kind, bytes))?;
    let order = match (bytes, big_endian) {
        (1, _) => "",
        (_, true) => "_be",
        (_, false) => "_le",
    };
    Some(format!("{}{number}{order}", if layout.meaning == Meaning::Complex { 'c' } else { 'r' }))
}
