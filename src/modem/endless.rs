//! The transmitter of a convolutional code that has no frames.

use super::Link;
use crate::code::count_bit_frames;
use crate::code::trellis::Convolutional;
use crate::error::{Error, Result};
use num_complex::Complex32;

/// Encodes and modulates an endless stream, piece by piece. The result does not depend on the pieces.
#[derive(Clone, Debug)]
pub struct EndlessEncoder {
    code: Convolutional,
    encoder: crate::code::StateMachine,
    points: Vec<Complex32>,
    state: usize,
    /// The index in the puncturing pattern.
    pattern_index: usize,
    /// The last precoded bit, if bits are precoded.
    precoded: Option<u8>,
    /// Code bits that do not yet fill a symbol.
    waiting: Vec<u8>,
}

impl EndlessEncoder {
    /// For a link whose code is `conv` without `k`. It starts in state 0.
    pub fn new(link: &Link) -> Result<Self> {
        let code = link.endless_code()?.clone();
        let encoder = code.register.machine();
        let points = link.constellation().points().to_vec();
        Ok(Self {
            code,
            encoder,
            points,
            state: 0,
            pattern_index: 0,
            precoded: None,
            waiting: Vec::new(),
        })
    }

    /// Whether each bit is first added to the sum of those before it, so that an inversion of the
    /// whole stream does not change what is received.
    #[must_use]
    pub fn differential(self, differential: bool) -> Self {
        Self { precoded: differential.then_some(0), ..self }
    }

    /// The code bits for the next information bits; both are one bit a byte.
    pub fn encode(&mut self, info: &[u8]) -> Result<Vec<u8>> {
        let mut bits = Vec::with_capacity(count_bit_frames(info, 1)? * self.encoder.output_bits());
        for &bit in info {
            self.precoded = self.precoded.map(|last| last ^ bit);
            let branch = self.state << 1 | usize::from(self.precoded.unwrap_or(bit));
            let sent = &self.code.pattern[self.pattern_index];
            let output = self.encoder.outputs[branch];
            let outputs = (0..sent.len()).rev().zip(sent).filter(|pair| *pair.1);
            bits.extend(outputs.map(|(shift, _)| output >> shift & 1));
            self.state = self.encoder.next[branch] as usize;
            self.pattern_index = if self.pattern_index + 1 == self.code.pattern.len() {
                0
            } else {
                self.pattern_index + 1
            };
        }
        Ok(bits)
    }

    /// The symbols that the next information bits complete.
    pub fn transmit(&mut self, info: &[u8]) -> Result<Vec<Complex32>> {
        let bits = self.encode(info)?;
        let width = self.points.len().ilog2() as usize;
        self.waiting.extend(bits);
        let label = |bits: &[u8]| bits.iter().fold(0, |label, &bit| label << 1 | usize::from(bit));
        let symbols: Vec<Complex32> =
            self.waiting.chunks_exact(width).map(|bits| self.points[label(bits)]).collect();
        self.waiting.drain(..symbols.len() * width);
        Ok(symbols)
    }

    /// The last symbol, filled with zero bits, if one was begun.
    pub fn finish(self) -> Option<Complex32> {
        self.waiting.first().map(|&bit| self.points[usize::from(bit) << 1])
    }
}

impl Link {
    /// The code, if the link is one that a stream can use.
    pub(crate) fn endless_code(&self) -> Result<&Convolutional> {
        let fault = match self.code().as_endless() {
            None => "has frames; an endless code is conv without k",
            Some(_) if self.symbol_map().has_pilots() => {
                "is endless, and takes no pilots; give it k"
            }
            Some(code) if self.constellation().is_antipodal() => {
                return Ok(code);
            }
            Some(_) => "is endless, and takes only BPSK or QPSK; give it k",
        };
        Err(Error::setting(format!("{} {fault}", self.code())))
    }
}
