//! Frames in files: back to back, as lines of hex, or in KISS.

use crate::files::{Encoding, Source};
use crate::note;
use anyhow::{Context, Result, bail};
use std::io::{BufReader, Bytes, Read};

/// KISS's frame end, its escape, and what stands for each after an escape.
const FEND: u8 = 0xc0;
const FESC: u8 = 0xdb;
const TFEND: u8 = 0xdc;
const TFESC: u8 = 0xdd;
/// The command of a data frame. The upper half of its byte is the port.
const DATA: u8 = 0;
/// The most bytes that a line or a KISS frame may have, so that a wrong file does not fill the memory.
const LONGEST: usize = 1 << 22;

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum Framing {
    /// The frames' bytes, back to back
    #[default]
    Frames,
    /// One frame a line, in hex
    Hex,
    /// KISS data frames
    Kiss,
}

impl Framing {
    /// A frame as it stands in a file.
    pub fn wrap(self, frame: &[u8]) -> Vec<u8> {
        match self {
            Self::Frames => frame.to_vec(),
            Self::Hex => {
                let digit = |nibble: u8| b"0123456789abcdef"[usize::from(nibble)];
                let digits = frame.iter().flat_map(|byte| [byte >> 4, byte & 15].map(digit));
                digits.chain([b'\n']).collect()
            }
            Self::Kiss => {
                let escaped = frame.iter().flat_map(|byte| match *byte {
                    FEND => &[FESC, TFEND],
                    FESC => &[FESC, TFESC],
                    _ => std::slice::from_ref(byte),
                });
                [FEND, DATA].iter().chain(escaped).chain(&[FEND]).copied().collect()
            }
        }
    }
}

/// Reads frames of one length as they come.
pub struct FrameReader {
    pub name: String,
    framing: Framing,
    frame_len: usize,
    encoding: Encoding,
    bytes: Bytes<BufReader<Source>>,
    /// The number of the line, or else of the frame, that was read last.
    position: u64,
    /// Whether the last line ended in a carriage return, to which a line feed may belong.
    after_return: bool,
}

impl FrameReader {
    pub fn new(mut source: Source, framing: Framing, frame_len: usize) -> Result<Self> {
        let (name, mut encoding) = (source.name.clone(), Encoding::Utf8);
        match framing {
            Framing::Frames => check_raw(&mut source, frame_len)?,
            Framing::Hex => encoding = Encoding::of(source.peek(3)?).0,
            Framing::Kiss if source.peek(1)?.first().is_some_and(|&first| first != FEND) => {
                bail!("{name} is not KISS, which starts with the byte c0")
            }
            Framing::Kiss => {}
        }
        let bytes = BufReader::new(source).bytes();
        Ok(Self { name, framing, frame_len, encoding, bytes, position: 0, after_return: false })
    }

    /// The next frame, unless the input has ended.
    pub fn read(&mut self) -> Result<Option<Vec<u8>>> {
        let frame = match self.framing {
            Framing::Frames => self.read_raw(),
            Framing::Hex => self.read_hex(),
            Framing::Kiss => self.read_kiss(),
        };
        match frame.with_context(|| self.place())? {
            Some(frame) if frame.len() != self.frame_len => bail!(
                "{}: it has {} bytes, but a frame has {}",
                self.place(),
                frame.len(),
                self.frame_len
            ),
            frame => Ok(frame),
        }
    }

    /// Where the last frame is, for a message about it.
    pub fn place(&self) -> String {
        let unit = if self.framing == Framing::Hex { "line" } else { "frame" };
        format!("{}, {unit} {}", self.name, self.position)
    }

    fn take(&mut self, count: usize) -> Result<Vec<u8>> {
        Ok(self.bytes.by_ref().take(count).collect::<Result<_, _>>()?)
    }

    fn read_raw(&mut self) -> Result<Option<Vec<u8>>> {
        self.position += 1;
        Ok(Some(self.take(self.frame_len)?).filter(|frame| !frame.is_empty()))
    }

