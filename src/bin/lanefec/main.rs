//! The `lanefec` command.

mod aligned;
mod bench;
mod channel;
mod chart;
mod code;
mod decode;
mod encode;
mod endless;
mod files;
mod flags;
mod framing;
mod hints;
mod in_place;
mod job;
mod log;
mod options;
mod pass_plot;
mod pump;
mod rate_search;
mod rates;
mod receive;
mod reproduce;
mod results;
mod selftest;
mod simulate;
mod stream;
mod transmit;
mod tuning;
mod waveform;

use clap::{Parser, Subcommand};
use std::io::{self, Write};
use std::process::ExitCode;

/// LDPC and trellis decoding in integer SIMD, jointly with the carrier phase or the fading.
#[derive(Parser)]
#[command(version, after_help = "Exit status: 0 done, 1 bad input or I/O, 2 bad usage.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Turn a recording into the verified frames or packets of a standard: CCSDS or DVB-S2
    Receive(receive::Args),
    /// List, describe or export codes
    #[command(subcommand)]
    Code(code::Command),
    /// Turn bits into symbols or codewords
    Encode(encode::Args),
    /// Pass symbols through a simulated channel
    Channel(channel::Args),
    /// Turn samples or LLRs into bits
    Decode(decode::Args),
    /// Turn frames or packets into a standard's waveform, symbols or code bits
    Transmit(transmit::Args),
    /// Measure error rates on random frames
    Simulate(simulate::Args),
    /// Add up saved results
    Merge(results::MergeArgs),
    /// Draw saved results as SVG
    Plot(results::PlotArgs),
    /// Run the experiments of the five papers, and judge their claims
    Reproduce(reproduce::Args),
    /// Measure the decoder's speed
    Bench(bench::Args),
    /// Hold every kernel to its reference, on each instruction set of this CPU
    Selftest(selftest::Args),
}

/// Options that do not go together.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

/// Tells the user something on stderr. If that is closed there is no one to tell.
fn note(message: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Receive(args) => receive::run(args),
        Command::Code(command) => code::run(command),
        Command::Encode(args) => encode::run(args),
        Command::Channel(args) => channel::run(args),
        Command::Decode(args) => decode::run(args),
        Command::Transmit(args) => transmit::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Merge(args) => results::merge(args),
        Command::Plot(args) => results::plot(args),
        Command::Reproduce(args) => reproduce::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Selftest(args) => selftest::run(args),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    // A reader that has seen enough, such as `head`, is no fault.
    if error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    note(format_args!("error: {error:#}"));
    let setting = error
        .downcast_ref::<lanefec::Error>()
        .is_some_and(|e| e.kind() == lanefec::ErrorKind::Setting);
    ExitCode::from(if setting || error.is::<Usage>() { 2 } else { 1 })
}
