//! `lanefec transmit`: a standard's frames to a waveform, symbols or code bits.

use crate::files::{BitWriter, Format, Meaning, Packing, Payload, Sink, Source, check_output_name};
use crate::framing::{FrameReader, Framing};
use crate::waveform::{Container, Hertz, WaveformSink};
use crate::{Usage, note};
use anyhow::{Context, Result, bail};
use lanefec::internal::{Ccsds, Keying, Shaper};
use lanefec::{Complex32, Constellation, Modulation};
use std::f32::consts::SQRT_2;
use std::path::PathBuf;

const DEFAULT_ROLLOFF: f64 = 0.35;
/// About so many samples are made at a time, however long a frame is.
const PIECE: f64 = 65536.;

#[derive(clap::Args)]
pub struct Args {
    /// The standard and its settings, such as ccsds:frame=223
    standard: Ccsds,
    /// The frames, each with any CRC, or - for stdin
    input: PathBuf,
    /// The file to write, a SigMF recording, a WAV file, or - for stdout
    #[arg(short, long)]
    output: PathBuf,
    /// Samples a second, such as 48000, 48k or 2.4M [default: one sample a symbol]
    #[arg(long, value_name = "HZ", value_parser = Hertz::rate, requires = "symbol_rate")]
    sample_rate: Option<Hertz>,
    /// Symbols a second
    #[arg(long, value_name = "HZ", value_parser = Hertz::rate, requires = "sample_rate")]
    symbol_rate: Option<Hertz>,
    /// Where to put the signal; with it, a WAV file is real audio [default: 0]
    #[arg(long, value_name = "HZ", allow_hyphen_values = true, requires = "symbol_rate")]
    carrier: Option<Hertz>,
    /// The roll-off of the root-raised-cosine pulse [default: 0.35]
    #[arg(long, value_name = "R", requires = "symbol_rate")]
    rolloff: Option<f64>,
    /// The format of the samples or code bits [default: from the extension, else cf32]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// How the input holds its frames
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    frames: Framing,
}

pub fn run(args: Args) -> Result<()> {
    let audio = args.carrier() != 0. || args.standard.keying() == Keying::Nrz;
    let frames = match Container::choose(&args.output, args.format, audio)? {
        Container::Raw(format) if format.meaning().is_soft_bits() => send_bits(&args, format)?,
        container => send_samples(&args, container)?,
    };
    note(format_args!("sent {frames} frames of {} bytes", args.standard.frame_len()));
    Ok(())
}

/// Hands on the code bits of each frame and then of the encoder's tail. Returns the number of frames.
fn encode(args: &Args, mut send: impl FnMut(&[u8]) -> Result<()>) -> Result<u64> {
    let mut transmitter = args.standard.transmitter()?;
    let source = Source::open(&args.input)?;
    let mut reader = FrameReader::new(source, args.frames, args.standard.frame_len())?;
    let mut frames = 0;
    while let Some(frame) = reader.read()? {
        send(&transmitter.encode(&frame).with_context(|| reader.place())?)?;
        frames += 1;
    }
    if frames == 0 {
        bail!("{} holds no frames", reader.name);
    }
    send(&transmitter.finish()).map(|()| frames)
}

fn send_bits(args: &Args, format: Format) -> Result<u64> {
    if args.symbol_rate.is_some() {
        bail!(Usage(format!(
            "{format} holds {}, not a waveform; leave out the rates, or give a format such as cf32",
            format.meaning()
        )));
    }
    let payload = if format.meaning() == Meaning::Hard { Payload::Bits } else { Payload::Llrs };
    check_output_name(&args.output, payload)?;
    let mut sink = Sink::create(&args.output, &[&args.input])?;
    let packing = if format == Format::BitsPacked { Packing::Packed } else { Packing::Unpacked };
    let mut writer = BitWriter::new(packing, &mut sink);
    let frames = encode(args, |bits| {
        writer.write(&format.encode_bits(bits))?;
        writer.sink.flush()
    })?;
    writer.finish()?;
    if format == Format::BitsText {
        sink.write(b"\n")?;
    }
    sink.finish().map(|()| frames)
}

fn send_samples(args: &Args, container: Container) -> Result<u64> {
    let mut modulator = Modulator::new(args, container)?;
    let frames = encode(args, |bits| modulator.push(bits))?;
    modulator.finish().map(|()| frames)
}

impl Args {
    fn carrier(&self) -> f64 {
        self.carrier.map_or(0., |carrier| carrier.0)
    }

    /// The sample rate and the symbol rate.
    fn rates(&self) -> Option<(f64, f64)> {
        Some((self.sample_rate?.0, self.symbol_rate?.0))
    }

