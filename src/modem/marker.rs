//! The sync word that opens each frame of a stream.

use crate::error::{Error, Result};
use std::fmt;
use std::str::FromStr;

const DIGITS: std::ops::RangeInclusive<usize> = 4..=64;

/// A sync word, or attached sync marker: 16 to 256 bits in hex, such as `1ACFFC1D`, which are sent as
/// BPSK before each frame.
///
/// It should look unlike itself at any shift. 64 bits are found down to an Es/N0 of about -5 dB.
#[doc(alias = "sync word", alias = "ASM", alias = "preamble")]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Marker(Vec<u8>);

impl Marker {
    /// Its symbols: +1 for each zero bit, and -1 for each one.
    pub(crate) fn signs(&self) -> Vec<f32> {
        let signs = |&digit: &u8| [8, 4, 2, 1].map(|bit| if digit & bit == 0 { 1. } else { -1. });
        self.0.iter().flat_map(signs).collect()
    }
}

impl FromStr for Marker {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let hex = text.trim().to_lowercase();
        let digits =
            hex.trim_start_matches("0x").chars().map(|digit| Some(digit.to_digit(16)? as u8));
        let digits =
            digits.collect::<Option<Vec<u8>>>().filter(|digits| DIGITS.contains(&digits.len()));
        let (least, most) = DIGITS.into_inner();
        let fault =
            || Error::setting(format!("a sync word is {least} to {most} hex digits, not '{text}'"));
        digits.map(Self).ok_or_else(fault)
    }
}

impl fmt::Display for Marker {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|digit| write!(f, "{digit:X}"))
    }
}
