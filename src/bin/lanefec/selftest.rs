//! `lanefec selftest`: the equivalence harness, on this CPU.

use crate::{Usage, note};
use anyhow::{Result, bail};
use lanefec::Isa;
use lanefec::internal::{CASES, Case, Measurement};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::io::{self, Write};

#[derive(clap::Args)]
pub struct Args {
    /// The random problems of each case
    #[arg(long, value_name = "N", default_value_t = 32, value_parser = clap::value_parser!(u64).range(1..))]
    rounds: u64,
    /// The seed of the problems
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Run only the cases whose names hold this text
    #[arg(long, value_name = "TEXT", default_value = "")]
    only: String,
    /// Also print the median and the largest of each measured error, beside its bound
    #[arg(long)]
    margins: bool,
}

pub fn run(args: Args) -> Result<()> {
    let cases: Vec<_> = CASES.iter().filter(|case| case.name.contains(&args.only)).collect();
    if cases.is_empty() {
        bail!(Usage(format!("no case has '{}' in its name", args.only)));
    }
    let mut failed = 0;
    for case in &cases {
        let measure = |round: u64| case.measure(&Case::seeded_problem(args.seed, round));
        let rounds: Vec<Round> = (0..args.rounds).into_par_iter().map(measure).collect();
        let verdict = first_failure(&rounds);
        failed += usize::from(verdict.is_some());
        writeln!(io::stdout(), "{:<28} {}", case.name, verdict.as_deref().unwrap_or("ok"))?;
        if args.margins {
            print_margins(&rounds)?;
        }
    }
    let sets = Isa::available().iter().map(Isa::to_string).collect::<Vec<_>>().join(", ");
    if failed > 0 {
        bail!("{failed} of {} cases failed on {sets}", cases.len());
    }
    note(format_args!("{} cases passed on {sets}", cases.len()));
    Ok(())
}

/// The errors measured on one problem, or the exact comparison that failed on it.
type Round = Result<Vec<Measurement>, String>;

fn first_failure(rounds: &[Round]) -> Option<String> {
    rounds.iter().enumerate().find_map(|(index, round)| {
        let cause = match round {
            Ok(measured) => measured.iter().find(|measurement| !measurement.holds())?.to_string(),
            Err(cause) => cause.clone(),
        };
        Some(format!("FAILED in round {index}: {cause:.300}"))
    })
}

fn print_margins(rounds: &[Round]) -> io::Result<()> {
    let mut by_name: BTreeMap<&str, Vec<&Measurement>> = BTreeMap::new();
    for measurement in rounds.iter().flatten().flatten() {
        by_name.entry(&measurement.what).or_default().push(measurement);
    }
    for (what, mut measured) in by_name {
        measured.sort_by(|a, b| a.error.total_cmp(&b.error));
        let median = measured[measured.len() / 2].error;
        let Measurement { error: largest, bound, .. } = measured[measured.len() - 1];
        writeln!(
            io::stdout(),
            "    {what:<46} median {median:<9.4} largest {largest:<9.4} bound {bound}"
        )?;
    }
    Ok(())
}
