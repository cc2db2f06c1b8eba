//! The telemetry link of CCSDS 131.0-B, "TM Synchronization and Channel Coding".

mod diagnose;
mod receive;
mod spec;
mod transmit;

pub use diagnose::Finding;
pub use receive::Reception;
pub use transmit::CcsdsTransmitter;

use crate::modem::{ConcatenatedLink, Keying, Link};

/// A telemetry link, parsed from `ccsds:frame=BYTES,...`.
#[derive(Clone)]
pub struct Ccsds {
    text: String,
    frame_len: usize,
    keying: Keying,
    has_crc: bool,
    coding: Coding,
}

#[derive(Clone)]
enum Coding {
    /// A convolutional code, Reed-Solomon, both or neither.
    Concatenated(ConcatenatedLink),
    /// A turbo or LDPC code.
    Block(Link),
}

impl Ccsds {
    /// The bytes of a frame, with any CRC.
    pub fn frame_len(&self) -> usize {
        self.frame_len
    }

    /// Whether a frame ends in a CRC.
    pub fn has_crc(&self) -> bool {
        self.has_crc
    }

    /// The modulation.
    pub fn keying(&self) -> Keying {
        self.keying
    }
}
