//! Turns the words of a text into numbers, and refuses whatever would lose or shift one.

use super::cell::Cell;
use super::columns::Columns;
use super::lexer::Token;
use crate::files::{FrameSize, shown};
use anyhow::{Result, anyhow, bail};

/// The lines of titles and column names that may come before the numbers.
const MOST_TITLES: usize = 4;
/// Words that stand for a value, and so are no title.
const VALUES: [&str; 4] = ["n/a", "na", "null", "none"];
const DECIMAL_COMMA: &str = "a comma here may be a decimal mark; write decimals with a point";

/// What has been seen of the present line.
#[derive(Default)]
struct Line {
    cells: u64,
    /// Its words, if it is a title.
    title: Option<Title>,
    /// The separator since the last word.
    separator: Option<u8>,
    /// Whether a separator came where a cell should have. Only those at the line's end may.
    gap: bool,
    /// Whether commas part its cells, and whether anything else does.
    commas: bool,
    others: bool,
    is_comment: bool,
    /// Whether its cells are not 0, 1, 2 and so on, as the names of a data frame's columns are.
    is_data: bool,
}

struct Title {
    /// The first two.
    words: Vec<String>,
    numbers: usize,
    names: usize,
}

#[derive(Default)]
pub struct Rows {
    /// The numbers that are ready, two for each cell of a complex text.
    pub numbers: Vec<f32>,
    /// The cells of the first row, once that has ended.
    pub width: Option<u64>,
    /// Whether the columns are named Q and I, in that order.
    pub swapped: bool,
    is_complex: bool,
    frame: Option<FrameSize>,
    ended_lines: u64,
    line: Line,
    titles: usize,
    /// The names in the last title.
    names: usize,
    rows: u64,
    columns: Columns,
    /// In a complex text, a real number that an imaginary part may follow, and any sign between them.
    pending: Option<f32>,
    sign: Option<f32>,
    /// A fault that counts only if another row follows.
    fault_unless_last: Option<anyhow::Error>,
    /// The first blank line since the last row; the first between two rows; and the count of those.
    blank: Option<u64>,
    first_hole: Option<u64>,
    holes: u64,
    /// A blank line just before the first row.
    early_blank: Option<u64>,
}

impl Rows {
    pub fn new(is_complex: bool, frame: Option<FrameSize>) -> Self {
        Self { is_complex, frame, ..Self::default() }
    }

    /// The rows that have ended.
    pub fn count(&self) -> u64 {
        self.rows
    }

    /// The cells of the present line so far.
    pub fn open_cells(&self) -> u64 {
        self.line.cells
    }

    /// Whether its numbers may yet turn out to be the names of columns.
    pub fn is_in_doubt(&self) -> bool {
        self.width.is_none() && !self.line.is_data
    }

    fn fault(&self, message: impl std::fmt::Display) -> anyhow::Error {
        anyhow!("line {}: {message}", self.ended_lines + 1)
    }

    fn no_number(&self, word: &str) -> anyhow::Error {
        match word.parse::<f64>().is_err() && word.replacen(',', ".", 1).parse::<f64>().is_ok() {
            true => self.fault(DECIMAL_COMMA),
            false => self.fault(format_args!("expected a number, found '{}'", shown(word))),
        }
    }

    pub fn take(&mut self, token: Token) -> Result<()> {
        match token {
            Token::Word(word) => return self.word(word),
            Token::Separator(separator) => self.separator(separator),
            Token::Empty => self.line.gap = true,
            Token::Comment => self.line.is_comment = true,
            Token::EndOfLine => {
                self.end_line()?;
                (self.line, self.ended_lines) = (Line::default(), self.ended_lines + 1);
            }
        }
        Ok(())
    }

    fn separator(&mut self, separator: u8) {
        self.flush_pending();
        let line = &mut self.line;
        // A tab beside another separator only lines the columns up.
        match (line.separator, separator) {
            (Some(b',' | b';'), b'\t') => return,
            (Some(b'\t'), b',' | b';') => {}
            (None, b'\t') if line.cells == 0 => {}
            (before, _) => line.gap |= before.is_some() || line.cells == 0,
        }
        line.separator = Some(separator);
    }

    fn word(&mut self, word: &[u8]) -> Result<()> {
        let (cell, text) = (Cell::parse(word), || String::from_utf8_lossy(word));
        if let Some(title) = &mut self.line.title {
            title.words.extend((title.words.len() < 2).then(|| text().to_lowercase()));
            *if cell.is_some() { &mut title.numbers } else { &mut title.names } += 1;
            return Ok(());
        }
        match (cell, self.pending, word) {
            (Some(Cell::Imaginary(im)), Some(re), _)
                if self.sign.is_some() || matches!(word[0], b'+' | b'-') =>
            {
                self.numbers.extend([re, im * self.sign.take().unwrap_or(1.)]);
                self.pending = None;
            }
            _ if self.sign.is_some() => {
                bail!(self.fault("expected an imaginary part after the sign"))
            }
            (Some(cell), ..) => self.cell(cell, word)?,
            (None, Some(_), b"+") => self.sign = Some(1.),
            (None, Some(_), b"-") => self.sign = Some(-1.),
            _ if self.may_be_title(&text()) => {
                self.line.title = Some(Title { words: vec![text().into()], numbers: 0, names: 1 });
            }
            _ => bail!(self.no_number(&text())),
        }
        Ok(())
    }

