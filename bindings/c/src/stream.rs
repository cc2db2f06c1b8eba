//! Receivers of streams.

use crate::boundary::{LanefecStatus, create, destroy, guard, one, one_mut, slice};
use crate::{LanefecLink, LanefecReport};
use lanefec::{Complex32, StreamReceiver};
use std::ffi::c_char;

/// Finds and decodes the frames in a stream of samples.
pub struct LanefecStream(StreamReceiver);

/// One frame of a stream. Its pointers last until the next call on that stream.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct LanefecFrame {
    /// The samples of the stream before its marker.
    pub offset: u64,
    /// How it went.
    pub report: LanefecReport,
    /// Its bits, or NULL with emit=llr.
    pub bits: *const u8,
    /// Its LLRs with emit=llr, or else NULL.
    pub llrs: *const f32,
    /// How many of those; 0 if no frame is ready.
    pub count: usize,
}

/// Makes a stream, for a link with sync. Its settings are a receiver's, emit (info, codeword or llr), and
/// latency: the milliseconds that a frame may wait for others, by default 100.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lanefec_stream_new(
    link: *const LanefecLink,
    settings: *const *const c_char,
    stream: *mut *mut LanefecStream,
) -> LanefecStatus {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let LanefecLink(link) = one(link, "link")?;
        create(settings, stream, |settings| settings.stream(link).map(LanefecStream))
    })
}

/// Frees a stream, or does nothing with NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lanefec_stream_free(stream: *mut LanefecStream) {
    // SAFETY: the header's contract.
    unsafe { destroy(stream) }
}

/// Takes the next samples. `taken` is less than `count` only if frames must be pulled first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lanefec_stream_push(
    stream: *mut LanefecStream,
    samples: *const f32,
    count: usize,
    taken: *mut usize,
) -> LanefecStatus {
    guard(|| {
        // SAFETY: the header's contract; a `Complex32` is two floats.
        let (stream, samples, taken) = unsafe {
            (
                one_mut(stream, "stream")?,
                slice(samples.cast::<Complex32>(), count, "samples")?,
                one_mut(taken, "taken")?,
            )
        };
        *taken = stream.0.push(samples);
        Ok(())
    })
}

/// Gives the next frame, or one with a count of 0 if none is ready.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lanefec_stream_pull(
    stream: *mut LanefecStream,
    frame: *mut LanefecFrame,
) -> LanefecStatus {
    fn start<T>(values: &[T]) -> *const T {
        values.first().map_or(std::ptr::null(), |_| values.as_ptr())
    }
    guard(|| {
        // SAFETY: the header's contract.
        let (stream, out) = unsafe { (one_mut(stream, "stream")?, one_mut(frame, "frame")?) };
        let found = stream
            .0
            .pull()
            .map(|frame| (frame.offset, (&frame.report).into(), frame.bits, frame.llrs));
        let (offset, report, bits, llrs) = found.unwrap_or_default();
        *out = LanefecFrame {
            offset,
            report,
            bits: start(bits),
            llrs: start(llrs),
            count: bits.len() + llrs.len(),
        };
        Ok(())
    })
}

/// Decodes the frames that wait, however few they are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lanefec_stream_flush(stream: *mut LanefecStream) -> LanefecStatus {
    // SAFETY: the header's contract.
    guard(|| unsafe { one_mut(stream, "stream") }.map(|stream| stream.0.flush()))
}

/// Ends the stream, and decodes all that is left. Pull after it, and call it again unless it is `done`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lanefec_stream_finish(
    stream: *mut LanefecStream,
    done: *mut bool,
) -> LanefecStatus {
    guard(|| {
        // SAFETY: the header's contract.
        let (stream, done) = unsafe { (one_mut(stream, "stream")?, one_mut(done, "done")?) };
        *done = stream.0.finish();
        Ok(())
    })
}
