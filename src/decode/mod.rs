//! Fixed-point decoders: the buffers and parameters around each kernel.

mod across;
mod ems;
mod ems_options;
mod gmlgd;
mod itinerary;
mod spec;
mod trellis;
mod within;

pub use spec::{Decoder, Schedule};

pub(crate) use across::AcrossFrames;
pub(crate) use ems::Ems;
pub(crate) use ems_options::EmsOptions;
pub(crate) use gmlgd::Gmlgd;
pub(crate) use spec::{Correction, Rule, TrellisSearch};
pub(crate) use trellis::{Samples, TrellisDecoder, with_pass};
pub(crate) use within::WithinFrame;