    fn modulation(&self) -> Modulation {
        match self.standard.keying() {
            Keying::Bpsk | Keying::Nrz => Modulation::Bpsk,
            Keying::Qpsk | Keying::Oqpsk => Modulation::Qpsk,
        }
    }

    /// Refuses a carrier, or the lack of one, that does not suit the keying.
    fn check_carrier(&self, real: bool) -> Result<()> {
        let fault = if self.standard.keying() == Keying::Nrz && self.carrier() != 0. {
            "nrz is the audio of an FM radio, and takes no --carrier"
        } else if real && self.carrier() == 0. && self.modulation() == Modulation::Qpsk {
            "real samples hold QPSK only on a --carrier; give one, or a format of I and Q such as cf32"
        } else {
            return Ok(());
        };
        bail!(Usage(fault.into()))
    }

    fn shaper(&self, real: bool) -> Result<Option<Shaper>> {
        let Some((sample_rate, symbol_rate)) = self.rates() else { return Ok(None) };
        let (carrier, rolloff) = (self.carrier(), self.rolloff.unwrap_or(DEFAULT_ROLLOFF));
        let staggered = self.standard.keying() == Keying::Oqpsk;
        let shaper =
            Shaper::new(sample_rate / symbol_rate, rolloff, carrier / sample_rate, staggered)?;
        check_band(carrier, (1. + rolloff) * symbol_rate, sample_rate, real)?;
        Ok(Some(shaper))
    }
}

/// Refuses a signal that would alias, or meet its own mirror image. All are in hertz.
fn check_band(carrier: f64, width: f64, sample_rate: f64, real: bool) -> Result<()> {
    // A signal that just fits must not be refused for a rounding error.
    let half = width / 2. * (1. - 1e-12);
    let fault = if carrier.abs() + half > sample_rate / 2. {
        format!("passes half the sample rate, {} Hz; raise --sample-rate", sample_rate / 2.)
    } else if real && carrier != 0. && carrier.abs() < half {
        "passes 0 Hz, where a real signal meets its mirror image; raise --carrier".into()
    } else {
        return Ok(());
    };
    let [low, high] = [carrier - half, carrier + half].map(|edge| (edge * 10.).round() / 10.);
    bail!(Usage(format!("the signal, from {low} to {high} Hz, {fault}")))
}

/// Code bits to symbols, and those to samples in a file.
struct Modulator {
    constellation: Constellation,
    /// Taking the real part of a carrier halves its power.
    gain: f32,
    /// Bits that do not yet fill a symbol.
    waiting: Vec<u8>,
    shaper: Option<Shaper>,
    symbols_per_piece: usize,
    sink: WaveformSink,
}

impl Modulator {
    fn new(args: &Args, container: Container) -> Result<Self> {
        let (real, rates) = (container.is_real(), args.rates());
        args.check_carrier(real)?;
        let shaper = args.shaper(real)?;
        let sample_rate = rates.map(|rates| rates.0);
        let samples_per_symbol = rates.map_or(1., |(samples, symbols)| samples / symbols);
        Ok(Self {
            constellation: args.modulation().into(),
            gain: if real && args.carrier() != 0. { SQRT_2 } else { 1. },
            waiting: Vec::new(),
            shaper,
            symbols_per_piece: (PIECE / samples_per_symbol).ceil() as usize,
            sink: WaveformSink::create(&args.output, container, sample_rate, &[&args.input])?,
        })
    }

    fn push(&mut self, bits: &[u8]) -> Result<()> {
        self.waiting.extend(bits);
        let each = self.constellation.bits_per_symbol();
        let point = |bits: &[u8]| {
            let label = bits.iter().fold(0, |label, &bit| label << 1 | usize::from(bit));
            self.constellation.points()[label] * self.gain
        };
        let symbols: Vec<Complex32> = self.waiting.chunks_exact(each).map(point).collect();
        self.waiting.drain(..symbols.len() * each);
        let Some(shaper) = &mut self.shaper else { return self.sink.write(&symbols) };
        let mut samples = Vec::new();
        symbols.chunks(self.symbols_per_piece).try_for_each(|symbols| {
            samples.clear();
            shaper.push(symbols, &mut samples);
            self.sink.write(&samples)
        })
    }

    /// A zero fills the last symbol, and the last pulses die away.
    fn finish(mut self) -> Result<()> {
        if !self.waiting.is_empty() {
            self.push(&vec![0; self.constellation.bits_per_symbol() - self.waiting.len()])?;
        }
        let mut tail = Vec::new();
        if let Some(shaper) = &mut self.shaper {
            shaper.finish(&mut tail);
        }
        tail.chunks(PIECE as usize).try_for_each(|samples| self.sink.write(samples))?;
        self.sink.finish()
    }
}
