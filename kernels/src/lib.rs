//! The SIMD kernels of `lanefec`.
//!
//! **This crate is internal.** Anything in it may change in any release; depend on `lanefec`.
//!
//! Kernels take slices and allocate nothing. Each is written once, over the traits in `lanes`, and
//! gives the same bits on every back end.
//!
//! A *plane* is a matrix of bytes with one column per frame (a *lane*), stored row by row. A row is
//! [`Backend::width`] bytes long, so that one vector holds one position of every frame. A set of
//! lanes is a `u64` with bit `i` for lane `i`.
#![no_std]

#[macro_use]
mod checks;
#[macro_use]
mod lanes;

pub mod min_sum;
pub mod noise;
pub mod plane;
pub mod quantise;
pub mod statistics;
pub mod syndrome;
pub mod tikhonov;

mod complex;
mod math;

pub use checks::{Checks, Run};
pub use lanes::{Backend, LaneWords, MAX_WIDTH, members};
