//! `lanefec simulate`: error rates against Eb/N0.

use crate::Usage;
use crate::files::{Sink, is_standard};
use crate::options::{TrialArgs, if_given, progress_bar};
use crate::rates::{COMPLEXITY_HEADER, HEADER, figure, json_line, table_row};
use anyhow::{Result, bail};
use lanefec::internal::results::{Curve, Journal, settings_of};
use lanefec::{Complexity, ErrorRates, Simulation};
use std::io::{self, Write};
use std::path::PathBuf;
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
    /// Add the counts to this file as they come, and take up what it has of this run already
    #[arg(long, value_name = "FILE", conflicts_with = "complexity")]
    save: Option<PathBuf>,
    /// Run only the I-th of N equal parts of --frames, from 1; `merge` adds the parts up
    #[arg(long, value_name = "I/N", requires = "frames", conflicts_with = "errors")]
    shard: Option<Shard>,
    /// Draw the error rates to this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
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

#[derive(Clone, Copy)]
struct Shard {
    index: u64,
    count: u64,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let shard = text.split_once('/').and_then(|(index, count)| {
            Some(Self { index: index.parse().ok()?, count: count.parse().ok()? })
        });
        shard
            .filter(|shard| (1..=shard.count).contains(&shard.index))
            .ok_or("expected I/N, with I from 1 to N")
    }
}

impl Args {
    /// The first frame, and how many to run at most.
    fn range(&self) -> (u64, Option<u64>) {
        let (Some(Shard { index, count }), Some(frames)) = (self.shard, self.frames) else {
            return (0, self.frames);
        };
        let [first, end] = [index - 1, index]
            .map(|part| (u128::from(frames) * u128::from(part) / u128::from(count)) as u64);
        (first, Some(end - first))
    }
}

pub fn run(args: Args) -> Result<()> {
    let link = args.trial.link.link()?;
    let (first, frames) = args.range();
    let simulation =
        if_given(args.trial.simulation(&link, 0).first_frame(first), frames, Simulation::frames);
    let simulation = if_given(simulation, args.errors, Simulation::errors);
    if [&args.save, &args.plot].into_iter().flatten().any(|path| is_standard(path)) {
        bail!(Usage("--save and --plot need files, since the table goes to stdout".into()));
    }
    Sink::check_apart(&[("results", args.save.as_deref()), ("plot", args.plot.as_deref())])?;
    let plot =
        args.plot.as_ref().map(|path| Sink::create(path, &args.trial.files())).transpose()?;
    let mut journal =
        args.save.as_ref().map(|path| Journal::open(path, &simulation)).transpose()?;
    let mut points = Vec::new();
    for &ebn0_db in &args.ebn0.0 {
        let complexity = args.complexity.then(|| simulation.complexity(ebn0_db)).transpose()?;
        let rates = match &complexity {
            Some(complexity) => complexity.rates.clone(),
            None => measure(
                &simulation,
                journal.as_mut(),
                ebn0_db,
                frames.filter(|_| args.errors.is_none()),
            )?,
        };
        print(&rates, complexity.as_ref(), args.json, points.is_empty())?;
        points.push(rates);
    }
    let Some(mut plot) = plot else { return Ok(()) };
    let curve = Curve { settings: settings_of(&simulation)?, points };
    plot.write(figure(&[curve], &[], None).draw()?.as_bytes())?;
    plot.finish()
}

fn measure(
    simulation: &Simulation,
    journal: Option<&mut Journal>,
    ebn0_db: f64,
    frames: Option<u64>,
) -> Result<ErrorRates> {
    let bar = progress_bar(frames);
    let show = |rates: &ErrorRates| {
        if !bar.is_hidden() && rates.frames != bar.position() {
            bar.set_position(rates.frames);
            bar.set_message(format!(
                "{ebn0_db} dB: {} errors in {} frames",
                rates.frame_errors, rates.frames
            ));
        }
        true
    };
    Ok(journal.map_or_else(
        || simulation.run_while(ebn0_db, show),
        |journal| journal.run(simulation, ebn0_db, show),
    )?)
}

fn print(
    rates: &ErrorRates,
    complexity: Option<&Complexity>,
    json: bool,
    first: bool,
) -> io::Result<()> {
    if json {
        return writeln!(io::stdout(), "{}", json_line(rates, complexity));
    }
    if first {
        writeln!(io::stdout(), "{HEADER}{}", complexity.map_or("", |_| COMPLEXITY_HEADER))?;
    }
    writeln!(io::stdout(), "{}", table_row(rates, complexity))
}
