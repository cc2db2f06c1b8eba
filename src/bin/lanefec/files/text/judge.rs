//! Whether some first bytes are text, and how its numbers are written.

use super::cell::Cell;
use super::encoding::Encoding;
use super::lexer::{Lexer, MOST_WORD, Token};

/// The numbers that make a text plain; a run of bits counts as one for every four.
const PLAIN: usize = 8;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Notation {
    #[default]
    Decimal,
    Complex,
    /// Runs of 0 and 1.
    Bits,
}

#[derive(Clone, Copy, Default)]
pub struct Style {
    pub(super) encoding: Encoding,
    /// The bytes of the byte order mark.
    pub(super) mark: usize,
    pub(super) notation: Notation,
}

impl Style {
    pub fn is_complex(self) -> bool {
        self.notation == Notation::Complex
    }
}

pub enum Verdict {
    Numbers(Style),
    /// A text in which numbers may be yet to come. Unless it is `undecided`, it is not worth waiting for.
    Words {
        style: Style,
        undecided: bool,
    },
    Json,
    Binary,
}

pub fn judge(head: &[u8]) -> Verdict {
    let (encoding, mark) = Encoding::of(head);
    let text = encoding.narrow(&head[mark..]);
    let is_blank = |byte: &u8| byte.is_ascii_whitespace() || *byte == 0x1a;
    let controls = text.iter().filter(|byte| byte.is_ascii_control() && !is_blank(byte)).count();
    let foreign = text.iter().filter(|byte| !byte.is_ascii()).count();
    // A signal of one value may well be a character over and over.
    if controls > text.len() / 16 || text.iter().all(|byte| Some(byte) == text.first()) {
        return Verdict::Binary;
    }
    let census = Census::of(&text);
    let style = Style { encoding, mark, notation: census.notation() };
    let is_utf8 = str::from_utf8(&text).err().is_none_or(|error| error.error_len().is_none());
    // Nearly any 16-bit samples are valid UTF-16.
    let readable = match encoding {
        Encoding::Utf8 => is_utf8,
        Encoding::Utf16 { .. } if mark > 0 => foreign <= text.len() / 4,
        Encoding::Utf16 { .. } => foreign == 0 && text.contains(&b'\n'),
    };
    let mostly_ascii = encoding == Encoding::Utf8 && foreign <= text.len() / 8;
    match text.trim_ascii_start() {
        _ if controls == 0 && is_json(&text) => Verdict::Json,
        _ if census.numbers >= PLAIN && census.number_bytes > 2 * census.other_bytes => {
            Verdict::Numbers(style)
        }
        [_, ..] if controls == 0 && (readable || mostly_ascii) => {
            Verdict::Words { style, undecided: readable }
        }
        _ => Verdict::Binary,
    }
}

/// Whether a text opens an object, or a list of them. A list of numbers is read like any others.
fn is_json(text: &[u8]) -> bool {
    let mut marks =
        text.iter().filter(|byte| !byte.is_ascii_whitespace()).skip_while(|&&byte| byte == b'[');
    marks.next() == Some(&b'{') && marks.next() == Some(&b'"')
}

/// Counts of a text's words.
#[derive(Default)]
struct Census {
    numbers: usize,
    number_bytes: usize,
    other_bytes: usize,
    has_complex: bool,
    has_run_of_bits: bool,
    has_decimal: bool,
}

impl Census {
    fn of(text: &[u8]) -> Self {
        let (mut census, mut lexer, mut in_title) = (Self::default(), Lexer::new(false), None);
        let mut take = |token: Token| {
            match token {
                Token::Word(word) => {
                    let is_title = || word[0].is_ascii_alphabetic() && Cell::parse(word).is_none();
                    match *in_title.get_or_insert_with(is_title) {
                        true => census.other_bytes += word.len(),
                        false => census.count(word),
                    }
                }
                Token::EndOfLine => in_title = None,
                _ => {}
            }
            Ok(())
        };
        // Counting does not fail.
        let _ = lexer.push(text, &mut take).and_then(|()| lexer.end_line(&mut take));
        census
    }

    fn count(&mut self, word: &[u8]) {
        let is_bits = word.iter().take(MOST_WORD).all(|byte| matches!(byte, b'0' | b'1'));
        match Cell::parse(word) {
            // Shorter words such as 10 and 101 may be integers.
            _ if is_bits => {
                self.has_run_of_bits |= word.len() > 7 || word.len() > 1 && word[0] == b'0'
            }
            Some(Cell::Real(_)) => self.has_decimal = true,
            Some(_) => self.has_complex = true,
            None => return self.other_bytes += word.len(),
        }
        self.numbers += if is_bits { word.len().div_ceil(4) } else { 1 };
        self.number_bytes += word.len();
    }

    fn notation(&self) -> Notation {
        match self {
            Self { has_complex: true, .. } => Notation::Complex,
            Self { has_run_of_bits: true, has_decimal: false, .. } => Notation::Bits,
            _ => Notation::Decimal,
        }
    }
}
