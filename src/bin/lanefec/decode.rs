//! `lanefec decode`: samples or LLRs to bits, in bounded memory.

use crate::aligned::Batch;
use crate::files::{Annotations, BitWriter, Format, Packing, Recording, Sink, Source};
use crate::log::{Log, Tally};
use crate::options::{LinkArgs, ReceiverArgs, check_differential, progress_bar};
use crate::{Usage, endless, note, stream};
use anyhow::{Result, bail};
use lanefec::internal::settings::{channel_of, detector_of};
use lanefec::{Channel, Emit, EndlessReceiver, Link, Modulation, StreamReceiver};
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
pub struct Args {
    /// One sample a symbol or one LLR a bit: aligned frames, or with --sync any stream. A file, a SigMF
    /// recording, or - for stdin
    input: PathBuf,
    /// The file to write, or - for stdout
    #[arg(short, long)]
    output: PathBuf,
    /// What to write for each frame, also one that fails: info, codeword, or llr for each code bit's
    /// posterior as float32
    #[arg(long, default_value_t)]
    emit: Emit,
    /// Write one line of JSON for each frame to this file
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write a copy of the input's SigMF metadata, with an annotation for each frame, to this file
    #[arg(long, value_name = "FILE.sigmf-meta")]
    annotations: Option<PathBuf>,
    /// With --sync, how long a frame may wait for others to fill the lanes
    #[arg(long, value_name = "MS", default_value_t = 100, requires = "sync")]
    latency: u64,
    /// The input's format [default: from SigMF or the extension, else cf32]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// How the output's bits are stored
    #[arg(long, value_enum, default_value_t)]
    bits: Packing,
    /// Undo an endless code's differential precoding, and with it any inversion of the stream
    #[arg(long)]
    differential: bool,
    #[command(flatten)]
    link: LinkArgs,
    #[command(flatten)]
    receiver: ReceiverArgs,
}

enum Job {
    Aligned(Box<Batch>),
    Endless(Box<EndlessReceiver>),
    Stream(Box<StreamReceiver>),
}

impl Job {
    fn new(args: &Args, link: &Link, format: Format) -> Result<Self> {
        check_differential(args.differential, link)?;
        let builder = args.receiver.builder(link, 0);
        if link.code().is_endless() && args.emit != Emit::Info {
            bail!(Usage("an endless code gives only --emit info".into()));
        }
        Ok(match link.sync() {
            Some(_) => Self::Stream(builder.build_stream(args.emit)?.into()),
            None if link.code().is_endless() => {
                Self::Endless(builder.build_endless()?.differential(args.differential).into())
            }
            None => Self::Aligned(Batch::new(builder.build()?, format, args.emit).into()),
        })
    }

    /// What the input must hold whole, and its bytes.
    fn unit(&self, format: Format) -> (&'static str, usize) {
        match self {
            Self::Aligned(batch) => ("frame", batch.frame_bytes()),
            _ => ("value", format.size()),
        }
    }

    /// Returns the bytes of a partial unit at the end.
    fn run(
        self,
        args: &Args,
        mut source: Source,
        format: Format,
        sink: &mut Sink,
        log: &mut Log,
    ) -> Result<usize> {
        let mut out = BitWriter::new(args.bits, sink);
        let latency = Duration::from_millis(args.latency);
        let leftover = match self {
            Self::Aligned(mut batch) => batch.run(&mut source, &mut out, log),
            Self::Endless(receiver) => {
                endless::decode(*receiver, &mut source, format, &mut out, log)
            }
            Self::Stream(receiver) => {
                stream::decode(*receiver, latency, source, format, &mut out, log)
            }
        }?;
        out.finish().map(|()| leftover)
    }
}

pub fn run(args: Args) -> Result<()> {
    let link = args.link.link()?;
    let recording = Recording::find(&args.input, args.format)?;
    let format = input_format(&args, &link, recording.format)?;
    let job = Job::new(&args, &link, format)?;
    let source = recording.open()?;
    let name = source.name.clone();
    let (unit, size) = job.unit(format);
    let (mut sink, report, annotations) = open_outputs(&args, &recording)?;
    let frame_len = link.symbols_per_frame();
    let bar = progress_bar(source.len);
    let mut log = Log { report, annotations, frame_len, tally: Tally::default(), bar };
    let leftover = job.run(&args, source, format, &mut sink, &mut log)?;
    let whole = format!("a {unit} of {format} has {size} bytes");
    // A stream may rightly hold no frame.
    if log.tally.frames == 0 && (link.sync().is_none() || log.bar.position() == 0) {
        bail!("{name} holds no whole {unit}: it has {leftover} bytes, and {whole}");
    }
    let tally = log.finish(sink)?;
    note(&tally);
    if leftover > 0 {
        note(format_args!(
            "warning: a partial {unit} of {leftover} bytes at the end was not decoded; {whole}"
        ));
    }
    if tally.ok == 0 {
        note(format_args!("warning: no frame decoded; {}", likely_causes(format, &link, &tally)));
    }
    Ok(())
}

fn input_format(args: &Args, link: &Link, format: Format) -> Result<Format> {
    let builder = args.receiver.builder(link, 0);
    let channel = channel_of(&builder);
    if args.annotations.is_some() && (format.holds_llrs() || link.code().is_endless()) {
        bail!(Usage("--annotations is for frames of samples".into()));
    }
    if !format.holds_llrs() || link.sync().is_some() {
        return format.for_symbols(!channel.is_real() || link.modulation() != Modulation::Bpsk);
    }
    if *channel != Channel::default()
        || link.code().is_ldpc()
            && detector_of(&builder).is_some_and(|d| d.to_string() != "coherent")
    {
        bail!(Usage("LLRs go straight to the decoder; a channel or detector needs samples".into()));
    }
    Ok(format)
}

fn open_outputs(
    args: &Args,
    recording: &Recording,
) -> Result<(Sink, Option<Sink>, Option<Annotations>)> {
    let report = args.report.as_deref();
    let annotations = args.annotations.as_deref();
    Sink::check_apart(&[
        ("output", Some(&args.output)),
        ("report", report),
        ("annotations", annotations),
    ])?;
    let mut inputs = args.link.files();
    inputs.extend(recording.files().into_iter().chain(args.receiver.files()));
    let report = report.map(|path| Sink::create(path, &inputs)).transpose()?;
    let annotations =
        annotations.map(|path| Annotations::create(path, recording, &inputs)).transpose()?;
    Ok((Sink::create(&args.output, &inputs)?, report, annotations))
}

fn likely_causes(format: Format, link: &Link, tally: &Tally) -> String {
    let cause = if format.holds_llrs() {
        "that a positive LLR means bit 0"
    } else {
        "the modulation, the pilots, the channel, the noise level"
    };
    match (link.sync(), tally.frames) {
        (Some(marker), 0) => format!(
            "the sync word {marker} was not found; check it, the format (read as {format}), that there is one sample a symbol, and that the frequency is within 0.01 cycles a symbol"
        ),
        (Some(_), _) => {
            format!("the sync word was found; check the code, any scrambler or CRC, and {cause}")
        }
        (None, _) => format!(
            "check the code, the format (read as {format}), {cause}, and that the input starts on a frame"
        ),
    }
}
