//! What a transmitter and a receiver agree on.

use super::layout::Layout;
use super::{Crc, Marker, Modulation, Pilots};
use crate::code::{Code, count_bit_frames};
use crate::error::{Error, Result};
use num_complex::Complex32;
use std::fmt;
use std::sync::Arc;

/// A code, a modulation, and any pilots, marker and CRC: all that defines a frame on the air.
#[derive(Clone)]
pub struct Link {
    code: Code,
    modulation: Modulation,
    pilots: Option<Pilots>,
    sync: Option<Marker>,
    crc: Option<Crc>,
    layout: Arc<Layout>,
}

impl fmt::Debug for Link {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let pilots = self.pilots.as_ref().map_or("no".into(), Pilots::to_string);
        write!(f, "Link({}, {}, {pilots} pilots)", self.code, self.modulation)
    }
}

impl Link {
    /// BPSK without pilots.
    pub fn new(code: Code) -> Self {
        let layout = Arc::new(Layout::new(&code, 1, None, Vec::new()));
        Self { code, modulation: Modulation::Bpsk, pilots: None, sync: None, crc: None, layout }
    }

    /// Sets the modulation. If the code's length does not fill the last symbol, zero bits do.
    ///
    /// Set it before pilots at listed places: any that a shorter frame has no room for are dropped.
    pub fn with_modulation(self, modulation: Modulation) -> Self {
        Self { modulation, ..self }.laid_out()
    }

    /// Adds pilots, unless they do not fit the frame or make it too long.
    pub fn with_pilots(self, pilots: Pilots) -> Result<Self> {
        // BPSK has the longest frame, so the limit holds whichever modulation is set later.
        Layout::check(
            &pilots.0,
            self.code.code_bits().div_ceil(self.modulation.bits_per_symbol()),
            self.code.code_bits(),
        )?;
        Ok(Self { pilots: Some(pilots), ..self }.laid_out())
    }

    /// Sends a marker before each frame, by which a [stream](crate::StreamReceiver) finds it. It also
    /// serves as pilots.
    pub fn with_sync(self, marker: Marker) -> Result<Self> {
        self.code.require_frames()?;
        Ok(Self { sync: Some(marker), ..self }.laid_out())
    }

    /// Ends each frame's information with a CRC. Senders add it; receivers take it off, and mark a
    /// frame ok only if it holds.
    pub fn with_crc(self, crc: Crc) -> Result<Self> {
        self.code.require_frames()?;
        if self.code.info_bits() <= crc.bits() {
            return Err(Error::setting(format!(
                "{crc} leaves no room in {} information bits",
                self.code.info_bits()
            )));
        }
        Ok(Self { crc: Some(crc), ..self }.laid_out())
    }

    fn laid_out(self) -> Self {
        let (origin, signs) =
            (self.modulation.narrow_points()[0], self.sync.iter().flat_map(Marker::signs));
        let (pattern, marker) = (
            self.pilots.as_ref().map(|pilots| &pilots.0),
            signs.map(|sign| sign / origin).collect(),
        );
        Self {
            layout: Arc::new(Layout::new(
                &self.code,
                self.modulation.bits_per_symbol(),
                pattern,
                marker,
            )),
            ..self
        }
    }

    /// The pilots.
    pub fn pilots(&self) -> Option<&Pilots> {
        self.pilots.as_ref()
    }

    /// The marker.
    pub fn sync(&self) -> Option<&Marker> {
        self.sync.as_ref()
    }

    /// The CRC.
    pub fn crc(&self) -> Option<Crc> {
        self.crc
    }

    /// The bits that a frame carries: the code's information, less any CRC.
    pub fn info_bits(&self) -> usize {
        self.code.info_bits() - self.crc.map_or(0, Crc::bits)
    }

    /// Encodes whole frames of information bits, one bit a byte, into frames of code bits.
    pub fn encode(&self, info: &[u8]) -> Result<Vec<u8>> {
        let Some(crc) = self.crc else { return self.code.encode(info) };
        count_bit_frames(info, self.info_bits())?;
        let sealed = info
            .chunks(self.info_bits())
            .flat_map(|bits| bits.iter().copied().chain(crc.of(bits.iter().copied())));
        self.code.encode(&sealed.collect::<Vec<_>>())
    }

    /// The code.
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// The modulation.
    pub fn modulation(&self) -> Modulation {
        self.modulation
    }

    /// The symbols in a frame, pilots and marker included.
    pub fn symbols_per_frame(&self) -> usize {
        self.layout().symbols()
    }

    /// The Es/N0 that goes with an Eb/N0, both in dB. The pilots' energy counts in Eb.
    pub fn esn0_db(&self, ebn0_db: f64) -> f64 {
        let unfilled = self.code.code_bits() as f64 / self.modulation.bits_per_symbol() as f64;
        let symbols =
            if self.code.is_endless() { unfilled } else { self.symbols_per_frame() as f64 };
        let frame_energy = symbols * self.mean_over_energy(|e| e);
        ebn0_db + 10. * (self.info_bits() as f64 / frame_energy).log10()
    }

    /// Encodes and modulates whole frames of information bits, one bit a byte.
    pub fn transmit(&self, info: &[u8]) -> Result<Vec<Complex32>> {
        let frames = count_bit_frames(info, self.info_bits())?;
        let mut symbols = vec![Complex32::ZERO; frames * self.symbols_per_frame()];
        let (codewords, mapper) = (self.encode(info)?, self.mapper());
        for (bits, frame) in codewords
            .chunks(self.code.code_bits())
            .zip(symbols.chunks_mut(self.symbols_per_frame()))
        {
            mapper.map(bits, frame);
        }
        Ok(symbols)
    }

    pub(crate) fn is_clone_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.layout, &other.layout)
    }

    /// The link of the code's mother.
    pub(crate) fn mother(&self) -> Self {
        if self.code.bit_map().is_some() { Self::new(self.code.mother()) } else { self.clone() }
    }

    pub(crate) fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The mean over a frame, pilots included, of a function of a symbol's energy.
    pub(crate) fn mean_over_energy(&self, function: impl Fn(f64) -> f64) -> f64 {
        let share = self.layout.pilots.len() as f64 / self.layout.symbols() as f64;
        let marker = self.layout.marker as f64 / self.layout.symbols() as f64;
        (share - marker) * function(self.modulation.point(0).norm_sqr())
            + marker * function(1.)
            + (1. - share) * self.modulation.mean_over_energy(function)
    }

    /// The code bits and the zeros that fill the last symbol.
    pub(crate) fn padded_bits(&self) -> usize {
        self.code.code_bits().next_multiple_of(self.modulation.bits_per_symbol())
    }

    pub(crate) fn mapper(&self) -> Mapper {
        Mapper {
            layout: self.layout.clone(),
            bits_per_symbol: self.modulation.bits_per_symbol(),
            points: self.modulation.narrow_points(),
        }
    }
}

/// Turns codewords into frames of symbols.
pub(crate) struct Mapper {
    layout: Arc<Layout>,
    bits_per_symbol: usize,
    points: Vec<Complex32>,
}

impl Mapper {
    pub fn map(&self, codeword: &[u8], frame: &mut [Complex32]) {
        let width = self.bits_per_symbol;
        for (index, &pilot) in self.layout.pilots.iter().enumerate() {
            frame[pilot] =
                self.layout.turns.get(index).map_or(self.points[0], |turn| turn * self.points[0]);
        }
        for run in &self.layout.runs {
            let (bits, symbols) =
                (&codeword[run.in_codeword * width..], &mut frame[run.in_frame.clone()]);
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
