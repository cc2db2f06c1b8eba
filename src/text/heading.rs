//! Tells the titles and column names above a table from its first row.

use super::Token;
use super::lexer::{Kind, Lexeme, Lexer};
use super::table::Content;

/// The names of the most columns, with room for one above the labels.
const MAX_WORDS: usize = super::MAX_COLUMNS + 8;

/// A line at the top of a table.
pub(super) struct Heading<'a> {
    /// Never empty.
    pub words: Vec<Token<'a>>,
    /// The empty cells before the first word.
    pub indent: usize,
    /// Whether a tab comes before the first word.
    pub tabbed: bool,
    pub has_commas: bool,
    /// Whether the last word comes after a name and `=` or `:`.
    assigns: bool,
    /// The words since the last `=` or `:`.
    unbroken: usize,
}

impl<'a> Heading<'a> {
    /// Takes the next line that has a word.
    pub fn next(lexer: &mut Lexer<'a>) -> Option<Self> {
        let mut line = Self {
            words: Vec::new(),
            indent: 0,
            tabbed: false,
            has_commas: false,
            assigns: false,
            unbroken: 0,
        };
        let mut start = lexer.offset();
        while let Some(Lexeme { kind, token }) =
            lexer.next().filter(|_| line.words.len() < MAX_WORDS)
        {
            match kind {
                Kind::LineEnd if line.words.is_empty() => {
                    (line.indent, start) = (0, lexer.offset())
                }
                Kind::LineEnd => break,
                Kind::Comma | Kind::Semicolon if line.words.is_empty() => line.indent += 1,
                Kind::Comma | Kind::Semicolon => line.has_commas = true,
                Kind::Assign => {
                    line.assigns = line.words.last().is_some_and(|word| word.is_name());
                    line.unbroken = 0;
                }
                Kind::Word => {
                    line.tabbed |=
                        line.words.is_empty() && lexer.gap(start, token).contains(&b'\t');
                    line.words.push(token);
                    line.unbroken += 1;
                }
                Kind::Open | Kind::Close | Kind::Dots | Kind::EmptyCell => {}
            }
        }
        Some(line).filter(|line| !line.words.is_empty())
    }

    /// Whether it starts with a name, and is not just a row with a label or a damaged first cell.
    pub fn is_title(&self) -> bool {
        let [first, rest @ ..] = &self.words[..] else { return false };
        let is_row = self.unbroken > 1 && self.unbroken == self.words.len();
        first.is_name() && !(is_row && rest.iter().all(|word| word.value().is_some()))
    }

    /// Whether a title has what may be cells of the table, whose first row is `below`.
    pub fn holds_data(&self, content: Content, below: &[Token]) -> bool {
        let fits = |word: &&Token| content.fits(**word);
        let trailing = self.words.iter().rev().take(self.unbroken).take_while(fits).count();
        let cells = self.words.iter().filter(fits).count();
        if trailing > 1 || cells > 2 && 2 * cells > self.words.len() {
            return true;
        }
        let last = self.words[self.words.len() - 1].text;
        match (content, below) {
            (Content::Numbers, _) if trailing == 1 => {
                last.contains(['.', '-']) || self.assigns && self.unbroken == 1
            }
            // One mistyped digit, as in `O.5`.
            (Content::Numbers, _) => {
                let is_fraction = |rest: &str| rest.starts_with('.') && rest.parse::<f64>().is_ok();
                self.words.len() == 1 && last.get(1..).is_some_and(is_fraction)
            }
            (Content::Bits, [digits]) => {
                2 * last.matches(['0', '1']).count() > digits.text.len().max(2)
            }
            _ => false,
        }
    }

    /// How many columns it numbers, from 0 or from 1, after a name for the rows' labels if any.
    pub fn numbered_columns(&self) -> Option<usize> {
        let last = self.words.last()?.whole_number().ok()?;
        let counts_from = |first: usize| {
            let count = last.checked_add(1)? - first;
            let (corner, numbers) = self.words.split_at(self.words.len().checked_sub(count)?);
            let counts = numbers
                .iter()
                .zip(first..)
                .all(|(word, number)| word.number() == Some(number as f64));
            (counts && count > first && corner.first().is_none_or(|word| word.is_name()))
                .then_some(count)
        };
        counts_from(0).or_else(|| counts_from(1))
    }
}
