//! `lanefec code`: list, describe and export codes.

use crate::files::Sink;
use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lanefec::Code;
use lanefec::internal::{CODE_FAMILIES, MatrixFormat, split_matrix_spec};
use serde_json::json;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the families of codes that a spec can name
    List,
    /// Show a code's sizes, degrees and information positions
    Info {
        /// A matrix file or a spec
        code: String,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Write a code's parity-check matrix in the format that the file's extension names
    Export {
        /// A matrix file or a spec
        code: String,
        /// The file to write, or - for stdout
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
        /// The file's format [default: its extension if that is one of these, otherwise alist]
        #[arg(long, ignore_case = true, value_parser = format_parser())]
        format: Option<MatrixFormat>,
    },
}

fn format_parser() -> impl TypedValueParser<Value = MatrixFormat> {
    PossibleValuesParser::new(MatrixFormat::ALL.map(|format| format.0))
        .try_map(|name| MatrixFormat::named(&name).ok_or("no such format"))
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::List => list(),
        Command::Info { code, json: true } => describe_in_json(&code.parse()?),
        Command::Info { code, json: false } => describe(&code.parse()?),
        Command::Export { code, output, format } => export(&code, &output, format),
    }
}

fn export(spec: &str, output: &Path, format: Option<MatrixFormat>) -> Result<()> {
    let format = format.map_or_else(|| MatrixFormat::of_path(output), Ok)?;
    let code: Code = spec.parse()?;
    let bytes = format.write(&code)?;
    let mut sink = Sink::create(output, &[split_matrix_spec(spec).0])?;
    sink.write(&bytes)?;
    if format != MatrixFormat::Qc && lanefec::internal::is_mapped(&code) {
        let file = if format == MatrixFormat::Alist { "an alist" } else { "this format" };
        crate::note(format_args!(
            "note: {file} holds the whole matrix, and not which of its bits are sent or known, nor their order"
        ));
    }
    sink.finish()
}

fn list() -> Result<()> {
    let families = CODE_FAMILIES.iter().map(|family| (family.usage, family.description));
    for (usage, description) in families.chain([(
        "FILE[:coefficients=values][,poly=67]",
        "a parity-check matrix as an alist, a non-binary dialect, .qc, .mtx, .csv, .json, .m, .npy, .npz or .pchk",
    ), (
        "FILE:z=27",
        "a base matrix of shifts, with -1 for an empty block, and its lifting size",
    ), (
        "CODE,punctured=0-99,shortened=5/7",
        "any code with code bits not sent, or information bits fixed; zeros= and ones= still send them",
    ), (
        "CODE,interleave=2/1/0",
        "any code behind a block interleaver, whose columns are read in this order",
    )]) {
        writeln!(io::stdout(), "{usage:<42} {description}")?;
    }
    Ok(())
}

fn describe_in_json(code: &Code) -> Result<()> {
    let object = json!({
        "code": code.to_string(),
        "n": code.n(),
        "m": code.m(),
        "k": code.k(),
        "edges": code.edges(),
        "q": code.q(),
        "poly": code.field_polynomial(),
        "code_bits": code.code_bits(),
        "info_bits": code.info_bits(),
        "girth": code.girth(),
        "asymmetric": code.is_asymmetric(),
        "info_positions": code.info_positions(),
    });
    Ok(writeln!(io::stdout(), "{object}")?)
}

fn describe(code: &Code) -> Result<()> {
    let n = code.n();
    let m = code.m();
    let k = code.k();
    let rate = code.info_bits() as f64 / code.code_bits() as f64;
    let mapped = lanefec::internal::is_mapped(code);
    let sent = if mapped { format!(" ({} bits sent)", code.code_bits()) } else { String::new() };
    if !code.is_ldpc() {
        let period = if code.is_endless() { " a period; endless" } else { "" };
        return print_rows(&[
            ("code", code.to_string()),
            ("n", format!("{n}{sent}{period}")),
            ("k", format!("{k} (rate {rate:.4})")),
            ("branches", code.edges().to_string()),
            (
                "asymmetric",
                if code.is_asymmetric() { "yes" } else { "no: inverting a codeword gives another" }
                    .into(),
            ),
        ]);
    }
    let mut bit_degrees = vec![0; n];
    code.checks().flatten().for_each(|bit| bit_degrees[bit] += 1);
    let rows = [
        ("code", code.to_string()),
        ("n", format!("{n}{sent}")),
        ("k", format!("{k} (rate {rate:.4})")),
        (
            "m",
            match m.checked_sub(n - k).filter(|_| !mapped) {
                Some(redundant) => format!("{m} ({redundant} redundant)"),
                None => m.to_string(),
            },
        ),
        ("edges", code.edges().to_string()),
        ("q", field(code)),
        ("girth", code.girth().map_or("no cycles".into(), |girth| girth.to_string())),
        (
            "asymmetric",
            if code.is_asymmetric() { "yes" } else { "no: all ones is a codeword" }.into(),
        ),
        ("column degrees", histogram(bit_degrees.into_iter())),
        ("check degrees", histogram(code.checks().map(|check| check.len()))),
        ("information at", ranges(&code.info_positions())),
    ];
    print_rows(&rows)
}

fn print_rows(rows: &[(&str, String)]) -> Result<()> {
    for (name, value) in rows {
        writeln!(io::stdout(), "{name:<15} {value}")?;
    }
    Ok(())
}

fn field(code: &Code) -> String {
    let n = code.code_bits();
    let k = code.info_bits();
    let polynomial = code.field_polynomial();
    match code.q() {
        2 => "2".into(),
        q => format!("{q} (poly={polynomial}; {k} bits in {n})"),
    }
}

fn histogram(degrees: impl Iterator<Item = usize>) -> String {
    let mut counts = BTreeMap::new();
    degrees.for_each(|degree| *counts.entry(degree).or_insert(0) += 1);
    let entries: Vec<_> =
        counts.iter().map(|(degree, count)| format!("{degree} ({count} times)")).collect();
    entries.join(", ")
}

/// The first few runs of consecutive positions.
fn ranges(positions: &[usize]) -> String {
    const SHOWN: usize = 6;
    let mut runs = positions.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    let shown = runs.by_ref().take(SHOWN).collect::<Vec<_>>().join(", ");
    if runs.next().is_some() { format!("{shown}, ... (--json lists all)") } else { shown }
}
