//! The cases for matrix files and lists: each form reads as it was written, and a damaged file is
//! refused or gives something that works.

use super::texts::{damage, encodes};
use super::{Answer, Draw, Outcome, expect_equal, meets_reference};
use crate::code::Code;
use crate::io::{MatrixFormat, from_bytes, zip};
use crate::text::lists;
use lanefec_kernels::Backend;

/// The start, what is between cells and between rows, and the end of a table.
const STYLES: [[&str; 4]; 9] = [
    ["", " ", "\n", ""],
    ["A title\r\n", ";", "\r\n", "\r\n"],
    ["", "\t", "\n\n", "\n"],
    ["[", " ", "; ", "]"],
    ["H = [ ...\n", ", ... % more\n", "; % a row\n", "\n];\n"],
    ["[[", "\n  ", "]\n [", "]]"],
    ["{\"h\": [[", ", ", "], [", "]]}"],
    ["np.array([(", ", ", "),\n(", ")], dtype=np.int8)"],
    ["int h[3][7] = {{", ",", "}, // a row\n{", "}};"],
];

pub(super) fn matrices(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    if !meets_reference(backend) {
        return Ok(Answer::default());
    }
    let (code, bytes, options) = match draw.size(0..=5) {
        0 => quasi_cyclic(draw)?,
        1 => {
            let code = draw.field_code();
            let bytes = MatrixFormat::Alist.write(&code)?;
            (code, bytes, String::new())
        }
        2 | 3 => {
            let code = draw.code();
            let bytes = draw.pick(&MatrixFormat::ALL).1.write(&code);
            let bytes = bytes.or_else(|_| MatrixFormat::Npz.write(&code))?;
            (code, bytes, String::new())
        }
        _ => {
            let code = draw.code();
            let bytes = foreign_text(&code, draw).into_bytes();
            (code, bytes, String::new())
        }
    };
    let read =
        from_bytes(&bytes, &options, false).map_err(|error| error.about(bytes.escape_ascii()))?;
    expect_equal("the matrix", read.graph(), code.graph())?;
    let damaged = from_bytes(&damage_file(&bytes, draw)?, &options, draw.byte() < 32);
    // A header may announce a large code that is truly there, and takes long.
    if let Some(code) = damaged.ok().filter(|code| code.n() < 20_000) {
        encodes(&code, draw)?;
    }
    Ok(Answer::default())
}

/// A `.qc` file, or the bare base matrix in it with the option that lifts it.
fn quasi_cyclic(draw: &mut Draw) -> Outcome<(Code, Vec<u8>, String)> {
    let (code, z) = draw.until_accepted(|draw| {
        let matrix = super::intra_frame::draw_qc_matrix(draw)?;
        let z = matrix.z;
        let code = Code::from_qc_matrix(String::new(), matrix, None)?;
        code.to_qc()?;
        Ok((code, z))
    })?;
    let text = code.to_qc()?;
    let bare = text.split_once("\n\n").filter(|parts| parts.1.contains("-1") && draw.flag());
    Ok(match bare {
        Some((_, base)) => (code, format!("B = [{base}];").into(), format!("z={z}")),
        None => (code, text.into(), String::new()),
    })
}

fn styled(rows: &[Vec<String>], [start, cells, lines, end]: [&str; 4]) -> String {
    let rows: Vec<_> = rows.iter().map(|row| row.join(cells)).collect();
    format!("{start}{}{end}", rows.join(lines))
}

/// With the numbers of the columns and of the rows, as pandas writes it.
fn indexed(rows: &[Vec<String>]) -> String {
    let names: String = (0..rows[0].len()).map(|column| format!(",{column}")).collect();
    let rows = rows.iter().enumerate().map(|(index, row)| format!("{index},{}\n", row.join(",")));
    format!("{names}\n{}", rows.collect::<String>())
}

/// A form that is read, and not written.
fn foreign_text(code: &Code, draw: &mut Draw) -> String {
    let (m, n) = (code.m(), code.n());
    let table = |words: [&str; 2]| -> Vec<Vec<String>> {
        let cell = |check: &[usize], bit| words[usize::from(check.contains(&bit))].into();
        code.checks().map(|check| (0..n).map(|bit| cell(&check, bit)).collect()).collect()
    };
    let rows = table(draw.pick(&[["0", "1"], ["false", "true"], ["0.000e+00", "1.000e+00"]]));
    let by_columns = (0..m * n).map(|index| format!("{}\n", rows[index % m][index / m]));
    let by_columns: String = by_columns.collect();
    let octave = |kind: &str| format!("# name: H\n# type: {kind}\n");
    let sizes = format!("# rows: {m}\n# columns: {n}\n");
    match draw.size(0..=9) {
        0 => indexed(&rows),
        1 if m > 1 && n > 2 => styled(&table(["0", "1"]), ["", "", "\n", "\n"]),
        2 => octave("matrix") + &sizes + &styled(&rows, STYLES[0]),
        3 => format!("{}# ndims: 2\n {m} {n}\n{by_columns}", octave("bool matrix")),
        4 => {
            let ones = code.checks().zip(1..).flat_map(|(check, row)| {
                check.into_iter().map(move |bit| format!("{row} {} 1\n", bit + 1))
            });
            let ones: String = ones.collect();
            format!("{}# nnz: {}\n{sizes}{ones}", octave("sparse matrix"), code.edges())
        }
        5 => format!("%%MatrixMarket matrix array real general\n{m} {n}\n{by_columns}"),
        _ => styled(&rows, draw.pick(&STYLES)),
    }
}

