//! `lanefec encode` and `lanefec decode` for a code that has no frames.

use crate::files::{Format, Packing, Sink, Source};
use anyhow::{Context, Result, bail};
use lanefec::{Decoded, EndlessEncoder, EndlessReceiver, Input, Report};
use std::time::Duration;

/// The values that are read at a time for each thread: enough to fill its lanes twice.
const BATCH: usize = 1 << 19;
/// How long a slow source is waited for before what it has sent is decoded.
const PATIENCE: Duration = Duration::from_millis(100);

/// Writes bits in pieces of any length.
struct BitWriter<'a> {
    packing: Packing,
    sink: &'a mut Sink,
    waiting: Vec<u8>,
}

impl BitWriter<'_> {
    fn write(&mut self, bits: &[u8]) -> Result<()> {
        self.waiting.extend(bits);
        let whole =
            self.waiting.len() / self.packing.bits_per_byte() * self.packing.bits_per_byte();
        self.packing.write(&self.waiting[..whole], self.sink)?;
        self.waiting.drain(..whole);
        self.sink.flush()
    }

    fn finish(self) -> Result<()> {
        self.packing.write(&self.waiting, self.sink)
    }
}

/// Writes symbols in a format, or else code bits. Returns the number of information bits.
pub fn encode(
    mut encoder: EndlessEncoder,
    source: &mut Source,
    packing: Packing,
    format: Option<Format>,
    sink: &mut Sink,
) -> Result<usize> {
    let (mut bytes, mut total) = (vec![0; 1 << 14], 0);
    let mut out = BitWriter { packing, sink, waiting: Vec::new() };
    source.patience = Some(PATIENCE);
    while let read @ 1.. = source.fill(&mut bytes)? {
        let (info, in_input) = (packing.unpack(&bytes[..read]), || source.name.clone());
        match format {
            Some(format) => {
                out.sink.write(&format.encode(&encoder.transmit(&info).with_context(in_input)?))?
            }
            None => out.write(&encoder.encode(&info).with_context(in_input)?)?,
        }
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

/// Shows `progress` the bytes just read and the reports of the blocks that they completed. Returns the
/// bytes of a partial value at the end.
pub fn decode(
    mut receiver: EndlessReceiver,
    source: &mut Source,
    (format, packing): (Format, Packing),
    sink: &mut Sink,
    mut progress: impl FnMut(usize, &[Report]) -> Result<()>,
) -> Result<usize> {
    let (mut values, mut leftover) = (vec![0.; BATCH * receiver.inner().threads()], 0);
    let mut out = BitWriter { packing, sink, waiting: Vec::new() };
    let mut deliver = |read: usize, decoded: &Decoded| {
        out.write(decoded.bits()).and_then(|()| progress(read, decoded.reports()))
    };
    source.patience = Some(PATIENCE);
    while let read @ 1.. = format.read(source, &mut values)? {
        let count = read / format.size();
        let input = match format.holds_llrs() {
            true => Input::Llrs(&values[..count]),
            false => Input::Samples(bytemuck::cast_slice(&values[..2 * count])),
        };
        deliver(read, receiver.push(input))?;
        leftover = read % format.size();
    }
    deliver(0, receiver.finish())?;
    out.finish().map(|()| leftover)
}
