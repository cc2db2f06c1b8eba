//! Streams of soft bits, as a demodulator writes them: the sync word's, and then the codeword's.
//!
//! The framer takes them for real BPSK symbols, and the decoder for LLRs.

use super::reading::Reading;
use crate::error::{Error, Result};
use crate::modem::{Link, Modulation};
use num_complex::Complex32;

/// The link of the soft bits behind a demodulator: the same frames, one bit a symbol.
pub(super) fn demodulated(link: &Link) -> Result<Link> {
    if link.pilots().is_some() || !link.rotations().is_empty() {
        return Err(Error::setting(
            "a stream of soft bits has no pilots or rotations; give samples, or leave them out",
        ));
    }
    Ok(link.clone().with_modulation(Modulation::Bpsk))
}

/// Room for one frame's LLRs.
pub(super) struct SoftBitFrame {
    signs: Vec<f32>,
    llrs: Vec<f32>,
}

impl SoftBitFrame {
    /// For a [`demodulated`] link.
    pub fn new(link: &Link) -> Self {
        let signs = link.symbol_map().sync.iter().map(|symbol| symbol.re).collect();
        Self { signs, llrs: vec![0.; link.code().code_bits()] }
    }

    /// The codeword's LLRs, inverted if the sync word is.
    pub fn llrs(&mut self, symbols: &[Complex32], reading: Reading) -> &[f32] {
        let (word, data) = symbols.split_at(self.signs.len());
        let term = |(index, sign): (usize, &f32)| f64::from(reading.soft_bit(word, index) * sign);
        let agreement = self.signs.iter().enumerate().map(term);
        let polarity =
            if agreement.filter(|term| term.is_finite()).sum::<f64>() < 0. { -1. } else { 1. };
        if reading == Reading::PLAIN {
            // It vectorises.
            self.llrs.iter_mut().zip(data).for_each(|(llr, symbol)| *llr = polarity * symbol.re);
        } else {
            for (index, llr) in self.llrs.iter_mut().enumerate() {
                *llr = polarity * reading.soft_bit(data, index);
            }
        }
        &self.llrs
    }
}
