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

#[macro_use(apply)]
extern crate macro_rules_attribute;

#[macro_use]
mod checks;
#[macro_use]
mod lanes;

pub mod coherent;
pub mod costs;
pub mod decisions;
pub mod ems;
pub mod formats;
pub mod fourier;
pub mod gmlgd;
pub mod grid;
pub mod isi;
pub mod ldpc;
pub mod marker;
pub mod metric;
pub mod ncdg;
pub mod noise;
pub mod pairwise;
pub mod plane;
pub mod quantise;
pub mod statistics;
pub mod syndrome;
pub mod tikhonov;
pub mod tikhonov_general;
pub mod trellis;
pub mod window;

mod complex;
mod float_symbols;
mod log_domain;
mod math;
mod survivors;
mod symbol_graph;
mod symbols;

pub use checks::{Checks, Run};
pub use float_symbols::FloatTuning;
pub use formats::{LSB_PER_NAT, NAT};
pub use lanes::{Backend, MAX_WIDTH, PerLane, first_lanes, members};
pub use metric::FACTOR_LIMIT;
pub use symbol_graph::Messages;
pub use symbols::{Constellation, DataIndex, ENERGY_LIMIT, FramePlanes, MAX_LLR, MAX_POINTS};
