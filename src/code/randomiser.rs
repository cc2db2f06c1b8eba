//! The pseudo-randomisers of CCSDS: sequences that are added to a frame's code bits, from its first.

use crate::error::{Error, Result};
use std::iter::successors;

/// A pseudo-random sequence of CCSDS, for [`Code::randomised`](crate::Code::randomised).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "Randomizer", alias = "scrambler")]
pub enum Randomiser {
    /// `short`, of telemetry (131.0-B): x⁸ + x⁷ + x⁵ + x³ + 1. Its 255 bits start `FF480EC09A`.
    Short,
    /// `long`, of telemetry (131.0-B-5): x¹⁷ + x¹⁴ + 1. Its 131071 bits start `1C71B91BA9`.
    Long,
    /// `telecommand` (231.0-B): x⁸ + x⁶ + x⁴ + x³ + x² + x + 1. Its 255 bits start `FF399E5A68`.
    Telecommand,
}

crate::spec::named!(
    Randomiser,
    "randomiser",
    Short = "short",
    Long = "long",
    Telecommand = "telecommand"
);

impl Randomiser {
    /// The sequence, one bit a byte and without end.
    pub(crate) fn bits(self) -> impl Iterator<Item = u8> {
        // The register holds the next bits to go out, the first of them lowest.
        let (polynomial, start): (u32, u32) = match self {
            Self::Short => (0b1_1010_1001, 0xFF),
            Self::Long => (1 << 17 | 1 << 14 | 1, 0b1_1000_1110_0011_1000),
            Self::Telecommand => (0b1_0101_1111, 0xFF),
        };
        let shift = move |register: &u32| {
            let feedback = (register & polynomial).count_ones() & 1;
            Some((feedback << polynomial.ilog2() | register) >> 1)
        };
        successors(Some(start), shift).map(|register| register as u8 & 1)
    }

    /// The key that a code's name gains. Saved results know the short sequence by another key.
    pub(crate) fn key(self) -> String {
        match self {
            Self::Short => "scrambler=ccsds".into(),
            _ => format!("randomiser={self}"),
        }
    }

    /// Makes it a code's randomiser, unless the code has another.
    pub(crate) fn enter(self, randomiser: &mut Option<Self>) -> Result<()> {
        match *randomiser.get_or_insert(self) {
            earlier if earlier == self => Ok(()),
            earlier => Err(Error::setting(format!(
                "a code has one randomiser, not both the {earlier} and the {self} one"
            ))),
        }
    }
}
