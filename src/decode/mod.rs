//! Fixed-point decoders: the buffers and parameters around each kernel.

mod along_checks;
mod along_field;
mod buffer_schedule;
mod check_layers;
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

pub(crate) use along_checks::{AlongChecks, LayerTables};
pub(crate) use along_field::AlongField;
#[cfg(feature = "selftest")]
pub(crate) use check_layers::check_order;
pub(crate) use check_layers::runs_side_by_side;
pub(crate) use ems::Ems;
pub(crate) use ems_options::EmsOptions;
pub(crate) use gmlgd::{Gmlgd, GmlgdTables};
pub(crate) use inter_frame::InterFrameLdpc;
pub(crate) use intra_frame::{QcLayered, QcTables};
pub(crate) use spec::{Correction, Rule, TrellisSearch};
pub(crate) use state_viterbi::{StateLayout, StateViterbi};
pub(crate) use trellis::{Samples, TrellisDecoder, with_pass};
pub(crate) use turbo_windows::{TurboWindows, WindowLayout};
