//! The command's input and output.

mod bits;
mod format;
mod sigmf;
mod sink;
mod source;

pub use bits::{BitWriter, Packing};
pub use format::Format;
pub use sigmf::{Annotations, Recording, SampleSink};
pub use sink::Sink;
pub use source::Source;

use std::path::Path;

/// Whether a path stands for stdin or stdout.
pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}
