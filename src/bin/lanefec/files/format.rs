//! Samples and LLRs in files. All are little-endian.

use super::Source;
use crate::Usage;
use anyhow::{Result, bail};
use clap::ValueEnum;
use lanefec::Complex32;
use std::fmt;
use std::path::Path;

/// The integer value of unit amplitude, which leaves room for noise.
const UNIT_16: f32 = 4096.;
const UNIT_8: f32 = 32.;
const MIDDLE_8: f32 = 127.5;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    /// Complex float32
    #[value(alias = "cfile", alias = "fc32", alias = "c64")]
    Cf32,
    /// Complex int16
    #[value(alias = "cs16", alias = "sc16")]
    Ci16,
    /// Complex int8
    #[value(alias = "cs8", alias = "sc8")]
    Ci8,
    /// Complex uint8, centred on 127.5
    Cu8,
    /// Real float32 samples of BPSK
    F32,
    /// One float32 LLR for each code bit
    #[value(alias = "llr")]
    LlrF32,
    /// One int8 LLR for each code bit
    LlrI8,
}

impl Format {
    /// The format that a file's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        Self::from_str(path.extension()?.to_str()?, true).ok()
    }

    /// The format given, or else that of the extension, or else `cf32`.
    pub fn choose(given: Option<Self>, path: &Path) -> Self {
        given.or(Self::of(path)).unwrap_or(Self::Cf32)
    }

    pub fn holds_llrs(self) -> bool {
        matches!(self, Self::LlrF32 | Self::LlrI8)
    }

    /// Refuses a format that cannot hold symbols, or their imaginary parts if they are `complex`.
    pub fn for_symbols(self, complex: bool) -> Result<Self> {
        if self.holds_llrs() {
            bail!(Usage(format!("{self} holds LLRs, not symbols")));
        }
        if complex && self == Self::F32 {
            bail!(Usage(
                "f32 holds real samples, which suit only BPSK on awgn or through ISI, with real pilots".into()
            ));
        }
        Ok(self)
    }

    /// The bytes of one sample or LLR.
    pub fn size(self) -> usize {
        match self {
            Self::Cf32 => 8,
            Self::Ci16 | Self::F32 | Self::LlrF32 => 4,
            Self::Ci8 | Self::Cu8 => 2,
            Self::LlrI8 => 1,
        }
    }

    /// Fills `values` with LLRs, or with the real and imaginary parts of samples, as far as the
    /// input goes. Returns the number of bytes read.
    pub fn read(self, source: &mut Source, values: &mut [f32]) -> Result<usize> {
        if matches!(self, Self::Cf32 | Self::LlrF32) && cfg!(target_endian = "little") {
            return source.fill(bytemuck::cast_slice_mut(values));
        }
        // Small pieces, so that a batch is not held twice.
        let mut buffer = [0; 1 << 15];
        let mut total = 0;
        let each = if self.holds_llrs() { 1 } else { 2 };
        for piece in values.chunks_mut(buffer.len() / self.size() * each) {
            let wanted = piece.len() / each * self.size();
            let read = source.fill(&mut buffer[..wanted])?;
            self.widen(&buffer[..read], piece);
            total += read;
            if read < wanted {
                break;
            }
        }
        Ok(total)
    }

    /// Converts bytes in this format to floats.
    pub fn widen(self, bytes: &[u8], values: &mut [f32]) {
        match self {
            Self::Cf32 | Self::LlrF32 => {
                convert(bytes, values, |bytes| [f32::from_le_bytes(bytes)])
            }
            Self::Ci16 => {
                convert(bytes, values, |bytes| [f32::from(i16::from_le_bytes(bytes)) / UNIT_16])
            }
            Self::Ci8 => convert(bytes, values, |[byte]| [f32::from(byte as i8) / UNIT_8]),
            Self::Cu8 => convert(bytes, values, |[byte]| [(f32::from(byte) - MIDDLE_8) / UNIT_8]),
            Self::F32 => convert(bytes, values, |bytes| [f32::from_le_bytes(bytes), 0.]),
            Self::LlrI8 => convert(bytes, values, |[byte]| [f32::from(byte as i8)]),
        }
    }

    /// The bytes of samples. Integers saturate.
    pub fn encode(self, samples: &[Complex32]) -> Vec<u8> {
        let parts = bytemuck::cast_slice::<_, f32>(samples).iter();
        match self {
            Self::Cf32 => parts.flat_map(|part| part.to_le_bytes()).collect(),
            Self::Ci16 => {
                parts.flat_map(|part| ((part * UNIT_16).round() as i16).to_le_bytes()).collect()
            }
            Self::Ci8 => parts.map(|part| (part * UNIT_8).round() as i8 as u8).collect(),
            Self::Cu8 => parts.map(|part| (part * UNIT_8 + MIDDLE_8).round() as u8).collect(),
            Self::F32 | Self::LlrF32 | Self::LlrI8 => {
                parts.step_by(2).flat_map(|part| part.to_le_bytes()).collect()
            }
        }
    }
}

fn convert<const IN: usize, const OUT: usize>(
    bytes: &[u8],
    values: &mut [f32],
    widen: impl Fn([u8; IN]) -> [f32; OUT],
) {
    values
        .as_chunks_mut()
        .0
        .iter_mut()
        .zip(bytes.as_chunks().0)
        .for_each(|(value, &bytes)| *value = widen(bytes));
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| f.write_str(value.get_name()))
    }
}
