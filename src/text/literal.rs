//! The rows of an array as MATLAB, JSON, Python and C write it, and as NumPy prints it.
//!
//! In nested brackets each inner pair is a row, however it is wrapped. In one pair, a row ends at a
//! semicolon or with its line.

use super::Token;
use super::lexer::{Kind, Lexeme, Lexer};
use super::rows::{End, Gaps, Row, abbreviated, empty_cell};
use crate::error::{Error, Result};

/// Functions that change only how an array is stored, without any digits at their ends.
const CASTS: [&str; 21] = [
    "array",
    "asarray",
    "matrix",
    "mat",
    "tensor",
    "sparse",
    "full",
    "logical",
    "bool",
    "bool_",
    "double",
    "single",
    "float",
    "int",
    "uint",
    "csr_matrix",
    "csc_matrix",
    "coo_matrix",
    "csr_array",
    "csc_array",
    "gf",
];
/// The most lexemes before the `=`, as in `static const int h[3][7]`.
const MAX_DECLARATION: usize = 16;

#[derive(Clone)]
pub(super) struct Literal<'a> {
    lexer: Lexer<'a>,
    /// Whether it is assigned to a name.
    pub named: bool,
    /// Whether a transposition follows it. That is known after the last row.
    pub transposed: bool,
    /// The calls and objects around it, which are still to be closed.
    wrappers: usize,
    depth: usize,
    /// The depth of the cells, once it is known.
    cell_depth: Option<usize>,
    /// The last lexeme, not counting the ends of lines.
    last: Lexeme<'a>,
    /// The rows so far, and the outermost pairs of brackets.
    rows: usize,
    groups: usize,
}

fn is_cast(word: Token) -> bool {
    let name = word.text.rsplit('.').next().unwrap_or_default();
    let name = name.trim_end_matches(|c: char| c.is_ascii_digit());
    CASTS.iter().any(|cast| cast.eq_ignore_ascii_case(name))
}

/// Passes over `name =`, and returns how many sizes the declaration has in brackets.
fn pass_declaration(lexer: &mut Lexer) -> Option<usize> {
    lexer.peek().filter(|first| first.token.is_name())?;
    let line = lexer.clone().take(MAX_DECLARATION).take_while(|next| next.kind != Kind::LineEnd);
    let len = line.clone().position(|lexeme| lexeme.kind == Kind::Assign)?;
    let outside = |lexeme: &Lexeme| lexeme.token.text != "[";
    // A number before the name would be lost, and within a call the `=` is that of an argument.
    let mut name = line.clone().take(len).take_while(outside);
    if name.any(|lexeme| lexeme.kind != Kind::Word || lexeme.token.number().is_some()) {
        return None;
    }
    lexer.nth(len);
    Some(line.take(len).filter(|lexeme| !outside(lexeme)).count())
}

/// Passes over `{"name":`.
fn pass_key(lexer: &mut Lexer) -> Option<()> {
    let mut ahead = lexer.clone();
    ahead.next_if(Kind::Open).filter(|open| open.text == "{")?;
    ahead.pass(&[Kind::LineEnd]);
    ahead.next_if(Kind::Word)?;
    ahead.next_if(Kind::Assign)?;
    *lexer = ahead;
    Some(())
}

/// Passes over `np.array(`.
fn pass_cast(lexer: &mut Lexer) -> Option<()> {
    let mut ahead = lexer.clone();
    ahead.next_if(Kind::Word).filter(|&word| is_cast(word))?;
    ahead.next_if(Kind::Open).filter(|open| open.text == "(")?;
    *lexer = ahead;
    Some(())
}

impl<'a> Literal<'a> {
    /// The literal that starts at `lexer`, if one does.
    pub fn at(mut lexer: Lexer<'a>) -> Result<Option<Self>> {
        let sizes = lexer.clone().next_if(Kind::Word).and_then(|_| pass_declaration(&mut lexer));
        let is_object = pass_key(&mut lexer).is_some();
        let mut wrappers = usize::from(is_object);
        lexer.pass(&[Kind::Dots, Kind::LineEnd]);
        while pass_cast(&mut lexer).is_some() {
            wrappers += 1;
            lexer.pass(&[Kind::Dots, Kind::LineEnd]);
        }
        let Some(first) = lexer.peek() else { return Ok(None) };
        let inside = lexer.clone().take(3).find(|lexeme| lexeme.kind != Kind::Open);
        // A title may be in brackets too.
        let is_title = inside.is_some_and(|next| next.token.is_name() && !is_cast(next.token));
        if first.kind != Kind::Open || is_title {
            return if is_object { Err(not_one_array(first.token)) } else { Ok(None) };
        }
        Ok(Some(Self {
            lexer,
            named: sizes.is_some() || is_object,
            transposed: false,
            wrappers,
            depth: 0,
            cell_depth: sizes.filter(|&sizes| sizes > 1),
            last: first,
            rows: 0,
            groups: 0,
        }))
    }

