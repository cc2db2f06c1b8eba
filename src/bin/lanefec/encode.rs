//! `lanefec encode`: bits to symbols or codewords.

use crate::files::{Format, Packing, SampleSink, Source};
use crate::options::{LinkArgs, check_differential};
use crate::{endless, note};
use anyhow::{Context, Result, bail};
use lanefec::EndlessEncoder;
use std::path::PathBuf;

/// Frames encoded at a time; a multiple of 8, so that packed batches are whole bytes.
const BATCH: usize = 32;

#[derive(clap::Args)]
pub struct Args {
    /// The information bits, or - for stdin
    input: PathBuf,
    /// The file to write, a SigMF recording, or - for stdout
    #[arg(short, long)]
    output: PathBuf,
    /// What to write
    #[arg(long, value_enum, default_value_t)]
    emit: Emit,
    /// The format of the symbols [default: from the extension, else cf32]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// How bits are stored, in the input and in codewords
    #[arg(long, value_enum, default_value_t)]
    bits: Packing,
    /// Precode an endless code's bits, each as the sum of all so far
    #[arg(long)]
    differential: bool,
    #[command(flatten)]
    link: LinkArgs,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Emit {
    /// One sample for each symbol, pilots included
    #[default]
    Symbols,
    /// The code bits
    Codeword,
}

pub fn run(args: Args) -> Result<()> {
    let link = args.link.link()?;
    check_differential(args.differential, &link)?;
    let format = match args.emit {
        Emit::Symbols => Some(
            Format::choose(args.format, &args.output)
                .for_symbols(!lanefec::internal::is_real(&link))?,
        ),
        Emit::Codeword => None,
    };
    let mut source = Source::open(&args.input)?;
    let inputs = [args.link.files(), vec![&args.input]].concat();
    let mut output = SampleSink::create(&args.output, format, None, &inputs)?;
    let sink = &mut output.data;
    if link.code().is_endless() {
        let encoder = EndlessEncoder::new(&link)?.differential(args.differential);
        let bits = endless::encode(encoder, &mut source, args.bits, format, sink)?;
        return output.finish().map(|()| note(format_args!("encoded {bits} bits")));
    }
    let k = link.info_bits();
    let mut bytes = vec![0; BATCH * k / args.bits.bits_per_byte()];
    let mut frames = 0;
    let mut padding = 0;
    while let read @ 1.. = source.fill(&mut bytes)? {
        let mut info = args.bits.unpack(&bytes[..read]);
        padding = fit_to_frames(&mut info, k, args.bits);
        let in_input = || source.name.clone();
        match format {
            Some(format) => {
                sink.write(&format.encode(&link.transmit(&info).with_context(in_input)?))?
            }
            None => args.bits.write(&link.encode(&info).with_context(in_input)?, sink)?,
        }
        frames += info.len() / k;
    }
    if frames == 0 {
        bail!("{} is empty", source.name);
    }
    output.finish()?;
    let padded = if padding > 0 {
        format!("; the last is padded with {padding} zero bits")
    } else {
        String::new()
    };
    note(format_args!("encoded {frames} frames of {k} bits{padded}"));
    Ok(())
}

/// Pads the last frame with zeros, and returns their number. Zeros that only fill the last byte of
/// a packed file do not open a frame.
fn fit_to_frames(info: &mut Vec<u8>, k: usize, packing: Packing) -> usize {
    let len = info.len();
    let whole = info.len() / k * k;
    let filler = len - whole < packing.bits_per_byte() && !info[whole..].contains(&1);
    info.resize(if filler { whole } else { len.next_multiple_of(k) }, 0);
    info.len().saturating_sub(len)
}
