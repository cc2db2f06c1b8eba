//! `lanefec channel`: symbols through a simulated channel.

use crate::files::{Format, Recording, SampleSink};
use crate::note;
use crate::options::Listed;
use anyhow::{Result, bail};
use lanefec::{Channel, ChannelSimulator, Complex32};
use std::num::NonZero;
use std::path::PathBuf;

/// Samples handled at a time.
const BATCH: usize = 1 << 16;

#[derive(clap::Args)]
pub struct Args {
    /// Symbols of unit energy, or - for stdin
    input: PathBuf,
    /// The file to write, or - for stdout
    #[arg(short, long)]
    output: PathBuf,
    /// awgn, phase, wiener[:deg=6][,freq=0.001], rayleigh[:doppler=0.01], dicode, epr4, proakis-b or
    /// isi:taps=1/0.5/-0.2
    #[arg(long, default_value = "awgn", value_name = "MODEL")]
    channel: Listed<Channel>,
    /// The symbol energy over the noise density
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    esn0: f64,
    /// The symbols of a frame, so that ISI starts anew from inputs of +1 in each [default: it runs on]
    #[arg(long, value_name = "N")]
    frame: Option<NonZero<usize>>,
    /// The seed of the noise and the phase
    #[arg(long, default_value_t = 1, value_name = "N")]
    seed: u64,
    /// The input's format [default: from the extension, else cf32]. The output has the same, unless
    /// its extension names another
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
}

pub fn run(args: Args) -> Result<()> {
    let mut simulator = ChannelSimulator::new(&args.channel.spec, args.esn0, args.seed)?;
    let recording = Recording::find(&args.input, args.format)?;
    let from = recording.format.for_symbols(false)?;
    let to = Format::of(&args.output).unwrap_or(from).for_symbols(!args.channel.spec.is_real())?;
    let mut source = recording.open()?;
    let inputs: Vec<_> =
        recording.files().into_iter().chain(args.channel.file.as_deref()).collect();
    let mut sink = SampleSink::create(&args.output, Some(to), Some(&recording), &inputs)?;
    let mut buffer = vec![Complex32::ZERO; BATCH];
    let mut total = 0;
    while let read @ 1.. = from.read(&mut source, bytemuck::cast_slice_mut(&mut buffer))? {
        let samples = &mut buffer[..read / from.size()];
        apply(
            &mut simulator,
            samples,
            total / from.size(),
            args.frame.map_or(usize::MAX, NonZero::get),
        );
        sink.data.write(&to.encode(samples))?;
        total += read;
    }
    if total == 0 {
        bail!("{} is empty", source.name);
    }
    if total % from.size() != 0 {
        bail!(
            "{} has {total} bytes, which are not whole {from} samples of {}",
            source.name,
            from.size()
        );
    }
    sink.finish()?;
    note(format_args!(
        "passed {} symbols through {} at Es/N0 {} dB",
        total / from.size(),
        args.channel.spec,
        args.esn0
    ));
    Ok(())
}

/// Passes on the samples that follow the first `done`.
fn apply(simulator: &mut ChannelSimulator, samples: &mut [Complex32], done: usize, frame: usize) {
    let left = (frame - done % frame) % frame;
    let (rest, frames) = samples.split_at_mut(left.min(samples.len()));
    simulator.apply(rest);
    for frame in frames.chunks_mut(frame) {
        simulator.start_frame();
        simulator.apply(frame);
    }
}
