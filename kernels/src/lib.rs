//! The SIMD kernels of `lanefec`.
//!
//! **This crate is internal.** Anything in it may change in any release; depend on `lanefec`.
//!
//! Kernels take slices and allocate nothing. Each is written once, over the traits in `lanes`, and
//! gives the same bits on every back end.
//!
//! # Terms
//!
//! - A *lane* is one element of a vector. Most kernels are *inter-frame*: each lane holds another
//!   frame. An *intra-frame* kernel spreads one frame over the lanes.
//! - A *plane* is the memory of an inter-frame kernel: a matrix of bytes with one column for each
//!   lane, stored row by row. A row is [`Backend::width`] bytes long, so one vector load gives the
//!   same bit, edge or symbol of every frame. A 16-bit value takes two rows.
//! - A *lane set* is a `u64` with bit `i` for lane `i`. Hard decisions are kept so, one set a bit.
//!   The *fresh* lanes are those that have just been given a new frame.
//! - An LLR is `ln(P(0) / P(1))`. A *nat* is 1 in that natural logarithm, and an *LSB* is 1 in a
//!   quantised value. [`formats`] has the fixed-point formats.
//! - The *intrinsic* LLR is what the detector says of a bit, and the *posterior* adds what the
//!   decoder says. Their difference is the detector's *prior*.
//! - A *label* is the bits of a symbol, as a number. A *metric* is a log-probability, so larger is
//!   likelier. A *cost* is the negative of one.
//!
//! Debug builds assert each kernel's preconditions. A breach gives wrong numbers or a panic, but
//! never undefined behaviour.
#![no_std]

#[macro_use(apply)]
extern crate macro_rules_attribute;

#[macro_use]
mod checks;
#[macro_use]
mod lanes;

pub mod along_field;
pub mod block_grid;
pub mod coherent;
pub mod convert;
pub mod costs;
pub mod decisions;
pub mod differential;
pub mod ems;
pub mod formats;
pub mod fourier;
pub mod front_end;
pub mod gather;
pub mod gmlgd;
pub mod grid;
pub mod information;
pub mod isi;
pub mod ldpc;
pub mod marker;
pub mod metric;
pub mod ncdg;
pub mod noise;
pub mod pairwise;
pub mod plane;
#[cfg(feature = "selftest")]
pub mod probe;
pub mod quantise;
pub mod rotation;
pub mod statistics;
pub mod survey;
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
