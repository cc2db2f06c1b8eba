//! Fixed-point detectors: the buffers and parameters around each kernel.

mod coherent;
mod explicit_phase;
mod factors;
mod isi;
mod joint;
mod metric;
mod ncdg;
mod one_shot;
mod samples;
mod spec;
mod tikhonov;
mod trellis;
mod windowed;

pub use spec::Detector;

pub(crate) use coherent::Coherent;
pub(crate) use explicit_phase::{Fourier, Grid};
pub(crate) use factors::{Pairwise, WindowFactors};
pub(crate) use isi::{AMPLITUDE as ISI_AMPLITUDE, Isi};
pub(crate) use joint::{Joint, Kernel};
pub(crate) use metric::MetricTuning;
pub(crate) use ncdg::Ncdg;
pub(crate) use one_shot::OneShot;
pub(crate) use spec::{
    IsiOptions, IsiSearch, Kind, NcdgOptions, PairOptions, WindowMetric, WindowOptions,
    least_fourier_variance,
};
pub(crate) use tikhonov::Tikhonov;
pub(crate) use trellis::{ChannelTrellis, Combined};
pub(crate) use windowed::Windowed;
