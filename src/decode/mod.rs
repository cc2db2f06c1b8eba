//! Fixed-point decoders: the buffers and parameters around each kernel.

mod min_sum;
mod spec;

pub use spec::{Decoder, Schedule};

pub(crate) use min_sum::MinSum;
pub(crate) use spec::Correction;
