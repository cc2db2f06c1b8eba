//! `lanefec decode` for frames that follow each other from the input's start.

use crate::files::{BitWriter, Format, Source};
use crate::log::Log;
use anyhow::Result;
use lanefec::{Emit, Input, Link, Output, Receiver, Report};
use std::thread;

/// Input held for each thread: enough frames to keep its lanes full most of the time.
const BATCH_BYTES: usize = 4 << 20;
/// Long frames are read so many at a time nonetheless, so that threads seldom wait for each other.
const LEAST_FRAMES: usize = 16;
/// The input held for all threads together, however long the frames.
const MOST_BYTES: usize = 256 << 20;

/// The receiver, and the buffers of one call.
pub struct Batch {
    receiver: Receiver,
    format: Format,
    emit: Emit,
    /// The values of one call.
    len: usize,
    bits: Vec<u8>,
    llrs: Vec<f32>,
    reports: Vec<Report>,
}

impl Batch {
    pub fn new(receiver: Receiver, format: Format, emit: Emit) -> Self {
        let frame_values = values_per_frame(receiver.link(), format);
        let frames =
            (BATCH_BYTES / 4 / frame_values).clamp(LEAST_FRAMES, 4096) * receiver.threads();
        let frames = frames.next_multiple_of(receiver.frames_in_flight());
        let frames = frames.min(MOST_BYTES / 4 / frame_values);
        Self {
            receiver,
            emit,
            format,
            len: frames * frame_values,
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
        let format = self.format;
        let mut values = vec![0.; self.len];
        let mut leftover = 0;
        // With several threads, reading in turn would leave all but one idle. A pipe is not read ahead, since
        // that read could keep an error waiting for ever.
        let mut spare =
            (self.receiver.threads() > 1 && source.len.is_some()).then(|| values.clone());
        let mut read = format.read(source, &mut values)?;
        while read > 0 {
            leftover = read % self.frame_bytes();
            let Some(spare) = &mut spare else {
                self.serve(&values, read, out, log)?;
                read = format.read(source, &mut values)?;
                continue;
            };
            read = thread::scope(|scope| {
                let reader =
                    thread::Builder::new().spawn_scoped(scope, || format.read(source, spare))?;
                self.serve(&values, read, out, log)?;
                reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })?;
            std::mem::swap(&mut values, spare);
        }
        Ok(leftover)
    }

    /// Decodes and writes the whole frames among the values that came from `read` bytes.
    fn serve(
        &mut self,
        values: &[f32],
        read: usize,
        out: &mut BitWriter,
        log: &mut Log,
    ) -> Result<()> {
        self.decode(values, read / self.frame_bytes())?;
        out.write(&self.bits)?;
        out.write_llrs(&self.llrs)?;
        let each = self.bits.len() / self.reports.len().max(1);
        for (frame, report) in self.reports.iter().enumerate() {
            log.frame(report, None, &self.bits[frame * each..][..each])?;
        }
        out.sink.flush()?;
        log.advance(read)
    }

    fn decode(&mut self, values: &[f32], frames: usize) -> Result<()> {
        let values = &values[..frames * values_per_frame(self.receiver.link(), self.format)];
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
