//! The command's input and output.

mod bits;
mod format;
mod sink;
mod source;

pub use bits::Packing;
pub use format::Format;
pub use sink::Sink;
pub use source::Source;

use std::path::Path;

/// Whether a path stands for stdin or stdout.
pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}
