//! `lanefec decode` for frames that follow each other from the input's start.

use crate::files::{BitWriter, Meaning, Reader, Values};
use crate::log::Log;
use anyhow::Result;
use lanefec::{Emit, Input, Output, Receiver, Report};
use std::thread;

/// Input held for each thread: enough frames to keep its lanes full most of the time.
const BATCH_BYTES: usize = 4 << 20;
/// Long frames are read so many at a time nonetheless, so that threads seldom wait for each other.
const LEAST_FRAMES: usize = 16;
/// The input held for all threads together, however long the frames.
const MOST_BYTES: usize = 256 << 20;

/// The receiver, and the buffers of one call.
pub struct Batch {
    pub receiver: Receiver,
    emit: Emit,
    bits: Vec<u8>,
    llrs: Vec<f32>,
    reports: Vec<Report>,
}

impl Batch {
    pub fn new(receiver: Receiver, emit: Emit) -> Self {
        Self { receiver, emit, bits: Vec::new(), llrs: Vec::new(), reports: Vec::new() }
    }

    /// The values of a frame.
    pub fn frame_len(&self, meaning: Meaning) -> usize {
        let link = self.receiver.link();
        if meaning.is_soft_bits() { link.code().code_bits() } else { link.symbols_per_frame() }
    }

    fn frames_per_call(&self, meaning: Meaning) -> usize {
        let frame_bytes = size_of::<f32>() * meaning.floats() * self.frame_len(meaning);
        let frames =
            (BATCH_BYTES / frame_bytes).clamp(LEAST_FRAMES, 4096) * self.receiver.threads();
        frames.next_multiple_of(self.receiver.frames_in_flight()).min(MOST_BYTES / frame_bytes)
    }

    /// Decodes all that the reader has, and returns the values of a partial frame at its end.
    pub fn run(
        &mut self,
        reader: &mut Reader,
        out: &mut BitWriter,
        log: &mut Log,
    ) -> Result<usize> {
        let frame_len = self.frame_len(reader.meaning());
        let len = self.frames_per_call(reader.meaning()) * frame_len;
        let mut values = reader.buffer(len);
        let mut leftover = 0;
        // With several threads, reading in turn would leave all but one idle. A pipe is not read ahead, since
        // that read could keep an error waiting for ever.
        let mut spare =
            (self.receiver.threads() > 1 && reader.len().is_some()).then(|| reader.buffer(len));
        let mut count = reader.read(&mut values)?;
        while count > 0 {
            leftover = count % frame_len;
            let Some(spare) = &mut spare else {
                self.serve(&values, count, frame_len, out, log)?;
                count = reader.read(&mut values)?;
                continue;
            };
            count = thread::scope(|scope| {
                let ahead = thread::Builder::new().spawn_scoped(scope, || reader.read(spare))?;
                self.serve(&values, count, frame_len, out, log)?;
                ahead.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })?;
            std::mem::swap(&mut values, spare);
        }
        Ok(leftover)
    }

    /// Decodes and writes the whole frames among the first `count` values.
    fn serve(
        &mut self,
        values: &Values,
        count: usize,
        frame_len: usize,
        out: &mut BitWriter,
        log: &mut Log,
    ) -> Result<()> {
        let frames = count / frame_len;
        self.decode(values.input(0..frames * frame_len), frames)?;
        out.write(&self.bits)?;
        out.write_llrs(&self.llrs)?;
        let each = self.bits.len() / self.reports.len().max(1);
        for (frame, report) in self.reports.iter().enumerate() {
            log.frame(report, None, &self.bits[frame * each..][..each])?;
        }
        out.sink.flush()?;
        log.advance(count)
    }

    fn decode(&mut self, input: Input, frames: usize) -> Result<()> {
        let len = frames * self.emit.frame_len(self.receiver.link());
        let output = match self.emit {
            Emit::Codeword => Output::Codeword(sized(&mut self.bits, len)),
            Emit::Llr => Output::Llrs(sized(&mut self.llrs, len)),
            Emit::Extrinsic => Output::Extrinsic(sized(&mut self.llrs, len)),
            Emit::InfoLlr => Output::InfoLlrs(sized(&mut self.llrs, len)),
            _ => Output::Info(sized(&mut self.bits, len)),
        };
        Ok(self.receiver.decode_into(input, output, sized(&mut self.reports, frames))?)
    }
}

fn sized<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    buffer.resize(len, T::default());
    buffer
}