/// Damages a text by its words, and a binary file by its fields. An archive's member is damaged
/// and packed again, or its checksum would hide the arrays' reader from the fault.
fn damage_file(bytes: &[u8], draw: &mut Draw) -> Outcome<Vec<u8>> {
    if let Ok(text) = str::from_utf8(bytes) {
        return Ok(damage(text, draw).into_bytes());
    }
    let Some(members) = zip::members(bytes).ok().filter(|_| draw.byte() < 192) else {
        return Ok(damage_fields(bytes, draw));
    };
    let victim = draw.size(0..=members.len() - 1);
    let mut unpacked = Vec::new();
    for (index, member) in members.iter().enumerate() {
        let mut content = Vec::new();
        // The archive was just written, so it reads.
        let _ = std::io::copy(&mut member.open()?, &mut content);
        let content = if index == victim { damage_fields(&content, draw) } else { content };
        unpacked.push((member.name.as_str(), content));
    }
    Ok(zip::write(&unpacked)?)
}

fn damage_fields(bytes: &[u8], draw: &mut Draw) -> Vec<u8> {
    const NUMBERS: [i32; 8] = [0, 1, -1, 2, 49, 1 << 20, i32::MAX, i32::MIN];
    const KEYS: [(&str, &[&str]); 4] = [
        ("'descr': '", &["|b1'", ">f2'", "<c8'", "<f16'", ">i8'", "<U9'", "|S0'", "|O'"]),
        ("'shape': (", &[")", "0,)", "2,2)", "9,", "4294967296,", "1048576,1024)"]),
        ("'fortran_order': ", &["True "]),
        ("cs", &["c", "x"]),
    ];
    let mut bytes = bytes.to_vec();
    for _ in 0..draw.size(1..=2) {
        let (key, values) = draw.pick(&KEYS);
        let found = bytes.windows(key.len()).position(|window| window == key.as_bytes());
        let anywhere = draw.size(0..=bytes.len());
        let (start, new) = match (draw.size(0..=5), found) {
            (0..=1, Some(found)) => (found + key.len(), draw.pick(values).as_bytes().to_vec()),
            (0..=3, _) => (anywhere & !3, draw.pick(&NUMBERS).to_le_bytes().to_vec()),
            (4, _) => (anywhere, vec![draw.byte()]),
            _ => return bytes[..anywhere].to_vec(),
        };
        bytes.splice(start..bytes.len().min(start + new.len()), new);
    }
    bytes
}

/// A list reads as it was written, and with a cell emptied before its row's end it is refused.
pub(super) fn lists(backend: Backend, draw: &mut Draw) -> Outcome<Answer> {
    if !meets_reference(backend) {
        return Ok(Answer::default());
    }
    let (height, width) = (draw.size(1..=5), draw.size(1..=4));
    let mut row = |_| (0..width).map(|_| f64::from(draw.int(-99..=99)) / 4.).collect();
    let numbers: Vec<Vec<f64>> = (0..height).map(&mut row).collect();
    let words = |row: &Vec<f64>| row.iter().map(|number| format!("{number:?}")).collect();
    let mut rows: Vec<Vec<String>> = numbers.iter().map(words).collect();
    let style = draw.pick(&STYLES);
    let text = if draw.byte() < 32 { indexed(&rows) } else { styled(&rows, style) };
    let read: Vec<_> = lists::parse(&text, 20)?.into_iter().map(|line| line.1).collect();
    expect_equal("the list", read, numbers)?;
    let _ = lists::parse(&damage(&text, draw), 20);
    if width > 1 && style[1].contains([',', ';']) {
        rows[draw.size(0..=height - 1)][draw.size(0..=width - 2)].clear();
        let refused = lists::parse(&styled(&rows, style), 20).is_err();
        expect_equal("whether an empty cell is refused", refused, true)?;
    }
    Ok(Answer::default())
}
