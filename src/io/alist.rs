//! MacKay's alist format for sparse matrices, and its non-binary dialects.
//!
//! After two sizes and the two largest degrees come the degree of each column and of each row, the
//! rows of each column, and the columns of each row. Indices start at 1, and zeros are padding.
//! Some writers put rows first throughout; the longer side is taken as the code's bits.
//!
//! A non-binary file has `q` after the sizes and a coefficient after each index. Lab-STICC's files
//! have no largest degrees and no column lists; its older ones list every index, from 0, before the
//! first coefficient.

use super::coefficients::{self, Matrix};
use crate::code::{Entry, Graph, MAX_EDGES, MAX_NODES};
use crate::error::{Error, Result};
use crate::text::{self, Token};
use std::fmt::Write;

/// Opens a file whose first size is the code's length although it is the smaller one.
const COLUMNS_FIRST: &str = "# columns first";

/// The columns or the rows.
#[derive(Clone, Copy)]
struct Side {
    name: &'static str,
    count: usize,
}

/// For each column or row, its entries: sorted, and counted from 0.
type Lists = Vec<Vec<Entry>>;

pub(super) fn parse(text: &str) -> Result<Matrix> {
    let mut reader = Reader { tokens: text::untitled(text::tokens(text)), q: None };
    let [first, second] = reader.sizes()?;
    let both_halves = reader.largest_degrees(first)?;
    let transposed = both_halves
        && first < second
        && !text.trim_start_matches('\u{feff}').starts_with(COLUMNS_FIRST);
    let names = if transposed { ["row", "column"] } else { ["column", "row"] };
    let sides = [Side { name: names[0], count: first }, Side { name: names[1], count: second }];
    let degrees = [reader.degrees(sides[0], sides[1])?, reader.degrees(sides[1], sides[0])?];
    let split = !both_halves && degrees[1][0] > 0 && reader.line_len() == degrees[1][0];
    let rows = if both_halves {
        reader.halves(&degrees, sides, transposed)?
    } else if split {
        reader.split_lists(&degrees[1], sides[1], sides[0])?
    } else {
        reader.lists(&degrees[1], sides[1], sides[0])?
    };
    reader.end()?;
    if !both_halves {
        check_degrees(&rows, &degrees[0])?;
    }
    let n = if transposed { second } else { first };
    Ok(Matrix { q: reader.q.unwrap_or(2), n, rows, exponents_may_start_at_one: split })
}

struct Reader<I> {
    tokens: I,
    /// Given only by a file that has coefficients.
    q: Option<usize>,
}

impl<'a, I: Iterator<Item = Token<'a>> + Clone> Reader<I> {
    /// The tokens left on the next token's line, up to more than any degree.
    fn line_len(&self) -> usize {
        let line = self.tokens.clone().next().map(|token| token.line);
        self.tokens.clone().take_while(|token| Some(token.line) == line).take(MAX_NODES + 1).count()
    }

    fn header_number(&mut self) -> Result<(Token<'a>, usize)> {
        let ended = || Error::data("the file ends before its sizes and largest degrees");
        let token = self.tokens.next().ok_or_else(ended)?;
        Ok((token, token.whole_number()?))
    }

    fn sizes(&mut self) -> Result<[usize; 2]> {
        let has_field = self.line_len() == 3;
        let sizes = [self.header_number()?, self.header_number()?];
        if let Some((token, size)) = sizes.iter().find(|size| !(1..=MAX_NODES).contains(&size.1)) {
            let message = format!("a matrix has 1 to {MAX_NODES} rows and columns, not {size}");
            return Err(token.error(message));
        }
        if has_field {
            let (token, q) = self.header_number()?;
            if !q.is_power_of_two() || !(2..=256).contains(&q) {
                return Err(token.error(format!("q is a power of two from 2 to 256, not {q}")));
            }
            self.q = Some(q);
        }
        Ok(sizes.map(|size| size.1))
    }

