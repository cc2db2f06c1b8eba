//! `lanefec merge` and `lanefec plot`: saved simulation results.

use crate::files::Sink;
use crate::rates::{HEADER, describe, figure, json_line, table_row};
use anyhow::{Result, bail};
use lanefec::internal::printable;
use lanefec::internal::results::{self, Record};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct MergeArgs {
    /// Files from `simulate --save`
    #[arg(required = true)]
    inputs: Vec<PathBuf>,
    /// Also write the merged results to this file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print one JSON object for each point
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct PlotArgs {
    /// Files from `simulate --save`; each set of settings in them is a curve
    #[arg(required = true)]
    inputs: Vec<PathBuf>,
    /// The SVG file to write, or - for stdout
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// A name for each curve in turn [default: the settings in which they differ]
    #[arg(long = "label", value_name = "TEXT")]
    labels: Vec<String>,
    /// The heading [default: the settings that they share]
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
}

fn load(inputs: &[PathBuf]) -> Result<Vec<Record>> {
    let records =
        inputs.iter().map(|path| results::load(path)).collect::<Result<Vec<_>, _>>()?.concat();
    if records.is_empty() {
        bail!("the files hold no results");
    }
    Ok(records)
}

fn create(output: &Path, inputs: &[PathBuf]) -> Result<Sink> {
    Sink::create(output, &inputs.iter().map(PathBuf::as_path).collect::<Vec<_>>())
}

pub fn merge(args: MergeArgs) -> Result<()> {
    let records = load(&args.inputs)?;
    if let Some(output) = &args.output {
        let mut sink = create(output, &args.inputs)?;
        results::merge(&records)
            .iter()
            .try_for_each(|record| sink.write(record.line().as_bytes()))?;
        sink.finish()?;
        if crate::files::is_standard(output) {
            return Ok(());
        }
    }
    for curve in results::curves(&records) {
        if !args.json {
            writeln!(io::stdout(), "{}\n{HEADER}", printable(&describe(&curve, |_| true)))?;
        }
        for rates in &curve.points {
            let mut object = json_line(rates, None);
            object["settings"] = curve.settings.clone().into();
            writeln!(
                io::stdout(),
                "{}",
                if args.json { printable(&object.to_string()) } else { table_row(rates, None) }
            )?;
        }
    }
    Ok(())
}

pub fn plot(args: PlotArgs) -> Result<()> {
    let curves = results::curves(&load(&args.inputs)?);
    let mut sink = create(&args.output, &args.inputs)?;
    sink.write(figure(&curves, &args.labels, args.title).draw()?.as_bytes())?;
    sink.finish()
}
