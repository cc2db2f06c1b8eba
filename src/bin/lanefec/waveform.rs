//! Waveforms on the command line: their frequencies, and the files that they are written to.

use crate::Usage;
use crate::files::{Format, Meaning, SampleSink, WavSink, has_extension};
use anyhow::{Result, bail};
use lanefec::Complex32;
use std::path::Path;
use std::str::FromStr;

/// A finite frequency of either sign, written as 48000, 48e3, 48k or 2.4M.
#[derive(Clone, Copy, PartialEq)]
pub struct Hertz(pub f64);

impl Hertz {
    /// The parser of a rate, which must be positive.
    pub fn rate(text: &str) -> Result<Self, String> {
        match text.parse()? {
            Self(rate) if rate > 0. => Ok(Self(rate)),
            _ => Err("a rate must be above 0".into()),
        }
    }
}

impl FromStr for Hertz {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let text =
            ["Hz", "hz", "HZ"].iter().find_map(|unit| text.strip_suffix(unit)).unwrap_or(text);
        // As an exponent the prefix is exact: 1.001 times 1000 is not 1001.
        let prefixed = |&(prefix, exponent): &(char, u8)| {
            text.strip_suffix(prefix).map(|number| format!("{}e{exponent}", number.trim_end()))
        };
        let number = [('k', 3), ('K', 3), ('M', 6), ('G', 9)].iter().find_map(prefixed);
        match number.as_deref().unwrap_or(text.trim_end()).parse::<f64>() {
            Ok(hertz) if hertz.is_finite() => Ok(Self(hertz)),
            _ => Err("write a frequency in hertz as 48000, 48e3, 48k or 2.4M".into()),
        }
    }
}

/// The value of a receiver's `--symbol-rate`.
#[derive(Clone, Copy, PartialEq)]
pub enum SymbolRate {
    Auto,
    Given(Hertz),
}

impl FromStr for SymbolRate {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.eq_ignore_ascii_case("auto") {
            true => Ok(Self::Auto),
            false => Hertz::rate(text).map(Self::Given).map_err(|fault| fault + ", or write auto"),
        }
    }
}

/// The kind of file that holds samples.
#[derive(Clone, Copy)]
pub enum Container {
    /// With a file of SigMF metadata, if the name asks for one.
    Raw(Format),
    Wav {
        real: bool,
    },
}

impl Container {
    /// What a name and a `--format` ask for. If `audio`, a WAV file is mono unless told otherwise.
    pub fn choose(path: &Path, given: Option<Format>, audio: bool) -> Result<Self> {
        match given {
            _ if !has_extension(path, "wav") => Ok(Self::Raw(Format::choose(given, path))),
            None => Ok(Self::Wav { real: audio }),
            Some(Format::Ci16) => Ok(Self::Wav { real: false }),
            Some(format) => bail!(Usage(format!(
                "a WAV file is written as 16-bit PCM, not {format}; leave out --format, or give ci16 for I and Q"
            ))),
        }
    }

    pub fn is_real(self) -> bool {
        match self {
            Self::Raw(format) => format.meaning() == Meaning::Real,
            Self::Wav { real } => real,
        }
    }
}

/// Where samples go. A real container takes their real parts.
pub enum WaveformSink {
    Raw(SampleSink, Format),
    Wav(WavSink),
}

impl WaveformSink {
    pub fn create(
        path: &Path,
        container: Container,
        sample_rate: Option<f64>,
        inputs: &[&Path],
    ) -> Result<Self> {
        Ok(match (container, sample_rate) {
            (Container::Raw(format), None) => {
                Self::Raw(SampleSink::create(path, Some(format), None, inputs)?, format)
            }
            (Container::Raw(format), Some(rate)) => {
                Self::Raw(SampleSink::at_rate(path, format, rate, inputs)?, format)
            }
            (Container::Wav { real }, Some(rate)) => {
                Self::Wav(WavSink::create(path, rate, real, inputs)?)
            }
            (Container::Wav { .. }, None) => {
                bail!(Usage("a WAV file needs --sample-rate and --symbol-rate".into()))
            }
        })
    }

    /// Writes samples, and passes them on for a reader at the other end of a pipe.
    pub fn write(&mut self, samples: &[Complex32]) -> Result<()> {
        match self {
            Self::Raw(sink, format) => {
                sink.data.write(&format.encode(samples))?;
                sink.data.flush()
            }
            Self::Wav(sink) => sink.write(samples),
        }
    }

    pub fn finish(self) -> Result<()> {
        match self {
            Self::Raw(sink, _) => sink.finish(),
            Self::Wav(sink) => sink.finish(),
        }
    }
}
