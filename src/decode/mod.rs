//! Fixed-point decoders: the buffers and parameters around each kernel.

mod buffer_schedule;
mod ems;
mod ems_options;
mod gmlgd;
mod inter_frame;
mod intra_frame;
mod spec;
mod state_viterbi;
mod trellis;
mod turbo_windows;

pub use spec::{Decoder, Schedule};

pub(crate) use ems::Ems;
pub(crate) use ems_options::EmsOptions;
pub(crate) use gmlgd::{Gmlgd, GmlgdTables};
pub(crate) use inter_frame::InterFrameLdpc;
pub(crate) use intra_frame::{QcLayered, QcTables};
pub(crate) use spec::{Correction, Rule, TrellisSearch};
pub(crate) use state_viterbi::{StateLayout, StateViterbi};
pub(crate) use trellis::{Samples, TrellisDecoder, with_pass};
pub(crate) use turbo_windows::{TurboWindows, WindowLayout};
