//! The arithmetic of a front end, along a stream of complex `f32` samples.
//!
//! Sixteen samples fill a vector on every back end, and sums are taken in one order.

mod filter;
mod fourier;
mod pointwise;

pub use filter::{Polyphase, filter};
pub use fourier::{Planar, Transform, transform};
pub use pointwise::{Phasors, Power, Sums, clean, cross, mix, modulate, raise};
