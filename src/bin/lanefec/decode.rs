//! `lanefec decode`: samples or LLRs to bits, in bounded memory.

use crate::files::{Format, Packing, Sink, Source};
use crate::options::{LinkArgs, ReceiverArgs, check_differential, progress_bar};
use crate::{Usage, endless, note};
use anyhow::{Result, bail};
use indicatif::ProgressBar;
use lanefec::{Channel, EndlessReceiver, Input, Link, Modulation, Output, Receiver, Report};
use serde_json::json;
use std::fmt;
use std::path::PathBuf;

/// Input held for each thread: enough frames to keep its lanes full most of the time.
const BATCH_BYTES: usize = 4 << 20;

#[derive(clap::Args)]
pub struct Args {
    /// Aligned frames of one sample a symbol or one LLR a bit, or - for stdin
    input: PathBuf,
    /// The file to write, or - for stdout
    #[arg(short, long)]
    output: PathBuf,
    /// What to write for each frame, also one that fails
    #[arg(long, value_enum, default_value_t)]
    emit: Emit,
    /// Write one line of JSON for each frame to this file
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// The input's format [default: from the extension, else cf32]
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

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Emit {
    /// The information bits
    #[default]
    Info,
    /// The code bits
    Codeword,
    /// The posterior LLR of each code bit, as float32
    Llr,
}

pub fn run(args: Args) -> Result<()> {
    let link = args.link.link()?;
    let format = input_format(&args, &link)?;
    check_differential(args.differential, &link)?;
    let builder = args.receiver.builder(&link, 0);
    let receiver = match (link.code().is_endless(), args.emit) {
        (false, _) => Either::Frames(Batch::new(builder.build()?, link, format).into()),
        (true, Emit::Info) => {
            Either::Endless(builder.build_endless()?.differential(args.differential).into())
        }
        (true, _) => bail!(Usage("an endless code gives only --emit info".into())),
    };
    let mut source = Source::open(&args.input)?;
    let (mut sink, log) = open_outputs(&args)?;
    let mut progress = Progress { log, tally: Tally::default(), bar: progress_bar(source.len) };
    let (leftover, unit, size) = match receiver {
        Either::Frames(mut batch) => {
            (batch.run(&args, &mut source, &mut sink, &mut progress)?, "frame", batch.frame_bytes())
        }
        Either::Endless(receiver) => {
            let count = |read, reports: &[Report]| progress.count(read, reports);
            (
                endless::decode(*receiver, &mut source, (format, args.bits), &mut sink, count)?,
                "value",
                format.size(),
            )
        }
    };
    let Progress { log, tally, bar } = progress;
    drop(bar);
    let whole = format!("a {unit} of {format} has {size} bytes");
    if tally.frames == 0 {
        bail!("{} holds no whole {unit}: it has {leftover} bytes, and {whole}", source.name);
    }
    log.map(Sink::finish).transpose()?;
    sink.finish()?;
    note(&tally);
    if leftover > 0 {
        note(format_args!(
            "warning: a partial {unit} of {leftover} bytes at the end was not decoded; {whole}"
        ));
    }
    if tally.ok == 0 {
        note(format_args!("warning: no frame decoded; {}", likely_causes(format)));
    }
    Ok(())
}

enum Either {
    Frames(Box<Batch>),
    Endless(Box<EndlessReceiver>),
}

/// Where the reports go.
struct Progress {
    log: Option<Sink>,
    tally: Tally,
    bar: ProgressBar,
}

impl Progress {
    fn count(&mut self, bytes: usize, reports: &[Report]) -> Result<()> {
        for report in reports {
            if let Some(log) = &mut self.log {
                log.write(report_line(self.tally.frames, report).as_bytes())?;
            }
            self.tally.count(report);
        }
        self.bar.inc(bytes as u64);
        self.bar.set_message(self.tally.to_string());
        self.log.as_mut().map_or(Ok(()), Sink::flush)
    }
}

fn input_format(args: &Args, link: &Link) -> Result<Format> {
    let format = Format::choose(args.format, &args.input);
    let channel = &args.receiver.channel;
    if !format.holds_llrs() {
        return format.for_symbols(!channel.is_real() || link.modulation() != Modulation::Bpsk);
    }
    if *channel != Channel::default()
        || link.code().is_ldpc()
            && args.receiver.detector.as_ref().is_some_and(|d| d.to_string() != "coherent")
    {
        bail!(Usage("LLRs go straight to the decoder; a channel or detector needs samples".into()));
    }
    Ok(format)
}

fn open_outputs(args: &Args) -> Result<(Sink, Option<Sink>)> {
    if args.report.as_ref().is_some_and(|report| Sink::collide(report, &args.output)) {
        bail!(Usage("the output and the report need two different places".into()));
    }
    let inputs = [&args.input, args.link.code_path()];
    let log = args.report.as_ref().map(|path| Sink::create(path, &inputs)).transpose()?;
    Ok((Sink::create(&args.output, &inputs)?, log))
}

fn report_line(frame: u64, report: &Report) -> String {
    let esn0_db = report.esn0_db.map(|db| (f64::from(db) * 100.).round() / 100.);
    format!(
        "{}\n",
        json!({ "frame": frame, "ok": report.ok, "iterations": report.iterations, "esn0_db": esn0_db })
    )
}

fn likely_causes(format: Format) -> String {
    let cause = if format.holds_llrs() {
        "that a positive LLR means bit 0"
    } else {
        "the modulation, the pilots, the channel, the noise level"
    };
    format!(
        "check the code, the format (read as {format}), {cause}, and that the input starts on a frame"
    )
}

/// The receiver, and the buffers of one call.
struct Batch {
    receiver: Receiver,
    link: Link,
    format: Format,
    values: Vec<f32>,
    bits: Vec<u8>,
    llrs: Vec<f32>,
    reports: Vec<Report>,
}

impl Batch {
    fn new(receiver: Receiver, link: Link, format: Format) -> Self {
        let frame_values = values_per_frame(&link, format);
        // Multiples of 64 fill the lanes, and also make packed output whole bytes.
        let frames = (BATCH_BYTES / 4 / frame_values).clamp(1, 4096).next_multiple_of(64)
            * receiver.threads();
        let values = vec![0.; frames * frame_values];
        Self {
            receiver,
            link,
            format,
            values,
            bits: Vec::new(),
            llrs: Vec::new(),
            reports: Vec::new(),
        }
    }