    /// Skips the two largest degrees, and returns whether the file has them. The degree lists say
    /// more, and are right more often.
    fn largest_degrees(&mut self, columns: usize) -> Result<bool> {
        let mut after = Self { tokens: self.tokens.clone(), q: None };
        after.tokens.nth(1);
        // Two numbers could also be the degrees of two columns.
        if self.q.is_some() && (self.line_len() != 2 || columns == 2 && after.line_len() != 2) {
            return Ok(false);
        }
        self.header_number()?;
        self.header_number().map(|_| true)
    }

    fn degrees(&mut self, side: Side, other: Side) -> Result<Vec<usize>> {
        let mut degrees = Vec::new();
        let mut edges = 0;
        while degrees.len() < side.count {
            let token =
                self.tokens.next().ok_or_else(|| truncated(degrees.len(), side, "degrees"))?;
            let degree = token.whole_number()?;
            if degree > other.count {
                let message = format!(
                    "a {} has degree {degree}, but there are {} {}s",
                    side.name, other.count, other.name
                );
                return Err(token.error(message));
            }
            edges += degree;
            if edges > MAX_EDGES {
                return Err(token.error(format!("a code has at most {MAX_EDGES} edges")));
            }
            degrees.push(degree);
        }
        Ok(degrees)
    }

    /// Reads the column lists and the row lists, and returns the rows if the two agree.
    fn halves(
        &mut self,
        degrees: &[Vec<usize>; 2],
        sides: [Side; 2],
        transposed: bool,
    ) -> Result<Lists> {
        let first = self.lists(&degrees[0], sides[0], sides[1])?;
        let second = self.lists(&degrees[1], sides[1], sides[0])?;
        check_mirrored(&first, &second, sides[0], sides[1])?;
        check_mirrored(&second, &first, sides[1], sides[0])?;
        Ok(if transposed { first } else { second })
    }

    fn lists(&mut self, degrees: &[usize], side: Side, other: Side) -> Result<Lists> {
        let mut lists = Vec::new();
        for (owner, &degree) in degrees.iter().enumerate() {
            let mut list = Vec::new();
            let ended = || truncated(owner, side, "lists");
            while list.len() < degree {
                let (token, index) = self.index()?.ok_or_else(ended)?;
                check_index(token, index - 1, owner, side, other)?;
                list.push((index - 1, self.coefficient()?.ok_or_else(ended)?));
            }
            lists.push(sorted(list, owner, side, other)?);
        }
        Ok(lists)
    }

    fn split_lists(&mut self, degrees: &[usize], side: Side, other: Side) -> Result<Lists> {
        let mut lists: Lists = vec![Vec::new(); degrees.len()];
        for (owner, (list, &degree)) in lists.iter_mut().zip(degrees).enumerate() {
            while list.len() < degree {
                let token = self.tokens.next().ok_or_else(|| truncated(owner, side, "lists"))?;
                let index = token.whole_number()?;
                check_index(token, index, owner, side, other)?;
                list.push((index, 0));
            }
        }
        let complete = |(owner, mut list): (usize, Vec<Entry>)| {
            let ended = || truncated(owner, side, "lists of coefficients");
            for entry in &mut list {
                entry.1 = self.coefficient()?.ok_or_else(ended)?;
            }
            sorted(list, owner, side, other)
        };
        lists.into_iter().enumerate().map(complete).collect()
    }

    /// The next number that is not padding.
    fn index(&mut self) -> Result<Option<(Token<'a>, usize)>> {
        for token in &mut self.tokens {
            if let index @ 1.. = token.whole_number()? {
                return Ok(Some((token, index)));
            }
        }
        Ok(None)
    }

    fn coefficient(&mut self) -> Result<Option<u8>> {
        let Some(q) = self.q else { return Ok(Some(1)) };
        let Some(token) = self.tokens.next() else { return Ok(None) };
        match token.whole_number()? {
            large if large >= q => {
                Err(token.error(format!("{large} is no coefficient in GF({q})")))
            }
            coefficient => Ok(Some(coefficient as u8)),
        }
    }

