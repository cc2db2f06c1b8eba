//! The codes of standards, from the tables beside this file.

use super::{Code, Entry, Field, Graph};
use crate::Result;
use crate::spec::Spec;

/// The navigation messages of BeiDou, over GF(64).
pub(crate) fn beidou(mut spec: Spec) -> Result<Code> {
    const MESSAGES: [&str; 4] = ["bcnav1-sf2", "bcnav1-sf3", "bcnav2", "bcnav3"];
    let missing = spec.error(format!("msg is missing; the choices are {}", MESSAGES.join(", ")));
    let message = MESSAGES[spec.word("msg", &MESSAGES)?.ok_or(missing)?];
    let name = spec.finish(format!("beidou:msg={message}"))?;
    let mut lines = section(include_str!("beidou.txt"), message);
    let n = lines.next().unwrap_or_default()[0];
    let entries = |line: Vec<usize>| line.chunks(2).map(|pair| (pair[0], pair[1] as u8)).collect();
    let checks: Vec<Vec<Entry>> = lines.map(entries).collect();
    Code::new(name, Graph::over(Field::new(64, None)?, n, &checks)?)
}

/// The numbers on each line of a table from `[name]` up to the next such heading.
fn section(table: &'static str, name: &str) -> impl Iterator<Item = Vec<usize>> {
    let body = table.split('[').find_map(|part| part.strip_prefix(name)?.strip_prefix(']'));
    let numbers = |line: &str| line.split([' ', ':']).flat_map(str::parse).collect();
    body.unwrap_or_default().lines().map(numbers)
}
