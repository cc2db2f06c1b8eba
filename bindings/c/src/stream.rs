//! Receivers of streams.

use crate::boundary::{LanefecStatus, create, destroy, guard, one, one_mut, slice};
use crate::{LanefecLink, LanefecReport};
use lanefec::{Complex32, Frame, StreamReceiver};
use std::ffi::c_char;

/// Finds and decodes the frames in a stream of samples.
pub struct LanefecStream(StreamReceiver);

/// One frame of a stream. Its pointers last until the next call on that stream.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct LanefecFrame {
    /// The samples of the stream before its sync word.
    pub offset: u64,
    /// How it went.
    pub report: LanefecReport,
    /// Its bits, or NULL with emit=llr.
    pub bits: *const u8,
    /// Its LLRs with emit=llr, or else NULL.
    pub llrs: *const f32,
    /// The number of its bits or LLRs; 0 if no frame is ready.
    pub count: usize,
}

impl From<Frame<'_>> for LanefecFrame {
    fn from(frame: Frame) -> Self {
        Self {
            offset: frame.offset,
            report: (&frame.report).into(),
            bits: start_or_null(frame.bits),
            llrs: start_or_null(frame.llrs),
            count: frame.bits.len() + frame.llrs.len(),
        }
    }
}

fn start_or_null<T>(values: &[T]) -> *const T {
    if values.is_empty() { std::ptr::null() } else { values.as_ptr() }
}

/// Makes a stream, for a link with a sync word. Its settings, all optional, are listed at the top of
/// the header.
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
    // SAFETY: the header's contract; a `Complex32` is two floats.
    guard(|| unsafe {
        let stream = one_mut(stream, "stream")?;
        let samples = slice(samples.cast::<Complex32>(), count, "samples")?;
        let taken = one_mut(taken, "taken")?;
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
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let stream = one_mut(stream, "stream")?;
        let frame = one_mut(frame, "frame")?;
        *frame = stream.0.pull().map_or_else(LanefecFrame::default, LanefecFrame::from);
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
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let stream = one_mut(stream, "stream")?;
        let done = one_mut(done, "done")?;
        *done = stream.0.finish();
        Ok(())
    })
}
