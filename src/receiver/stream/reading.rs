//! The ways in which a frame's I and Q may have to be read, and the reading of a frame of samples.

use num_complex::Complex32;

/// What undoes a receiver's mistake about I and Q. Soft bits are taken in pairs, from the frame's first.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Reading {
    /// Whether I and Q change places. Only soft bits need it: in samples it is a mirror and a quarter turn.
    pub swapped: bool,
    /// Whether Q is then negated.
    pub mirrored: bool,
}

impl Reading {
    pub const PLAIN: Self = Self { swapped: false, mirrored: false };

    pub fn sample(self, received: Complex32) -> Complex32 {
        if self.mirrored { received.conj() } else { received }
    }

    /// The soft bit at an index of a frame.
    pub fn soft_bit(self, received: &[Complex32], index: usize) -> f32 {
        let (position, sign) = self.source(index);
        sign * received[position].re
    }

    /// What must be received for this reading to give the symbols that were `sent`.
    pub fn as_received(self, sent: &[Complex32], soft_bits: bool) -> Vec<Complex32> {
        let mut received: Vec<_> = sent.iter().map(|&symbol| self.sample(symbol)).collect();
        for (index, symbol) in sent.iter().enumerate().filter(|_| soft_bits) {
            let (position, sign) = self.source(index);
            received[position] = symbol * sign;
        }
        received
    }

    /// Where a soft bit is received, and with which sign.
    fn source(self, index: usize) -> (usize, f32) {
        (index ^ usize::from(self.swapped), if self.mirrored && index % 2 == 1 { -1. } else { 1. })
    }
}

/// Room for one frame's samples, should they have to be mirrored.
pub(super) struct SampleFrame(Vec<Complex32>);

impl SampleFrame {
    pub fn new(len: usize) -> Self {
        Self(Vec::with_capacity(len))
    }

    pub fn samples<'a>(
        &'a mut self,
        received: &'a [Complex32],
        reading: Reading,
    ) -> &'a [Complex32] {
        if reading == Reading::PLAIN {
            return received;
        }
        self.0.clear();
        self.0.extend(received.iter().map(|&sample| reading.sample(sample)));
        &self.0
    }
}
