//! Cuts a text into words as its bytes come. A line may be of any length.

use anyhow::Result;

/// Longer than any number. The rest of such a word is not kept.
pub const MOST_WORD: usize = 160;

/// What spreadsheets write in place of a number. These open no comment.
const CELL_ERRORS: [&[u8]; 7] =
    [b"#N/A", b"#DIV/", b"#VALUE!", b"#REF!", b"#NUM!", b"#NAME?", b"#NULL!"];

#[derive(Clone, Copy)]
pub enum Token<'a> {
    Word(&'a [u8]),
    /// A comma, a semicolon or a tab.
    Separator(u8),
    /// A pair of quotes with nothing between.
    Empty,
    Comment,
    EndOfLine,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Within {
    #[default]
    Line,
    Comment,
    Brackets,
    Quotes,
}

#[derive(Default)]
pub struct Lexer {
    /// Whether each 0 and 1 is a word.
    splits_bits: bool,
    within: Within,
    word: Vec<u8>,
    previous: u8,
}

impl Lexer {
    pub fn new(splits_bits: bool) -> Self {
        Self { splits_bits, ..Self::default() }
    }

    pub fn push(&mut self, bytes: &[u8], take: &mut impl FnMut(Token) -> Result<()>) -> Result<()> {
        for &byte in bytes {
            let previous = std::mem::replace(&mut self.previous, byte);
            match (self.within, byte) {
                (_, b'\n') if previous == b'\r' => {}
                (_, b'\n' | b'\r') => self.end_line(take)?,
                (Within::Line | Within::Quotes, b'0' | b'1')
                    if self.splits_bits && self.word.is_empty() =>
                {
                    take(Token::Word(&[byte]))?
                }
                (Within::Line, _) => self.step(byte, take)?,
                (Within::Quotes, b'"') => {
                    self.within = Within::Line;
                    if previous == b'"' && self.word.is_empty() {
                        take(Token::Empty)?;
                    }
                }
                (Within::Brackets, b')') => {
                    self.keep(byte);
                    self.within = Within::Line;
                }
                _ => self.keep(byte),
            }
        }
        Ok(())
    }

    fn step(&mut self, byte: u8, take: &mut impl FnMut(Token) -> Result<()>) -> Result<()> {
        match byte {
            // The last is the end of a file on DOS.
            b' ' | b'[' | b']' | 0x0c | 0x1a => return self.end_word(take),
            b',' | b';' | b'\t' => {
                return self.end_word(take).and_then(|()| take(Token::Separator(byte)));
            }
            b'"' => {
                self.within = Within::Quotes;
                return Ok(());
            }
            b'#' | b'%' if self.word.is_empty() => self.within = Within::Comment,
            b'(' => self.within = Within::Brackets,
            _ => {}
        }
        self.keep(byte);
        Ok(())
    }

    fn keep(&mut self, byte: u8) {
        match self.word.len() {
            ..MOST_WORD => self.word.push(byte),
            // The stump must not pass for a number.
            MOST_WORD => self.word.push(b'~'),
            _ => {}
        }
    }

    fn end_word(&mut self, take: &mut impl FnMut(Token) -> Result<()>) -> Result<()> {
        let word = self.word.trim_ascii();
        let taken = if word.is_empty() { Ok(()) } else { take(Token::Word(word)) };
        self.word.clear();
        taken
    }

    /// Also ends the text, whose last line may be open.
    pub fn end_line(&mut self, take: &mut impl FnMut(Token) -> Result<()>) -> Result<()> {
        let is_cell = CELL_ERRORS.iter().any(|error| self.word.starts_with(error));
        if std::mem::take(&mut self.within) == Within::Comment && !is_cell {
            self.word.clear();
            take(Token::Comment)?;
        }
        self.end_word(take).and_then(|()| take(Token::EndOfLine))
    }
}
