//! The codes of standards, from the tables beside this file.

mod ccsds;
mod ccsds_turbo;
mod nr;

pub(crate) use ccsds::{ar4ja, ccsds_c2, ccsds_tc};
pub(crate) use ccsds_turbo::ccsds_turbo;
pub(crate) use nr::nr;

use super::{Circulant, Code, Entry, Field, Graph, QcMatrix};
use crate::error::Result;
use crate::spec::Spec;

/// The navigation messages of BeiDou, over GF(64).
pub(crate) fn beidou(mut spec: Spec) -> Result<Code> {
    let message = spec.one_of("msg", &["bcnav1-sf2", "bcnav1-sf3", "bcnav2", "bcnav3"])?;
    let name = spec.finish(format!("beidou:msg={message}"))?;
    let mut lines = section(include_str!("beidou.txt"), message);
    let n = lines.next().unwrap_or_default()[0];
    let entries = |line: Vec<usize>| line.chunks(2).map(|pair| (pair[0], pair[1] as u8)).collect();
    let checks: Vec<Vec<Entry>> = lines.map(entries).collect();
    Code::new(name, Graph::over(Field::new(64, None)?, n, &checks)?)
}

/// The inner codes of DVB-S2. Bit `i` of a group joins the checks `address + i * layers`.
pub(crate) fn dvbs2(mut spec: Spec) -> Result<Code> {
    const Z: usize = 360;
    const RATES: [&str; 11] =
        ["1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10"];
    let n = spec.one_of("n", &["16200", "64800"])?;
    let (columns, rates) = if n == "16200" { (45, &RATES[..10]) } else { (180, &RATES[..]) };
    let rate = spec.one_of("rate", rates)?;
    let name = spec.finish(format!("dvbs2:n={n},rate={rate}"))?;
    let groups: Vec<_> = rows(include_str!("dvbs2.txt"), &format!("{n} {rate}"));
    let count = columns - groups.len();
    let mut layers = vec![Vec::new(); count];
    for (column, addresses) in groups.iter().enumerate() {
        for address in addresses {
            layers[address % count].push(Circulant { column, shift: Z - address / count });
        }
    }
    Code::from_qc_matrix(name, QcMatrix::with_dual_diagonal(Z, groups.len(), layers)?, None)
}

/// IEEE 802.11n.
pub(crate) fn wifi(mut spec: Spec) -> Result<Code> {
    const COLUMNS: usize = 24;
    let n = spec.one_of("n", &["648", "1296", "1944"])?;
    let rate = spec.one_of("rate", &["1/2", "2/3", "3/4", "5/6"])?;
    let name = spec.finish(format!("wifi:n={n},rate={rate}"))?;
    let layers = layers(include_str!("wifi.txt"), &format!("{n} {rate}"));
    Code::from_qc_matrix(name, QcMatrix::new(number(n) / COLUMNS, COLUMNS, layers)?, None)
}

fn number(text: &str) -> usize {
    text.parse().unwrap_or_default()
}

/// The text of a table from `[name]` up to the next such heading.
fn body(table: &'static str, name: &str) -> &'static str {
    table.split('[').find_map(|part| part.strip_prefix(name)?.strip_prefix(']')).unwrap_or_default()
}

/// The numbers on each line of a section, from its heading's on.
fn section(table: &'static str, name: &str) -> impl Iterator<Item = Vec<usize>> + use<> {
    let numbers = |line: &str| line.split([' ', ':', ',']).flat_map(str::parse).collect();
    body(table, name).lines().map(numbers)
}

/// The numbers on each line of a section, after its heading.
fn rows(table: &'static str, name: &str) -> Vec<Vec<usize>> {
    section(table, name).skip(1).collect()
}

/// A section whose lines are rows of `column:shift`.
fn layers(table: &'static str, name: &str) -> Vec<Vec<Circulant>> {
    let block = |pair: &[usize]| Circulant { column: pair[0], shift: pair[1] };
    rows(table, name).iter().map(|row| row.chunks(2).map(block).collect()).collect()
}
