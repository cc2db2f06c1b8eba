//! What an input is, by its first bytes.

use super::Source;
use super::text::{self, Style, Verdict};
use anyhow::Result;
use lanefec::internal::FileKind;

/// Enough for the signatures that stand at a file's very start.
const LEAST: usize = 16;
/// The bytes that tell words from samples whose bytes happen to be letters.
const WORDS: usize = 256;
/// A text is not searched further for numbers.
const MOST: usize = 1 << 16;

pub enum Content {
    Known(FileKind),
    Json,
    Text(Style),
    Raw,
}

/// Waits for more bytes only while those that have come could start a text or an archive, which the
/// samples in a live pipe do not.
///
/// If `bytes_expected`, any bytes may be a signal, and only a text of numbers counts as text.
pub fn content(source: &mut Source, bytes_expected: bool) -> Result<Content> {
    let mut wanted = LEAST;
    loop {
        let head = source.peek(wanted)?;
        let is_all = head.len() < wanted || head.len() >= MOST;
        if let Some(kind) = FileKind::of(head).or_else(|| is_mp3(head).then_some(FileKind::Mp3)) {
            return Ok(Content::Known(kind));
        }
        match text::judge(head) {
            Verdict::Json if !bytes_expected => return Ok(Content::Json),
            Verdict::Numbers(style) => return Ok(Content::Text(style)),
            Verdict::Words { undecided, .. } if !is_all && (undecided || head.len() < WORDS) => {}
            Verdict::Words { style, .. } if !bytes_expected && !repeats_few_values(head) => {
                return Ok(Content::Text(style));
            }
            _ if !is_all && may_start_tar(head) => {}
            _ => return Ok(Content::Raw),
        }
        // Judging takes time, so a file, which never makes one wait, is read in growing steps.
        wanted = head.len() + 1;
        if source.len.is_some() {
            wanted *= 2;
        }
    }
}

/// Hard decisions and known bits are a few floats over and over, and 1e9 is spelt `(knN`.
fn repeats_few_values(head: &[u8]) -> bool {
    let mut values = head.as_chunks::<4>().0.to_vec();
    let count = values.len();
    values.sort_unstable();
    values.dedup();
    values.len() <= (count / 8).min(16)
}

/// A tar archive starts with a name that zeros fill up to 100 bytes. Its signature comes later.
fn may_start_tar(head: &[u8]) -> bool {
    let field = &head[..head.len().min(100)];
    let name = field.iter().take_while(|byte| !byte.is_ascii_control()).count();
    let padded = field[name..].iter().all(|&byte| byte == 0);
    head.len() < FileKind::PREFIX && name > 0 && padded && str::from_utf8(field).is_ok()
}

/// An MP3 file without a tag has no signature, but each frame's header tells where the next one is.
fn is_mp3(head: &[u8]) -> bool {
    let next = |&start: &usize| Some(start + mp3_frame_len(head.get(start..)?)?);
    // Constant samples could be one header over and over.
    std::iter::successors(Some(0), next).nth(3).is_some() && head[4..32] != head[..28]
}

fn mp3_frame_len(header: &[u8]) -> Option<usize> {
    const MPEG_1: [usize; 14] = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
    const MPEG_2: [usize; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
    let &[0xff, version, rates, ..] = header else { return None };
    let (kbits, bytes_per_kbit) = match version & 0xfe {
        0xfa => (MPEG_1, 144_000),
        0xf2 => (MPEG_2, 144_000),
        0xe2 => (MPEG_2, 288_000),
        _ => return None,
    };
    let kbits = kbits.get(usize::from(rates >> 4).checked_sub(1)?)?;
    let rate = [44_100, 48_000, 32_000].get(usize::from(rates >> 2 & 3))?;
    Some(bytes_per_kbit * kbits / rate + usize::from(rates >> 1 & 1))
}

/// What to do with a kind of file that is not read.
pub fn advice(kind: FileKind) -> String {
    use FileKind::*;
    if let Some(command) = kind.unpacker() {
        return format!("unpack it first, with {command}");
    }
    match kind {
        W64 | Flac | Ogg | Mp3 | Mp4 | Matroska | Aiff | Au | Caf => {
            "convert it to WAV, as sox and ffmpeg do"
        }
        Npz | Pickle => "save the one array as .npy, with numpy.save",
        Mat4 | Mat5 | Mat73 | OctaveBinary | Hdf5 | Parquet | Arrow | Office | Blue => {
            "save the values as .npy, as CSV or as raw float32"
        }
        _ => "samples and soft bits are read from raw files, WAV, .npy, text and SigMF",
    }
    .into()
}
