//! Frames to code bits.

use super::{Ccsds, Coding};
use crate::error::{Error, Result};
use crate::modem::byte_block::unpack;
use crate::modem::{ConcatenatedEncoder, Crc, Link, Marker};

/// Sends frames back to back, each behind its sync word.
pub struct CcsdsTransmitter {
    frame_len: usize,
    has_crc: bool,
    encoder: Encoder,
}

enum Encoder {
    Concatenated(Box<ConcatenatedEncoder>),
    Block(Link),
}

impl Ccsds {
    /// A transmitter at the start of a transmission.
    pub fn transmitter(&self) -> Result<CcsdsTransmitter> {
        let encoder = match &self.coding {
            Coding::Concatenated(link) => Encoder::Concatenated(link.encoder()?.into()),
            Coding::Block(link) => Encoder::Block(link.clone()),
        };
        Ok(CcsdsTransmitter { frame_len: self.frame_len, has_crc: self.has_crc, encoder })
    }
}

impl CcsdsTransmitter {
    /// The code bits of the next frame, one a byte.
    pub fn encode(&mut self, frame: &[u8]) -> Result<Vec<u8>> {
        self.check(frame)?;
        match &mut self.encoder {
            Encoder::Concatenated(encoder) => encoder.encode(frame),
            Encoder::Block(link) => {
                let info: Vec<u8> = unpack(frame).take(link.info_bits()).collect();
                Ok([link.sync().map(Marker::bits).unwrap_or_default(), link.encode(&info)?]
                    .concat())
            }
        }
    }

    /// The code bits that end the transmission.
    pub fn finish(&mut self) -> Vec<u8> {
        match &mut self.encoder {
            Encoder::Concatenated(encoder) => encoder.finish(),
            Encoder::Block(_) => Vec::new(),
        }
    }

    fn check(&self, frame: &[u8]) -> Result<()> {
        if frame.len() != self.frame_len {
            let (wanted, given) = (self.frame_len, frame.len());
            return Err(Error::data(format!("a frame has {wanted} bytes, not {given}")));
        }
        let Some((message, &given)) = frame.split_last_chunk().filter(|_| self.has_crc) else {
            return Ok(());
        };
        let (given, wanted) = (u16::from_be_bytes(given), Crc::Crc16.remainder(unpack(message)));
        if u32::from(given) == wanted {
            return Ok(());
        }
        Err(Error::data(format!(
            "the frame ends in {given:04x}, but its CRC is {wanted:04x}; crc=off sends it as it is"
        )))
    }
}