    /// Fills `row` with the next one, and returns whether there is one.
    pub fn next(&mut self, row: &mut Row<'a>) -> Result<bool> {
        row.clear();
        let mut gaps = Gaps::default();
        let mut last_end = 0;
        while let Some(lexeme) = self.lexer.next() {
            let ends_row = if lexeme.kind == Kind::Word {
                if !row.cells.is_empty() {
                    gaps.add(self.lexer.gap(last_end, lexeme.token), row, lexeme.token)?;
                }
                row.push(self.cell(lexeme.token)?)?;
                last_end = self.lexer.offset();
                false
            } else {
                self.punctuation(lexeme, row)?
            };
            if !matches!(lexeme.kind, Kind::LineEnd | Kind::Dots) {
                self.last = lexeme;
            }
            if ends_row && !row.cells.is_empty() {
                self.rows += 1;
                if self.groups > 1 && self.rows != self.groups {
                    return Err(more_follows(row.cells[0]));
                }
                return gaps.check_commas(row, false).map(|()| true);
            }
        }
        if self.depth + self.wrappers > 0 {
            return Err(self.last.token.error("the file ends before its brackets are closed"));
        }
        Ok(false)
    }

    /// A word, or the number in `np.float64(0.5)`.
    fn cell(&mut self, word: Token<'a>) -> Result<Token<'a>> {
        if *self.cell_depth.get_or_insert(self.depth) != self.depth {
            return Err(word.error("each row must be in brackets of its own, or none"));
        }
        if word.text.len() == 1 || !is_cast(word) || self.lexer.next_if(Kind::Open).is_none() {
            return Ok(word);
        }
        let inner = self.lexer.next_if(Kind::Word);
        self.lexer.next_if(Kind::Close).and(inner).ok_or_else(|| word.unexpected("a number"))
    }

    /// Returns whether the mark ends a row.
    fn punctuation(&mut self, mark: Lexeme<'a>, row: &mut Row) -> Result<bool> {
        let Lexeme { kind, token } = mark;
        match (self.last.kind, kind) {
            (Kind::Comma | Kind::Open | Kind::Semicolon, Kind::Comma)
            | (Kind::Semicolon, Kind::Semicolon)
            | (_, Kind::EmptyCell) => return Err(empty_cell(token, row.cells.len())),
            (Kind::Open, Kind::Close) => return Err(token.error("these brackets are empty")),
            (_, Kind::Comma | Kind::Word) => {}
            (_, Kind::Semicolon) => return Ok(true),
            (last, Kind::LineEnd) if self.depth == 1 => {
                row.end = if last == Kind::Comma { End::CommaAndLine } else { End::Line };
                return Ok(true);
            }
            (_, Kind::LineEnd) => {}
            (_, Kind::Open) if self.depth == 2 || !row.cells.is_empty() => {
                return Err(token.error("a row holds numbers, not more brackets"));
            }
            (_, Kind::Open) => {
                self.groups += usize::from(self.depth == 0);
                self.depth += 1;
            }
            (_, Kind::Close) => {
                self.depth -= 1;
                return if self.depth == 0 { self.pass_tail().map(|()| true) } else { Ok(true) };
            }
            (_, Kind::Dots) => self.continue_line(token)?,
            (_, Kind::Assign) => return Err(token.unexpected("a number")),
        }
        Ok(false)
    }

    /// MATLAB ignores the rest of the line, where NumPy would have more entries.
    fn continue_line(&mut self, dots: Token) -> Result<()> {
        let between_rows = self.cell_depth == Some(2) && self.depth == 1;
        let remark = |next: Lexeme| next.kind == Kind::LineEnd || next.token.is_name();
        if between_rows && self.last.kind != Kind::Semicolon
            || !self.lexer.peek().is_none_or(remark)
        {
            return Err(abbreviated(dots));
        }
        self.lexer.find(|lexeme| lexeme.kind == Kind::LineEnd);
        Ok(())
    }

    /// After the outermost brackets comes another row in brackets of its own, or nothing that
    /// changes the array.
    fn pass_tail(&mut self) -> Result<()> {
        let separators = [Kind::Comma, Kind::Semicolon, Kind::LineEnd];
        self.lexer.pass(&separators);
        let one_row = self.wrappers == 0 && self.cell_depth == Some(1);
        if one_row && self.lexer.peek().is_some_and(|next| next.kind == Kind::Open) {
            return Ok(());
        }
        while let Some(Lexeme { kind, token }) = self.lexer.next() {
            match token.text {
                "'" | ".'" | ".T" if self.groups == 1 => self.transposed ^= true,
                "end" => {}
                "dtype" if self.wrappers > 0 && self.lexer.next_if(Kind::Assign).is_some() => {
                    self.lexer.next_if(Kind::Word);
                }
                _ if self.wrappers > 0 && kind == Kind::Close => self.wrappers -= 1,
                _ if self.wrappers > 0 && is_cast(token) || separators.contains(&kind) => {}
                _ => return Err(more_follows(token)),
            }
        }
        Ok(())
    }
}

fn more_follows(token: Token) -> Error {
    token.error(format!(
        "'{}' follows the array; the file must hold one array and nothing else",
        token.shown()
    ))
}

fn not_one_array(token: Token) -> Error {
    token.error("a JSON object must hold one array and nothing else")
}
