//! A link whose sync word lies inside a convolutional code:
//!
//! ```text
//! frame -> block of bytes -> sync word in front -> [differential coding] -> [endless convolutional code]
//! ```

use super::byte_block::{ByteBlock, unpack};
use super::{EndlessEncoder, Link, Marker};
use crate::code::Code;
use crate::error::Result;

/// The idle bits after the last block, which let a decoder settle on that block's last bits.
const TAIL: usize = 32;

/// How code bits go on the air.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keying {
    /// One bit a symbol.
    Bpsk,
    /// Two: the first on I and the second on Q.
    Qpsk,
    /// The same, with Q half a symbol late.
    Oqpsk,
    /// Real pulses with no carrier, as an FM receiver's audio has them.
    Nrz,
}

#[derive(Clone)]
pub(crate) struct ConcatenatedLink {
    pub block: ByteBlock,
    pub sync: Marker,
    pub differential: bool,
    /// Whether the bits ride on a carrier, whose slips invert them.
    pub has_carrier: bool,
    /// An endless code with two outputs and no feedback, each output having an odd number of taps.
    pub inner: Option<Code>,
}

impl ConcatenatedLink {
    /// The bits of a sync word and a block.
    pub fn steps(&self) -> usize {
        self.sync.bit_count() + 8 * self.block.len()
    }

    /// The bits for each code bit.
    pub fn inner_rate(&self) -> f64 {
        self.inner.as_ref().map_or(1., Code::rate)
    }

    /// About the lowest Es/N0 of a code bit at which a frame can be decoded, as a ratio: 2 dB above Shannon's limit.
    pub fn weakest(&self) -> f64 {
        0.8 * (libm::exp2(1.8 * self.inner_rate()) - 1.)
    }

    /// The sync word behind any differential code, if a 0 came before it.
    pub fn precoded_sync(&self) -> Vec<u8> {
        let mut bits = self.sync.bits();
        self.precode(&mut bits, &mut 0);
        bits
    }

    fn precode(&self, bits: &mut [u8], level: &mut u8) {
        for bit in bits.iter_mut().filter(|_| self.differential) {
            *level ^= *bit;
            *bit = *level;
        }
    }

    pub fn encoder(&self) -> Result<ConcatenatedEncoder> {
        let inner = self.inner.clone().map(|code| EndlessEncoder::new(&Link::new(code)));
        Ok(ConcatenatedEncoder { link: self.clone(), inner: inner.transpose()?, level: 0 })
    }
}

/// Sends blocks back to back.
pub(crate) struct ConcatenatedEncoder {
    link: ConcatenatedLink,
    inner: Option<EndlessEncoder>,
    /// The last bit of the differential code.
    level: u8,
}

impl ConcatenatedEncoder {
    /// The code bits of the next frame, one a byte.
    pub fn encode(&mut self, frame: &[u8]) -> Result<Vec<u8>> {
        let mut bits = self.link.sync.bits();
        bits.extend(unpack(&self.link.block.encode(frame)));
        self.send(bits)
    }

    /// The code bits that end a transmission.
    pub fn finish(&mut self) -> Vec<u8> {
        let idle = if self.inner.is_some() { TAIL } else { 0 };
        self.send(vec![0; idle]).unwrap_or_default()
    }

    fn send(&mut self, mut bits: Vec<u8>) -> Result<Vec<u8>> {
        self.link.precode(&mut bits, &mut self.level);
        match &mut self.inner {
            Some(inner) => inner.encode(&bits),
            None => Ok(bits),
        }
    }
}
