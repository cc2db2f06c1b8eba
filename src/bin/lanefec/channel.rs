//! `lanefec channel`: symbols through a simulated channel.

use crate::files::{Expected, Format, Recording, SampleSink};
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
    /// Symbols of unit energy: a raw file, WAV, .npy, text or SigMF, or - for stdin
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
    /// The input's format [default: from the content or the extension, else cf32]. The output has the same, unless
    /// its extension names another
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
}

pub fn run(args: Args) -> Result<()> {
    let mut simulator = ChannelSimulator::new(&args.channel.spec, args.esn0, args.seed)?;
    args.format.map(|format| format.for_symbols(false)).transpose()?;
    let expected = Expected { samples: true, frame: None };
    let (recording, mut reader) = Recording::open(&args.input, args.format, expected)?;
    reader.meaning().check_symbols(&reader.source.name, false)?;
    let to = Format::of(&args.output).unwrap_or(reader.sample_format());
    let to = to.for_symbols(!args.channel.spec.is_real())?;
    let inputs: Vec<_> =
        recording.files().into_iter().chain(args.channel.file.as_deref()).collect();
    let mut sink = SampleSink::create(&args.output, Some(to), Some(&recording), &inputs)?;
    let (mut buffer, mut total) = (reader.floats(BATCH), 0);
    while let count @ 1.. = reader.read(&mut buffer)? {
        let samples = buffer.samples_mut(count);
        apply(&mut simulator, samples, total, args.frame.map_or(usize::MAX, NonZero::get));
        sink.data.write(&to.encode(samples))?;
        total += count;
    }
    let name = &reader.source.name;
    if let Some(size) = reader.leftover(0).and(reader.leftover(total)) {
        let (kind, each) = (reader.sample_format(), reader.size_of(1));
        bail!("{name} has {size}, which are not whole {kind} samples of {each}");
    }
    if total == 0 {
        bail!("{name} is empty");
    }
    sink.finish()?;
    let Args { channel, esn0, .. } = &args;
    note(format_args!("passed {total} symbols through {} at Es/N0 {esn0} dB", channel.spec));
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
