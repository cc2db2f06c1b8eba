//! The command's input and output.
//!
//! [`Recording::open`] finds out what a file is, and gives a [`Reader`] of its samples or soft bits.

mod array;
mod bits;
mod excerpt;
mod extent;
mod format;
mod frames;
mod handle;
mod layout;
mod looks;
mod names;
mod npy;
mod number;
mod piece;
mod reader;
mod recording;
mod sigmf;
mod sink;
mod sniff;
mod source;
mod text;
mod wav;
mod wav_sink;

pub use array::{Expected, FrameSize};
pub use bits::{BitWriter, Packing};
pub use format::Format;
pub use frames::FrameReader;
pub use layout::{Adjustment, Meaning};
pub use looks::{alternates, neighbour_correlation};
pub use names::{Payload, check_output_name};
pub use piece::{Forms, Piece};
pub use reader::{Reader, Values};
pub use recording::Recording;
pub use sigmf::{Annotations, SampleSink};
pub use sink::Sink;
pub use source::Source;
pub use text::Encoding;
pub use wav_sink::WavSink;

use std::path::Path;

/// Whether a path stands for stdin or stdout.
pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// The start of something that a file says, without control codes.
fn shown(text: &str) -> String {
    text.chars().take(60).flat_map(char::escape_debug).collect()
}

/// A path without control codes, since a file may have supplied it.
fn name_of(path: &Path) -> String {
    let escaped = |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.into() };
    path.to_string_lossy().chars().map(escaped).collect()
}
