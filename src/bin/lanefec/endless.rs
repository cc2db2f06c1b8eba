//! `lanefec encode` and `lanefec decode` for a code that has no frames.

use crate::files::{BitWriter, Format, Forms, Packing, Reader, Sink, Source};
use crate::log::Log;
use anyhow::{Context, Result, bail};
use lanefec::{Decoded, EndlessEncoder, EndlessReceiver};
use std::time::Duration;

/// The values that are read at a time for each thread: enough to fill its lanes twice.
const BATCH: usize = 1 << 19;
/// How long a slow source is waited for before what it has sent is decoded.
const PATIENCE: Duration = Duration::from_millis(100);

/// Writes symbols in a format, or else code bits. Returns the number of information bits.
pub fn encode(
    mut encoder: EndlessEncoder,
    source: &mut Source,
    packing: Packing,
    format: Option<Format>,
    sink: &mut Sink,
) -> Result<usize> {
    let mut bytes = vec![0; 1 << 14];
    let mut total = 0;
    let mut out = BitWriter::new(packing, sink);
    source.patience = Some(PATIENCE);
    while let read @ 1.. = source.fill(&mut bytes)? {
        let info = packing.unpack(&bytes[..read]);
        let in_input = || source.name.clone();
        match format {
            Some(format) => {
                out.sink.write(&format.encode(&encoder.transmit(&info).with_context(in_input)?))?
            }
            None => out.write(&encoder.encode(&info).with_context(in_input)?)?,
        }
        out.sink.flush()?;
        total += info.len();
    }
    if total == 0 {
        bail!("{} is empty", source.name);
    }
    if let Some(format) = format {
        out.sink.write(&format.encode(encoder.finish().as_slice()))?;
    }
    out.finish().map(|()| total)
}

pub fn decode(
    receiver: &mut EndlessReceiver,
    reader: &mut Reader,
    out: &mut BitWriter,
    log: &mut Log,
) -> Result<()> {
    // This receiver scales soft bits faster as floats than as bytes.
    let mut piece =
        reader.piece(if reader.meaning().is_soft_bits() { Forms::Floats } else { Forms::Any });
    let most = BATCH * receiver.threads() / reader.meaning().floats();
    let mut deliver = |count: usize, decoded: &Decoded| {
        out.write(decoded.bits())?;
        decoded.reports().iter().try_for_each(|report| log.frame(report, None, &[]))?;
        out.sink.flush().and_then(|()| log.advance(count))
    };
    reader.source.patience = Some(PATIENCE);
    while let count @ 1.. = reader.read_piece(&mut piece, most)? {
        deliver(count, receiver.push(piece.input()))?;
    }
    deliver(0, receiver.finish())
}