    fn frame_bytes(&self) -> usize {
        let items = if self.format.holds_llrs() {
            self.link.code().code_bits()
        } else {
            self.link.symbols_per_frame()
        };
        items * self.format.size()
    }

    /// Decodes all that the source has, and returns the bytes of a partial frame at its end.
    fn run(
        &mut self,
        args: &Args,
        source: &mut Source,
        sink: &mut Sink,
        progress: &mut Progress,
    ) -> Result<usize> {
        let mut leftover = 0;
        while let read @ 1.. = self.format.read(source, &mut self.values)? {
            leftover = read % self.frame_bytes();
            progress.count(read, self.decode(read / self.frame_bytes(), args, sink)?)?;
            sink.flush()?;
        }
        Ok(leftover)
    }

    /// Decodes and writes the first `frames` frames of `values`.
    fn decode(&mut self, frames: usize, args: &Args, sink: &mut Sink) -> Result<&[Report]> {
        let values = &self.values[..frames * values_per_frame(&self.link, self.format)];
        let input = if self.format.holds_llrs() {
            Input::Llrs(values)
        } else {
            Input::Samples(bytemuck::cast_slice(values))
        };
        let (n, k) = (self.link.code().code_bits(), self.link.code().info_bits());
        let output = match args.emit {
            Emit::Info => Output::Info(sized(&mut self.bits, frames * k)),
            Emit::Codeword => Output::Codeword(sized(&mut self.bits, frames * n)),
            Emit::Llr => Output::Llrs(sized(&mut self.llrs, frames * n)),
        };
        self.receiver.decode_into(input, output, sized(&mut self.reports, frames))?;
        match args.emit {
            Emit::Info | Emit::Codeword => args.bits.write(&self.bits, sink)?,
            Emit::Llr => {
                sink.write(&self.llrs.iter().flat_map(|llr| llr.to_le_bytes()).collect::<Vec<_>>())?
            }
        }
        Ok(&self.reports)
    }
}

fn values_per_frame(link: &Link, format: Format) -> usize {
    if format.holds_llrs() { link.code().code_bits() } else { 2 * link.symbols_per_frame() }
}

fn sized<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    buffer.resize(len, T::default());
    buffer
}

#[derive(Default)]
struct Tally {
    frames: u64,
    ok: u64,
    iterations: u64,
    /// The sum and the number of the frames' Es/N0 figures.
    esn0_db: (f64, u64),
}

impl Tally {
    fn count(&mut self, report: &Report) {
        self.frames += 1;
        self.ok += u64::from(report.ok);
        self.iterations += u64::from(report.iterations);
        if let Some(db) = report.esn0_db {
            self.esn0_db = (self.esn0_db.0 + f64::from(db), self.esn0_db.1 + 1);
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { frames, ok, iterations, esn0_db: (sum, count) } = *self;
        let mean = iterations as f64 / frames.max(1) as f64;
        write!(
            f,
            "{frames} frames: {ok} ok, {} failed; {mean:.1} iterations a frame",
            frames - ok
        )?;
        if count > 0 {
            write!(f, "; Es/N0 {:.1} dB", sum / count as f64)?;
        }
        Ok(())
    }
}
