//! Fixed-point decoders: the buffers and parameters around each kernel.

mod ems;
mod ems_options;
mod gmlgd;
mod min_sum;
mod spec;
mod trellis;

pub use spec::{Decoder, Schedule};

pub(crate) use ems::Ems;
pub(crate) use ems_options::EmsOptions;
pub(crate) use gmlgd::Gmlgd;
pub(crate) use min_sum::MinSum;
pub(crate) use spec::{Correction, Rule, TrellisSearch};
pub(crate) use trellis::{Samples, TrellisDecoder, with_pass};
