//! The `f64` twin of every detector and decoder. They read like the equations and use no kernel.

mod belief_propagation;
mod bessel;
mod coherent;
mod iterated;
mod labels;
mod pll;
pub(crate) mod simplified_tikhonov;
mod tikhonov;

pub(crate) use belief_propagation::{BeliefPropagation, CheckRule};
pub(crate) use coherent::Coherent;
pub(crate) use iterated::Iterated;
pub(crate) use pll::Pll;
pub(crate) use tikhonov::Tikhonov;
