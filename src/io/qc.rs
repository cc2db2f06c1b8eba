//! Quasi-cyclic matrices, in the text format of AFF3CT.
//!
//! The block columns, the block rows and the size of a block come first. Each block is then its
//! shift, or -1 if it is empty; `3+17` is a sum of two. A last line may have a 0 for each column
//! that is not sent, and a 1 for the others.

use crate::code::{Circulant, Code, MAX_EDGES, MAX_NODES, QcMatrix, RateMatchSpec};
use crate::error::{Error, Result};
use crate::text::{self, Token};
use std::fmt::Write;

/// What tables in standards print for an empty block.
const DASHES: [&str; 4] = ["-", "\u{2212}", "\u{2013}", "\u{2014}"];

/// Whether the first line has three words, as this format's and a non-binary alist's have.
pub(super) fn has_header(text: &str) -> bool {
    let lines: Vec<_> =
        text::untitled(text::tokens(text)).take(4).map(|token| token.line).collect();
    matches!(lines[..], [one, _, three, four] if one == three && three != four)
}

/// Whether a text is surely in this format.
pub(super) fn is_recognised(text: &str) -> bool {
    has_header(text) && text::untitled(text::tokens(text)).take(1 << 16).any(is_block)
}

/// Whether a word is an empty block or a sum, which no other format has.
pub(super) fn is_block(token: Token) -> bool {
    is_empty(token) || token.text.split_once('+').is_some_and(|sum| sum.0.parse::<usize>().is_ok())
}

fn is_empty(token: Token) -> bool {
    token.text == "-1" || DASHES.contains(&token.text) || token.number() == Some(-1.)
}

/// `given_z` is what the code's spec says, if anything.
pub(super) fn parse(text: &str, given_z: Option<usize>, name: String) -> Result<Code> {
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
    let layers = layers(&mut tokens, [rows, columns], z)?;
    let unsent = unsent_columns(&tokens.take(columns + 1).collect::<Vec<_>>(), columns)?;
    if let Some(given) = given_z.filter(|&given| given != z) {
        return Err(Error::setting(format!("the file's block size is {z}, not z={given}")));
    }
    let code = Code::from_qc_matrix(name.clone(), QcMatrix::new(z, columns, layers)?, None)?;
    let punctured: Vec<usize> =
        unsent.iter().flat_map(|column| column * z..(column + 1) * z).collect();
    if punctured.is_empty() {
        Ok(code)
    } else {
        code.rate_matched(name, &RateMatchSpec { punctured, ..RateMatchSpec::default() })
    }
}

fn layers<'a>(
    tokens: &mut impl Iterator<Item = Token<'a>>,
    [rows, columns]: [usize; 2],
    z: usize,
) -> Result<Vec<Vec<Circulant>>> {
    let mut layers = Vec::new();
    let mut blocks = 0;
    let (mut lines, mut last_line, mut first_break) = (0, 0, None);
    for row in 0..rows {
        let mut layer = Vec::new();
        for column in 0..columns {
            let missing =
                || Error::data(format!("the file ends in block row {} of {rows}", row + 1));
            let token = tokens.next().ok_or_else(missing)?;
            if (token.line > last_line) != (column == 0) {
                first_break.get_or_insert(last_line);
            }
            lines += usize::from(token.line > last_line);
            last_line = token.line;
            layer.extend(shifts(token, z)?.into_iter().map(|shift| Circulant { column, shift }));
            if (blocks + layer.len()).saturating_mul(z) > MAX_EDGES {
                return Err(Error::data(format!("a code has at most {MAX_EDGES} edges")));
            }
        }
        blocks += layer.len();
        layers.push(layer);
    }
    // Rows may be wrapped. But with a line for each, a short one would move every later block.
    match first_break.filter(|_| lines == rows) {
        Some(line) => {
            Err(Error::data(format!("line {line}: a row has {columns} blocks, and this has not")))
        }
        None => Ok(layers),
    }
}

/// The shifts that a block of size `z` is the sum of.
pub(super) fn shifts(token: Token, z: usize) -> Result<Vec<usize>> {
    if is_empty(token) {
        return Ok(Vec::new());
    }
    match token.number() {
        // Here `3.000` cannot be three thousand.
        Some(shift) if z <= 1000 && shift.fract() == 0. && (0.0..1e3).contains(&shift) => {
            Ok(vec![shift as usize])
        }
        Some(_) => Ok(vec![token.whole_number()?]),
        None => {
            let terms = token
                .text
                .splitn(MAX_NODES, '+')
                .map(|text| Token { text, ..token }.whole_number());
            terms.collect::<Result<_>>().map_err(|_| token.unexpected("a whole number"))
        }
    }
}

fn unsent_columns(flags: &[Token], columns: usize) -> Result<Vec<usize>> {
    let odd = flags.iter().find(|flag| !matches!(flag.value(), Some(0. | 1.)));
    match odd.or(flags.last().filter(|_| flags.len() != columns)) {
        Some(token) => Err(token.error(format!(
            "only a 0 or 1 for each of the {columns} block columns may follow the matrix"
        ))),
        None => Ok((0..flags.len()).filter(|&column| flags[column].value() == Some(0.)).collect()),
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
