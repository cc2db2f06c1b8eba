//! MacKay's alist format for sparse binary matrices.
//!
//! After two sizes and the two largest degrees come the degree of each column and of each row, the
//! rows of each column, and the columns of each row. Indices start at 1, and zeros are padding.
//! Some writers put rows first throughout; the longer side is taken as the code's bits.

use super::text::{self, Word};
use crate::code::{Graph, MAX_EDGES, MAX_NODES};
use crate::{Error, Result};
use std::fmt::Write;

/// Opens a file whose first size is the code's length although it is the smaller one.
const COLUMNS_FIRST: &str = "# columns first";

/// The columns or the rows.
#[derive(Clone, Copy)]
struct Side {
    name: &'static str,
    count: usize,
}

pub(super) fn parse(text: &str) -> Result<Graph> {
    let mut reader = Reader(text::words(text));
    let [first, second] = reader.header()?;
    let transposed =
        first < second && !text.trim_start_matches('\u{feff}').starts_with(COLUMNS_FIRST);
    let names = if transposed { ["row", "column"] } else { ["column", "row"] };
    let sides = [Side { name: names[0], count: first }, Side { name: names[1], count: second }];
    let degrees = [reader.degrees(sides[0], sides[1])?, reader.degrees(sides[1], sides[0])?];
    let lists = [
        reader.lists(&degrees[0], sides[0], sides[1])?,
        reader.lists(&degrees[1], sides[1], sides[0])?,
    ];
    reader.end()?;
    for (own, other) in [(0, 1), (1, 0)] {
        check_mirrored(&lists[own], &lists[other], sides[own], sides[other])?;
    }
    if transposed { Graph::new(second, &lists[0]) } else { Graph::new(first, &lists[1]) }
}

struct Reader<I>(I);

impl<'a, I: Iterator<Item = Word<'a>> + Clone> Reader<I> {
    /// The two sizes. The largest degrees are skipped: the degree lists say more, and are right more often.
    fn header(&mut self) -> Result<[usize; 2]> {
        let words: Vec<Word> = self.0.clone().take(4).collect();
        let numbers = words.iter().map(|word| word.whole_number()).collect::<Result<Vec<_>>>()?;
        let [first, second, third, _] = numbers[..] else {
            return Err(Error::data("the file ends before its sizes and largest degrees"));
        };
        if words[2].line == words[0].line && words[3].line != words[0].line {
            return Err(words[0]
                .error(format!("this is a matrix over GF({third}); only binary codes are read")));
        }
        if let Some(size) = [first, second].into_iter().find(|size| !(1..=MAX_NODES).contains(size))
        {
            return Err(words[0]
                .error(format!("a matrix has 1 to {MAX_NODES} rows and columns, not {size}")));
        }
        self.0.nth(3);
        Ok([first, second])
    }

    fn degrees(&mut self, side: Side, other: Side) -> Result<Vec<usize>> {
        let (mut degrees, mut edges) = (Vec::new(), 0);
        while degrees.len() < side.count {
            let word = self.0.next().ok_or_else(|| truncated(degrees.len(), side, "degrees"))?;
            let degree = word.whole_number()?;
            if degree > other.count {
                let message = format!(
                    "a {} has degree {degree}, but there are {} {}s",
                    side.name, other.count, other.name
                );
                return Err(word.error(message));
            }
            edges += degree;
            if edges > MAX_EDGES {
                return Err(word.error(format!("a code has at most {MAX_EDGES} edges")));
            }
            degrees.push(degree);
        }
        Ok(degrees)
    }

    /// One side's lists, each sorted and counted from 0.
    fn lists(&mut self, degrees: &[usize], side: Side, other: Side) -> Result<Vec<Vec<usize>>> {
        let mut lists = Vec::new();
        for &degree in degrees {
            let (mut list, owner) = (Vec::new(), lists.len() + 1);
            while list.len() < degree {
                let (word, index) =
                    self.index()?.ok_or_else(|| truncated(lists.len(), side, "lists"))?;
                if index > other.count {
                    let Side { name, count } = other;
                    return Err(word.error(format!(
                        "{} {owner} lists {name} {index}, but there are {count}",
                        side.name
                    )));
                }
                list.push(index - 1);
            }
            list.sort_unstable();
            if let Some(pair) = list.windows(2).find(|pair| pair[0] == pair[1]) {
                return Err(Error::data(format!(
                    "{} {owner} lists {} {} twice",
                    side.name,
                    other.name,
                    pair[0] + 1
                )));
            }
            lists.push(list);
        }
        Ok(lists)
    }

    /// The next number that is not padding.
    fn index(&mut self) -> Result<Option<(Word<'a>, usize)>> {
        for word in &mut self.0 {
            if let index @ 1.. = word.whole_number()? {
                return Ok(Some((word, index)));
            }
        }
        Ok(None)
    }

    fn end(&mut self) -> Result<()> {
        match self.index()? {
            Some((word, _)) => Err(word.error("more entries follow than the degrees announce")),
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

fn check_mirrored(
    lists: &[Vec<usize>],
    mirror: &[Vec<usize>],
    side: Side,
    other: Side,
) -> Result<()> {
    for (owner, list) in lists.iter().enumerate() {
        if let Some(index) =
            list.iter().find(|&&index| mirror[index].binary_search(&owner).is_err())
        {
            let (own, listed) =
                (format!("{} {}", side.name, owner + 1), format!("{} {}", other.name, index + 1));
            return Err(Error::data(format!(
                "{own} lists {listed}, but {listed} does not list {own}"
            )));
        }
    }
    Ok(())
}

pub(super) fn write(graph: &Graph) -> String {
    let sides: [Vec<&[u32]>; 2] = [graph.bits().collect(), graph.checks().collect()];
    let widths = graph.largest_degrees();
    let mut text = String::new();
    if graph.bit_count() < graph.check_count() {
        text = format!("{COLUMNS_FIRST}\n");
    }
    push_line(&mut text, sides.iter().map(Vec::len));
    push_line(&mut text, widths.into_iter());
    for lists in &sides {
        push_line(&mut text, lists.iter().map(|list| list.len()));
    }
    for (lists, width) in sides.iter().zip(widths) {
        for list in lists {
            push_line(
                &mut text,
                (0..width).map(|i| list.get(i).map_or(0, |&index| index as usize + 1)),
            );
        }
    }
    text
}

fn push_line(text: &mut String, numbers: impl Iterator<Item = usize>) {
    for (index, number) in numbers.enumerate() {
        // Writing to a string cannot fail.
        let _ = write!(text, "{}{number}", if index == 0 { "" } else { " " });
    }
    text.push('\n');
}
