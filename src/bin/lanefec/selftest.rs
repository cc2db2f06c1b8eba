//! `lanefec selftest`: the equivalence harness, on this CPU.

use crate::{Usage, note};
use anyhow::{Result, bail};
use lanefec::Isa;
use lanefec::internal::CASES;
use rayon::prelude::*;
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
}

pub fn run(args: Args) -> Result<()> {
    let cases: Vec<_> = CASES.iter().filter(|case| case.name.contains(&args.only)).collect();
    if cases.is_empty() {
        bail!(Usage(format!("no case has '{}' in its name", args.only)));
    }
    let mut failed = 0;
    for case in &cases {
        let fault = |round: u64| {
            case.check_seeded(args.seed, round)
                .err()
                .map(|fault| format!("FAILED in round {round}: {fault:.300}"))
        };
        let verdict = (0..args.rounds).into_par_iter().find_map_first(fault);
        failed += usize::from(verdict.is_some());
        writeln!(io::stdout(), "{:<28} {}", case.name, verdict.as_deref().unwrap_or("ok"))?;
    }
    let sets = Isa::available().iter().map(Isa::to_string).collect::<Vec<_>>().join(", ");
    if failed > 0 {
        bail!("{failed} of {} cases failed on {sets}", cases.len());
    }
    note(format_args!("{} cases passed on {sets}", cases.len()));
    Ok(())
}