    fn end(&mut self) -> Result<()> {
        match self.index()? {
            Some((token, _)) => Err(token.error("more entries follow than the degrees announce")),
            None => Ok(()),
        }
    }
}

fn truncated(found: usize, Side { name, count }: Side, what: &str) -> Error {
    let missing = count - found;
    Error::data(format!(
        "the file is truncated: the last {missing} of the {count} {name} {what} are missing"
    ))
}

fn check_index(token: Token, index: usize, owner: usize, side: Side, other: Side) -> Result<()> {
    let Side { name, count } = other;
    let given = token.text;
    if index < count {
        return Ok(());
    }
    Err(token.error(format!(
        "{} {} lists {name} {given}, but there are {count}",
        side.name,
        owner + 1
    )))
}

fn sorted(mut list: Vec<Entry>, owner: usize, side: Side, other: Side) -> Result<Vec<Entry>> {
    list.sort_unstable();
    let Some(pair) = list.windows(2).find(|pair| pair[0].0 == pair[1].0) else { return Ok(list) };
    let owner = owner + 1;
    let index = pair[0].0 + 1;
    Err(Error::data(format!("{} {owner} lists {} {index} twice", side.name, other.name)))
}

fn check_mirrored(lists: &Lists, mirror: &Lists, side: Side, other: Side) -> Result<()> {
    for (owner, list) in lists.iter().enumerate() {
        for &(index, coefficient) in list {
            let back = mirror[index].binary_search_by_key(&owner, |entry| entry.0);
            let found = back.ok().map(|position| mirror[index][position].1);
            if found == Some(coefficient) {
                continue;
            }
            let own = format!("{} {}", side.name, owner + 1);
            let listed = format!("{} {}", other.name, index + 1);
            return Err(Error::data(match found {
                None => format!("{own} lists {listed}, but {listed} does not list {own}"),
                Some(found) => {
                    format!("{own} has {coefficient} in {listed}, but {listed} has {found} there")
                }
            }));
        }
    }
    Ok(())
}

fn check_degrees(rows: &Lists, degrees: &[usize]) -> Result<()> {
    let mut counts = vec![0; degrees.len()];
    rows.iter().flatten().for_each(|entry| counts[entry.0] += 1);
    let Some(column) = (0..counts.len()).find(|&i| counts[i] != degrees[i]) else { return Ok(()) };
    let degree = degrees[column];
    let count = counts[column];
    Err(Error::data(format!("column {} has degree {degree}, but {count} rows list it", column + 1)))
}

pub(super) fn write(graph: &Graph) -> String {
    let sides: [Lists; 2] = [
        (0..graph.bit_count()).map(|bit| graph.column(bit).collect()).collect(),
        (0..graph.check_count()).map(|check| graph.row(check).collect()).collect(),
    ];
    let degrees = graph.largest_degrees();
    let widths = [degrees.bit, degrees.check];
    let q = Some(graph.field().order()).filter(|&q| q > 2);
    let mut text = String::new();
    if graph.bit_count() < graph.check_count() {
        text = format!("{COLUMNS_FIRST}\n");
    }
    push_line(&mut text, sides.iter().map(Vec::len).chain(q));
    push_line(&mut text, widths.into_iter());
    for lists in &sides {
        push_line(&mut text, lists.iter().map(|list| list.len()));
    }
    for (lists, width) in sides.iter().zip(widths) {
        for list in lists {
            let entry =
                |i: usize| list.get(i).map_or([0, 0], |entry| [entry.0 + 1, entry.1.into()]);
            let numbers = |i: usize| entry(i).into_iter().take(1 + usize::from(q.is_some()));
            push_line(&mut text, (0..width).flat_map(numbers));
        }
    }
    text + &coefficients::note(graph)
}

fn push_line(text: &mut String, numbers: impl Iterator<Item = usize>) {
    for (index, number) in numbers.enumerate() {
        // Writing to a string cannot fail.
        let _ = write!(text, "{}{number}", if index == 0 { "" } else { " " });
    }
    text.push('\n');
}
