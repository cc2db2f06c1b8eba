//! New WAV files of 16-bit PCM: I and Q as stereo, or a real signal as mono.

use super::{Format, Sink};
use crate::Usage;
use anyhow::{Result, bail};
use lanefec::Complex32;
use std::path::Path;

/// The bytes of the header that the RIFF chunk's length counts.
const COUNTED_HEADER: u32 = 36;
/// The length of a stream whose end is not known. It stays in a header that went down a pipe.
const UNKNOWN: u32 = u32::MAX - COUNTED_HEADER;

pub struct WavSink {
    sink: Sink,
    channels: u16,
    sample_rate: u32,
    data_len: u32,
}

impl WavSink {
    pub fn create(path: &Path, sample_rate: f64, real: bool, inputs: &[&Path]) -> Result<Self> {
        // The header also holds the bytes a second in 32 bits.
        if sample_rate.fract() != 0. || !(1. ..=1e9).contains(&sample_rate) {
            bail!(Usage(format!(
                "a WAV file needs a whole sample rate of up to 1000M, not {sample_rate} Hz; a .sigmf-meta file takes any"
            )));
        }
        let (sink, channels) = (Sink::create(path, inputs)?, if real { 1 } else { 2 });
        let mut wav = Self { sink, channels, sample_rate: sample_rate as u32, data_len: 0 };
        wav.sink.write(&wav.header(UNKNOWN)).map(|()| wav)
    }

    /// Writes samples at the level of `ci16`, and passes them on.
    pub fn write(&mut self, samples: &[Complex32]) -> Result<()> {
        let mut bytes = Format::Ci16.encode(samples);
        if self.channels == 1 {
            bytes = bytes.as_chunks().0.iter().flat_map(|&[low, high, _, _]| [low, high]).collect();
        }
        let len = u64::from(self.data_len) + bytes.len() as u64;
        if len >= u64::from(UNKNOWN) {
            bail!("the waveform exceeds the 4 GiB that a WAV file holds; name a .sigmf-meta file");
        }
        self.data_len = len as u32;
        self.sink.write(&bytes)?;
        self.sink.flush()
    }

    pub fn finish(mut self) -> Result<()> {
        self.sink.rewrite_start(&self.header(self.data_len))?;
        self.sink.finish()
    }

    fn header(&self, data_len: u32) -> Vec<u8> {
        let (pcm, block, bits) = (1u16, 2 * self.channels, 16u16);
        let fields: [&[u8]; 12] = [
            b"RIFF",
            &(COUNTED_HEADER + data_len).to_le_bytes(),
            b"WAVEfmt ",
            &16u32.to_le_bytes(),
            &pcm.to_le_bytes(),
            &self.channels.to_le_bytes(),
            &self.sample_rate.to_le_bytes(),
            &(self.sample_rate * u32::from(block)).to_le_bytes(),
            &block.to_le_bytes(),
            &bits.to_le_bytes(),
            b"data",
            &data_len.to_le_bytes(),
        ];
        fields.concat()
    }
}