    fn may_be_title(&self, word: &str) -> bool {
        self.rows + self.line.cells == 0
            && self.titles < MOST_TITLES
            && word.starts_with(|c: char| c.is_alphabetic() || c == '\u{fffd}')
            && !VALUES.iter().any(|value| word.eq_ignore_ascii_case(value))
    }

    fn cell(&mut self, cell: Cell, word: &[u8]) -> Result<()> {
        self.flush_pending();
        self.check_place()?;
        match cell {
            Cell::Real(value) if self.is_complex => self.pending = Some(value),
            Cell::Real(value) => self.numbers.push(value),
            _ if !self.is_complex => bail!(self.fault("a complex number follows real ones")),
            Cell::Imaginary(im) => self.numbers.extend([0., im]),
            Cell::Complex(re, im) => self.numbers.extend([re, im]),
        }
        let place = self.line.cells;
        self.line.is_data =
            self.line.is_data || self.rows > 0 || word != place.to_string().as_bytes();
        self.columns.add(self.rows, place, word);
        self.line.cells += 1;
        Ok(())
    }

    /// Refuses a cell for what lies between it and the one before.
    fn check_place(&mut self) -> Result<()> {
        if let Some(fault) = self.fault_unless_last.take() {
            return Err(fault);
        }
        if self.line.gap {
            bail!(self.fault("a cell is empty"));
        }
        let separator = self.line.separator.take();
        if self.line.cells > 0 {
            *if separator == Some(b',') { &mut self.line.commas } else { &mut self.line.others } =
                true;
        } else if let Some(blank) = self.blank.take() {
            self.first_hole.get_or_insert(blank);
            self.holes += 1;
        }
        if self.line.commas && self.line.others && !self.columns.has_point {
            bail!(self.fault(DECIMAL_COMMA));
        }
        Ok(())
    }

    fn flush_pending(&mut self) {
        if let Some(re) = self.pending.take() {
            self.numbers.extend([re, 0.]);
        }
    }

    fn end_line(&mut self) -> Result<()> {
        self.flush_pending();
        if self.sign.is_some() {
            bail!(self.fault("expected an imaginary part after the sign"));
        }
        match (self.line.title.take(), self.line.cells) {
            (Some(title), _) => self.end_title(title)?,
            (None, 0) if self.line.is_comment => {}
            (None, 0) if self.rows == 0 => {
                self.early_blank = self.early_blank.or(Some(self.ended_lines + 1))
            }
            (None, 0) if self.line.gap && self.fault_unless_last.is_none() => {
                self.fault_unless_last = Some(self.fault("the row's cells are empty"));
            }
            (None, 0) => self.blank = self.blank.or(Some(self.ended_lines + 1)),
            (None, 3..) if self.is_in_doubt() => {
                self.numbers.clear();
                self.columns = Columns::default();
            }
            (None, cells) => self.end_row(cells)?,
        }
        Ok(())
    }

    fn end_title(&mut self, title: Title) -> Result<()> {
        // One word before nothing but numbers is a damaged row.
        if title.names == 1 && title.numbers > 0 {
            bail!(self.no_number(&title.words[0]));
        }
        if let [first, second] = &title.words[..]
            && Columns::are_label_and_value(first, second)
        {
            bail!(
                "the columns {first:?} and {second:?} are not I and Q; keep only the one with the values"
            );
        }
        (self.titles, self.names, self.early_blank) = (self.titles + 1, title.names, None);
        self.swapped = matches!(&title.words[..], [q, i] if Columns::are_q_and_i(q, i));
        Ok(())
    }

    fn end_row(&mut self, cells: u64) -> Result<()> {
        let width = *self.width.get_or_insert(cells);
        if (self.rows, cells, self.names) == (0, 1, 2) && self.line.separator.is_some() {
            bail!(self.fault("a cell is empty"));
        }
        if cells != width {
            let fault =
                self.fault(format_args!("this row has {cells} values, and the first has {width}"));
            // Lines that only wrap a long list may end in a shorter one.
            let is_wrapped = width > 2 && !self.frame.is_some_and(|frame| frame.divides(width));
            if cells > width || !is_wrapped {
                return Err(fault);
            }
            self.fault_unless_last = Some(fault);
        }
        self.rows += 1;
        match self.columns.fault(self.rows, width, self.line.commas) {
            Some(fault) => Err(self.fault(fault)),
            None => Ok(()),
        }
    }

    /// Checks what only the whole text shows.
    pub fn finish(&self) -> Result<()> {
        if self.rows == 0 {
            bail!("the text holds no number");
        }
        // In one column, an empty cell is a blank line. Those are harmless between all the rows, or
        // if the frames come out whole.
        let harmless = self.width != Some(1)
            || self.holes > 0 && self.holes + 1 == self.rows
            || self.frame.is_some_and(|frame| frame.divides(self.rows));
        match self.first_hole.or(self.early_blank.filter(|_| self.frame.is_some())) {
            Some(line) if !harmless => {
                bail!("line {line}: the line is blank, so a value may be missing")
            }
            _ => Ok(()),
        }
    }
}
