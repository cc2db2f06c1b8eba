//! Quasi-cyclic matrices, in the text format of AFF3CT.
//!
//! The block columns, the block rows and the size of a block come first. Each block is then its
//! shift, or -1 if it is empty; `3+17` is a sum of two. A last line may have a 0 for each column
//! that is not sent, and a 1 for the others.

use crate::code::{Circulant, Code, MAX_EDGES, MAX_NODES, QcMatrix, RateMatchSpec};
use crate::error::{Error, Result};
use crate::text::{self, Token};
use std::fmt::Write;

/// Whether a text is in this format. No other has empty blocks or sums.
pub(super) fn is_recognised(text: &str) -> bool {
    let is_sum =
        |token: &str| token.split_once('+').is_some_and(|sum| sum.0.parse::<usize>().is_ok());
    let first_line =
        || text::untitled(text::tokens(text)).take(4).map(|token| token.line).collect::<Vec<_>>();
    matches!(first_line()[..], [one, _, three, four] if one == three && three != four)
        && text::untitled(text::tokens(text)).any(|token| token.text == "-1" || is_sum(token.text))
}

pub(super) fn parse(text: &str, name: String) -> Result<Code> {
    let mut tokens = text::untitled(text::tokens(text));
    let mut size = |what: &str| {
        let token =
            tokens.next().ok_or_else(|| Error::data(format!("the file ends before its {what}")))?;
        token.number_in(1..=MAX_NODES, &format!("the {what}"))
    };
    let columns = size("number of block columns")?;
    let rows = size("number of block rows")?;
    let z = size("block size")?;
    if columns.max(rows).saturating_mul(z) > MAX_NODES {
        return Err(Error::data(format!(
            "a code has 1 to {MAX_NODES} bits and checks, not {columns} and {rows} times {z}"
        )));
    }
    let mut layers = Vec::new();
    let mut blocks = 0;
    for row in 0..rows {
        let mut layer = Vec::new();
        for column in 0..columns {
            let missing =
                || Error::data(format!("the file ends in block row {} of {rows}", row + 1));
            layer.extend(
                shifts(tokens.next().ok_or_else(missing)?)?
                    .into_iter()
                    .map(|shift| Circulant { column, shift }),
            );
        }
        blocks += layer.len();
        if blocks * z > MAX_EDGES {
            return Err(Error::data(format!("a code has at most {MAX_EDGES} edges")));
        }
        layers.push(layer);
    }
    let code = Code::from_qc_matrix(name.clone(), QcMatrix::new(z, columns, layers)?, None)?;
    let unsent = unsent_columns(&tokens.take(columns + 1).collect::<Vec<_>>(), columns)?;
    let punctured: Vec<usize> =
        unsent.iter().flat_map(|column| column * z..(column + 1) * z).collect();
    if punctured.is_empty() {
        Ok(code)
    } else {
        code.rate_matched(name, &RateMatchSpec { punctured, ..RateMatchSpec::default() })
    }
}

fn shifts(token: Token) -> Result<Vec<usize>> {
    let terms = token.text.split('+').take(MAX_NODES).filter(|_| token.text != "-1");
    terms.map(|text| Token { text, ..token }.whole_number()).collect()
}

fn unsent_columns(flags: &[Token], columns: usize) -> Result<Vec<usize>> {
    let odd = flags.iter().find(|flag| !matches!(flag.text, "0" | "1"));
    match odd.or(flags.last().filter(|_| flags.len() != columns)) {
        Some(token) => Err(token.error(format!(
            "only a 0 or 1 for each of the {columns} block columns may follow the matrix"
        ))),
        None => Ok((0..flags.len()).filter(|&column| flags[column].text == "0").collect()),
    }
}

pub(super) fn write(code: &Code) -> Result<String> {
    let refusal = |reason: &str| Error::setting(format!("{code} has no .qc form: {reason}"));
    let qc_matrix = code.qc_matrix().filter(|qc_matrix| !qc_matrix.dual_diagonal);
    let qc_matrix = qc_matrix
        .ok_or_else(|| refusal("it is not built from circulants alone; export an alist"))?;
    let mut text = format!("{} {} {}\n\n", qc_matrix.columns, qc_matrix.layers.len(), qc_matrix.z);
    for layer in &qc_matrix.layers {
        let entry = |column: usize| {
            let own = layer.iter().filter(|block| block.column == column);
            let sum = own.map(|block| block.shift.to_string()).collect::<Vec<_>>().join("+");
            if sum.is_empty() { "-1".into() } else { sum }
        };
        let _ =
            writeln!(text, "{}", (0..qc_matrix.columns).map(entry).collect::<Vec<_>>().join(" "));
    }
    if let Some(bit_map) = code.bit_map() {
        let mut flags = vec!["0"; qc_matrix.columns];
        bit_map.sent().iter().for_each(|&bit| flags[bit as usize / qc_matrix.z] = "1");
        let whole = (0..code.n() as u32).filter(|&bit| flags[bit as usize / qc_matrix.z] == "1");
        if !bit_map.only_selects() || !whole.eq(bit_map.sent().iter().copied()) {
            return Err(refusal(
                "that can only leave whole block columns unsent, and has no interleaver; its spec names it for good",
            ));
        }
        let _ = writeln!(text, "\n{}", flags.join(" "));
    }
    Ok(text)
}
