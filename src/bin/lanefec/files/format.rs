//! The values of `--format`: files without a header. All are little-endian.

use super::layout::{Layout, Meaning};
use super::number::Number;
use anyhow::Result;
use clap::ValueEnum;
use lanefec::Complex32;
use std::fmt;
use std::path::Path;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    /// Complex float32
    #[value(alias = "cfile", alias = "fc32", alias = "c64")]
    Cf32,
    /// Complex float64
    #[value(alias = "fc64", alias = "c128")]
    Cf64,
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
    /// Real float64 samples of BPSK
    F64,
    /// One float32 LLR for each code bit, positive for bit 0
    #[value(alias = "llr")]
    LlrF32,
    /// One float64 LLR for each code bit
    LlrF64,
    /// One int16 LLR for each code bit
    LlrI16,
    /// One int8 LLR for each code bit
    LlrI8,
    /// One byte for each code bit, from 0 for a sure 0 to 255 for a sure 1
    LlrU8,
    /// Hard decisions, eight a byte with the first on top
    BitsPacked,
    /// Hard decisions, one 0 or 1 a byte
    BitsUnpacked,
    /// Hard decisions, as the characters 0 and 1
    BitsText,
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

    /// The format that stores values so, if there is one.
    pub(super) fn storing(number: Number, meaning: Meaning) -> Option<Self> {
        let same = |format: &Self| (format.number(), format.meaning()) == (number, meaning);
        Self::value_variants().iter().copied().find(same)
    }

    pub fn meaning(self) -> Meaning {
        match self {
            Self::Cf32 | Self::Cf64 | Self::Ci16 | Self::Ci8 | Self::Cu8 => Meaning::Complex,
            Self::F32 | Self::F64 => Meaning::Real,
            Self::LlrF32 | Self::LlrF64 | Self::LlrI16 | Self::LlrI8 => Meaning::Llr,
            Self::LlrU8 => Meaning::OffsetBinary,
            Self::BitsPacked | Self::BitsUnpacked | Self::BitsText => Meaning::Hard,
        }
    }

    /// For hard bits, that of one a byte.
    pub(super) fn number(self) -> Number {
        match self {
            Self::Cf32 | Self::F32 | Self::LlrF32 => Number::F32,
            Self::Cf64 | Self::F64 | Self::LlrF64 => Number::F64,
            Self::Ci16 | Self::LlrI16 => Number::I16,
            Self::Ci8 | Self::LlrI8 => Number::I8,
            Self::Cu8 | Self::LlrU8 => Number::U8,
            Self::BitsPacked | Self::BitsUnpacked | Self::BitsText => Number::U8,
        }
    }

    pub(super) fn layout(self) -> Layout {
        Layout::new(self.number(), self.meaning())
    }

    /// Refuses a format that cannot hold symbols, or their imaginary parts if they are `complex`.
    pub fn for_symbols(self, complex: bool) -> Result<Self> {
        self.meaning().check_symbols(self, complex).map(|()| self)
    }

    /// The bytes of samples, in a format that holds them. Integers saturate.
    pub fn encode(self, samples: &[Complex32]) -> Vec<u8> {
        let parts = bytemuck::cast_slice::<_, f32>(samples).iter().copied();
        let (middle, unit) = (self.number().middle() as f32, self.number().unit() as f32);
        let scaled = move |part: f32| (part * unit + middle).round();
        let double = |part: f32| f64::from(part).to_le_bytes();
        match self {
            Self::Cf32 => parts.flat_map(f32::to_le_bytes).collect(),
            Self::Cf64 => parts.flat_map(double).collect(),
            Self::Ci16 => parts.flat_map(move |part| (scaled(part) as i16).to_le_bytes()).collect(),
            Self::Ci8 => parts.map(move |part| scaled(part) as i8 as u8).collect(),
            Self::Cu8 => parts.map(move |part| scaled(part) as u8).collect(),
            Self::F64 => parts.step_by(2).flat_map(double).collect(),
            _ => parts.step_by(2).flat_map(f32::to_le_bytes).collect(),
        }
    }

    /// The bytes of bits that are beyond doubt, in a format of soft or hard bits. Packing is left to
    /// a [`BitWriter`](super::BitWriter).
    pub fn encode_bits(self, bits: &[u8]) -> Vec<u8> {
        let signs = bits.iter().map(|&bit| 1 - 2 * bit as i8);
        match self {
            Self::LlrF32 => signs.flat_map(|sign| f32::from(8 * sign).to_le_bytes()).collect(),
            Self::LlrF64 => signs.flat_map(|sign| f64::from(8 * sign).to_le_bytes()).collect(),
            Self::LlrI16 => signs.flat_map(|sign| i16::from(32 * sign).to_le_bytes()).collect(),
            Self::LlrI8 => signs.map(|sign| (32 * sign) as u8).collect(),
            Self::LlrU8 => bits.iter().map(|bit| 255 * bit).collect(),
            Self::BitsText => bits.iter().map(|bit| b'0' + bit).collect(),
            _ => bits.to_vec(),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| f.write_str(value.get_name()))
    }
}
