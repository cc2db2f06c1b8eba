//! `lanefec decode`: samples or LLRs to bits, in bounded memory.

use crate::files::{
    Adjustment, Annotations, BitWriter, Expected, Format, FrameSize, Meaning, Packing, Payload,
    Reader, Recording, Sink, check_output_name,
};
use crate::hints::Diagnosis;
use crate::job::Job;
use crate::log::{Log, Tally};
use crate::options::{LinkArgs, ReceiverArgs, check_differential, progress_bar};
use crate::pump::pump;
use crate::stream::{Writer, behind_front_end};
use crate::tuning::TuningArgs;
use crate::{Usage, note};
use anyhow::{Result, bail};
use lanefec::internal::settings::{channel_of, detector_of};
use lanefec::{Channel, Emit, Link, Modulation, ReceiverBuilder};
use std::fmt::Display;
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
pub struct Args {
    /// One sample a symbol or one LLR a bit: aligned frames, or with --sync any stream; with --symbol-rate,
    /// samples at any rate. A raw file, WAV, .npy, text or SigMF, or - for stdin
    input: PathBuf,
    /// The file to write, or - for stdout
    #[arg(short, long)]
    output: PathBuf,
    /// What to write for each frame, also one that fails: info or codeword as bits; or as float32, llr
    /// for each code bit's posterior, extrinsic for that less its input, or info-llr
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
    /// The input's format [default: from the content or the extension, else cf32]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    #[command(flatten)]
    adjustment: Adjustment,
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
    #[command(flatten)]
    tuning: TuningArgs,
}

pub fn run(args: Args) -> Result<()> {
    let link = args.link.link()?;
    // Bad usage is told before a pipe is waited for.
    check_usage(&args, &link)?;
    let latency = Duration::from_millis(args.latency);
    let mut builder = args.receiver.builder(&link, 0);
    if matches!(args.emit, Emit::Extrinsic | Emit::InfoLlr) {
        builder = builder.soft_output(true);
    }
    if args.tuning.is_given() {
        return run_behind_front_end(&args, &link, builder);
    }
    let mut job = Job::new(&builder, &link, args.emit, args.differential, latency)?;
    let (recording, reader) = open_input(&args, &link)?;
    let (mut sink, report, annotations) = open_outputs(&args, &recording)?;
    let frame_len = link.symbols_per_frame();
    let bar = progress_bar(reader.len());
    let mut log = Log { report, annotations, frame_len, tally: Tally::default(), bar };
    let mut out = BitWriter::new(args.bits, &mut sink);
    let (reader, unused) = job.run(reader, &mut out, &mut log)?;
    out.finish()?;
    let (unit, len) = job.unit(reader.meaning());
    let whole = format!("a {unit} of {} has {}", reader.excerpt, reader.size_of(len));
    // A stream may rightly hold no frame.
    if log.tally.frames == 0 && (link.sync().is_none() || log.bar.position() == 0) {
        let held = reader.leftover(unused).unwrap_or_else(|| reader.size_of(unused));
        bail!("{} holds no whole {unit}: it has {held}, and {whole}", reader.source.name);
    }
    let tally = log.finish(sink)?;
    note(&tally);
    if let Some(size) = reader.leftover(unused) {
        note(format_args!(
            "warning: a partial {unit} of {size} at the end was not decoded; {whole}"
        ));
    }
    if 2 * tally.ok < tally.frames.max(1) {
        note(format_args!(
            "warning: {}",
            advice(&args, &link, &recording, &reader, &mut job, &tally)
        ));
    }
    Ok(())
}

fn run_behind_front_end(args: &Args, link: &Link, builder: ReceiverBuilder) -> Result<()> {
    let (recording, mut reader) = open_input(args, link)?;
    let (mut sink, report, annotations) = open_outputs(args, &recording)?;
    let (Some(tuning), backlog) = args.tuning.tune(&recording, &mut reader, false)? else {
        unreachable!("a symbol rate was given");
    };
    let tick = Duration::from_millis(args.latency) / 2;
    let mut stream =
        behind_front_end(builder, link, &tuning, args.emit, args.differential)?.latency(tick);
    let frame_len =
        (link.symbols_per_frame() as f64 * tuning.sample_rate / tuning.symbol_rate) as usize;
    let bar = progress_bar(reader.len());
    let mut log = Log { report, annotations, frame_len, tally: Tally::default(), bar };
    let mut out = BitWriter::new(args.bits, &mut sink);
    let reader =
        pump(&mut stream, tick, (backlog, reader), &mut Writer { out: &mut out, log: &mut log })?;
    out.finish()?;
    if log.bar.position() == 0 {
        bail!("{} holds no samples", reader.source.name);
    }
    let tally = log.finish(sink)?;
    note(&tally);
    if 2 * tally.ok < tally.frames.max(1) {
        note(
            "warning: few frames or none are ok; check the link, and --symbol-rate and --carrier, which must be \
             within 1% and within a quarter of the symbol rate. --conjugate undoes an inverted spectrum",
        );
    }
    Ok(())
}

