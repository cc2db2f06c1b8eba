//! Tables of numbers, as lines of cells or as literals, without their titles and labels.
//!
//! A line or a column is passed over only where it cannot be data.

use super::Token;
use super::heading::Heading;
use super::lexer::{Kind, Lexer};
use super::literal::Literal;
use super::rows::{Lines, Row, empty_cell};
use crate::error::{Error, Result};

/// Two titles, and a line of column names.
const MAX_TITLES: usize = 3;
/// The rows that show whether the first column counts them: by then a count has left 0 and 1.
const PREVIEW: usize = 3;

/// What the cells are meant to be. The less that allows, the more surely a label is told from data.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Content {
    Bits,
    /// Whole numbers from -1.
    Shifts,
    Numbers,
}

impl Content {
    pub(super) fn fits(self, word: Token) -> bool {
        word.value().is_some_and(|value| match self {
            Self::Bits => value == 0. || value == 1.,
            Self::Shifts => value.fract() == 0. && value >= -1.,
            Self::Numbers => true,
        })
    }
}

#[derive(Clone)]
enum Rows<'a> {
    Lines(Lines<'a>),
    Literal(Literal<'a>),
}

/// What the first column is.
#[derive(Clone, Copy, PartialEq)]
enum Labels {
    Absent,
    /// Anything, as the line of column names shows.
    Declared,
    Names,
    /// The rows' numbers, of which this is the next.
    Counter(usize),
}

pub(crate) struct Table<'a> {
    rows: Rows<'a>,
    labels: Labels,
    /// The empty cells before each row, where a sheet does not start in its first column.
    indent: usize,
}

impl<'a> Table<'a> {
    pub fn open(text: &'a str, content: Content) -> Result<Self> {
        let mut lexer = Lexer::new(text);
        let mut titles = Vec::new();
        let mut numbered = None;
        loop {
            lexer.pass(&[Kind::LineEnd]);
            if let Some(literal) = Literal::at(lexer.clone())? {
                let outside = if literal.named { &[][..] } else { &titles };
                check_titles(outside, content, &[])?;
                return Ok(Self {
                    rows: Rows::Literal(literal),
                    labels: Labels::Absent,
                    indent: 0,
                });
            }
            let mut after = lexer.clone();
            let Some(line) = Heading::next(&mut after) else {
                let first = titles.first().map(|title| title.words[0].unexpected("a number"));
                return Err(first.unwrap_or_else(no_number));
            };
            if let Some(labels) = labels_under(&line, &after, content)? {
                (lexer, numbered) = (after, Some(labels));
                break;
            }
            if !line.is_title() || titles.len() == MAX_TITLES {
                break;
            }
            lexer = after;
            titles.push(line);
        }
        let first_rows = preview(&lexer);
        let below = first_rows.iter().flatten().next().map_or(&[][..], |row| &row.cells);
        check_titles(&titles, content, below)?;
        let first_rows = first_rows?;
        let first = first_rows.first().ok_or_else(no_number)?;
        if first.indent > 0 && first_rows.len() == 1 {
            return Err(empty_cell(first.cells[0], 0));
        }
        titles.last().map_or(Ok(()), |names| check_last_column(names, first))?;
        let labels = numbered.unwrap_or_else(|| labels_of(&first_rows, titles.last(), content));
        let indent = first_rows.iter().map(|row| row.indent).min().unwrap_or(0);
        Ok(Self { rows: Rows::Lines(Lines::new(lexer)), labels, indent })
    }

    /// Fills `row` with the next one, and returns whether there is one.
    pub fn next(&mut self, row: &mut Row<'a>) -> Result<bool> {
        let found = match &mut self.rows {
            Rows::Lines(lines) => lines.next(row)?,
            Rows::Literal(literal) => literal.next(row)?,
        };
        if !found {
            return Ok(false);
        }
        let first = row.cells[0];
        if row.indent != self.indent {
            return Err(empty_cell(first, 0));
        }
        match &mut self.labels {
            Labels::Absent => return Ok(true),
            Labels::Names if !first.is_name() => return Err(first.unexpected("the row's name")),
            Labels::Counter(next) if first.number() != Some(*next as f64) => {
                return Err(first.unexpected(&format!("the row's number, {next}")));
            }
            Labels::Counter(next) => *next += 1,
            Labels::Declared | Labels::Names => {}
        }
        row.cells.remove(0);
        if row.cells.is_empty() { Err(empty_cell(first, 1)) } else { Ok(true) }
    }

