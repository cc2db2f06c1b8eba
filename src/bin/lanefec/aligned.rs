//! `lanefec decode` for frames that follow each other from the input's start.
//!
//! Each thread reads a few frames just before it decodes them. Only the results of a whole call are held, and those
//! of a file are written during the next call.

use crate::files::{BitWriter, FrameReader, Meaning, Reader};
use crate::log::Log;
use anyhow::Result;
use lanefec::internal::decode_supplied;
use lanefec::{Emit, Output, Receiver, Report};

/// The input that a thread reads at a time: little enough to stay in the cache, and enough that a pipe's writer is
/// seldom woken.
const READ_BYTES: usize = 512 << 10;
/// More frames at a time would share a short input unevenly.
const READ_FRAMES: usize = 32;
/// A thread's input in a call, as floats: so much that its lanes seldom stand idle at the end of one.
const CALL_BYTES: usize = 64 << 20;
/// The same for a source that may fall silent unnoticed, and so hold back all the frames of a call.
const SHORT_CALL_BYTES: usize = 4 << 20;
/// The output held for each thread.
const OUTPUT_BYTES: usize = 2 << 20;
/// A thread gets so many frames in a call nonetheless, so that threads seldom wait for each other.
const LEAST_FRAMES: usize = 16;
const MOST_FRAMES: usize = 4096;
/// The output held for all threads together, however long the frames.
const MOST_BYTES: usize = 128 << 20;

pub struct Batch {
    pub receiver: Receiver,
    emit: Emit,
}

impl Batch {
    pub fn new(receiver: Receiver, emit: Emit) -> Self {
        Self { receiver, emit }
    }

    /// The values of a frame.
    pub fn frame_len(&self, meaning: Meaning) -> usize {
        let link = self.receiver.link();
        if meaning.is_soft_bits() { link.code().code_bits() } else { link.symbols_per_frame() }
    }

    fn frames_per_read(&self, reader: &Reader) -> usize {
        // The `f64` receivers are slow, and take one frame at a time.
        let most = if self.receiver.isa().is_some() { READ_FRAMES } else { 1 };
        (READ_BYTES / (self.frame_len(reader.meaning()) * reader.value_size())).clamp(1, most)
    }

    fn frames_per_call(&self, reader: &Reader, form: Form) -> usize {
        let meaning = reader.meaning();
        let input_bytes = size_of::<f32>() * meaning.floats() * self.frame_len(meaning);
        let call_bytes = if reader.source.can_time_out() { CALL_BYTES } else { SHORT_CALL_BYTES };
        let each = (call_bytes / input_bytes).min(OUTPUT_BYTES / form.frame_bytes());
        let frames = each.clamp(LEAST_FRAMES, MOST_FRAMES) * self.receiver.threads();
        let most = (MOST_BYTES / form.frame_bytes()).max(1);
        frames.next_multiple_of(self.receiver.frames_in_flight()).min(most)
    }

    /// Decodes all that the reader has, and returns the values of a partial frame at its end.
    pub fn run(
        &mut self,
        reader: &mut Reader,
        out: &mut BitWriter,
        log: &mut Log,
    ) -> Result<usize> {
        let form = Form {
            emit: self.emit,
            len: self.emit.frame_len(self.receiver.link()),
            is_packed: out.is_packed() && !self.emit.is_soft() && log.annotations.is_none(),
            values: self.frame_len(reader.meaning()),
        };
        let (per_read, per_call) =
            (self.frames_per_read(reader), self.frames_per_call(reader, form));
        // A pipe's results are written at once, since its next frames may never come.
        let overlaps = reader.source.is_stored && self.receiver.threads() > 1;
        let reader = FrameReader::new(reader, form.values);
        let mut supplies: Vec<_> =
            (0..self.receiver.threads()).map(|_| reader.supply(per_read)).collect();
        let [mut results, mut earlier] = [per_call, if overlaps { per_call } else { 0 }]
            .map(|frames| Results::new(form, frames));
        loop {
            let (output, reports) = results.room();
            let mut written = Ok(());
            let meanwhile = || written = earlier.write(out, log);
            decode_supplied(&mut self.receiver, &mut supplies, output, reports, meanwhile)?;
            written?;
            let call = reader.end_call();
            results.frames = call.frames;
            let ends = call.is_last || call.error.is_some();
            match overlaps && !ends {
                true => std::mem::swap(&mut results, &mut earlier),
                false => results.write(out, log)?,
            }
            if ends {
                return call.error.map_or_else(|| Ok(reader.leftover()), Err);
            }
        }
    }
}

/// What is made of each frame.
#[derive(Clone, Copy)]
struct Form {
    emit: Emit,
    /// Its bits or LLRs.
    len: usize,
    is_packed: bool,
    /// The input's values that it comes from.
    values: usize,
}

impl Form {
    fn frame_bytes(self) -> usize {
        match self.emit.is_soft() {
            true => self.len * size_of::<f32>(),
            false => self.len.div_ceil(if self.is_packed { 8 } else { 1 }),
        }
    }
}

/// The buffers of one call.
struct Results {
    form: Form,
    /// One of these two is empty.
    bits: Vec<u8>,
    llrs: Vec<f32>,
    reports: Vec<Report>,
    /// Those that wait to be written.
    frames: usize,
}

impl Results {
    fn new(form: Form, frames: usize) -> Self {
        let [bits, llrs] =
            if form.emit.is_soft() { [0, form.len] } else { [form.frame_bytes(), 0] };
        let (bits, llrs) = (vec![0; frames * bits], vec![0.; frames * llrs]);
        Self { form, bits, llrs, reports: vec![Report::default(); frames], frames: 0 }
    }

    fn room(&mut self) -> (Output<'_>, &mut [Report]) {
        let output = match (self.form.emit, self.form.is_packed) {
            (Emit::Llr, _) => Output::Llrs(&mut self.llrs),
            (Emit::Extrinsic, _) => Output::Extrinsic(&mut self.llrs),
            (Emit::InfoLlr, _) => Output::InfoLlrs(&mut self.llrs),
            (Emit::Codeword, true) => Output::PackedCodeword(&mut self.bits),
            (Emit::Codeword, false) => Output::Codeword(&mut self.bits),
            (_, true) => Output::PackedInfo(&mut self.bits),
            (_, false) => Output::Info(&mut self.bits),
        };
        (output, &mut self.reports)
    }

    /// Writes and logs the frames that wait.
    fn write(&mut self, out: &mut BitWriter, log: &mut Log) -> Result<()> {
        let (frames, Form { emit, len, is_packed, values }) =
            (std::mem::take(&mut self.frames), self.form);
        let mut unpacked: &[u8] = &[];
        if emit.is_soft() {
            out.write_llrs(&self.llrs[..frames * len])?;
        } else if is_packed {
            out.write_packed(&self.bits[..frames * self.form.frame_bytes()], len)?;
        } else {
            unpacked = &self.bits[..frames * len];
            out.write(unpacked)?;
        }
        let mut words = unpacked.chunks(len);
        for report in &self.reports[..frames] {
            log.frame(report, None, words.next().unwrap_or_default())?;
        }
        out.sink.flush()?;
        log.advance(frames * values)
    }
}
