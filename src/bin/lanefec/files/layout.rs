//! What the numbers of an input mean, and how they become the floats that the library takes.

use super::number::Number;
use crate::Usage;
use anyhow::{Result, bail};
use std::fmt;

/// The LLR of a hard decision, in nats: about one in fifty may be wrong.
const HARD_LLR: f32 = 4.;

#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    /// I and Q in turn.
    Complex,
    Real,
    /// Positive for bit 0.
    Llr,
    /// From 0 for a sure 0 to 255 for a sure 1.
    OffsetBinary,
    /// 0 or 1.
    Hard,
}

impl Meaning {
    /// Whether the values are read as LLRs, and not as samples.
    pub fn is_soft_bits(self) -> bool {
        !matches!(self, Self::Complex | Self::Real)
    }

    /// The floats of one value after reading.
    pub fn floats(self) -> usize {
        if self.is_soft_bits() { 1 } else { 2 }
    }

    /// Refuses values that cannot be symbols, or hold their imaginary parts if they are `complex`.
    pub fn check_symbols(self, holder: impl fmt::Display, complex: bool) -> Result<()> {
        if self.is_soft_bits() {
            bail!(Usage(format!("{holder} holds {self}, not symbols")));
        }
        if complex && self == Self::Real {
            bail!(Usage(format!(
                "{holder} holds real samples, which suit only BPSK on awgn or through ISI, with real pilots"
            )));
        }
        Ok(())
    }
}

impl fmt::Display for Meaning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Complex => "I/Q samples",
            Self::Real => "real samples",
            Self::Llr => "LLRs",
            Self::OffsetBinary => "unsigned soft bits",
            Self::Hard => "hard bits",
        })
    }
}

/// How a value, which is a sample or a soft bit, is stored.
#[derive(Clone, Copy, PartialEq)]
pub struct Layout {
    pub number: Number,
    pub meaning: Meaning,
    /// The stored values of zero, and of a step of one.
    pub middle: f64,
    pub unit: f64,
    /// Whether Q comes before I.
    pub swapped: bool,
}

impl Layout {
    pub fn new(number: Number, meaning: Meaning) -> Self {
        let (middle, unit) = match meaning {
            Meaning::Complex | Meaning::Real => (number.middle(), number.unit()),
            Meaning::Llr if number == Number::U8 => (number.middle(), 1.),
            _ => (0., 1.),
        };
        Self { number, meaning, middle, unit, swapped: false }
    }

    /// The bytes of a value.
    pub fn size(self) -> usize {
        self.number.bytes * if self.meaning == Meaning::Complex { 2 } else { 1 }
    }

    /// Whether the stored bytes are the floats themselves.
    pub fn is_native(self) -> bool {
        let plain = matches!(self.meaning, Meaning::Complex | Meaning::Llr) && !self.swapped;
        plain && self.number == Number::F32 && cfg!(target_endian = "little")
    }

    /// Whether they are also complex samples.
    pub fn is_symbols(self) -> bool {
        self.is_native() && self.meaning == Meaning::Complex
    }

    /// Turns whole values into LLRs, or into real and imaginary parts. They must fill `floats`.
    pub fn widen(self, bytes: &[u8], floats: &mut [f32]) -> Result<()> {
        match self.meaning {
            Meaning::Real => self.number.widen::<2>(bytes, self.middle, self.unit, floats),
            _ => self.number.widen::<1>(bytes, self.middle, self.unit, floats),
        }
        match self.meaning {
            Meaning::Complex if self.swapped => swap_parts(floats),
            Meaning::OffsetBinary => {
                require(floats, "unsigned soft bits are 0 to 255", |v| (0. ..=255.).contains(&v))?;
                // Rounding towards zero makes an erasure of both 127 and 128, as writers use either.
                floats.iter_mut().for_each(|value| *value = (127.5 - *value) as i32 as f32);
            }
            Meaning::Hard => {
                require(floats, "hard bits are 0 or 1", |v| v == 0. || v == 1.)?;
                floats.iter_mut().for_each(|bit| *bit = HARD_LLR * (1. - 2. * *bit));
            }
            _ => {}
        }
        Ok(())
    }

    /// The floats of all the whole values among these bytes.
    pub fn floats(self, bytes: &[u8]) -> Result<Vec<f32>> {
        let count = bytes.len() / self.size();
        let mut floats = vec![0.; count * self.meaning.floats()];
        self.widen(&bytes[..count * self.size()], &mut floats).map(|()| floats)
    }
}

fn require(values: &[f32], rule: &str, holds: impl Fn(f32) -> bool) -> Result<()> {
    match values.iter().find(|&&value| !holds(value)) {
        Some(value) => bail!("{rule}, but it holds {value}; --format says what the values are"),
        None => Ok(()),
    }
}

fn swap_parts(floats: &mut [f32]) {
    floats.as_chunks_mut::<2>().0.iter_mut().for_each(|parts| parts.reverse());
}

/// Undoes the conventions of other programs, in the order of these fields.
#[derive(Clone, Copy, Default, PartialEq, clap::Args)]
pub struct Adjustment {
    /// Exchange I and Q in the input
    #[arg(long)]
    pub swap_iq: bool,
    /// Negate Q in the input, which mirrors its spectrum
    #[arg(long)]
    pub conjugate: bool,
    /// Negate the input, as for soft bits in which a positive value means bit 1
    #[arg(long)]
    pub negate: bool,
}

impl Adjustment {
    pub fn suits(self, meaning: Meaning) -> bool {
        meaning == Meaning::Complex || !(self.swap_iq || self.conjugate)
    }

    pub fn apply(self, floats: &mut [f32]) {
        if self.swap_iq {
            swap_parts(floats);
        }
        if self.conjugate {
            floats.as_chunks_mut().0.iter_mut().for_each(|[_, im]| *im = -*im);
        }
        if self.negate {
            floats.iter_mut().for_each(|value| *value = -*value);
        }
    }
}