    pub fn is_literal(&self) -> bool {
        matches!(self.rows, Rows::Literal(_))
    }

    /// Whether the rows that were read are meant as columns.
    pub fn is_transposed(&self) -> bool {
        matches!(&self.rows, Rows::Literal(literal) if literal.transposed)
    }
}

pub(crate) fn no_number() -> Error {
    Error::data("the file holds no number")
}

fn preview<'a>(lexer: &Lexer<'a>) -> Result<Vec<Row<'a>>> {
    let mut lines = Lines::new(lexer.clone());
    let mut rows = Vec::new();
    let mut row = Row::default();
    while rows.len() < PREVIEW {
        match lines.next(&mut row) {
            Ok(true) => rows.push(std::mem::take(&mut row)),
            // A later fault waits its turn, so that the first in the file is the one named.
            Err(error) if rows.is_empty() => return Err(error),
            Ok(false) => break,
            Err(_) => {
                rows.push(rows[rows.len() - 1].clone());
                break;
            }
        }
    }
    Ok(rows)
}

fn check_titles(titles: &[Heading], content: Content, below: &[Token]) -> Result<()> {
    let Some(title) = titles.iter().find(|title| title.holds_data(content, below)) else {
        return Ok(());
    };
    Err(title.words[0].error(
        "this line has both words and what may be data; start a title with #, or leave only the numbers",
    ))
}

/// Empty cells at a row's end are padding, unless their columns have names.
fn check_last_column(names: &Heading, row: &Row) -> Result<()> {
    let filled = row.indent + row.cells.len();
    if names.has_commas
        && (filled + 1..=filled + row.padding).contains(&(names.indent + names.words.len()))
    {
        return Err(empty_cell(row.cells[0], filled));
    }
    Ok(())
}

/// The first column as a count of the rows from 0 or from 1, if it is one.
fn counter(rows: &[Row]) -> Option<Labels> {
    let counts = |&first: &usize| {
        rows.iter().zip(first..).all(|(row, number)| row.cells[0].number() == Some(number as f64))
    };
    (0..=1).find(counts).map(Labels::Counter)
}

/// If `line` numbers the columns, as pandas does by default, what the first column below it is.
fn labels_under(line: &Heading, below: &Lexer, content: Content) -> Result<Option<Labels>> {
    let Some(columns) = line.numbered_columns() else { return Ok(None) };
    let rows = preview(below).unwrap_or_default();
    let Some(first) = rows.first() else { return Ok(None) };
    if content != Content::Numbers && columns >= PREVIEW {
        check_last_column(line, first)?;
    }
    let has_corner = line.indent > first.indent || line.tabbed;
    let labelled = first.cells.len() == columns + 1;
    let full = first.cells.len() == columns && line.words.len() == columns;
    Ok(match content {
        Content::Numbers => counter(&rows).filter(|_| labelled && has_corner),
        _ if labelled && has_corner && columns > 1 => Some(Labels::Declared),
        _ if columns < PREVIEW => None,
        _ if labelled && line.words.len() > columns => Some(Labels::Declared),
        _ if labelled => counter(&rows),
        Content::Bits if full => Some(Labels::Absent),
        Content::Shifts if full && line.has_commas => {
            return Err(line.words[0].error(
                "these may be shifts or the columns' numbers; remove them, or part shifts with spaces",
            ));
        }
        _ => None,
    })
}

/// What the first column is, from the first rows and any line of names above them.
fn labels_of(rows: &[Row], names: Option<&Heading>, content: Content) -> Labels {
    let first = &rows[0];
    let names = names.filter(|names| names.words.len() + 1 >= first.cells.len());
    let names = names.filter(|_| first.cells.len() > 1);
    let empty_corner = names.is_some_and(|names| names.indent == first.indent + 1);
    let tabbed = names.is_some_and(|names| names.tabbed && names.words.len() < first.cells.len());
    let named = rows.len() > 1 && rows.iter().all(|row| row.cells[0].is_name());
    let labels = match content {
        Content::Numbers => counter(rows).filter(|_| empty_corner || tabbed),
        _ if empty_corner && names.is_some_and(|names| names.words.len() > 1) => {
            Some(Labels::Declared)
        }
        _ if named && first.cells.len() > 2 => Some(Labels::Names),
        Content::Bits if rows.len() == PREVIEW => counter(rows),
        _ => counter(rows).filter(|_| tabbed),
    };
    labels.unwrap_or(Labels::Absent)
}
