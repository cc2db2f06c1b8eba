//! Fixed-point detectors: the buffers and parameters around each kernel.

mod coherent;
mod one_shot;
mod samples;
mod spec;
mod tikhonov;

pub use spec::Detector;

pub(crate) use coherent::Coherent;
pub(crate) use one_shot::OneShot;
pub(crate) use spec::Kind;
pub(crate) use tikhonov::Tikhonov;
