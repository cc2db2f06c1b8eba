//! WAV files, and RF64, their form beyond 4 GiB.
//!
//! A header cannot be mended once it has gone down a pipe, so its length may stand for "unknown".

use super::Source;
use super::layout::{Layout, Meaning};
use super::number::{Kind, Number};
use crate::note;
use anyhow::{Context, Result, bail};

/// The most that may come before the samples.
const MOST_HEADER: u64 = 16 << 20;
/// Writers that do not know the length give 0, or a number from here up.
const UNKNOWN: u64 = 0x7fff_0000;
/// More than the tags that programs append to a finished file.
const MOST_TAIL: u64 = 4096;

const PCM: u64 = 1;
const FLOAT: u64 = 3;
const EXTENSIBLE: u64 = 0xfffe;

pub struct Wav {
    pub layout: Layout,
    pub sample_rate: u64,
    /// The bytes before the samples.
    pub header_len: usize,
    /// The bytes of the samples and of the whole file, as the header has them.
    data_len: u64,
    file_len: u64,
}

/// Bytes that hold unsigned fields.
#[derive(Clone, Copy)]
struct Fields<'a> {
    bytes: &'a [u8],
    big_endian: bool,
}

impl Fields<'_> {
    fn get(self, offset: usize, len: usize) -> Result<u64> {
        let bytes = self.bytes.get(offset..offset + len).context("the WAV header is cut short")?;
        Ok(Number::new(Kind::Unsigned, len, self.big_endian).value(bytes) as u64)
    }
}

impl Wav {
    /// Looks at the chunks up to the samples, and leaves them unread.
    pub fn peek(source: &mut Source) -> Result<Self> {
        let start = source.peek(12)?;
        let big_endian = start.starts_with(b"RIFX");
        let mut file_len = Fields { bytes: start, big_endian }.get(4, 4)? + 8;
        let (mut format, mut long_len, mut offset) = (None, None, 12);
        loop {
            let bytes = source.peek(offset + 8)?.get(offset..offset + 8);
            let bytes = bytes.context("the WAV file ends before its 'data' chunk")?;
            let id: [u8; 4] = bytes[..4].try_into()?;
            let len = Fields { bytes, big_endian }.get(4, 4)?;
            offset += 8;
            if &id == b"data" {
                let (layout, sample_rate) =
                    format.context("the WAV file has no 'fmt ' chunk before its samples")?;
                let data_len = long_len.filter(|_| len == u64::from(u32::MAX)).unwrap_or(len);
                return Ok(Self { layout, sample_rate, header_len: offset, data_len, file_len });
            }
            if offset as u64 + len > MOST_HEADER {
                bail!("the WAV file has no samples in its first {} MiB", MOST_HEADER >> 20);
            }
            let end = offset + len as usize;
            let bytes = source.peek(end)?.get(offset..end).unwrap_or_default();
            let chunk = Fields { bytes, big_endian };
            match &id {
                b"fmt " => format = Some((layout(chunk)?, chunk.get(4, 4)?)),
                b"ds64" => {
                    file_len = chunk.get(0, 8)?.saturating_add(8);
                    long_len = Some(chunk.get(8, 8)?);
                }
                _ => {}
            }
            // A zero pads a chunk of odd length, though some writers leave it out.
            offset = end + usize::from(len % 2 == 1 && source.peek(end + 1)?.get(end) == Some(&0));
        }
    }

    /// The samples alone.
    pub fn samples(&self, mut source: Source) -> Source {
        let whole = source.len;
        source.skip(self.header_len);
        let (name, len) = (source.name.clone(), self.data_len);
        let unknown = match source.len {
            // A writer that passes 4 GiB without RF64 leaves a length that has wrapped.
            Some(left) => len >= UNKNOWN && len > left || left.saturating_sub(len) >> 32 > 0,
            None => len >= UNKNOWN && (len <= u64::from(u32::MAX) || len == u64::MAX),
        };
        if len == 0 || unknown {
            return source;
        }
        let end = self.file_len.max(len.saturating_add(self.header_len as u64));
        if let Some(tail @ MOST_TAIL..) = whole.and_then(|whole| whole.checked_sub(end)) {
            note(format_args!(
                "warning: {name} goes on for {tail} bytes after the end that its header gives; they are not read"
            ));
        }
        let short = move |missing| {
            note(format_args!("warning: {name} is cut short: {missing} bytes are missing"));
            Ok(())
        };
        source.announced(len, short)
    }
}

/// What a `fmt ` chunk describes.
fn layout(chunk: Fields) -> Result<Layout> {
    let (channels, block, bits) = (chunk.get(2, 2)?, chunk.get(12, 2)?, chunk.get(14, 2)?);
    let encoding = match chunk.get(0, 2)? {
        EXTENSIBLE => chunk.get(24, 4)?,
        encoding => encoding,
    };
    let meaning = match channels {
        1 => Meaning::Real,
        2 => Meaning::Complex,
        _ => {
            bail!("the WAV file has {channels} channels; one is real samples, and two are I and Q")
        }
    };
    // Fewer valid bits stand at the top of their bytes, and so read like more.
    let bytes = block / channels;
    let kind = match (encoding, bytes) {
        (PCM | FLOAT, _) if block % channels != 0 || !(1..=8 * bytes).contains(&bits) => {
            bail!("the WAV header puts {channels} samples of {bits} bits in {block} bytes")
        }
        (PCM, 1) => Kind::Unsigned,
        (PCM, 2..=8) => Kind::Signed,
        (FLOAT, 4 | 8) => Kind::Float,
        (PCM | FLOAT, _) => bail!("WAV samples of {} bits are not read", 8 * bytes),
        _ => bail!(
            "the WAV file is in {}; convert it to PCM, as sox and ffmpeg do",
            encoding_name(encoding)
        ),
    };
    let layout = Layout::new(Number::new(kind, bytes as usize, chunk.big_endian), meaning);
    Ok(Layout { middle: layout.middle.ceil(), ..layout })
}

fn encoding_name(encoding: u64) -> String {
    match encoding {
        2 | 0x11 => "ADPCM".into(),
        6 => "A-law".into(),
        7 => "mu-law".into(),
        0x55 => "MP3".into(),
        _ => format!("encoding {encoding:#x}"),
    }
}