    fn read_hex(&mut self) -> Result<Option<Vec<u8>>> {
        while let Some(line) = self.read_line()? {
            let frame = parse_hex(&line)?;
            if !frame.is_empty() {
                return Ok(Some(frame));
            }
        }
        Ok(None)
    }

    fn read_line(&mut self) -> Result<Option<String>> {
        self.position += 1;
        let mut line = Vec::new();
        while line.len() < LONGEST {
            let unit = self.take(self.encoding.unit())?;
            let text = self.encoding.narrow(&unit);
            let after_return = std::mem::replace(&mut self.after_return, text == b"\r");
            match text[..] {
                [] if line.is_empty() => return Ok(None),
                [b'\n'] if after_return => {}
                [] | [b'\n' | b'\r'] => return Ok(Some(String::from_utf8_lossy(&line).into())),
                _ => line.extend(text),
            }
        }
        bail!("it has no end in {LONGEST} bytes; hex has one frame a line")
    }

    /// Passes over what is not data, such as a modem's settings and time stamps.
    fn read_kiss(&mut self) -> Result<Option<Vec<u8>>> {
        self.position += 1;
        let mut frame = Vec::new();
        while frame.len() < LONGEST {
            match self.bytes.next().transpose()? {
                None if frame.iter().all(u8::is_ascii_whitespace) => return Ok(None),
                None => bail!("the input ends before the c0 that closes it"),
                Some(FEND) if frame.first().is_some_and(|command| command & 15 == DATA) => {
                    return Ok(Some(frame.split_off(1)));
                }
                Some(FEND) => frame.clear(),
                Some(FESC) => frame.push(match self.bytes.next().transpose()? {
                    Some(TFEND) => FEND,
                    Some(TFESC) => FESC,
                    _ => bail!("KISS's escape db is followed by neither dc nor dd"),
                }),
                Some(byte) => frame.push(byte),
            }
        }
        bail!("no c0 closes it in {LONGEST} bytes")
    }
}

/// Refuses a file that ends within a frame before any is sent, and tells of another likely framing.
fn check_raw(source: &mut Source, frame_len: usize) -> Result<()> {
    let (name, len) = (source.name.clone(), source.len);
    let start = source.peek(frame_len.min(64))?;
    let is_hex = |byte: &u8| byte.is_ascii_hexdigit() || byte.is_ascii_whitespace();
    let other = match start {
        [FEND, DATA, ..] => Some("kiss"),
        _ => (start.len() >= 32 && start.iter().take(64).all(is_hex)).then_some("hex"),
    };
    if let Some(other) = other {
        note(format_args!("warning: {name} starts like {other}; if it is, give --frames {other}"));
    }
    match len.map(|len| (len, len % frame_len as u64)) {
        Some((len, rest @ 1..)) => {
            bail!("{name} has {len} bytes, which leaves {rest} after whole frames of {frame_len}")
        }
        _ => Ok(()),
    }
}

/// The bytes of a line. Its words may start with 0x, and a # starts a comment.
fn parse_hex(line: &str) -> Result<Vec<u8>> {
    let data = line.split('#').next().unwrap_or_default();
    // A byte order mark may start any line of files that were joined; old editors end one with 1a.
    let words = data.split(|c: char| c.is_whitespace() || ",:\u{feff}\u{1a}".contains(c));
    let mut bytes = Vec::new();
    for word in words {
        let word = word.strip_prefix("0x").or(word.strip_prefix("0X")).unwrap_or(word);
        let digit = |c: char| c.to_digit(16).with_context(|| format!("{c:?} is no hex digit"));
        let digits = word.chars().map(digit).collect::<Result<Vec<u32>>>()?;
        let (pairs, []) = digits.as_chunks() else {
            bail!("{} hex digits are not whole bytes", digits.len())
        };
        bytes.extend(pairs.iter().map(|[high, low]| (high << 4 | low) as u8));
    }
    Ok(bytes)
}
