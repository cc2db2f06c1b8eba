//! The LDPC codes of CCSDS: for telecommand, near Earth and deep space.

use super::{body, layers, number, rows};
use crate::code::{Circulant, Code, QcEncoder, QcMatrix};
use crate::error::Result;
use crate::spec::Spec;

const TABLE: &str = include_str!("ccsds.txt");

/// The telecommand codes.
pub(crate) fn ccsds_tc(mut spec: Spec) -> Result<Code> {
    let n = spec.one_of("n", &["128", "256", "512"])?;
    let name = spec.finish(format!("ccsds-tc:n={n}"))?;
    Code::from_qc_matrix(
        name,
        QcMatrix::new(number(n) / 8, 8, layers(TABLE, &format!("tc {n}")))?,
        None,
    )
}

/// The near-Earth code C2. Two of its checks are redundant, so the parity is that of the standard's
/// generator matrix.
pub(crate) fn ccsds_c2(mut spec: Spec) -> Result<Code> {
    const Z: usize = 511;
    const SHORTENED: usize = 18;
    let shortened = spec.choice("n", ["8176", "8160"])?;
    let name = spec.finish(format!("ccsds-c2:n={}", if shortened { 8160 } else { 8176 }))?;
    let block = |(index, hex): (usize, &str)| {
        let digits = hex.chars().flat_map(|digit| digit.to_digit(16));
        let bits = digits.flat_map(|digit| [8, 4, 2, 1].map(|bit| digit & bit != 0)).skip(1);
        let shifts = bits.enumerate().filter(|bit| bit.1).map(|(position, _)| (Z - position) % Z);
        (index / 2, index % 2, shifts.collect())
    };
    let generator = body(TABLE, "c2 generator").split_whitespace().enumerate().map(block);
    let qc_matrix = QcMatrix::new(Z, 16, layers(TABLE, "c2"))?;
    let qc_encoder = QcEncoder::generating(14, generator);
    let code = Code::from_qc_matrix(name.clone(), qc_matrix, Some(qc_encoder))?;
    if !shortened {
        return Ok(code);
    }
    // The two zeros at the end are sent as copies of a bit that is fixed at zero.
    let sent = (SHORTENED as u32..code.n() as u32).chain([0, 0]).collect();
    code.mapped(name, sent, (0..code.k()).map(|bit| (bit < SHORTENED).then_some(0)).collect())
}

/// The AR4JA codes for deep space. Each of the standard's permutations is four circulants of a
/// quarter of its size.
pub(crate) fn ar4ja(mut spec: Spec) -> Result<Code> {
    const COLUMNS: usize = 11;
    const SIZES: usize = 7;
    let k = spec.one_of("k", &["1024", "4096", "16384"])?;
    let rate = spec.one_of("rate", &["1/2", "2/3", "4/5"])?;
    let name = spec.finish(format!("ar4ja:k={k},rate={rate}"))?;
    let info = 2 * number(&rate[..1]);
    let first = COLUMNS - 3 - info;
    let z = number(k) / info / 4;
    let permutations = rows(TABLE, "ar4ja permutations");
    let size = (z / 32).ilog2() as usize;
    let quarter = |entry: &Circulant, quarter: usize| {
        let (theta, shift) = match entry.shift.checked_sub(1).map(|index| &permutations[index]) {
            Some(row) => (row[0], row[1 + SIZES * quarter + size]),
            None => (0, 0),
        };
        Circulant { column: 4 * (entry.column - first) + (theta + quarter) % 4, shift }
    };
    let mut quarters = Vec::new();
    for row in layers(TABLE, "ar4ja") {
        let kept = || row.iter().filter(|entry| entry.column >= first);
        quarters.extend((0..4).map(|index| kept().map(|entry| quarter(entry, index)).collect()));
    }
    let code =
        Code::from_qc_matrix(name.clone(), QcMatrix::new(z, 4 * (info + 3), quarters)?, None)?;
    code.mapped(name, (0..(code.n() - 4 * z) as u32).collect(), vec![None; code.k()])
}
