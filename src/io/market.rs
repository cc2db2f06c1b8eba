//! Binary matrices as numerical programs write them: Matrix Market, and dense tables of zeros and
//! ones. In both a row is a check.

use crate::code::{Graph, MAX_EDGES, MAX_NODES};
use crate::error::{Error, Result};
use crate::text::{self, Token};

const BANNER: &str = "%%matrixmarket";

fn banner(text: &str) -> Option<String> {
    let line = text
        .trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}')
        .split(['\n', '\r'])
        .next()?;
    Some(line.to_lowercase()).filter(|line| line.starts_with(BANNER))
}

/// The matrix, if the text is in one of these formats.
pub(super) fn parse<'a>(
    text: &str,
    tokens: impl Iterator<Item = Token<'a>> + Clone,
) -> Option<Result<Graph>> {
    if let Some(banner) = banner(text) {
        return Some(market(&banner, text));
    }
    // No other format starts with a line of only zeros and ones that is this long.
    let first = tokens.clone().next()?.line;
    let mut line = tokens.clone().take_while(|token| token.line == first);
    (line.clone().count() > 2 && line.all(|token| bit(token).is_ok())).then(|| dense(tokens))
}

fn bit(token: Token) -> Result<bool> {
    match token.text {
        "0" | "false" | "False" | "FALSE" => Ok(false),
        "1" | "true" | "True" | "TRUE" => Ok(true),
        text => match text.parse() {
            Ok(value @ (0. | 1.)) => Ok(value == 1f64),
            _ => Err(token.error(format!("expected 0 or 1, found '{}'", token.shown()))),
        },
    }
}

fn dense<'a>(tokens: impl Iterator<Item = Token<'a>>) -> Result<Graph> {
    let mut tokens = tokens.peekable();
    let mut rows = Vec::new();
    let mut width = None;
    let mut edges = 0;
    while let Some(&first) = tokens.peek() {
        let mut row = Vec::new();
        let mut count = 0;
        while let Some(token) = tokens.next_if(|token| token.line == first.line) {
            row.extend(bit(token)?.then_some(count));
            count += 1;
            if count.max(rows.len()) > MAX_NODES || edges + row.len() > MAX_EDGES {
                return Err(token.error(format!(
                    "a matrix has at most {MAX_NODES} rows and columns, and {MAX_EDGES} ones"
                )));
            }
        }
        if *width.get_or_insert(count) != count {
            return Err(first.error(format!(
                "this row has {count} entries, and the first has {}",
                width.unwrap_or(0)
            )));
        }
        edges += row.len();
        rows.push(row);
    }
    Graph::new(width.unwrap_or(0), &rows)
}

fn market(banner: &str, text: &str) -> Result<Graph> {
    let (sparse, valued) = match banner.split_whitespace().collect::<Vec<_>>()[1..] {
        ["matrix", "coordinate", "pattern", "general"] => (true, false),
        [
            "matrix",
            form @ ("coordinate" | "array"),
            "real" | "double" | "integer" | "unsigned-integer",
            "general",
        ] => (form == "coordinate", true),
        _ => {
            return Err(Error::data(
                "line 1: expected a general matrix of integers, reals or a pattern, in coordinate or array form",
            ));
        }
    };
    let mut tokens = text::tokens(text);
    let mut next = |what: &str| {
        tokens.next().ok_or_else(|| Error::data(format!("the file is truncated: {what}")))
    };
    let mut size = |most: usize| next("its sizes are missing")?.number_in(1..=most, "a size");
    let (m, n) = (size(MAX_NODES)?, size(MAX_NODES)?);
    let count = if sparse { size(MAX_EDGES)? } else { m * n };
    let mut entries = Vec::new();
    let missing = format!("it has fewer than the {count} entries that it announces");
    for index in 0..count {
        let mut position =
            |most: usize, what| Ok::<_, Error>(next(&missing)?.number_in(1..=most, what)? - 1);
        let entry = if sparse {
            (position(m, "a row")?, position(n, "a column")?)
        } else {
            (index % m, index / m)
        };
        if !valued || bit(next(&missing)?)? {
            entries.push(entry);
        }
        if entries.len() > MAX_EDGES {
            return Err(Error::data(format!("a code has at most {MAX_EDGES} edges")));
        }
    }
    if let Some(token) = tokens.next() {
        return Err(token.error(format!("more entries follow than the {count} that are announced")));
    }
    let mut rows = vec![Vec::new(); m];
    entries.into_iter().for_each(|(row, column)| rows[row].push(column));
    Graph::new(n, &rows)
}
