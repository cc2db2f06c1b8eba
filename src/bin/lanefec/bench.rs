//! `lanefec bench`: the speed of the public decode call.

use crate::Usage;
use crate::files::Format;
use crate::options::{TrialArgs, isa_name};
use anyhow::{Result, bail};
use lanefec::internal::{Benchmark, BenchmarkInput};
use serde_json::{Value, json};
use std::io::{self, Write};
use std::time::Duration;

#[derive(clap::Args)]
pub struct Args {
    /// The Eb/N0 of the frames
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    ebn0: f64,
    /// Frames in one call [default: enough to keep the lanes full]
    #[arg(long, value_name = "N")]
    batch: Option<usize>,
    /// The form of the frames: cf32, ci16, ci8, cu8, llr-f32 or llr-i8
    #[arg(long, default_value_t = Format::Cf32, ignore_case = true, hide_possible_values = true)]
    format: Format,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    trial: TrialArgs,
}

pub fn run(args: Args) -> Result<()> {
    let input = match args.format {
        Format::Cf32 => BenchmarkInput::Samples,
        Format::Ci16 => BenchmarkInput::SamplesI16,
        Format::Ci8 => BenchmarkInput::SamplesI8,
        Format::Cu8 => BenchmarkInput::SamplesU8,
        Format::LlrF32 => BenchmarkInput::Llrs,
        Format::LlrI8 => BenchmarkInput::LlrsI8,
        other => {
            bail!(Usage(format!(
                "the decode call takes cf32, ci16, ci8, cu8, llr-f32 or llr-i8, not {other}"
            )))
        }
    };
    let link = args.trial.link.link()?;
    let simulation = args.trial.simulation(&link, 1);
    let mut benchmark = Benchmark::new(&simulation, args.ebn0, args.batch, input)?;
    let timing = benchmark.measure(Duration::from_secs(1), cpu_time)?;
    let code = link.code();
    let nanoseconds = timing.ns_per_frame;
    let millions_a_second = |per_frame: usize| per_frame as f64 * 1e3 / nanoseconds;
    let figures = json!({
        "isa": isa_name(benchmark.receiver()),
        "lanes": benchmark.receiver().lanes().map(|lanes| lanes.to_string()),
        "threads": benchmark.receiver().threads(),
        "detector": benchmark.receiver().detector().to_string(),
        "decoder": benchmark.receiver().decoder().to_string(),
        "edges": code.edges(),
        "ns_per_frame": nanoseconds,
        "cpu_ns_per_frame": timing.cpu_ns_per_frame,
        "median_call_ns": timing.call_ns[0],
        "p99_call_ns": timing.call_ns[1],
        "coded_mbps": millions_a_second(code.code_bits()),
        "info_mbps": millions_a_second(link.info_bits()),
        "msymbols_per_s": millions_a_second(link.symbols_per_frame()),
        "mean_iterations": timing.rates.mean_iterations(),
        "fer": timing.rates.fer(),
    });
    if args.json { Ok(writeln!(io::stdout(), "{figures}")?) } else { print_table(&figures) }
}

/// Zero on a system that does not keep it.
fn cpu_time() -> Duration {
    cpu_time::ProcessTime::try_now().map_or(Duration::ZERO, |now| now.as_duration())
}

fn print_table(figures: &Value) -> Result<()> {
    for (name, value) in figures.as_object().into_iter().flatten() {
        let shown = match value {
            Value::String(text) => text.clone(),
            _ if value.is_f64() => format!("{:.3}", value.as_f64().unwrap_or_default()),
            _ => value.to_string(),
        };
        writeln!(io::stdout(), "{name:<16} {shown}")?;
    }
    Ok(())
}
