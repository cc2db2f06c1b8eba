//! `lanefec decode` for frames that follow each other from the input's start.

use crate::files::{BitWriter, Format, Source};
use crate::log::Log;
use anyhow::Result;
use lanefec::{Emit, Input, Link, Output, Receiver, Report};

/// Input held for each thread: enough frames to keep its lanes full most of the time.
const BATCH_BYTES: usize = 4 << 20;
/// And for all together, however long the frames.
const MOST_BYTES: usize = 256 << 20;

/// The receiver, and the buffers of one call.
pub struct Batch {
    receiver: Receiver,
    format: Format,
    emit: Emit,
    values: Vec<f32>,
    bits: Vec<u8>,
    llrs: Vec<f32>,
    reports: Vec<Report>,
}

impl Batch {
    pub fn new(receiver: Receiver, format: Format, emit: Emit) -> Self {
        let frame_values = values_per_frame(receiver.link(), format);
        // Multiples of 64 fill the lanes.
        let frames = (BATCH_BYTES / 4 / frame_values).clamp(1, 4096).next_multiple_of(64)
            * receiver.threads();
        let frames = frames.min(MOST_BYTES / 4 / frame_values);
        let values = vec![0.; frames * frame_values];
        Self {
            receiver,
            emit,
            format,
            values,
            bits: Vec::new(),
            llrs: Vec::new(),
            reports: Vec::new(),
        }
    }

    pub fn frame_bytes(&self) -> usize {
        let items = if self.format.holds_llrs() {
            self.receiver.link().code().code_bits()
        } else {
            self.receiver.link().symbols_per_frame()
        };
        items * self.format.size()
    }

    /// Decodes all that the source has, and returns the bytes of a partial frame at its end.
    pub fn run(
        &mut self,
        source: &mut Source,
        out: &mut BitWriter,
        log: &mut Log,
    ) -> Result<usize> {
        let mut leftover = 0;
        while let read @ 1.. = self.format.read(source, &mut self.values)? {
            leftover = read % self.frame_bytes();
            self.decode(read / self.frame_bytes())?;
            out.write(&self.bits)?;
            out.write_llrs(&self.llrs)?;
            let each = self.bits.len() / self.reports.len().max(1);
            for (frame, report) in self.reports.iter().enumerate() {
                log.frame(report, None, &self.bits[frame * each..][..each])?;
            }
            out.sink.flush()?;
            log.advance(read)?;
        }
        Ok(leftover)
    }

    /// Decodes the first `frames` frames of `values`.
    fn decode(&mut self, frames: usize) -> Result<()> {
        let values = &self.values[..frames * values_per_frame(self.receiver.link(), self.format)];
        let input = if self.format.holds_llrs() {
            Input::Llrs(values)
        } else {
            Input::Samples(bytemuck::cast_slice(values))
        };
        let (n, k) = (self.receiver.link().code().code_bits(), self.receiver.link().info_bits());
        let output = match self.emit {
            Emit::Codeword => Output::Codeword(sized(&mut self.bits, frames * n)),
            Emit::Llr => Output::Llrs(sized(&mut self.llrs, frames * n)),
            _ => Output::Info(sized(&mut self.bits, frames * k)),
        };
        Ok(self.receiver.decode_into(input, output, sized(&mut self.reports, frames))?)
    }
}

fn values_per_frame(link: &Link, format: Format) -> usize {
    if format.holds_llrs() { link.code().code_bits() } else { 2 * link.symbols_per_frame() }
}

fn sized<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    buffer.resize(len, T::default());
    buffer
}
