//! The sync word that opens each frame of a stream.

use super::{Constellation, Modulation};
use crate::error::{Error, Result};
use crate::spec::Spec;
use num_complex::Complex32;
use std::fmt;
use std::str::FromStr;

const DIGITS: std::ops::RangeInclusive<usize> = 4..=64;

/// A sync word, or attached sync marker: 16 to 256 bits in hex, which are sent before each frame.
///
/// | Spec | Its bits are sent |
/// |---|---|
/// | `1ACFFC1D`, `1ACFFC1D:modulation=bpsk` | as BPSK, whatever the link's constellation |
/// | `1ACFFC1D:modulation=link` | as code bits are, which is how CCSDS sends them; they must fill whole symbols |
///
/// It should look unlike itself at any shift. 64 symbols are found down to an Es/N0 of about -5 dB.
#[doc(alias = "sync word", alias = "ASM", alias = "preamble")]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Marker {
    digits: Vec<u8>,
    on_link_constellation: bool,
}

impl Marker {
    pub(crate) fn bit_count(&self) -> usize {
        4 * self.digits.len()
    }

    pub(crate) fn bits(&self) -> Vec<u8> {
        self.digits.iter().flat_map(|digit| [3, 2, 1, 0].map(|shift| digit >> shift & 1)).collect()
    }

    /// Its symbols on a link with this constellation.
    pub(crate) fn symbols(&self, constellation: &Constellation) -> Vec<Complex32> {
        let bpsk = Modulation::Bpsk.into();
        let constellation = if self.on_link_constellation { constellation } else { &bpsk };
        let bits = self.bits();
        let mut symbols =
            vec![Complex32::ZERO; bits.len().div_ceil(constellation.bits_per_symbol())];
        constellation.modulate(&bits, &mut symbols);
        symbols
    }

    /// Refuses a word whose last symbol would have to hold code bits too.
    pub(super) fn check(&self, constellation: &Constellation) -> Result<()> {
        let (bits, width) = (self.bit_count(), constellation.bits_per_symbol());
        if !self.on_link_constellation || bits.is_multiple_of(width) {
            return Ok(());
        }
        Err(Error::setting(format!(
            "the sync word's {bits} bits do not fill whole symbols of {constellation}, which have \
             {width} bits; change its length, or send it as BPSK"
        )))
    }
}

impl FromStr for Marker {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut spec = Spec::parse(text)?;
        let hex = spec.name().trim_start_matches("0x");
        let digits = hex.chars().map(|digit| Some(digit.to_digit(16)? as u8));
        let digits =
            digits.collect::<Option<Vec<u8>>>().filter(|digits| DIGITS.contains(&digits.len()));
        let (least, most) = DIGITS.into_inner();
        let fault =
            || Error::setting(format!("a sync word is {least} to {most} hex digits, not '{text}'"));
        let digits = digits.ok_or_else(fault)?;
        let on_link_constellation = spec.choice("modulation", ["bpsk", "link"])?;
        spec.finish(Self { digits, on_link_constellation })
    }
}

impl fmt::Display for Marker {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.digits.iter().try_for_each(|digit| write!(f, "{digit:X}"))?;
        f.write_str(if self.on_link_constellation { ":modulation=link" } else { "" })
    }
}
