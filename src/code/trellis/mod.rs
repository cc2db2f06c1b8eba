//! Codes made of finite-state machines: convolutional codes, and two of them in parallel or in series.

mod assembly;
mod concatenation;
mod constituent;
mod interleaver;
mod machine;
mod register;
pub(crate) mod specs;

pub use machine::StateMachine;

pub(crate) use assembly::Assembly;
pub(crate) use concatenation::Concatenation;
pub(crate) use constituent::Constituent;
pub(crate) use register::{Convolutional, Register};
