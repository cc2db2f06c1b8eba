//! What a transmitter and a receiver agree on.

use super::{Layout, Modulation, Pilots};
use crate::code::count_bit_frames;
use crate::{Code, Result};
use num_complex::Complex32;

/// A code, a modulation and a pilot pattern: all that defines a frame on the air.
#[derive(Clone, Debug)]
pub struct Link {
    code: Code,
    modulation: Modulation,
    pilots: Option<Pilots>,
}

impl Link {
    /// BPSK without pilots.
    pub fn new(code: Code) -> Self {
        Self { code, modulation: Modulation::default(), pilots: None }
    }

    /// Sets the modulation. If the code's length does not fill the last symbol, zero bits do.
    pub fn with_modulation(self, modulation: Modulation) -> Self {
        Self { modulation, ..self }
    }

    /// Adds pilots, unless that makes the frame too long.
    pub fn with_pilots(self, pilots: Pilots) -> Result<Self> {
        // BPSK has the longest frame, so the limit holds whichever modulation is set later.
        Layout::new(self.code.n(), Some(&pilots)).check_size()?;
        Ok(Self { pilots: Some(pilots), ..self })
    }

    /// The code.
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// The modulation.
    pub fn modulation(&self) -> Modulation {
        self.modulation
    }

    /// The symbols in a frame, pilots included.
    pub fn symbols_per_frame(&self) -> usize {
        self.layout().symbols()
    }

    /// The Es/N0 that goes with an Eb/N0, both in dB. Pilots count against the information bits.
    pub fn esn0_db(&self, ebn0_db: f64) -> f64 {
        ebn0_db + 10. * (self.code.k() as f64 / self.symbols_per_frame() as f64).log10()
    }

    /// Encodes and modulates whole frames of `k` bits, one bit a byte.
    pub fn transmit(&self, info: &[u8]) -> Result<Vec<Complex32>> {
        let frames = count_bit_frames(info, self.code.k())?;
        let mut symbols = vec![Complex32::ZERO; frames * self.symbols_per_frame()];
        let (codewords, mapper) = (self.code.encode(info)?, self.mapper());
        for (bits, frame) in
            codewords.chunks(self.code.n()).zip(symbols.chunks_mut(self.symbols_per_frame()))
        {
            mapper.map(bits, frame);
        }
        Ok(symbols)
    }

    pub(crate) fn layout(&self) -> Layout {
        let data_symbols = self.code.n().div_ceil(self.modulation.bits_per_symbol());
        Layout::new(data_symbols, self.pilots.as_ref())
    }

    /// The code bits and the zeros that fill the last symbol.
    pub(crate) fn padded_bits(&self) -> usize {
        self.code.n().next_multiple_of(self.modulation.bits_per_symbol())
    }

    pub(crate) fn mapper(&self) -> Mapper {
        let narrow =
            |point: &num_complex::Complex64| Complex32::new(point.re as f32, point.im as f32);
        Mapper {
            layout: self.layout(),
            bits_per_symbol: self.modulation.bits_per_symbol(),
            points: self.modulation.points().iter().map(narrow).collect(),
        }
    }
}

/// Turns codewords into frames of symbols.
pub(crate) struct Mapper {
    layout: Layout,
    bits_per_symbol: usize,
    points: Vec<Complex32>,
}

impl Mapper {
    pub fn map(&self, codeword: &[u8], frame: &mut [Complex32]) {
        let width = self.bits_per_symbol;
        for block in self.layout.blocks() {
            frame[block.pilots].fill(self.points[0]);
            let (bits, symbols) = (&codeword[block.data_before * width..], &mut frame[block.data]);
            if width == 1 {
                // Arithmetic vectorises where a table does not.
                for (symbol, &bit) in symbols.iter_mut().zip(bits) {
                    *symbol = Complex32::from(1. - 2. * f32::from(bit));
                }
                continue;
            }
            for (symbol, bits) in symbols.iter_mut().zip(bits.chunks(width)) {
                let label = bits.iter().fold(0, |label, &bit| label << 1 | usize::from(bit));
                *symbol = self.points[label << (width - bits.len())];
            }
        }
    }
}
