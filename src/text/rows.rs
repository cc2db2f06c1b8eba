//! The rows of a table that has one on each line: CSV and its kin.

use super::Token;
use super::lexer::{Kind, Lexer};
use crate::error::{Error, Result};

/// Twice the longest row of a matrix.
pub(super) const MAX_CELLS: usize = 1 << 21;

/// The cells of a row, of which there is at least one.
#[derive(Clone, Default)]
pub(crate) struct Row<'a> {
    pub cells: Vec<Token<'a>>,
    /// The empty cells before the first.
    pub(super) indent: usize,
    /// The empty cells after the last.
    pub(super) padding: usize,
    pub(super) end: End,
}

/// What ends a row.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum End {
    #[default]
    Certain,
    /// A line's end within one pair of brackets, where a long list may just have been wrapped.
    Line,
    /// The same after a comma.
    CommaAndLine,
}

impl<'a> Row<'a> {
    pub(super) fn clear(&mut self) {
        self.cells.clear();
        (self.indent, self.padding, self.end) = (0, 0, End::Certain);
    }

    pub(super) fn push(&mut self, cell: Token<'a>) -> Result<()> {
        if self.cells.len() == MAX_CELLS {
            return Err(cell.error(format!("a row may have at most {MAX_CELLS} entries")));
        }
        self.cells.push(cell);
        Ok(())
    }
}

pub(super) fn empty_cell(place: Token, index: usize) -> Error {
    place.error(format!("cell {} is empty; write a number in it", index + 1))
}

pub(super) fn abbreviated(dots: Token) -> Error {
    dots.error(
        "'...' stands for entries that were not printed; save the array, not its printed form",
    )
}

/// What has stood between the cells of a row so far.
#[derive(Default)]
pub(super) struct Gaps {
    /// Of the first gap that has any.
    tabs: usize,
    /// Commas with a cell right on each side, which could be decimal marks.
    tight: usize,
    last_was_tight: bool,
    /// No number has two decimal marks.
    two_tight_in_turn: bool,
}

impl Gaps {
    /// Notes the gap before `cell`, which is the next of `row`.
    #[inline]
    pub fn add(&mut self, gap: &[u8], row: &Row, cell: Token) -> Result<()> {
        let tight = gap == b",";
        self.tight += usize::from(tight);
        self.two_tight_in_turn |= tight && self.last_was_tight;
        self.last_was_tight = tight;
        // Tabs that only align cells come in equal runs.
        let separate = gap.iter().all(|byte| matches!(byte, b'\t' | b'"'));
        let tabs = if separate { gap.iter().filter(|&&byte| byte == b'\t').count() } else { 0 };
        match (self.tabs, tabs) {
            (0, _) => self.tabs = tabs,
            (first, 1..) if first != tabs => {
                return Err(empty_cell(cell, if tabs > first { row.cells.len() } else { 1 }));
            }
            _ => {}
        }
        Ok(())
    }

    /// Refuses a finished row whose commas may be decimal marks. `parted` says that something else
    /// parts numbers on its line, even if not within the row.
    pub fn check_commas(&self, row: &Row, parted: bool) -> Result<()> {
        let mixed = self.tight > 0 && (parted || self.tight + 1 < row.cells.len());
        let is_digits = |cell: &Token| !cell.text.contains('.') && cell.number().is_some();
        if mixed && !self.two_tight_in_turn && row.cells.iter().all(is_digits) {
            return Err(row.cells[0]
                .error("a comma here may be a decimal mark; write decimals with a point"));
        }
        Ok(())
    }
}

/// Rows end with their lines. Where something else parts the cells, a semicolon ends a row too.
#[derive(Clone)]
pub(super) struct Lines<'a> {
    lexer: Lexer<'a>,
    count: usize,
}

impl<'a> Lines<'a> {
    pub fn new(lexer: Lexer<'a>) -> Self {
        Self { lexer, count: 0 }
    }

    /// Fills `row` with the next one, and returns whether there is one.
    pub fn next(&mut self, row: &mut Row<'a>) -> Result<bool> {
        row.clear();
        let mut gaps = Gaps::default();
        let mut by_semicolons = false;
        let mut parted = false;
        let (mut delimiters, mut semicolon, mut last_end) = (0, false, 0);
        while let Some(lexeme) = self.lexer.next() {
            let token = lexeme.token;
            match lexeme.kind {
                Kind::LineEnd if row.cells.is_empty() => delimiters = 0,
                Kind::LineEnd => break,
                Kind::Semicolon if row.cells.len() > 1 && !by_semicolons => {
                    parted = self.lexer.peek().is_some_and(|next| next.kind == Kind::Word);
                    break;
                }
                Kind::Comma | Kind::Semicolon => {
                    delimiters += 1;
                    semicolon = lexeme.kind == Kind::Semicolon;
                }
                Kind::Word => {
                    match row.cells.len() {
                        0 => row.indent = delimiters,
                        len if delimiters > 1 => return Err(empty_cell(token, len)),
                        len => {
                            by_semicolons |= len == 1 && semicolon;
                            gaps.add(self.lexer.gap(last_end, token), row, token)?;
                            if by_semicolons && !semicolon && !gaps.last_was_tight {
                                return Err(token.error("semicolons part some cells, but not all"));
                            }
                        }
                    }
                    row.push(token)?;
                    (delimiters, semicolon, last_end) = (0, false, self.lexer.offset());
                }
                Kind::EmptyCell => return Err(empty_cell(token, 0)),
                Kind::Dots => return Err(abbreviated(token)),
                Kind::Open | Kind::Close | Kind::Assign => {
                    let word = row.cells.iter().find(|cell| cell.is_name());
                    return Err(word.unwrap_or(&token).unexpected("a number"));
                }
            }
        }
        row.padding = delimiters;
        self.finish(row, &gaps, parted)
    }

    fn finish(&mut self, row: &Row, gaps: &Gaps, parted: bool) -> Result<bool> {
        gaps.check_commas(row, parted)?;
        self.count += 1;
        // With one gap and no other row, nothing shows that the tabs only align.
        if self.count == 1 && row.cells.len() == 2 && gaps.tabs > 1 {
            let mut ahead = self.lexer.clone();
            if ahead.all(|lexeme| lexeme.kind != Kind::Word) {
                return Err(empty_cell(row.cells[0], 1));
            }
        }
        Ok(!row.cells.is_empty())
    }
}
