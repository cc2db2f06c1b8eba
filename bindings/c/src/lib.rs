//! The C interface of lanefec. `include/lanefec.h` is generated from it, and states the callers' duties.
#![allow(unsafe_code)]
#![allow(
    clippy::missing_safety_doc,
    reason = "one contract, at the top of the header, holds for all"
)]

mod boundary;
mod link;
mod receiver;
mod stream;

pub use boundary::*;
pub use link::*;
pub use receiver::*;
pub use stream::*;
