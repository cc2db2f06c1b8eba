//! `lanefec simulate`: error rates against Eb/N0.

use crate::options::{TrialArgs, if_given, progress_bar};
use anyhow::Result;
use lanefec::{Complexity, ErrorRates, Simulation};
use serde_json::json;
use std::io::{self, Write};
use std::str::FromStr;

const MAX_POINTS: f64 = 10_000.;

#[derive(clap::Args)]
pub struct Args {
    /// One Eb/N0, or a range with both ends included
    #[arg(long, value_name = "DB|START:STEP:STOP", allow_hyphen_values = true)]
    ebn0: Points,
    /// End each point after this many frames [default, without --errors: 100000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,
    /// End each point at this many frame errors [default, without --frames: 100]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    errors: Option<u64>,
    /// Run an ISI receiver's reference, and count its operations against those of BCJR with QSPA
    #[arg(long)]
    complexity: bool,
    /// Print one JSON object for each point
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    trial: TrialArgs,
}

#[derive(Clone)]
struct Points(Vec<f64>);

impl FromStr for Points {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |part: &str| part.trim().parse().ok().filter(|value: &f64| value.is_finite());
        match text.split(':').map(number).collect::<Option<Vec<f64>>>().as_deref() {
            Some(&[single]) => Ok(Self(vec![single])),
            Some(&[start, step, stop]) => {
                let steps = (stop - start) / step + 1e-9;
                if !(0.0..MAX_POINTS).contains(&steps) {
                    return Err(format!(
                        "STEP must lead from START to STOP in fewer than {MAX_POINTS} steps"
                    ));
                }
                // Rounding keeps 0.1 + 0.2 from printing as 0.30000000000000004.
                Ok(Self(
                    (0..=steps as u32)
                        .map(|i| ((start + f64::from(i) * step) * 1e9).round() / 1e9)
                        .collect(),
                ))
            }
            _ => Err("expected a number in dB, or START:STEP:STOP".into()),
        }
    }
}

pub fn run(args: Args) -> Result<()> {
    let link = args.trial.link.link()?;
    let simulation = args.trial.simulation(&link, 0);
    let simulation = if_given(simulation, args.frames, Simulation::frames);
    let simulation = if_given(simulation, args.errors, Simulation::errors);
    for (index, &ebn0_db) in args.ebn0.0.iter().enumerate() {
        let complexity = args.complexity.then(|| simulation.complexity(ebn0_db)).transpose()?;
        let rates = match &complexity {
            Some(complexity) => complexity.rates.clone(),
            None => measure(&simulation, ebn0_db, args.frames.filter(|_| args.errors.is_none()))?,
        };
        if index == 0 && !args.json {
            writeln!(
                io::stdout(),
                "{HEADER}{}",
                if args.complexity { COMPLEXITY_HEADER } else { "" }
            )?;
        }
        let line = if args.json { json_line } else { table_row };
        writeln!(io::stdout(), "{}", line(&rates, complexity.as_ref()))?;
    }
    Ok(())
}

fn measure(simulation: &Simulation, ebn0_db: f64, frames: Option<u64>) -> Result<ErrorRates> {
    let bar = progress_bar(frames);
    Ok(simulation.run_with_progress(ebn0_db, |rates| {
        if !bar.is_hidden() && rates.frames != bar.position() {
            bar.set_position(rates.frames);
            bar.set_message(format!(
                "{ebn0_db} dB: {} errors in {} frames",
                rates.frame_errors, rates.frames
            ));
        }
    })?)
}

const HEADER: &str =
    "Eb/N0 dB      frames    errors       FER       95% interval       BER  iterations";
const COMPLEXITY_HEADER: &str = "  operations   ratio";

fn table_row(rates: &ErrorRates, complexity: Option<&Complexity>) -> String {
    let counts =
        complexity.map(|found| format!(" {:11.3e} {:7.3}", found.operations, found.ratio()));
    let (low, high) = rates.fer_interval();
    format!(
        "{:8.2} {:11} {:9} {:9.2e} {low:9.2e} {high:8.2e} {:9.2e} {:11.1}{}",
        rates.ebn0_db,
        rates.frames,
        rates.frame_errors,
        rates.fer(),
        rates.ber(),
        rates.mean_iterations(),
        counts.unwrap_or_default()
    )
}

fn json_line(rates: &ErrorRates, complexity: Option<&Complexity>) -> String {
    let (low, high) = rates.fer_interval();
    let mut object = json!({
        "ebn0_db": rates.ebn0_db,
        "frames": rates.frames,
        "frame_errors": rates.frame_errors,
        "bit_errors": rates.bit_errors,
        "fer": rates.fer(),
        "ber": rates.ber(),
        "mean_iterations": rates.mean_iterations(),
        "fer_low": low,
        "fer_high": high,
    });
    if let Some(complexity) = complexity {
        object["operations"] = complexity.operations.into();
        object["complexity_ratio"] = complexity.ratio().into();
    }
    object.to_string()
}
