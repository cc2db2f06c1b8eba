//! The Viterbi and BCJR (forward-backward) algorithms for trellis codes.
//!
//! A *constituent* is one encoder's run through a frame; a turbo code has two. A *step* is one
//! section of its trellis. Each input and output bit of a step has a [`BitRef`] to a row of the
//! planes, and a branch's metric is minus the sum of the LLRs of its ones. With a
//! [`BranchMetricInput`] it also has a term from the channel's [`metric`](crate::metric), which
//! makes the decoder its own detector.
//!
//! [`forward_backward()`] and [`viterbi()`] take any trellis, in 16 bits. Their metrics are LLRs
//! with 2 fractional bits, the best state is kept at zero, and sums saturate. [`turbo()`] and
//! [`register_viterbi()`] are the 8-bit forms for shift registers with no channel metric. Those
//! four are inter-frame; [`turbo_windows()`] and [`state_viterbi()`] are the 8-bit forms for one frame.

mod channel_metric;
mod forward_backward;
mod llr_io;
mod recursions;
mod reencode;
mod register_viterbi;
mod standard_labels;
mod state_viterbi;
mod turbo;
mod turbo_windows;
mod viterbi;
mod window_edges;
mod window_rows;

pub use channel_metric::{BranchMetricInput, Origin};
pub use forward_backward::forward_backward;
#[cfg(feature = "selftest")]
pub(crate) use forward_backward::table_max_star;
pub use llr_io::{BitRef, ConstituentLlrs, Role};
pub use recursions::{Bcjr, ConstituentPass, Trellis, scratch_rows};
pub use reencode::{PathEncoder, reencode};
pub use register_viterbi::{RegisterPass, register_viterbi};
pub use state_viterbi::{STATE_SLACK, StatePass, StateTables, state_viterbi};
pub use turbo::{TURBO_ROWS, turbo};
pub use turbo_windows::{WindowOutput, WindowPass, parity_limit, turbo_windows};
pub use viterbi::{viterbi, viterbi_history_len};
pub use window_edges::{MAX_STATES as MAX_WINDOW_STATES, WINDOWS, WindowEdges, WindowRow};
pub use window_rows::{Priors, RowShuffle, limit_rows, make_priors, rows_agree, shuffle_rows};
