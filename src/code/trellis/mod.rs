//! Trellis codes: convolutional codes, and their parallel (turbo) and serial concatenations.

mod assembly;
mod concatenation;
mod constituent;
mod interleaver;
mod machine;
mod register;
pub(crate) mod specs;

pub use machine::StateMachine;

pub(crate) use assembly::{Assembly, Termination};
pub(crate) use concatenation::Concatenation;
pub(crate) use constituent::Constituent;
pub(crate) use register::{Convolutional, Register};
