//! Numbers as decimal text or CSV, read as they come.

mod cell;
mod columns;
mod encoding;
mod judge;
mod lexer;
mod rows;

pub use encoding::Encoding;
pub use judge::{Style, Verdict, judge};

use super::array::{Array, Element, Expected};
use super::layout::{Layout, Meaning};
use super::number::Number;
use super::{Format, Source};
use anyhow::{Context, Result};
use judge::Notation;
use lexer::Lexer;
use rows::Rows;
use std::collections::VecDeque;
use std::io::{self, Read};

/// Lines of up to so many values may merely wrap a long list. Longer ones must fit the frames.
const MOST_WRAPPED: u64 = 128;

/// The numbers of a text as float32, and what they mean.
pub fn values(
    mut source: Source,
    mut style: Style,
    given: Option<Format>,
    expected: Expected,
) -> Result<(Source, Layout)> {
    let name = source.name.clone();
    if given == Some(Format::BitsText) {
        style.notation = Notation::Bits;
    }
    source.skip(style.mark);
    let mut parser = Parser::new(source, style, expected);
    parser.read_first_row(expected).with_context(|| format!("cannot read {name}"))?;
    let (width, swapped) = (parser.rows.width, parser.rows.swapped);
    let element = match (style.notation, width) {
        (Notation::Bits, _) => Element::Bit,
        (Notation::Complex, _) => Element::Complex,
        (Notation::Decimal, Some(2)) => Element::Pair,
        (Notation::Decimal, _) => Element::Real,
    };
    // One line is a list, and no row.
    let row = width.filter(|&width| width > 2 && !parser.is_one_line());
    let source = Source::new(name.clone(), None, parser);
    let mut array = Array {
        source,
        number: Number::F32,
        element,
        row,
        count: width.filter(|&width| width > 2),
    };
    let layout = array.layout(given, expected)?;
    let fits = |row: u64, frame: u64| row.is_multiple_of(frame) || frame.is_multiple_of(row);
    if row.is_some_and(|row| row > MOST_WRAPPED) {
        array.check_rows(layout.meaning, expected, fits).context(name)?;
    }
    let swapped = swapped && element == Element::Pair && layout.meaning == Meaning::Complex;
    Ok((array.source, Layout { swapped, ..layout }))
}

struct Parser {
    source: Source,
    encoding: Encoding,
    /// Bytes that were read, and are no whole code unit yet.
    held: Vec<u8>,
    lexer: Lexer,
    rows: Rows,
    ready: VecDeque<u8>,
    ended: bool,
}

impl Parser {
    fn new(source: Source, style: Style, expected: Expected) -> Self {
        Self {
            source,
            encoding: style.encoding,
            held: Vec::new(),
            lexer: Lexer::new(style.notation == Notation::Bits),
            rows: Rows::new(style.is_complex(), expected.frame),
            ready: VecDeque::new(),
            ended: false,
        }
    }

    /// Reads until the first row's width is known, or too large to matter. A stream has no frames
    /// for rows to fit, so its values do not wait for the end of a long line.
    fn read_first_row(&mut self, expected: Expected) -> Result<()> {
        let most = expected.frame.map_or(2, |frame| 2 * frame.code_bits.max(frame.symbols) as u64);
        let is_open = |rows: &Rows| match rows.width {
            Some(_) => expected.frame.is_some() && rows.count() < 2,
            None => rows.open_cells() <= most || rows.is_in_doubt() && rows.open_cells() < 1 << 22,
        };
        while !self.ended && is_open(&self.rows) && self.rows.numbers.len() < 1 << 24 {
            self.advance()?;
        }
        Ok(())
    }

    fn is_one_line(&self) -> bool {
        self.ended && self.rows.count() == 1
    }

    /// Parses the bytes that have come, after waiting for some.
    fn advance(&mut self) -> Result<()> {
        let mut piece = [0; 1 << 16];
        let count = self.source.read(&mut piece)?;
        let mut take = |token: lexer::Token| self.rows.take(token);
        if count == 0 {
            self.ended = true;
            self.lexer.end_line(&mut take)?;
            return self.rows.finish();
        }
        self.held.extend(&piece[..count]);
        let whole = self.held.len() / self.encoding.unit() * self.encoding.unit();
        let text = self.encoding.narrow(&self.held[..whole]);
        self.held.drain(..whole);
        self.lexer.push(&text, &mut take)
    }
}

impl Read for Parser {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ready.is_empty() {
            while self.rows.numbers.is_empty() && !self.ended {
                self.advance().map_err(io::Error::other)?;
            }
            self.ready =
                self.rows.numbers.drain(..).flat_map(f32::to_le_bytes).collect::<Vec<_>>().into();
        }
        self.ready.read(buffer)
    }
}
