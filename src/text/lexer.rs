//! Splits a text into words and punctuation, without its comments. It never looks far ahead, so a
//! fault is found as soon in a long file as in a short one.

use super::Token;

/// What spreadsheets write instead of a number. These open no comment.
const CELL_ERRORS: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Word,
    Comma,
    Semicolon,
    LineEnd,
    /// A bracket of any shape.
    Open,
    Close,
    /// `=` or `:`.
    Assign,
    /// `...`, which continues a line in MATLAB and stands for entries left out in NumPy.
    Dots,
    /// A line of only `""`, which is how a table of one column marks an empty cell.
    EmptyCell,
}

#[derive(Clone, Copy)]
pub(super) struct Lexeme<'a> {
    pub kind: Kind,
    pub token: Token<'a>,
}

/// Comments run from `#`, `%` or `//` to the line's end, or between lines of `%{` and `%}`. Double
/// quotes count as white space.
#[derive(Clone)]
pub(super) struct Lexer<'a> {
    text: &'a str,
    position: usize,
    line: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text: text.trim_start_matches('\u{feff}'), position: 0, line: 1 }
    }

    pub fn peek(&self) -> Option<Lexeme<'a>> {
        self.clone().next()
    }

    /// Takes the next lexeme if it is of this kind.
    pub fn next_if(&mut self, kind: Kind) -> Option<Token<'a>> {
        self.peek().filter(|lexeme| lexeme.kind == kind)?;
        self.next().map(|lexeme| lexeme.token)
    }

    /// Passes over lexemes of these kinds.
    pub fn pass(&mut self, kinds: &[Kind]) {
        let mut ahead = self.clone();
        while ahead.next().is_some_and(|lexeme| kinds.contains(&lexeme.kind)) {
            self.clone_from(&ahead);
        }
    }

    /// The bytes that have been taken.
    pub fn offset(&self) -> usize {
        self.position
    }

    /// The text between an earlier position and the token that was taken last.
    pub fn gap(&self, start: usize, token: Token) -> &'a [u8] {
        &self.text.as_bytes()[start..self.position - token.text.len()]
    }

    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    /// Whether the line at hand holds this and nothing else.
    fn is_whole_line(&self, content: &str) -> bool {
        let ends = ['\n', '\r'];
        let Some(after) = self.rest().strip_prefix(content) else { return false };
        let before = self.text[..self.position].trim_end_matches([' ', '\t']);
        let after = after.trim_start_matches([' ', '\t']);
        (before.is_empty() || before.ends_with(ends))
            && (after.is_empty() || after.starts_with(ends))
    }

    /// Passes over a comment, unless the mark at hand only looks like the start of one.
    fn pass_comment(&mut self) -> bool {
        let rest = self.rest();
        let overflowed =
            rest.starts_with("###") && rest.trim_start_matches('#').starts_with([',', ';']);
        if overflowed || CELL_ERRORS.iter().any(|error| rest.starts_with(error)) {
            return false;
        }
        if self.is_whole_line("%{") {
            let Some(len) = rest.find("%}") else { return false };
            self.line += super::lines(&rest[..len + 2]).count() - 1;
            self.position += len;
        }
        let rest = self.rest().as_bytes();
        self.position += rest.iter().position(|b| matches!(b, b'\n' | b'\r')).unwrap_or(rest.len());
        true
    }

    fn word_len(&self) -> usize {
        let rest = self.rest();
        let mut characters = rest.char_indices().skip(1);
        let end = characters.find(|&(index, character)| match character {
            '0'..='9' => false,
            ',' | ';' | '"' | '[' | ']' | '(' | ')' | '{' | '}' | '=' | ':' | '#' => true,
            '.' => rest[index..].starts_with("..."),
            '/' => rest[index..].starts_with("//"),
            '%' => !is_percentage(&rest.as_bytes()[index + 1..]),
            _ => is_blank(character),
        });
        end.map_or(rest.len(), |found| found.0)
    }
}

fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '"' | '\u{feff}' | '\u{1a}')
}

/// Whether what follows a `%` at a word's end is more cells, and not a remark.
fn is_percentage(after: &[u8]) -> bool {
    matches!(
        after,
        [] | [b',' | b';' | b'\t' | b'"' | b'\n' | b'\r', ..] | [b' ', b'0'..=b'9' | b'-', ..]
    )
}

impl<'a> Iterator for Lexer<'a> {
    type Item = Lexeme<'a>;

    #[inline]
    fn next(&mut self) -> Option<Lexeme<'a>> {
        let (kind, len) = loop {
            match self.text.as_bytes()[self.position..] {
                [] => return None,
                [b' ' | b'\t', ..] => self.position += 1,
                // Nearly every word of a dense matrix.
                [b'0'..=b'9', b' ' | b',' | b'\n', ..] => break (Kind::Word, 1),
                [b'\r', b'\n', ..] => break (Kind::LineEnd, 2),
                [b'\r' | b'\n', ..] => break (Kind::LineEnd, 1),
                [b',', ..] => break (Kind::Comma, 1),
                [b';', ..] => break (Kind::Semicolon, 1),
                [b'[' | b'(' | b'{', ..] => break (Kind::Open, 1),
                [b']' | b')' | b'}', ..] => break (Kind::Close, 1),
                [b'=' | b':', ..] => break (Kind::Assign, 1),
                [b'.', b'.', b'.', ..] => break (Kind::Dots, 3),
                [b'"', b'"', ..] if self.is_whole_line("\"\"") => break (Kind::EmptyCell, 2),
                [b'#' | b'%', ..] | [b'/', b'/', ..] if self.pass_comment() => {}
                _ => match self.rest().chars().next().filter(|&first| is_blank(first)) {
                    Some(blank) => self.position += blank.len_utf8(),
                    None => break (Kind::Word, self.word_len()),
                },
            }
        };
        let token = Token { line: self.line, text: &self.rest()[..len] };
        self.position += len;
        self.line += usize::from(kind == Kind::LineEnd);
        Some(Lexeme { kind, token })
    }
}
