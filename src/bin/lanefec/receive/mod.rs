//! `lanefec receive`: a recording or a pipe to the verified frames of a standard.

mod advice;
mod output;
mod watch;

use crate::files::{
    Expected, Format, Meaning, Payload, Reader, Recording, Sink, check_output_name,
};
use crate::framing::Framing;
use crate::options::{if_given, progress_bar};
use crate::pump::pump;
use crate::tuning::{Tuning, TuningArgs};
use crate::{Usage, note};
use anyhow::{Result, bail};
use lanefec::internal::{Ccsds, Keying, Reception, watch_front_end};
use lanefec::{Isa, ReceiverBuilder, StreamReceiver};
use output::Outputs;
use std::path::PathBuf;
use std::time::Duration;
use watch::{Kind, Watch};

/// A frame may wait this long for others to fill the lanes, and as long again to be asked for.
const TICK: Duration = Duration::from_millis(50);

pub const STANDARD_HELP: &str = "\
The link: ccsds:frame=BYTES, the frame's length with its CRC. Further keys, with the default first:
  modulation=bpsk|qpsk|oqpsk|nrz   nrz is an FM receiver's audio
  conv=ccsds|nasa-dsn|ccsds-uninverted|nasa-dsn-uninverted|off   rate=1/2|2/3|3/4|5/6|7/8
  differential=off|on   rs=16|8|off   basis=dual|conventional   depth=1
  randomiser=short|long|off   crc=off|on   sync=HEX
  turbo=1/2|1/3|1/4|1/6 or ldpc=1/2|2/3|4/5|7/8, in place of conv and rs";

#[derive(clap::Args)]
pub struct Args {
    #[arg(help = STANDARD_HELP)]
    standard: Ccsds,
    /// Samples or soft bits: a raw file, WAV, .npy, text or SigMF, or - for stdin
    input: PathBuf,
    /// The file to write, or - for stdout
    #[arg(short, long)]
    output: PathBuf,
    /// How the frames are written
    #[arg(long, value_enum, default_value_t)]
    emit: Framing,
    /// Write one line of JSON for each frame, also those that fail, to this file
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Draw the spectrum, the constellation and the pass over time into this file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// The input's format [default: from the content or the extension, else cf32]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Threads for a turbo or LDPC code, or 0 for one on each core
    #[arg(long, value_name = "N", default_value_t = 0)]
    threads: usize,
    /// portable, avx2 or avx512 [default: the fastest on this CPU]
    #[arg(long)]
    isa: Option<Isa>,
    /// Use the slow f64 references in place of the kernels
    #[arg(long)]
    reference: bool,
    #[command(flatten)]
    tuning: TuningArgs,
}

pub fn run(args: Args) -> Result<()> {
    check_names(&args)?;
    let builder = args.standard.builder()?.threads(args.threads).reference(args.reference);
    let builder = if_given(builder, args.isa, ReceiverBuilder::isa);
    let expected = Expected { samples: args.tuning.is_given(), frame: None };
    let (recording, mut reader) = Recording::open(&args.input, args.format, expected)?;
    let kind = kind_of(&args, &reader)?;
    let create = |path: &PathBuf| Sink::create(path, &recording.files());
    let (report, plot) = (args.report.as_ref().map(create), args.plot.as_ref().map(create));
    let (report, plot, output) = (report.transpose()?, plot.transpose()?, create(&args.output)?);
    let is_staggered = args.standard.keying() == Keying::Oqpsk;
    let (tuning, backlog) = args.tuning.tune(&recording, &mut reader, is_staggered)?;
    let watch = Watch::new(&args, &reader, kind, tuning, backlog.skipped);
    let mut receiver = receiver(&args.standard, &builder, tuning, &watch)?.latency(TICK);
    let bar = progress_bar(reader.len());
    bar.set_position(backlog.skipped);
    let mut outputs = Outputs::new(&args, output, report, watch, bar);
    let reader = pump(&mut receiver, TICK, (backlog, reader), &mut outputs)?;
    if outputs.is_empty() {
        bail!("{} holds no samples or soft bits", reader.source.name);
    }
    if let Some(size) = reader.leftover(0) {
        note(format_args!("warning: a partial value of {size} at the end was not read"));
    }
    outputs.finish(plot, &recording)
}

fn check_names(args: &Args) -> Result<()> {
    check_output_name(&args.output, Payload::Bits)?;
    args.report.iter().try_for_each(|path| check_output_name(path, Payload::Report))?;
    args.plot.iter().try_for_each(|path| check_output_name(path, Payload::Plot))?;
    Sink::check_apart(&[
        ("output", Some(&args.output)),
        ("report", args.report.as_deref()),
        ("plot", args.plot.as_deref()),
    ])
}

/// Refuses an input that cannot hold the link's signal.
fn kind_of(args: &Args, reader: &Reader) -> Result<Kind> {
    let (name, meaning) = (&reader.source.name, reader.meaning());
    if args.standard.keying() == Keying::Nrz
        && meaning == Meaning::Complex
        && args.tuning.is_given()
    {
        bail!(Usage(format!(
            "modulation=nrz is an FM receiver's audio, and {name} holds I and Q; give one channel of \
             audio, or --format f32 for raw samples"
        )));
    }
    Ok(match meaning {
        _ if args.tuning.is_given() => Kind::Samples,
        Meaning::Complex => Kind::Symbols,
        _ => Kind::SoftBits,
    })
}

fn receiver(
    link: &Ccsds,
    builder: &ReceiverBuilder,
    tuning: Option<Tuning>,
    watch: &Watch,
) -> Result<StreamReceiver> {
    let Some(tuning) = tuning else { return Ok(link.receiver(builder, watch.kind.reception())?) };
    let mut front_end = link.front_end(builder, tuning.waveform())?;
    let watch = watch.clone();
    watch_front_end(&mut front_end, move |probe| watch.add_probe(&probe));
    Ok(link.receiver(builder, Reception::Samples(front_end.into()))?)
}
