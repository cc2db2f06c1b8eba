//! Min-sum, box-plus and min* decoding of binary LDPC codes in 8 bits: one iteration, inter-frame
//! or intra-frame.
//!
//! For each edge of each check, with `others` the check's other edges:
//!
//! ```text
//! bit_to_check = posterior - check_to_bit
//! check_to_bit = prod sign(others) * rule(|others|)
//! layered:  posterior = bit_to_check + check_to_bit
//! flooding: next += check_to_bit
//! ```
//!
//! All values are signed bytes in one unit. Sums saturate, and the rule's output is at most 127, so
//! nothing overflows. The layered form stores only as much of a message as the saturated posterior
//! took in. Otherwise the next iteration would take out more than was put in, and bits of high
//! degree would flip just as the frame converges.
//!
//! Where `bit_to_check` itself saturates, min-sum loses the excess. A check that keeps
//! contradicting a saturated posterior then wears it down, which raises an error floor on some
//! irregular codes. Box-plus and min* add the change in the message to the posterior instead, for
//! two more operations an edge, and lose nothing.

#[macro_use]
mod rule;

mod box_plus;
mod frame_set;
mod min_sum;
mod pipeline;

pub mod inter_frame;
pub mod intra_frame;

pub use rule::{CheckNodeRule, MinStar, MinSum};
