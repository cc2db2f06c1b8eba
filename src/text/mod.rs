//! Text files as editors and other programs save them.

mod file;
mod heading;
pub(crate) mod kind;
mod lexer;
pub(crate) mod lists;
mod literal;
pub(crate) mod octave;
mod rows;
pub(crate) mod table;

pub use file::read;

pub(crate) use file::{MAX_BYTES, Source, check_lines};
pub(crate) use rows::Row;

use crate::error::{Error, Result};
use lexer::{Kind, Lexer};
use std::ops::RangeInclusive;

/// The most columns of a table, and so the most bits of a code.
pub(crate) const MAX_COLUMNS: usize = 1 << 20;

/// Tokens that stand for a value, and so are no title.
const VALUES: [&str; 9] = ["nan", "inf", "infinity", "true", "false", "n/a", "na", "null", "none"];

/// A text whose control codes are spelt out as in JSON, so that a terminal shows them and does not
/// obey them. So are the marks that reorder a line.
pub fn printable(text: &str) -> String {
    let mut printable = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            printable += &format!("\\u{:04x}", u32::from(c));
        } else {
            printable.push(c);
        }
    }
    printable
}

/// The start of something that a file says, escaped for a message.
pub(crate) fn shown(text: &str) -> String {
    text.chars().take(24).flat_map(char::escape_debug).collect()
}

/// A token of a text, and the number of its line.
#[derive(Clone, Copy)]
pub(crate) struct Token<'a> {
    pub line: usize,
    pub text: &'a str,
}

impl Token<'_> {
    pub fn error(self, message: impl Into<String>) -> Error {
        Error::data(message).about(format_args!("line {}", self.line))
    }

    /// The token's start, escaped for a message.
    pub fn shown(self) -> String {
        shown(self.text)
    }

    pub fn unexpected(self, wanted: &str) -> Error {
        self.error(format!("expected {wanted}, found '{}'", self.shown()))
    }

    /// Whether it starts with a letter, and stands for no value.
    pub fn is_name(self) -> bool {
        self.text.starts_with(char::is_alphabetic)
            && !VALUES.iter().any(|value| self.text.eq_ignore_ascii_case(value))
    }

    /// A finite number, whose minus sign may be the typographer's.
    pub fn number(self) -> Option<f64> {
        let parsed =
            self.text.parse().ok().or_else(|| self.text.replace('\u{2212}', "-").parse().ok());
        parsed.filter(|number: &f64| number.is_finite())
    }

    /// A number, or a truth value as 0 or 1.
    #[inline]
    pub fn value(self) -> Option<f64> {
        match self.text {
            "0" => Some(0.),
            "1" => Some(1.),
            text if text.eq_ignore_ascii_case("false") => Some(0.),
            text if text.eq_ignore_ascii_case("true") => Some(1.),
            _ => self.number(),
        }
    }

    /// Parses a whole number. Numerical programs write those as `3.0` and `3.000e+00` too.
    pub fn whole_number(self) -> Result<usize> {
        let as_float = || {
            self.text
                .parse::<f64>()
                .ok()
                .filter(|value| value.fract() == 0. && (0.0..1e15).contains(value))
        };
        // `1.000` may be a thousand.
        let grouped =
            || self.text.split_once('.').is_some_and(|parts| parts.1.len() == 3 && parts.0 != "0");
        let number = self
            .text
            .parse()
            .ok()
            .or_else(|| as_float().filter(|_| !grouped()).map(|value| value as usize));
        number.ok_or_else(|| self.unexpected("a whole number"))
    }

    pub fn number_in(self, range: RangeInclusive<usize>, what: &str) -> Result<usize> {
        let number = self.whole_number()?;
        let (least, most) = range.clone().into_inner();
        let fault = || self.error(format!("{what} must be from {least} to {most}, not {number}"));
        Some(number).filter(|number| range.contains(number)).ok_or_else(fault)
    }
}

/// The line that an error from [`Token::error`] names.
pub(crate) fn line_of(error: &Error) -> Option<usize> {
    error.to_string().strip_prefix("line ")?.split_once(':')?.0.parse().ok()
}

/// The lines of a text, which may end in LF, CRLF or CR.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.lines().flat_map(|line| line.split('\r'))
}

/// The words outside comments, for formats whose headers say how many there are. White space,
/// commas, semicolons, quotes and square brackets separate them.
pub(crate) fn tokens(text: &str) -> impl Iterator<Item = Token<'_>> + Clone {
    Lexer::new(text).filter_map(|lexeme| match lexeme.kind {
        Kind::Comma | Kind::Semicolon | Kind::LineEnd | Kind::EmptyCell => None,
        Kind::Open | Kind::Close if matches!(lexeme.token.text, "[" | "]") => None,
        _ => Some(lexeme.token),
    })
}

/// Whether at least half of the words are ones that `expected` accepts, and there are any.
pub(crate) fn is_mostly(text: &str, expected: impl Fn(Token) -> bool) -> bool {
    let words = Lexer::new(text).filter(|lexeme| lexeme.kind == Kind::Word).take(1 << 16);
    let (good, all) =
        words.fold((0, 0), |(good, all), word| (good + usize::from(expected(word.token)), all + 1));
    all > 0 && 2 * good >= all
}

/// Drops up to two first lines of a title: those that start with a letter. One token before numbers
/// could be a damaged row, and is not passed over. This is for formats with a header, which would
/// miss a line of data.
pub(crate) fn untitled<'a>(
    tokens: impl Iterator<Item = Token<'a>> + Clone,
) -> impl Iterator<Item = Token<'a>> + Clone {
    let titles = |first: &Token| {
        let mut rest = tokens
            .clone()
            .skip_while(|token| token.line < first.line)
            .take_while(|token| token.line == first.line)
            .skip(1)
            .peekable();
        first.is_name() && (rest.peek().is_none() || rest.any(|token| token.number().is_none()))
    };
    let mut title = 0;
    for _ in 0..2 {
        title = tokens
            .clone()
            .find(|token| token.line > title)
            .filter(titles)
            .map_or(title, |token| token.line);
    }
    // A file of nothing else is refused for its first token.
    let title = if tokens.clone().any(|token| token.line > title) { title } else { 0 };
    tokens.skip_while(move |token| token.line <= title)
}
