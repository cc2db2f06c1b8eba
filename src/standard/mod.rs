//! Whole standards. Each is a spec and tables that fill the chain's stages, with no decoder or loop of its own.

mod ccsds;

pub use ccsds::{Ccsds, CcsdsTransmitter, Finding, Reception};
