//! The Viterbi and forward-backward algorithms, across frames.
//!
//! A *stage* is one state machine's run through a frame. The bits of each step's input and output
//! are wired to rows of the planes, and a branch weighs minus the LLRs of its ones. With a
//! [`BranchMetricInput`] it also weighs a branch [`metric`](crate::metric), which makes the decoder its own
//! detector.
//!
//! [`forward_backward()`] and [`viterbi()`] take any trellis, in 16 bits: weights are quarters of a step,
//! the best state is kept at zero, and sums saturate. [`turbo`] and [`register_viterbi`] are the 8-bit
//! forms for shift registers with no metric.

mod channel_metric;
mod forward_backward;
mod llr_io;
mod recursions;
mod register_viterbi;
mod turbo;
mod viterbi;

pub use channel_metric::{BranchMetricInput, Origin};
pub use forward_backward::forward_backward;
pub use llr_io::{BitRef, ConstituentLlrs, Role};
pub use recursions::{Bcjr, ConstituentPass, Trellis, scratch_rows};
pub use register_viterbi::{RegisterPass, register_viterbi};
pub use turbo::{TURBO_ROWS, turbo};
pub use viterbi::{viterbi, viterbi_history_len};