fn advice(
    args: &Args,
    link: &Link,
    recording: &Recording,
    reader: &Reader,
    job: &mut Job,
    tally: &Tally,
) -> String {
    let admits = &|meaning| check_meaning(args, link, meaning, "").is_ok();
    let builder = args.receiver.builder(link, 0);
    let has_isi = channel_of(&builder).is_real() && *channel_of(&builder) != Channel::default();
    Diagnosis { link, recording, reader, has_isi, admits }.advice(job, tally)
}

fn check_usage(args: &Args, link: &Link) -> Result<()> {
    check_differential(args.differential, link)?;
    if args.tuning.is_given() && link.sync().is_none() && !link.code().is_endless() {
        bail!(Usage("--symbol-rate is for a stream; give --sync, or an endless code".into()));
    }
    if link.code().is_endless() && args.emit != Emit::Info {
        bail!(Usage("an endless code gives only --emit info".into()));
    }
    check_output_name(
        &args.output,
        if args.emit.is_soft() { Payload::Llrs } else { Payload::Bits },
    )?;
    args.report.iter().try_for_each(|path| check_output_name(path, Payload::Report))?;
    args.format.map_or(Ok(()), |format| check_meaning(args, link, format.meaning(), format))
}

fn open_input(args: &Args, link: &Link) -> Result<(Recording, Reader)> {
    let is_aligned = link.sync().is_none() && !link.code().is_endless();
    let frame = is_aligned.then(|| FrameSize {
        code_bits: link.code().code_bits(),
        symbols: link.symbols_per_frame(),
    });
    let has_known_symbols = link.pilots().is_some() || link.sync().is_some();
    let samples =
        has_known_symbols && link.modulation() == Modulation::Bpsk && args.emit != Emit::Extrinsic
            || args.annotations.is_some()
            || args.tuning.is_given()
            || has_detector(args, link);
    let (recording, mut reader) =
        Recording::open(&args.input, args.format, Expected { samples, frame })?;
    let (name, meaning) = (&reader.source.name, reader.meaning());
    check_meaning(args, link, meaning, name)?;
    if !args.adjustment.suits(meaning) {
        bail!(Usage(format!("--swap-iq and --conjugate need I and Q, and {name} holds {meaning}")));
    }
    if let Some(sample) = recording.first_gap().filter(|_| is_aligned) {
        note(format_args!(
            "warning: by the metadata, samples were lost before sample {sample}; without --sync, later frames may be out of step"
        ));
    }
    reader.adjustment = args.adjustment;
    reader.source.enlarge_pipe();
    Ok((recording, reader))
}

/// Whether the receiver has work that only samples give it.
fn has_detector(args: &Args, link: &Link) -> bool {
    let builder = args.receiver.builder(link, 0);
    *channel_of(&builder) != Channel::default()
        || link.code().is_ldpc()
            && detector_of(&builder).is_some_and(|d| d.to_string() != "coherent")
}

/// Refuses values that this run cannot decode, naming what holds them.
fn check_meaning(args: &Args, link: &Link, meaning: Meaning, holder: impl Display) -> Result<()> {
    if args.annotations.is_some() && (meaning.is_soft_bits() || link.code().is_endless()) {
        bail!(Usage("--annotations is for frames of samples".into()));
    }
    if !meaning.is_soft_bits() {
        if args.emit == Emit::Extrinsic {
            bail!(Usage(format!("--emit extrinsic needs LLRs, and {holder} holds {meaning}")));
        }
        if args.tuning.is_given() {
            return Ok(());
        }
        let is_real = channel_of(&args.receiver.builder(link, 0)).is_real();
        return meaning.check_symbols(holder, !is_real || link.modulation() != Modulation::Bpsk);
    }
    if has_detector(args, link) {
        bail!(Usage("LLRs go straight to the decoder; a channel or detector needs samples".into()));
    }
    Ok(())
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
